"""The result of `fuzzy`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.planning.measures import Ledger
from almplan.reports import blocks
from almplan.reports.layout import Block, Cell, Chart, Figure, Grid, Report, Style
from almplan.reports.result import Result, records

_STYLES: dict[str, Style] = {"price": "price", "duration": "years", "convexity": "whole"}


class Intervals(Result):
    """`low` and `high` of each α-cut: `positions` by id, figure and alpha; `totals` by book
    (`today`, and the plan's model), figure and alpha."""

    def __init__(
        self,
        ledger: Ledger,
        positions: pd.DataFrame,
        totals: pd.DataFrame,
        hashes: Mapping[Path, str],
    ) -> None:
        super().__init__(ledger.scenario, hashes)
        self._ledger, self.positions, self.totals = ledger, positions, totals

    def _document(self) -> dict[str, Any]:
        return {"totals": records(self.totals), "positions": records(self.positions)}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Positions": self.positions.reset_index()}

    def _chart(self, alphas: list[float]) -> Chart:
        gaps = self.totals.reset_index().query("figure == 'duration_gap'").sort_values("alpha")
        series = {
            f"{book}, {end}": table[end].tolist()
            for book, table in gaps.groupby("book")
            for end in ("high", "low")
        }
        lows = [name for name in series if name.endswith("low")]
        return Chart(
            "cuts",
            "The duration gap at each cut",
            "line",
            alphas,
            series,
            "Alpha",
            "Years",
            dashed=lows,
        )

    def _report(self) -> Report:
        ledger, fuzzy = self._ledger, self._scenario.settings.fuzzy
        alphas = sorted(set(self.totals.index.get_level_values("alpha")))
        inputs: list[list[Cell]] = [
            [
                f"{alpha:g}",
                *(Figure(end, "signed_bp") for end in moves),
                *(Figure(end, "years") for end in multiples),
            ]
            for alpha in alphas
            for moves, multiples in [fuzzy.cuts(alpha)]
        ]
        text = (
            "Alpha 1 is what is likeliest, and 0 all that is possible. Spreads and trades are held."
        )
        parts = [
            Block(
                "Inputs",
                [text],
                Grid(["Alpha", "Rates from, bp", "to", "Volatility times", "to"], inputs),
                chart=self._chart(alphas),
            )
        ]
        by_book = self.totals.reset_index().groupby("book")
        for book, table in sorted(by_book, key=lambda pair: pair[0] != "today"):
            rows: list[list[Cell]] = [
                [
                    figure.replace("_", " ").capitalize(),
                    f"{alpha:g}",
                    *(Figure(end, "years" if "gap" in figure else "money") for end in ends),
                ]
                for _, figure, alpha, *ends in table.itertuples(index=False)
            ]
            parts.append(
                Block(
                    "Today" if book == "today" else f"After the {book} plan",
                    grid=Grid(["", "Alpha", "Low", "High"], rows),
                )
            )
        widest = (
            self.positions.xs(alphas[0], level="alpha").unstack("figure").loc[ledger.book["id"]]
        )
        shown = blocks.largest(pd.DataFrame(widest), pd.Series(ledger.book["balance"]))
        lines: list[list[Cell]] = [
            [
                str(name),
                *(
                    Figure(row[end, figure], style)
                    for figure, style in _STYLES.items()
                    for end in ("low", "high")
                ),
            ]
            for name, row in shown.iterrows()
        ]
        headers = [
            "Position",
            *(word for figure in _STYLES for word in (f"{figure.capitalize()} from", "to")),
        ]
        note = blocks.left_out(len(widest), "positions")
        parts.append(
            Block(
                f"Positions at alpha {alphas[0]:g}",
                grid=Grid(headers, lines),
                note=note,
                sheet="Positions",
            )
        )
        return blocks.report(
            self._scenario,
            "fuzzy intervals",
            blocks.units_for(ledger),
            [*parts, blocks.assumptions(ledger)],
        )
