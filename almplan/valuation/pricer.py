"""How positions of one type are priced. Prices here are dirty, and per unit of balance."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.domain.errors import refuse
from almplan.rates.curve import Shift
from almplan.rates.shocks import parallel
from almplan.valuation.flows import Flows, compounded
from almplan.valuation.market import Market

# Beyond these, a price is far more likely a slip than a quote.
LOWEST_OAS, HIGHEST_OAS = -0.2, 1.0


class Pricer(ABC):
    """Some rows of one type in one market."""

    needs_curve: ClassVar[bool] = False
    is_deposit: ClassVar[bool] = False  # reservable, and taken at par whatever it is worth

    def __init__(self, rows: Book, market: Market) -> None:
        self.rows, self.market = rows, market

    @cached_property
    def accrued(self) -> Floats:
        return np.zeros(len(self.rows))

    @cached_property
    @abstractmethod
    def dirty(self) -> Floats: ...

    @abstractmethod
    def reprice(self, shift: Shift) -> Floats:
        """Prices [batch, position] after a shift, with the OAS held."""

    @abstractmethod
    def slopes(self) -> tuple[Floats, Floats]:
        """−P′ and P″ for a parallel shift, each [batch, position]."""

    @abstractmethod
    def carry(self, trade_price: Floats) -> Floats:
        """The annually compounded rate earned over the horizon."""

    @abstractmethod
    def remaining(self, years: float) -> Floats:
        """The balance after this long, for each unit held today."""

    def later(self, years: float) -> Book:
        """The rows as they will be after this long, if rates do not change."""
        return self.rows.later(years)

    def details(self) -> dict[str, Floats]:
        """Figures for reports, by column name."""
        return {}


class CashFlowPricer(Pricer):
    """A position worth its expected cash flows, discounted at the curve plus its OAS."""

    @abstractmethod
    def flows(self, market: Market) -> Flows: ...

    @cached_property
    def base_flows(self) -> Flows:
        return self.flows(self.market)

    @cached_property
    def quoted(self) -> Floats:
        """The user's price with accrued interest; NaN where the model is to find it."""
        return self.rows["price"] / 100 + self.accrued

    @cached_property
    def oas(self) -> Floats:
        priced = ~np.isnan(self.quoted)
        solved = self.solve_oas() if priced.any() else np.zeros(len(self.rows))
        refuse(
            self.rows.problems(
                priced & ~((solved >= LOWEST_OAS) & (solved <= HIGHEST_OAS)),
                "price",
                f"no OAS between {LOWEST_OAS:.0%} and {HIGHEST_OAS:.0%} reaches this price",
                "Give the clean price per 100 of balance, and check the rate and maturity.",
            )
        )
        return np.where(priced, solved, self.rows.filled("oas", 0.0))

    def solve_oas(self) -> Floats:
        return self.base_flows.spread(self.market.curve, self.quoted)

    @cached_property
    def base_prices(self) -> Floats:
        return self.base_flows.prices(self.market.curve, self.oas)

    @cached_property
    def dirty(self) -> Floats:
        return np.where(np.isnan(self.quoted), self.base_prices.mean(axis=0), self.quoted)

    def reprice(self, shift: Shift) -> Floats:
        shifted = self.market.shifted(shift)
        return self.flows(shifted).prices(shifted.curve, self.oas)

    def slopes(self) -> tuple[Floats, Floats]:
        """(P₋ − P₊)/2h and (P₊ − 2P + P₋)/h², all on the same random numbers."""
        h = self.market.settings.risk.bump
        down, up = self.reprice(parallel(-h)), self.reprice(parallel(h))
        return (down - up) / (2 * h), (up - 2 * self.base_prices + down) / h**2

    def carry(self, trade_price: Floats) -> Floats:
        """The yield of the option-adjusted flows, which nets out the cost of the option."""
        return compounded(self.base_flows.continuous_yield(trade_price), 1)

    def remaining(self, years: float) -> Floats:
        return 1 - self.base_flows.repaid_by(years)

    def later(self, years: float) -> Book:
        unpriced = np.full(len(self.rows), np.nan)
        return self.rows.later(years).with_columns(price=unpriced, oas=self.oas)

    def details(self) -> dict[str, Floats]:
        return {
            "oas": self.oas,
            "yield": compounded(self.base_flows.continuous_yield(self.dirty), 2),
            "average_life": self.base_flows.average_life(),
            "price_error": 100 * standard_error(self.base_prices),
        }


def standard_error(batches: Floats) -> Floats:
    """Of the mean over independent scramblings; NaN where there is only one."""
    if len(batches) == 1:
        return np.full(batches.shape[1], np.nan)
    return batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
