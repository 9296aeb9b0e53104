"""The result of `risk`."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.domain.arrays import Floats
from almplan.domain.errors import refusal, suggest
from almplan.domain.scenario import Scenario
from almplan.measuring.breakdown import by_group, by_trade, taylor_only, ticket, with_own_columns
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.policy import RESERVE, MeasuredLimit, measured_limits
from almplan.measuring.risk_views import (
    group_sums,
    income_changes,
    option_costs,
    repricing_gap,
    shock_table,
)
from almplan.measuring.standing import limit_standings, totals
from almplan.reports.formats.json_text import Records
from almplan.reports.formats.layout import Report
from almplan.reports.pages.risk import risk_report
from almplan.reports.results.result import BookResult, limits_frame, records
from almplan.valuation.engine.by_month import expected_cash_flows

_WHERE_THEY_APPLY = (
    "average_life",
    "strike",
    "option_value",
    "option_free_price",
    "option_free_duration",
    "yield_to_worst",
)


class Risk(BookResult):
    """The book's value and interest-rate risk; after the user's own trades, if there are any."""

    def __init__(
        self,
        scenario: Scenario,
        valued: ValuedBook,
        trades: Trades | None = None,
        hashes: Mapping[Path, str] | None = None,
    ) -> None:
        super().__init__(scenario, hashes)
        self._valued, self._own_trades = valued, trades

    @property
    def _trades(self) -> Trades:
        return self._own_trades or Trades.none(self._valued.book)

    @cached_property
    def _limits(self) -> tuple[MeasuredLimit, ...]:
        return measured_limits(self._valued, self._scenario.policy())

    @cached_property
    def totals(self) -> dict[str, Any]:
        return totals(self._valued, self._trades)

    @cached_property
    def groups(self) -> pd.DataFrame:
        return by_group(self.positions)

    @cached_property
    def key_rates(self) -> pd.DataFrame:
        """Key-rate durations in years: a row for each id, a column for each tenor."""
        return pd.DataFrame(dict(self._valued.valuation.key_rate_duration), self.positions.index)

    @cached_property
    def shocks(self) -> pd.DataFrame:
        """By shock: equity (`eve`), 12 months' net interest income (`nii`) and their changes."""
        return shock_table(self._valued, self._trades)

    def by_group(self, measure: str) -> pd.DataFrame:
        """`eve_change`, `nii_change`, `key_rate_exposure` or `repricing_gap`, with a row for each
        group, largest first, and a column for each shock, tenor or bucket."""
        figures = self._group_figures()
        if measure not in figures:
            raise refusal("there is no such breakdown", suggest(measure, figures), value=measure)
        return group_sums(self._valued, self._trades, figures[measure])

    @cached_property
    def repricing_gap(self) -> pd.DataFrame:
        return repricing_gap(self._valued, self._trades)

    @cached_property
    def options(self) -> dict[str, float]:
        """The cost of embedded options, and the margin on assets before and after it."""
        return option_costs(self._valued, self._trades)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """By id and month: expected `interest`, `principal` and `total`, as the holder gets them."""
        return expected_cash_flows(self._scenario.view, self._trades.balances(self._valued.book))

    def _group_figures(self) -> dict[str, Mapping[str, Floats]]:
        valuation = self._valued.valuation
        return {
            "eve_change": {
                name: valuation.value_change[name] for name in self._valued.listed_shocks
            },
            "nii_change": income_changes(self._valued, self._trades),
            "key_rate_exposure": valuation.key_rate_exposure,
            "repricing_gap": valuation.repricing,
        }

    @cached_property
    def limits(self) -> pd.DataFrame:
        limits = [limit for limit in self._limits if not limit.is_reserve]
        return limits_frame(limit_standings(limits, self._trades))

    def _document(self) -> dict[str, Any]:
        errors = {f"{name}_error": name for name in ("price", "duration", "convexity")}
        nested = {
            "std_error": self.positions[list(errors)].rename(columns=errors),
            "key_rates": self.key_rates,
        }
        own = self.positions.drop(columns=list(errors)).reset_index()
        positions = Records(own, _WHERE_THEY_APPLY, nested)
        reserve = limit_standings(self._limits, self._trades).get(RESERVE)
        what_if = {}
        if self._own_trades is not None:
            before = totals(self._valued, Trades.none(self._valued.book))
            what_if = {"before": before, "trades": records(by_trade(self._valued, self._trades))}
        return {
            "totals": self.totals,
            **what_if,
            "positions": positions,
            "groups": records(self.groups),
            "by_group": {
                name: self.by_group(name).to_dict("index") for name in self._group_figures()
            },
            "repricing_gap": records(self.repricing_gap),
            "options": self.options,
            "outlier_test": self.outlier_test,
            "limits": self.limits.to_dict("index"),
            "reserve": reserve and asdict(reserve),
            "taylor_only": taylor_only(self._valued, self._trades),
        }

    def _report(self) -> Report:
        return self._pages

    @cached_property
    def _pages(self) -> Report:
        return risk_report(self._scenario, self._valued, self._limits, self._own_trades)

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"Trades": ticket(self._valued, self._trades)} if self._own_trades else {}
        return {"Positions": with_own_columns(self._valued, self.positions), **own}
