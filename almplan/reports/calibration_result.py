"""The result of `calibrate`."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.scenario import Scenario
from almplan.domain.tenors import tenor_text
from almplan.rates.fit import Fit
from almplan.reports.layout import Block, Cell, Chart, Figure, Grid, Report, Units
from almplan.reports.result import Result

_HISTORICAL = (
    "This is a historical fit, not a market-implied one. It says how the rate has moved, not what options "
    "cost today, so values from it need not match market prices. The curve, not the history, sets the drift."
)
_TESTS = {
    "adf": ("ADF", "the rate reverts to a mean"),
    "arch_lm_before": ("ARCH-LM, before GARCH", "variance clusters"),
    "arch_lm_after": ("ARCH-LM, after GARCH", "some clustering is left"),
}


class Calibration(Result):
    """`rates` is the fitted `[rates]` table, and `table` sets the data beside the model."""

    def __init__(self, scenario: Scenario, fit: Fit, hashes: Mapping[Path, str]) -> None:
        super().__init__(scenario, hashes)
        self._fit, self._is_historical = fit, "change" in fit.table
        self.rates: dict[str, Any] = {"model": fit.model, **fit.parameters}
        self.converged, self.table = fit.converged, fit.table
        self.warnings = ["The fit did not converge, so do not rely on it."] * (
            not fit.converged
        ) + fit.warnings

    @cached_property
    def errors(self) -> pd.DataFrame:
        """For swaptions, model less market in basis points of normal volatility, by kind of quote."""
        if self._is_historical:
            return pd.DataFrame(columns=["quotes", "rms_bp", "mean_bp", "largest_bp"])
        table = self.table
        kinds = np.where(table["offset"] == 0, "at the money, ", "off the money, ") + np.where(
            table["fit"], "fitted", "not fitted"
        )
        by_kind = (1e4 * (table["model"] - table["volatility"])).groupby(kinds)
        summary: Any = by_kind.agg(
            quotes="size",
            rms_bp=lambda e: np.sqrt((e**2).mean()),
            mean_bp="mean",
            largest_bp=lambda e: e.abs().max(),
        )
        return summary

    @property
    def toml(self) -> str:
        """Ready to paste into a scenario."""
        return "\n".join(
            [
                "[rates]",
                *(f"{key} = {value!r}".replace("'", '"') for key, value in self.rates.items()),
            ]
        )

    def _document(self) -> dict[str, Any]:
        return {
            "rates": self.rates,
            "basis": "historical" if self._is_historical else "market-implied",
            "converged": self.converged,
            "warnings": self.warnings,
            "errors": self.errors.to_dict("index"),
            "statistics": self._fit.statistics,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Points": self.table.reset_index(drop=not self._is_historical)}

    def _report(self) -> Report:
        kind = (
            _HISTORICAL
            if self._is_historical
            else "This fit is market-implied: it comes from today's swaption prices."
        )
        parts = [
            Block(
                "Summary",
                [kind, *(self.warnings or ["The fit converged, with no parameter on a bound."])],
            ),
            Block("Paste into the scenario", self.toml.splitlines()),
            *(self._history() if self._is_historical else self._swaptions()),
        ]
        subtitle = "Errors and charts are in normal volatility, in basis points a year."
        return Report(
            f"{self._scenario.name}: {self._fit.model} calibration", subtitle, Units(), parts
        )

    def _swaptions(self) -> list[Block]:
        rows: list[list[Cell]] = [
            [
                str(kind),
                Figure(row.iloc[0], "whole"),
                *(Figure(error, "years") for error in row.iloc[1:]),
            ]
            for kind, row in self.errors.iterrows()
        ]
        far = self._fit.statistics["quotes_too_far_out"]
        note = (
            f"{far:,} quotes are too far from the money to imply a volatility, and are left out."
            * bool(far)
        )
        table = self.table.sort_values(["expiry", "offset"])
        level = (
            table[table["offset"] == 0]
            if (table["offset"] == 0).any()
            else table[table["offset"] == table["offset"].iloc[0]]
        )
        tenor = min(level["tenor"], key=lambda years: abs(years - 10))
        chart = _quotes_chart(
            "fit",
            f"At the money, into {tenor_text(tenor)}",
            level[level["tenor"] == tenor],
            "expiry",
            "Expiry, years",
            1,
        )
        parts = [
            Block(
                "Fit errors",
                grid=Grid(["Quotes", "Count", "RMS, bp", "Mean, bp", "Largest, bp"], rows),
                note=note,
                chart=chart,
            )
        ]
        smiles = table[table["offset"] != 0]
        if len(smiles):
            expiry, tenor = min(
                zip(smiles["expiry"], smiles["tenor"], strict=True),
                key=lambda pair: abs(pair[0] - 5) + abs(pair[1] - 10),
            )
            smile = table[(table["expiry"] == expiry) & (table["tenor"] == tenor)]
            title = f"The smile, {tenor_text(expiry)} into {tenor_text(tenor)}"
            parts.append(
                Block(
                    title,
                    chart=_quotes_chart(
                        "smile", title, smile, "offset", "Strike less forward, bp", 1e4
                    ),
                    in_terminal=False,
                )
            )
        return parts

    def _history(self) -> list[Block]:
        statistics, table = self._fit.statistics, self.table
        years, per_year = pd.DatetimeIndex(table.index).year, statistics["steps_a_year"]
        realised = np.sqrt(per_year * (table["change"] ** 2).groupby(years).mean()) * 1e4
        modelled = np.sqrt((table["model_volatility"] ** 2).groupby(years).mean()) * 1e4
        series = {"Realised": realised.tolist(), "Model": modelled.tolist()}
        chart = Chart(
            "fit",
            "Volatility, year by year",
            "line",
            realised.index.tolist(),
            series,
            "Year",
            "Normal volatility, bp",
        )
        long_rate = statistics["historical_long_rate"]
        text = (
            f"{statistics['observations']:,} rates from {table.index[0]} to {table.index[-1]}, "
            f"{per_year:.0f} a year. "
            f"Log-likelihood {statistics['log_likelihood']:,.1f}. Each year's volatility is missed by "
            f"{np.sqrt(np.mean((realised - modelled) ** 2)):.0f} bp, root mean square."
        ) + f" The rate's own long-run level was {long_rate:.2%}." * bool(np.isfinite(long_rate))
        rows: list[list[Cell]] = [
            [title, Figure(test["statistic"], "years"), Figure(test["p_value"], "ratio"), meaning]
            for name, (title, meaning) in _TESTS.items()
            if (test := statistics.get(name))
        ]
        return [
            Block(
                "Fit",
                [text],
                Grid(["Test", "Statistic", "p", "A small p means"], rows),
                chart=chart,
            )
        ]


def _quotes_chart(
    name: str, title: str, quotes: pd.DataFrame, across: str, label: str, unit: float
) -> Chart:
    series = {
        "Market": (1e4 * quotes["volatility"]).tolist(),
        "Model": (1e4 * quotes["model"]).tolist(),
    }
    return Chart(
        name,
        title,
        "line",
        (unit * quotes[across]).tolist(),
        series,
        label,
        "Normal volatility, bp",
        dashed=["Model"],
    )
