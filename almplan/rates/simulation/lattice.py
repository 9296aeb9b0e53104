"""Steps back and forth on a grid, eight nodes at a time. Importing this imports Numba.

Times are in steps. A time between two steps takes a share of each move.
"""

from typing import NamedTuple

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.grid import Grid
from almplan.rates.simulation.sampling import STEPS_A_MONTH
from almplan.runtime.compiling import in_place
from almplan.runtime.lanes import LANES, Lanes, aligned_zeros, left_of, load, right_of, store

SAME_STEP = 1e-7


class Lattice(NamedTuple):
    """A grid's `prices` or `odds` as `moves`, with nodes added to fill the last lanes."""

    moves: Floats
    low: Ints
    high: Ints
    start: int
    step: float


def lattice_of(grid: Grid, discounted: bool = True) -> Lattice:
    """Nothing moves out of the nodes at either end, so that their values stay like their neighbours'."""
    own = grid.prices if discounted else grid.odds
    months, _, count = own.shape
    moves = aligned_zeros(3 * months, -(-count // LANES) * LANES).reshape(months, 3, -1)
    moves[:, :, 1 : count - 1] = own[:, :, 1:-1]
    moves[:, 1, 0] = own[:, :, 1].sum(axis=1)
    moves[:, 1, count - 1 :] = own[:, :, -2].sum(axis=1, keepdims=True)
    return Lattice(moves, grid.low, grid.high, grid.start, grid.step)


@in_place
def nodes_at(lattice: Lattice, time: float) -> tuple[int, int]:
    """The start and stop, in whole lanes, of the nodes that matter by then."""
    step = int(time + 1 - SAME_STEP)
    return lattice.low[step] & -LANES, (lattice.high[step] + LANES) & -LANES


@in_place
def roll(lattice: Lattice, values: Floats, row: int, now: float, until: float) -> float:
    """Takes this row of `values` [row, node] and the next back in time, and returns that time.
    Beyond the nodes that matter, any nearby value serves."""
    moves = lattice.moves
    while now > until + SAME_STEP:
        step = int(now - SAME_STEP / 2)
        share, month = now - max(until, step), min(step // STEPS_A_MONTH, len(moves) - 1)
        low, high = nodes_at(lattice, step + 1)
        one = one_before = load(values, (row, low))
        other = other_before = load(values, (row + 1, low))
        for node in range(low, high, LANES):
            following = min(node + LANES, high - LANES)
            one_after, other_after = (
                load(values, (row, following)),
                load(values, (row + 1, following)),
            )
            down, stay, up = _moves(moves, month, node, share)
            store(values, (row, node), _mean(down, stay, up, one_before, one, one_after))
            store(values, (row + 1, node), _mean(down, stay, up, other_before, other, other_after))
            one_before, one, other_before, other = one, one_after, other, other_after
        now -= share
    return now


@in_place
def advance(lattice: Lattice, mass: Floats, now: float, until: float) -> float:
    """Takes the first row of `mass` [row, node] forward in time, and returns that time."""
    moves = lattice.moves
    while now < until - SAME_STEP:
        step = int(now + SAME_STEP / 2)
        share, month = min(until, step + 1) - now, min(step // STEPS_A_MONTH, len(moves) - 1)
        low, high = nodes_at(lattice, step + 1)
        # Each lanes' mass is finished once the next have sent theirs down.
        none = load(moves, (0, 0, 0)) * 0
        waiting, fell, rose = none, none, none
        for node in range(low, high, LANES):
            here = load(mass, (0, node))
            down, stay, up = _moves(moves, month, node, share)
            if node > low:
                store(mass, (0, node - LANES), waiting + right_of(fell, down * here))
            waiting, fell, rose = stay * here + left_of(rose, up * here), down * here, up * here
        store(mass, (0, high - LANES), waiting + right_of(fell, none))
        now += share
    return now


@in_place
def _moves(moves: Floats, month: int, node: int, share: float) -> tuple[Lanes, Lanes, Lanes]:
    down, up = load(moves, (month, 0, node)), load(moves, (month, 2, node))
    stay = load(moves, (month, 1, node))
    if share == 1:
        return down, stay, up
    return share * down, 1 - share + share * stay, share * up


@in_place
def _mean(down: Lanes, stay: Lanes, up: Lanes, before: Lanes, here: Lanes, after: Lanes) -> Lanes:
    return down * left_of(before, here) + stay * here + up * right_of(here, after)
