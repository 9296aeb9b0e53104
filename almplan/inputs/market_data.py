"""What calibration reads: swaption quotes, and the history of one rate."""

import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.arrays import Bools
from almplan.domain.errors import InputError, Problem, refuse
from almplan.domain.settings import Settings
from almplan.domain.tenors import tenor_text, tenor_years
from almplan.inputs.cells import read_flag, read_rate, read_years
from almplan.inputs.curves import STALE_AFTER_DAYS
from almplan.inputs.header_text import header_unit, header_words
from almplan.inputs.numbers import BadCell, is_missing
from almplan.inputs.rate_tables import read_rates
from almplan.inputs.reader import Reader
from almplan.inputs.table_kind import TableKind
from almplan.inputs.tables import read_table, say_unused, table_from_frame, with_names

DataSource = str | PathLike[str] | pd.DataFrame

_NAMES = {
    **dict.fromkeys(["expiry", "option tenor", "option expiry"], "expiry"),
    **dict.fromkeys(["tenor", "swap tenor"], "tenor"),
    **dict.fromkeys(["offset", "strike offset", "spread"], "offset"),
    **dict.fromkeys(["volatility", "vol", "normal vol", "normal volatility", "nvol"], "volatility"),
    **dict.fromkeys(["date", "as of", "as of date", "quote date", "trade date"], "date"),
    **dict.fromkeys(["strike", "moneyness"], "strike"),
    "fit": "fit",
}
_KIND = TableKind(
    "swaption quotes", lambda header: _NAMES.get(header_words(header)), ("volatility",)
)
_LONGEST = 50.0


def read_swaptions(source: DataSource, settings: Settings, hashes: dict[Path, str]) -> pd.DataFrame:
    """`expiry` and `tenor` in years; `offset` and `volatility` as decimals; and `fit`."""
    if isinstance(source, pd.DataFrame):
        table = table_from_frame(source)
    else:
        table = read_table(Path(source), _KIND, hashes, settings.input.encoding)
    table = with_names(table, _KIND.column_for)
    headers = table.headers
    say_unused(table, [name for name in headers if name not in _NAMES.values()])
    fix = "The columns are expiry, tenor, normal_vol_bp and, for a smile, strike_offset_bp."
    missing = [
        name
        for name in ("expiry", "tenor", "volatility", *["offset"] * ("strike" in headers))
        if name not in headers
    ]
    refuse(table.problem("this column is missing", fix, column=name) for name in missing)
    reader = Reader(table, settings.input, ["offset", "volatility"], ["date"])

    def time(name: str, cell: Any) -> float:
        years = read_years(cell, reader.number_reader(name), header_unit(headers[name]))
        if years is None or not 0 < years <= _LONGEST:
            raise BadCell(f"this is not a time up to {_LONGEST:g} years", "Write 6m or 10y.")
        return years

    def spread(name: str, low: float, high: float) -> np.ndarray:
        """In the header's unit. With none, basis points if any is large, and else decimals."""
        largest = np.nan_to_num(np.abs(reader.bare_numbers(name))).max(initial=0)
        unit = header_unit(table.header(name)) or ("bp" if largest >= 10 else "decimal")
        number = reader.number_reader(name)

        def read(cell: Any) -> float:
            if (
                not low
                <= (
                    value := read_rate(
                        cell, number, unit if unit in ("bp", "percent") else "decimal"
                    )
                )
                <= high
            ):
                raise BadCell(
                    f"this reads as {1e4 * value:,.6g} bp",
                    "Give normal volatilities and offsets, with bp in the header.",
                )
            return value

        return reader.each(name, read, 0.0, float, lambda cell: False)

    quotes = pd.DataFrame(
        {
            name: reader.each(name, partial(time, name), np.nan, float, lambda cell: False)
            for name in ("expiry", "tenor")
        }
    )
    quotes["offset"], quotes["volatility"] = (
        spread("offset", -0.1, 0.1),
        spread("volatility", 1e-4, 0.06),
    )
    if 0 < quotes["offset"].abs().max() < 5e-4:
        cause, fix = (
            "every strike is within 5 bp of the money",
            "Write 2% as 200, under a header with bp.",
        )
        reader.problems.append(table.problem(cause, fix, column="offset"))
    quotes["fit"] = _fitted(reader)
    dates = _dates(reader)
    if not len(table) and not reader.problems:
        raise InputError(table.problem("there are no quotes", "Add a row for each swaption."))
    refuse(reader.problems)
    if dates.notna().any() and settings.as_of is not None:
        date = max(
            (
                each
                for each in dates.dropna()
                if 0 <= (settings.as_of - each).days <= STALE_AFTER_DAYS
            ),
            default=None,
        )
        if date is None:
            cause = f"there are no quotes for as_of {settings.as_of}, nor in the week before it"
            raise InputError(
                table.problem(cause, f"Use the curve of their own date, {dates.dropna().max()}.")
            )
        if date != settings.as_of:
            table.notice(f"there are no quotes for {settings.as_of}, so those of {date} are used.")
        quotes = quotes[dates == date]
    refuse(
        table.problem(
            "an earlier row quotes the same swaption",
            "Keep one date, and one quote for each.",
            int(row),
        )
        for row in quotes.index[quotes.duplicated(["expiry", "tenor", "offset"])]
    )
    return quotes.reset_index(drop=True)


def _fitted(reader: Reader) -> Bools:
    """An empty cell is a yes, unless others say yes: then it may well mean no."""
    flags = reader.each("fit", read_flag, np.nan, float)
    if (flags == 1).any():
        reader.problems += [
            reader.table.problem(
                "this is empty, but others say yes", "Write yes or no.", row, "fit"
            )
            for row, cell in enumerate(reader.table.columns["fit"])
            if is_missing(cell)
        ]
    return np.not_equal(flags, 0)


def _dates(reader: Reader) -> "pd.Series[Any]":
    read_date = reader.date_reader("date", 1990)

    def read(cell: Any) -> datetime.date:
        if (date := read_date(cell)) is None:
            raise BadCell("this is not a date", "Write it as 2022-12-30.")
        return date

    return pd.Series(reader.each("date", read, None, object, lambda cell: False), dtype=object)


def read_history(
    source: DataSource, tenor: str | None, settings: Settings, hashes: dict[Path, str]
) -> "pd.Series[float]":
    """Decimal rates by date. Of several tenors, the one asked for, or else the fullest and shortest."""
    table, rates = read_rates(
        source if isinstance(source, pd.DataFrame) else Path(source), settings, hashes
    )
    if rates.index.isna().any():
        raise InputError(table.problem("a history needs dates", "Give it a date column."))
    names = [tenor_text(years) for years in rates.columns.dropna().to_numpy(float)]
    chosen = np.flatnonzero(
        np.isclose(rates.columns.to_numpy(float), tenor_years(tenor or "") or np.nan)
    )
    if tenor is not None and not len(chosen):
        raise InputError(
            Problem(
                "the history has no such tenor",
                f"Use one of: {', '.join(names)}.",
                table.file,
                value=tenor,
            )
        )
    column = (
        int(chosen[0])
        if len(chosen)
        else int(np.argmax(rates.count() >= 0.99 * rates.count().max()))
    )
    if tenor is None and len(names) > 1:
        table.notice(f"the {names[column]} rate is used. Choose another with --tenor.")
    history = rates.iloc[:, column].dropna().sort_index()
    if settings.as_of is None or not (later := history.index > settings.as_of).any():
        return history
    if later.all():
        cause = f"the history starts after as_of {settings.as_of}"
        raise InputError(table.problem(cause, "Use an earlier history, or a later as_of."))
    table.notice(f"the {later.sum():,} rates after as_of {settings.as_of} are left out.")
    return history[~later]
