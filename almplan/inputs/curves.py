"""The row for `as_of` from a file of curves: a date column, then one column a tenor, in percent."""

import datetime

from almplan.domain.errors import InputError, notices, refuse
from almplan.domain.scenario import CurveQuotes
from almplan.domain.settings import MarketSettings
from almplan.domain.table import Table
from almplan.domain.tenors import tenor_years
from almplan.inputs.cells import BadCell, read_date, read_number

STALE_AFTER_DAYS = 7


def read_curve(table: Table, as_of: datetime.date, market: MarketSettings) -> CurveQuotes:
    date_header, *headers = table.columns
    refuse(
        table.problem("this header is not a tenor", "Write it as 3 Mo or 10 Yr.", column=header)
        for header in headers
        if not tenor_years(header)
    )
    row, date = _row_for(table, date_header, as_of)
    quotes = {}
    for header in headers:
        if (cell := table.columns[header][row]) != "":
            try:
                quotes[tenor_years(header) or 0.0] = read_number(cell) / 100
            except BadCell as fault:
                raise InputError(
                    table.problem(fault.args[0], fault.args[1], row, header)
                ) from fault
    if not quotes:
        raise InputError(table.problem("this row has no rates", "Fill it in.", row, date_header))
    tenors = tuple(sorted(quotes))
    return CurveQuotes(
        tenors, tuple(quotes[t] for t in tenors), market.curve_type, date, table.file
    )


def _row_for(table: Table, header: str, as_of: datetime.date) -> tuple[int, datetime.date]:
    rows = {}
    for row, cell in enumerate(table.columns[header]):
        try:
            rows[read_date(cell)] = row
        except BadCell as fault:
            raise InputError(table.problem(fault.args[0], fault.args[1], row, header)) from fault
    date = max((date for date in rows if date <= as_of), default=None)
    if date is None or (as_of - date).days > STALE_AFTER_DAYS:
        cause = f"there is no curve for as_of {as_of}, nor in the week before it"
        span = f" It runs from {min(rows)} to {max(rows)}." if rows else ""
        raise InputError(
            table.problem(cause, f"Add that day's row, or change `as_of`.{span}", column=header)
        )
    if date != as_of:
        notices.warning(f"{table.file}: there is no curve for {as_of}, so that of {date} is used.")
    return rows[date], date
