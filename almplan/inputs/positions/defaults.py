"""Gives each row the parts, defaults and traits of its type."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from almplan.domain.arrays import Bools
from almplan.domain.book import Book
from almplan.domain.errors import Problem, refusal
from almplan.domain.schema.columns import BOUND_COLUMNS, TERM_COLUMNS, YIELDING_COLUMNS
from almplan.domain.schema.prepayment import PrepaymentSettings
from almplan.inputs.positions.terms import read_prepayment
from almplan.inputs.tables.header_words import header_words
from almplan.inputs.tables.numbers import BadCell
from almplan.valuation.instruments import INSTRUMENTS, TRAITS, Instrument, idle_rows

# These say nothing of value to a type that has no use for them.
_HARMLESS = ("start", "first_coupon", "term")


def with_defaults(book: Book, has_curve: bool) -> tuple[Book, list[Problem]]:
    """Terms that a row does not read are emptied. Those that it cannot be valued with are problems."""
    columns = dict(book.columns)
    for name in (*BOUND_COLUMNS, "cost"):
        columns[name] = book.filled(name, 0.0)
    columns["group"] = np.where(book["group"] == "", book["type"], book["group"])
    columns["accounting"] = _put("cost", book.empty("accounting"), book["accounting"])
    columns |= {trait: np.zeros(len(book), dtype=bool) for trait in TRAITS}
    given, problems = [name for name in TERM_COLUMNS if not book.empty(name).all()], []
    for kind in sorted(set(pd.unique(book["type"])) - {""}):
        instrument, rows = INSTRUMENTS[kind], book["type"] == kind
        for trait in instrument.traits:
            columns[trait] |= rows
        reads = _readers(instrument, book, rows, has_curve)
        for name in given:
            if (unused := rows & ~book.empty(name) & ~reads.get(name, ~rows)).any():
                problems += _not_used(book, unused, kind, name)
                columns[name] = np.where(
                    unused, "" if book[name].dtype == object else np.nan, columns[name]
                )
        defaults = {
            name: default for part in instrument.parts for name, default in part.terms.items()
        }
        for name, default in (defaults | dict(instrument.terms)).items():
            if default is not None:
                value: Any = (
                    default(replace(book, columns=columns)) if callable(default) else default
                )
                columns[name] = _put(value, reads[name] & book.empty(name), columns[name])
    book = replace(book, columns=columns)
    is_idle = idle_rows(book)
    overrides = {name: np.where(is_idle, np.nan, book[name]) for name in ("duration", "convexity")}
    payment = book["payment"] / np.where(book["balance"] > 0, book["balance"], np.nan)
    reservable = book.filled("reservable", book["is_deposit"].astype(float))
    return book.with_columns(**overrides, unit_payment=payment, reservable=reservable), problems


def _put(value: Any, rows: Bools, column: NDArray[Any]) -> NDArray[Any]:
    """The rows share one text, where NumPy alone would make a copy for each."""
    return np.where(rows, np.array(value, object) if isinstance(value, str) else value, column)


def default_form(settings: PrepaymentSettings) -> tuple[str, float]:
    """The name of `prepayment.form`, and its speed if it has one."""
    try:
        return read_prepayment(settings.form.strip())
    except BadCell as fault:
        raise refusal(fault.cause, fault.fix, key="prepayment.form", value=settings.form) from None


def with_prepayment_form(book: Book, settings: PrepaymentSettings) -> Book:
    """Pools that name no form take the scenario's."""
    form, speed = default_form(settings)
    pools = [kind for kind, instrument in INSTRUMENTS.items() if "prepayment" in instrument.terms]
    if not (unnamed := np.isin(book["type"], pools) & book.empty("prepayment")).any():
        return book
    return book.with_columns(
        prepayment=_put(form, unnamed, book["prepayment"]),
        prepayment_speed=np.where(unnamed, speed, book["prepayment_speed"]),
    )


def _readers(instrument: Instrument, book: Book, rows: Bools, has_curve: bool) -> dict[str, Bools]:
    """By column, which of this type's rows read it."""
    reads = dict.fromkeys(
        [*instrument.terms, *(name for each in instrument.required for name in each)], rows
    )
    for part in instrument.parts:
        has_part = rows if part.ask is None else rows & part.ask(book, has_curve)
        reads |= {name: has_part | reads.get(name, False) for name in part.terms}
        if part.ask is not None:
            book.notice(has_part, f"this has {part.asked_by}, and is valued with {part.meaning}")
    return reads


def _not_used(book: Book, unused: Bools, kind: str, name: str) -> list[Problem]:
    instrument = INSTRUMENTS[kind]
    needs = next((part.asked_by for part in instrument.parts if name in part.terms), None)
    cause = f"a {kind} has no `{name}`" + (f" without {needs}" if needs else "")
    unused = unused & (book[name] != 0) & (book[name] != "bullet" if name == "repayment" else True)
    is_ours = name in YIELDING_COLUMNS and header_words(book.header(name)) == header_words(name)
    if is_ours and instrument.is_valued_from_terms and name not in _HARMLESS:
        fix = f'Change the type, or empty the cell. For a column of your own, write {name} = "" in [columns].'
        return book.problems(unused & ~idle_rows(book), name, cause, fix)
    if name not in _HARMLESS:
        book.notice(unused, f"{cause}, so it is not used. Check the type")
    return []
