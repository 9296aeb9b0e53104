"""The one table reader. It finds the header and the data among whatever else a file holds."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.arrays import Bools, Ints
from almplan.domain.errors import InputError, Problem, first_few, refuse
from almplan.domain.table import OUR_FRAME, Cells, Table
from almplan.inputs.tables.files import encoding_of, file_and_sheet, read_bytes, read_start, sha256
from almplan.inputs.tables.grids import (
    OLD_WORKBOOK_MARK,
    WORKBOOK_MARK,
    Layout,
    as_grid,
    layouts,
    text_layouts,
    trim,
)
from almplan.inputs.tables.kind import TableKind
from almplan.inputs.tables.locating import find_header, full_headers, likeliest_delimiter
from almplan.inputs.tables.notes import Rows, find_notes, find_rules, section_values
from almplan.inputs.tables.sizes import check_text_size
from almplan.inputs.tables.totals import find_totals

DataSource = str | PathLike[str] | pd.DataFrame

_SPLIT_THOUSANDS = re.compile(r"(^|\n)[-($€£]*[1-9]\d{0,2}\n\d{3}(\.\d+)?\)?(\n|$)")


def read_table(
    source: Path, kind: TableKind, hashes: dict[Path, str], encoding: str | None = None
) -> Table:
    """`book.xlsx#Bonds` names a sheet. The file's hash is added to `hashes`."""
    options, file, sheet = open_table(source, kind, hashes, encoding)
    return table_at(*find_header(options, kind, file, sheet), kind, file)


def open_table(
    source: Path, kind: TableKind, hashes: dict[Path, str], encoding: str | None
) -> tuple[list[Layout], str, str | None]:
    """The ways to see a file as rows; its name; and the sheet, if `source` names one."""
    path, sheet = file_and_sheet(source)
    _refuse_large_text(path, kind, encoding)
    content, file = read_bytes(path), str(path)
    hashes[path.absolute()] = sha256(content)
    return layouts(content, file, encoding), file, sheet


def table_at(
    layout: Layout, header_row: int | None, kind: TableKind, file: str, top: int = 1
) -> Table:
    """The table under this row of headers. `top` is the number by which users know the first row."""
    layout.check()
    grid, widths = as_grid(layout.rows(), file, layout.size)
    if header_row is None:  # give it a row 0 that names the places
        places = np.array([[place_header(at + 1) for at in range(grid.shape[1])]], dtype=object)
        usual = np.bincount(widths[widths > 1]).argmax()
        grid, widths = np.concatenate([places, grid]), np.append(usual, widths)
        header_row, top = 0, top - 1
    headers, has_units = full_headers(grid, header_row)
    start = header_row + 1 + has_units
    titles, body, numbers = grid[:header_row], grid[start:], np.arange(start, len(grid)) + top
    table = Table(
        {}, numbers, file, layout.sheet, layout.delimiter, counts_from_1904=layout.counts_from_1904
    )
    names = [
        kind.name_at(at, " ".join(str(cell).split()), headers[at])
        for at, cell in enumerate(grid[header_row])
    ]
    _refuse_earlier_table(table, Rows(titles, names, kind))

    rows = Rows(body, names, kind)
    if (rules := find_rules(rows)).any():
        body[rules] = ""
        rows = Rows(body, names, kind)
    empty = rows.counts == 0
    repeats = rows.equal(grid[header_row]) | rows.equal(grid[start - 1])
    totals, doubtful = find_totals(rows, repeats)
    notes = find_notes(rows, totals | doubtful | repeats)
    inside = np.arange(len(body)) < np.flatnonzero(~empty).max(initial=0)
    say_skipped(table, "title", np.flatnonzero((titles != "").any(axis=1)) + 1)
    if has_units:
        table.notice(f"row {start} is read as the units of the columns.")
    say_skipped(table, "empty", numbers[empty & inside & ~rules])
    say_skipped(table, "dashed", numbers[rules])
    say_skipped(table, "repeated header", numbers[repeats])
    say_skipped(table, "totals", numbers[totals])
    say_skipped(table, "note", numbers[notes], body[notes])
    keep = ~(empty | totals | doubtful | notes | repeats)

    faults = [_doubtful_total(table, rows, row) for row in np.flatnonzero(doubtful).tolist()]
    if layout.sheet is None:
        ragged, broken = _ragged_rows(table, body, widths[start:], int(widths[header_row]), keep)
        faults, keep = [*faults, *ragged], keep & ~broken
    used = [at for at, header in enumerate(headers) if header or rows.filled[keep, at].any()]
    counts = Counter(header.lower() for header in headers)
    for at in used:
        if not headers[at]:
            headers[at] = place_header(at + 1)
        elif names[at] is None and counts[headers[at].lower()] > 1:
            headers[at] += f" (column {at + 1})"
    table = replace(table, by_place=tuple(headers))
    headers, cells = [headers[at] for at in used], [body[keep, at] for at in used]
    if kind.sections and (values := section_values(rows, titles, notes, totals)) is not None:
        table.notice(f"each row's {kind.sections.column} is taken from the heading above it.")
        headers, cells = [*headers, kind.sections.column], [*cells, values[keep]]
    table = replace(table, row_numbers=numbers[keep], faults=tuple(faults))
    return _with_columns(table, headers, cells)


def place_header(place: int) -> str:
    """What a column with no header goes by."""
    return f"column {place}"


def with_names(table: Table, name_for: Callable[[str], str | None]) -> Table:
    """The table under our names for its columns. Two columns for one name are refused, but for
    `id`, where the first counts."""
    headers: dict[str, str] = {}
    for header in table.columns:
        name = name_for(header) or header
        if name in headers and name != "id":
            cause = f"{headers[name]} and {header} could each be the {name}"
            raise table.refusal(cause, "Rename or remove one.")
        headers[header if name in headers else name] = header
    columns = {name: table.columns[header] for name, header in headers.items()}
    return replace(table, columns=columns, headers=headers)


def say_unused(table: Table, columns: Sequence[str]) -> None:
    if columns:
        listed = ", ".join(f"'{table.header(name)}'" for name in columns)
        table.notice(f"these columns are not used: {listed}.")


def table_from_frame(frame: pd.DataFrame) -> Table:
    """A missing value is an empty cell. An index with a name is a column."""
    is_ours = bool(frame.attrs[OUR_FRAME]) if OUR_FRAME in frame.attrs else None
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    headers, numbers = [trim(str(name)) for name in frame.columns], np.arange(len(frame)) + 1
    table = Table({}, numbers, "DataFrame", is_file=False, is_ours=is_ours, by_place=tuple(headers))
    return _with_columns(table, headers, [_cells(column) for _, column in frame.items()])


def table_from_records(records: Sequence[Mapping[str, Any]], file: str) -> Table:
    headers = list(dict.fromkeys(name for record in records for name in record))
    cells = [
        np.array([as_cell(record.get(name)) for record in records], dtype=object)
        for name in headers
    ]
    return _with_columns(
        Table({}, np.arange(len(records)) + 1, file, is_file=False), headers, cells
    )


def as_cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | set | bool | np.bool_):
        return str(value)
    if isinstance(value, float) and np.isnan(value):
        return "nan"
    return "" if value is None else trim(value) if isinstance(value, str) else value


def _cells(column: "pd.Series[Any]") -> Cells:
    cells = column.to_numpy(dtype=object, copy=True)
    cells[column.isna().to_numpy()] = ""
    if column.dtype.kind not in "iuf":
        cells[:] = [as_cell(cell) for cell in cells]
    return cells


def _with_columns(table: Table, headers: list[str], cells: list[Cells]) -> Table:
    refuse(
        table.problem("two columns have this header", "Rename or remove one.", column=header)
        for header, count in Counter(header.lower() for header in headers).items()
        if count > 1
    )
    return replace(table, columns=dict(zip(headers, cells, strict=True)))


def _refuse_large_text(path: Path, kind: TableKind, encoding: str | None) -> None:
    start = read_start(path)
    if start and not start.startswith((WORKBOOK_MARK, OLD_WORKBOOK_MARK)):
        name = encoding_of(start, encoding)
        options = text_layouts(start.decode(name, errors="replace"), str(path))
        check_text_size(path, name, likeliest_delimiter(options, kind))


def _refuse_earlier_table(table: Table, titles: Rows) -> None:
    for row, cells in enumerate(titles.cells):
        is_header = titles.kind.is_table(titles.kind.names_in(cells.tolist()))
        if (is_header and titles.has_number(row + 1)) or (
            titles.has_amount(row) and titles.has_fitting_cell(row) and titles.counts[row] > 2
        ):
            cause = f"another table starts here, above the headers in row {len(titles.cells) + 1}"
            fix = (
                "Put all the rows under one row of headers, or delete the table that is not wanted."
            )
            raise InputError(Problem(cause, fix, table.file, table.sheet, row + 1))


def _doubtful_total(table: Table, rows: Rows, row: int) -> Problem:
    return table.problem(
        f"'{rows.first(row)}' looks like a total, but cannot be told to be one from the rows above",
        "If it is a total, delete the row. If not, give it an id that does not read as one.",
        row,
    )


def _ragged_rows(
    table: Table, body: Cells, widths: Ints, width: int, keep: Bools
) -> tuple[list[Problem], Bools]:
    """A row with more cells than the rest has had one split, and a cell of many lines has lost a quote."""
    beyond = (body[:, width:] != "").any(axis=1)
    usual = max(width, widths[keep].min(initial=len(body) + 10**6))
    longer = keep & ~beyond & (widths > usual)
    # Where every row fills the last column, a split cell would have pushed a value beyond it.
    if (body[keep, width - 1] != "").all():
        for row in np.flatnonzero(longer).tolist():
            longer[row] = table.delimiter == "," and bool(
                _SPLIT_THOUSANDS.search("\n".join(body[row]))
            )
    split = (keep & beyond) | longer
    swallowed = np.zeros(len(body), dtype=bool)
    for row in (
        np.flatnonzero(keep & ~split).tolist()
        if any("\n" in "".join(cells.tolist()) for cells in body.T)
        else ()
    ):
        swallowed[row] = any(
            "\n" in cell and cell.count(table.delimiter) >= width - 1 > 0 for cell in body[row]
        )
    faults = [
        *(
            table.problem(
                f"the row has {widths[row]} cells, and the header {width}",
                f"Put quotes round any cell that holds a '{table.delimiter}'"
                + ("." if beyond[row] else ", or remove the one that ends the row."),
                row,
            )
            for row in np.flatnonzero(split).tolist()
        ),
        *(
            table.problem(
                "a quote opens here and takes in the rows below", "Close it, or remove it.", row
            )
            for row in np.flatnonzero(swallowed).tolist()
        ),
    ]
    return faults, split | swallowed


def row_list(numbers: Ints) -> str:
    return first_few(numbers, 8)


def say_skipped(table: Table, what: str, numbers: Ints, rows: Cells | None = None) -> None:
    if len(numbers):
        listed = row_list(numbers)
        if rows is not None:
            texts = (" ".join(str(cell) for cell in row if cell != "")[:40] for row in rows[:8])
            listed += f" ({', '.join(map(repr, texts))})"
        table.notice(f"skipped {what} row{'s' * (len(numbers) > 1)} {listed}.")
