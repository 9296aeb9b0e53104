"""Where a book stands, before or after trades: its totals, goals and limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

from almplan.planning.audit import headroom
from almplan.planning.linear import Measure, Trades
from almplan.planning.measures import Ledger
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
    measure: str  # of several shocks or assumptions, the one with the least room
    assumption: str  # that measure's; empty for the scenario's own


def headline_measures(ledger: Ledger) -> list[Measure]:
    exposures = map(ledger.measure, ("profit", "duration_exposure", "convexity_exposure"))
    return [ledger.assets, ledger.liabilities, *exposures, ledger.income]


def scalar_totals(ledger: Ledger, trades: Trades) -> dict[str, float]:
    return named_totals([measure.after(trades) for measure in headline_measures(ledger)])


def named_totals(headlines: Sequence[float]) -> dict[str, float]:
    """Gaps are exposures per unit of assets, which is D_A − K·D_L and C_A − K·C_L."""
    assets, liabilities, profit, duration, convexity, income = headlines
    return {
        "assets": assets,
        "liabilities": liabilities,
        "equity": assets - liabilities,
        "profit": profit,
        "duration_exposure": duration,
        "convexity_exposure": convexity,
        "duration_gap": duration / assets if assets > 0 else nan,
        "convexity_gap": 2 * convexity / assets if assets > 0 else nan,
        "nii": income,
    }


def totals(ledger: Ledger, trades: Trades) -> dict[str, Any]:
    def each(measure: str, arguments: Iterable[str]) -> dict[str, float]:
        return {name: ledger.measure(measure, None, name).after(trades) for name in arguments}

    valuation = ledger.valuation
    return scalar_totals(ledger, trades) | {
        "eve_change": each("eve_change", valuation.value_change),
        "nii_change": each("nii_change", valuation.income_change),
        "key_rate_exposure": each("key_rate_exposure", valuation.key_rate_exposure),
    }


def worst_change(ledger: Ledger, trades: Trades, measure: str) -> float:
    """The lowest `eve_change` or `nii_change` over the scenario's shocks; NaN if it has none."""
    shocks = ledger.scenario.settings.reported_shocks
    return min((ledger.measure(measure, None, name).after(trades) for name in shocks), default=nan)


def goal_standing(aim: Aim, trades: Trades) -> GoalStanding:
    values, target = [measure.after(trades) for measure in aim.measures], aim.target or 0.0
    under, over = target - min(values), max(values) - target
    is_low = aim.goal.penalize == "under" or (aim.goal.penalize == "both" and under > over)
    value = min(values) if is_low else max(values)
    if aim.target is None:
        return GoalStanding(value, nan, nan, nan)
    if aim.goal.penalize != "both":
        under, over = target - value, value - target
    return GoalStanding(value, target, max(under, 0), max(over, 0))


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
        min=next((rule.bound for rule in sides if rule.side == "min"), nan),
        max=next((rule.bound for rule in sides if rule.side == "max"), nan),
        binding=room == 0,
        breached=room < 0,
        measure=tightest.label,
        assumption=tightest.assumption,
    )
