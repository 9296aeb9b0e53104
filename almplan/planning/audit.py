"""Checks a plan with plain arithmetic, outside the solver. A plan that fails is never shown."""

from collections.abc import Mapping

import numpy as np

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

    paid = book.sign * ledger.valuation.trade_price @ (trades.increase - trades.decrease)
    if not abs(paid + book["cost"] @ (trades.increase + trades.decrease)) <= allowed:
        faults.append("the balance sheet does not balance")
    for rule in program.rules:
        if not headroom(ledger, rule, trades) >= 0:
            faults.append(f"{rule.name} does not hold")
    for name, measure in program.measures.items():
        if not abs(measure.after(trades) - claimed[name]) <= _rounding(ledger, measure, trades):
            faults.append(f"the solver's {name} is not that of its trades")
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
    return {"min": above, "max": -above, "equal": -abs(above)}[rule.side]


def _rounding(ledger: Ledger, measure: Measure, trades: Trades) -> float:
    reach = measure.largest_effect * (ledger.scale + trades.increase.sum())
    return float(_TOLERANCE * np.maximum(reach, abs(measure.today)))
