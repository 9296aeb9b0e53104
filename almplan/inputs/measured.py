"""Checks what a limit or goal names. A name that matches nothing is refused, never left empty."""

import re
from collections.abc import Iterable

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.domain.columns import COLUMNS
from almplan.domain.errors import Problem, refuse, suggest
from almplan.domain.policy import Measured
from almplan.domain.settings import Settings
from almplan.domain.table import Table
from almplan.domain.tenors import tenor_years
from almplan.inputs.cells import read_rate
from almplan.inputs.header_text import RATE_UNITS, header_unit, header_words
from almplan.inputs.positions import positions_reader
from almplan.inputs.rate_units import has_percent_cells
from almplan.inputs.reader import Reader
from almplan.planning.measures import MEASURES, select, selectors
from almplan.rates.shocks import check_shocks

# By the words of a header, the most that its share can be as a decimal. Risk weights end at 1,250%.
_HIGHEST_SHARES = {
    r"\b(weight(ing)?s?|rw)\b": 12.5,
    r"\b(haircut|run ?off|share|ratio|rate|yield|factor|[ar]sf|ccf|lgd|pd|ltv)\b": 2.0,
}


def check_measured(
    spec: Measured, book: Book, settings: Settings, file: str, key: str
) -> list[Problem]:
    problems = []

    def report(part: str, value: str | None, cause: str, fix: str) -> None:
        problems.append(Problem(cause, fix, file, key=f"{key}.{part}", value=value))

    if spec.measure not in MEASURES:
        report("measure", spec.measure, "there is no such measure", suggest(spec.measure, MEASURES))
        return problems
    is_capital = spec.per in (("equity",), ("tier1",))
    if spec.per == ("tier1",) and settings.risk.tier1 is None:
        report("per", "tier1", "the scenario states no Tier 1", "Add `tier1` to [risk].")
    for part, names in (("of", spec.of), ("per", None if is_capital else spec.per)):
        for name in names or ():
            is_id, in_group = book["id"] == name, book["group"] == name
            if not select(book, (name,)).any():
                known = [*selectors(book), *(["equity", "tier1"] if part == "per" else [])]
                report(part, name, "no position has this id or group", suggest(name, known))
            elif in_group.any() and (is_id & ~in_group).any():
                report(
                    part,
                    name,
                    "this is both an id and another position's group",
                    "Rename one of them.",
                )

    argument = MEASURES[spec.measure].argument
    for part in ("shock", "tenor", "column"):
        if part != argument and getattr(spec, part) is not None:
            report(part, None, f"{spec.measure} has no {part}", "Remove it, or change the measure.")
    key_rates = settings.risk.key_rates
    if argument == "shock":
        problems += check_shocks(spec.shock or (), settings, file, f"{key}.shock")
        if not (spec.shock or settings.reported_shocks):
            report(
                "shock", None, "there is no shock to measure", "Name one here, or in risk.shocks."
            )
    elif argument == "tenor" and tenor_years(spec.tenor or "") not in map(tenor_years, key_rates):
        fix = f"{suggest(spec.tenor or '', key_rates)} Or add it to risk.key_rates."
        report("tenor", spec.tenor, "this must be one of the key rates", fix)
    elif argument == "column" and _column_named(book, spec.column or "") is None:
        fix = suggest(spec.column or "", book.extras)
        report("column", spec.column, "the positions have no such column of numbers", fix)
    return problems


def with_weights(book: Book, specs: Iterable[Measured], table: Table, settings: Settings) -> Book:
    """The book with the columns that these measures weight by, as numbers."""
    for spec in specs:
        rows = select(book, spec.of)
        if spec.column is not None and f"weights:{spec.column}" not in book.columns:
            weights = _weights(
                book, _column_named(book, spec.column) or "", positions_reader(table, settings)
            )
            book.notice(np.isnan(weights) & rows, f"`{spec.column}` is empty, and counts as 0")
            book = book.with_columns(**{f"weights:{spec.column}": np.nan_to_num(weights)})
        if spec.measure == "realized_loss":
            unbooked = rows & (book["max_decrease"] > 0) & book.empty("book_price") & ~book.is_cash
            book.notice(unbooked, "`book_price` is empty, so a sale realises no gain or loss")
    return book


def _column_named(book: Book, name: str) -> str | None:
    numeric = [
        each
        for each, column in COLUMNS.items()
        if column.kind in ("number", "price", "rate", "whole")
    ]
    standard = [each for each in numeric if not book.empty(each).all()]
    names = [*book.extras, *standard]
    alike = (each for each in names if header_words(each) == header_words(name))
    return name if name in names else next(alike, None)


def _weights(book: Book, name: str, reader: Reader) -> Floats:
    if name not in book.extras:
        return book[name]
    number, in_header = reader.number_reader(name), header_unit(name)
    unit = in_header if in_header in RATE_UNITS else None
    weights = reader.each(
        name, lambda cell: read_rate(cell, number, unit or "decimal"), np.nan, float
    )
    sizes = np.nan_to_num(np.abs(reader.bare_numbers(name)))
    if doubt := _doubt(reader, name, unit, float(sizes.max(initial=0))):
        fix = "Write each with its % sign, or end the header with (%) or (decimal), whichever is true."
        reader.problems.append(reader.table.problem(doubt, fix, int(sizes.argmax()), name))
    refuse(reader.problems)
    return weights


def _doubt(reader: Reader, name: str, unit: str | None, largest: float) -> str | None:
    """Why the column's bare numbers, up to `largest`, cannot be taken as they stand."""
    words = header_words(name)
    if unit == "percent" and 0 < largest <= 1.5 and "weight" in words.split():
        return "the header says percent, but these look like decimals"
    if unit or not largest:
        return None
    if has_percent_cells(reader, name):
        return "this has no % sign, but others in its column do"
    highest = (most for pattern, most in _HIGHEST_SHARES.items() if re.search(pattern, words))
    if largest > next(highest, np.inf):
        return f"this reads as {largest:,.0%}, so the column may be in percent"
    return None
