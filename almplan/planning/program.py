"""The goal program as plain data: what may trade, what must hold, and what is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.errors import InputError, Problem
from almplan.domain.policy import Goal, Limit
from almplan.planning.measures import Ledger, Measure

RESERVE = "plan.reserve_ratio"


@dataclass(frozen=True)
class Rule:
    """measure ≥, ≤ or = bound × per. With no `per`, the bound is in the measure's own unit."""

    name: str
    side: Literal["min", "max", "equal"]
    measure: Measure
    bound: float
    per: Measure | None = None


@dataclass(frozen=True)
class Aim:
    """A goal, with its target in the measure's own unit."""

    name: str
    goal: Goal
    measure: Measure
    target: float | None

    def costs(self) -> dict[str, float]:
        """What the objective charges for each unit of `under`, `over` or the `measure` itself."""
        weight, penalize = self.goal.weight, self.goal.penalize
        if self.target is None:
            return {"measure": -weight if penalize == "under" else weight}
        return {side: weight for side in ("under", "over") if penalize in (side, "both")}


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
    reserve: Rule | None
    limits: tuple[Rule, ...]
    aims: tuple[Aim, ...]

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self.limits if self.reserve is None else (self.reserve, *self.limits)

    @property
    def measures(self) -> dict[str, Measure]:
        """Every measure that the program mentions, by name."""
        used = [self.ledger.cash_shortfall, *(aim.measure for aim in self.aims)]
        used += [part for rule in self.rules for part in (rule.measure, rule.per) if part]
        return {measure.name: measure for measure in used}

    @property
    def priorities(self) -> list[int]:
        return sorted({aim.goal.priority for aim in self.aims})


def build_program(ledger: Ledger, goals: Mapping[str, Goal]) -> Program:
    book = ledger.book
    max_decrease = np.minimum(book["max_decrease"], book["balance"])  # `all` is read as infinity
    cash_rows = np.flatnonzero(book.is_cash)
    return Program(
        ledger,
        book["min_increase"],
        book["max_increase"],
        max_decrease,
        increasable=np.flatnonzero((book["max_increase"] > 0) & ~book.is_cash),
        decreasable=np.flatnonzero((max_decrease > 0) & ~book.is_cash),
        settlement=int(cash_rows[0]) if len(cash_rows) else None,
        reserve=reserve_rule(ledger),
        limits=policy_rules(ledger),
        aims=tuple(_aim(ledger, name, goal) for name, goal in goals.items()),
    )


def reserve_rule(ledger: Ledger) -> Rule | None:
    """BS.1: cash ≥ reserve ratio × reservable liabilities at the horizon."""
    plan = ledger.scenario.settings.plan
    if plan.excess_cash and plan.reserve_ratio == 0:
        return None
    side: Literal["min", "equal"] = "min" if plan.excess_cash else "equal"
    return Rule(RESERVE, side, ledger.cash, plan.reserve_ratio, ledger.reservable)


def policy_rules(ledger: Ledger) -> tuple[Rule, ...]:
    limits = ledger.scenario.limits
    return tuple(rule for name in limits for rule in _limit_rules(ledger, name, limits[name]))


def _limit_rules(ledger: Ledger, name: str, limit: Limit) -> list[Rule]:
    """One rule for each bound. A ratio is cross-multiplied, so it stays linear."""
    measure = ledger.measure(limit)
    per = None if limit.per is None else ledger.denominator(limit.per)
    if per is not None and not _can_move(ledger, per):
        _require_positive(per, f"limits.{name}.per", ledger)
    rules = [] if limit.min is None else [Rule(name, "min", measure, limit.min, per)]
    return rules + ([] if limit.max is None else [Rule(name, "max", measure, limit.max, per)])


def _aim(ledger: Ledger, name: str, goal: Goal) -> Aim:
    target = goal.target
    if target is not None and goal.per is not None:
        target *= _require_positive(ledger.denominator(goal.per), f"goals.{name}.per", ledger)
    return Aim(name, goal, ledger.measure(goal), target)


def _can_move(ledger: Ledger, per: Measure) -> bool:
    """Whether trading can raise the denominator."""
    return bool(
        ((per.per_increase > 0) & ((ledger.book["max_increase"] > 0) | ledger.book.is_cash)).any()
    )


def _require_positive(per: Measure, key: str, ledger: Ledger) -> float:
    if per.today <= 0:
        cause = f"the denominator, {per.name}, is {per.today:,.6g}, and a ratio needs it above 0"
        fix = "Remove `per` and state the bound in money, or choose another denominator."
        raise InputError(Problem(cause, fix, ledger.scenario.source.label, key=key))
    return per.today
