"""Measures: named affine functions of the trades, built from per-unit figures."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.policy import Measured
from almplan.domain.scenario import Scenario
from almplan.valuation.results import Valuation


@dataclass(frozen=True, eq=False)
class Trades:
    """Changes in balance, one entry a position. The cash that settles them is among them."""

    increase: Floats
    decrease: Floats

    @staticmethod
    def none(book: Book) -> "Trades":
        return Trades(np.zeros(len(book)), np.zeros(len(book)))

    def balances(self, book: Book) -> Floats:
        return book["balance"] + self.increase - self.decrease


@dataclass(frozen=True, eq=False)
class Measure:
    """today + Σ per_increase·increase + Σ per_decrease·decrease."""

    today: float
    per_increase: Floats
    per_decrease: Floats
    name: str = ""

    def after(self, trades: Trades) -> float:
        moved = self.per_increase @ trades.increase + self.per_decrease @ trades.decrease
        return self.today + float(moved)

    @cached_property
    def largest_effect(self) -> float:
        """The most that one unit of any trade moves the measure."""
        return float(max(np.abs(self.per_increase).max(), np.abs(self.per_decrease).max()))

    def named(self, name: str) -> "Measure":
        return replace(self, name=name)


@dataclass(frozen=True, eq=False)
class Ledger:
    """A valued book, from which measures are read."""

    scenario: Scenario
    valuation: Valuation
    known: dict[str, Measure] = field(default_factory=dict)

    @property
    def book(self) -> Book:
        return self.scenario.book

    @cached_property
    def scale(self) -> float:
        """The size of the bank in money: what tolerances are relative to."""
        bounds = self.book["max_increase"]
        return float(self.book["balance"].sum() or bounds[np.isfinite(bounds)].sum() or 1.0)

    def measure(self, spec: Measured) -> Measure:
        name = spec.label
        if name not in self.known:
            rows = select(self.book, spec.of)
            self.known[name] = MEASURES[spec.measure](self, rows, spec).named(name)
        return self.known[name]

    def total(self, name: str) -> Measure:
        """A measure of the whole book."""
        return self.known.get(name) or self.measure(Measured(measure=name))

    def denominator(self, per: tuple[str, ...]) -> Measure:
        """Assets after trading, equity before it, or the balance of some rows after it."""
        if per == ("assets",):
            return self.assets
        if per == ("equity",):
            equity = self.assets.today - self.liabilities.today
            return self.held(np.zeros(len(self.book)), equity).named("equity before trading")
        return self.measure(Measured(measure="balance", of=per))

    def held(
        self, per_unit: Floats | Bools, constant: float = 0.0, cost: Floats | float = 0.0
    ) -> Measure:
        """constant + Σ balance × per_unit − Σ cost × amount traded."""
        units = np.asarray(per_unit, dtype=float)
        return Measure(constant + float(self.book["balance"] @ units), units - cost, -units - cost)

    def net(self, per_unit: Floats, rows: Bools, constant: float = 0.0) -> Measure:
        """Assets less liabilities."""
        return self.held(self.book.sign * per_unit * rows, constant)

    def offset(self, spec: Measured) -> float:
        """`convexity_offset` belongs to the whole book, and to no group."""
        return self.scenario.settings.plan.convexity_offset if spec.of is None else 0.0

    @cached_property
    def assets(self) -> Measure:
        return self.held(self.valuation.value * (self.book.sign > 0)).named("assets")

    @cached_property
    def liabilities(self) -> Measure:
        return self.held(self.valuation.value * (self.book.sign < 0)).named("liabilities")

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
        price, cost = self.book.sign * self.valuation.trade_price, self.book["cost"]
        return Measure(0.0, price + cost, -price + cost, "cash shortfall")


def selectors(book: Book) -> list[str]:
    """Every name that `of` accepts."""
    return [*pd.unique(book["group"]), *book["id"], "assets", "liabilities"]


def select(book: Book, names: tuple[str, ...] | None) -> Bools:
    """The rows with these ids or in these groups. `assets` and `liabilities` name a whole side."""
    rows = np.full(len(book), names is None)
    for name in names or ():
        named = (book["id"] == name) | (book["group"] == name)
        if not named.any() and name in ("assets", "liabilities"):
            named = (book.sign > 0) == (name == "assets")
        rows |= named
    return rows


def _profit(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance × trade price × ((1 + carry)^horizon − 1), less trading costs. Money."""
    book = ledger.book
    return ledger.held(book.sign * ledger.valuation.profit * rows, cost=book["cost"] * rows)


def _duration_exposure(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance × −P′. Money × years."""
    return ledger.net(ledger.valuation.duration_exposure, rows)


def _convexity_exposure(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance × P″/2. Money × years²."""
    return ledger.net(ledger.valuation.convexity_exposure, rows, ledger.offset(spec))


def _key_rate_exposure(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance × −∂P/∂(one key rate). Money × years."""
    return ledger.net(ledger.valuation.key_rate_exposure[str(spec.tenor)], rows)


def _eve_change(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance × (shocked price − price), fully revalued. Money."""
    (shock,), valuation = spec.shock or (), ledger.valuation
    offset = ledger.offset(spec) * valuation.offset_change[shock]
    return ledger.net(valuation.value_change[shock], rows, offset)


def _nii_change(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance × the change in 12 months' interest, with what runs off replaced. Money."""
    (shock,) = spec.shock or ()
    return ledger.net(ledger.valuation.income_change[shock], rows)


def _balance(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ balance, on either side. Money."""
    return ledger.held(rows)


def _turnover(ledger: Ledger, rows: Bools, spec: Measured) -> Measure:
    """Σ increases + Σ decreases, leaving out the cash that settles them. Money."""
    traded = (rows & ~ledger.book.is_cash).astype(float)
    return Measure(0.0, traded, traded)


MEASURES: dict[str, Callable[[Ledger, Bools, Measured], Measure]] = {
    "profit": _profit,
    "duration_exposure": _duration_exposure,
    "convexity_exposure": _convexity_exposure,
    "key_rate_exposure": _key_rate_exposure,
    "eve_change": _eve_change,
    "nii_change": _nii_change,
    "balance": _balance,
    "turnover": _turnover,
}
