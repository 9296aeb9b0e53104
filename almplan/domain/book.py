"""A bank's positions, held column by column so that a million rows stay cheap."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.errors import Problem, first_few, notices
from almplan.domain.listed import Listed, Lists
from almplan.domain.schema.columns import TIME_COLUMNS
from almplan.domain.tenors import DAYS_A_YEAR


@dataclass(frozen=True)
class Origin:
    """The file that some rows came from. `headers` are its own, where they differ from our names."""

    file: str
    sheet: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    scale: float | None = None  # by which its amounts were multiplied


@dataclass(frozen=True, eq=False)
class Book:
    """Checked positions, one array a column. An empty cell is NaN, or "" in a text column.

    A time column such as `maturity` holds years from `as_of`; its twin `maturity_date` holds
    the date where the user gave one. `extras` are the user's own columns, as they were read.
    `weights` are the columns that a `weighted` measure names, as numbers. A few more columns are
    worked out on reading: the traits of each row's type, its index, and amounts per unit of balance.
    """

    columns: Mapping[str, NDArray[Any]]
    row_numbers: Ints
    origins: tuple[Origin, ...]
    origin_of: Ints  # by row, its place in `origins`
    as_of: datetime.date | None = None
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    weights: Mapping[str, Floats] = field(default_factory=dict)
    remarks: dict[str, list[str]] | None = None  # if set, notices gather here, as ids
    aged: tuple[float, float] = (0.0, 0.0)  # years since it was read: by times, and by dates

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    @property
    def file(self) -> str:
        return ", ".join(dict.fromkeys(origin.file for origin in self.origins))

    def header(self, column: str, row: int = 0) -> str:
        """As that row's file has it."""
        return self.origins[self.origin_of[row] if len(self) else 0].headers.get(column, column)

    def as_if_from(self, file: str) -> "Book":
        return replace(self, origins=(Origin(file),) * len(self.origins))

    @cached_property
    def sign(self) -> Floats:
        """+1 for an asset and −1 for a liability."""
        return np.where(self["side"] == "asset", 1.0, -1.0)

    @cached_property
    def is_cash(self) -> Bools:
        return self["type"] == "cash"

    @cached_property
    def settlement(self) -> int | None:
        """The row that settles trades: the first cash row, if there is one."""
        return int(self.is_cash.argmax()) if self.is_cash.any() else None

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self["id"])}

    @cached_property
    def draws(self) -> tuple[Ints, Ints, Floats]:
        """For each entry of `draws_from`: its row, the row that it draws on, and the share."""
        rows = np.flatnonzero(~self.empty("draws_from")).tolist()
        found = [
            (row, self.row_of[each.row], each.value)
            for row in rows
            for each in self["draws_from"][row].entries
        ]
        table = np.array(found, dtype=float).reshape(-1, 3)
        return table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2]

    def drawn(self, increase: Floats) -> Floats:
        """What these increases take out of each row."""
        rows, sources, shares = self.draws
        return np.bincount(sources, increase[rows] * shares, len(self)).astype(float)

    def empty(self, column: str) -> Bools:
        values = self[column][: 1 if is_uniform(self[column]) else None]
        is_empty = values == "" if values.dtype == object else np.isnan(values)
        return np.broadcast_to(is_empty, len(self))

    def filled(self, column: str, default: float | Floats) -> Floats:
        """The column, with the default in its empty cells."""
        return np.where(np.isnan(self[column]), default, self[column])

    def take(self, rows: Ints | Bools) -> "Book":
        """Some of the rows, without the user's own columns."""
        numbers = self.row_numbers[rows]
        count = len(numbers)
        columns = {
            name: _repeated(values, count) if is_uniform(values) else values[rows]
            for name, values in self.columns.items()
        }
        return replace(
            self,
            columns=columns,
            row_numbers=numbers,
            origin_of=self.origin_of[rows],
            extras={},
            weights={},
        )

    def with_columns(self, **columns: NDArray[Any]) -> "Book":
        return replace(self, columns={**self.columns, **columns})

    def later(self, years: float) -> "Book":
        """The same contracts, seen this much later."""
        days = round(years * DAYS_A_YEAR)
        times = {
            name: self[name] - np.where(np.isnat(self[f"{name}_date"]), years, days / DAYS_A_YEAR)
            for name in TIME_COLUMNS
        }
        return replace(
            self.with_columns(**times, age=self["age"] + round(12 * years)),
            as_of=self.as_of and self.as_of + datetime.timedelta(days),
            aged=(self.aged[0] + years, self.aged[1] + days / DAYS_A_YEAR),
        )

    def is_date(self, column: str) -> Bools:
        return ~np.isnat(self[f"{column}_date"])

    def dated_lists(self, column: str) -> Lists:
        """A column of lists, with their keys in years from today."""
        lists = Lists.of(self[column])
        return replace(lists, keys=lists.keys - np.where(lists.is_date, *self.aged[::-1]))

    def distinct(self, names: Iterable[str]) -> tuple[Ints, Ints]:
        """The first row with each set of values in these columns, and for every row which it repeats."""
        kinds = np.zeros(len(self), dtype=np.int64)
        for name in names:
            if not is_uniform(self[name]) and (codes := pd.factorize(self[name])[0] + 1).any():
                kinds = pd.factorize(kinds * (len(self) + 1) + codes)[0]
        return np.unique(kinds, return_index=True)[1], kinds

    def problems(self, where: Bools, column: str, cause: str, fix: str) -> list[Problem]:
        """One problem for each row where the condition holds."""
        return [
            self._placed(Problem(cause, fix, value=self._shown(column, row)), row, column)
            for row in np.flatnonzero(where).tolist()
        ]

    def repeated(self, problem: Problem, source: int, row: int) -> Problem:
        """The problem of the row `source`, for another row that has the same terms."""
        names = {
            header: name for name, header in self.origins[self.origin_of[source]].headers.items()
        }
        return self._placed(
            problem, row, problem.column and names.get(problem.column, problem.column)
        )

    def notice(self, where: Bools, what: str) -> None:
        """Tell the user of something in these rows, if there are any."""
        if where.any() and self.remarks is not None:
            self.remarks.setdefault(what, []).extend(self["id"][where])
        elif where.any():
            notices.warning(*self.remark(where, what))

    def remark(self, where: Bools, what: str) -> list[str]:
        """A sentence on these rows, or none if there are none."""
        files = dict.fromkeys(self.origins[at].file for at in np.unique(self.origin_of[where]))
        names = first_few(self["id"][where], 5)
        return [f"{', '.join(files)}, id {names}: {what}."] if where.any() else []

    def say(self, remarks: Mapping[str, Iterable[str]], like: Ints | slice = slice(None)) -> None:
        """Give gathered notices. Each row takes those of the row that it is `like`."""
        for what, names in remarks.items():
            self.notice(
                np.isin(np.arange(len(self))[like], [self.row_of[name] for name in names]), what
            )

    def _placed(self, problem: Problem, row: int, column: str | None) -> Problem:
        origin = self.origins[self.origin_of[row]]
        return replace(
            problem,
            file=origin.file,
            sheet=origin.sheet,
            row=int(self.row_numbers[row]),
            id=self["id"][row],
            column=column and self.header(column, row),
        )

    def _shown(self, column: str, row: int) -> str | None:
        value = self[column][row]
        if column in TIME_COLUMNS and not np.isnat(date := self[f"{column}_date"][row]):
            return str(date)
        if isinstance(value, str | Listed):
            return str(value) or None
        return None if np.isnan(value) else f"{value:.12g}{'y' if column in TIME_COLUMNS else ''}"


def joined(books: Sequence[Book]) -> Book:
    """Books of one origin each, end to end. A row has "" in an own column of another file."""
    if len(books) == 1:
        return books[0]
    own = dict.fromkeys(name for book in books for name in book.extras)
    return Book(
        {name: _end_to_end([book[name] for book in books]) for name in books[0].columns},
        np.concatenate([book.row_numbers for book in books]),
        tuple(book.origins[0] for book in books),
        np.repeat(np.arange(len(books)), [len(book) for book in books]),
        books[0].as_of,
        {
            name: np.concatenate(
                [book.extras.get(name, np.full(len(book), "", dtype=object)) for book in books]
            )
            for name in own
        },
    )


def _end_to_end(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    firsts = np.concatenate([part[:1] for part in parts])
    if all(map(is_uniform, parts)) and len(pd.unique(firsts)) == 1:
        return np.broadcast_to(firsts[:1], sum(map(len, parts)))
    return np.concatenate(parts)


def _repeated(uniform: NDArray[Any], count: int) -> NDArray[Any]:
    return uniform[:count] if count <= len(uniform) else np.broadcast_to(uniform[:1], count)


def is_uniform(values: NDArray[Any]) -> bool:
    """A column that a file lacks is one value repeated, and takes no memory."""
    return len(values) > 0 and values.strides == (0,)
