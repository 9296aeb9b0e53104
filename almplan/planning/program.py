"""The goal program as plain data: what may trade, what must hold, and what is wanted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.errors import InputError, Problem
from almplan.domain.policy import Goal, Limit, Policy
from almplan.planning.linear import Measure
from almplan.planning.measures import Ledger

RESERVE = "plan.reserve_ratio"
EXCESS_CASH = "plan.excess_cash"

Side = Literal["min", "max"]


@dataclass(frozen=True)
class Rule:
    """measure ≥ or ≤ bound × per. With no `per`, the bound is in the measure's own unit.

    A limit is one rule for each of its bounds, shocks and assumptions, and they share its name.
    """

    name: str
    side: Side
    measure: Measure
    bound: float
    per: Measure | None = None
    assumption: str = ""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.name, self.side, self.label

    @property
    def label(self) -> str:
        """The measure, or its denominator too if only that depends on the assumptions."""
        assumed = (
            self.per is not None
            and self.per.name.endswith("]")
            and not self.measure.name.endswith("]")
        )
        return (
            f"{self.measure.name} per {self.per.name}"
            if self.per and assumed
            else self.measure.name
        )

    @property
    def looser(self) -> int:
        """The direction in which the bound loosens."""
        return 1 if self.side == "max" else -1


@dataclass(frozen=True)
class Aim:
    """A goal, with its target in the measure's own unit. Of several measures, the worst counts."""

    name: str
    goal: Goal
    measures: tuple[Measure, ...]
    target: float | None

    @property
    def sides(self) -> tuple[str, ...]:
        """The deviations that the objective charges for."""
        return ("under", "over") if self.goal.penalize == "both" else (self.goal.penalize,)


@dataclass(frozen=True, eq=False)
class Program:
    """Bounds have one entry a position. `settlement` is the cash row, if there is one."""

    ledger: Ledger
    min_increase: Floats
    max_increase: Floats
    max_decrease: Floats
    increasable: Ints
    decreasable: Ints
    settlement: int | None
    reserve: tuple[Rule, ...]
    limits: tuple[Rule, ...]
    aims: tuple[Aim, ...]
    also_measured: tuple[Measure, ...] = ()

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self.reserve + self.limits

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Every measure that the program mentions, by name."""
        used = [self.ledger.cash_shortfall, *(each for aim in self.aims for each in aim.measures)]
        used += [part for rule in self.rules for part in (rule.measure, rule.per) if part]
        return {measure.name: measure for measure in (*used, *self.also_measured)}

    @cached_property
    def priorities(self) -> list[int]:
        return sorted({aim.goal.priority for aim in self.aims})

    @cached_property
    def traded_rows(self) -> Ints:
        """The position of each increase, and then of each decrease."""
        return np.concatenate([self.increasable, self.decreasable])


def build_program(ledger: Ledger, policy: Policy) -> Program:
    book, tradable = ledger.book, ~ledger.book.is_cash
    max_decrease = np.minimum(policy.max_decrease, book["balance"])  # `all` is read as infinity
    return Program(
        ledger,
        policy.min_increase,
        policy.max_increase,
        max_decrease,
        increasable=np.flatnonzero((policy.max_increase > 0) & tradable),
        decreasable=np.flatnonzero((max_decrease > 0) & tradable),
        settlement=book.settlement,
        reserve=_reserve_rules(ledger, policy),
        limits=tuple(
            rule
            for name, limit in policy.limits.items()
            for rule in _limit_rules(ledger, policy, name, limit)
        ),
        aims=tuple(_aim(ledger, name, goal) for name, goal in policy.goals.items()),
    )


def todays_rules(ledger: Ledger) -> tuple[Rule, ...]:
    """The scenario's reserve and limits, for measuring a book that no model has planned."""
    return build_program(ledger, ledger.scenario.policy()).rules


def _reserve_rules(ledger: Ledger, policy: Policy) -> tuple[Rule, ...]:
    """BS.1: cash ≥ reserve ratio × reservable liabilities at the horizon; or equal to it."""
    if policy.excess_cash and policy.reserve_ratio == 0:
        return ()
    sides: tuple[Side, ...] = ("min",) if policy.excess_cash else ("min", "max")
    return tuple(
        Rule(RESERVE, side, ledger.cash, policy.reserve_ratio, ledger.reservable) for side in sides
    )


def _limit_rules(ledger: Ledger, policy: Policy, name: str, limit: Limit) -> list[Rule]:
    """Under the scenario's own assumptions, and its others. Each is only more rows."""
    rules = _rules_under(ledger, policy, name, limit)
    for other, assumption in ledger.scenario.assumptions.items():
        if limit.holds_under(assumption.table):
            held = {rule.key for rule in rules}
            more = _rules_under(ledger.alternatives[other], policy, name, limit)
            rules += [rule for rule in more if rule.key not in held]
    return rules


def _rules_under(ledger: Ledger, policy: Policy, name: str, limit: Limit) -> list[Rule]:
    """A ratio is cross-multiplied, so it stays linear."""
    per = None if limit.per is None else ledger.denominator(limit.per)
    if per is not None and per.today <= 0:
        can_grow = (per.per_increase > 0) & ((policy.max_increase > 0) | ledger.book.is_cash)
        if not can_grow.any():
            _require_positive(per, f"limits.{name}.per", ledger)
    measures = ledger.measures(limit)
    if per is not None and any(each.name == per.name for each in measures):
        per = replace(per, name=f"per {per.name}")  # or at a bound of 1 the row would vanish
    bounds: tuple[tuple[Side, float | None], ...] = (("min", limit.min), ("max", limit.max))
    return [
        Rule(name, side, measure, bound, per, ledger.assumption)
        for side, bound in bounds
        if bound is not None
        for measure in measures
    ]


def _aim(ledger: Ledger, name: str, goal: Goal) -> Aim:
    target = goal.target
    if target is not None and goal.per is not None:
        target *= _require_positive(ledger.denominator(goal.per), f"goals.{name}.per", ledger)
    return Aim(name, goal, ledger.measures(goal), target)


def _require_positive(per: Measure, key: str, ledger: Ledger) -> float:
    if per.today <= 0:
        cause = f"the denominator, {per.name}, is {per.today:,.6g}, and a ratio needs it above 0"
        fix = "Remove `per` and state the bound in money, or choose another denominator."
        raise InputError(Problem(cause, fix, ledger.scenario.source.label, key=key))
    return per.today
