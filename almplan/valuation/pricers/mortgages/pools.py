"""What a mortgage's contract and prepayment form fix, before anything is known of rates."""

from dataclasses import dataclass, replace

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.domain.errors import refuse
from almplan.rates.simulation.paths import Rates
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.prepayment import (
    LOWEST_REFINANCING_RATE,
    REFINANCING_TENOR,
    Speeds,
    pool_speeds,
)
from almplan.valuation.contracts.flows import Flows, certain_flows
from almplan.valuation.contracts.principal import Principal, annuity, short_payments
from almplan.valuation.contracts.rates import stepped_rates
from almplan.valuation.contracts.schedule import Schedule
from almplan.valuation.market import Market


@dataclass(frozen=True, eq=False)
class Pools:
    """Arrays are [pool, month]."""

    rows: Book
    schedule: Schedule
    speeds: Speeds
    wacs: Floats  # the borrowers' rate
    coupons: Floats  # interest to the investor, per unit of opening balance
    scheduled: Floats  # scheduled principal, per unit of opening balance
    burnout: Floats  # by pool, today

    @cached_property
    def factor(self) -> Floats:
        """Today's balance over the original one. By default, nothing has been prepaid."""
        i, left = self.rows["wac"] / 12, self.schedule.counts
        return self.rows.filled(
            "pool_factor", annuity(i, left) / annuity(i, left + self.rows["age"])
        )

    @property
    def keenness(self) -> Floats:
        return self.speeds.response.keenness(self.burnout)

    @property
    def delays(self) -> Floats:
        """[pool, 1]: the years from the borrowers' payment to the investor's."""
        return self.rows["delay"][:, None] / 360

    def take(self, rows: Ints, months: int) -> "Pools":
        """Some pools, over their first months only."""
        at, whole = (rows, slice(months)), self.schedule
        arrays = (whole.starts, whole.times, whole.accruals, whole.sizing, whole.yield_times)
        starts, times, accruals, sizing, yield_times = (each[at] for each in arrays)
        counts, accrued = np.minimum(whole.counts[rows], months), whole.accrued[rows]
        schedule = Schedule(
            starts, times, accruals, sizing, yield_times, counts, accrued, whole.cycle
        )
        return Pools(
            self.rows.take(rows).with_columns(pool_factor=self.factor[rows]),
            schedule,
            replace(self.speeds, timing=self.speeds.timing[at]),
            self.wacs[at],
            self.coupons[at],
            self.scheduled[at],
            self.burnout[rows],
        )

    def flows(self, balances: Floats, batches: Floats | None = None) -> Flows:
        """From the expected opening balances, and option-adjusted flows if those differ."""
        times, yield_times = (
            self.schedule.times + self.delays,
            self.schedule.yield_times + self.delays,
        )
        interest, principal = balances * self.coupons, -np.diff(balances, append=0.0)
        if batches is None:
            return certain_flows(times, yield_times, interest, principal)
        return Flows(times, yield_times, batches, interest, principal)


def describe_pools(principal: Principal, market: Market) -> Pools:
    """WAC keeps its distance above a coupon that steps. A pool's past is unknown, so its burnout
    is what today's unshocked refinancing rate would have left: no shock rewrites it. Rows that
    were aged bring their own."""
    rows, schedule = principal.rows, principal.schedule
    rates = stepped_rates(rows, schedule)
    wacs = rows["wac"][:, None] + (rates - rows["rate"][:, None])
    balances = principal.balances(wacs)
    refuse(short_payments(principal, wacs, balances, rows.filled("first_reset", np.inf)))
    scheduled = 1 - balances[:, 1:] / np.where(balances[:, :-1] > 0, balances[:, :-1], 1.0)
    speeds = pool_speeds(rows, schedule.times.shape[1], market.prepayment)
    burning = speeds.response.burning(rows["wac"], todays_refinancing(market))
    burnout = rows.columns.get("burnout", burning * speeds.response.exposure(rows["age"]))
    return Pools(rows, schedule, speeds, wacs, rates * schedule.accruals, scheduled, burnout)


def refinancing_rates(market: Market) -> Rates:
    """The 10-year zero rate plus the mortgage spread, before its floor of 1%."""
    rates = market.rates.paths.rates(REFINANCING_TENOR)
    return rates._replace(level=rates.level + market.mortgage_spread)


def todays_refinancing(market: Market) -> Floats:
    """Before any shock."""
    rate = market.unshocked.zero_rate(np.array([REFINANCING_TENOR])) + market.mortgage_spread
    return np.maximum(rate, LOWEST_REFINANCING_RATE)
