"""Backward and forward induction on a trinomial grid.

Events keep their exact dates: one that falls inside a step splits it in two. So a price moves
smoothly as a date slides, and no date is rounded to the grid.
"""

from typing import NamedTuple

import numpy as np

from almplan.domain.arrays import Floats
from almplan.rates.simulation.grid import STEP, Grid
from almplan.rates.simulation.lattice import SAME_STEP, Lattice, advance, lattice_of, nodes_at, roll
from almplan.runtime.compiling import compiled, in_place
from almplan.runtime.lanes import (
    LANES,
    Lanes,
    above,
    aligned_zeros,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
)
from almplan.runtime.threads import run_threaded
from almplan.valuation.behaviour.present_values import PresentValues
from almplan.valuation.contracts.dates import pick

# The rows of one position's working array [row, node].
_BOND, _OPTION, _UNIT, _GAIN, _KINKS, _ROWS = 0, 1, 2, 4, 5, 6


class _Streams(NamedTuple):
    """[position, event], in the grid's own money. The last two are [figure, position, event], and
    have no figures where there is no such part."""

    times: Floats
    cash: Floats
    settles: Floats
    strikes: Floats
    side: float
    crowd: Floats
    floating: Floats


def option_values(grid: Grid, stream: PresentValues) -> Floats:
    """Today's value of the right to swap the remaining cash for the strike, by position."""
    values = np.empty(len(stream.cash))
    run_threaded(_values, len(values), _streams(grid, stream), lattice_of(grid), values)
    return np.maximum(values, 0.0)


def exercise_odds(grid: Grid, stream: PresentValues) -> tuple[Floats, Floats, Floats]:
    """At each event: the chance of exercise; then, weighted by the discount factor, that chance
    and the chance that no exercise has come before."""
    results = np.zeros((3, *stream.cash.shape))
    lattices = lattice_of(grid), lattice_of(grid, discounted=False)
    run_threaded(_odds, len(stream.cash), _streams(grid, stream), *lattices, results)
    discounts = stream.when.of(grid.discount)
    return results[0], results[1] / discounts, results[2] / discounts


def _streams(grid: Grid, stream: PresentValues) -> _Streams:
    times, discounts = stream.times, stream.when.of(grid.discount)
    at_exit = discounts if stream.settles is times else grid.discount(stream.settles)
    crowd = floating = np.zeros((0, *times.shape))
    if stream.crowd is not None:
        crowd = np.array(stream.crowd._replace(full_gain=stream.crowd.full_gain / discounts))
    if (part := stream.floating) is not None:
        following = pick(discounts, part.until)
        slope = stream.growth / np.maximum(part.accruals, SAME_STEP * STEP)
        amounts = part.balances * part.accruals / following
        index = part.unbounded - slope, slope * following / discounts
        bounds = part.floor, part.cap, part.expected
        floating = np.array([pick(times, part.until), amounts, *index, *bounds])
    own = times, stream.cash / discounts, stream.settles, stream.strikes / at_exit
    times, cash, settles, strikes = map(np.ascontiguousarray, own)
    return _Streams(times, cash, settles, strikes, stream.side, crowd, floating)


@compiled
def _values(first: int, step: int, streams: _Streams, lattice: Lattice, values: Floats) -> None:
    width = lattice.moves.shape[2]
    work, unused = aligned_zeros(_ROWS, width), aligned_zeros(1, width)
    for row in range(first, len(values), step):
        values[row] = _backward(streams, row, lattice, work, unused)


@compiled
def _odds(
    first: int, step: int, streams: _Streams, lattice: Lattice, plain: Lattice, results: Floats
) -> None:
    events, width = streams.times.shape[1], lattice.moves.shape[2]
    # It has a spare row, since one row alone would mean that no choice is to be kept.
    work, leaving = aligned_zeros(_ROWS, width), aligned_zeros(events + 1, width)
    for row in range(first, len(streams.times), step):
        _backward(streams, row, lattice, work, leaving)
        for figure, each in enumerate((plain, lattice)):
            _forward(streams, row, each, leaving, work, results[figure, row], results[2, row])


@in_place
def _backward(
    streams: _Streams, row: int, lattice: Lattice, work: Floats, leaving: Floats
) -> float:
    """Rolls the bond and its option back to today. Fills `leaving[event, node]` if it has room."""
    work[:_UNIT], now = 0.0, streams.times[row, -1] / lattice.step
    for event in range(streams.times.shape[1] - 1, -1, -1):
        now = roll(lattice, work, _BOND, now, streams.times[row, event] / lattice.step)
        low, high = nodes_at(lattice, now)
        if len(streams.floating) and streams.floating[1, row, event] != 0:
            _unit_paid_at(streams.floating[0, row, event] / lattice.step, now, lattice, work)
            _pay_floating(work, low, high, streams.floating[1:, row, event])
        strike = streams.strikes[row, event]
        if not np.isnan(strike):
            settles = streams.settles[row, event] / lattice.step
            is_later = settles > now + SAME_STEP
            if is_later:
                _unit_paid_at(settles, now, lattice, work)
            kept, side = min(event, len(leaving) - 1), streams.side
            if len(streams.crowd) and not np.isnan(streams.crowd[0, row, event]):
                crowd = streams.crowd[:, row, event]
                _drift_away(work, low, high, side, strike, is_later, crowd, leaving, kept)
            else:
                _exercise(work, lattice, now, side, strike, is_later, leaving, kept)
        cash = streams.cash[row, event]
        if cash:
            for node in range(low, high, LANES):
                store(work, (_BOND, node), load(work, (_BOND, node)) + cash)
    roll(lattice, work, _BOND, now, 0.0)
    return float(work[_OPTION, lattice.start])


@in_place
def _unit_paid_at(paid: float, now: float, lattice: Lattice, work: Floats) -> None:
    work[_UNIT:_GAIN] = 1.0
    roll(lattice, work, _UNIT, paid, now)


@in_place
def _pay_floating(work: Floats, low: int, high: int, terms: Floats) -> None:
    """The index is level + slope/unit, where `unit` is the value of 1 paid when it is."""
    amount, level, slope, floor, cap, expected = terms
    bond, unit = work[_BOND, low:high], work[_UNIT, low:high]
    for node in range(len(bond)):
        index = min(max(level + slope / unit[node], floor), cap)
        bond[node] += amount * unit[node] * (index - expected)


@in_place
def _gain(work: Floats, node: int, side: float, strike: float, is_later: bool) -> Lanes:
    bond = load(work, (_BOND, node))
    return side * (bond - strike * load(work, (_UNIT, node)) if is_later else bond - strike)


@in_place
def _drift_away(
    work: Floats, low: int, high: int, side: float, strike: float, is_later: bool,
    crowd: Floats, leaving: Floats, event: int,
) -> None:  # fmt: skip
    """A share of a crowd takes the gain, and the rest keep their option. Most nodes gain nothing or
    in full, so only the few between need a power of their own."""
    attention, years, full_gain = crowd
    most, per_gain = 1 - (1 - attention) ** years, 1 / max(full_gain, 1e-300)
    for node in range(low, high, LANES):
        gain, option = _gain(work, node, side, strike, is_later), load(work, (_OPTION, node))
        store(leaving, (event, node), most * smaller(larger(gain * per_gain, 0), 1))
        store(work, (_GAIN, node), gain * per_gain)
        between = above(gain, 0) & above(full_gain, gain)
        while between:
            at, between = node + lowest_bit(between), between & between - 1
            leaving[event, at] = 1 - (1 - attention * work[_GAIN, at]) ** years
        store(work, (_OPTION, node), option + load(leaving, (event, node)) * (gain - option))


@in_place
def _exercise(
    work: Floats, lattice: Lattice, now: float, side: float, strike: float, is_later: bool,
    leaving: Floats, event: int,
) -> None:  # fmt: skip
    """option = max(gain, option), and the share of each node that exercises."""
    (low, high), reached = nodes_at(lattice, now), int(now + 1 - SAME_STEP)
    first, last, before, count = lattice.low[reached], lattice.high[reached], 0, 0
    for node in range(low, high, LANES):
        option = load(work, (_OPTION, node))
        gain = _gain(work, node, side, strike, is_later) - option
        store(work, (_GAIN, node), gain)
        store(work, (_OPTION, node), option + larger(gain, 0))
        # A bit for each node that chooses otherwise than the one below it.
        gains = above(gain, 0)
        changes, before = (gains ^ (gains << 1 | before)) % 2**LANES, gains >> LANES - 1
        while changes:
            kink, changes = node + lowest_bit(changes) - 1, changes & changes - 1
            work[_KINKS, count] = kink
            count += first <= kink < last
    if len(leaving) > 1:
        for node in range(low, high):
            leaving[event, node] = work[_GAIN, node] > 0
    for at in range(count):
        _smooth(work, int(work[_KINKS, at]), first, last, leaving, event)


@in_place
def _smooth(work: Floats, node: int, first: int, last: int, leaving: Floats, event: int) -> None:
    """Summing over nodes is the trapezoid rule, whose error at a kink swings with the kink's place
    between this node and the next. Convexity would swing with it, so its first two Euler-Maclaurin
    terms are taken out."""
    here, there = work[_GAIN, node], work[_GAIN, node + 1]
    before, after = work[_GAIN, max(node - 1, first)], work[_GAIN, min(node + 2, last)]
    rise, bend = there - here, (after - there - here + before) / 2
    place = -here / rise
    # Bernoulli polynomials of the kink's place.
    second, third = 1 / 6 - place * (1 - place), place * (place - 0.5) * (place - 1)
    correction = abs(rise) * second / 2 + np.sign(rise) * bend * ((place - 0.5) / 12 - third / 6)
    tilt = abs(rise) * third / 3
    work[_OPTION, node] += (1 - place) * correction + tilt
    work[_OPTION, node + 1] += place * correction - tilt
    leaving[event, node + (place > 0.5)] += (0.5 - place) * np.sign(rise)


@in_place
def _forward(
    streams: _Streams, row: int, lattice: Lattice, leaving: Floats, mass: Floats,
    exercised: Floats, reached: Floats,
) -> None:  # fmt: skip
    """The mass is in the first row. The next two take its sums, lane by lane."""
    mass[0], now = 0.0, 0.0
    mass[0, lattice.start] = 1.0
    for event in range(len(reached)):
        now = advance(lattice, mass, now, streams.times[row, event] / lattice.step)
        low, high = nodes_at(lattice, now)
        total = gone = load(mass, (0, 0)) * 0
        for node in range(low, high, LANES):
            here = load(mass, (0, node))
            total += here
            if not np.isnan(streams.strikes[row, event]):
                leaves = here * load(leaving, (event, node))
                gone += leaves
                store(mass, (0, node), here - leaves)
        store(mass, (1, 0), total)
        store(mass, (2, 0), gone)
        reached[event], exercised[event] = mass[1, :LANES].sum(), mass[2, :LANES].sum()
