"""A table as it stood in a file: headers and cells that nothing has interpreted yet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from almplan.domain.arrays import Ints
from almplan.domain.errors import Problem

Cells = NDArray[np.object_]

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


@dataclass(frozen=True, eq=False)
class Table:
    """Cells by header. An empty cell is ""; `row_numbers` are those that the user sees."""

    columns: Mapping[str, Cells]
    row_numbers: Ints
    file: str
    sheet: str | None = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    def problem(
        self, cause: str, fix: str, row: int | None = None, column: str | None = None
    ) -> Problem:
        """A problem with the table, one of its columns, or one cell."""
        if row is None:
            return Problem(cause, fix, self.file, self.sheet, column=column)
        cell: Any = self.columns[column][row] if column and column in self.columns else ""
        name = str(self.columns["id"][row]) if "id" in self.columns else None
        number = int(self.row_numbers[row])
        return Problem(
            cause, fix, self.file, self.sheet, number, name, column, None, str(cell) or None
        )

    def to_frame(self) -> pd.DataFrame:
        """The cells, with plain numbers as numbers and empty cells as missing."""
        return pd.DataFrame({name: _typed(name, cells) for name, cells in self.columns.items()})


def _typed(name: str, cells: Cells) -> "pd.Series[Any]":
    is_label = name.lower() in ("id", "group", "description")
    values = [None if cell == "" else cell if is_label else _as_number(cell) for cell in cells]
    all_numbers = not is_label and all(value is None or type(value) is float for value in values)
    return pd.Series(values, dtype=float if all_numbers else object)


def _as_number(cell: Any) -> Any:
    is_plain = type(cell) is int or (isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell))
    return float(cell) if is_plain else cell
