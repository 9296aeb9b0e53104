"""A document as plain data, or as the text that `json.dumps` gives with an indent of 2.

A table with a row for each position is written a column at a time, and a few rows at once. With an
indent, `json` itself takes several times as long, and ten times the text's size in memory.
"""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from almplan.domain.arrays import Floats

_ROWS_AT_ONCE = 2000
_FLOATS = TypeAdapter(list[float])  # it writes one that is not finite as null


@dataclass(frozen=True, eq=False)
class Records:
    """A list with an object for each row. The first column is in all of them.

    An `optional` column is left out where it is NaN. Each `nested` table gives one more key, with
    an object of its own, except where its first column is NaN.
    """

    table: pd.DataFrame
    optional: Collection[str] = ()
    nested: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def plain(value: Any) -> Any:
    """With only the types that JSON has. A number that is not finite is None."""
    if isinstance(value, float | np.floating):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, str | int) or value is None:
        return value
    if isinstance(value, Records):
        return json.loads("".join(json_pieces(value)))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else str(value)


def json_pieces(value: Any, line: str = "\n") -> Iterator[str]:
    """`line` starts a new one, at the depth of this value."""
    if isinstance(value, Records):
        yield from _list(value, line)
    elif _holds_records(value):
        for at, (key, item) in enumerate(value.items()):
            yield f"{',' if at else '{'}{line}  {json.dumps(key)}: "
            yield from json_pieces(item, f"{line}  ")
        yield f"{line}}}"
    else:
        yield json.dumps(plain(value), indent=2, allow_nan=False).replace("\n", line)


def _holds_records(value: Any) -> bool:
    return isinstance(value, Records) or (
        isinstance(value, Mapping) and any(map(_holds_records, value.values()))
    )


def _list(records: Records, line: str) -> Iterator[str]:
    count, inner = len(records.table), f"{line}  "
    for start in range(0, count, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        nested = {key: table.iloc[rows] for key, table in records.nested.items()}
        objects = _objects(Records(records.table.iloc[rows], records.optional, nested), inner)
        yield f"{',' if start else '['}{inner}" + f",{inner}".join(objects)
    yield f"{line}]" if count else "[]"


def _objects(records: Records, line: str) -> list[str]:
    inner, members = f"{line}  ", list[list[str]]()

    def add(key: Any, texts: list[str], unless_nan: pd.Series | None) -> None:
        lead = f"{',' if members else '{'}{inner}{json.dumps(key)}: "
        absent = [False] * len(texts) if unless_nan is None else unless_nan.isna().tolist()
        members.append(["" if no else lead + text for text, no in zip(texts, absent, strict=True)])

    for key, column in records.table.items():
        add(key, _texts(column, inner), column if key in records.optional else None)
    for key, table in records.nested.items():
        if len(table.columns):
            add(key, _objects(Records(table), inner), table.iloc[:, 0])
    return [f"{''.join(row)}{line}}}" for row in zip(*members, strict=True)]


def _texts(column: pd.Series, line: str) -> list[str]:
    if column.dtype == np.float64:
        return _numbers(column.to_numpy() + 0.0)
    return [
        json.dumps(each) if isinstance(each, str) else "".join(json_pieces(each, line))
        for each in column.tolist()
    ]


def _numbers(values: Floats) -> list[str]:
    """Pydantic gives the digits of `repr` far sooner, but spells an exponent in its own way."""
    texts, sizes = _FLOATS.dump_json(values.tolist()).decode()[1:-1].split(","), np.abs(values)
    is_extreme = ((sizes > 0) & (sizes < 1e-4)) | ((sizes >= 1e15) & (sizes < np.inf))
    for at in np.flatnonzero(is_extreme).tolist():
        texts[at] = repr(values.item(at))
    return texts
