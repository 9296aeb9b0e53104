"""Tables from a CSV file, a DataFrame or a list of TOML tables."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.errors import InputError, Problem, refuse
from almplan.domain.table import Cells, Table
from almplan.inputs.files import decode


def read_table(content: bytes, file: str) -> Table:
    reader = csv.reader(io.StringIO(decode(content, file), newline=""), strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(row)]
    except csv.Error as error:
        cause = f"this is not a CSV table ({error})"
        raise InputError(Problem(cause, "Check its quotes.", file, row=reader.line_num)) from error
    if not rows:
        raise InputError(Problem("the file is empty", "Give it a header and rows.", file))
    (_, headers), *body = rows
    refuse(
        Problem(
            f"the row has {len(row)} cells, and the header {len(headers)}",
            "Put quotes round any cell that holds a comma.",
            file,
            row=number,
        )
        for number, row in body
        if len(row) > len(headers)
    )
    padded = [row + [""] * (len(headers) - len(row)) for _, row in body]
    cells = np.array(padded, dtype=object).reshape(len(body), len(headers))
    return _table(headers, list(cells.T), [number for number, _ in body], file)


def table_from_frame(frame: pd.DataFrame) -> Table:
    """A missing value is an empty cell. An index named `id` is the id column."""
    if frame.index.name == "id" and "id" not in frame.columns:
        frame = frame.reset_index()
    cells = [_cells(column) for _, column in frame.items()]
    return _table(
        [str(name) for name in frame.columns], cells, range(1, len(frame) + 1), "DataFrame"
    )


def table_from_records(records: Sequence[Mapping[str, Any]], file: str) -> Table:
    headers = list(dict.fromkeys(name for record in records for name in record))
    cells = [
        np.array([as_cell(record.get(name)) for record in records], dtype=object)
        for name in headers
    ]
    return _table(headers, cells, range(1, len(records) + 1), file)


def as_cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | set):
        return str(value)
    if isinstance(value, float) and np.isnan(value):
        return "nan"
    return "" if value is None else value.strip() if isinstance(value, str) else value


def _cells(column: "pd.Series[Any]") -> Cells:
    cells = column.to_numpy(dtype=object, copy=True)
    cells[column.isna().to_numpy()] = ""
    if not pd.api.types.is_numeric_dtype(column):
        cells[:] = [as_cell(cell) for cell in cells]
    return cells


def _table(headers: list[str], cells: list[Cells], row_numbers: Sequence[int], file: str) -> Table:
    refuse(
        Problem("two columns have this header", "Rename or remove one.", file, column=header)
        for header, count in Counter(header.lower() for header in headers).items()
        if count > 1
    )
    return Table(
        dict(zip(headers, cells, strict=True)), np.array(row_numbers, dtype=np.int64), file
    )
