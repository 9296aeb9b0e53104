"""A book back in the form that a user would write it: a DataFrame that reads the same again."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.book import Book
from almplan.domain.schema.columns import COLUMNS, LIST_KINDS
from almplan.domain.table import Exact
from almplan.domain.tenors import tenor_text

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_LONG_CODE = re.compile(r"-?\d{16,}")  # such as an account's, whose last digits a float would lose


def as_written(book: Book, names: Iterable[str], own: Collection[str]) -> pd.DataFrame:
    """`names` are ours, but for those of the user's own columns."""
    return pd.DataFrame({name: (_own if name in own else _ours)(book, name) for name in names})


def _ours(book: Book, name: str) -> "pd.Series[Any]":
    kind = COLUMNS[name].kind
    if kind in ("number", "price", "rate", "whole", "frequency"):
        return pd.Series(book[name], dtype=float)
    values: Any = book[name].astype(object)
    if kind in ("time", "tenor"):
        values[:] = [tenor_text(years) for years in book[name]]
    if kind == "time":
        values = np.where(
            np.isnat(book[f"{name}_date"]), values, book[f"{name}_date"].astype(object)
        )
    elif kind == "penalty":
        in_months = book["penalty_years"] > 0
        values[in_months] = [tenor_text(years) for years in book["penalty_years"][in_months]]
        listed = ~book.empty("penalty_list")
        values[listed] = [str(cell) for cell in book["penalty_list"][listed]]
    elif kind in LIST_KINDS:
        values[:] = [str(cell) for cell in values]
    elif kind == "prepayment":
        fixed = ~book.empty("prepayment_speed")
        values[fixed] = [
            f"{speed:.12g} {form}"
            for speed, form in zip(book["prepayment_speed"][fixed], values[fixed], strict=True)
        ]
    elif kind == "flag":
        values = (book[name] == 1).astype(object)
    elif kind == "bound":
        values[np.isinf(book[name])] = "all" if name == "max_decrease" else "unlimited"
    values[book.empty(name)] = None
    return pd.Series(values, dtype=object)


def _own(book: Book, name: str) -> "pd.Series[Any]":
    """Numbers if the whole column is, and else the cells as they stand."""
    cells = [
        cell.value if isinstance(cell, Exact) else None if cell == "" else cell
        for cell in book.extras[name]
    ]
    is_number = [
        isinstance(cell, int | float | None) or _PLAIN_NUMBER.fullmatch(str(cell)) for cell in cells
    ]
    if all(is_number) and not any(_LONG_CODE.fullmatch(str(cell)) for cell in cells):
        return pd.Series(cells, dtype=object).astype(float)
    return pd.Series(cells, dtype=object)
