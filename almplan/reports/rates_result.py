"""The result of `outlook`: what the scenario's rate model implies."""

from typing import Any

import pandas as pd

from almplan.domain.scenario import Scenario
from almplan.reports import blocks
from almplan.reports.layout import Block, Cell, Chart, Figure, Grid, Report, Units
from almplan.reports.result import Result, records

_SHOWN_YEARS = (1, 2, 5, 10, 20, 30)


class Outlook(Result):
    """`by_month` describes the one-month rate, and `distribution` is its spread at the horizon."""

    def __init__(
        self,
        scenario: Scenario,
        by_month: pd.DataFrame,
        distribution: "pd.Series[float]",
        years: float,
    ) -> None:
        super().__init__(scenario)
        self.by_month, self.distribution, self._years = by_month, distribution, years

    def _document(self) -> dict[str, Any]:
        return {
            "by_month": records(self.by_month),
            "horizon": self._years,
            "distribution": records(self.distribution.to_frame()),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Points": self.by_month.reset_index()}

    def _report(self) -> Report:
        table, shares = self.by_month, self.distribution
        rows: list[list[Cell]] = [
            [
                f"{years}y",
                *(
                    Figure(value, "bp" if at < 2 else "percent")
                    for at, value in enumerate(table.to_numpy()[12 * years])
                ),
            ]
            for years in _SHOWN_YEARS
        ]
        headers = [
            "In",
            "Volatility, bp",
            "Deviation, bp",
            "Mean",
            "5%",
            "Median",
            "95%",
            "Below zero",
        ]
        yearly = table["volatility"].groupby(table.index // 6 / 2 + 0.25).mean().iloc[:-1]
        term = Chart(
            "volatility",
            "The term structure of volatility",
            "line",
            yearly.index.tolist(),
            {"Volatility": (1e4 * yearly).tolist()},
            "Years ahead",
            "Normal volatility, bp a year",
            from_zero=True,  # or sampling noise would fill the chart
        )
        title = f"The one-month rate in {self._years:g} years"
        spread = Chart(
            "distribution",
            title,
            "line",
            (100 * shares.index).tolist(),
            {"Share": (100 * shares).tolist()},
            "Rate, %",
            "Share of paths, %",
        )
        parts = [
            Block(
                "The one-month rate",
                [blocks.rate_model_sentence(self._scenario.settings)],
                Grid(headers, rows),
                chart=term,
            ),
            Block(title, chart=spread, in_terminal=False),
        ]
        return Report(
            f"{self._scenario.name}: rates",
            "These are pricing probabilities, not a forecast.",
            Units(),
            parts,
        )
