"""A position's own balance, coupons and premium, in months that are twelfths of a year."""

from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.dates import count_by_month, month_ends, padded, pick
from almplan.valuation.contracts.flows import Flows, solve_rate
from almplan.valuation.contracts.steps import FOR_EVER, Runoff, Steps

# Years beyond the last month that a runoff must cover, since calendar months are uneven.
MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class Monthly:
    """[position, month]. `balances` are at each month's end, after today's."""

    balances: Floats
    means: Floats  # the mean balance through each month, and through one more
    coupons: Floats  # accrued, with any fees
    rates: Steps


@dataclass(frozen=True, eq=False)
class Calendar:
    """For a row with dates, each calendar month from today counts as a twelfth of a year."""

    rows: Book
    months: int

    @cached_property
    def ends(self) -> Floats:
        """[position, month], from today to a month past the last."""
        return np.broadcast_to(
            np.arange(self.months + 2) * MONTH, (len(self.rows), self.months + 2)
        )

    @property
    def years(self) -> float:
        return (self.months + 1) * MONTH + MARGIN

    @cached_property
    def _calendar_ends(self) -> Floats:
        assert self.rows.as_of is not None
        return month_ends(self.rows.as_of, int(12 * FOR_EVER) + 12)

    @cached_property
    def _is_dated(self) -> Bools:
        return self.rows.is_date("maturity") & (self.rows["type"] != "zero")

    def elapsed(self, month: int) -> list[tuple[Bools, float]]:
        """The years to this month's end, for the rows with no dates and for those with them."""
        dated = self._is_dated
        by_twelfths = [] if dated.all() else [(~dated, month * MONTH)]
        return by_twelfths + ([(dated, float(self._calendar_ends[month]))] if dated.any() else [])

    def twelfths(self, times: Floats) -> Floats:
        is_dated = self._is_dated
        if not is_dated.any():
            return times
        ends = self._calendar_ends
        warped = np.interp(times, ends, np.arange(len(ends)) * MONTH)
        return np.where(is_dated[:, None] & (times < FOR_EVER), warped, times)

    def monthly(self, runoff: Runoff) -> Monthly:
        soon = runoff.balances.within(self.years)
        balances, rates = (
            Steps(self.twelfths(each.times), each.values) for each in (soon, runoff.rates)
        )
        levels, years = balances.by_month(self.months + 1)
        levels[:, 0], years = 1.0, np.diff(years)
        coupons: Floats
        if rates.is_constant:
            coupons = years[:, :-1] * rates.values
        else:
            coupons = (balances * rates).in_each_month(self.months)
        if runoff.fees is not None:
            so_far = padded(np.cumsum(runoff.fees, axis=1), 1, 0)
            coupons += np.diff(pick(so_far, count_by_month(balances.times, self.months)))
        if runoff.other_leg is not None:
            coupons += self.monthly(runoff.other_leg).coupons
        return Monthly(levels[:, :-1], years / MONTH, coupons, rates)

    def premium_shares(self, flows: Flows, cost: Floats, is_level: Bools) -> Floats:
        """[position, month]: how much of today's premium each unit that is still owed carries.

        By the effective-interest method, a premium is (coupon − yield) × A, where A is the balance's
        remaining years discounted at the yield. That is the yield of these flows at `cost`, with
        accrued interest, or 0 where the premium `is_level`.
        """
        times, ends = self.twelfths(flows.times), self.ends[:, :-1]
        rate = np.clip(np.nan_to_num(solve_rate(flows.amounts, times, cost)), -0.5, 2.0)
        rate = np.where(is_level | (np.abs(rate) < 1e-7), 0.0, rate)[:, None]
        paid = count_by_month(times, self.months)

        def left(amounts: Floats) -> Floats:
            return pick(padded(np.cumsum(amounts[:, ::-1], axis=1)[:, ::-1], 0, 1), paid)

        owed = left(flows.principal)
        discounted = (
            owed - left(flows.principal * np.exp(-rate * times)) * np.exp(rate * ends)
        ) / (rate + (rate == 0))
        years = np.where(rate == 0, left(flows.principal * times) - owed * ends, discounted)
        per_unit = np.where(owed > 1e-12, years / np.maximum(owed, 1e-12), 0.0)
        return np.where(
            ends == 0, 1.0, per_unit / np.where(per_unit[:, :1] > 0, per_unit[:, :1], np.inf)
        )
