"""Loans, bonds and term funding: any principal schedule with either coupon rule."""

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.errors import refuse
from almplan.rates.curves.rate_path import RatePath
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.flows import Flows
from almplan.valuation.contracts.principal import Principal, principal_terms, short_payments
from almplan.valuation.contracts.rates import floating_rows, has_passed, rate_in_force
from almplan.valuation.contracts.schedule import contract_schedule
from almplan.valuation.contracts.steps import Runoff, Steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.coupons import Coupon, FloatingCoupon, with_rate_set
from almplan.valuation.pricers.discounted import CashFlowPricer
from almplan.valuation.pricers.fixed_flows import FixedFlowPricer


class Debt(CashFlowPricer):
    """Worth what it promises. A floating coupon's level payments follow its expected rates."""

    needs_curve = True

    @cached_property
    def principal(self) -> Principal:
        return principal_terms(self.rows, contract_schedule)

    @cached_property
    def coupon(self) -> Coupon:
        rows, schedule = self.rows, self.principal.schedule
        if floating_rows(rows).all():
            return FloatingCoupon(rows, schedule, self.market.unshocked)
        return Coupon(rows, schedule)

    @cached_property
    def accrued(self) -> Floats:
        return self.coupon.accrued

    @property
    def first_reset(self) -> Floats:
        return self.coupon.first_reset

    @cached_property
    def reach(self) -> float:
        return self.coupon.reach

    def balances(self, interest: Floats) -> Floats:
        """After 0, 1, 2, ... payments, given each period's interest [batch, position, payment]."""
        return self.principal.balances(self.coupon.rates(interest.mean(axis=0)), self.coupon.resets)

    @cached_property
    def base_balances(self) -> Floats:
        interest = self.coupon.interest(self.market)
        balances = self.balances(interest)
        refuse(
            short_payments(
                self.principal, self.coupon.rates(interest.mean(axis=0)), balances, self.first_reset
            )
        )
        return balances

    def promised(self, market: Market, bounded: bool = True) -> tuple[Floats, Floats]:
        """Interest on each unit of balance [batch, position, payment], and the balances."""
        interest = self.coupon.interest(market, bounded)
        base = self.base_balances
        moves = self.coupon.floats and self.principal.is_level.any()
        return interest, self.balances(interest) if moves else base

    def flows(self, market: Market) -> Flows:
        return self._flows(*self.promised(market))

    def option_free_flows(self, market: Market) -> Flows | None:
        return self._flows(*self.promised(market, bounded=False)) if self.coupon.floats else None

    @property
    def has_option(self) -> Bools:
        return ~self.rows.empty("cap") | ~self.rows.empty("floor")

    @property
    def borrower_holds_option(self) -> Bools:
        return ~self.rows.empty("cap")

    def runoff(self, path: RatePath, years: float) -> Runoff:
        balances = (
            self.promised(self.market.along(path))[1]
            if self.principal.is_level.any()
            else self.base_balances
        )
        return Runoff(
            Steps(self.principal.schedule.times, balances[:, :-1]),
            self.coupon.yearly_rates(path, years),
        )

    def later_at(self, years: float, rates: Steps) -> Book:
        rows = self.later(years)
        return with_rate_set(
            rows, rate_in_force(rows, rates), has_passed(self.rows, self.first_reset, years)
        )

    def later(self, years: float) -> Book:
        rows = self.coupon.later(super().later(years), years)
        return rows.with_columns(unit_payment=self.principal.later(self.base_balances, years))

    def details(self) -> dict[str, Floats]:
        is_assumed = self.rows.empty("start") & (self.principal.schedule.counts == 1)
        return super().details() | {"accrued_with_no_start": self.accrued * is_assumed}

    def _flows(self, interest: Floats, balances: Floats) -> Flows:
        schedule, earned, principal = (
            self.principal.schedule,
            balances[:, :-1] * interest,
            -np.diff(balances),
        )
        return Flows(
            schedule.times, schedule.yield_times, earned + principal, earned.mean(axis=0), principal
        )


class FixedDebt(FixedFlowPricer, Debt):
    """With a fixed coupon, nothing depends on rates."""

    needs_curve = False

    def contractual_flows(self) -> Flows:
        return self._flows(*self.promised(self.market))
