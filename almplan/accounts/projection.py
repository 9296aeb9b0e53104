"""Sums the positions' lines along some paths, block by block, so that memory does not grow with the book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from almplan.accounts.lines import Lines, UnitLines, cost_lines
from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.assumption import Assumption, CurveQuotes
from almplan.domain.book import Book
from almplan.domain.errors import InputError
from almplan.rates.curves.rate_path import RatePath, named_path
from almplan.rates.curves.shocks import parallel
from almplan.runtime.executors import run_in_order
from almplan.valuation.engine.blocks import (
    MANY_ROWS,
    PositionBlock,
    ValuedBlock,
    Valuer,
    blocks,
    distinct_terms,
)
from almplan.valuation.engine.caching import cached
from almplan.valuation.engine.figures import Figures
from almplan.valuation.engine.whole_book import reported

HELD, BOUGHT, SOLD = range(3)
# A block's arrays grow with rows × months, so a long forecast takes fewer rows at once.
_ROW_MONTHS = 72_000


class Holdings(NamedTuple):
    """Amounts of some rows, each of a `kind`. Its lines go to one of the `sums`, and those of any
    money that flees from it to one of the `moved_sums`."""

    rows: Ints
    kinds: Ints
    amounts: Floats
    sums: Ints
    moved_sums: Ints

    def take(self, chosen: Ints | Bools) -> "Holdings":
        return Holdings._make(each[chosen] for each in self)


@dataclass(frozen=True, eq=False)
class Forecaster:
    """All that a block's lines depend on. It is small, so it can travel to a worker."""

    valuer: Valuer
    paths: Sequence[str]
    path_quotes: Mapping[str, Sequence[CurveQuotes]]
    months: int

    def rate_path(self, name: str) -> RatePath:
        valuer = self.valuer
        today = valuer.market.curve.shifted(parallel(valuer.rate_move))
        return named_path(name, valuer.settings, today, self.path_quotes)

    def project(self, task: tuple[PositionBlock, Holdings]) -> ValuedBlock:
        """Its figures are the sums that it adds to, and by path their lines [line, sum, month]."""
        (block, holdings), remarks = task, dict[str, list[str]]()
        sums, places = np.unique([holdings.sums, holdings.moved_sums], return_inverse=True)
        figures: Figures = {("sums", ""): sums.astype(float)}
        own_places, moved_places = places.reshape(2, -1)

        def summed(lines: Floats, chosen: Bools, into: Ints, amounts: Floats) -> Floats:
            weights = np.zeros((len(sums), len(block.rows)))
            np.add.at(weights, (into[chosen], holdings.rows[chosen]), amounts[chosen])
            return weights @ lines

        try:
            projector = self.valuer.projector(
                replace(block, rows=replace(block.rows, remarks=remarks)), self.months
            )
            unit = UnitLines(projector)
            for name in self.paths:
                history = projector.along(self.rate_path(name), block.rows["growth"])
                total = np.zeros((len(Lines._fields), len(sums), self.months + 1))
                for kind, lines in ((HELD, unit.held), (BOUGHT, unit.bought), (SOLD, unit.sold)):
                    if (chosen := holdings.kinds == kind).any():
                        total += summed(lines(history), chosen, own_places, holdings.amounts)
                if history.moved is not None:
                    amounts = np.where(holdings.kinds == SOLD, -1, 1) * holdings.amounts
                    total += summed(unit.moved(history.moved), amounts != 0, moved_places, amounts)
                figures["lines", name] = total
        except InputError as error:
            return ValuedBlock(block.places, problems=error.problems)
        return ValuedBlock(block.places, figures, remarks=remarks)

    def rates_of(self, book: Book, row: int | None, name: str) -> Floats:
        """[month]: what a constant balance of one row earns in each month of a path."""
        if row is None:
            return np.zeros(self.months)
        rows = replace(book.take(np.array([row])), remarks={})
        projector = self.valuer.projector(next(blocks(rows)), self.months)
        history = projector.along(self.rate_path(name))
        return (
            history.interest + np.diff(projector.premiums(projector.pricer.book_value)(history))
        )[0]


def project(
    view: Assumption, forecaster: Forecaster, holdings: Holdings, count: int, is_quiet: bool = False
) -> dict[str, Floats]:
    """By path, the lines [line, sum, month] of `count` sums. If it `is_quiet`, it gives no notices."""
    rows, places = np.unique(holdings.rows, return_inverse=True)
    book = view.book.with_columns(
        growth=growth_rates(view.book, view.settings.forecast.growth)
    ).take(rows)
    placed = holdings._replace(rows=places)

    def sums(rows: Book, paths: Sequence[str]) -> Figures:
        totals = _totals(rows, replace(forecaster, paths=paths), placed, count)
        return {("lines", name): lines for name, lines in totals.items()}

    rest = {
        name: each for name, each in vars(forecaster).items() if name not in ("valuer", "paths")
    }
    found = cached(
        sums,
        book,
        forecaster.valuer,
        rest,
        placed,
        count,
        cases=forecaster.paths,
        is_quiet=is_quiet,
    )
    costs = holdings.amounts * view.book["cost"][holdings.rows] * (holdings.kinds != HELD)
    paid = (
        cost_lines(forecaster.months)[:, None] * np.bincount(holdings.sums, costs, count)[:, None]
    )
    return {name: found["lines", name] + paid for name in forecaster.paths}


def _totals(
    book: Book, forecaster: Forecaster, holdings: Holdings, count: int
) -> dict[str, Floats]:
    """Before trading costs. Rows with the same terms are projected once."""
    firsts, kinds = distinct_terms(book)
    of_kind = holdings._replace(rows=kinds[holdings.rows])

    def task(block: PositionBlock) -> tuple[PositionBlock, Holdings]:
        in_block = np.full(len(firsts), -1)
        in_block[block.places] = np.arange(len(block.places))
        own = of_kind._replace(rows=in_block[of_kind.rows])
        return block, own.take(own.rows >= 0)

    shape = len(Lines._fields), count, forecaster.months + 1
    totals: dict[str, Floats] = {name: np.zeros(shape) for name in forecaster.paths}
    parts = blocks(book.take(firsts), _ROW_MONTHS // forecaster.months)
    work = run_in_order(forecaster.project, map(task, parts), len(firsts) >= MANY_ROWS)
    for done in reported("Forecasting", work, book, firsts, kinds):
        for name in totals if done.figures else ():
            totals[name][:, done.figures["sums", ""].astype(np.int64)] += done.figures[
                "lines", name
            ]
    return totals


def growth_rates(book: Book, growth: Mapping[str, float]) -> Floats:
    """A row's own wins over its group's, and that over its side's.

    Derivatives and rows on nonaccrual never grow.
    """
    rates = np.zeros(len(book))
    sides = np.where(book.sign > 0, "assets", "liabilities")
    for names in (sides, book["group"], book["id"]) if growth else ():
        own = pd.Series(names).map(growth).to_numpy(float)
        rates = np.where(np.isnan(own), rates, own)
    return rates * ~book["is_derivative"] * (book["nonaccrual"] != 1)
