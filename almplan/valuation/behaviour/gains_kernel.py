"""What a holder sees in leaving, on the curve of the day."""

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.tenors import SAME_TIME
from almplan.runtime.compiling import compiled


@compiled
def gains(
    rows: Ints, event: int, bonds: Floats, spreads: Floats,
    cash: Floats, strikes: Floats, exit_of: Ints, side: float, until: Ints, floating: Floats,
) -> Floats:  # fmt: skip
    """[2, one of the rows]: the gain from choosing at this event, and the most from any choice then or
    later. `bonds` are the prices then of 1 paid at it and at each later event, and `spreads` are
    e^(−OAS·t). `floating` is the balances, accruals, floor, cap and expected index, or is empty."""
    count = cash.shape[1]
    found, discounts, later = np.empty((2, len(rows))), np.empty(count), np.empty(count)
    for at, row in enumerate(rows):
        rest, gain, most, today = 0.0, 0.0, -np.inf, 1 / spreads[row, event]
        for each in range(count - 1, event - 1, -1):
            discounts[each] = bonds[at, each - event] * spreads[row, each] * today
            if len(floating):
                end = max(until[row, each], each)
                balance, accrual, floor, cap, expected = floating[:, row, each]
                growth = bonds[at, each - event] / bonds[at, end - event]
                index = min(max((growth - 1) / max(accrual, SAME_TIME), floor), cap)
                rest += balance * accrual * (index - expected) * discounts[end]
            later[each] = rest
            rest += cash[row, each] * discounts[each]
            strike = strikes[row, each]
            if not np.isnan(strike):
                # With no notice, an exit may be listed just before its choice.
                leaves = max(exit_of[row, each], each)
                gain = side * (later[leaves] - strike * discounts[leaves])
                most = max(most, gain)
        found[0, at], found[1, at] = gain, most
    return found
