"""From a valued book and a model to a plan, with its reasons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from almplan.domain.errors import InputError, Problem, notices
from almplan.domain.policy import Goal, Model, Policy
from almplan.planning.diagnosis import Conflict, find_conflicts, find_uncapped
from almplan.planning.formulation import Hook, typical_size
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.optimiser import Optimiser
from almplan.planning.program import Aim, Program, Rule, build_program
from almplan.planning.reasons import Candidate, candidates, shadow_prices
from almplan.planning.solver import TOLERANCE, Status

# What a hook can always find in `model.measure`, beside those of the limits and goals.
_FOR_HOOKS = ("profit", "duration_exposure", "convexity_exposure", "turnover")


@dataclass(frozen=True, eq=False)
class Outcome:
    """`trades` is None unless the status is optimal or feasible."""

    model: Model
    program: Program
    status: Status
    trades: Trades | None = None
    mip_gap: float = np.nan
    shadow_prices: Mapping[str, float] = field(default_factory=dict)
    candidates: Sequence[Candidate] = ()
    conflicts: Sequence[Conflict] = ()
    uncapped: Sequence[str] = ()


def program_for(ledger: Ledger, policy: Policy, hook: Hook | None) -> Program:
    program = build_program(ledger, policy)
    if hook is None:
        return program
    offered = (ledger.assets, ledger.liabilities, *map(ledger.measure, _FOR_HOOKS))
    return replace(program, also_measured=offered)


def find_plan(ledger: Ledger, model: Model, hook: Hook | None = None) -> Outcome:
    program = program_for(ledger, ledger.scenario.policy(model), hook)
    optimiser = Optimiser(program, hook)
    solution = optimiser.solve()
    outcome = Outcome(model, program, solution.status, solution.trades, solution.mip_gap)
    if solution.status == "unbounded":
        return replace(outcome, uncapped=find_uncapped(program, hook))
    if solution.trades is None:
        return replace(outcome, conflicts=find_conflicts(program, hook))
    prices = shadow_prices(optimiser)
    return replace(outcome, shadow_prices=prices, candidates=candidates(optimiser, solution.trades))


def settle(ledger: Ledger, trades: Trades) -> Trades:
    """A user's own trades, with the cash that they take or leave."""
    shortfall, row = ledger.cash_shortfall.after(trades), ledger.book.settlement
    if row is None:
        if abs(shortfall) > 1e-8 * ledger.scale:
            cause = f"the trades leave {-shortfall:,.10g} of cash over, and no position can hold it"
            raise InputError(Problem(cause, "Add a row of the type cash.", ledger.book.file))
        return trades
    settled = Trades(trades.increase.copy(), trades.decrease.copy())
    settled.increase[row], settled.decrease[row] = max(-shortfall, 0), max(shortfall, 0)
    if (left := settled.balances(ledger.book)[row]) < -1e-8 * ledger.scale:
        notices.warning(f"These trades overdraw {ledger.book['id'][row]} by {-left:,.10g}.")
    return settled


def same_trades(ledger: Ledger, first: Trades, second: Trades) -> bool:
    """Whether two plans agree to a millionth of the bank."""
    apart = np.abs([first.increase - second.increase, first.decrease - second.decrease])
    return bool(apart.max() <= 1e-6 * ledger.scale)


def convexity_range(program: Program, trades: Trades, hook: Hook | None) -> tuple[float, float]:
    """The lowest and highest convexity exposure of any plan with these trades' profit and
    duration exposure. An end that does not exist is infinite. Lots are not kept whole."""
    ledger, same = program.ledger, []
    for name in ("profit", "duration_exposure"):
        measure = ledger.measure(name)
        value, rounding = measure.after(trades), TOLERANCE / 1000 * typical_size(program, measure)
        same.append(Rule(f"same {name}", "min", measure, value - rounding))
        same.append(Rule(f"same {name}", "max", measure, value + rounding))
    convexity = ledger.measure("convexity_exposure")
    fixed = replace(
        program, limits=(*program.limits, *same), also_measured=tuple(program.measures.values())
    )
    ends = []
    for penalize, no_end in (("over", -np.inf), ("under", np.inf)):
        goal = Goal.model_validate({"measure": convexity.name, "penalize": penalize})
        end = Optimiser(
            replace(fixed, aims=(Aim("convexity", goal, (convexity,), None),)), hook
        ).solve(relax_lots=True)
        ends.append(
            convexity.after(end.trades)
            if end.trades
            else no_end
            if end.status == "unbounded"
            else np.nan
        )
    return ends[0], ends[1]
