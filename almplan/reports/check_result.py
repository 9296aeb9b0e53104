"""The result of `check`: how the inputs were read."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.as_written import as_written
from almplan.domain.columns import COLUMNS
from almplan.domain.scenario import Scenario
from almplan.domain.tenors import tenor_text
from almplan.reports import blocks
from almplan.reports.layout import Block, Cell, Figure, Grid, Report, Units
from almplan.reports.result import Result, records

_KINDS = {
    "whole": "whole number",
    "bound": "number or unlimited",
    "time": "date or time left",
    "flag": "true or false",
    "price": "price per 100",
}


class Check(Result):
    """A scenario with no problems, and how each column of its positions was read."""

    @cached_property
    def columns(self) -> pd.DataFrame:
        """By header: our name for it, how it was read, and its first cell before and after."""
        scenario, rows = self._scenario, []
        for name, cells in scenario.table.columns.items():
            first = np.flatnonzero(cells != "")[:1]
            kind, value = "kept as your own", ""
            if name in COLUMNS:
                kind = _KINDS.get(COLUMNS[name].kind, COLUMNS[name].kind)
                value = next(
                    iter(as_written(scenario.as_read.take(first), [name])[name].dropna()), ""
                )
            is_default = name in scenario.settings.defaults and name not in scenario.table.headers
            rows.append(
                {
                    "header": "[defaults]" if is_default else scenario.table.header(name),
                    "column": name if name in COLUMNS else "",
                    "read_as": ", ".join([kind, *scenario.column_notes.get(name, ())]),
                    "example": str(next(iter(cells[first]), "")),
                    "value": f"{value:.12g}" if isinstance(value, float) else str(value),
                }
            )
        return pd.DataFrame(rows).set_index("header")

    def _document(self) -> dict[str, Any]:
        quotes = self._scenario.quotes
        curve = quotes and {
            "date": quotes.date,
            "type": quotes.kind,
            "tenors": quotes.tenors,
            "rates": quotes.rates,
        }
        return {
            "problems": [],
            "positions": len(self._scenario.book),
            "columns": records(self.columns),
            "curve": curve,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Positions": self._scenario.positions}

    def _report(self) -> Report:
        scenario, book = self._scenario, self._scenario.book
        units = Units.for_size(
            size := book["balance"].sum() / 2 or 1.0, size, scenario.settings.units
        )
        types = ", ".join(
            f"{count:,} {name}" for name, count in Counter(book["type"]).most_common()
        )
        assets, debts = (units.money(book["balance"][book.sign == sign].sum()) for sign in (1, -1))
        text = f"{scenario.table.place} has {len(book):,} positions: {types}. "
        text += f"Balances add up to {assets} of assets and {debts} of liabilities."
        columns = self.columns[self.columns["example"] != ""]
        grid = Grid(
            ["Header", "Our name", "Read as", "First cell", "Means"],
            columns.reset_index().to_numpy().tolist(),
        )
        return blocks.report(
            scenario,
            "check",
            units,
            [Block("No problems", [text]), Block("Columns", grid=grid), _curve(scenario)],
        )


def _curve(scenario: Scenario) -> Block | None:
    quotes = scenario.quotes
    if quotes is None or quotes.file is None:
        return None
    rows: list[list[Cell]] = [
        [tenor_text(tenor), Figure(rate, "percent")]
        for tenor, rate in zip(quotes.tenors, quotes.rates, strict=True)
    ]
    dated = f" of {quotes.date}" if quotes.date else ""
    return Block("Curve", [f"The {quotes.kind} rates{dated}."], Grid(["Tenor", "Rate"], rows))
