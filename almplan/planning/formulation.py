"""Wang and Zhang's goal program in Pyomo. Components carry the paper's labels.

The model is stated in the user's own units. `scaling_factor` tells the solver each variable's size.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeIntegers,
    Objective,
    Suffix,
    Var,
)
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from almplan.domain.arrays import Floats
from almplan.domain.errors import InputError, Problem
from almplan.planning.linear import Measure
from almplan.planning.program import Program, Rule

# A user's function that adds to the model before it is solved.
Hook = Callable[[Any], object]

# Pyomo keeps process-wide state while it builds and compiles, so threads take turns.
PYOMO_LOCK = threading.RLock()


def formulate(program: Program, hook: Hook | None = None) -> ConcreteModel:
    with PYOMO_LOCK, PauseGC():
        model = ConcreteModel("almplan")
        model.scaling_factor = Suffix(direction=Suffix.LOCAL)
        add_decisions(model, program)
        add_lots(model, program)
        add_measures(model, program)
        add_balance_sheet(model, program)
        add_limits(model, program)
        add_goals(model, program)
        add_objectives(model, program)
        model.own_constraints = [] if hook is None else _call_hook(model, program, hook)
        return model


def add_decisions(model: ConcreteModel, program: Program) -> None:
    """D.1-D.3 and D.5-D.8: each trade lies within its bounds, and cash is never overdrawn."""
    ids = program.ledger.book["id"]
    model.increase = Var(ids[program.increasable].tolist())
    model.decrease = Var(ids[program.decreasable].tolist())
    model.cash_change = Var(ids[_settlement(program)].tolist())
    model.trade_bounds = decision_bounds(program)  # as arrays, until `write_out` is called
    for family in (model.increase, model.decrease, model.cash_change):
        model.scaling_factor.set_value(family, 1 / program.ledger.scale, expand=False)


def add_lots(model: ConcreteModel, program: Program) -> None:
    """A position with a `lot` trades a whole number of them."""
    lots, trades = program.ledger.book["lot"][program.traded_rows], decisions(model)
    lotted = {
        (trades[at].parent_component().name, trades[at].index()): at
        for at in np.flatnonzero(lots > 0)
    }
    model.lots = Var(list(lotted), domain=NonNegativeIntegers)
    model.whole_lots = Constraint(list(lotted))
    for key, at in lotted.items():
        model.whole_lots[key] = trades[at] - float(lots[at]) * model.lots[key] == 0


def add_measures(model: ConcreteModel, program: Program) -> None:
    """BS.2-BS.8: measure − Σ effect × decision = its value today.

    The sum has a term for every trade, so it is kept as an array until `write_out` is called.
    """
    model.measure = Var(list(program.measures))
    model.BS2_BS8_measure = Constraint(list(program.measures))
    model.trade_effects = Suffix(direction=Suffix.LOCAL, datatype=None)
    for name, measure in program.measures.items():
        model.BS2_BS8_measure[name] = model.measure[name] == measure.today
        model.trade_effects[model.BS2_BS8_measure[name]] = coefficients(program, measure)
        model.scaling_factor[model.measure[name]] = 1 / typical_size(program, measure)


def write_out(model: ConcreteModel) -> None:
    """Put the bounds and each measure's sum in place, for a hook or a file that reads the model."""
    trades, (lower, upper) = decisions(model), model.trade_bounds
    for trade, low, high in zip(trades, lower.tolist(), upper.tolist(), strict=True):
        trade.bounds = (low, high)
    for constraint, effects in model.trade_effects.items():
        terms = zip(effects.tolist(), trades, strict=True)
        added = LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])
        constraint.set_value(constraint.body - added == constraint.ub)
    model.trade_effects.clear()


def add_balance_sheet(model: ConcreteModel, program: Program) -> None:
    """BS.9: the sheet balances. BS.1: cash covers the reserve."""
    shortfall = model.measure[program.ledger.cash_shortfall.name]
    model.BS9_sheet_balances = Constraint(expr=shortfall == 0)
    model.BS1_reserve = Constraint([rule.side for rule in program.reserve])
    for rule in program.reserve:
        model.BS1_reserve[rule.side] = holds(model, rule)


def add_limits(model: ConcreteModel, program: Program) -> None:
    """D.4, and any other limit: min × per ≤ measure ≤ max × per."""
    model.D4_limit = Constraint([rule.key for rule in program.limits])
    for rule in program.limits:
        model.D4_limit[rule.key] = holds(model, rule)


def add_goals(model: ConcreteModel, program: Program) -> None:
    """G.1-G.3: measure + under − over = target, as one inequality for each side that costs.

    So a goal on several shocks pays for the worst of them. With no target, the deviation is from
    0 and may be negative, and minimising it pushes the measure as far as it will go.
    """
    charged = [(aim, side) for aim in program.aims for side in aim.sides]
    model.deviation = Var([(aim.name, side) for aim, side in charged])
    model.G1_G3_goal = Constraint(
        [(aim.name, side, each.name) for aim, side in charged for each in aim.measures]
    )
    for aim, side in charged:
        deviation, target = model.deviation[aim.name, side], aim.target or 0.0
        deviation.setlb(None if aim.target is None else 0)
        model.scaling_factor[deviation] = min(
            model.scaling_factor[model.measure[each.name]] for each in aim.measures
        )
        for each in aim.measures:
            measure = model.measure[each.name]
            reaches = (
                measure + deviation >= target if side == "under" else measure - deviation <= target
            )
            model.G1_G3_goal[aim.name, side, each.name] = reaches


def add_objectives(model: ConcreteModel, program: Program) -> None:
    """Obj.1: minimise the weighted deviations. There is one objective for each priority."""
    model.Obj1 = Objective(program.priorities)
    for priority in program.priorities:
        model.Obj1[priority] = sum(
            aim.goal.weight * model.deviation[aim.name, side]
            for aim in program.aims
            for side in aim.sides
            if aim.goal.priority == priority
        )


def holds(model: ConcreteModel, rule: Rule, slack: Any = 0) -> Any:
    """The rule as a constraint. `slack` loosens it, in the measure's unit."""
    body, bound = model.measure[rule.measure.name] - rule.looser * slack, rule.bound
    if rule.per is not None:
        body, bound = body - bound * model.measure[rule.per.name], 0.0
    return body <= bound if rule.side == "max" else body >= bound


def constraint_of(model: ConcreteModel, rule: Rule) -> Any:
    return model.D4_limit[rule.key] if rule.key in model.D4_limit else model.BS1_reserve[rule.side]


def decisions(model: ConcreteModel) -> list[Any]:
    """Increases, decreases, then the change in cash. Arrays of decisions are all in this order."""
    return [*model.increase.values(), *model.decrease.values(), *model.cash_change.values()]


def decision_bounds(program: Program) -> tuple[Floats, Floats]:
    up, down = program.increasable, program.decreasable
    cash = program.ledger.book["balance"][_settlement(program)]
    lower = [program.min_increase[up], np.zeros(len(down)), -cash]
    upper = [program.max_increase[up], program.max_decrease[down], cash + np.inf]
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


def _call_hook(model: ConcreteModel, program: Program, hook: Hook) -> list[Any]:
    """Offer `balance[id]` after trading, call the hook, and return the constraints that it added."""
    book = program.ledger.book
    write_out(model)
    model.balance = Expression(book["id"].tolist())
    for name, balance in zip(book["id"], book["balance"].tolist(), strict=True):
        up, down, cash = (
            family[name] if name in family else 0  # noqa: SIM401 (a Var has no `get`)
            for family in (model.increase, model.decrease, model.cash_change)
        )
        model.balance[name] = balance + up - down + cash
    ours = {id(constraint) for constraint in model.component_data_objects(Constraint)}
    variables = list(model.component_data_objects(Var))
    bounds = [each.bounds for each in variables]
    hook(model)
    active = {id(each) for each in model.component_data_objects(Constraint, active=True)}
    if not ours <= active or bounds != [None if each.fixed else each.bounds for each in variables]:
        cause = "it may only add to the model, and not fix, bound or deactivate what is there"
        raise InputError(Problem(cause, "Add a Constraint that says the same.", "hook"))
    return [
        each
        for each in model.component_data_objects(Constraint, active=True)
        if id(each) not in ours
    ]
