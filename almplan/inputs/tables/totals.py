"""Tells totals from data, by their labels and by the sums of the rows above them."""

import re
from typing import Any

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.table import factorized
from almplan.inputs.tables.notes import Rows
from almplan.inputs.tables.numbers import Mark, rough_number

_WORD = (
    r"((grand|sub|portfolio|weighted|wtd\.?)[ -]?)?"
    r"(totals?|sum|summary|average|avg\.?|(gesamt|zwischen|end)?summe|(ins)?gesamt|合计|总计|小计)"
)
_BARE = re.compile(rf"\W*{_WORD}\W*", re.IGNORECASE)
_ONLY_TOTAL = re.compile(r"\W*((grand|sub)[ -]?)?totals?\W*|合计|总计|小计", re.IGNORECASE)
_LABEL = re.compile(
    rf"\W*{_WORD}(?!\w|-\d).*|.*(\b((sub-?)?totals?|average|avg)|合计|总计|小计)\W*", re.IGNORECASE
)
_STEMS = ("total", "sum", "average", "avg", "gesamt", "计")  # every label holds one
_SECURITY = re.compile(r"total [a-z].*(\b20\d\d\b|\d%).*", re.IGNORECASE)  # Total SA 2030
_MOST_SECTIONS = 500  # that one total, other than the grand total, is tested against


def find_totals(rows: Rows, repeats: Bools) -> tuple[Bools, Bools]:
    """The rows that are totals, and those that only look like one and have to be refused."""
    totals, doubtful = np.zeros((2, len(rows.cells)), dtype=bool)
    if rows.kind.free_text or not rows.cells.size:
        return totals, doubtful
    ids = rows.places(["id"])[:1]
    labels = _labels(rows, ids)
    nameless = rows.filled[:, ids].sum(axis=1) == 0
    suspects = np.zeros(len(totals), dtype=bool)
    if ids:
        suspects |= nameless & rows.filled[:, rows.amounts].any(axis=1)
    elif rows.terms or "id" in rows.kind.keys:  # what has no terms, or nothing in its first cell
        is_bare = ~rows.filled[:, rows.terms or [0]].any(axis=1)
        suspects |= is_bare & rows.filled[:, rows.amounts].any(axis=1)
    suspects[list(labels)] = True
    suspects &= ~repeats
    breaks = (rows.counts < 2) | repeats
    all_have_terms = rows.filled[~suspects & ~breaks][:, rows.terms].any(axis=1).all()

    sums = _Sums(rows)
    for row in np.flatnonzero(suspects | breaks).tolist():
        if not suspects[row]:
            sums.start_section(row)
            continue
        label = labels.get(row, "")
        has_terms = any(
            cell not in ("", "-") and not _is_label(cell) for cell in rows.cells[row, rows.terms]
        )
        is_name = bool(label) and (
            label in rows.cells[row, ids]
            or (nameless[row] and (bool(ids) or label == rows.first(row)))
            or bool(_ONLY_TOTAL.fullmatch(label))
        )
        if not is_name:  # a row with no id, or a position whose description starts with Total
            totals[row] = not has_terms and not rows.has_word(row) and sums.match(row, 2)
        elif label.removeprefix("'") in rows.kind.known_ids or (
            _SECURITY.fullmatch(label) and (has_terms or not rows.terms)
        ):
            doubtful[row] = sums.match(row, 2)
        elif not rows.has_amount(row):
            totals[row] = not has_terms or (bool(_BARE.fullmatch(label)) and not rows.has_word(row))
        else:
            stands_out = bool(rows.terms) and all_have_terms and not has_terms
            totals[row] = stands_out or sums.match(row, 1)
            doubtful[row] = not totals[row]
        if totals[row] or doubtful[row]:
            sums.leave_out(row)
    return totals, doubtful


def _is_label(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < 200 and bool(_LABEL.fullmatch(cell))


def _labels(rows: Rows, ids: list[int]) -> dict[int, str]:
    """By row, a cell that reads as a total: the id, or else one of the first four."""
    labels: dict[int, str] = {}
    for at in dict.fromkeys([*ids, *range(min(4, len(rows.names)))]):
        codes, distinct = factorized(rows.cells[:, at])
        text = " ".join(map(str, distinct.tolist())).casefold()
        if not any(stem in text for stem in _STEMS):  # quicker than cell by cell
            continue
        found = np.array([_is_label(cell) for cell in distinct], dtype=bool)
        for row in np.flatnonzero(found[codes]).tolist():
            labels.setdefault(row, rows.cells[row, at])
    return labels


class _Sums:
    """The sums of the amounts since each section began. Rows must be visited in order."""

    def __init__(self, rows: Rows) -> None:
        self._rows, self._starts = rows, [0]
        self._left_out: list[int] = []
        self._running: dict[tuple[int, Mark], _Running] = {}

    def start_section(self, row: int) -> None:
        self._starts.append(row)

    def leave_out(self, row: int) -> None:
        self._left_out.append(row)
        self.start_section(row)

    def match(self, row: int, fewest: int) -> bool:
        """Whether the row's amount is the sum of `fewest` or more rows, but for rounding."""
        starts = [0, *self._starts[-_MOST_SECTIONS:]]
        marks: tuple[Mark, Mark] = (".", ",")
        for key in ((at, mark) for mark in marks for at in self._rows.amounts):
            if key not in self._running:
                self._running[key] = _Running(self._rows.cells[:, key[0]], key[1])
            running = self._running[key]
            running.advance(row, self._left_out)
            whole = running.values[row]
            sums, counts = (running.before[row] - running.before[starts]).T
            slack = np.minimum((counts + 1) / 2, 0.005 * abs(whole))
            if whole and ((counts >= fewest) & (np.abs(sums - whole) <= slack)).any():
                return True
        return False


class _Running:
    """For one column under one decimal mark, the sum and count of the amounts `before` each row."""

    def __init__(self, cells: Any, mark: Mark) -> None:
        codes, distinct = factorized(cells)
        self.values: Floats = np.array([rough_number(cell, mark) for cell in distinct])[codes]
        self._parts = np.stack([np.nan_to_num(self.values), ~np.isnan(self.values)], axis=1)
        self.before = np.zeros((len(cells) + 1, 2))
        self._done = self._left_out = 0

    def advance(self, row: int, left_out: list[int]) -> None:
        self._parts[left_out[self._left_out :]] = 0
        added = self._parts[self._done : row].cumsum(axis=0)
        self.before[self._done + 1 : row + 1] = self.before[self._done] + added
        self._done, self._left_out = row, len(left_out)
