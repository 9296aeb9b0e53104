"""A linear Pyomo model as arrays.

Pyomo's own compiler would walk every term of every measure, and imports most of SciPy.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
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

from almplan.domain.arrays import Floats, Ints
from almplan.domain.errors import InputError, Problem
from almplan.planning.formulation import PYOMO_LOCK

_UNDERSTOOD = {Block, Constraint, Expression, Objective, Param, RangeSet, Set, SetOf, Suffix, Var}


@dataclass(frozen=True, eq=False)
class Matrix:
    """Rows in compressed form: row r has `values[starts[r]:starts[r + 1]]`, in those `columns`."""

    variables: list[Any]
    constraints: list[Any]
    bounds: Floats  # [lower or upper, variable]
    sizes: Floats  # how large each variable typically is
    whole: Ints
    objectives: list[Floats]
    starts: Ints
    columns: Ints
    values: Floats
    row_bounds: Floats


def as_matrix(model: ConcreteModel) -> Matrix:
    """The decisions are the first columns, in their own order."""
    with PYOMO_LOCK:
        for kind in model.collect_ctypes(active=True) - _UNDERSTOOD:
            _refuse(f"a {kind.__name__} is not part of a linear program")
        families = list(model.component_objects(Var))
        variables = [variable for family in families for variable in family.values()]
        column_of = dict(zip(map(id, variables), range(len(variables)), strict=True))

        def terms(name: str, expression: Any) -> tuple[Ints, Floats, float]:
            form = generate_standard_repn(expression, quadratic=False)
            if not form.is_linear() or not all(id(each) in column_of for each in form.linear_vars):
                _refuse(f"{name} is not linear in this model's variables")
            columns = np.array([column_of[id(each)] for each in form.linear_vars], dtype=np.int64)
            return columns, np.array(form.linear_coefs, dtype=float), form.constant

        constraints = list(model.component_data_objects(Constraint, active=True))
        rows, row_bounds = [], []
        for constraint in constraints:
            columns, values, constant = terms(constraint.parent_component().name, constraint.body)
            if (effects := model.trade_effects.get(constraint)) is not None:
                moved = np.flatnonzero(effects)
                columns, values = np.append(moved, columns), np.append(-effects[moved], values)
            rows.append((columns, values))
            row_bounds.append(_ends([(constraint.lb, constraint.ub)])[:, 0] - constant)
        objectives = []
        for objective in model.component_data_objects(Objective, active=True):
            columns, values, _ = terms(objective.name, objective.expr)
            objectives.append(
                np.bincount(columns, int(objective.sense) * values, len(variables)).astype(float)
            )

        # Decisions are continuous and share a size, and there may be very many of them.
        decided = len(model.increase) + len(model.decrease) + len(model.cash_change)
        others, factors = variables[decided:], model.scaling_factor
        for variable in others:
            if not (variable.is_continuous() or variable.is_integer()):
                _refuse(f"{variable.name} is neither continuous nor a whole number")
        scaling = [
            factors.get(each.parent_component()) or factors.get(each, 1.0) for each in others
        ]
        return Matrix(
            variables,
            constraints,
            np.hstack([model.trade_bounds, _ends([variable.bounds for variable in others])]),
            1 / np.append(np.full(decided, factors[model.increase]), scaling),
            decided + np.flatnonzero([variable.is_integer() for variable in others]),
            objectives,
            np.cumsum([0, *(len(columns) for columns, _ in rows)]),
            np.concatenate([columns for columns, _ in rows]),
            np.concatenate([values for _, values in rows]),
            np.array(row_bounds).T,
        )


def _ends(pairs: list[tuple[float | None, float | None]]) -> Floats:
    ends = np.array(pairs, dtype=float)
    return np.where(np.isnan(ends), [-np.inf, np.inf], ends).T


def _refuse(cause: str) -> None:
    raise InputError(Problem(cause, "Each constraint must be linear.", "hook"))
