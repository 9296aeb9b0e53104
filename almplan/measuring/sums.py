"""Per-unit figures summed over a book, as affine functions of the trades."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.schema.settings import PlanSettings, Settings
from almplan.measuring.linear import ROUNDING, Measure, significant
from almplan.valuation.per_unit import Valuation


class Forecasts(Protocol):
    """What `accounts` works out for a plan."""

    def trading(self, bought: Bools, sold: Bools) -> "Forecasts": ...

    def prepare(self, paths: Iterable[str], years: int, rows: Bools | None = None) -> None: ...

    def figure(
        self, name: str, path: str, months: slice, rows: Bools | None = None
    ) -> tuple[float, Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class BookSums:
    book: Book
    valuation: Valuation
    settings: Settings
    forecasts: Mapping[str, Forecasts]  # by assumption
    assumption: str = ""  # the name of the view, unless it is the scenario's own

    @property
    def plan(self) -> PlanSettings:
        return self.settings.plan

    def linear(self, today: float, per_increase: Floats, per_decrease: Floats) -> Measure:
        """An increase brings with it the decrease of each row that it draws on."""
        rows, sources, shares = self.book.draws
        if len(rows):
            per_increase = per_increase + np.bincount(
                rows, shares * per_decrease[sources], len(self.book)
            )
        return Measure(today, per_increase, per_decrease)

    def held(
        self, per_unit: Floats | Bools, constant: float = 0.0, cost: Floats | float = 0.0
    ) -> Measure:
        """constant + Σ balance × per_unit − Σ cost × amount traded."""
        units = np.asarray(per_unit, dtype=float)
        terms = self.book["balance"] * units
        today = constant + float(terms.sum())
        cancels = abs(today) <= ROUNDING / 100 * np.abs(terms).sum()  # as a hedged book does
        return self.linear(0.0 if cancels else today, units - cost, -units - cost)

    def net(self, per_unit: Floats, rows: Bools, constant: float = 0.0) -> Measure:
        """Assets less liabilities."""
        return self.held(self.book.sign * significant(per_unit) * rows, constant)

    @cached_property
    def assets(self) -> Measure:
        return self.held(significant(self.valuation.value) * (self.book.sign > 0)).named(
            "assets", self.assumption
        )

    @cached_property
    def liabilities(self) -> Measure:
        return self.held(self.valuation.value * (self.book.sign < 0)).named("liabilities")

    @cached_property
    def income(self) -> Measure:
        valuation, whole = self.valuation, select(self.book, None)
        return self.booked(valuation.income, valuation.income_if_bought, whole).named(
            "net interest income"
        )

    def booked(self, held: Floats, bought: Floats, rows: Bools) -> Measure:
        """Assets less liabilities, where a purchase is on the books at another price than a holding."""
        signs = self.book.sign * rows
        return self.linear(
            self.net(held, rows).today, signs * significant(bought), -signs * significant(held)
        )

    @cached_property
    def cash(self) -> Measure:
        return self.held(self.book.is_cash).named("cash")

    @cached_property
    def reservable(self) -> Measure:
        """What is owed on reservable liabilities at the horizon."""
        owed = self.valuation.trade_price + self.valuation.profit
        counted = self.book["reservable"] * (self.book.sign < 0)
        return self.held(owed * counted).named("reservable liabilities")

    @cached_property
    def cash_shortfall(self) -> Measure:
        """Cash spent, kept or lost to costs, less cash raised. The sheet balances when it is 0."""
        price, cost = self.book.sign * significant(self.valuation.trade_price), self.book["cost"]
        return self.linear(0.0, price + cost, -price + cost).named("cash shortfall")


def selectors(book: Book) -> list[str]:
    """Every name that `of` accepts."""
    return [*pd.unique(book["group"]), *book["id"], "assets", "liabilities"]


def select(book: Book, names: tuple[str, ...] | None) -> Bools:
    """The rows with these ids or in these groups. `assets` and `liabilities` name a whole side."""
    if names is None:
        return np.ones(len(book), dtype=bool)
    groups = pd.Series(book["group"], dtype=object)
    rows = groups.isin(names).to_numpy(copy=True)
    rows[[book.row_of[name] for name in names if name in book.row_of]] = True
    for side in {"assets", "liabilities"}.intersection(names):
        if side not in book.row_of and not (groups == side).any():
            rows |= (book.sign > 0) == (side == "assets")
    return rows
