"""From a valued book and a model to a plan."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from almplan.domain.policy import Goal, Model
from almplan.planning.formulation import typical_size
from almplan.planning.measures import Ledger, Trades
from almplan.planning.optimiser import Optimiser
from almplan.planning.program import Aim, Program, Rule, build_program
from almplan.planning.solver import TOLERANCE, Status


@dataclass(frozen=True, eq=False)
class Outcome:
    """`trades` is None unless the status is optimal or feasible. Shadow prices are by rule name."""

    model: Model
    program: Program
    status: Status
    trades: Trades | None = None
    shadow_prices: Mapping[str, float] = field(default_factory=dict)


def find_plan(ledger: Ledger, model: Model) -> Outcome:
    program = build_program(ledger, model.goals)
    optimiser = Optimiser(program)
    status, trades = optimiser.solve()
    if trades is None:
        return Outcome(model, program, status)
    prices: dict[str, float] = defaultdict(float)
    for rule, price in zip(program.rules, optimiser.shadow_prices(), strict=True):
        prices[rule.name] += price
    return Outcome(model, program, status, trades, dict(prices))


def same_trades(ledger: Ledger, first: Trades, second: Trades) -> bool:
    """Whether two plans agree to a millionth of the bank."""
    apart = np.abs([first.increase - second.increase, first.decrease - second.decrease])
    return bool(apart.max() <= 1e-6 * ledger.scale)


def convexity_range(program: Program, trades: Trades) -> tuple[float, float]:
    """The lowest and highest convexity exposure of any plan with these trades' profit and
    duration exposure. An end that does not exist is infinite."""
    ledger, same = program.ledger, []
    for name in ("profit", "duration_exposure"):
        measure = ledger.total(name)
        value, rounding = measure.after(trades), TOLERANCE / 1000 * typical_size(program, measure)
        same.append(Rule(f"same {name}", "min", measure, value - rounding))
        same.append(Rule(f"same {name}", "max", measure, value + rounding))
    convexity = ledger.total("convexity_exposure")
    ends = []
    for penalize, no_end in (("over", -np.inf), ("under", np.inf)):
        goal = Goal.model_validate({"measure": convexity.name, "penalize": penalize})
        aims = (Aim("convexity", goal, convexity, None),)
        status, end = Optimiser(
            replace(program, limits=(*program.limits, *same), aims=aims)
        ).solve()
        ends.append(convexity.after(end) if end else no_end if status == "unbounded" else np.nan)
    return ends[0], ends[1]
