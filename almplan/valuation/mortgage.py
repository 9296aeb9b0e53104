"""Fixed-rate mortgages and pass-through pools."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.valuation.fixed import FixedFlowPricer, annuity, level_balances
from almplan.valuation.flows import Flows, certain_flows
from almplan.valuation.market import Market
from almplan.valuation.prepayment import (
    LOWEST_REFINANCING_RATE,
    PREPAYMENT_FORMS,
    REFINANCING_TENOR,
    Speeds,
    pool_speeds,
    single_month,
)
from almplan.valuation.pricer import CashFlowPricer, Pricer
from almplan.valuation.schedule import Schedule, payment_schedule


@dataclass(frozen=True, eq=False)
class Pools:
    """What the contracts fix, before anything is known of rates. Arrays are [pool, month]."""

    rows: Book
    schedule: Schedule
    speeds: Speeds
    coupons: Floats  # interest to the investor, per unit of opening balance
    scheduled: Floats  # scheduled principal, per unit of opening balance

    @property
    def accrued(self) -> Floats:
        return self.rows["rate"] * self.schedule.accrued

    @property
    def factor(self) -> Floats:
        """Today's balance over the original one. By default, nothing has been prepaid."""
        i, left = self.rows["wac"] / 12, self.schedule.counts
        return self.rows.filled(
            "pool_factor", annuity(i, left) / annuity(i, left + self.rows["age"])
        )

    @property
    def first_seasoned(self) -> Ints:
        """The first payment, counted from 0, that takes the seasoned loans' incentive."""
        return (self.speeds.seasoned_from - 1 - self.rows["age"]).astype(np.int64)

    def flows(self, balances: Floats, batches: Floats | None = None) -> Flows:
        """From the expected opening balances, and option-adjusted flows if those differ."""
        delay = self.rows["delay"][:, None] / 360
        times, yield_times = self.schedule.times + delay, self.schedule.yield_times + delay
        interest, principal = balances * self.coupons, -np.diff(balances, append=0.0)
        if batches is None:
            return certain_flows(times, yield_times, interest, principal)
        return Flows(times, yield_times, batches, interest, principal)


def describe_pools(rows: Book, market: Market) -> Pools:
    schedule = payment_schedule(rows)
    balances = level_balances(rows["wac"] / 12, schedule.counts)
    scheduled = 1 - balances[:, 1:] / np.where(schedule.live, balances[:, :-1], 1.0)
    speeds = pool_speeds(rows, schedule.times.shape[1], market.settings.prepayment)
    return Pools(rows, schedule, speeds, rows["rate"][:, None] * schedule.accruals, scheduled)


def refinancing_rates(market: Market) -> Floats:
    """[month, path]: the 10-year zero rate plus the mortgage spread, floored at 1%."""
    rates = market.rates.paths.zero_rate(REFINANCING_TENOR) + market.settings.market.mortgage_spread
    return np.maximum(rates, LOWEST_REFINANCING_RATE)


class FixedSpeedMortgage(FixedFlowPricer):
    """A pool at a PSA or CPR speed. Rates do not move it, so nothing is simulated."""

    pays_each_month = True

    @cached_property
    def pools(self) -> Pools:
        return describe_pools(self.rows, self.market)

    @cached_property
    def accrued(self) -> Floats:
        return self.pools.accrued

    @property
    def compounding(self) -> Floats:
        return np.full(len(self.rows), 2.0)  # pools are quoted on bond-equivalent yields

    def contractual_flows(self) -> Flows:
        stays = (1 - self.pools.scheduled) * (1 - single_month(self.pools.speeds.timing))
        balances = np.ones_like(stays)
        balances[:, 1:] = np.cumprod(stays[:, :-1], axis=1)
        return self.pools.flows(balances)


class Mortgage(CashFlowPricer):
    """A pool whose borrowers refinance when rates fall, projected along every path."""

    needs_curve = True
    pays_each_month = True

    @cached_property
    def pools(self) -> Pools:
        return describe_pools(self.rows, self.market)

    @cached_property
    def accrued(self) -> Floats:
        return self.pools.accrued

    def flows(self, market: Market) -> Flows:
        from almplan.valuation.kernels.mortgage import project  # imports Numba

        return self.pools.flows(*project(self.pools, refinancing_rates(market), market.rates.paths))

    def option_free_flows(self, market: Market) -> Flows:
        """Prepayment frozen at its speed along today's forward curve."""
        return self._static_flows

    @cached_property
    def _static_flows(self) -> Flows:
        return self.flows(self.market.without_volatility())

    def later(self, years: float) -> Book:
        factor = self.pools.factor * self.remaining(years)
        return super().later(years).with_columns(pool_factor=factor)


def mortgage_pricer(pools: Book) -> type[Pricer]:
    fixed_speed = PREPAYMENT_FORMS[pools["prepayment"][0]].highest_speed is not None
    return FixedSpeedMortgage if fixed_speed else Mortgage
