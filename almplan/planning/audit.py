"""Checks a plan with plain arithmetic, outside the solver. A plan that fails is never shown."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

from almplan.domain.arrays import Floats
from almplan.domain.errors import SolverError
from almplan.planning.measures import Ledger, Measure, Trades
from almplan.planning.program import Program, Rule

# Relative to the amounts involved: ten times what the solver is allowed.
_TOLERANCE = 1e-8


def audit(program: Program, trades: Trades, claimed: Mapping[str, float]) -> None:
    """Raise SolverError unless the sheet balances, and every bound and rule holds.

    `claimed` are the solver's own values of the measures. If they are not the true ones, it has
    optimised some other problem.
    """
    ledger, book = program.ledger, program.ledger.book
    allowed = _TOLERANCE * (ledger.scale + trades.increase.sum())
    faults = []
    outside = (
        (trades.increase < program.min_increase - allowed)
        | (trades.decrease < -allowed)
        | ~(trades.increase <= program.max_increase + allowed)
        | ~(trades.decrease <= program.max_decrease + allowed)
    )
    if program.settlement is not None:
        outside[program.settlement] = not trades.balances(book)[program.settlement] >= -allowed
    faults += [f"the trade in {name} is outside its bounds" for name in book["id"][outside]]

    if (lotted := book["lot"] > 0).any():
        for amounts in (trades.increase, trades.decrease):
            lots = amounts[lotted] / book["lot"][lotted]
            if (np.abs(lots - np.rint(lots)) * book["lot"][lotted] > allowed)[
                ~book.is_cash[lotted]
            ].any():
                faults.append("a trade is not a whole number of lots")

    paid = book.sign * ledger.valuation.trade_price @ (trades.increase - trades.decrease)
    if not abs(paid + book["cost"] @ (trades.increase + trades.decrease)) <= allowed:
        faults.append("the balance sheet does not balance")
    for rule in program.rules:
        if not headroom(ledger, rule, trades) >= 0:
            faults.append(f"{rule.name} does not hold")
    for name, measure in program.measures.items():
        if not abs(measure.after(trades) - claimed[name]) <= _rounding(ledger, measure, trades):
            faults.append(f"the solver's {name} is not that of its trades")
    _fail(faults)


def audit_own_constraints(
    constraints: list[Any], variables: list[Any], values: Floats, sizes: Floats
) -> None:
    """The same for what a hook added, evaluated by Pyomo."""
    if not constraints:
        return
    size_of = {id(variable): size for variable, size in zip(variables, sizes.tolist(), strict=True)}
    for variable, value in zip(variables, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    faults = []
    for constraint in constraints:
        terms = generate_standard_repn(constraint.body)
        pairs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
        reach = sum(abs(factor) * max(size_of[id(each)], abs(each.value)) for factor, each in pairs)
        if not constraint.slack() >= -_TOLERANCE * reach:
            faults.append(f"{constraint.name} does not hold")
    _fail(faults)


def _fail(faults: list[str]) -> None:
    if faults:
        raise SolverError(
            f"The solver's plan failed its audit: {'; '.join(faults[:5])}. Look for a bound, "
            "weight or column that is many orders of magnitude away from the rest."
        )


def headroom(ledger: Ledger, rule: Rule, trades: Trades) -> float:
    """How far inside its bound a rule is, in its measure's unit. Exactly 0 if it binds."""
    per, rounding = 1.0, _rounding(ledger, rule.measure, trades)
    if rule.per is not None:
        per = rule.per.after(trades)
        rounding += abs(rule.bound) * _rounding(ledger, rule.per, trades)
    above = rule.measure.after(trades) - rule.bound * per
    if abs(above) <= rounding:
        return 0.0
    return -rule.looser * above


def _rounding(ledger: Ledger, measure: Measure, trades: Trades) -> float:
    """Scaled by what was traded, so that one huge coefficient elsewhere cannot excuse a breach."""
    rows = trades.rows
    effects = np.abs([measure.per_increase[rows], measure.per_decrease[rows]])
    reach = effects.max(initial=measure.usual_effect) * (ledger.scale + trades.increase.sum())
    return float(_TOLERANCE * np.maximum(reach, abs(measure.today)))
