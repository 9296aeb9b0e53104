"""Where a book stands, before or after trades: its totals, goals and limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from almplan.domain.book import Book
from almplan.domain.errors import notices, refusal
from almplan.measuring.linear import ROUNDING, Measure, Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.policy import MeasuredGoal, MeasuredLimit

# Trades that have been through a spreadsheet are right to about ten digits.
_AS_TYPED = 1e-9


@dataclass(frozen=True)
class GoalStanding:
    """In the measure's own unit. With no target there are no deviations, and all three are NaN."""

    value: float
    target: float
    under: float
    over: float

    def missed(self, penalize: str) -> float:
        return self.under * (penalize != "over") + self.over * (penalize != "under")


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


def headline_measures(valued: ValuedBook) -> list[Measure]:
    exposures = map(valued.measure, ("profit", "duration_exposure", "convexity_exposure"))
    books = map(valued.measure, ("value_added", "tier1", "book_assets"))
    return [valued.assets, valued.liabilities, *exposures, valued.income, *books]


def scalar_totals(valued: ValuedBook, trades: Trades) -> dict[str, float]:
    return named_totals([measure.after(trades) for measure in headline_measures(valued)])


def named_totals(headlines: Sequence[float]) -> dict[str, float]:
    """Gaps are exposures per unit of assets, which is D_A − K·D_L and C_A − K·C_L."""
    assets, liabilities, profit, duration, convexity, income, added, tier1, book_assets = headlines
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
        "value_added": added,
        "tier1": tier1,
        "book_assets": book_assets,
    }


def totals(valued: ValuedBook, trades: Trades) -> dict[str, Any]:
    def each(measure: str, arguments: Iterable[str]) -> dict[str, float]:
        return {name: valued.measure(measure, None, name).after(trades) for name in arguments}

    valuation = valued.valuation
    return scalar_totals(valued, trades) | {
        "eve_change": each("eve_change", valued.listed_shocks),
        "nii_change": each("nii_change", valued.listed_shocks),
        "key_rate_exposure": each("key_rate_exposure", valuation.key_rate_exposure),
    }


def worst_change(valued: ValuedBook, trades: Trades, measure: str) -> float:
    """The lowest `eve_change` or `nii_change` over all the scenario's shocks; NaN if it has none."""
    changes = (valued.measure(measure, None, name).after(trades) for name in valued.all_shocks)
    return min(changes, default=nan)


def goal_standing(goal: MeasuredGoal, trades: Trades) -> GoalStanding:
    values, target = [measure.after(trades) for measure in goal.measures], goal.target or 0.0
    under, over = target - min(values), max(values) - target
    is_low = goal.penalize == "under" or (goal.penalize == "both" and under > over)
    value = min(values) if is_low else max(values)
    if goal.target is None:
        return GoalStanding(value, nan, nan, nan)
    if goal.penalize != "both":
        under, over = target - value, value - target
    rounding = max(measure.reading(trades).rounding for measure in goal.measures)
    return GoalStanding(
        value, target, *(miss if miss > rounding else 0.0 for miss in (under, over))
    )


def limit_standings(limits: Sequence[MeasuredLimit], trades: Trades) -> dict[str, LimitStanding]:
    by_name: dict[str, list[MeasuredLimit]] = {}
    for limit in limits:
        by_name.setdefault(limit.name, []).append(limit)
    return {name: _limit_standing(sides, trades) for name, sides in by_name.items()}


def breaches(limits: Sequence[MeasuredLimit], trades: Trades) -> list[str]:
    return [name for name, each in limit_standings(limits, trades).items() if each.breached]


def breaches_today(limits: Sequence[MeasuredLimit], book: Book) -> list[str]:
    """A quota is for a plan to meet, and no fault of the bank as it stands."""
    return breaches([each for each in limits if not each.is_quota], Trades.none(book))


def _limit_standing(sides: list[MeasuredLimit], trades: Trades) -> LimitStanding:
    tightest = min(sides, key=lambda limit: _room(limit, trades))
    room = _room(tightest, trades)
    per = 1.0 if tightest.per is None else tightest.per.after(trades)
    return LimitStanding(
        value=tightest.measure.after(trades) / per if per > 0 else nan,
        min=next((limit.bound for limit in sides if limit.side == "min"), nan),
        max=next((limit.bound for limit in sides if limit.side == "max"), nan),
        binding=room == 0,
        breached=room < 0,
        measure=tightest.label,
        assumption=tightest.assumption,
    )


def settle(valued: ValuedBook, trades: Trades) -> Trades:
    """A user's own trades, with the cash that they take or leave."""
    (shortfall, rounding), row = (
        valued.cash_shortfall.reading(trades, _AS_TYPED),
        valued.book.settlement,
    )
    if row is None:
        if abs(shortfall) > rounding:
            cause = f"the trades leave {-shortfall:,.10g} of cash over, and no position can hold it"
            raise refusal(cause, "Add a row of the type cash.", valued.book.file)
        return trades
    settled = Trades(trades.increase.copy(), trades.decrease.copy())
    settled.increase[row], settled.decrease[row] = max(-shortfall, 0), max(shortfall, 0)
    left = settled.balances(valued.book)
    for at in (row, *np.unique(valued.book.draws[1])):
        if left[at] < -rounding:
            notices.warning(f"These trades overdraw {valued.book['id'][at]} by {-left[at]:,.10g}.")
    return settled


def same_trades(first: Trades, second: Trades) -> bool:
    """Whether each trade of two plans agrees to a millionth of itself."""
    amounts = ([each.increase, each.decrease] for each in (first, second))
    return np.allclose(next(amounts), next(amounts), 1e-6, ROUNDING * first.increase.max())


def _room(limit: MeasuredLimit, trades: Trades) -> float:
    parts = filter(None, (limit.measure, limit.per))
    return limit.room({each.name: each.reading(trades, _AS_TYPED) for each in parts})
