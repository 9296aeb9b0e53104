"""All contact with HiGHS. A Pyomo model is compiled to arrays once, and stays warm after that.

HiGHS drops very small coefficients, mishandles very large ones, and ignores bad options, often
without failing. So every variable and row is scaled to about 1, and every return code is checked.
Callers see only the model's own units.
"""

from collections.abc import Iterable
from typing import Any, Literal

import highspy
import numpy as np
from pyomo.core import ConcreteModel

from almplan.domain.arrays import Floats, Ints
from almplan.domain.errors import SolverError
from almplan.planning.matrix import as_matrix

Status = Literal["optimal", "feasible", "infeasible", "unbounded"]
Bounds = tuple[Floats, Floats, Floats, Floats]  # scaled, lower and upper: of columns, then rows

TOLERANCE = 1e-9  # on scaled rows, bounds and reduced costs
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",  # the rows are few and dense, so it only costs time
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "mip_feasibility_tolerance": TOLERANCE,
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": TOLERANCE,
}
_HIGHS = highspy.HighsModelStatus
_STATUSES: dict[Any, Status] = {
    _HIGHS.kOptimal: "optimal",
    _HIGHS.kInfeasible: "infeasible",
    _HIGHS.kUnbounded: "unbounded",
}


class Solver:
    """Changes to bounds take effect at the next `release`. Whole numbers are relaxed, except in
    `minimise_whole`."""

    def __init__(self, model: ConcreteModel) -> None:
        matrix = as_matrix(model)
        self.variables, self.sizes, self.whole = matrix.variables, matrix.sizes, matrix.whole
        self.objectives = matrix.objectives
        self._column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        self._row_of = {id(constraint): row for row, constraint in enumerate(matrix.constraints)}

        values, starts = matrix.values * self.sizes[matrix.columns], matrix.starts
        finite = all(np.isfinite(part).all() for part in (values, *self.objectives))
        if not finite or not np.isfinite(matrix.row_bounds).any(axis=0).all():
            raise SolverError("The goal program holds a number that is not finite.")
        self._row_sizes = np.array(
            [np.abs(row).max(initial=0) or 1.0 for row in np.split(values, starts[1:-1])]
        )
        values /= np.repeat(self._row_sizes, np.diff(starts))
        self._lower, self._upper = matrix.bounds / self.sizes
        self._row_lower, self._row_upper = matrix.row_bounds / self._row_sizes
        self._columns = np.arange(len(self.sizes), dtype=np.int32)
        self._rows = np.arange(len(self._row_sizes), dtype=np.int32)
        self._cost_size = 1.0

        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            _check(self._highs.setOptionValue(name, value))
        _check(self._highs.addVars(len(self.sizes), self._lower, self._upper))
        rows = (len(self._rows), self._row_lower, self._row_upper)
        _check(
            self._highs.addRows(
                *rows, len(values), starts.astype(np.int32), matrix.columns.astype(np.int32), values
            )
        )
        self.release()

    def columns(self, variables: Iterable[Any]) -> Ints:
        return np.array([self._column_of[id(variable)] for variable in variables], dtype=np.int64)

    def row(self, constraint: Any) -> int:
        return self._row_of[id(constraint)]

    def set_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        sizes = self.sizes[columns]
        self._lower[columns], self._upper[columns] = lower / sizes, upper / sizes

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        size = self._row_sizes[row]
        self._row_lower[row], self._row_upper[row] = lower / size, upper / size

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        _check(
            self._highs.changeCoeff(row, column, value * self.sizes[column] / self._row_sizes[row])
        )

    def minimise(self, costs: Floats) -> Status:
        """Solve from the last basis. `values` and `duals` mean nothing unless this is optimal."""
        self._set_costs(costs)
        self._highs.run()
        if self._highs.getModelStatus() not in (_HIGHS.kOptimal, _HIGHS.kInfeasible):
            # A warm start can stall, and the simplex method alone can fail to prove infeasibility.
            self._highs.clearSolver()
            _check(self._highs.setOptionValue("presolve", "on"))
            self._highs.run()
            _check(self._highs.setOptionValue("presolve", "off"))
            if self._highs.getModelStatus() != _HIGHS.kInfeasible:
                self._highs.run()  # which leaves the basis that `hold_optimum` reads
        return self._status()

    def minimise_whole(
        self, objectives: list[Floats], seconds: float
    ) -> tuple[Status, Floats, float]:
        """Each objective in turn, with whole numbers. Returns them, and the largest relative gap.

        No duals exist here, so each optimum is held by a row on its objective.
        """
        highs, whole = self._highs, self.whole.astype(np.int32)
        deadline, best, gap = highs.getRunTime() + seconds, None, 0.0
        status: Status = "optimal"
        self._set_kind(highspy.HighsVarType.kInteger)
        try:
            for costs in objectives:
                scaled = self._set_costs(costs)
                _check(highs.setOptionValue("time_limit", max(deadline - highs.getRunTime(), 1e-3)))
                if best is not None:
                    highs.setSolution(len(best), self._columns, best)
                highs.run()
                info, stopped = highs.getInfo(), highs.getModelStatus()
                if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                    best = np.array(highs.getSolution().col_value)
                if stopped == _HIGHS.kTimeLimit:
                    if best is None:
                        fix = "Raise plan.time_limit, or use fewer lots."
                        raise SolverError(
                            f"No plan in whole lots was found in {seconds:g} seconds. {fix}"
                        )
                    status, gap = "feasible", info.mip_gap
                    break
                if stopped == _HIGHS.kUnboundedOrInfeasible:
                    status = "unbounded"
                    break
                if (status := self._status()) != "optimal":
                    status = "optimal" if status == "infeasible" and best is not None else status
                    break
                assert best is not None
                gap, used = max(gap, info.mip_gap), np.flatnonzero(scaled).astype(np.int32)
                _check(
                    highs.addRow(-np.inf, scaled @ best + TOLERANCE, len(used), used, scaled[used])
                )
        finally:
            added = np.arange(len(self._rows), highs.getNumRow(), dtype=np.int32)
            _check(highs.deleteRows(len(added), added))
            _check(highs.setOptionValue("time_limit", np.inf))
            self._set_kind(highspy.HighsVarType.kContinuous)
        return status, np.rint(best[whole]) if best is not None else np.zeros(0), float(gap)

    def values(self) -> Floats:
        return self._highs.getSolution().col_value * self.sizes

    def duals(self) -> Floats:
        """The rise in the objective for each unit that a row's bound rises."""
        duals = np.array(self._highs.getSolution().row_dual)
        return np.where(np.abs(duals) > TOLERANCE, duals, 0) / self._row_sizes * self._cost_size

    def reduced_costs(self) -> Floats:
        """The rise in the objective for each unit that a variable is pushed up."""
        return self._highs.getSolution().col_dual / self.sizes * self._cost_size

    def optima(self) -> Bounds:
        """The bounds within which every plan is as good as this one.

        By complementary slackness they keep every variable and row with a price where it is. That
        gives nothing away, as a tolerance on the objective would.
        """
        solution = self._highs.getSolution()
        columns = _pinned(solution.col_value, solution.col_dual, *self._held[:2])
        return *columns, *_pinned(solution.row_value, solution.row_dual, *self._held[2:])

    def hold_optimum(self, optima: Bounds | None = None) -> bool:
        """Confine later solves to this objective's optima. Returns whether there may be several."""
        lower, upper, row_lower, row_upper = optima or self.optima()
        free = np.concatenate([lower < upper, (row_lower < row_upper)[::-1]])
        free[self._highs.getBasicVariables()[1]] = False  # row r is numbered −1 − r
        if not free.any():
            return False
        self._confine(lower, upper, row_lower, row_upper)
        return True

    def hold(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        """Bounds that last until the next `release`."""
        low, high = (bounds.copy() for bounds in self._held[:2])
        low[columns], high[columns] = lower / self.sizes[columns], upper / self.sizes[columns]
        self._confine(low, high, *self._held[2:])

    def held(self, columns: Ints) -> tuple[Floats, Floats]:
        return self._held[0][columns] * self.sizes[columns], self._held[1][columns] * self.sizes[
            columns
        ]

    @property
    def is_confined(self) -> bool:
        return self._held[0] is not self._lower

    def release(self) -> None:
        """Go back to the model's own bounds."""
        self._confine(self._lower, self._upper, self._row_lower, self._row_upper)

    def _confine(self, *bounds: Floats) -> None:
        self._held = lower, upper, row_lower, row_upper = bounds
        _check(self._highs.changeColsBounds(len(lower), self._columns, lower, upper))
        _check(self._highs.changeRowsBounds(len(row_lower), self._rows, row_lower, row_upper))

    def _set_costs(self, costs: Floats) -> Floats:
        scaled = costs * self.sizes
        magnitudes = np.abs(scaled[scaled != 0])
        # Centred on the middle cost, so that a light goal beside a heavy one is not rounded away.
        largest = magnitudes.max() if len(magnitudes) else 1.0
        self._cost_size = max(np.sqrt(largest * magnitudes.min(initial=largest)), largest * 1e-5)
        scaled /= self._cost_size
        _check(self._highs.changeColsCost(len(scaled), self._columns, scaled))
        return scaled

    def _set_kind(self, kind: Any) -> None:
        kinds = np.full(len(self.whole), int(kind), dtype=np.uint8)
        _check(self._highs.changeColsIntegrality(len(kinds), self.whole.astype(np.int32), kinds))

    def _status(self) -> Status:
        status = self._highs.getModelStatus()
        if status not in _STATUSES:
            raise SolverError(
                f"HiGHS stopped with the status '{self._highs.modelStatusToString(status)}'."
            )
        return _STATUSES[status]


def _pinned(values: Any, duals: Any, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    priced = np.abs(duals) > TOLERANCE
    return np.where(priced, values, lower), np.where(priced, values, upper)


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused part of the goal program.")
