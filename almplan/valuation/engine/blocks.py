"""Splits a book into blocks that one pricer values together, here or on a worker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from almplan.domain.arrays import Ints
from almplan.domain.assumption import Assumption, CurveQuotes
from almplan.domain.book import Book
from almplan.domain.errors import InputError, Problem
from almplan.domain.schema.columns import MONEY_TERMS, PLANNING_COLUMNS
from almplan.domain.schema.settings import BASEL_SHOCKS, Settings
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.shocks import named_shift, parallel
from almplan.runtime.once import cached_property
from almplan.valuation.engine.figures import Figures, unit_figures
from almplan.valuation.income.projector import Projector
from almplan.valuation.instruments import families
from almplan.valuation.market import Market, build_market
from almplan.valuation.pricers.pricer import Pricer

# Memory grows with this × months, and never with the size of the book.
_BLOCK_ROWS = 1000
MANY_ROWS = 1000  # from which blocks are worth a thread each


@dataclass(frozen=True, eq=False)
class PositionBlock:
    pricer: type[Pricer]
    rows: Book
    places: Ints  # in the book that was split


@dataclass(frozen=True, eq=False)
class ValuedBlock:
    """A block's figures or else its problems, and by notice the ids that it concerns."""

    places: Ints
    figures: Figures = field(default_factory=dict)
    problems: Sequence[Problem] = ()
    remarks: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Valuer:
    """All that a block's value depends on. It is small, so it can travel to a worker."""

    settings: Settings
    quotes: CurveQuotes | None
    longest: float
    named: Book  # the rows that others name, to be replaced with or to flee to
    shock_names: Sequence[str] = ()
    rate_move: float = 0.0
    volatility_multiple: float = 1.0

    @staticmethod
    def of(view: Assumption, shock_names: Sequence[str] = ()) -> "Valuer":
        book = view.book
        # A new contract's term is rounded by up to half a year.
        longest = float(np.fmax(book.filled("maturity", 0.0), book["term"] + 0.6).max())
        named = book.take(
            np.isin(book["id"], [*pd.unique(book["replace_with"]), *pd.unique(book["moves_to"])])
        )
        moves = view.rate_move, view.volatility_multiple
        return Valuer(
            view.settings,
            view.quotes,
            longest,
            replace(named, remarks={}),
            tuple(shock_names),
            *moves,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Valuer, tuple(getattr(self, each.name) for each in fields(self))  # not its paths

    @cached_property
    def market(self) -> Market:
        return build_market(self.settings, self.quotes, self.longest)

    @cached_property
    def moved(self) -> Market | None:
        if (self.rate_move, self.volatility_multiple) == (0, 1):
            return None
        return build_market(self.settings, self.quotes, self.longest, self.volatility_multiple)

    @cached_property
    def shocks(self) -> dict[str, Shift]:
        return self._shifts(self.shock_names, self.settings.risk.shock_floor)

    @cached_property
    def outlier_shocks(self) -> dict[str, Shift]:
        """Basel's six, if the scenario's floor or horizon makes its own another question."""
        risk = self.settings.risk
        differs = risk.basel_floor != risk.shock_floor or self.settings.plan.measure_at != "today"
        return self._shifts(BASEL_SHOCKS if risk.tier1 and differs else (), risk.basel_floor)

    def _shifts(
        self, names: Sequence[str], floor: Literal["eu"] | float | None
    ) -> dict[str, Shift]:
        curve = self.market.curve.shifted(parallel(self.rate_move))
        return {name: named_shift(name, self.settings, curve, floor) for name in names}

    def projector(self, block: PositionBlock, months: int) -> Projector:
        pricer = block.pricer(block.rows, self.market)
        if self.moved is not None:
            pricer = pricer.moved(self.moved, self.rate_move)

        @cache
        def named(name: str) -> Projector:
            return self.projector(next(blocks(self.named.take(self.named["id"] == name))), months)

        return Projector(pricer, months, named)

    def value(self, block: PositionBlock) -> ValuedBlock:
        remarks: dict[str, list[str]] = {}
        try:
            projector = self.projector(
                replace(block, rows=replace(block.rows, remarks=remarks)), 12
            )
            pricer, figures = projector.pricer, unit_figures(projector, self.shocks)
            for name, shift in self.outlier_shocks.items():
                figures["outlier_change", name] = pricer.price_after(shift) - pricer.dirty
            return ValuedBlock(block.places, figures, remarks=remarks)
        except InputError as error:
            return ValuedBlock(block.places, problems=error.problems)


def blocks(book: Book, most_rows: int = _BLOCK_ROWS) -> Iterator[PositionBlock]:
    """Each family's are spread among the others'. Some are mostly kernels and some mostly Python, so
    threads that have unlike ones seldom wait for each other."""
    size, found = min(most_rows, _BLOCK_ROWS), []
    for pricer, family in families(book):
        ordered = family[pricer.order(book.take(family))]
        for start in range(0, len(family), size):
            found.append((start / len(family), pricer, ordered[start : start + size]))
    for _, pricer, places in sorted(found, key=lambda each: each[0]):
        yield PositionBlock(pricer, book.take(places), places)


def distinct_terms(book: Book) -> tuple[Ints, Ints]:
    """The first row with each set of terms, and for every row which of those it repeats."""
    return book.distinct(set(book.columns) - {*PLANNING_COLUMNS, *MONEY_TERMS} | {"side"})
