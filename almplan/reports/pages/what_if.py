"""What the page in the browser shows: a plan's first page, and kept plans side by side."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from almplan.measuring.bank_terms import years_ahead
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.standing import breaches, breaches_today
from almplan.planning.program import Program
from almplan.reports.formats.layout import Block, Cell, Chart, Figure, Grid, State, Units
from almplan.reports.pages.sections import first_page, shared


class Case(NamedTuple):
    """Some trades, with the book and the limits that they are measured on."""

    program: Program
    trades: Trades
    changes: Sequence[str]
    is_allowed: bool = True  # by the cash, and the rows' own bounds and lots


def year_charts(valued: ValuedBook, books: Mapping[str, Trades]) -> list[Chart]:
    tables = {name: years_ahead(valued, trades).loc["flat"] for name, trades in books.items()}
    return [
        Chart(
            line,
            f"{words}, if rates stay",
            pd.DataFrame({name: table[line] for name, table in tables.items()}).rename(
                "Year {}".format
            ),
            "",
            words,
            grey_first=True,
        )
        for line, words in (("net_income", "Net income"), ("tier1", "Tier 1"))
    ]


def side_by_side(cases: Mapping[str, Case], units: Units) -> Block:
    """Each on its own assumptions and limits."""
    columns = [_figures(name, case, units) for name, case in cases.items()]
    trades = [_trades(case) for case in cases.values()]
    sizes = pd.DataFrame(trades).abs().max()
    shown = shared.largest(sizes.to_frame(), sizes).index
    labels = dict.fromkeys(label for column in columns for label in column)
    rows: list[list[Cell]] = [
        [label, *(each.get(label, "") for each in columns)] for label in labels
    ]
    rows.append(["Change in balance", *[""] * len(cases)])
    strong = [len(rows) - 1]
    rows += [
        [name, *(Figure(each[name], "change") if name in each else "" for each in trades)]
        for name in shown
    ]
    changes = [
        f"{name}: {shared.listed(case.changes, 12)}."
        for name, case in cases.items()
        if case.changes
    ]
    note = " ".join([*changes, shared.left_out(len(sizes), "trades").partition(";")[0]])
    return Block("Plans side by side", grid=Grid(["", *cases], rows, strong), note=note.strip())


def _figures(name: str, case: Case, units: Units) -> dict[str, Cell]:
    valued, books = case.program.valued, {name: case.trades}
    grid = first_page.in_bank_terms(valued, books, units).grid
    limits, is_today = case.program.limits, name == first_page.NOTHING
    names = breaches_today(limits, valued.book) if is_today else breaches(limits, case.trades)
    breached = [*map(shared.limit_name, names), *["bounds or cash"] * (not case.is_allowed)]
    verdict = State(shared.listed(breached), "bad") if breached else State("none", "good")
    cards = {card.label: card.figures[name] for card in first_page.cards(valued, books)}
    figures = {str(label): figure for label, figure in grid.rows} if grid else {}
    seen = set(figures.values())
    return (
        {"Limits breached": verdict} | {k: v for k, v in cards.items() if v not in seen} | figures
    )


def _trades(case: Case) -> dict[str, float]:
    book, net = case.program.valued.book, case.trades.increase - case.trades.decrease
    rows = np.flatnonzero((net != 0) & ~book.is_cash).tolist()
    return {shared.position_name(book, row): float(net[row]) for row in rows}
