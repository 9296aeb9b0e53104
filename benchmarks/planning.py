"""Sweeps and large programs, against the same linear programs written directly."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from timing import Ratio, require_agreement, side_by_side

import almplan
from almplan.appraising.valuing import valued_book
from almplan.inputs.scenario.policy import read_models
from almplan.measuring.linear import Trades
from almplan.planning.compiled import CompiledProgram
from almplan.planning.program import Program, build_program, coefficients, decision_bounds

_CAP, _WEIGHT = "positions.D.max_increase", "goals.duration.weight"


def _program(scenario: almplan.Scenario, name: str) -> Program:
    scenario, (model,) = read_models([name], scenario)
    return build_program(valued_book(scenario), scenario.policy(model))


def _rows(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """The limits as A·x ≤ b. The first row is the balance sheet, which is an equality."""
    rows, ends = [coefficients(program, program.valued.cash_shortfall)], [0.0]
    for limit in program.limits:
        per = (
            (0.0, 1.0) if limit.per is None else (coefficients(program, limit.per), limit.per.today)
        )
        rows.append(limit.looser * (coefficients(program, limit.measure) - limit.bound * per[0]))
        ends.append(limit.looser * (limit.bound * per[1] - limit.measure.today))
    return np.array(rows), np.array(ends)


def _pyomo_model(rows: np.ndarray, ends: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(lower)), bounds=lambda _, at: (lower[at], upper[at]))
    model.rules = pyo.ConstraintList()
    for at, (row, end) in enumerate(zip(rows, ends.tolist(), strict=True)):
        model.rules.add(_sum(row, model) <= end if at else _sum(row, model) == end)
    return model


def _sum(row: np.ndarray, model: Any) -> Any:
    return sum(factor * model.x[at] for at, factor in enumerate(row.tolist()) if factor)


def sweep() -> Iterator[Ratio]:
    caps, weights = np.linspace(50, 800, 50).tolist(), np.linspace(0.1, 4, 40).tolist()
    scenario = almplan.load("wang-zhang-table4")
    program = _program(scenario, "convexity-gap")
    (rows, ends), (lower, upper) = _rows(program), decision_bounds(program)
    deposits = program.increasable.tolist().index(scenario.book.row_of["D"])
    goals = {goal.name: (goal, coefficients(program, goal.measures[0])) for goal in program.goals}

    def rebuilt(cap: float, weight: float) -> float:
        upper[deposits] = cap
        model = _pyomo_model(rows, ends, lower, upper)
        model.under, model.over = (
            pyo.Var(list(goals), bounds=(0, None)),
            pyo.Var(list(goals), bounds=(0, None)),
        )
        cost = 0
        for name, (goal, row) in goals.items():
            reached = goal.measures[0].today + _sum(row, model)
            model.rules.add(reached + model.under[name] - model.over[name] == goal.target)
            missed = sum(getattr(model, side)[name] for side in goal.sides)
            cost += missed * (weight if name == "duration" else goal.weight)
        model.cost = pyo.Objective(expr=cost)
        return Highs().solve(model).incumbent_objective

    new_caps = np.linspace(50, 800, 2000).tolist()
    weight = goals["duration"][0].weight
    sweeps = {
        "A 2,000-point sweep": {_CAP: caps, _WEIGHT: weights},
        "A 2,000-point sweep with a new bound at every point": {_CAP: new_caps, _WEIGHT: [weight]},
    }
    for work, vary in sweeps.items():
        points = list(itertools.product(*vary.values()))
        (ours, table), (theirs, expected) = side_by_side(
            partial(almplan.sweep, scenario, vary),
            partial(lambda points: [rebuilt(*point) for point in points], points),
        )
        costs = sum(
            (table[_WEIGHT] if name == "duration" else goal.weight)
            * np.maximum(
                (goal.target - table[goal.measures[0].name]) * (1 if side == "under" else -1), 0
            )
            for name, (goal, _) in goals.items()
            for side in goal.sides
        )
        require_agreement(np.abs(costs / expected - 1).max(skipna=False), 1e-7, "The objectives")
        detail = f"{ours / 2:.2f} and {theirs / 2:.1f} ms a point; the same objectives"
        yield Ratio(f"{work} against rebuilding in Pyomo", theirs / ours, 20, detail)


def _large_bank(count: int = 20_000, limits: int = 24) -> almplan.Scenario:
    """Every position may be bought, and every limit weighs every position."""
    rng = np.random.default_rng(1)
    weights = {f"w{at}": rng.uniform(0, 1, count) for at in range(limits)}
    rows = pd.DataFrame(
        {"id": [f"P{at}" for at in range(count)], "rate": rng.uniform(0.01, 0.07, count), **weights}
    )
    rows = rows.assign(
        side="asset",
        type="given",
        balance=100.0,
        duration=3.0,
        max_increase=rng.uniform(10, 100, count),
    )
    cash = {
        "id": "CASH",
        "side": "asset",
        "type": "cash",
        "balance": 30.0 * count,
        **dict.fromkeys(weights, 0.0),
    }
    caps = {
        name: {"measure": "weighted", "column": name, "max": 100 * float(column.sum()) + 8 * count}
        for name, column in weights.items()
    }
    return almplan.load({"limits": caps}, positions=pd.concat([pd.DataFrame([cash]), rows]))


def build() -> Iterator[Ratio]:
    import linopy
    import xarray as xr

    program = _program(_large_bank(), "max-income")
    (rows, ends), (lower, upper) = _rows(program), decision_bounds(program)
    profit = program.goals[0].measures[0]
    gains = coefficients(program, profit)

    def with_almplan() -> float:
        trades: Trades = CompiledProgram(program).solve().trades
        return profit.after(trades) - profit.today

    def with_linopy() -> float:
        model, trade = linopy.Model(), {"trade": np.arange(len(lower))}
        x = model.add_variables(xr.DataArray(lower, trade), xr.DataArray(upper, trade))
        model.add_constraints((xr.DataArray(rows[0], trade) * x).sum() == 0)
        limit = {"limit": np.arange(len(ends) - 1)}
        model.add_constraints(
            (xr.DataArray(rows[1:], limit | trade) * x).sum("trade")
            <= xr.DataArray(ends[1:], limit)
        )
        model.add_objective((xr.DataArray(gains, trade) * x).sum(), sense="max")
        model.solve("highs", io_api="direct", log_to_console=False, presolve="off")
        return model.objective.value

    def with_pyomo() -> float:
        model = _pyomo_model(rows, ends, lower, upper)
        model.profit = pyo.Objective(expr=_sum(gains, model), sense=pyo.maximize)
        return Highs().solve(model).incumbent_objective

    (ours, best), *peers = side_by_side(with_almplan, with_linopy, with_pyomo, rounds=5)
    for (theirs, expected), name, target in zip(
        peers, ("linopy", "Pyomo with `sum()`"), (1 / 2.5, 4), strict=True
    ):
        require_agreement(abs(best / expected - 1), 1e-8, "The optima")
        work = f"Build and solve, 20,000 positions and 24 limits, against {name}"
        yield Ratio(work, theirs / ours, target, f"{ours:.2f} and {theirs:.2f} s; the same optimum")
