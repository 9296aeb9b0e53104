"""A trade held at one amount, as overrides. A sale has no least amount, so a limit holds it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from almplan.domain.book import Book
from almplan.domain.schema.columns import BOUND_COLUMNS
from almplan.inputs.scenario.overrides import split_position_key
from almplan.measuring.dealing import misdealt
from almplan.measuring.linear import Trades


def pinned(name: str, increase: float, decrease: float) -> dict[str, Any]:
    """With both 0, the position is forbidden to trade."""
    bounds = zip(_bound_keys(name), (increase, increase, decrease), strict=True)
    limit = zip(_limit_keys(name), ("turnover", [name], increase + decrease), strict=True)
    return dict(bounds) | (dict(limit) if decrease else {})


def unpinned(changes: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Without any change to the position's bounds."""
    own = {*_bound_keys(name), *_limit_keys(name)}
    return {key: value for key, value in changes.items() if key not in own}


def pins_in(changes: Mapping[str, Any]) -> dict[str, str]:
    """By id: `pinned` or `forbidden`. A bound that was changed in another way is neither."""
    pins = {}
    for name in (split_position_key(key)[0] for key in changes if key.startswith("positions.")):
        least, most, shed = (changes.get(key) for key in _bound_keys(name))
        if most is None or shed is None or least != most:
            continue
        if not shed or changes.get(_limit_keys(name)[2]) == most + shed:
            pins[name] = "pinned" if most or shed else "forbidden"
    return pins


def with_own_bounds(book: Book, own: Book, names: Iterable[str]) -> Book:
    """The book, with these rows' bounds as in its `own` scenario."""
    is_pinned = np.isin(np.arange(len(book)), [book.row_of[name] for name in names])
    bounds = {name: np.where(is_pinned, own[name], book[name]) for name in BOUND_COLUMNS}
    return book.with_columns(**bounds)


def every_trade_pinned(book: Book, trades: Trades, changes: Mapping[str, Any]) -> dict[str, Any]:
    """One limit on turnover forbids all the other rows, however many they are. A trade of a size
    that its row does not allow loses its `lot` and `min_trade`."""
    sizes = (trades.increase + trades.decrease) * ~book.is_cash
    pins: dict[str, Any] = {}
    for row in np.flatnonzero((sizes > 0) | (book["min_increase"] > 0)).tolist():
        pins |= pinned(book["id"][row], float(trades.increase[row]), float(trades.decrease[row]))
    for name in book["id"][np.any(list(misdealt(book, trades).values()), axis=0)]:
        pins |= {f"positions.{name}.{column}": None for column in ("lot", "min_trade")}
    for name in filter(lambda name: _limit_keys(name)[2] in changes, book["id"]):
        pins.setdefault(_limit_keys(name)[2], 0.0)  # a sale that was pinned, and is no longer made
    others = "limits.no other trades"
    return pins | {f"{others}.measure": "turnover", f"{others}.max": float(sizes.sum())}


def _bound_keys(name: str) -> list[str]:
    return [f"positions.{name}.{column}" for column in BOUND_COLUMNS]


def _limit_keys(name: str) -> list[str]:
    """A dot would split a limit's name."""
    return [f"limits.pin {name.replace('.', '·')}.{key}" for key in ("measure", "of", "min")]
