"""From a table of positions to a checked Book."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from almplan.domain.book import Book
from almplan.domain.columns import COLUMNS, TERM_COLUMNS, Column
from almplan.domain.errors import Problem, nearest, notices, refuse
from almplan.domain.table import Table
from almplan.domain.tenors import DAYS_A_YEAR
from almplan.inputs import cells
from almplan.inputs.position_checks import check_book, check_required
from almplan.valuation.instruments import INSTRUMENTS, families

Arrays = dict[str, NDArray[Any]]

_ESSENTIAL = ("id", "side", "type", "balance")
_NUMBER_READERS: dict[str, Callable[[Any], float]] = {
    "number": cells.read_number,
    "whole": cells.read_whole,
    "rate": cells.read_rate,
    "bound": cells.read_bound,
    "tenor": cells.read_tenor,
    "flag": cells.read_flag,
    "frequency": cells.read_frequency,
}


def read_book(table: Table, as_of: datetime.date | None, has_curve: bool) -> Book:
    """Raises InputError with every problem in the table."""
    table = with_standard_headers(table)
    _check_headers(table)
    problems: list[Problem] = []
    columns: Arrays = {}
    for name, column in COLUMNS.items():
        columns |= _read_column(table, name, column, as_of, problems)
    extras = {name: values for name, values in table.columns.items() if name not in COLUMNS}
    book = Book(columns, table.row_numbers, as_of, extras, table.file, table.sheet)

    unread = {(problem.row, problem.column) for problem in problems}
    problems += [p for p in check_required(book, _ESSENTIAL) if (p.row, p.column) not in unread]
    book = _with_defaults(book)
    whole = ~np.isin(book.row_numbers, [problem.row or 0 for problem in problems])
    problems += check_book(book, whole, has_curve)
    refuse(sorted(problems, key=lambda problem: problem.row or 0))
    return _with_reservable(book)


def with_standard_headers(table: Table) -> Table:
    columns = {
        name.lower() if name.lower() in COLUMNS else name: values
        for name, values in table.columns.items()
    }
    return replace(table, columns=columns)


def _check_headers(table: Table) -> None:
    if not len(table):
        refuse([table.problem("there are no positions", "Add a row for each one.")])
    own = [name for name in table.columns if name not in COLUMNS]
    problems = []
    for name in _ESSENTIAL:
        if name not in table.columns:
            match = nearest(name, own)
            fix = f"Rename '{match}', if that is the one." if match else "Add it."
            problems.append(table.problem("this column is missing", fix, column=name))
    refuse(problems)
    for name in own:
        if match := nearest(name, set(COLUMNS) - set(table.columns), cutoff=0.8):
            notices.warning(
                f"{table.file}: column '{name}' is kept as your own. Did you mean '{match}'?"
            )


def _read_column(
    table: Table, name: str, column: Column, as_of: datetime.date | None, problems: list[Problem]
) -> Arrays:
    def read(reader: Callable[[Any], Any], empty: Any, dtype: Any) -> NDArray[Any]:
        """Each distinct cell is read once."""
        if name not in table.columns:
            return np.broadcast_to(np.array(empty, dtype=dtype), (len(table), *np.shape(empty)))
        codes, distinct = pd.factorize(table.columns[name])
        values, faults = [], {}
        for code, cell in enumerate(distinct):
            try:
                values.append(empty if cell == "" else reader(cell))
            except cells.BadCell as fault:
                values.append(empty)
                faults[code] = fault.args
        for row in np.flatnonzero(np.isin(codes, list(faults))).tolist():
            cause, fix = faults[codes[row]]
            problems.append(table.problem(cause, fix, row, name))
        return np.array(values, dtype=dtype)[codes]

    if column.kind == "text":
        return {name: read(cells.read_text, "", object)}
    if column.kind == "choice":
        choices = column.choices or tuple(INSTRUMENTS)
        return {name: read(lambda cell: cells.read_choice(cell, choices), "", object)}
    if column.kind == "prepayment":
        forms, speeds = read(cells.read_prepayment, ("", np.nan), object).T
        return {name: forms, f"{name}_speed": speeds.astype(float)}
    if column.kind == "penalty":
        share, years = read(lambda cell: cells.read_penalty(cell, column), (np.nan, 0), float).T
        return {name: share, f"{name}_years": years}
    if column.kind == "time":
        years, days = read(lambda cell: _time(cell, column, as_of), (np.nan, np.nan), float).T
        dates = np.datetime64(as_of or "NaT", "D") + days.astype("timedelta64[D]")
        return {name: years, f"{name}_date": dates}
    reader = _NUMBER_READERS[column.kind]
    return {name: read(lambda cell: cells.within_range(reader(cell), column), np.nan, float)}


def _time(cell: Any, column: Column, as_of: datetime.date | None) -> tuple[float, float]:
    """Years from `as_of`, and days too if the cell is a date."""
    years, days = cells.read_time(cell), np.nan
    if isinstance(years, datetime.date):
        if as_of is None:
            fix = "Add `as_of = 2022-12-30` to the scenario, or write a time left such as 5y."
            raise cells.BadCell("a date needs the scenario's `as_of`", fix)
        days = (years - as_of).days
        years = days / DAYS_A_YEAR
    if years > column.high:
        raise cells.BadCell(f"this is more than {column.high:g} years away", "Correct it.")
    return years, days


def _with_defaults(book: Book) -> Book:
    """Fill each type's defaults, and empty the terms that a type does not read."""
    columns = dict(book.columns)
    for name in ("min_increase", "max_increase", "max_decrease", "cost"):
        columns[name] = book.filled(name, 0.0)
    columns["group"] = np.where(book["group"] == "", book["type"], book["group"])
    for kind in set(pd.unique(book["type"])) - {""}:
        instrument, rows = INSTRUMENTS[kind], book["type"] == kind
        for name, default in instrument.optional.items():
            if default is not None:
                value = default(replace(book, columns=columns)) if callable(default) else default
                columns[name] = np.where(rows & book.empty(name), value, columns[name])
        for name in set(TERM_COLUMNS) - {*instrument.required, *instrument.optional}:
            if (unused := rows & ~book.empty(name)).any():
                book.notice(unused, f"a {kind} has no `{name}`, so it is not used. Check the type")
                blank = "" if book[name].dtype == object else np.nan
                columns[name] = np.where(unused, blank, columns[name])
    return replace(book, columns=columns)


def _with_reservable(book: Book) -> Book:
    deposits = np.zeros(len(book))
    for pricer, rows in families(book):
        deposits[rows] = pricer.is_deposit
    return book.with_columns(reservable=book.filled("reservable", deposits))
