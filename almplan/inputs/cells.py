"""What one cell means, for each kind of column."""

import datetime
import math
import re
from typing import Any

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.columns import Column
from almplan.domain.errors import suggest
from almplan.domain.tenors import tenor_years
from almplan.valuation.prepayment import PREPAYMENT_FORMS

_FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_FLAGS = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0}
_SPEED = re.compile(r"(\d+\.?\d*)\s*%?\s*([a-z]+)")


class BadCell(Exception):
    """The arguments are the cause and the fix."""


def read_text(cell: Any) -> str:
    # A DataFrame keeps whole-number ids as floats once any cell is missing.
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def read_choice(cell: Any, choices: tuple[str, ...]) -> str:
    text = str(cell).lower()
    if text not in choices:
        raise BadCell("this is not a known value", suggest(text, choices))
    return text


def read_number(cell: Any) -> float:
    try:
        number = math.nan if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise BadCell("this is not a finite number", "Write a number such as 1250.5.")
    return number


def read_rate(cell: Any) -> float:
    if isinstance(cell, str) and cell.endswith("%"):
        return read_number(cell[:-1]) / 100
    return read_number(cell)


def read_bound(cell: Any) -> float:
    if cell == math.inf or str(cell).lower() in ("unlimited", "all"):
        return math.inf
    return read_number(cell)


def read_whole(cell: Any) -> float:
    if not (number := read_number(cell)).is_integer():
        raise BadCell("this is not a whole number", "Round it.")
    return number


def read_flag(cell: Any) -> float:
    return _FLAGS[read_choice(read_text(cell), tuple(_FLAGS))]


def read_frequency(cell: Any) -> float:
    frequency = _FREQUENCIES.get(str(cell).lower()) or read_number(cell)
    if frequency not in (1, 2, 3, 4, 6, 12):
        raise BadCell("payments must be whole months apart", "Write 1, 2, 3, 4, 6 or 12.")
    return frequency


def read_date(cell: Any) -> datetime.date:
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    for layout in ("%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y"):
        try:
            return datetime.datetime.strptime(str(cell), layout).date()
        except ValueError:
            continue
    raise BadCell("this is not a date", "Write it as 2030-06-15.")


def read_time(cell: Any) -> float | datetime.date:
    """Years left, or a date."""
    years = tenor_years(str(cell))
    if years is not None:
        return years
    if isinstance(cell, datetime.date) or re.fullmatch(r"\d{4}-\d\d-\d\d", str(cell)):
        return read_date(cell)
    raise BadCell("this is neither a date nor a time", "Write 2030-06-15, 5y or 357m.")


def read_tenor(cell: Any) -> float:
    if not (years := tenor_years(str(cell))):
        raise BadCell("this is not a length of time", "Write 3m or 1y.")
    return years


def read_penalty(cell: Any, column: Column) -> tuple[float, float]:
    """A share of the balance, and years of interest. One of the two is 0."""
    years = tenor_years(str(cell))
    return (within_range(read_rate(cell), column), 0.0) if years is None else (0.0, years)


def read_prepayment(cell: Any) -> tuple[str, float]:
    """The form's name, and its speed if it has one."""
    text = str(cell).lower()
    match = _SPEED.fullmatch(text)
    name, speed = (match[2], float(match[1])) if match else (text, math.nan)
    form = PREPAYMENT_FORMS.get(name)
    if form is None or (form.highest_speed is None) != (match is None):
        examples = ["richard-roll", "tang-du", "150 psa", "8 cpr"]
        raise BadCell("this is not a prepayment form", suggest(text, examples))
    if form.highest_speed is not None and speed > form.highest_speed:
        raise BadCell("this is faster than 100% a year", f"Write {form.highest_speed:g} or less.")
    return name, speed


def within_range(number: float, column: Column) -> float:
    if column.low <= number <= column.high:
        return number
    if column.kind in ("rate", "penalty"):
        fix = "Write a rate as a decimal or with a percent sign: 0.05 or 5%."
        raise BadCell(f"this is not between {column.low:.0%} and {column.high:.0%}", fix)
    if number < 0 <= column.low:
        raise BadCell("this cannot be negative", "Write the amount without a sign.")
    raise BadCell(f"this is not between {column.low:g} and {column.high:g}", "Check its unit.")


def read_own_column(column: Any, header: str) -> tuple[Floats, dict[int, tuple[str, str]]]:
    """A user's own column as numbers, and the cause and fix for each row that is not one."""
    values, faults = np.full(len(column), np.nan), {}
    for row, cell in enumerate(column):
        try:
            values[row] = np.nan if cell == "" else read_rate(cell)
        except BadCell as fault:
            faults[row] = (fault.args[0], fault.args[1])
    return values, faults
