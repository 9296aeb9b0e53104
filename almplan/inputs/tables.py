"""The one table reader. It finds the header and the data among whatever else a file holds."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.arrays import Bools, Ints
from almplan.domain.errors import InputError, Problem, refuse, suggest
from almplan.domain.table import Cells, Table
from almplan.inputs.files import read_bytes, sha256
from almplan.inputs.grids import Layout, as_grid, layouts, trim
from almplan.inputs.numbers import looks_numeric, rough_number

_HEADER_WITHIN = 60  # rows
_TOTAL_WORD = r"((grand|sub|portfolio)[ -]?)?(totals?|sum|summe|gesamt|average|合计|总计|小计)"
_TOTAL = re.compile(rf"{_TOTAL_WORD}\b.*|.*\b(sub-?)?totals?:?", re.IGNORECASE)
_ONLY_TOTAL = re.compile(rf"{_TOTAL_WORD}\s*:?", re.IGNORECASE)


@dataclass(frozen=True)
class TableKind:
    """What to look for. `column_for` names the column that a header stands for, if it is one of
    ours. Only real rows fill the `terms` columns, or hold any of the `words`."""

    name: str
    column_for: Callable[[str], str | None]
    amounts: Collection[str] = ()
    terms: Collection[str] = ()
    words: Collection[str] = ()


def read_table(
    source: Path, kind: TableKind, hashes: dict[Path, str], encoding: str | None = None
) -> Table:
    """`book.xlsx#Bonds` names a sheet. The file's hash is added to `hashes`."""
    name, mark, sheet = str(source).rpartition("#")
    path, wanted = (
        (Path(name), sheet)
        if mark and not source.exists() and Path(name).suffix
        else (source, None)
    )
    content, file = read_bytes(path), str(path)
    hashes[path.absolute()] = sha256(content)
    layout, header_row = _choose(layouts(content, file, encoding), kind, file, wanted)
    grid, widths = as_grid(layout.rows(), file, layout.size)
    headers = [" ".join(str(cell).split()) for cell in grid[header_row]]
    body, widths, width = grid[header_row + 1 :], widths[header_row + 1 :], widths[header_row]
    numbers = np.arange(len(body)) + header_row + 2
    table = Table({}, numbers, file, layout.sheet, layout.delimiter)

    filled = body != ""
    empty = ~filled.any(axis=1)
    totals, notes = _totals_and_notes(body, filled, headers, kind)
    repeats = (body == grid[header_row]).all(axis=1)
    inside = np.arange(len(body)) < np.flatnonzero(~empty).max(initial=0)
    titles = np.flatnonzero((grid[:header_row] != "").any(axis=1)) + 1
    _say_skipped(table, "title", titles)
    _say_skipped(table, "empty", numbers[empty & inside])
    _say_skipped(table, "repeated header", numbers[repeats])
    _say_skipped(table, "totals", numbers[totals])
    _say_skipped(table, "note", numbers[notes], body[notes])
    keep = ~(empty | totals | notes | repeats)

    if layout.sheet is None:
        faults, broken = _ragged_rows(table, body, widths, int(width), keep)
        table, keep = replace(table, faults=faults), keep & ~broken
    used = [at for at, header in enumerate(headers) if header or filled[keep, at].any()]
    names = [headers[at] or f"column {at + 1}" for at in used]
    return _with_columns(
        replace(table, row_numbers=numbers[keep]), names, [body[keep, at] for at in used]
    )


def table_from_frame(frame: pd.DataFrame) -> Table:
    """A missing value is an empty cell. An index with a name is a column."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    table = Table({}, np.arange(len(frame)) + 1, "DataFrame")
    return _with_columns(
        table,
        [trim(str(name)) for name in frame.columns],
        [_cells(column) for _, column in frame.items()],
    )


def table_from_records(records: Sequence[Mapping[str, Any]], file: str) -> Table:
    headers = list(dict.fromkeys(name for record in records for name in record))
    cells = [
        np.array([as_cell(record.get(name)) for record in records], dtype=object)
        for name in headers
    ]
    return _with_columns(Table({}, np.arange(len(records)) + 1, file), headers, cells)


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


def _choose(
    options: list[Layout], kind: TableKind, file: str, sheet: str | None
) -> tuple[Layout, int]:
    """The delimiter or sheet, and the row, at which the most headers are ours."""
    sheets = [option.sheet for option in options if option.sheet is not None]
    if sheet is not None:
        options = [option for option in options if (option.sheet or "").lower() == sheet.lower()]
        if not options:
            raise InputError(
                Problem("there is no such sheet", suggest(sheet, sheets), file, value=sheet)
            )
    scored, failures = [], []
    for option in options:
        try:
            scored += [(*_header_row(option, kind), option)] if sheet or not option.hidden else []
        except InputError as error:
            failures.append(error)
    best = max((score for score, _, _ in scored), default=0)
    if failures and (sheets or not best):
        raise failures[0]
    if not best:
        fix = f"Give it a row of headers such as {', '.join(list(kind.amounts)[:1] or ['date'])}."
        raise InputError(
            Problem(
                f"no table of {kind.name} was found",
                fix + " Or map them in [columns]." * (kind.name == "positions"),
                file,
            )
        )
    if len(sheets) > 1 and sheet is None:
        rivals = [entry for entry in scored if entry[0] >= min(best, max(2, best * 0.6))]
        scored = [
            entry for entry in rivals if (entry[2].sheet or "").lower() == kind.name
        ] or rivals
        if len(scored) > 1:
            names = ", ".join(str(option.sheet) for _, _, option in scored)
            fix = f'Name one, as in "{Path(file).name}#{scored[0][2].sheet}".'
            raise InputError(
                Problem(f"several sheets could hold the {kind.name}: {names}", fix, file)
            )
        if (scored[0][2].sheet or "").lower() != kind.name:
            Table({}, np.zeros(0, int), file).notice(
                f"the {kind.name} are read from the sheet {scored[0][2].sheet}."
            )
    _, row, option = max(scored, key=lambda entry: entry[0])
    return option, row


def _header_row(option: Layout, kind: TableKind) -> tuple[int, int]:
    scores = [
        len(
            {
                kind.column_for(trim(cell))
                for cell in row[:1000]
                if isinstance(cell, str) and len(cell) < 200
            }
            - {None}
        )
        for row in itertools.islice(option.rows(), _HEADER_WITHIN)
    ]
    return max(scores, default=0), int(np.argmax(scores or [0]))


def _totals_and_notes(
    body: Cells, filled: Bools, headers: list[str], kind: TableKind
) -> tuple[Bools, Bools]:
    """A row is passed over only if it plainly is no data. A doubtful one stays, to be refused."""
    names = [kind.column_for(header) for header in headers]
    amounts, terms = (
        [at for at, name in enumerate(names) if name in wanted]
        for wanted in (kind.amounts, kind.terms)
    )
    totals, notes = np.zeros((2, len(body)), dtype=bool)
    if not body.size:
        return totals, notes
    counts, firsts = filled.sum(axis=1), body[np.arange(len(body)), filled.argmax(axis=1)]

    def is_marked(row: int) -> bool:
        return any(isinstance(cell, str) and cell.lower() in kind.words for cell in body[row])

    labelled = np.zeros(len(body), dtype=bool)
    for column in body.T[:4]:
        labels = [
            cell for cell in pd.unique(column) if isinstance(cell, str) and _TOTAL.fullmatch(cell)
        ]
        labelled |= pd.Series(column, dtype=object).isin(labels).to_numpy() if labels else False
    last = int(np.flatnonzero(filled[:, amounts].any(axis=1)).max(initial=0))
    nameless = "id" in names and not filled[last, names.index("id")]
    for row in [*np.flatnonzero(labelled).tolist(), *[last] * bool(nameless)]:
        cells = [str(body[row, at]) for at in terms]
        has_terms = any(cell not in ("", "-") and not _TOTAL.fullmatch(cell) for cell in cells)
        only_total = any(
            isinstance(cell, str) and _ONLY_TOTAL.fullmatch(cell) for cell in body[row, :4]
        )
        if labelled[row] and not has_terms and (terms or only_total):
            totals[row] = True
        elif not is_marked(row) and (only_total or not has_terms):
            totals[row] = any(_is_sum(body[: row + 1, at][~totals[: row + 1]]) for at in amounts)

    def is_note(row: int) -> bool:
        numeric = [looks_numeric(cell) for cell in body[row]]
        has_data = (
            is_marked(row)
            or sum(numeric) > 1
            or any(numeric[at] for at in amounts if counts[row] > 2)
        )
        prose = (
            isinstance(firsts[row], str)
            and re.search(r"[\s:]|^[#*]", firsts[row])
            and not looks_numeric(firsts[row])
        )
        set_apart = row > 0 and (counts[row - 1] == 0 or totals[row - 1]) and not any(numeric)
        return (
            not has_data
            and bool(prose or set_apart)
            and not (
                counts[row] == 2
                and any(numeric[at] for at in amounts)
                and not str(firsts[row]).endswith(":")
            )
        )

    for row in np.flatnonzero((counts == 1) & ~totals).tolist():
        notes[row] = is_note(row) or str(firsts[row]).lower() in ("assets", "liabilities")
    for row in reversed(range(len(body))):
        if counts[row] > 1 and not totals[row]:
            if not is_note(row):
                break
            notes[row] = True
    return totals, notes


def _is_sum(cells: Cells) -> bool:
    *parts, whole = (rough_number(cell) for cell in cells)
    return (
        len(parts) > 1 and whole != 0 and abs(np.nansum(parts) - whole) <= 1e-9 * abs(whole) + 0.005
    )


def _ragged_rows(
    table: Table, body: Cells, widths: Ints, width: int, keep: Bools
) -> tuple[tuple[Problem, ...], Bools]:
    """A row with more cells than the rest has had one split, and a cell of many lines has lost a quote."""
    beyond = (body[:, width:] != "").any(axis=1)
    usual = max(width, widths[keep].min(initial=len(body) + 10**6))
    split = keep & (beyond | (widths > usual))
    swallowed = np.zeros(len(body), dtype=bool)
    for row in (
        np.flatnonzero(keep & ~split).tolist()
        if any("\n" in cell for cell in pd.unique(body.ravel()))
        else ()
    ):
        swallowed[row] = any(
            "\n" in cell and cell.count(table.delimiter) >= width - 1 > 0 for cell in body[row]
        )
    faults = [
        *(
            table.problem(
                f"the row has {widths[row]} cells, and the header {width}",
                f"Put quotes round any cell that holds a '{table.delimiter}'.",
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
    return tuple(faults), split | swallowed


def _say_skipped(table: Table, what: str, numbers: Ints, rows: Cells | None = None) -> None:
    if len(numbers):
        listed = ", ".join(map(str, numbers[:8])) + (
            f" and {len(numbers) - 8:,} more" if len(numbers) > 8 else ""
        )
        text = (
            ""
            if rows is None
            else f" ({' '.join(str(cell) for cell in rows[0] if cell != '')[:40]!r})"
        )
        table.notice(f"skipped {what} row{'s' * (len(numbers) > 1)} {listed}{text}.")
