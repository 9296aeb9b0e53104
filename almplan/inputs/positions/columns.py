"""One column of the positions, from its cells to arrays."""

import datetime
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from almplan.domain.arrays import Floats
from almplan.domain.book import is_uniform
from almplan.domain.errors import suggest
from almplan.domain.listed import Entry, Listed
from almplan.domain.schema.columns import AMOUNT_COLUMNS, COLUMNS, LIST_KINDS, TIME_COLUMNS, Column
from almplan.domain.schema.conventions import DATE_FORMS, InputSettings
from almplan.domain.schema.settings import LARGEST_SHOCK_BP, IndexSettings, Settings
from almplan.domain.table import Exact, Table
from almplan.domain.tenors import DAYS_A_YEAR, PER_YEAR, tenor_text, tenor_years
from almplan.inputs.positions.terms import (
    read_bound,
    read_choice,
    read_frequency,
    read_prepayment,
    read_price,
    within_range,
)
from almplan.inputs.tables import cells
from almplan.inputs.tables.columns import ColumnReader
from almplan.inputs.tables.dates import doubtful_serials
from almplan.inputs.tables.header_words import RATE_UNITS
from almplan.inputs.tables.numbers import DASHES, BadCell, in_unit, is_missing, is_number
from almplan.rates.curves.shocks import parallel_bp
from almplan.valuation.instruments import INSTRUMENTS

Arrays = dict[str, NDArray[Any]]

_NUMBER_READERS: dict[str, Callable[[Any, cells.ReadNumber], float]] = {
    "number": cells.read_amount,
    "price": read_price,
    "whole": cells.read_whole,
    "bound": read_bound,
    "flag": cells.read_flag,
}
_NUMERIC = [
    name
    for name, column in COLUMNS.items()
    if column.kind in ("number", "price", "bound", "rate", "penalty")
]

_DATED = (*TIME_COLUMNS, "steps", "call_schedule")
_OF_AN_INDEX = ("index_own_tenor", "index_level", "in_arrears")
_LONGEST_LIST = 400
_EXAMPLES = {
    "rates by date": "2028-06-15:4.5%; 2030-06-15:5%",
    "prices by date": "2027-06-15:102; 2028-06-15:100",
    "prices by shock": "-200:104.1; +200:91.3",
    "penalty": "1y:5%; 2y:4%",
    "shares by row": "SAVINGS:40%",
}


def positions_reader(table: Table, conventions: InputSettings) -> ColumnReader:
    numeric, dated = (
        [name for name in names if name not in table.own] for names in (_NUMERIC, _DATED)
    )
    return ColumnReader(table, conventions, numeric, dated)


def read_column(
    reader: ColumnReader,
    name: str,
    settings: Settings,
    unit: str | None = "decimal",
    scale: float = 1.0,
) -> Arrays:
    """`unit` is that of a bare rate, or None if that is in doubt, which is reported already.
    `scale` multiplies the file's amounts, but not those of a setting."""
    column, as_of = COLUMNS[name], settings.as_of
    if column.kind == "index":
        return _read_index(reader, settings.indexes)
    if column.kind == "row":
        return {name: reader.each(name, _read_row, "", object, lambda cell: cell in ("", *DASHES))}
    if column.kind == "text":
        skip = (
            (lambda cell: cell == "")
            if name == "id"
            else (lambda cell: cell in ("", "N/A", "n/a", *DASHES))
        )
        return {name: reader.each(name, cells.read_text, "", object, skip)}
    if column.kind == "choice":
        choices = column.choices or tuple(INSTRUMENTS)
        return {name: reader.each(name, lambda cell: read_choice(cell, choices, name), "", object)}
    if column.kind == "prepayment":
        forms, speeds = reader.each(name, read_prepayment, ("", np.nan), object).T
        return {name: forms, f"{name}_speed": speeds.astype(float)}
    if column.kind == "time":
        years, days = reader.each(
            name, time_reader(reader, name, column, as_of), (np.nan, np.nan), float
        ).T
        dates = np.datetime64(as_of or "NaT", "D") + days[: 1 if is_uniform(days) else None].astype(
            "timedelta64[D]"
        )
        return {name: years, f"{name}_date": np.broadcast_to(dates, len(days))}

    number, in_header = reader.number_reader(name), reader.unit(name)

    def rate(cell: Any) -> float:
        value = cells.read_rate(cell, number, unit or "decimal")
        return within_range(value, column) if unit else value  # the unit is reported already

    def penalty(cell: Any) -> tuple[float, float]:
        """A share of the balance, and years of interest. One of the two is 0."""
        years = cells.read_years(cell, number, in_header)
        return (rate(cell), 0.0) if years is None else (0.0, years)

    def tenor(cell: Any) -> float:
        years = cells.read_years(cell, number, in_header)
        if name in ("call_notice", "lag") and (years == 0 or str(cell) in ("0", "0.0")):
            return 0.0
        if not years:
            raise BadCell(
                "this is not a length of time", f"Write 3m or 1y, or set input.units.{name}."
            )
        return within_range(years, column)

    def plain(cell: Any) -> float:
        if name == "balance" and is_missing(cell):  # an accountant's dash is a zero
            return 0.0 if cell.lstrip("$€£ ") in DASHES else np.nan
        if column.kind == "frequency":
            in_months = None if isinstance(cell, Exact) else in_header
            return within_range(read_frequency(cell, number, in_months), column)
        if name in ("age", "duration") and in_header in PER_YEAR and not isinstance(cell, Exact):
            years = cells.read_amount(cell, number) / PER_YEAR[in_header]
            return within_range(round(12 * years) if name == "age" else years, column)
        multiple = scale if name in AMOUNT_COLUMNS and not isinstance(cell, Exact) else 1.0
        return within_range(scaled(_NUMBER_READERS[column.kind](cell, number), multiple), column)

    def in_a_list(cell: Any) -> tuple[float, float]:
        if column.kind.startswith("prices"):
            return within_range(read_price(cell, number), column), 0.0
        if column.kind == "penalty" and (years := tenor_years(cell)) is not None:
            return 0.0, years
        stated = in_header if in_header in RATE_UNITS else None
        value = cells.read_rate(cell, number, stated or "decimal")
        if (
            not stated
            and not number(cell).unit
            and abs(value) >= column.usual
            and column.kind != "shares by row"
        ):
            raise BadCell(f"{cell} could be a decimal or percent", "Give each rate its % sign.")
        return within_range(value, column), 0.0

    if column.kind in LIST_KINDS:
        return {name: reader.each(name, _list_reader(reader, name, as_of, in_a_list), "", object)}
    if column.kind == "penalty":

        def is_list(cell: Any) -> bool:
            return isinstance(cell, str) and ":" in cell

        lists = reader.each(
            name,
            _list_reader(reader, name, as_of, in_a_list),
            "",
            object,
            lambda cell: not is_list(cell),
        )
        share, years = reader.each(
            name, lambda cell: (0, 0) if is_list(cell) else penalty(cell), (np.nan, 0), float
        ).T
        return {name: share, f"{name}_years": years, f"{name}_list": lists}
    read = {"rate": rate, "tenor": tenor}.get(column.kind, plain)
    skip = is_missing if name != "balance" else lambda cell: False
    at_once = _at_once(column, unit, scale if name in AMOUNT_COLUMNS else 1.0)
    is_in_units = name in ("age", "duration") and in_header in PER_YEAR
    return {name: reader.each(name, read, np.nan, float, skip, None if is_in_units else at_once)}


def _at_once(column: Column, unit: str | None, scale: float) -> Callable[[Floats], Floats] | None:
    """Reads all of a column's plain numbers. Any that is out of range is left, to be refused."""

    def read(numbers: Floats) -> Floats:
        values, is_plain = numbers.copy(), ~np.isnan(numbers)
        if column.kind == "rate" and unit not in ("decimal", None):
            values[is_plain] = [in_unit(each, str(unit)) for each in numbers[is_plain].tolist()]
        elif scale != 1:
            values[is_plain] = [scaled(each, scale) for each in numbers[is_plain].tolist()]
        return np.where((column.low <= values) & (values <= column.high), values, np.nan)

    return read if column.kind in ("rate", "number", "price", "bound") else None


def scaled(amount: float, multiple: float) -> float:
    """To 15 digits, so that 1,100 × 0.001 is just 1.1."""
    return amount if multiple == 1 else float(f"{amount * multiple:.15g}")


def earliest_year(as_of: datetime.date | None) -> int:
    """That a position's two-digit year can stand for."""
    return (as_of.year if as_of else 2020) - 30


def time_reader(
    reader: ColumnReader, name: str, column: Column, as_of: datetime.date | None
) -> Callable[[Any], tuple[float, float]]:
    """Reads years from `as_of`, and days too if the cell is a date."""
    read_date = reader.date_reader(name, earliest_year(as_of))
    number, unit = reader.number_reader(name), reader.unit(name)
    needs = f"input.units.{name}"
    is_unstated = name in reader.table.columns and unit not in DATE_FORMS
    doubtful = doubtful_serials(reader.distinct(name)) if is_unstated else set()

    def read(cell: Any) -> tuple[float, float]:
        is_count = unit in PER_YEAR and is_number(cell)  # 10950 days is no Excel date
        if (
            is_unstated
            and not is_count
            and re.fullmatch(r"\d{6}(\.0)?|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}", str(cell))
        ):
            fix = f"Write it as 2030-06-15, or set input.units.{name} to its form: {', '.join(DATE_FORMS)}."
            raise BadCell("a month alone, or six digits, could be any of several dates", fix, needs)
        date, days = None if is_count else read_date(cell), np.nan
        if date is not None and cell in doubtful:
            cause = f"this could be Excel's number for {date}, or MMDDYY less its leading zero"
            raise BadCell(cause, "Format the column as dates, or write it as 2030-06-15.")
        if date is not None and as_of is None:
            fix = "Add `as_of = YYYY-MM-DD` to the scenario, or write a time left such as 5y."
            raise BadCell("a date needs the scenario's `as_of`", fix, needs="as_of")
        if date is not None and as_of is not None:
            days = (date - as_of).days
        years = cells.read_years(cell, number, unit) if date is None else days / DAYS_A_YEAR
        if years is None and column.low < 0 and (ago := tenor_years(str(cell).removeprefix("-"))):
            years = -ago
        if years is not None and years < 0 <= column.low and date is None:
            raise BadCell("a time left cannot be negative", "Give the date.")
        if years is None:
            fix = "Write 2030-06-15, 5y or 357m."
            if is_number(cell):
                fix += f' For bare numbers, set input.units.{name} to "months", "years" or "days".'
            raise BadCell(
                "this is neither a date nor a time", fix, needs if is_number(cell) else None
            )
        if abs(years) > column.high * (1 + 0.001 * (date is not None)):
            raise BadCell(
                f"this is more than the limit of {column.high:g} years away", "Correct it."
            )
        return years, days

    return read


def _list_reader(
    reader: ColumnReader,
    name: str,
    as_of: datetime.date | None,
    read_value: Callable[[Any], tuple[float, float]],
) -> Callable[[Any], Listed]:
    """`read_value` gives an entry's value, and its years of interest."""
    kind, read_time = COLUMNS[name].kind, time_reader(reader, name, COLUMNS["start"], as_of)

    def entry(text: str) -> tuple[Entry, str]:
        key, colon, value = (part.strip() for part in text.rpartition(":"))
        if not (colon and key and value):
            raise BadCell("this is not a list of KEY:VALUE", f"Write it as {_EXAMPLES[kind]}.")
        number, interest = read_value(value)
        shown = f"{number:.12g}" if kind.startswith("prices") else f"{100 * number:.12g}%"
        shown = tenor_text(interest) if interest else shown
        if kind == "shares by row":
            return Entry(0.0, None, number, row=key), f"{key}:{shown}"
        if kind == "prices by shock":
            size = parallel_bp(key)
            if size is None or 0 < abs(size) < 1 or abs(size) > LARGEST_SHOCK_BP:
                raise BadCell(
                    f"'{key}' is not a shock in basis points", f"Write it as {_EXAMPLES[kind]}."
                )
            return Entry(size, None, number), f"{size:+g}:{shown}"
        years, days = read_time(key)
        date = None if as_of is None or np.isnan(days) else as_of + datetime.timedelta(days)
        return Entry(years, date, number, interest), f"{date or tenor_text(years)}:{shown}"

    def read(cell: Any) -> Listed:
        parts = [
            part
            for part in re.split(r"[;|\n]|,\s+(?=[^:;]+:)(?!\d{4}\s*:)", str(cell))
            if part.strip()
        ]
        if not 0 < len(parts) <= _LONGEST_LIST:
            raise BadCell(
                f"a list has 1 to {_LONGEST_LIST} entries", f"Write it as {_EXAMPLES[kind]}."
            )
        entries, texts = zip(*sorted(map(entry, parts), key=lambda each: each[0].key), strict=True)
        if len({(each.key, each.row) for each in entries}) < len(entries):
            raise BadCell("the list has two values for one key", "Keep one.")
        if not any(each.key for each in entries) and kind == "prices by shock":
            raise BadCell("this lists no shock", f"Write it as {_EXAMPLES[kind]}.")
        return Listed(entries, "; ".join(texts))

    return read


def _read_row(cell: Any) -> str:
    text = cells.read_text(cell)
    return "none" if text.lower() == "none" else text


def _read_index(reader: ColumnReader, indexes: Mapping[str, IndexSettings]) -> Arrays:
    names = {name.lower(): name for name in indexes}

    def read(cell: Any) -> tuple[str, float, float, float]:
        if (name := cells.read_text(cell)) not in indexes and (
            name := names.get(name.lower(), "")
        ) == "":
            fix = (
                suggest(str(cell), indexes)
                if indexes
                else f"Add [indexes.{cell}], with its `tenor`."
            )
            raise BadCell("the scenario has no such index", fix)
        index = indexes[name]
        return name, index.tenor, np.nan if index.level is None else index.level, index.arrears

    if "index" not in reader.table.columns:
        empty = np.broadcast_to(np.nan, len(reader.table))
        return {"index": reader.each("index", read, "", object)} | dict.fromkeys(
            _OF_AN_INDEX, empty
        )
    found, *figures = reader.each("index", read, ("", np.nan, np.nan, np.nan), object).T
    return {"index": found} | {
        name: each.astype(float) for name, each in zip(_OF_AN_INDEX, figures, strict=True)
    }
