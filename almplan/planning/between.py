"""The plans between two solved ones, where only one bound or target differs. They need no solver.

A plan is the best if it is allowed, and rests on every bound that has a price, at each priority
and tie-break. If two plans each rest on the bounds that the other prices, those prices hold all
the way between them, and the plans there lie on the straight line from one to the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.measuring.linear import Trades
from almplan.planning.audit import Bounds
from almplan.planning.compiled import CompiledProgram
from almplan.planning.program import Program
from almplan.planning.solving.solver import misses_any

_MOST_NUMBERS = 500_000  # in an array of plans that are worked out together


@dataclass(frozen=True, eq=False)
class Rest:
    """Where a plan stands in the solver. All but `point` are [lower or upper, level]."""

    point: Floats
    bounds: Floats
    priced: Bools
    tight: Bools


@dataclass(frozen=True, eq=False)
class End:
    """A program solved with the varied number at `value`. It has no `rest` if it is infeasible."""

    value: float
    compiled: CompiledProgram
    program: Program
    rest: Rest | None

    @staticmethod
    def just_solved(value: float, compiled: CompiledProgram, has_plan: bool) -> "End":
        solver, rest = compiled.solver, None
        if has_plan:
            solver.release()
            priced, tight = (
                (solver.optima != solver.bounds)[::-1],
                solver.distances(solver.values()),
            )
            rest = Rest(solver.values(), solver.bounds.copy(), priced, tight == 0)
        return End(value, compiled, compiled.program, rest)


def is_infeasible_between(low: End, high: End) -> bool:
    """Any plan between them would be allowed at one end too, unless ratios pull different ways."""
    return (
        low.rest is None
        and high.rest is None
        and len(low.program.limits) == len(high.program.limits)
        and _pull_one_way(low.program, _varied_ratios(low, high))
    )


def plans_between(low: End, high: End, values: Floats) -> Iterator[tuple[Ints, Trades]]:
    """Some places in `values`, and their audited trades as [plan, position]. The places that are
    left out need the solver."""
    compiled, first, last = low.compiled, low.rest, high.rest
    if first is None or last is None or high.compiled is not compiled:
        return
    if not low.program.valued is high.program.valued is compiled.program.valued:
        return
    priced = first.priced | last.priced
    if (priced & ~(first.tight & last.tight)).any():
        return
    line = _Line(low, high, first, last, priced)
    if not line.is_straight():
        return
    step = _MOST_NUMBERS // (len(compiled.solver.matrix.values) + len(low.program.min_increase)) + 1
    for start in range(0, len(values), step):
        trades, is_best = line.plans(values[start : start + step])
        yield (
            start + np.flatnonzero(is_best),
            Trades(trades.increase[is_best], trades.decrease[is_best]),
        )


class _Line:
    """From one plan to another that rests on the same `priced` bounds."""

    def __init__(self, low: End, high: End, first: Rest, last: Rest, priced: Bools) -> None:
        self._compiled, self._program = low.compiled, low.program
        self._span, self._priced = (low.value, high.value), priced
        self._first, self._last = first, last
        self._ends = list(zip(Bounds.of(low.program), Bounds.of(high.program), strict=True))
        self._ratios = _varied_ratios(low, high)
        self._binding = [at for at in self._ratios if priced[:, low.compiled.limit_rows[at]].any()]

    def is_straight(self) -> bool:
        """Not if an end was read as another number, as a vast bound is read as none."""
        return _pull_one_way(self._program, self._binding) and all(
            ((low == high) | self._is_varied(low, high)).all() for low, high in self._ends
        )

    def plans(self, values: Floats) -> tuple[Trades, Bools]:
        """The trades at each value, and whether they pass the solver's own check and the audit."""
        compiled, first, last = self._compiled, self._first, self._last
        count = compiled.solver.count
        lower, upper = (
            self._at(*ends, values) for ends in zip(first.bounds, last.bounds, strict=True)
        )
        lower, upper = (
            np.where(self._priced[1], upper, lower),
            np.where(self._priced[0], lower, upper),
        )
        points = first.point + self._shares(values)[:, None] * (last.point - first.point)
        points = points.clip(lower[:, :count], upper[:, :count])
        rows, terms = compiled.solver.matrix.rows_at(points)
        for at in self._ratios:  # the matrix holds some other point's bound
            measure, per = self._parts(at, points)
            row = compiled.limit_rows[at] - count
            rows[:, row] = measure - values * per
            terms[:, row] = np.abs(measure) + np.abs(values * per)
        trades = compiled.trades_at(points)
        bounds = Bounds(*(self._at(low[0], high[0], values) for low, high in self._ends))
        claimed = points[:, list(compiled.measures.values())]
        passes = compiled.auditor.passes(self._program, bounds, trades, claimed)
        return trades, passes & ~misses_any(rows, terms, lower[:, count:], upper[:, count:])

    def _shares(self, values: Floats) -> Floats:
        """How far along the line each plan is. A ratio that binds is met at an uneven pace."""
        if not self._binding:
            return self._even_shares(values)
        measures, pers = self._parts(
            self._binding[0], np.array([self._first.point, self._last.point])
        )
        start, end = measures[:, None] - values * pers[:, None]
        return np.divide(start, start - end, np.zeros(len(values)), where=start != end).clip(0, 1)

    def _even_shares(self, values: Floats) -> Floats:
        low, high = self._span
        return (values - low) / (high - low or 1.0)

    def _at(self, low: Floats, high: Floats, values: Floats) -> Floats:
        """[plan, number]: numbers that go from low to high. A target in money is not the ratio
        that was written, but keeps pace with it."""
        numbers, moved = np.tile(low, (len(values), 1)), low != high
        low, high = low[moved], high[moved]
        in_step = low + self._even_shares(values)[:, None] * (high - low)
        numbers[:, moved] = np.where(self._is_varied(low, high), values[:, None], in_step)
        return numbers

    def _is_varied(self, low: Floats, high: Floats) -> Bools:
        return (low == self._span[0]) & (high == self._span[1])

    def _parts(self, at: int, points: Floats) -> tuple[Floats, Floats]:
        """A ratio's numerator and denominator at each point."""
        limit, columns = self._program.limits[at], self._compiled.measures
        assert limit.per is not None
        return points[:, columns[limit.measure.name]], points[:, columns[limit.per.name]]


def _varied_ratios(low: End, high: End) -> list[int]:
    """The places of the limits whose bound differs, and multiplies a denominator."""
    pairs = enumerate(zip(low.program.limits, high.program.limits, strict=True))
    return [at for at, (one, other) in pairs if one.per and one.bound != other.bound]


def _pull_one_way(program: Program, ratios: list[int]) -> bool:
    """Whether they share a side and a denominator, so that a new bound moves them all alike."""
    limits = [program.limits[at] for at in ratios]
    return len({(limit.side, limit.per and limit.per.name) for limit in limits}) <= 1
