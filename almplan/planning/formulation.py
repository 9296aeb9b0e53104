"""Wang and Zhang's goal program in Pyomo. Components carry the paper's labels.

The model is stated in the user's own units. `scaling_factor` tells the solver each variable's size.
"""

import threading
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Suffix, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from almplan.domain.arrays import Floats
from almplan.planning.measures import Measure
from almplan.planning.program import Aim, Program, Rule

# Pyomo keeps process-wide state while it builds and compiles, so threads take turns.
PYOMO_LOCK = threading.RLock()


def formulate(program: Program) -> ConcreteModel:
    with PYOMO_LOCK:
        model = ConcreteModel("almplan")
        model.scaling_factor = Suffix(direction=Suffix.LOCAL)
        add_decisions(model, program)
        add_measures(model, program)
        add_balance_sheet(model, program)
        add_limits(model, program)
        add_goals(model, program)
        add_objectives(model, program)
        return model


def add_decisions(model: ConcreteModel, program: Program) -> None:
    """D.1-D.3 and D.5-D.8: each trade lies within its bounds, and cash is never overdrawn."""
    book = program.ledger.book
    model.increase = Var(book["id"][program.increasable].tolist())
    model.decrease = Var(book["id"][program.decreasable].tolist())
    model.cash_change = Var([] if program.settlement is None else [book["id"][program.settlement]])
    for trade, low, high in zip(decisions(model), *decision_bounds(program), strict=True):
        trade.bounds = (float(low), float(high))
    for family in (model.increase, model.decrease, model.cash_change):
        model.scaling_factor.set_value(family, 1 / program.ledger.scale, expand=False)


def add_measures(model: ConcreteModel, program: Program) -> None:
    """BS.2-BS.8: each measure is its value today, plus what the trades add."""
    measures, trades = program.measures, decisions(model)
    model.measure = Var(list(measures))
    model.BS2_BS8_measure = Constraint(list(measures))
    for name, measure in measures.items():
        effects = coefficients(program, measure).tolist()
        terms = [
            MonomialTermExpression(term) for term in zip(effects, trades, strict=True) if term[0]
        ]
        added = LinearExpression(terms)
        model.BS2_BS8_measure[name] = model.measure[name] - added == measure.today
        model.scaling_factor[model.measure[name]] = 1 / typical_size(program, measure)


def add_balance_sheet(model: ConcreteModel, program: Program) -> None:
    """BS.9: the sheet balances. BS.1: cash covers the reserve."""
    shortfall = model.measure[program.ledger.cash_shortfall.name]
    model.BS9_sheet_balances = Constraint(expr=shortfall == 0)
    if program.reserve is not None:
        model.BS1_reserve = Constraint(expr=_holds(model, program.reserve))


def add_limits(model: ConcreteModel, program: Program) -> None:
    """D.4, and any other limit: min × per ≤ measure ≤ max × per."""
    model.D4_limit = Constraint([(rule.name, rule.side) for rule in program.limits])
    for rule in program.limits:
        model.D4_limit[rule.name, rule.side] = _holds(model, rule)


def add_goals(model: ConcreteModel, program: Program) -> None:
    """G.1-G.3: measure + under − over = target."""
    aims = {aim.name: aim for aim in program.aims if aim.target is not None}
    model.under = Var(list(aims), domain=NonNegativeReals)
    model.over = Var(list(aims), domain=NonNegativeReals)
    model.G1_G3_goal = Constraint(list(aims))
    for name, aim in aims.items():
        measure, under, over = model.measure[aim.measure.name], model.under[name], model.over[name]
        model.G1_G3_goal[name] = measure + under - over == aim.target
        model.scaling_factor[under] = model.scaling_factor[over] = model.scaling_factor[measure]


def add_objectives(model: ConcreteModel, program: Program) -> None:
    """Obj.1: minimise the weighted deviations. There is one objective for each priority."""
    model.Obj1 = Objective(program.priorities)
    for priority in program.priorities:
        aims = [aim for aim in program.aims if aim.goal.priority == priority]
        model.Obj1[priority] = sum(
            cost * term for aim in aims for term, cost in charges(model, aim)
        )


def charges(model: ConcreteModel, aim: Aim) -> list[tuple[Any, float]]:
    """The variables that a goal puts in the objective, each with its cost."""
    return [
        (model.component(part)[aim.measure.name if part == "measure" else aim.name], cost)
        for part, cost in aim.costs().items()
    ]


def constraint_of(model: ConcreteModel, program: Program, rule: Rule) -> Any:
    return model.BS1_reserve if rule is program.reserve else model.D4_limit[rule.name, rule.side]


def decisions(model: ConcreteModel) -> list[Any]:
    """Increases, decreases, then the change in cash. Arrays of decisions are all in this order."""
    return [*model.increase.values(), *model.decrease.values(), *model.cash_change.values()]


def decision_bounds(program: Program) -> tuple[Floats, Floats]:
    up, down = program.increasable, program.decreasable
    cash = program.ledger.book["balance"][_settlement(program)]
    lower = [program.min_increase[up], np.zeros(len(down)), -cash]
    upper = [program.max_increase[up], program.max_decrease[down], np.full(len(cash), np.inf)]
    return np.concatenate(lower), np.concatenate(upper)


def coefficients(program: Program, measure: Measure) -> Floats:
    """What one unit of each decision adds to the measure."""
    up, down = measure.per_increase, measure.per_decrease
    return np.concatenate(
        [up[program.increasable], down[program.decreasable], up[_settlement(program)]]
    )


def typical_size(program: Program, measure: Measure) -> float:
    """How large the measure is today, or would be if the whole bank were traded."""
    reach = np.abs(coefficients(program, measure)).max(initial=0.0) * program.ledger.scale
    return max(float(reach), abs(measure.today)) or program.ledger.scale


def _settlement(program: Program) -> list[int]:
    return [] if program.settlement is None else [program.settlement]


def _holds(model: ConcreteModel, rule: Rule) -> Any:
    body, bound = model.measure[rule.measure.name], rule.bound
    if rule.per is not None:
        body, bound = body - bound * model.measure[rule.per.name], 0.0
    return (None if rule.side == "max" else bound, body, None if rule.side == "min" else bound)
