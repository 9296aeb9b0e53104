"""A table as it stood in a file: headers and cells that nothing has interpreted yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from almplan.domain.arrays import Bools, Ints
from almplan.domain.errors import InputError, Problem, notices

Cells = NDArray[np.object_]

OUR_FRAME = "almplan"  # the key in a DataFrame's `attrs` that marks `Scenario.positions`


@dataclass(frozen=True)
class Exact:
    """A number from a setting or a percent cell. It is a decimal, whatever else its column holds."""

    value: float
    is_percent: bool = False

    def __str__(self) -> str:
        return f"{100 * self.value:.12g}%" if self.is_percent else f"{self.value:.12g}"


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value to trust. It is refused only if it comes to be read."""

    shown: str
    cause: str
    fix: str

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True, eq=False)
class Table:
    """Cells by column. An empty cell is ""; `row_numbers` are those that a spreadsheet shows.

    `headers` gives the file's own header for any column that has been renamed.
    """

    columns: Mapping[str, Cells]
    row_numbers: Ints
    file: str
    sheet: str | None = None
    delimiter: str = ","
    headers: Mapping[str, str] = field(default_factory=dict)
    faults: tuple[Problem, ...] = ()  # rows that could not be split into cells
    own: frozenset[str] = frozenset()  # the user's own columns, though they have names of ours
    is_file: bool = True  # in a DataFrame or `[[positions]]`, numbers are written as settings are
    is_ours: bool | None = None  # whether a DataFrame says that it has our names and units
    by_place: tuple[str, ...] = ()  # the header of each of the file's columns, or ""
    counts_from_1904: bool = False  # as the dates of some workbooks do

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def place(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file

    def header(self, column: str) -> str:
        return self.headers.get(column, column)

    def take(self, rows: Bools) -> "Table":
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def with_columns(self, columns: Mapping[str, Cells]) -> "Table":
        return replace(self, columns={**self.columns, **columns})

    def with_cells(self, column: str, rows: int | Bools, value: Any) -> "Table":
        """A column that the table lacks is added, empty in the other rows."""
        cells = self.columns.get(column, np.full(len(self), "", dtype=object)).copy()
        cells[rows] = value
        return self.with_columns({column: cells})

    def notice(self, message: str) -> None:
        notices.warning(f"{self.place}: {message}")

    def problem(
        self, cause: str, fix: str, row: int | None = None, column: str | None = None
    ) -> Problem:
        """A problem with the table, one of its columns, or one cell."""
        header = column and self.header(column)
        if row is None:
            return Problem(cause, fix, self.file, self.sheet, column=header)
        cell: Any = self.columns[column][row] if column and column in self.columns else ""
        name = str(self.columns["id"][row]) if "id" in self.columns else None
        number = int(self.row_numbers[row])
        return Problem(
            cause, fix, self.file, self.sheet, number, name, header, None, str(cell) or None
        )

    def refusal(self, cause: str, fix: str, column: str | None = None) -> InputError:
        return InputError(self.problem(cause, fix, column=column))


def factorized(cells: Cells) -> tuple[Ints, Cells]:
    """For each cell its place among the distinct ones, and those. Looking for NaN first is slow."""
    codes, distinct = pd.factorize(cells)
    return pd.factorize(cells, use_na_sentinel=False) if (codes < 0).any() else (codes, distinct)
