"""The parts that contracts are made of: the columns of each, their defaults and their checks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.errors import Problem
from almplan.domain.tenors import DAYS_A_YEAR, LONGEST_YEARS, SAME_TIME
from almplan.rates.simulation.sampling import MONTH
from almplan.valuation.contracts import checks

TermsCheck = Callable[[Book], list[Problem]]
# A value, a function of the row's other terms, or None if the cell may stay empty.
Defaults = Mapping[str, float | str | Callable[[Book], NDArray[Any]] | None]


@dataclass(frozen=True)
class Part:
    """A type may have a part in every row, or only in the rows that `ask` for it."""

    name: str
    terms: Defaults
    checks: tuple[TermsCheck, ...] = ()
    ask: Callable[[Book, bool], Bools] | None = None  # given whether there is a curve
    asked_by: str = ""
    meaning: str = ""


def _optional(*names: str) -> Defaults:
    return dict.fromkeys(names)


def _level_if_asked(rows: Book) -> NDArray[Any]:
    """`level` if another of these is given, or else `bullet`."""
    is_level = (rows["amortizes"] == 1) | (rows["payment"] > 0)
    is_level |= ~rows.empty("amortization") | ~rows.empty("interest_only")
    return np.array(["bullet", "level"], dtype=object)[is_level.astype(int)]


def _today_if_new(rows: Book) -> Floats:
    """today, if `maturity` is a time and is under a month or a candidate's."""
    is_new = (rows["balance"] == 0) | (rows["maturity"] < MONTH - SAME_TIME)
    return np.where(is_new & ~rows.is_date("maturity"), 0.0, np.nan)


def _whole_life(rows: Book) -> Floats:
    """`age` plus the time left, or from `start`, or the time left."""
    past = np.where(rows["age"] > 0, rows["age"] / 12, -rows.filled("start", 0.0))
    return np.clip(rows["maturity"] + past, 1 / DAYS_A_YEAR, LONGEST_YEARS)


def _its_index(rows: Book) -> Floats:
    """the index's."""
    return rows["index_own_tenor"]


def _its_index_or_a_year(rows: Book) -> Floats:
    """the index's but at least `1m`, or else `1y`."""
    return np.maximum(rows.filled("index_own_tenor", 1.0), MONTH)


def _asks_to_float(rows: Book, has_curve: bool) -> Bools:
    """A margin alone may only say how a fixed rate was priced."""
    is_ahead = (rows["first_reset"] >= 0) & (rows["first_reset"] < rows["maturity"])
    resets = is_ahead | (rows.empty("first_reset") & ~rows.empty("reset"))
    return ~rows.empty("index") | (resets & ~rows.empty("margin") & has_curve)


def _asks_for_a_call(rows: Book, has_curve: bool) -> Bools:
    return ~rows.empty("call_schedule") | ((rows["first_call"] < rows["maturity"]) & has_curve)


PRINCIPAL = Part(
    "principal",
    {
        "repayment": _level_if_asked,
        **_optional("amortization", "interest_only", "payment", "amortizes"),
    },
    (checks.principal,),
)
COUPON = Part(
    "coupon",
    {
        "frequency": 2,
        "day_count": "30/360",
        "start": _today_if_new,
        **_optional("first_coupon", "steps"),
    },
    (checks.coupon_dates, checks.steps),
)
INDEX = Part(
    "index",
    {
        "margin": 0,
        "reset": _its_index,
        "index_tenor": _its_index,
        **_optional("index", "first_reset", "float_frequency", "float_day_count"),
    },
    (checks.resets,),
)
FLOATING = Part(
    "floating",
    {**INDEX.terms, **_optional("cap", "floor")},
    (*INDEX.checks, checks.cap_and_floor, checks.steps_before_floating),
)
ADJUSTABLE = Part(
    "adjustable",
    {
        "margin": 0,
        "reset": _its_index_or_a_year,
        "index_tenor": _its_index,
        **_optional("index", "first_reset", "cap", "floor", "periodic_cap", "first_cap"),
    },
    (checks.resets, checks.cap_and_floor, checks.adjustable),
)
EXIT = Part(
    "exit",
    {
        "call_price": 100,
        "call_style": "bermudan",
        "penalty": 0,
        **_optional("first_call", "call_schedule", "call_frequency", "call_notice"),
    },
    (checks.exits,),
)
REPLACEMENT = Part(
    "replacement", {"term": _whole_life, **_optional("new_spread", "replace_with", "floor")}
)
_FLOATS_BY = "an `index`, or a `margin` and a `reset` or `first_reset`"
MAY_FLOAT = replace(FLOATING, ask=_asks_to_float, asked_by=_FLOATS_BY, meaning="a floating coupon")
MAY_ADJUST = replace(ADJUSTABLE, ask=_asks_to_float, asked_by=_FLOATS_BY, meaning="resets")
MAY_BE_CALLED = replace(
    EXIT,
    ask=_asks_for_a_call,
    asked_by="a `first_call` or `call_schedule`",
    meaning="the borrower's call",
)
