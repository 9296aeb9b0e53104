"""The rows of the two tables that can be edited: trades, and limits with their bars."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from almplan.api.what_if import WhatIf
from almplan.measuring.breakdown import verb
from almplan.measuring.linear import Trades
from almplan.measuring.standing import LimitStanding, limit_standings
from almplan.reports.formats.layout import BINDS, BREACHED, Figure, State, Units
from almplan.reports.pages.sections import shared


class TradeRow(NamedTuple):
    row: int
    id: str
    description: str
    verb: str
    amount: str
    allowed: str
    pin: str


class LimitRow(NamedTuple):
    """The last four are places along the bar, from 0 to 100."""

    name: str
    label: str
    today: Figure
    after: Figure
    room: Figure
    state: State | None
    low: float
    high: float
    today_at: float | None
    after_at: float | None


def amount_text(amount: float, units: Units) -> str:
    return "-" * (amount < 0) + units.show(Figure(abs(amount), "order")) if amount else ""


def trade_rows(shown: WhatIf, pins: Mapping[str, str], units: Units) -> tuple[list[TradeRow], int]:
    """In the book's order, and how many trades are left out. Of many, those that the user has touched
    come first, then the largest, and then those that might be made."""
    book = shown.solved.allowed
    net, solved = (
        each.increase - each.decrease for each in (shown.trades, shown.plan.trades or shown.trades)
    )
    touched = np.isin(np.arange(len(book)), [book.row_of[name] for name in (*pins, *shown.edits)])
    touched |= net != solved
    listed = np.flatnonzero(
        (touched | (net != 0) | (book["max_increase"] + book["max_decrease"] > 0)) & ~book.is_cash
    )
    ranked = listed[
        np.lexsort([-book["max_increase"][listed], -np.abs(net[listed]), ~touched[listed]])
    ]
    rows = []
    for row in sorted(ranked[: shared.MOST_ROWS].tolist()):
        least = book["min_increase"][row] or -min(book["max_decrease"][row], book["balance"][row])
        allowed = " to ".join(units.money(each) for each in (least, book["max_increase"][row]))
        action = verb(book, row, "increase" if net[row] > 0 else "decrease") if net[row] else ""
        name = book["id"][row]
        amount = amount_text(float(net[row]), units)
        rows.append(
            TradeRow(
                row, name, book["description"][row], action, amount, allowed, pins.get(name, "")
            )
        )
    return rows, int(np.count_nonzero(net[ranked[shared.MOST_ROWS :]]))


def limit_rows(shown: WhatIf) -> tuple[list[LimitRow], str]:
    """With their note."""
    limits = shown.plan.program.limits
    before, after = (
        limit_standings(limits, each) for each in (Trades.none(shown.valued.book), shown.trades)
    )
    rows = []
    for name, limit in after.items():
        room = 0.0 if limit.binding else np.fmin(limit.value - limit.min, limit.max - limit.value)
        today, then, left = (
            shared.limit_figure(limits, name, each)
            for each in (before[name].value, limit.value, room)
        )
        state = BREACHED if limit.breached else BINDS if limit.binding else None
        rows.append(
            LimitRow(
                name, shared.limit_name(name), today, then, left, state, *_bar(today.value, limit)
            )
        )
    return rows, shared.worst_note({"Today": before, "After": after})


def _bar(today: float, limit: LimitStanding) -> tuple[float, float, float | None, float | None]:
    """It spans 0, the bounds and both values, with a margin."""
    known = [each for each in (0.0, today, limit.value, limit.min, limit.max) if np.isfinite(each)]
    start, span = min(known), max(known) - min(known) or 1.0

    def place(value: float) -> float | None:
        return round(8 + 84 * (value - start) / span, 1) if np.isfinite(value) else None

    return place(limit.min) or 0.0, place(limit.max) or 100.0, place(today), place(limit.value)
