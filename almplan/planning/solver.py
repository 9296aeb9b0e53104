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
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from almplan.domain.arrays import Floats, Ints
from almplan.domain.errors import SolverError
from almplan.planning.formulation import PYOMO_LOCK

Status = Literal["optimal", "feasible", "infeasible", "unbounded"]

TOLERANCE = 1e-9  # on scaled rows, bounds and reduced costs
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",  # the rows are few and dense, so it only costs time
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}
_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}


class Solver:
    def __init__(self, model: ConcreteModel) -> None:
        with PYOMO_LOCK:
            form = LinearStandardFormCompiler().write(
                model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM
            )
        self._column_of = {id(variable): column for column, variable in enumerate(form.columns)}
        self._row_of = {id(row.constraint): index for index, row in enumerate(form.rows)}
        self.objectives: list[Floats] = list(form.c.toarray())
        self.sizes = np.array([_size(model, variable) for variable in form.columns])

        matrix = form.A.tocsr()
        matrix.data = matrix.data * self.sizes[matrix.indices]
        rhs, kinds = (
            np.array(form.rhs, dtype=float),
            np.array([row.bound_type for row in form.rows]),
        )
        if not all(np.isfinite(part).all() for part in (matrix.data, rhs, *self.objectives)):
            raise SolverError("The goal program holds a number that is not finite.")
        self._row_sizes = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
        matrix.data /= np.repeat(self._row_sizes, np.diff(matrix.indptr))

        bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
        self._lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]) / self.sizes
        self._upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]) / self.sizes
        # Pyomo's kinds: −1 is ≥, 0 is =, 1 is ≤, and 2 is a range that ends at the right side.
        self._row_lower = np.where(kinds == -1, rhs, rhs - form.rhs_range) / self._row_sizes
        self._row_upper = np.where(kinds == -1, np.inf, rhs) / self._row_sizes
        self._columns = np.arange(len(self.sizes), dtype=np.int32)
        self._rows = np.arange(len(rhs), dtype=np.int32)
        self._cost_size = 1.0
        self._held: tuple[Floats, ...] = (
            self._lower,
            self._upper,
            self._row_lower,
            self._row_upper,
        )

        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            _check(self._highs.setOptionValue(name, value))
        _check(self._highs.addVars(len(self.sizes), self._lower, self._upper))
        rows = (len(rhs), self._row_lower, self._row_upper)
        _check(self._highs.addRows(*rows, matrix.nnz, matrix.indptr, matrix.indices, matrix.data))

    def columns(self, variables: Iterable[Any]) -> Ints:
        return np.array([self._column_of[id(variable)] for variable in variables], dtype=np.int64)

    def row(self, constraint: Any) -> int:
        return self._row_of[id(constraint)]

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        """Takes effect at the next `release`."""
        size = self._row_sizes[row]
        self._row_lower[row], self._row_upper[row] = lower / size, upper / size

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        _check(
            self._highs.changeCoeff(row, column, value * self.sizes[column] / self._row_sizes[row])
        )

    def minimise(self, costs: Floats) -> Status:
        """Solve from the last basis. `values` and `duals` mean nothing unless this is optimal."""
        scaled = costs * self.sizes
        magnitudes = np.abs(scaled[scaled != 0])
        # Centred on the middle cost, so that a light goal beside a heavy one is not rounded away.
        largest = magnitudes.max() if len(magnitudes) else 1.0
        self._cost_size = max(np.sqrt(largest * magnitudes.min(initial=largest)), largest * 1e-5)
        _check(self._highs.changeColsCost(len(scaled), self._columns, scaled / self._cost_size))
        self._highs.run()
        if self._highs.getModelStatus() not in _STATUSES:
            self._highs.clearSolver()  # a warm start can stall where a cold one does not
            self._highs.run()
        status = self._highs.getModelStatus()
        if status not in _STATUSES:
            raise SolverError(
                f"HiGHS stopped with the status '{self._highs.modelStatusToString(status)}'."
            )
        return _STATUSES[status]

    def values(self) -> Floats:
        return self._highs.getSolution().col_value * self.sizes

    def duals(self) -> Floats:
        """The rise in the objective for each unit that a row's bound rises."""
        return self._highs.getSolution().row_dual / self._row_sizes * self._cost_size

    def hold_optimum(self) -> bool:
        """Confine later solves to this objective's optima. Returns whether there may be several.

        By complementary slackness those are the plans that keep every variable and row with a
        price where it is. That gives nothing away, as a tolerance on the objective would.
        """
        solution = self._highs.getSolution()
        lower, upper = _pinned(solution.col_value, solution.col_dual, *self._held[:2])
        row_lower, row_upper = _pinned(solution.row_value, solution.row_dual, *self._held[2:])
        free = np.concatenate([lower < upper, (row_lower < row_upper)[::-1]])
        free[self._highs.getBasicVariables()[1]] = False  # row r is numbered −1 − r
        if not free.any():
            return False
        self._confine(lower, upper, row_lower, row_upper)
        return True

    def release(self) -> None:
        """Go back to the model's own bounds."""
        self._confine(self._lower, self._upper, self._row_lower, self._row_upper)

    def _confine(self, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats) -> None:
        self._held = (lower, upper, row_lower, row_upper)
        _check(self._highs.changeColsBounds(len(lower), self._columns, lower, upper))
        _check(self._highs.changeRowsBounds(len(row_lower), self._rows, row_lower, row_upper))


def _pinned(values: Any, duals: Any, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    priced = np.abs(duals) > TOLERANCE
    return np.where(priced, values, lower), np.where(priced, values, upper)


def _size(model: ConcreteModel, variable: Any) -> float:
    factors = model.scaling_factor
    return float(1 / (factors.get(variable) or factors.get(variable.parent_component(), 1.0)))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused part of the goal program.")
