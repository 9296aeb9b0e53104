"""Limits and goals, each with the measures of one valued book."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from almplan.domain.errors import refusal
from almplan.domain.schema.policy import Limit, Policy
from almplan.domain.schema.settings import PlanSettings
from almplan.measuring.linear import ROUNDING, Measure, Reading, Trades
from almplan.measuring.measures import ValuedBook, times_of

RESERVE = "plan.reserve_ratio"  # the reserve's name among the limits

Side = Literal["min", "max"]


@dataclass(frozen=True)
class MeasuredLimit:
    """measure ≥ or ≤ bound × per. With no `per`, the bound is in the measure's own unit.

    A limit gives one of these for each of its bounds, shocks and assumptions, under its one name.
    """

    name: str
    side: Side
    measure: Measure
    bound: float
    per: Measure | None = None
    assumption: str = ""
    is_reserve: bool = False
    is_quota: bool = False  # a least amount to trade, as pins a sale

    @property
    def key(self) -> tuple[str, str, str]:
        return self.name, self.side, self.label

    @property
    def label(self) -> str:
        """The measure, or its denominator too if only that depends on the assumptions."""
        if self.per and self.per.assumption and not self.measure.assumption:
            return f"{self.measure.name} per {self.per.name}"
        return self.measure.name

    @property
    def looser(self) -> int:
        """The direction in which the bound loosens."""
        return 1 if self.side == "max" else -1

    def room(self, readings: Mapping[str, Reading]) -> float:
        """How far inside its bound it is, in the measure's unit. Exactly 0 if it binds."""
        value, rounding = readings[self.measure.name]
        per, per_rounding = (1.0, 0.0) if self.per is None else readings[self.per.name]
        above = value - self.bound * per
        return (
            0.0 if abs(above) <= rounding + abs(self.bound) * per_rounding else -self.looser * above
        )


@dataclass(frozen=True)
class MeasuredGoal:
    """A goal, with its target in the measure's own unit. Of several measures, the worst counts."""

    name: str
    measures: tuple[Measure, ...]
    penalize: Literal["under", "over", "both"]
    target: float | None = None
    weight: float = 1.0
    priority: int = 1
    is_scaled: bool = False  # its target was written as a ratio

    @property
    def sides(self) -> tuple[str, ...]:
        """The deviations that the objective charges for."""
        return ("under", "over") if self.penalize == "both" else (self.penalize,)

    def cost_added(self, trades: Trades) -> Reading:
        """What the trades add to weight × deviation, with no large number to round it away."""
        terms = np.array([measure.terms(trades).ravel() for measure in self.measures])
        above = np.array([measure.today for measure in self.measures]) - (self.target or 0.0)
        least, added = -np.inf if self.target is None else 0.0, 0.0
        for way in (1 if side == "over" else -1 for side in self.sides):
            today = max((way * above).max(), least)
            added += max((way * above - today + way * terms.sum(axis=1)).max(), least - today)
        return Reading(
            self.weight * added, self.weight * ROUNDING * np.abs(terms).sum(axis=1).max()
        )


def measured_limits(valued: ValuedBook, policy: Policy) -> tuple[MeasuredLimit, ...]:
    """The reserve, and then each limit in the scenario's own view and its others."""
    found = {each.key: each for each in _reserve(valued, policy.plan)}
    for name, limit in policy.limits.items():
        others = [view for view, table in policy.views.items() if limit.holds_under(table)]
        for view in (valued, *(valued.alternatives[other] for other in others)):
            for each in _in_view(view, policy, name, limit):
                found.setdefault(each.key, each)
    return tuple(found.values())


def measured_goals(valued: ValuedBook, policy: Policy) -> Iterator[MeasuredGoal]:
    for name, goal in policy.goals.items():
        target, measures = goal.target, valued.measures(goal)
        if target is not None and goal.per is not None:
            target *= _require_positive(valued.denominator(goal.per), f"goals.{name}", policy.file)
        yield MeasuredGoal(
            name, measures, goal.penalize, target, goal.weight, goal.priority, bool(goal.per)
        )


def _reserve(valued: ValuedBook, plan: PlanSettings) -> list[MeasuredLimit]:
    """BS.1: cash ≥ reserve ratio × reservable liabilities at the horizon; or equal to it."""
    if plan.excess_cash and plan.reserve_ratio == 0:
        return []
    least = MeasuredLimit(
        RESERVE, "min", valued.cash, plan.reserve_ratio, valued.reservable, "", True
    )
    return [least] if plan.excess_cash else [least, replace(least, side="max")]


def _in_view(valued: ValuedBook, policy: Policy, name: str, limit: Limit) -> list[MeasuredLimit]:
    """A ratio is cross-multiplied, so it stays linear."""
    measures, found = valued.measures(limit), []
    for measure, when in zip_longest(measures, times_of(limit)):
        per = None if limit.per is None else valued.denominator(limit.per, when)
        if per is not None and per.today <= 0:
            can_grow = (per.per_increase > 0) & ((policy.max_increase > 0) | valued.book.is_cash)
            if not can_grow.any():
                _require_positive(per, f"limits.{name}", policy.file)
        if per is not None and measure.name == per.name:
            per = replace(per, name=f"per {per.name}")  # or at a bound of 1 the row would vanish
        found.append((measure, per))
    bounds: tuple[tuple[Side, float | None], ...] = (("min", limit.min), ("max", limit.max))
    return [
        MeasuredLimit(
            name,
            side,
            measure,
            bound,
            per,
            valued.assumption,
            is_quota=(limit.measure, side) == ("turnover", "min"),
        )
        for side, bound in bounds
        if bound is not None
        for measure, per in found
    ]


def _require_positive(per: Measure, table: str, file: str) -> float:
    if per.today <= 0:
        cause = f"the denominator, {per.name}, is {per.today:,.6g}, and a ratio needs it above 0"
        fix = "Remove `per` and state the bound in money, or choose another denominator."
        raise refusal(cause, fix, file, key=f"{table}.per")
    return per.today
