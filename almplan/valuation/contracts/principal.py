"""How principal is repaid: at maturity, in equal parts, or by a level or a stated payment."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.book import Book
from almplan.domain.errors import Problem
from almplan.domain.tenors import SAME_TIME
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.dates import count_up_to, pick
from almplan.valuation.contracts.schedule import Schedule, day_count_scale, periods_a_year

SHORT_PAYMENT = (
    "this does not cover the interest",
    "Give the whole payment of principal and interest, in the units of the balance, or leave it empty.",
)


@dataclass(frozen=True, eq=False)
class Principal:
    """The terms of repayment. `sized_on` runs on past maturity where there is a balloon."""

    rows: Book
    schedule: Schedule
    sized_on: Schedule

    @cached_property
    def is_level(self) -> Bools:
        return self.rows["repayment"] == "level"

    @cached_property
    def first(self) -> Ints:
        """The first payment, counted from 0, that holds principal."""
        schedule = self.schedule
        until = np.nan_to_num(schedule.time_of(self.rows, "interest_only"))
        waiting = count_up_to(schedule.times, until[:, None])[:, 0]
        is_bullet = self.rows["repayment"] == "bullet"
        return np.where(is_bullet, schedule.counts - 1, np.minimum(waiting, schedule.counts - 1))

    @cached_property
    def is_even(self) -> Bools:
        """Whether every period that a payment is sized on is as long as the first."""
        sizing = self.sized_on.sizing
        return (np.abs(sizing - sizing[:, :1]) * self.sized_on.live).max(axis=1) < SAME_TIME

    @cached_property
    def equal_parts(self) -> Floats:
        """The balances that no rate bears on. A bullet is one part."""
        paid, last = np.arange(self.schedule.times.shape[1] + 1), self.sized_on.counts[:, None]
        owed = np.clip((last - paid) / (last - self.first[:, None]), 0, 1)
        return owed * (paid < self.schedule.counts[:, None])

    def balances(self, rates: Floats, resets: Bools | bool = False) -> Floats:
        """What is owed after 0, 1, 2, ... payments, at these coupon rates [position, payment]. A level
        payment is sized afresh at each new rate, and where the coupon `resets`."""
        level = np.flatnonzero(self.is_level)
        if not len(level):
            return self.equal_parts
        balances = self.equal_parts.copy()
        is_new = (np.diff(rates, prepend=np.nan) != 0) | resets
        balances[level] = self._level_balances(level, rates[level], is_new[level])
        return balances

    def left_after(self, balances: Floats, years: float) -> Floats:
        return pick(balances, count_up_to(self.schedule.times, np.full((len(balances), 1), years)))[
            :, 0
        ]

    def later(self, balances: Floats, years: float) -> Floats:
        """A stated payment, for each unit that is then left."""
        left = self.left_after(balances, years)
        return self.rows["unit_payment"] / np.where(left > 0, left, 1)

    def _level_balances(self, level: Ints, rates: Floats, is_new: Bools) -> Floats:
        """Interest takes its part of each payment by the day count, and principal the rest."""
        counts, first = self.schedule.counts[level], self.first[level]
        accruals, sizing = self.schedule.accruals[level], self.sized_on.sizing[level]
        payments, payment = np.arange(rates.shape[1]), self.rows["unit_payment"][level]
        is_sized, is_even = np.isnan(payment), self.is_even[level]
        to_come = np.maximum(self.sized_on.counts[level, None] - payments, 1)
        annuities = annuity(rates * sizing[:, :1], to_come)
        recast = (payments == first[:, None]) | is_new
        # Where interest is just what the payment was sized on, this only stops rounding building up.
        recast |= (is_even & (day_count_scale(self.rows)[level] == 1))[:, None]
        recast &= is_sized[:, None]
        if recast.all() and is_even.all():  # each payment then repays a known share
            kept = np.maximum(1 + rates * accruals - 1 / annuities, 0) * (
                payments + 1 < counts[:, None]
            )
            kept = np.where(payments < first[:, None], 1, kept)
            return np.cumprod(np.column_stack([np.ones(len(level)), kept]), axis=1)

        owed = np.ones((rates.shape[1] + 1, len(level)))
        for at in payments:
            if len(uneven := np.flatnonzero(recast[:, at] & ~is_even & (at < counts))):
                periods = sizing[uneven, at:]
                discounts = np.cumprod(1 / (1 + rates[uneven, at, None] * periods), axis=1)
                annuities[uneven, at] = (
                    discounts
                    * (at + np.arange(periods.shape[1]) < self.sized_on.counts[level[uneven], None])
                ).sum(axis=1)
            payment = np.where(recast[:, at], owed[at] / annuities[:, at], payment)
            left = np.maximum(owed[at] * (1 + rates[:, at] * accruals[:, at]) - payment, 0)
            owed[at + 1] = np.where(at < first, owed[at], left * (at + 1 < counts))
        return owed.T


def principal_terms(rows: Book, schedule_to: Callable[[Book, str], Schedule]) -> Principal:
    schedule = schedule_to(rows, "maturity")
    has_balloon = not rows.empty("amortization").all()
    return Principal(rows, schedule, schedule_to(rows, "amortization") if has_balloon else schedule)


def short_payments(
    principal: Principal, rates: Floats, balances: Floats, until: Floats
) -> list[Problem]:
    """A stated payment must cover an average period's interest, now and while the rate is fixed."""
    rows, schedule = principal.rows, principal.schedule
    if rows.empty("unit_payment").all() or rows.aged[0]:  # a later rise may make the balance grow
        return []
    payments = np.arange(rates.shape[1])
    counted = (payments >= principal.first[:, None]) & (
        (schedule.times <= until[:, None]) | (payments == 0)
    )
    interest = (
        np.minimum(balances[:, :-1], 1)
        * rates
        * (day_count_scale(rows) / periods_a_year(rows))[:, None]
    )
    is_short = (counted & (rows["unit_payment"][:, None] < interest * (1 - 1e-4))).any(axis=1)
    return rows.problems(is_short, "payment", *SHORT_PAYMENT)


def mean_balances(balances: Floats, schedule: Schedule, over: Schedule) -> Floats:
    """The balance through each period of another schedule: a swap's notional on its other leg."""
    last = schedule.times.shape[1] - 1
    so_far = np.cumsum(balances[:, :-1] * (schedule.times - schedule.starts), axis=1)

    def until(times: Floats) -> Floats:
        period = np.minimum(count_up_to(schedule.times, times - 20 * SAME_TIME), last)
        return pick(so_far, period) - pick(balances, period) * (
            pick(schedule.times, period) - times
        )

    return (until(over.times) - until(over.starts)) / over.lengths


def annuity(period_rate: Floats, periods: Floats | Ints) -> Floats:
    """(1 − (1 + i)^−n)/i, which is n when i = 0."""
    level = np.abs(period_rate) < 1e-14
    i = np.where(level, 1.0, period_rate)
    return np.where(level, periods, -np.expm1(-periods * np.log1p(i)) / i)
