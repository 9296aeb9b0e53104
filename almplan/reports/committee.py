"""What a saved report adds to the terminal's: headline cards, charts, positions and provenance."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from almplan.planning.breakdown import by_position, equity_ladder
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.standing import scalar_totals, totals, worst_change
from almplan.reports import blocks
from almplan.reports.layout import Block, Card, Cell, Chart, Figure, Grid, Style


def cards(ledger: Ledger, books: Mapping[str, Trades]) -> list[Card]:
    figures = {
        name: scalar_totals(ledger, trades) | {"worst": -worst_change(ledger, trades, "eve_change")}
        for name, trades in books.items()
    }
    lines: list[tuple[str, str, Style]] = [
        (f"Profit over {blocks.horizon_words(ledger)}", "profit", "money"),
        ("Duration gap, years", "duration_gap", "years"),
        ("Convexity gap", "convexity_gap", "years"),
        ("Worst loss of equity", "worst", "money"),
    ]
    return [
        Card(label, {name: Figure(figures[name][key], style) for name in books})
        for label, key, style in lines
        if pd.notna(figures["Today"][key])
    ]


def equity_chart(ledger: Ledger, books: Mapping[str, Trades]) -> Chart | None:
    ladders = {name: equity_ladder(ledger, trades) for name, trades in books.items()}
    series = {name: ladder["full_revaluation"] for name, ladder in ladders.items()}
    if len(books) == 1:
        series = {
            "Fully revalued": series["Today"],
            "Duration only": ladders["Today"]["duration_only"],
        }
    table = pd.DataFrame(series)
    if table.empty:
        return None
    table.loc[0.0] = 0.0
    table = table.sort_index()
    lines = {str(name): column.tolist() for name, column in table.items()}
    title, across = "Equity against a parallel move in rates", "Move in rates, basis points"
    return Chart(
        "equity",
        title,
        "line",
        table.index.tolist(),
        lines,
        across,
        "Change in equity",
        dashed=["Duration only"],
    )


def key_rate_chart(ledger: Ledger, books: Mapping[str, Trades]) -> Chart | None:
    tenors = list(ledger.valuation.key_rate_exposure)
    series = {
        name: [exposure / 100 for exposure in totals(ledger, trades)["key_rate_exposure"].values()]
        for name, trades in books.items()
    }
    title = "Where on the curve the risk lies"
    return (
        Chart(
            "key_rates", title, "bar", tenors, series, "Key rate", "Equity lost if it rises 1 point"
        )
        if tenors
        else None
    )


def key_rates(ledger: Ledger, books: Mapping[str, Trades]) -> Block | None:
    chart = key_rate_chart(ledger, books)
    if chart is None:
        return None
    table = pd.DataFrame(
        {name: totals(ledger, trades)["key_rate_exposure"] for name, trades in books.items()}
    )
    grid = Grid(["Key-rate exposure", *books], blocks.money_rows(table))
    return Block("Key rates", grid=grid, chart=chart, sheet="Shocks", in_terminal=False)


def shocks(ledger: Ledger, books: Mapping[str, Trades]) -> Block | None:
    figures = [totals(ledger, trades) for trades in books.values()]
    rows: list[list[Cell]] = [
        [
            shock,
            *(
                Figure(figure[measure][shock], "change")
                for measure in ("eve_change", "nii_change")
                for figure in figures
            ),
        ]
        for shock in ledger.valuation.value_change
    ]
    headers = ["Shock", *(f"{what}, {name}" for what in ("Equity", "Income") for name in books)]
    note = "Changes in equity, fully revalued, and in 12 months' net interest income."
    return (
        Block("Every shock", grid=Grid(headers, rows), note=note, sheet="Shocks", in_terminal=False)
        if rows
        else None
    )


def positions(ledger: Ledger, books: Mapping[str, Trades]) -> Block:
    table = by_position(ledger, Trades.none(ledger.book)).reset_index()
    balances = pd.DataFrame({name: trades.balances(ledger.book) for name, trades in books.items()})
    balances = balances[balances.sum(axis=1) > 0]
    shown = blocks.largest(balances, balances.max(axis=1))
    styles: dict[str, Style] = {
        "price": "price",
        "carry": "percent",
        "duration": "years",
        "convexity": "whole",
    }
    rows: list[list[Cell]] = [
        [
            blocks.position_name(ledger.book, row),
            table["side"][row],
            *(Figure(amount, "money") for amount in amounts),
            *(Figure(table[name][row], style) for name, style in styles.items()),
        ]
        for row, amounts in zip(shown.index, shown.to_numpy(), strict=True)
    ]
    grid = Grid(["Position", "Side", *books, *(name.capitalize() for name in styles)], rows)
    note = "Balances are face or notional. " + blocks.left_out(len(balances), "positions")
    return Block("Positions", grid=grid, note=note, sheet="Positions", in_terminal=False)


def provenance(record: Mapping[str, Any], notices: tuple[str, ...]) -> Block:
    text = [
        f"almplan {record['version']}, format {record['format']}, "
        f"seed {record['seed']}, {record['paths']:,} paths."
    ]
    if record["overrides"]:
        text.append(
            "Changed from the files: "
            + "; ".join(f"{key} = {value}" for key, value in record["overrides"].items())
            + "."
        )
    text += [f"Notice: {notice}" for notice in notices[: blocks.MOST_ROWS]]
    grid = Grid(["Input", "SHA-256"], [list(item) for item in record["files"].items()])
    return Block("Provenance", text, grid, sheet="Assumptions", in_terminal=False)
