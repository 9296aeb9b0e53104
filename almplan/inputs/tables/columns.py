"""Reads a table's columns, settling each convention from the whole column and never from a guess."""

import datetime
import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from almplan.domain.arrays import Floats
from almplan.domain.errors import Problem
from almplan.domain.schema.conventions import DATE_FORMS, InputSettings
from almplan.domain.table import Table, Unreadable, factorized
from almplan.inputs.tables.dates import Order, orders_in, read_date
from almplan.inputs.tables.digits import read_digits
from almplan.inputs.tables.header_words import header_unit
from almplan.inputs.tables.numbers import (
    BadCell,
    Mark,
    Number,
    is_missing,
    marks_in,
    plain_numbers,
    read_number,
)

_TO_1904 = datetime.timedelta(1462)  # between the first days of Excel's two calendars


def implies_point(table: Table) -> bool:
    """Only a comma-separated file shows by its form that 1.250 has a decimal point."""
    return table.delimiter == "," and table.sheet is None


class ColumnReader:
    """Faults gather in `problems`, and how each column was read in `notes`.

    `numeric` and `dated` are the columns whose cells are evidence of the file's conventions.
    """

    def __init__(
        self,
        table: Table,
        settings: InputSettings,
        numeric: Collection[str] = (),
        dated: Collection[str] = (),
    ) -> None:
        self.table, self.settings = table, settings
        self.problems: list[Problem] = list(table.faults)
        self.notes: dict[str, list[str]] = {}
        self._numeric, self._dated = (
            [name for name in names if name in table.columns] for names in (numeric, dated)
        )
        self._distinct: dict[str, tuple[Any, Any]] = {}
        self._marks: dict[str, set[Mark]] = {}
        self._plain: dict[str, Floats] = {}

    def note(self, name: str, words: str) -> None:
        if words not in self.notes.setdefault(name, []):
            self.notes[name].append(words)

    def unit(self, name: str) -> str | None:
        """That which the settings state for the column, or else its header."""
        return self.settings.units.get(name) or header_unit(self.table.header(name))

    def distinct(self, name: str) -> Any:
        if name not in self._distinct:
            self._distinct[name] = factorized(self.table.columns[name])
        return self._distinct[name][1]

    def not_plain(self, name: str) -> Any:
        """The distinct cells that are anything but a plain number."""
        return self.distinct(name)[np.isnan(self._plain_numbers(name))]

    def each(
        self,
        name: str,
        read: Callable[[Any], Any],
        empty: Any,
        dtype: Any,
        skip: Callable[[Any], bool] = is_missing,
        at_once: Callable[[Floats], Floats] | None = None,
    ) -> NDArray[Any]:
        """The column, with each distinct cell read once. A cell at fault is left empty.

        `at_once` gives what `read` would for the cells that are plain numbers, or NaN to leave it one.
        """
        if name not in self.table.columns:
            return np.broadcast_to(
                np.array(empty, dtype=dtype), (len(self.table), *np.shape(empty))
            )
        distinct = self.distinct(name)
        known = at_once(self._plain_numbers(name)) if at_once else np.full(len(distinct), np.nan)
        left, values, faults = np.flatnonzero(np.isnan(known)), [], {}
        for code, cell in zip(left.tolist(), distinct[left], strict=True):
            try:
                if isinstance(cell, Unreadable):
                    raise BadCell(cell.cause, cell.fix)
                values.append(empty if skip(cell) else read(cell))
            except BadCell as fault:
                values.append(empty)
                faults[code] = fault.cause, fault.fix, fault.needs
        codes = self._distinct[name][0]
        for row in np.flatnonzero(np.isin(codes, list(faults))).tolist():
            cause, fix, needs = faults[codes[row]]
            self.problems.append(replace(self.table.problem(cause, fix, row, name), needs=needs))
        if at_once:
            known[left] = values
            return known[codes]
        return np.array(values, dtype=dtype).reshape(len(values), *np.shape(empty))[codes]

    def number_reader(self, name: str) -> Callable[[Any], Number]:
        mark = self._mark(name)
        if mark == ",":
            self.note(name, "decimal comma")
        return lambda cell: read_number(cell, mark)

    def numbers(self, name: str) -> Floats:
        """Plain amounts. A cell's own % or bp counts."""
        read = self.number_reader(name)
        return self.each(name, lambda cell: read(cell).value, math.nan, float, at_once=np.copy)

    def bare_numbers(self, name: str) -> Floats:
        """The column's numbers that carry no unit, with NaN elsewhere. Reports nothing."""
        read = self.number_reader(name)

        def bare(cell: Any) -> float:
            try:
                number = read(cell)
            except BadCell:
                return math.nan
            return math.nan if number.unit else number.value

        return self.each(name, bare, math.nan, float, at_once=np.copy)

    def date_reader(
        self, name: str, first_year: int, usual: Order | None = None
    ) -> Callable[[Any], datetime.date | None]:
        """The order is the setting's, or else that which the file's dates show, or else `usual`."""
        orders = self._orders or ({usual} if usual else set())
        order = self.settings.dates or (min(orders) if orders else None)
        if len(orders) > 1 and self.settings.dates is None:
            own = orders_in(self.distinct(name)) if name in self.table.columns else set()
            order = max(own) if own else None
        if (
            order
            and name in self.table.columns
            and any(re.match(r"\d\d?[-/.]\d", str(cell)) for cell in self.distinct(name)[:50])
        ):
            self.note(name, order.replace("-", " "))
        if (form := self.settings.units.get(name)) in DATE_FORMS:
            self.note(name, str(form))

        def read(cell: Any) -> datetime.date | None:
            if form in DATE_FORMS and (date := read_digits(cell, str(form), first_year)):
                return date
            date = read_date(cell, order, first_year)
            is_serial = self.table.counts_from_1904 and re.fullmatch(r"\d{5}(\.0)?", str(cell))
            return date + _TO_1904 if date and is_serial else date

        return read

    @cached_property
    def _orders(self) -> set[Order]:
        return {order for name in self._dated for order in orders_in(self.distinct(name))}

    def _mark(self, name: str) -> Mark | None:
        """The decimal mark is the setting's, or else the column's, the file's or the delimiter's."""
        own = self._marks_of(name)
        marks = own or {mark for other in self._numeric for mark in self._marks_of(other)}
        mark: Mark | None = "." if implies_point(self.table) or len(own) == 2 else None
        return self.settings.decimal or (next(iter(marks)) if len(marks) == 1 else mark)

    def _plain_numbers(self, name: str) -> Floats:
        """By distinct cell. With no decimal mark, text is never plain."""
        if name not in self._plain:
            self._plain[name] = plain_numbers(self.distinct(name), self._mark(name))
        return self._plain[name]

    def _marks_of(self, name: str) -> set[Mark]:
        if name not in self._marks:
            self._marks[name] = (
                marks_in(self.distinct(name)) if name in self.table.columns else set()
            )
        return self._marks[name]
