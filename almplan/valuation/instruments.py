"""The position types: the columns that each one reads, and who prices it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from almplan.domain.arrays import Ints
from almplan.domain.book import Book
from almplan.domain.errors import Problem
from almplan.valuation.fixed import Amortizing, Bullet, Zero
from almplan.valuation.given import Given
from almplan.valuation.mortgage import mortgage_pricer
from almplan.valuation.nonmaturity import NonMaturity, check_deposits
from almplan.valuation.pricer import Pricer


@dataclass(frozen=True)
class SameAs:
    """A default that is the value in another column."""

    column: str


@dataclass(frozen=True)
class Instrument:
    """`optional` maps a column to its default, or to None if it may stay empty."""

    pricer: type[Pricer] | Callable[[Book], type[Pricer]]
    required: tuple[str, ...] = ()
    optional: Mapping[str, float | str | SameAs | None] = field(default_factory=dict)
    check: Callable[[Book], list[Problem]] = lambda rows: []

    def pricer_for(self, rows: Book) -> type[Pricer]:
        return self.pricer if isinstance(self.pricer, type) else self.pricer(rows)


def _check_cash(rows: Book) -> list[Problem]:
    other_type = "Leave it empty, or use the type `given` or `zero`."
    problems = rows.problems(
        rows["side"] == "liability", "side", "cash is an asset", "Use another type for a debt."
    )
    for column in ("price", "trade_price"):
        off_par = rows.filled(column, 100.0) != 100
        problems += rows.problems(off_par, column, "cash is worth 100", other_type)
    for column in ("min_increase", "cost", "duration", "convexity"):
        cause = f"cash only settles other trades, so it has no {column}"
        problems += rows.problems(rows.filled(column, 0.0) != 0, column, cause, other_type)
    return problems


def _check_given(rows: Book) -> list[Problem]:
    cause = "a given position has no cash flows for an OAS to discount"
    return rows.problems(rows.filled("oas", 0.0) != 0, "oas", cause, "Give a price instead.")


def _check_monthly(rows: Book) -> list[Problem]:
    return rows.problems(
        rows["frequency"] != 12,
        "frequency",
        "this type pays monthly",
        "Leave it empty, or write 12.",
    )


_TERMS = ("rate", "maturity")
_SEMIANNUAL: dict[str, float | str] = {"frequency": 2, "day_count": "30/360"}
_MONTHLY = _SEMIANNUAL | {"frequency": 12}
_POOL: dict[str, float | str | SameAs | None] = {
    **_MONTHLY,
    "wac": SameAs("rate"),
    "age": 0,
    "delay": 0,
    "prepayment": "richard-roll",
    "pool_factor": None,
}

INSTRUMENTS = {
    "cash": Instrument(Given, (), {"rate": 0}, _check_cash),
    "given": Instrument(Given, ("duration",), {"rate": 0, "convexity": 0}, _check_given),
    "zero": Instrument(Zero, _TERMS),
    "bullet": Instrument(Bullet, _TERMS, _SEMIANNUAL),
    "amortizing": Instrument(Amortizing, _TERMS, _MONTHLY),
    "mortgage": Instrument(mortgage_pricer, _TERMS, _POOL, _check_monthly),
    "nonmaturity": Instrument(
        NonMaturity,
        ("rate", "decay", "beta"),
        {"floor": 0, "servicing": 0, "maturity": 15},
        check_deposits,
    ),
}


def families(book: Book) -> Iterator[tuple[type[Pricer], Ints]]:
    """The rows that one pricer can value together: one type, with one prepayment form."""
    keys = pd.factorize(book["type"])[0] * 1000 + pd.factorize(book["prepayment"])[0]
    for key in np.unique(keys):
        rows = np.flatnonzero(keys == key)
        yield INSTRUMENTS[book["type"][rows[0]]].pricer_for(book.take(rows[:1])), rows
