"""Numbers as people write them: 1,250,000.00, 1.250,5, $1,250, (500), 5.25%, 25bp."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.table import Exact
from almplan.inputs.tables.header_words import CURRENCY_CODES

Mark = Literal[".", ","]

MISSING = frozenset(["", "-", "--", "–", "—", ".", "n/a", "na", "n.a.", "nd", "null", "none"])
DASHES = frozenset(["-", "--", "–", "—"])

FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(33, 127)}  # as Chinese keyboards type

_CURRENCY = re.compile(rf"US\$|[$€£¥￥]|\b(?:{CURRENCY_CODES.upper()})\b")
_NUMBER = re.compile(
    r"([+-]?)(\d[\d.,' ]*|[.,]\d+)(e[+-]?\d{1,3})?(-?)\s*(%|bps?)?", re.IGNORECASE | re.ASCII
)
_PLAIN = {mark: re.compile(rf"-?\d{{1,28}}(?:[{mark}]\d{{1,28}})?", re.ASCII) for mark in ".,"}
_GROUPED = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:(?:[{other}' ]\d{{3}})+|(?:,\d\d)+,\d{{3}}))(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '") | str.maketrans(FULL_WIDTH)
_EXPONENTS = {"": 0, "decimal": 0, "%": -2, "percent": -2, "bp": -4, "bps": -4}


class BadCell(Exception):
    def __init__(self, cause: str, fix: str, needs: str | None = None) -> None:
        super().__init__(cause, fix)
        self.cause, self.fix, self.needs = cause, fix, needs


class Number(NamedTuple):
    """`unit` is "" for a bare number. With any other, `value` is already a decimal."""

    value: float
    unit: str = ""


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < 6 and cell.lower().lstrip("$€£ ") in MISSING


def read_number(cell: Any, mark: Mark | None = ".") -> Number:
    """With no decimal `mark`, a cell that reads differently under the two is refused."""
    number = None
    if isinstance(cell, Exact):
        number = Number(cell.value, "%" if cell.is_percent else "decimal")
    elif isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
        number = Number(math.inf if isinstance(cell, int) and abs(cell) > 10**300 else float(cell))
    elif isinstance(cell, str):
        readings = {_parse(cell, each) for each in ((mark,) if mark else (".", ","))} - {None}
        if len(readings) > 1:
            raise BadCell(
                "this could have a decimal mark or a thousands mark",
                'Set input.decimal to "." or ",".',
            )
        number = readings.pop() if readings else None
        if number is None and mark and _parse(cell, "," if mark == "." else "."):
            raise BadCell(
                f"this does not fit the decimal mark '{mark}' of the rest",
                "Write them all one way, or set input.decimal.",
            )
        if cell.startswith("#"):
            raise BadCell("this is a spreadsheet error", "Mend the formula, or empty the cell.")
    elif hasattr(cell, "__float__") and not isinstance(cell, bool):
        number = Number(float(cell))
    if number is None or not math.isfinite(number.value):
        raise BadCell("this is not a finite number", "Write a number such as 1250.5.")
    return number


def plain_numbers(cells: Iterable[Any], mark: Mark | None) -> Floats:
    """What `read_number` gives for each float, and each text such as -1250.5; NaN for the rest."""
    is_plain = _PLAIN[mark].fullmatch if mark else lambda cell: None
    numbers = np.array(
        [
            (float(cell.replace(",", ".")) if is_plain(cell) else math.nan)
            if type(cell) is str
            else (cell if type(cell) is float else math.nan)
            for cell in cells
        ]
    )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def in_unit(value: float, unit: str) -> float:
    """A bare number as a decimal. Moving the point gives just the float that 0.0525 would."""
    digits, _, exponent = f"{value!r}".partition("e")
    return float(f"{digits}e{int(exponent or 0) + _EXPONENTS[unit]}")


def marks_in(cells: Iterable[Any]) -> set[Mark]:
    """The decimal marks that some cell can only be using."""
    marks: set[Mark] = set()
    for cell in cells:
        if (
            isinstance(cell, str)
            and len(marks) < 2
            and ("," in cell or ("." in cell and "." not in marks))
        ):
            point, comma = _parse(cell, "."), _parse(cell, ",")
            if point is not None and (comma is None or "$" in cell or "£" in cell):
                marks.add(".")
            elif comma is not None and point is None:
                marks.add(",")
            elif point != comma and "%" in cell:  # 4.125% is never thousands
                marks.add("." if "." in cell else ",")
    return marks


def looks_numeric(cell: Any) -> bool:
    """A number or a date, under any convention."""
    if isinstance(cell, str) and re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", cell):
        return True
    return is_number(cell) or isinstance(cell, datetime.date)


def is_number(cell: Any) -> bool:
    """Under any convention."""
    if isinstance(cell, str):
        return bool(_parse(cell, ".") or _parse(cell, ","))
    return isinstance(cell, int | float | Exact)


def rough_number(cell: Any, mark: Mark) -> float:
    """Good enough to tell a totals row by; NaN for anything else."""
    if isinstance(cell, str):
        number = _parse(cell, mark)
        return number.value if number and math.isfinite(number.value) else math.nan
    return float(cell) if isinstance(cell, int | float) and abs(cell) < 1e300 else math.nan


def _parse(text: str, mark: str) -> Number | None:
    if len(text) > 60:
        return None
    if mark == "." and _PLAIN[mark].fullmatch(text):
        return Number(float(text))
    text = _CURRENCY.sub("", text.translate(_LOOKALIKES)).strip().removeprefix("'")
    if bracketed := re.fullmatch(r"\(\s*([^+-]+?)\s*\)\s*(%?)", text):
        text = f"-{bracketed[1]}{bracketed[2]}"
    match = _NUMBER.fullmatch(re.sub(r"^([+-])\s+", r"\1", text))
    digits = match and _GROUPED[mark].fullmatch(match[2].strip())
    if not match or not digits or (match[1] and match[4]):
        return None
    unit = (match[5] or "").lower()
    exponent = int((match[3] or "e0")[1:]) + _EXPONENTS[unit]
    whole = re.sub(r"\D", "", digits[1])
    return Number(float(f"{match[1] or match[4]}{whole or 0}.{digits[2] or 0}e{exponent}"), unit)
