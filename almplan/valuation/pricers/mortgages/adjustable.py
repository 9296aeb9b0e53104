"""Adjustable-rate mortgages."""

from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.prepayment import Speeds
from almplan.valuation.behaviour.prepayment_responses import Arctangent, Response
from almplan.valuation.contracts.dates import padded
from almplan.valuation.contracts.flows import Flows
from almplan.valuation.contracts.rates import has_passed, next_reset, rate_in_force
from almplan.valuation.contracts.schedule import day_count_scale
from almplan.valuation.contracts.steps import Runoff, Steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.coupons import quoted_rate, with_rate_set
from almplan.valuation.pricers.mortgages.adjustable_terms import (
    EVERY_BATCH,
    Contracts,
    Resets,
    describe_loans,
)
from almplan.valuation.pricers.mortgages.fixed_rate import Mortgage
from almplan.valuation.pricers.mortgages.pools import refinancing_rates

# For loans to take turns: the batches, the paths in each, and the deviation of their prices per 100.
_FEWEST_BATCHES, _FEWEST_PATHS, _MOST_APART = 4, 256, 0.04


class Adjustable(Mortgage):
    """At each reset the coupon moves towards index + margin, by at most the periodic cap and
    within the lifetime cap and floor, and the payment is recast. WAC moves with it."""

    survival = None  # its WAC differs from path to path

    @cached_property
    def index_tenors(self) -> tuple[Floats, Ints]:
        tenors, which = np.unique(
            self.rows.filled("index_tenor", self.rows["reset"]), return_inverse=True
        )
        return tenors, which

    @cached_property
    def resets(self) -> Resets:
        rows, begun = self.rows, self.pools.schedule.starts[:, 0]
        first = np.maximum(np.rint(12 * (rows["first_reset"] - begun)), begun < -SAME_TIME)
        step = rows.filled("periodic_cap", np.inf)
        return Resets(
            first.astype(np.int64),
            np.rint(12 * rows["reset"]).astype(np.int64),
            self.index_tenors[1],
            rows["margin"] + np.nan_to_num(rows["index_level"] - self._todays_index),
            rows.filled("floor", -np.inf),
            rows.filled("cap", np.inf),
            rows.filled("first_cap", step),
            step,
        )

    @property
    def _todays_index(self) -> Floats:
        tenors, which = self.index_tenors
        return quoted_rate(self.market.unshocked.zero_rate(tenors), tenors)[which]

    @property
    def first_reset(self) -> Floats:
        return self.rows["first_reset"]

    def flows(self, market: Market) -> Flows:
        return self._flows(self._project(market, self._loans, self.pools.speeds.response))

    def prices(self, market: Market) -> Floats:
        return self._prices(market, None)

    def price_after(self, shift: Shift) -> Floats:
        """In a large block, each loan's change in price is taken from one batch of paths, in turn."""
        if (own := self._own_batches) is None:
            return super().price_after(shift)
        changes = self._once(self._prices_in_turn, shift) - self.base_prices
        return self.base_prices.mean(axis=0) + changes[own, np.arange(len(own))]

    @property
    def short_cut(self) -> str:
        return "these loans take turns on the batches of paths" * (self._own_batches is not None)

    @cached_property
    def _own_batches(self) -> Ints | None:
        """Only if the batches agree well enough on today's prices to keep the bound that is promised."""
        sizes = np.diff(self.market.rates.paths.edges)
        if not self.may_be_rough or len(sizes) < _FEWEST_BATCHES or sizes.min() < _FEWEST_PATHS:
            return None
        is_close = 100 * self.base_prices.std(axis=0, ddof=1).max() < _MOST_APART
        return np.arange(len(self.rows)) % len(sizes) if is_close else None

    def option_free_flows(self, market: Market) -> Flows:
        """No caps or floor, and prepayment frozen at its speed along today's forward curve."""
        return self._flows(
            self._project(market.without_volatility(), self._free_loans, Arctangent())
        )

    @cached_property
    def _loans(self) -> Contracts:
        return describe_loans(self.pools, self.principal, self.resets)

    @cached_property
    def _free_loans(self) -> Contracts:
        free, speeds = np.full(len(self.rows), np.inf), self.pools.speeds
        resets = replace(self.resets, floor=-free, cap=free, first_step=free, step=free)
        smm = self._project(self.market.without_volatility(), self._loans, speeds.response)[3, 0]
        frozen = replace(self.pools, speeds=Speeds(1 - (1 - smm) ** 12))
        return describe_loans(frozen, self.principal, resets)

    def runoff(self, path: RatePath, years: float) -> Runoff:
        schedule, response = self.pools.schedule, self.pools.speeds.response
        ends = Steps(schedule.times, schedule.times).within(years).times
        months = ends.shape[1]
        balances, interest = self._project(self.market.along(path), self._loans, response, months)[
            1:3, 0
        ]
        earning = balances * schedule.accruals[:, :months] / day_count_scale(self.rows)[:, None]
        rates = padded(interest / np.where(earning > 0, earning, 1), 1, 0)
        return Runoff(
            Steps(ends, balances), Steps(np.hstack([schedule.starts[:, :1], ends]), rates)
        )

    def later_at(self, years: float, rates: Steps) -> Book:
        rows = self.later(years)
        rows = with_rate_set(
            rows, rate_in_force(rows, rates), has_passed(self.rows, self.first_reset, years)
        )
        return rows.with_columns(wac=self.rows["wac"] + rows["rate"] - self.rows["rate"])

    def later(self, years: float) -> Book:
        """Each reset that falls before then is made, at today's index."""
        rows, resets = super().later(years), self.resets
        tenors, which = self.index_tenors
        wanted = quoted_rate(self.market.curve.zero_rate(tenors), tenors)[which] + resets.margin
        made = np.maximum(np.floor((SAME_TIME - rows["first_reset"]) / rows["reset"]) + 1, 0)
        reach = np.where(made > 0, resets.first_step, 0) + np.where(
            made > 1, resets.step, 0
        ) * np.maximum(made - 1, 1)
        rate = np.clip(
            np.clip(wanted, rows["rate"] - reach, rows["rate"] + reach), resets.floor, resets.cap
        )
        rate = np.where(made > 0, rate, rows["rate"])
        first_cap = np.where(made > 0, np.nan, rows["first_cap"])
        rows = rows.with_columns(
            rate=rate, wac=rows["wac"] + rate - rows["rate"], first_cap=first_cap
        )
        return next_reset(rows, rows["reset"])

    def _prices_in_turn(self, market: Market) -> Floats:
        return self._prices(market, self._own_batches)

    def _prices(self, market: Market, batch_of: Ints | None) -> Floats:
        response = self.pools.speeds.response
        flows = self._project(market, self._loans, response, figures=1, batch_of=batch_of)[0]
        return np.einsum("bnk,nk->bn", flows, self.discounter.on(market.curve))

    def _project(
        self,
        market: Market,
        loans: Contracts,
        response: Response,
        months: int | None = None,
        figures: int = 4,
        batch_of: Ints | None = None,
    ) -> Floats:
        from almplan.valuation.pricers.mortgages.adjustable_kernel import project  # imports Numba

        paths = market.rates.paths
        index = [quoted_rate(paths.zero_rate(tenor), tenor) for tenor in self.index_tenors[0]]
        rates = np.array(index), refinancing_rates(market), paths
        batch_of = np.full(len(self.rows), EVERY_BATCH) if batch_of is None else batch_of
        return project(loans, response, *rates, months or loans.due.shape[1], figures, batch_of)

    def _flows(self, projected: Floats) -> Flows:
        batches, balances, interest, _ = projected
        return replace(
            self.pools.flows(balances.mean(axis=0), batches), interest=interest.mean(axis=0)
        )
