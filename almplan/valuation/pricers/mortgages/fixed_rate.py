"""Fixed-rate mortgages and pass-through pools."""

from typing import TYPE_CHECKING

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shared_times import SharedTimes
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.prepayment import PREPAYMENT_FORMS, single_month
from almplan.valuation.contracts.flows import Flows
from almplan.valuation.contracts.principal import Principal, principal_terms
from almplan.valuation.contracts.schedule import payment_schedule
from almplan.valuation.contracts.steps import Runoff, balance_steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.coupons import Coupon
from almplan.valuation.pricers.discounted import CashFlowPricer
from almplan.valuation.pricers.fixed_flows import FixedFlowPricer
from almplan.valuation.pricers.mortgages.pools import (
    Pools,
    describe_pools,
    refinancing_rates,
    todays_refinancing,
)

if TYPE_CHECKING:
    from almplan.valuation.pricers.mortgages.survival import Survival


class PoolPricer(CashFlowPricer):
    pays_each_month = True

    @cached_property
    def principal(self) -> Principal:
        return principal_terms(self.rows, payment_schedule)

    @cached_property
    def pools(self) -> Pools:
        return describe_pools(self.principal, self.market)

    @cached_property
    def coupon(self) -> Coupon:
        return Coupon(self.rows, self.principal.schedule)

    @cached_property
    def when(self) -> SharedTimes:
        return SharedTimes(self.pools.schedule.times + self.pools.delays)

    @cached_property
    def accrued(self) -> Floats:
        return self.coupon.accrued

    def runoff(self, path: RatePath, years: float) -> Runoff:
        """Interest stops when the borrowers pay, however late that is passed on."""
        principal = self._principal_along(path, years)
        times = self.pools.schedule.times[:, : principal.shape[1]]
        return Runoff(balance_steps(times, principal), self.coupon.yearly_rates(path, years))

    def _principal_along(self, path: RatePath, years: float) -> Floats:
        return self.base_flows.principal

    def later(self, years: float) -> Book:
        rows = super().later(years)
        if rows.empty("unit_payment").all():
            return rows
        return rows.with_columns(
            unit_payment=self.principal.later(self.principal.balances(self.pools.wacs), years)
        )


class FixedSpeedMortgage(PoolPricer, FixedFlowPricer):
    """A pool at a PSA or CPR speed. Rates do not move it, so nothing is simulated."""

    @property
    def compounding(self) -> Floats:
        return np.full(len(self.rows), 2.0)  # pools are quoted on bond-equivalent yields

    def contractual_flows(self) -> Flows:
        stays = (1 - self.pools.scheduled) * (1 - single_month(self.pools.speeds.timing))
        balances = np.ones_like(stays)
        balances[:, 1:] = np.cumprod(stays[:, :-1], axis=1)
        return self.pools.flows(balances)


class Mortgage(PoolPricer):
    """A pool whose borrowers refinance when rates fall, projected along every path."""

    needs_curve = True

    @staticmethod
    def order(rows: Book) -> Ints:
        seasoned = PREPAYMENT_FORMS[rows["prepayment"][0]].seasoned_age
        return np.lexsort([rows["maturity"], rows["wac"], np.minimum(rows["age"], seasoned)])

    @cached_property
    def survival(self) -> "Survival | None":
        """What many similar loans can share, if that saves a fifth of the work."""
        if not self.may_approximate or not self.rows.empty("steps").all():
            return None
        from almplan.valuation.pricers.mortgages.survival import (  # imports Numba
            Survival,
            can_interpolate,
        )

        if not can_interpolate(self.pools, self.market):
            return None
        survival = Survival(self.pools, self.market)
        if survival.cost > 0.8 * len(self.rows):
            return None
        self.rows.notice(
            np.ones(len(self.rows), dtype=bool),
            "prepayment is interpolated between nearby WACs, which moves a price by under "
            "0.001, or 0.005 under a shock. Set simulation.exact to project each loan on its own",
        )
        return survival

    def flows(self, market: Market) -> Flows:
        if self.survival is None or not self.survival.serves(market.rates.paths):
            return _projected(self.pools, market)
        return self.pools.flows(
            *self.survival.project(refinancing_rates(market), market.rates.paths)
        )

    def prices(self, market: Market) -> Floats:
        return self._prices_by(market, batch=True)

    def price_after(self, shift: Shift) -> Floats:
        return self._once(self._mean_prices, shift) if self.survival else super().price_after(shift)

    def _mean_prices(self, market: Market) -> Floats:
        return self._prices_by(market, batch=False).mean(axis=0)

    def _prices_by(self, market: Market, batch: bool) -> Floats:
        if self.survival is None or not self.survival.serves(market.rates.paths):
            return super().prices(market)
        on_paths = refinancing_rates(market), market.rates.paths
        return self.survival.prices(*on_paths, self.discounter.on(market.curve), batch)

    def _principal_along(self, path: RatePath, years: float) -> Floats:
        if years not in self._soon:
            self._soon[years] = self.pools.take(np.arange(len(self.rows)), int(12 * years) + 2)
        return _projected(self._soon[years], self.market.along(path)).principal

    @cached_property
    def _soon(self) -> dict[float, Pools]:
        return {}

    @property
    def estimated_flows(self) -> Flows:
        return self._static_flows

    def option_free_flows(self, market: Market) -> Flows:
        """Prepayment frozen at its speed along today's forward curve."""
        return self._static_flows

    @cached_property
    def _static_flows(self) -> Flows:
        return self.flows(self.market.without_volatility())

    def later(self, years: float) -> Book:
        """Burnout goes on at today's pace, so a WAC that changes does not rewrite the past."""
        rows, response = super().later(years), self.pools.speeds.response
        exposure = response.exposure(rows["age"]) - response.exposure(self.rows["age"])
        burning = response.burning(self.rows["wac"], todays_refinancing(self.market))
        return rows.with_columns(
            pool_factor=self.pools.factor * self.remaining(years),
            burnout=self.pools.burnout + burning * exposure,
        )


def _projected(pools: Pools, market: Market) -> Flows:
    from almplan.valuation.pricers.mortgages.fixed_rate_kernel import project  # imports Numba

    return pools.flows(*project(pools, refinancing_rates(market), market.rates.paths))
