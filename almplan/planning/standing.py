"""Where a book stands, before or after trades: its totals, goals and limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

from almplan.domain.policy import Measured
from almplan.planning.audit import headroom
from almplan.planning.measures import Ledger, Trades
from almplan.planning.program import Aim, Rule


@dataclass(frozen=True)
class GoalStanding:
    """In the measure's own unit. With no target there are no deviations, and all three are NaN."""

    value: float
    target: float
    under: float
    over: float


@dataclass(frozen=True)
class LimitStanding:
    """In the units that the user wrote: a ratio, if the limit has `per`."""

    value: float
    min: float
    max: float
    binding: bool
    breached: bool


def scalar_totals(ledger: Ledger, trades: Trades) -> dict[str, float]:
    """Gaps are exposures per unit of assets, which is D_A − K·D_L and C_A − K·C_L."""
    assets, liabilities = ledger.assets.after(trades), ledger.liabilities.after(trades)
    profit, duration, convexity = (
        ledger.total(name).after(trades)
        for name in ("profit", "duration_exposure", "convexity_exposure")
    )
    return {
        "assets": assets,
        "liabilities": liabilities,
        "equity": assets - liabilities,
        "profit": profit,
        "duration_exposure": duration,
        "convexity_exposure": convexity,
        "duration_gap": duration / assets if assets > 0 else nan,
        "convexity_gap": 2 * convexity / assets if assets > 0 else nan,
    }


def totals(ledger: Ledger, trades: Trades) -> dict[str, Any]:
    def after(measure: str, **which: Any) -> float:
        return ledger.measure(Measured(measure=measure, **which)).after(trades)

    valuation = ledger.valuation
    return scalar_totals(ledger, trades) | {
        "eve_change": {name: after("eve_change", shock=name) for name in valuation.value_change},
        "nii": ledger.held(ledger.book.sign * valuation.income).after(trades),
        "nii_change": {name: after("nii_change", shock=name) for name in valuation.income_change},
        "key_rate_exposure": {
            tenor: after("key_rate_exposure", tenor=tenor) for tenor in valuation.key_rate_exposure
        },
    }


def goal_standing(aim: Aim, trades: Trades) -> GoalStanding:
    value = aim.measure.after(trades)
    if aim.target is None:
        return GoalStanding(value, nan, nan, nan)
    return GoalStanding(value, aim.target, max(aim.target - value, 0), max(value - aim.target, 0))


def limit_standings(
    ledger: Ledger, rules: Sequence[Rule], trades: Trades
) -> dict[str, LimitStanding]:
    by_name: dict[str, list[Rule]] = {}
    for rule in rules:
        by_name.setdefault(rule.name, []).append(rule)
    return {name: _limit_standing(ledger, sides, trades) for name, sides in by_name.items()}


def _limit_standing(ledger: Ledger, sides: list[Rule], trades: Trades) -> LimitStanding:
    tightest = min(sides, key=lambda rule: headroom(ledger, rule, trades))
    room = headroom(ledger, tightest, trades)
    per = 1.0 if tightest.per is None else tightest.per.after(trades)
    return LimitStanding(
        value=tightest.measure.after(trades) / per if per > 0 else nan,
        min=next((rule.bound for rule in sides if rule.side != "max"), nan),
        max=next((rule.bound for rule in sides if rule.side != "min"), nan),
        binding=room == 0,
        breached=room < 0,
    )
