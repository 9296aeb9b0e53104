"""What a holder sees in leaving, on the curve of the day."""

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.tenors import SAME_TIME
from almplan.runtime.compiling import compiled, in_place


@compiled
def gains(
    rows: Ints, event: int, bonds: Floats, spreads: Floats,
    cash: Floats, strikes: Floats, exit_of: Ints, side: float, crowds: Bools,
    until: Ints, floating: Floats,
) -> Floats:  # fmt: skip
    """[2, one of the rows]: the gain from choosing at this event, and the most from any choice then or
    later. The second is not sought where it cannot matter: with no gain now, or in `crowds`.

    `bonds` are the prices then of 1 paid at this event and at each later one, and `spreads` are
    e^(−OAS·t). `floating` is the balances, accruals, floor, cap and expected index, or is empty.
    """
    found, room = np.empty((2, len(rows))), np.empty((2, bonds.shape[1]))
    for at, row in enumerate(rows):
        ahead = spreads[row, event:], cash[row, event:], strikes[row, event:], exit_of[row, event:]
        floats = until[row, event:], floating[:, row, event:]
        found[:, at] = _gains(
            event, bonds[at], *ahead, side, crowds[row], *floats, room[0], room[1]
        )
    return found


@in_place
def _gains(
    event: int, bonds: Floats, spreads: Floats, cash: Floats, strikes: Floats, exit_of: Ints,
    side: float, is_crowd: bool, until: Ints, floating: Floats, discounts: Floats, later: Floats,
) -> tuple[float, float]:  # fmt: skip
    for each in range(len(cash)):
        discounts[each] = bonds[each] * spreads[each] / spreads[0]
    if not len(floating):
        leaves, rest = max(exit_of[0] - event, 0), 0.0
        for each in range(np.uint64(leaves + 1), np.uint64(len(cash))):
            rest += cash[each] * discounts[each]
        gain = side * (rest - strikes[0] * discounts[leaves])
        if gain <= 0 or is_crowd:
            return gain, gain
    rest, gain, most = 0.0, 0.0, -np.inf
    for each in range(len(cash) - 1, -1, -1):
        if len(floating):
            end = max(until[each] - event, each)
            balance, accrual, floor, cap, expected = floating[:, each]
            index = (bonds[each] / bonds[end] - 1) / max(accrual, SAME_TIME)
            rest += balance * accrual * (min(max(index, floor), cap) - expected) * discounts[end]
        later[each] = rest
        rest += cash[each] * discounts[each]
        if not np.isnan(strikes[each]):
            # With no notice, an exit may be listed just before its choice.
            leaves = max(exit_of[each] - event, each)
            gain = side * (later[leaves] - strikes[each] * discounts[leaves])
            most = max(most, gain)
    return gain, most
