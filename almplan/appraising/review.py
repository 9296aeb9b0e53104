"""Plans tried on other assumptions and other random numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from almplan.appraising.doubts import Doubts
from almplan.domain.errors import notices
from almplan.domain.scenario import Scenario
from almplan.domain.schema.policy import Policy
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.policy import measured_limits
from almplan.measuring.standing import breaches, worst_change
from almplan.planning.compiled import CompiledProgram
from almplan.planning.formulation import Hook
from almplan.planning.planner import program_for

SAMPLED = (
    "In a book this large, other assumptions and another seed are tried on a sample of similar rows, "
    "which gives their effect on the worst loss to within a tenth. Set simulation.exact to try every row."
)


@dataclass(frozen=True, eq=False)
class Review:
    """`limits` has a row for each other assumption: the worst loss of equity, and the limits that the
    same trades would breach. `moved` is the share of the plan's turnover that another seed changes,
    and `reversed` the ids that it would leave untraded or trade the other way; NaN if it finds no plan."""

    limits: pd.DataFrame
    moved: float
    reversed: list[str]
    is_sampled: bool


def reviews(
    scenario: Scenario,
    valued: ValuedBook,
    plans: Mapping[str, tuple[Policy, Trades]],
    hook: Hook | None,
) -> dict[str, Review]:
    measures = {
        each.measure
        for policy, _ in plans.values()
        for each in (*policy.limits.values(), *policy.goals.values())
    }
    # A hook may read any measure.
    doubts = Doubts(scenario, valued, hook is not None or "key_rate_exposure" in measures)
    if doubts.is_sampled:
        notices.warning(SAMPLED)
    standings = {
        label: {
            name: _standing(other, replace(policy, views={}), trades)
            for name, (policy, trades) in plans.items()
        }
        for label, other in doubts.other_behaviours()
    }
    redrawn, found = doubts.other_draws(), {}
    for name, (policy, trades) in plans.items():
        rows, labels = [each[name] for each in standings.values()], list(standings)
        limits = pd.DataFrame(rows, pd.Index(labels, name="assumption"), ["worst_loss", "breached"])
        again = (
            trades
            if redrawn is None
            else CompiledProgram(program_for(redrawn, policy, hook), hook).solve().trades
        )
        moved, reversed_ = (np.nan, []) if again is None else _moved(valued, trades, again)
        found[name] = Review(limits, moved, reversed_, doubts.is_sampled)
    return found


def _standing(valued: ValuedBook, policy: Policy, trades: Trades) -> tuple[float, list[str]]:
    breached = breaches(measured_limits(valued, policy), trades)
    return -worst_change(valued, trades, "eve_change"), breached


def _moved(valued: ValuedBook, trades: Trades, again: Trades) -> tuple[float, list[str]]:
    first, second = (
        (each.increase - each.decrease) * ~valued.book.is_cash for each in (trades, again)
    )
    size = max(np.abs(first).sum(), np.abs(second).sum())
    return float(np.abs(first - second).sum() / (size or 1)), list(
        valued.book["id"][(first != 0) & (first * second <= 0)]
    )
