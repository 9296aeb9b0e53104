"""From a table of positions to a checked Book."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from almplan.domain.book import Book, Origin
from almplan.domain.errors import Problem
from almplan.domain.schema.columns import (
    COLUMNS,
    ESSENTIAL,
    YIELDING_COLUMNS,
)
from almplan.domain.schema.settings import Settings
from almplan.domain.table import Table
from almplan.domain.tenors import SAME_TIME
from almplan.inputs.positions.cash_flows import with_vendor_flows
from almplan.inputs.positions.checks import check_required, check_rows
from almplan.inputs.positions.columns import positions_reader, read_column
from almplan.inputs.positions.defaults import with_defaults, with_prepayment_form
from almplan.inputs.positions.in_disguise import check_disguised
from almplan.inputs.positions.rate_units import rate_units
from almplan.inputs.positions.scales import check_position_scales
from almplan.valuation.instruments import due_rows

_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+")


@dataclass(frozen=True, eq=False)
class ReadBook:
    """`as_read` is the book before any default was filled in. With problems, neither can be valued.
    `unread` are the columns that have a cell at fault."""

    book: Book
    as_read: Book
    notes: dict[str, list[str]]
    problems: list[Problem]
    unread: set[str]


def read_book(
    table: Table,
    settings: Settings,
    has_curve: bool,
    flows: tuple[Table, pd.DataFrame] | None,
    scale: float | None,
    is_alone: bool,
) -> ReadBook:
    """One file's rows, each checked by itself. `flows` are the vendor's, if the scenario names any.
    A file that `is_alone` holds the whole book."""
    ours = {name: cells for name, cells in table.columns.items() if name not in table.own}
    reader = positions_reader(replace(table, columns=ours), settings.input)
    columns = read_column(reader, "type", settings)
    units = rate_units(reader, np.isin(columns["type"], ("nonmaturity", "cash", "time_deposit")))
    for name in COLUMNS:
        if name != "type":
            columns |= read_column(reader, name, settings, units.get(name, "decimal"), scale or 1.0)
    # A limit may weight by any of these, under the file's own header.
    extras = {
        table.header(name): cells
        for name, cells in table.columns.items()
        if name not in COLUMNS or name in YIELDING_COLUMNS
    }
    origin = Origin(table.file, table.sheet, table.headers, scale)
    origin_of = np.zeros(len(table), dtype=np.int64)
    as_read = Book(columns, table.row_numbers, (origin,), origin_of, settings.as_of, extras)

    problems = reader.problems + check_position_scales(reader, settings.units, scale, is_alone)
    problems += check_required(as_read, ESSENTIAL, problems)
    problems += check_disguised(as_read, table)
    book, unscheduled = with_vendor_flows(_with_shares_at_par(as_read), flows)
    book, unfit = with_defaults(with_prepayment_form(book, settings.prepayment), has_curve)
    problems += unscheduled + unfit
    whole = ~np.isin(book.row_numbers, [problem.row or 0 for problem in problems]) & (
        None not in units.values()
    )
    problems += check_rows(book if whole.all() else book.take(whole), has_curve)
    if not problems:
        _say_what_is_easily_missed(book)
    at_fault = {problem.column for problem in problems}
    lacks_rows = bool(table.faults)
    return ReadBook(
        book,
        as_read,
        reader.notes,
        problems,
        {name for name in COLUMNS if lacks_rows or table.header(name) in at_fault},
    )


def _with_shares_at_par(book: Book) -> Book:
    """A money fund is quoted at 1 a share."""
    if not (at_one := book.is_cash & (book["price"] == 1)).any():
        return book
    book.notice(at_one, "cash at a price of 1 is read as shares that are worth their balance")
    return book.with_columns(price=np.where(at_one, 100.0, book["price"]))


def _say_what_is_easily_missed(book: Book) -> None:
    is_odd = (np.abs(book["price"] - 1) < 0.25) | (book["price"] > 400)
    book.notice(
        is_odd & ~book["is_derivative"] & (book["nonaccrual"] != 1) & book.empty("market_value"),
        "this price is read as per 100 of balance, though it looks like that of one share or bond",
    )
    for name in ("duration", "convexity"):
        fix = f'To compute it instead, write {name} = "" in [columns]'
        book.notice(
            ~book.empty(name) & ~np.isin(book["type"], ("given", "cash")),
            f"the file's `{name}` replaces the computed one. {fix}",
        )
    book.notice(
        due_rows(book) & (book["nonaccrual"] != 1),
        "this is due today or past due. It is worth its balance or its price, accrues nothing, "
        "and reprices at once",
    )
    book.notice(
        (book["start"] > SAME_TIME) & ~book["is_derivative"] & (book["type"] != "scheduled"),
        "`start` is after as_of. The balance counts as held from today, and earns nothing until then",
    )
    rounded = np.array(
        ["+" in name and bool(_ROUNDED.fullmatch(name)) for name in book["id"]], bool
    )
    book.notice(rounded, "a spreadsheet may have turned this id into a number")
