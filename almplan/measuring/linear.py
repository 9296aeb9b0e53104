"""Trades, and figures that are linear in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.book import Book

# How much of a sum may be rounding, as a share of the sizes of its terms.
ROUNDING = 1e-13
# A modelled figure per unit of balance that is smaller than this is the rounding of a 0.
_LEAST_FIGURE = 1e-12
# Over more positions, BLAS shares a dot product among threads, and its rounding depends on how many.
_LONG_BOOK = 10_000


def significant(per_unit: Floats) -> Floats:
    """So that a swap at the money costs nothing, and not 1e-18 of its notional."""
    return np.where(np.abs(per_unit) < _LEAST_FIGURE, 0.0, per_unit)


class Reading(NamedTuple):
    """A measure's value, and how much of it may be rounding."""

    value: float
    rounding: float


@dataclass(frozen=True, eq=False)
class Trades:
    """Changes in balance, one entry a position. The cash that settles them is among them.

    For a `Panel` and the audit, they may be those of several plans, as [plan, position].
    """

    increase: Floats
    decrease: Floats

    @staticmethod
    def none(book: Book) -> "Trades":
        return Trades(np.zeros(len(book)), np.zeros(len(book)))

    @cached_property
    def rows(self) -> Ints:
        """The positions that trade."""
        return np.flatnonzero((self.increase != 0) | (self.decrease != 0))

    def balances(self, book: Book) -> Floats:
        return book["balance"] + self.increase - self.decrease - book.drawn(self.increase)


@dataclass(frozen=True, eq=False)
class Measure:
    """today + Σ per_increase·increase + Σ per_decrease·decrease."""

    today: float
    per_increase: Floats
    per_decrease: Floats
    name: str = ""
    assumption: str = ""  # the view that it depends on, unless that is the scenario's own
    profit_of: Bools | None = None  # the rows whose carry it counts
    value_of: Bools | None = None  # the rows whose worth it counts

    def after(self, trades: Trades) -> float:
        if len(trades.increase) > _LONG_BOOK:
            return self.today + float(self.terms(trades).sum())
        moved = self.per_increase @ trades.increase + self.per_decrease @ trades.decrease
        return self.today + float(moved)

    def terms(self, trades: Trades) -> Floats:
        """What each trade adds."""
        at = trades.rows
        return np.array(
            [
                self.per_increase[at] * trades.increase[at],
                self.per_decrease[at] * trades.decrease[at],
            ]
        )

    def reading(self, trades: Trades, precision: float = ROUNDING) -> Reading:
        """`precision` is that of the trades."""
        terms = self.terms(trades)
        rounding = ROUNDING * abs(self.today) + precision * np.abs(terms).sum()
        return Reading(self.today + float(terms.sum()), float(rounding))

    def named(self, name: str, assumption: str = "") -> "Measure":
        name += f" [{assumption}]" if assumption else ""
        return replace(self, name=name, assumption=assumption)


@dataclass(frozen=True, eq=False)
class Tail(Measure):
    """The mean of the worst `share` of the losses in `parts`, which are changes in equity.

    It is convex, not linear. Its own coefficients are only the parts' mean, as a guide to its size.
    """

    parts: tuple[Measure, ...] = ()
    share: float = 1.0

    @staticmethod
    def of(parts: Sequence[Measure], share: float) -> "Tail":
        up, down = np.mean(
            [np.abs([each.per_increase, each.per_decrease]) for each in parts], axis=0
        )
        tail = Tail(0.0, up, down, parts=tuple(parts), share=share)
        return replace(tail, today=tail._mean([each.today for each in parts]))

    def after(self, trades: Trades) -> float:
        return self._mean([each.after(trades) for each in self.parts])

    def terms(self, trades: Trades) -> Floats:
        return np.array([[self.after(trades) - self.today]])

    def reading(self, trades: Trades, precision: float = ROUNDING) -> Reading:
        values, roundings = zip(
            *(each.reading(trades, precision) for each in self.parts), strict=True
        )
        return Reading(self._mean(values), 2 * max(roundings))

    def mean_of(self, changes: Floats) -> Floats:
        """From [plan, part]. A shock that straddles the edge of the share counts in part."""
        parts = changes.shape[-1]
        count = self.share * parts
        return -(np.sort(changes) @ np.clip(count - np.arange(parts), 0, 1)) / count

    def _mean(self, changes: Sequence[float]) -> float:
        return float(self.mean_of(np.array(changes)))


class Panel:
    """Several measures, read together for several plans. Figures are [plan, measure]."""

    def __init__(self, measures: Sequence[Measure]) -> None:
        self._today = np.array([each.today for each in measures])
        self._measures = measures
        # Only of the trades that have been seen, since few of a large book's positions trade.
        self._seen = np.zeros((2, len(measures[0].per_increase)), dtype=bool)
        self._effects = np.zeros((len(measures), 0))

    def after(self, trades: Trades) -> Floats:
        return self._today + self._terms(trades).sum(axis=2)

    def readings(self, trades: Trades) -> tuple[Floats, Floats]:
        """The values, and how much of each may be rounding."""
        terms = self._terms(trades)
        sizes = np.abs(self._today) + np.abs(terms).sum(axis=2)
        return self._today + terms.sum(axis=2), ROUNDING * sizes

    def _terms(self, trades: Trades) -> Floats:
        """[plan, measure, trade], for the trades that any of the plans makes."""
        made = np.array([trades.increase.any(axis=0), trades.decrease.any(axis=0)])
        if (made & ~self._seen).any():
            self._seen |= made
            up, down = map(np.flatnonzero, self._seen)
            self._effects = np.array(
                [
                    np.append(each.per_increase[up], each.per_decrease[down])
                    for each in self._measures
                ]
            )
        amounts = np.hstack([trades.increase[:, made[0]], trades.decrease[:, made[1]]])
        effects = self._effects[:, made[self._seen]]
        return np.multiply(effects, amounts[:, None], order="C")  # so that sums are pairwise
