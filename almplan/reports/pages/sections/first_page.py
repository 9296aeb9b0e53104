"""The tables of a plan's first page. Doing nothing stands beside every plan."""

import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from almplan.appraising.questions import input_questions, price_questions
from almplan.appraising.review import SAMPLED, Review
from almplan.domain.scenario import Scenario
from almplan.measuring.bank_terms import (
    YEARS,
    bank_figures,
    deciding_assumptions,
    worst_shock,
    years_ahead,
)
from almplan.measuring.breakdown import ticket
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.risk_views import group_sums
from almplan.reports.formats.layout import Block, Card, Cell, Figure, Grid, State, Style, Units
from almplan.reports.pages.sections import shared

NOTHING = "No trades"
_FIGURES: dict[str, tuple[str, Style]] = {
    "value_added": ("Value added by the trades", "change"),
    "equity": ("Equity at market value", "money"),
    "duration_of_equity": ("Duration of equity, years", "years"),
    "dv01": ("DV01", "digits"),
    "equity +200": ("Change in equity at +200 bp", "share"),
    "equity -200": ("Change in equity at -200 bp", "share"),
    "income +200": ("Change in a year's NII at +200 bp", "share"),
    "income -200": ("Change in a year's NII at -200 bp", "share"),
    "margin": ("Net interest margin, year 1", "percent"),
    "roe": ("Return on equity, year 1", "percent"),
    "tier1": ("Tier 1 after trading", "money"),
    "leverage_ratio": ("Tier 1 over book assets", "percent"),
    "capital_ratio": ("Tier 1 over risk-weighted assets", "percent"),
}
_PATH_WORDS = {"flat": "Rates stay", "-200": "Down 200 bp", "+200": "Up 200 bp"}
_MOST_GROUPS = 8


def cards(valued: ValuedBook, books: Mapping[str, Trades]) -> list[Card]:
    figures = {
        name: bank_figures(valued, trades)
        | {"income": years_ahead(valued, trades)["net_income"].loc["flat"].sum()}
        for name, trades in books.items()
    }
    lines: list[tuple[str, str, Style]] = [
        ("Worst loss of equity", "worst_loss", "money"),
        ("Value added", "value_added", "change"),
        ("Net income, 3 years", "income", "money"),
        ("Tier 1 over assets", "leverage_ratio", "percent"),
    ]
    return shared.cards(figures, lines)


def in_bank_terms(valued: ValuedBook, books: Mapping[str, Trades], units: Units) -> Block:
    table = pd.DataFrame({name: bank_figures(valued, trades) for name, trades in books.items()})
    table.loc["dv01"] /= units.divisor
    rows: list[list[Cell]] = [
        [label, *(Figure(value, style) for value in table.loc[key].to_numpy(float))]
        for key, (label, style) in _FIGURES.items()
        if table.loc[key].notna().any()
        and (key != "value_added" or valued.settings.market.has_curve)
    ]
    note = (
        "Value added is what the trades are worth over their life, "
        "after credit losses, servicing, hurdles and "
        "costs, and before tax. DV01 is the equity lost if rates rise 1 bp. NII is net interest income."
    )
    return Block("Before and after", grid=Grid(["", *books], rows), note=note)


def three_years(valued: ValuedBook, books: Mapping[str, Trades]) -> Block:
    tables = {name: years_ahead(valued, trades) for name, trades in books.items()}
    rows: list[list[Cell]] = []
    for path, words in _PATH_WORDS.items():
        for at, (name, table) in enumerate(tables.items()):
            amounts = [*table["net_income"].loc[path], table["tier1"].loc[path].iloc[-1]]
            rows.append(
                ["" if at else words, name, *(Figure(amount, "money") for amount in amounts)]
            )
    headers = ["", "", *(f"Net income, year {year}" for year in YEARS), "Tier 1, end of year 3"]
    note = "From the forecast, with each move at once." + (
        ""
        if valued.settings.keeps_accounts
        else " With no [accounts], net income is before operating costs and tax."
    )
    return Block("Income and capital", grid=Grid(headers, rows), note=note)


def orders(valued: ValuedBook, trades: Trades, title: str = "Ticket") -> Block:
    table = ticket(valued, trades)
    table = table.assign(amount=table["increase"] + table["decrease"])
    rows: list[list[Cell]] = [
        [
            order["action"],
            shared.position_name(valued.book, valued.book.row_of[order["id"]]),
            Figure(order["amount"], "order"),
            Figure(order["coupon"], "coupon"),
            order["maturity"],
            Figure(order["price"], "price"),
            Figure(order["cash"], "change"),
            Figure(order["book_gain"] or np.nan, "change"),
        ]
        for _, order in shared.largest(table, table["amount"]).iterrows()
    ]
    note = shared.left_out(len(table), "orders") + (
        "Amounts are face or notional. A derivative's coupon is its "
        "fixed rate or strike. Prices are clean, and "
        "cash includes accrued interest and costs."
    )
    headers = ["", "Position", "Amount", "Coupon", "Matures", "Price", "Cash", "Book gain"]
    return Block(title, grid=Grid(headers, rows), note=note)


def risk_sources(valued: ValuedBook, books: Mapping[str, Trades], units: Units) -> Block | None:
    last = list(books.values())[-1]
    if (shock := worst_shock(valued, last)) is None:
        return None
    change = {"change": valued.valuation.value_change[shock]}
    table = pd.DataFrame(
        {name: group_sums(valued, trades, change)["change"] for name, trades in books.items()}
    ).fillna(0)
    table = table.loc[table.abs().max(axis=1).sort_values(ascending=False, kind="stable").index]
    shown = table[table.abs().max(axis=1) > 0].head(_MOST_GROUPS)
    rows = shared.figure_rows(shown, "change")
    rows.append(["All groups", *(Figure(total, "change") for total in table.sum())])
    warnings = [
        f"Warning: positions whose value depends on {name} make {units.show(Figure(part, 'change'))} of it."
        for name, part in deciding_assumptions(valued, last, shock).items()
    ]
    text = " ".join([f"The change in equity under {shock}, the worst shock.", *warnings])
    return Block(
        "Where the risk comes from", [text], Grid(["Group", *books], rows, [len(rows) - 1])
    )


def how_sure(reviews: Mapping[str, Review] | None) -> Block:
    if reviews is None:
        text = (
            "Add --check-assumptions, or save a report, to try this on "
            "other deposit and prepayment assumptions."
        )
        return Block("How sure it is", [text])
    sentences: list[str] = []
    columns: list[list[list[Cell]]] = []
    for name, review in reviews.items():
        table, lead = review.limits, f"With {name}, " if len(reviews) > 1 else ""
        failed = sum(map(bool, table["breached"]))
        holding = (
            f"a limit is BREACHED under {failed} of these {len(table)} other assumptions"
            if failed
            else "every limit holds under each of these other assumptions"
        )
        said = [holding] * bool(len(table)) + [_noise(review)]
        sentence = lead + "; ".join(said)
        sentences.append(f"{sentence[0].upper()}{sentence[1:]}.")
        verdicts = [
            State(shared.listed([*map(shared.limit_name, names)]), "bad")
            if names
            else State("none", "good")
            for names in table["breached"]
        ]
        columns.append(
            [
                [Figure(loss, "money"), verdict]
                for loss, verdict in zip(table["worst_loss"], verdicts, strict=True)
            ]
        )
    labels = next(iter(reviews.values())).limits.index
    rows: list[list[Cell]] = [
        [label.capitalize(), *(cell for column in columns for cell in column[at])]
        for at, label in enumerate(labels)
    ]
    headers = [
        "With",
        *(
            f"{what}{f', {name}' * (len(reviews) > 1)}"
            for name in reviews
            for what in ("Worst loss", "Limits breached")
        ),
    ]
    note = SAMPLED * any(review.is_sampled for review in reviews.values())
    return Block("How sure it is", sentences, Grid(headers, rows), note=note)


def _noise(review: Review) -> str:
    if np.isnan(review.moved):
        return "on other random numbers there is NO PLAN, so raise simulation.paths"
    if review.reversed:
        return f"sampling noise could REVERSE {shared.listed(review.reversed)}, so raise simulation.paths"
    return f"other random numbers reverse no trade, and move {review.moved:.1%} of the amounts"


def questions(scenario: Scenario, valued: ValuedBook) -> Block | None:
    asked = [*input_questions(scenario), *price_questions(valued)]
    folder = f"{scenario.source.folder}{os.sep}"
    return (
        Block("Inputs that deserve a question", [each.removeprefix(folder) for each in asked])
        if asked
        else None
    )
