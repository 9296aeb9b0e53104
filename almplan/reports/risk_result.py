"""The result of `risk`."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.domain.arrays import Floats
from almplan.domain.errors import InputError, Problem, suggest
from almplan.planning.breakdown import (
    by_group,
    by_position,
    by_trade,
    equity_ladder,
    taylor_only,
    ticket,
    with_own_columns,
)
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.program import RESERVE, todays_rules
from almplan.planning.risk_views import (
    group_sums,
    option_costs,
    outlier_test,
    repricing_gap,
    shock_table,
)
from almplan.planning.standing import limit_standings, totals
from almplan.reports.layout import Report
from almplan.reports.result import Result, limits_frame, records
from almplan.reports.risk_report import risk_report
from almplan.valuation.cash_flows import expected_cash_flows

_WHERE_THEY_APPLY = (
    "average_life",
    "strike",
    "option_value",
    "option_free_price",
    "option_free_duration",
)


class Risk(Result):
    """The book's value and interest-rate risk; after the user's own trades, if there are any."""

    def __init__(
        self, ledger: Ledger, trades: Trades | None = None, hashes: Mapping[Path, str] | None = None
    ) -> None:
        super().__init__(ledger.scenario, hashes)
        self._ledger, self._own_trades = ledger, trades
        self._trades = trades or Trades.none(ledger.book)

    @cached_property
    def totals(self) -> dict[str, Any]:
        return totals(self._ledger, self._trades)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """By id: value, price, OAS, yield, carry, duration, convexity and their standard errors."""
        return by_position(self._ledger, self._trades)

    @cached_property
    def groups(self) -> pd.DataFrame:
        return by_group(self.positions)

    @cached_property
    def key_rates(self) -> pd.DataFrame:
        """Key-rate durations in years: a row for each id, a column for each tenor."""
        return pd.DataFrame(dict(self._ledger.valuation.key_rate_duration), self.positions.index)

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The change in equity by parallel shift: fully revalued, and as estimated."""
        return equity_ladder(self._ledger, self._trades)

    @cached_property
    def shocks(self) -> pd.DataFrame:
        """By shock: equity (`eve`), 12 months' net interest income (`nii`) and their changes."""
        return shock_table(self._ledger, self._trades)

    def by_group(self, measure: str) -> pd.DataFrame:
        """`eve_change`, `nii_change`, `key_rate_exposure` or `repricing_gap`, with a row for each
        group, largest first, and a column for each shock, tenor or bucket."""
        figures = self._group_figures()
        if measure not in figures:
            raise InputError(
                Problem("there is no such breakdown", suggest(measure, figures), value=measure)
            )
        return group_sums(self._ledger, self._trades, figures[measure])

    @cached_property
    def repricing_gap(self) -> pd.DataFrame:
        return repricing_gap(self._ledger, self._trades)

    @cached_property
    def options(self) -> dict[str, float]:
        """The cost of embedded options, and the margin on assets before and after it."""
        return option_costs(self._ledger, self._trades)

    @cached_property
    def outlier_test(self) -> dict[str, Any] | None:
        """Basel's test, if the scenario states `risk.tier1`."""
        return outlier_test(self._ledger, self._trades)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """By id and month: expected `interest`, `principal` and `total`, as the holder gets them."""
        return expected_cash_flows(self._ledger.scenario, self._trades.balances(self._ledger.book))

    def _group_figures(self) -> dict[str, Mapping[str, Floats]]:
        valuation = self._ledger.valuation
        return {
            "eve_change": valuation.value_change,
            "nii_change": valuation.income_change,
            "key_rate_exposure": valuation.key_rate_exposure,
            "repricing_gap": valuation.repricing,
        }

    @cached_property
    def limits(self) -> pd.DataFrame:
        rules = [rule for rule in todays_rules(self._ledger) if rule.name != RESERVE]
        return limits_frame(limit_standings(self._ledger, rules, self._trades))

    def _document(self) -> dict[str, Any]:
        positions = records(self.positions)
        for position, key_rates in zip(positions, self.key_rates.to_numpy().tolist(), strict=True):
            errors = {
                name: position.pop(f"{name}_error") for name in ("price", "duration", "convexity")
            }
            if not math.isnan(errors["price"]):
                position["std_error"] = errors
            for name in _WHERE_THEY_APPLY:
                if math.isnan(position[name]):
                    del position[name]
            if key_rates and not math.isnan(key_rates[0]):
                position["key_rates"] = dict(zip(self.key_rates.columns, key_rates, strict=True))
        reserve = limit_standings(self._ledger, todays_rules(self._ledger), self._trades).get(
            RESERVE
        )
        what_if = {}
        if self._own_trades is not None:
            before = totals(self._ledger, Trades.none(self._ledger.book))
            what_if = {"before": before, "trades": records(by_trade(self._ledger, self._trades))}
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
            "taylor_only": taylor_only(self._ledger, self._trades),
        }

    def _report(self) -> Report:
        return risk_report(self._ledger, self._own_trades)

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"Trades": ticket(self._ledger, self._trades)} if self._own_trades else {}
        return {"Positions": with_own_columns(self._ledger, self.positions), **own}
