"""A linear Pyomo model as arrays.

Pyomo's own compiler takes several times as long over a large book, and imports most of SciPy.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    Block,
    ConcreteModel,
    Constraint,
    Expression,
    Objective,
    Param,
    RangeSet,
    Set,
    SetOf,
    Suffix,
    Var,
)
from pyomo.repn import generate_standard_repn

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.errors import SolverError, refusal
from almplan.planning.formulation import PYOMO_LOCK
from almplan.planning.lots import one_way_pairs, opposite_lots

_UNDERSTOOD = {Block, Constraint, Expression, Objective, Param, RangeSet, Set, SetOf, Suffix, Var}
# A scaled coefficient is at most the one. HiGHS may overlook any that is below the other.
LARGEST_SCALED, FAINT = 1e6, 1e-10


@dataclass(eq=False)
class Matrix:
    """Row r has `values[starts[r]:starts[r + 1]]`, in those `columns`.

    Each variable, and then each row, is a level. `bounds` is [lower or upper, level].

    `tickets`, `pairs` and `opposites` are places in `whole`. Any number of tickets from 1 up is as
    good as a whole one. In each pair one must be 0, and the second is bounded. Opposites are the
    lots bought and sold of one position.
    """

    variables: list[Any]
    constraints: list[Any]
    bounds: Floats
    whole: Ints
    tickets: Bools
    pairs: Ints
    opposites: Ints
    objectives: list[Floats]
    starts: Ints
    columns: Ints
    values: Floats

    def rows_at(self, point: Floats) -> tuple[Floats, Floats]:
        """Each row's level, and the sum of the sizes of its terms; at one point, or at each."""
        terms, starts = self.values * point.take(self.columns, axis=-1), self.starts[:-1]
        return np.add.reduceat(terms, starts, -1), np.add.reduceat(np.abs(terms), starts, -1)

    def sizes(self, decisions: int, lifted: Bools | None = None) -> Floats:
        """How far each level moves in a usual trade of one unit of money.

        They come from coefficients alone, so no balance, bound or target can distort them. In
        rows that are `lifted`, the smallest coefficient is made as large as the largest allows.
        """
        sizes = np.zeros(self.bounds.shape[1])
        sizes[:decisions] = 1.0
        for row, (start, end) in enumerate(pairwise(self.starts.tolist()), len(self.variables)):
            columns, values = self.columns[start:end], np.abs(self.values[start:end])
            sizes[row] = usual_size(values * sizes[columns])
            if lifted is not None and lifted[row - len(self.variables)]:
                sizes[row] = (values * sizes[columns]).max() / LARGEST_SCALED or 1.0
            new = (sizes[columns] == 0) & (values > 0)
            sizes[columns[new]] = sizes[row] / values[new]
        return np.where(sizes > 0, sizes, 1.0)

    def scaled(self, sizes: Floats) -> Floats:
        """The values, when each level is counted in these sizes."""
        row_sizes = np.repeat(sizes[len(self.variables) :], np.diff(self.starts))
        return self.values * sizes[self.columns] / row_sizes

    def faint_rows(self, sizes: Floats) -> Bools:
        values = np.abs(self.scaled(sizes))
        return np.logical_or.reduceat((values > 0) & (values < FAINT), self.starts[:-1])

    def set_row(self, row: int, columns: Ints, values: Floats) -> None:
        start, end = self.starts[row : row + 2]
        self.columns = np.concatenate([self.columns[:start], columns, self.columns[end:]])
        self.values = np.concatenate([self.values[:start], values, self.values[end:]])
        self.starts[row + 1 :] += len(columns) - (end - start)


def usual_size(amounts: Floats) -> float:
    """The middle one of those that are not 0, so that one huge amount does not hide the others."""
    ranked = np.sort(np.abs(amounts[amounts != 0]))
    return float(max(ranked[len(ranked) // 2], ranked[-1] / LARGEST_SCALED)) if len(ranked) else 1.0


def as_matrix(model: ConcreteModel) -> Matrix:
    """The decisions are the first columns, in their own order."""
    with PYOMO_LOCK, PauseGC():
        for kind in model.collect_ctypes(active=True) - _UNDERSTOOD:
            if list(model.component_objects(kind, active=True)) != [model.component("one_way")]:
                _refuse(f"a {kind.__name__} is not part of a linear program")
        variables = [each for family in model.component_objects(Var) for each in family.values()]
        column_of = dict(zip(map(id, variables), range(len(variables)), strict=True))

        def terms(owner: Any, form: Any) -> tuple[Ints, Floats, float]:
            if owner is not model.BS2_BS8_measure:  # those are long, and in standard form already
                form = generate_standard_repn(form, quadratic=False)
                if not form.is_linear() or not all(id(x) in column_of for x in form.linear_vars):
                    _refuse(f"{owner.name} is not linear in this model's variables")
            columns = np.fromiter(map(column_of.get, map(id, form.linear_vars)), np.int64)
            values = np.array(form.linear_coefs, dtype=float)
            if not (np.isfinite(values).all() and np.isfinite(form.constant)):
                raise SolverError(f"{owner.name} holds a number that is not finite.")
            if not len(columns):  # a row needs a term to be summed
                return np.zeros(1, np.int64), np.zeros(1), form.constant
            return columns, values, form.constant

        constraints = list(model.component_data_objects(Constraint, active=True))
        rows = [terms(each.parent_component(), each.body) for each in constraints]
        ends = np.array([_ends(each) for each in (*variables, *constraints)], dtype=float)
        ends[len(variables) :] -= np.array([constant for _, _, constant in rows])[:, None]

        objectives = []
        for objective in model.component_data_objects(Objective, active=True):
            columns, values, _ = terms(objective, objective.expr)
            objectives.append(
                np.bincount(columns, int(objective.sense) * values, len(variables)).astype(float)
            )

        whole = [column for column, each in enumerate(variables) if not each.is_continuous()]
        for variable in (variables[column] for column in whole):
            if not variable.is_integer():
                _refuse(f"{variable.name} is neither continuous nor a whole number")
        place_of = {id(variables[column]): at for at, column in enumerate(whole)}

        def places(pairs: Iterable[Iterable[Any]]) -> Ints:
            found = [place_of[id(each)] for pair in pairs for each in pair]
            return np.array(found, dtype=np.int64).reshape(-1, 2)

        return Matrix(
            variables,
            constraints,
            np.where(np.isnan(ends), [-np.inf, np.inf], ends).T.copy(),
            np.array(whole, dtype=np.int64),
            np.isin(np.arange(len(whole)), [place_of[id(each)] for each in model.tickets.values()]),
            places(one_way_pairs(model).values()),
            places(opposite_lots(model)),
            objectives,
            np.cumsum([0, *(len(columns) for columns, _, _ in rows)]),
            np.concatenate([columns for columns, _, _ in rows]),
            np.concatenate([values for _, values, _ in rows]),
        )


def _ends(bounded: Any) -> tuple[float | None, float | None]:
    """Pyomo gives None for a bound that is absent, and raises for one that nothing can meet."""
    try:
        lower, upper = bounded.lb, bounded.ub
    except ValueError:
        lower = upper = np.nan
    if lower != lower or upper != upper:
        raise SolverError(
            f"{bounded.name} has a bound that is not finite, and that nothing can meet."
        )
    return lower, upper


def _refuse(cause: str) -> NoReturn:
    raise refusal(cause, "Each constraint must be linear.", "hook")
