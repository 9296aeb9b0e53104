"""Tells notes and section headings from data. A doubtful row stays, to be refused."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from almplan.domain.arrays import Bools
from almplan.domain.table import Cells, factorized
from almplan.inputs.tables.kind import TableKind
from almplan.inputs.tables.numbers import is_number, looks_numeric

_PROSE = re.compile(
    r".*[\s:]|[#*]|(generated|printed|created|exported|page|source|notes?)$", re.IGNORECASE
)
_DASHES = re.compile(r"[:+ ]*[-–—−=][-–—−=:+| ]*")
_HEADING = re.compile(r"[^\W\d_][^\d]{2,}")
_ABBREVIATED = re.compile(r"\W*\d[\d.,]*\s*(k|mm?|mn|bn?|million|billion)", re.IGNORECASE)


class Rows:
    """Cells [row, column], with our name for each column that is ours."""

    def __init__(self, cells: Cells, names: Sequence[str | None], kind: TableKind) -> None:
        self.cells, self.names, self.kind = cells, names, kind
        self.filled: Bools = cells != ""
        self.counts = self.filled.sum(axis=1)
        self.amounts, self.terms = self.places(kind.amounts), self.places(kind.terms)

    def places(self, names: Collection[str]) -> list[int]:
        return [at for at, name in enumerate(self.names) if name in names]

    def first(self, row: int) -> Any:
        return self.cells[row, self.filled[row].argmax()]

    def equal(self, cells: Cells) -> Bools:
        """The rows that hold just these cells, and are not empty."""
        same = (self.counts == (cells != "").sum()) & (self.counts > 0)
        same[same] = (self.cells[same] == cells).all(axis=1)
        return same

    def has_word(self, row: int) -> bool:
        words = self.kind.words
        return any(isinstance(cell, str) and cell.lower() in words for cell in self.cells[row])

    def has_number(self, row: int) -> bool:
        return row < len(self.cells) and any(map(is_number, self.cells[row]))

    def has_amount(self, row: int) -> bool:
        cells = self.cells[row, self.amounts]
        return any(is_number(cell) or _ABBREVIATED.fullmatch(str(cell)) for cell in cells)

    def has_fitting_cell(self, row: int) -> bool:
        fits = self.kind.fits
        pairs = zip(self.names, self.cells[row], strict=True)
        return any(name and name in fits and fits[name](cell) for name, cell in pairs)


def is_dashes(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DASHES.fullmatch(cell))


def find_rules(rows: Rows) -> Bools:
    """Rows of nothing but dashes, such as the rule under a Markdown table's headers."""
    rules = (rows.counts > 0) & (not rows.kind.free_text)
    # From the right, so that few rows are left by the ids, which all differ.
    for cells, filled in zip(rows.cells.T[::-1], rows.filled.T[::-1], strict=True):
        left = np.flatnonzero(rules & filled)
        codes, distinct = factorized(cells[left])
        rules[left] = np.array(list(map(is_dashes, distinct)), dtype=bool)[codes]
    return rules


def find_notes(rows: Rows, settled: Bools) -> Bools:
    """Headings and notes of one cell anywhere, and longer notes at the foot."""
    notes = np.zeros(len(rows.cells), dtype=bool)
    if rows.kind.free_text:
        for row in np.flatnonzero(rows.counts).tolist():
            notes[row] = str(rows.first(row)).startswith("#") and " " in str(rows.first(row))
        return notes
    last = -1
    for row in np.flatnonzero((rows.counts > 1) & ~settled)[::-1].tolist():
        if not _is_note(rows, row, settled):
            last = row
            break
        notes[row] = True
    for row in np.flatnonzero((rows.counts == 1) & ~settled).tolist():
        notes[row] = _is_heading(rows, row, row < last) or _is_note(rows, row, settled)
    return notes


def section_values(rows: Rows, titles: Cells, notes: Bools, totals: Bools) -> Cells | None:
    """For each row, what the heading above it says, such as Liabilities. None if no heading says
    anything, or the table has a column for it."""
    sections = rows.kind.sections
    if sections is None or sections.column in rows.names:
        return None
    starts: dict[int, str] = {}
    for title in titles[(titles != "").sum(axis=1) == 1]:
        if value := sections.value_for(str(title[title != ""][0])):
            starts[0] = value
    for row in np.flatnonzero((notes & (rows.counts == 1)) | totals).tolist():
        if (value := sections.value_for(str(rows.first(row)))) is not None:
            starts[row] = "" if totals[row] else value
    if not any(starts.values()):
        return None
    values: Cells = np.full(len(rows.cells), "", dtype=np.object_)
    for start, end in zip(starts, [*list(starts)[1:], len(values)], strict=True):
        values[start:end] = starts[start]
    return values


def _is_heading(rows: Rows, row: int, has_data_below: bool) -> bool:
    text, sections = str(rows.first(row)), rows.kind.sections
    if sections and sections.value_for(text):
        return True
    # Only among rows with terms does a lone word stand out from a row that lacks its amount.
    is_word = bool(rows.kind.terms and _HEADING.fullmatch(text))
    return is_word and has_data_below and not rows.has_fitting_cell(row)


def _is_note(rows: Rows, row: int, settled: Bools) -> bool:
    first = rows.first(row)
    if not isinstance(first, str) or looks_numeric(first) or rows.has_word(row):
        return False
    if rows.counts[row] == 2 and first.endswith(":"):
        return True
    if rows.has_amount(row) or rows.has_fitting_cell(row):
        return False
    numbers = sum(map(is_number, rows.cells[row]))
    set_apart = row > 0 and (rows.counts[row - 1] == 0 or settled[row - 1])
    return numbers < 2 and bool(_PROSE.match(first) or (set_apart and not numbers))
