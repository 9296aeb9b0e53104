"""Linear programs solved by iterative refinement, so that no one scale has to suit every number.

HiGHS works to a billionth of the largest amount that it is shown. Each answer is therefore checked
row by row, against that row's own terms. If a row misses, the program is moved to that answer,
magnified until the miss is about 1, and solved again from the same basis. Callers see only the
model's own units.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from pyomo.core import ConcreteModel

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.errors import UNEVEN, SolverError
from almplan.measuring.linear import ROUNDING
from almplan.planning.solving.highs import TOLERANCE, Highs, Verdict
from almplan.planning.solving.matrix import as_matrix, usual_size

Status = Literal["optimal", "feasible", "infeasible", "unbounded"]

# Of the sum of a row's terms: a tenth of what the audit allows.
_ROUNDING = ROUNDING / 10
# In units of the view: a value this near 0 or a bound is put on it, and a bound this far is hidden.
_DUST, _FAR = 1e-11, 1e6
# A value that one step shrinks this much is put on 0, which it could otherwise only ever approach.
_CANCELLED = 1e-7
_MOST_VIEWS = 30


class Solver:
    """Minimises within `bounds`, or within the narrower ones that are `held`. Both are [lower or
    upper, level], where the levels are the variables and then the rows. Whole numbers are relaxed.
    """

    def __init__(self, model: ConcreteModel, decisions: int) -> None:
        self.matrix = matrix = as_matrix(model)
        self.count, self.sizes = len(matrix.variables), matrix.sizes(decisions)
        self.bounds = self.held = matrix.bounds
        self._level_of = {
            id(each): at for at, each in enumerate(matrix.variables + matrix.constraints)
        }
        self._highs = Highs(matrix, self.sizes)
        self._decisions, self._lifted = decisions, np.zeros(len(matrix.constraints), dtype=bool)
        self._point: Floats = np.zeros(0)
        self._prices: Floats = np.zeros(0)
        self._cost_size = 1.0
        # After a solve: the bounds within which every point is as good.
        self.optima = self.bounds

    def levels_of(self, components: Iterable[Any]) -> Ints:
        """Where these variables or constraints stand among the levels."""
        return np.array([self._level_of[id(each)] for each in components], dtype=np.int64)

    def set_row(self, level: int, columns: Ints, values: Floats) -> bool:
        """Give a row other terms. False if the compiled sizes do not suit them."""
        matrix, row = self.matrix, level - self.count
        scaling = self.sizes[: self.count] / self.sizes[level]
        if not 1e-3 < usual_size(values * scaling[columns]) < 1e3:
            return False
        old, new, span = (
            np.zeros(self.count),
            np.zeros(self.count),
            slice(*matrix.starts[row : row + 2]),
        )
        old[matrix.columns[span]], new[columns] = matrix.values[span], values
        for column in np.flatnonzero(old != new).tolist():
            self._highs.set_coefficient(row, column, new[column] * scaling[column])
        matrix.set_row(row, columns, values)
        return True

    def release(self) -> None:
        self.held = self.bounds

    def hold(self, levels: Ints, lower: Floats | float, upper: Floats | float) -> None:
        """Bounds that last until the next `release`."""
        self.held = self.held.copy()
        self.held[0, levels], self.held[1, levels] = lower, upper

    def hold_optimum(self) -> bool:
        """Confine later solves to the last one's optima. Returns whether there may be several.

        By complementary slackness they keep every level with a price where it is. That gives
        nothing away, as a tolerance on the objective would.
        """
        self.held = self.optima
        free = self.held[0] < self.held[1]
        free[self._highs.basic_levels()] = False
        return bool(free.any())

    def hold_directions(self) -> None:
        """From now on a point is a small step from the last one: only its tight bounds remain."""
        self.held = np.where(self.distances(self._point) == 0, 0.0, [[-np.inf], [np.inf]])

    def hold_rays(self) -> None:
        """From now on a point is a direction that can be followed for ever."""
        self.held = np.where(np.isfinite(self.held), 0.0, self.held)

    def distances(self, point: Floats) -> Floats:
        """From this point to each bound that is held; 0 where that is only rounding."""
        rows, terms = self.matrix.rows_at(point)
        gaps = self.held - np.concatenate([point, rows])
        return np.where(
            np.abs(gaps) <= ROUNDING * np.concatenate([np.abs(point), terms]), 0.0, gaps
        )

    def minimise(self, costs: Floats) -> Status:
        """`values` and `prices` mean nothing unless this is optimal."""
        verdict = self._refined(costs)
        if verdict == "optimal" or verdict == "infeasible":
            return verdict
        # HiGHS may not tell an unbounded program from one with no point at all.
        if (feasible := self._refined(0 * costs)) == "infeasible":
            return "infeasible"
        if feasible == "optimal" and self._has_ray(costs):
            return "unbounded"
        self._highs.forget_basis()  # from a poor one, it can see a ray that is not there
        if self._refined(costs) == "optimal":
            return "optimal"
        raise SolverError(f"HiGHS could not solve the goal program. {UNEVEN}")

    def minimise_in_turn(self, objectives: Sequence[Floats]) -> Status:
        """Each objective among the optima of those before it."""
        for stage, costs in enumerate(objectives):
            if stage and not self.hold_optimum():
                break
            if (status := self.minimise(costs)) == "infeasible" and stage:
                raise SolverError(f"HiGHS lost a plan that it had found. {UNEVEN}")
            if status != "optimal":
                return status
        return "optimal"

    def quick_optima(self, costs: Floats) -> Floats | None:
        """The bounds within which every point is best, if any is: from prices alone, which need no
        refining. None where the last view of the program does not give prices that suit it."""
        self._highs.set_costs(centred(costs * self.sizes[: self.count])[0])
        if self._highs.solve() != "optimal":
            return None
        prices = self._highs.solution()[1]
        pushed = np.where(prices > 0, self.held[0], self.held[1])[np.abs(prices) > 2 * TOLERANCE]
        return _optima(self.held, prices) if np.isfinite(pushed).all() else None

    def values(self) -> Floats:
        return self._point

    def prices(self) -> Floats:
        """By level, the rise in the objective for each unit that it is pushed up."""
        return (
            np.where(np.abs(self._prices) > TOLERANCE, self._prices, 0)
            / self.sizes
            * self._cost_size
        )

    def _refined(self, costs: Floats) -> Verdict:
        count, sizes, held, highs = self.count, self.sizes, self.held, self._highs
        scaled, self._cost_size = centred(costs * sizes[:count])
        highs.set_costs(scaled)
        point: Floats = np.zeros(count)
        gaps, give = held / sizes, None
        unit = np.abs(gaps).max(where=np.isfinite(gaps), initial=0.0) or 1.0
        for _ in range(_MOST_VIEWS):
            highs.set_bounds(gaps / unit if give is None else _magnified(gaps, give, unit, False))
            if (verdict := highs.solve()) == "infeasible" and give is not None:
                highs.set_bounds(_magnified(gaps, give, unit, True))
                verdict = highs.solve()
            if verdict != "optimal":
                # HiGHS may have failed to mend a row only because it overlooks some terms.
                if give is not None and (faint := self.matrix.faint_rows(sizes)).any():
                    return self._with_lifted(faint, costs)
                return verdict
            moves, prices = highs.solution()
            optima = _optima(held, prices)
            view = unit * sizes[:count]
            moved = point + moves * view
            moved[np.abs(moved) <= _CANCELLED * np.abs(point)] = 0.0
            point = _settled(moved, optima[:, :count], _DUST * view)
            rows, terms = self.matrix.rows_at(point)
            misses = np.maximum(optima[0, count:] - rows, rows - optima[1, count:])
            missed = misses > _ROUNDING * terms
            if not missed.any():
                self._point, self._prices, self.optima = point, prices, optima
                return "optimal"
            gaps = (held - np.concatenate([point, rows])) / sizes
            unit = (misses / sizes[count:])[missed].max()
            give = np.concatenate([0 * point, _ROUNDING * terms]) / sizes
        return "unknown"

    def _with_lifted(self, rows: Bools, costs: Floats) -> Verdict:
        if self._lifted[rows].all():
            return "unknown"
        self._lifted |= rows
        self.sizes = self.matrix.sizes(self._decisions, self._lifted)
        self._highs = Highs(self.matrix, self.sizes)
        return self._refined(costs)

    def _has_ray(self, costs: Floats) -> bool:
        held = self.held
        self.hold_rays()
        box = self.sizes[: self.count]
        self.held[:, : self.count] = self.held[:, : self.count].clip(-box, box)
        verdict, self.held = self._refined(costs), held
        return verdict == "optimal" and bool(costs @ self._point < 0)


def misses_any(rows: Floats, terms: Floats, lower: Floats, upper: Floats) -> Bools:
    """For each point, whether a row is further outside its bounds than a solve would leave it."""
    holds = np.maximum(lower - rows, rows - upper) <= _ROUNDING * terms
    return ~np.asarray(holds.all(axis=-1))


def centred(costs: Floats) -> tuple[Floats, float]:
    """Divided by a middling one, so that a light goal beside a heavy one is not rounded away."""
    sizes = np.abs(costs[costs != 0]).tolist() or [1.0]
    size = max(max(sizes) ** 0.5 * min(sizes) ** 0.5, max(sizes) * 1e-5)
    return costs / size, size


def _optima(bounds: Floats, prices: Floats) -> Floats:
    """A level with a price stays on the bound that it is pushed against."""
    pushed = np.where(prices > 0, *bounds)
    return np.where((np.abs(prices) > 2 * TOLERANCE) & np.isfinite(pushed), pushed, bounds)


def _settled(point: Floats, bounds: Floats, dust: Floats) -> Floats:
    """Within its bounds, and on one of them or on 0 if nearly there. If that was more than
    rounding, a row will miss."""
    lower, upper = bounds
    above, below = point - lower, upper - point
    point = np.where(np.abs(point) <= dust, 0.0, point)
    return np.where(
        np.minimum(above, below) <= dust,
        np.where(above <= below, lower, upper),
        point.clip(lower, upper),
    )


def _magnified(gaps: Floats, give: Floats, unit: float, leniently: bool) -> Floats:
    """The bounds as HiGHS is to see them. A row that is on its bound but for rounding counts as on
    it. `leniently`, any row may pass its bound by half of that rounding."""
    outwards = np.array([[-1.0], [1.0]])
    room, is_near = outwards * gaps, np.abs(gaps) <= give
    if leniently:
        room = np.where(is_near, np.maximum(room + give / 2, 0.0), room + give / 2)
    else:
        room = np.where(is_near, 0.0, room)
    far = _FAR * unit
    return outwards * np.where(room > far, np.where(is_near, far, np.inf), room) / unit
