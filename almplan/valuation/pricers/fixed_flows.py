"""Positions whose cash flows do not depend on rates, and the two of them that have no coupon."""

import calendar
import datetime
from abc import abstractmethod

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.domain.errors import refuse
from almplan.domain.tenors import DAYS_A_YEAR, SAME_TIME
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.flows import Flows, certain_flows, compounded
from almplan.valuation.contracts.schedule import periods_a_year
from almplan.valuation.contracts.steps import Runoff, Steps, balance_steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.discounted import HIGHEST_OAS, LOWEST_OAS, CashFlowPricer


class FixedFlowPricer(CashFlowPricer):
    """On the `yield` basis these are discounted at their own yield, and the curve is not moved."""

    is_certain = True

    @abstractmethod
    def contractual_flows(self) -> Flows: ...

    @property
    def compounding(self) -> Floats:
        """Periods a year of the position's own yield."""
        return periods_a_year(self.rows)

    @property
    def on_yield_basis(self) -> bool:
        return self.market.risk.basis == "yield"

    @cached_property
    def base_flows(self) -> Flows:
        return self.contractual_flows()

    def flows(self, market: Market) -> Flows:
        return self.base_flows

    @cached_property
    def quoted(self) -> Floats:
        if "held_yield" in self.rows.columns:
            return self._price_at(self.rows["held_yield"][:, None])
        clean = self.rows["price"] if self.market.has_curve else self.rows.filled("price", 100.0)
        return clean / 100 + self.accrued

    @cached_property
    def own_yield(self) -> Floats:
        dirty = self.dirty if self.market.has_curve else self.quoted
        rate = self.base_flows.continuous_yield(dirty)
        refuse(
            self.rows.problems(
                (not self.market.has_curve) & ~self.is_plausible(rate),
                "price",
                f"no yield between {LOWEST_OAS:.0%} and {HIGHEST_OAS:.0%} reaches this price",
                self.price_fix,
            )
        )
        return compounded(rate, self.compounding)

    @cached_property
    def oas(self) -> Floats:
        if self.market.has_curve and "held_yield" not in self.rows.columns:
            return super().oas
        return np.full(len(self.rows), np.nan)

    def reprice(self, shift: Shift) -> Floats:
        if not self.on_yield_basis:
            return super().reprice(shift)
        return self._price_at(self.own_yield[:, None] + shift(self.base_flows.times))[None]

    def slopes(self) -> tuple[Floats, Floats]:
        """On the yield basis: Σ t·PV/(1 + y/f) and Σ t·(t + 1/f)·PV/(1 + y/f)²."""
        if not self.on_yield_basis:
            return super().slopes()
        t, f = self.base_flows.yield_times, self.compounding
        values, growth = self._values_at(self.own_yield[:, None]), 1 + self.own_yield / f
        first = (t * values).sum(axis=1) / growth
        second = (t * (t + 1 / f[:, None]) * values).sum(axis=1) / growth**2
        return first[None], second[None]

    def later(self, years: float) -> Book:
        rows = super().later(years)
        return rows.with_columns(held_yield=self.own_yield) if self.on_yield_basis else rows

    def after_move(self, rate_move: float) -> Book:
        rows = self.later(0.0)
        return (
            rows.with_columns(held_yield=self.own_yield + rate_move)
            if self.on_yield_basis
            else rows
        )

    def _values_at(self, yields: Floats) -> Floats:
        f, flows = self.compounding[:, None], self.base_flows
        return flows.amounts * (1 + yields / f) ** (-f * flows.yield_times)

    def _price_at(self, yields: Floats) -> Floats:
        return self._values_at(yields).sum(axis=1)


class Zero(FixedFlowPricer):
    """The balance grows at `rate`, compounded annually, and is paid at maturity."""

    @property
    def compounding(self) -> Floats:
        return np.ones(len(self.rows))

    def contractual_flows(self) -> Flows:
        years = self.rows["maturity"][:, None]
        interest = (1 + self.rows["rate"][:, None]) ** years - 1
        return certain_flows(years, years, interest, np.ones_like(years))

    def remaining(self, years: float) -> Floats:
        return (1 + self.rows["rate"]) ** years

    @cached_property
    def estimated_flows(self) -> Flows:
        """As if each month's interest were paid and lent again, so that the balance grows."""
        maturity, rate = self.rows["maturity"][:, None], self.rows["rate"][:, None]
        edges = np.minimum(np.arange(np.ceil(maturity.max() / MONTH) + 1) * MONTH, maturity)
        grown = (1 + rate) ** edges
        owed = grown * (edges < maturity - SAME_TIME)
        return certain_flows(edges[:, 1:], edges[:, 1:], np.diff(grown), -np.diff(owed))

    def runoff(self, path: RatePath, years: float) -> Runoff:
        flows = self.estimated_flows
        balances = balance_steps(flows.times, flows.principal)
        earning = balances.values * np.diff(flows.times, prepend=0.0)
        return Runoff(
            balances, Steps(flows.times, flows.interest / np.where(earning > SAME_TIME, earning, 1))
        )


class Bill(FixedFlowPricer):
    """Pays its balance at maturity."""

    is_booked_at_price = True

    @property
    def compounding(self) -> Floats:
        return np.full(len(self.rows), 2.0)

    def contractual_flows(self) -> Flows:
        years = self.rows["maturity"][:, None]
        return certain_flows(years, years, 0 * years, np.ones_like(years))

    def runoff(self, path: RatePath, years: float) -> Runoff:
        return Runoff(Steps(*self.repricing()), Steps.constant(np.zeros(len(self.rows))))

    def details(self) -> dict[str, Floats]:
        return super().details() | {"yield": self._investment_rate()}

    def _investment_rate(self) -> Floats:
        """31 CFR 356, Appendix B: simple interest, with one compounding after half a year."""
        as_of, year = self.rows.as_of, DAYS_A_YEAR
        if as_of is not None:
            later = as_of.year + (
                as_of >= datetime.date(as_of.year, 3, 1) or (as_of.month, as_of.day) == (2, 29)
            )
            year += calendar.isleap(later)
        term = (
            np.where(self.rows.is_date("maturity"), DAYS_A_YEAR / year, 1) * self.rows["maturity"]
        )
        gain, curvature = 1 / self.dirty - 1, np.maximum(term / 2 - 0.25, 0)
        return 2 * gain / (term + np.sqrt(np.maximum(term**2 + 4 * curvature * gain, 0)))
