"""The two coupon rules, fixed and floating, as interest on each unit of a period's balance."""

from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Curve
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.models.interface import Index
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.dates import count_up_to, pick
from almplan.valuation.contracts.flows import compounded
from almplan.valuation.contracts.rates import (
    SAME_TENOR,
    Fixings,
    fixings,
    has_passed,
    later_resets,
    stepped_rates,
    usual_period,
)
from almplan.valuation.contracts.schedule import Schedule, day_count_scale, on_floating_conventions
from almplan.valuation.contracts.steps import Steps
from almplan.valuation.market import Market


class Coupon:
    """`rate` and its steps. Arrays are [position, payment].

    No interest runs before `begins` [position]. Each period is at the rate already set until
    `switch`, and floats from then on; here, that is never.
    """

    floats = False

    def __init__(self, rows: Book, schedule: Schedule, begins: Floats | None = None) -> None:
        self.rows, self.schedule = rows, schedule
        self.begins = np.fmax(schedule.starts[:, 0], np.nan if begins is None else begins)

    @cached_property
    def set_rates(self) -> Floats:
        return stepped_rates(self.rows, self.schedule)

    @cached_property
    def accruals(self) -> Floats:
        return self.schedule.accruals_after(self.begins)

    @cached_property
    def floating_part(self) -> Floats:
        return np.zeros_like(self.accruals)

    @property
    def first_reset(self) -> Floats:
        return np.full(len(self.rows), np.inf)

    @property
    def reach(self) -> float:
        """Years to the furthest date on the curve that it reads."""
        return float(self.schedule.times.max())

    @property
    def resets(self) -> Bools | bool:
        """The periods that take a new fixing."""
        return False

    @cached_property
    def opens(self) -> Floats:
        return np.clip(self.begins[:, None], self.schedule.starts, self.schedule.times)

    @cached_property
    def switch(self) -> Floats:
        return np.clip(self.first_reset[:, None], self.opens, self.schedule.times)

    @cached_property
    def set_interest(self) -> Floats:
        return self.set_rates * (self.accruals - self.floating_part)

    @cached_property
    def accrued(self) -> Floats:
        """[position]: the interest before today that the first payment includes."""
        return self.set_rates[:, 0] * self.schedule.accrued * (self.begins < 0)

    def interest(self, market: Market, bounded: bool = True) -> Floats:
        """Option-adjusted: [batch, position, payment]. If not `bounded`, with no cap or floor."""
        return self.set_interest[None]

    def rates(self, interest: Floats) -> Floats:
        """The coupon rates that this interest stands for."""
        return self.set_rates

    def yearly_rates(self, path: RatePath, years: float) -> Steps:
        """The interest that a unit of balance earns a year, along a path."""
        rates = self.set_rates * day_count_scale(self.rows)[:, None]
        if self.rows.empty("steps").all() and (self.begins <= 0).all():
            return Steps.constant(rates[:, 0])
        times = np.maximum(np.pad(self.schedule.times, ((0, 0), (1, 0))), self.begins[:, None])
        return Steps(times, np.pad(rates, ((0, 0), (1, 0)))).within(years)

    def later(self, rows: Book, years: float) -> Book:
        """These rows, already aged by this long, with the coupon as it will be then."""
        return rows


class FloatingCoupon(Coupon):
    """`rate` until `first_reset`, and then the index plus `margin`, within `floor` and `cap`.

    With no `rate`, interest starts today, and a first period from today is at today's index.
    """

    floats = True

    def __init__(
        self,
        rows: Book,
        schedule: Schedule,
        today: Curve,
        begins: Floats | None = None,
        bounds: tuple[Floats, Floats] | None = None,
    ) -> None:
        begins = np.fmax(
            np.where(rows.empty("rate"), 0.0, np.nan), np.nan if begins is None else begins
        )
        super().__init__(on_floating_conventions(rows), schedule, begins)
        self.today = today
        is_fixed_at_first = (
            ~rows.empty("rate") & ~rows.empty("first_reset") & ~rows["is_derivative"]
        )
        self._set_scale = np.where(
            is_fixed_at_first, day_count_scale(rows), day_count_scale(self.rows)
        )
        self.bounds = bounds or (
            rows.filled("floor", -np.inf)[:, None],
            rows.filled("cap", np.inf)[:, None],
        )

    @cached_property
    def fixings(self) -> Fixings:
        return fixings(self.rows, self.schedule, self.begins)

    @property
    def first_reset(self) -> Floats:
        return self.fixings.first

    @cached_property
    def floating_part(self) -> Floats:
        return self.fixings.floating_part

    @property
    def reach(self) -> float:
        return max(super().reach, float((self.index.fixing + self.index.tenor).max()))

    @cached_property
    def resets(self) -> Bools:
        times = np.where(self.floating_part > 0, self.fixings.times, -1)
        return np.diff(times, prepend=-1) > 0

    @cached_property
    def margin(self) -> Floats:
        """[position, 1]: over the curve's own rate, so with the index's distance from that."""
        tenor = self.fixings.tenor
        own = quoted_rate(self.today.zero_rate(tenor), tenor) / day_count_scale(self.rows)
        return (self.rows["margin"] + np.nan_to_num(self.rows["index_level"] - own))[:, None]

    @cached_property
    def set_rates(self) -> Floats:
        rates = stepped_rates(self.rows, self.schedule)
        return np.where(
            self.rows.empty("rate")[:, None], np.clip(self._todays_rate, *self.bounds), rates
        )

    @cached_property
    def index(self) -> Index:
        """The usual index is the rate for the period itself, which makes a plain floater worth par."""
        fixed, paid = self.fixings, self.schedule.times
        is_own = fixed.is_own_rate[:, None] & (self.floating_part > 0)
        tenor = np.where(is_own, paid - fixed.times, fixed.tenor[:, None])
        period = np.where(is_own, tenor, np.minimum(tenor, 1))
        basis = np.where(is_own, self.floating_part, period * day_count_scale(self.rows)[:, None])
        unsettled = tenor * (is_own & fixed.moves_daily[:, None])
        floor, cap = (np.broadcast_to(end - self.margin, paid.shape) for end in self.bounds)
        return Index(fixed.times, tenor, period, basis, unsettled, paid, floor, cap)

    def expected_index(self, market: Market, bounded: bool = True) -> Floats:
        return market.rates.expected_index(self.index if bounded else self._unbounded_index)

    @cached_property
    def _unbounded_index(self) -> Index:
        no_bound = np.full_like(self.accruals, np.inf)
        return replace(self.index, floor=-no_bound, cap=no_bound)

    def interest(self, market: Market, bounded: bool = True) -> Floats:
        already = self.set_interest
        if not bounded:
            rates = np.where(self.rows.empty("rate")[:, None], self._todays_rate, self.set_rates)
            already = rates * (self.accruals - self.floating_part)
        index = self._compounded * self.expected_index(market, bounded)
        return already + self.floating_part * (index + self.margin)

    def rates(self, interest: Floats) -> Floats:
        floats = self.floating_part > 0
        return np.where(floats, interest / np.where(floats, self.accruals, 1), self.set_rates)

    def yearly_rates(self, path: RatePath, years: float) -> Steps:
        """A coupon that resets within its periods earns the index's own rate, read afresh each month."""
        index, fixed, schedule = self.index, self.fixings, self.schedule
        is_short = (fixed.every < usual_period(self.rows) - SAME_TENOR)[:, None]
        edges = [
            self.begins[:, None],
            fixed.first[:, None],
            Steps(schedule.times, schedule.times).within(years).times,
        ]
        if is_short.any():
            every = np.where(fixed.every > MONTH - SAME_TENOR, fixed.every, MONTH)[:, None]
            since = np.where(
                fixed.every > MONTH - SAME_TENOR, fixed.first, np.floor(fixed.first / MONTH) * MONTH
            )
            edges.append(since[:, None] + every * np.arange(1, int(years / MONTH) + 2))
        times = np.sort(np.hstack(edges), axis=1)
        starts = np.maximum(np.pad(times[:, :-1], ((0, 0), (1, 0))), 0)
        middle = (starts + times) / 2
        at = np.minimum(count_up_to(schedule.times, middle), schedule.counts[:, None] - 1)

        every, first = fixed.every[:, None], fixed.first[:, None]
        fixing = np.where(
            is_short, first + np.floor((middle - first) / every) * every, pick(index.fixing, at)
        )
        tenor = np.where(is_short, fixed.tenor[:, None], pick(index.tenor, at))
        compounds = is_short & (self.rows["in_arrears"] != 1)[:, None]
        period = np.where(compounds, np.minimum(tenor, 1), pick(index.period, at))
        scale = day_count_scale(self.rows)[:, None]
        basis = np.where(is_short, period * scale, pick(index.basis, at))
        quoted = np.expm1(path.zero_rate(np.maximum(fixing, 0), tenor) * period) / basis
        floating = scale * (
            np.clip(quoted, pick(index.floor, at), pick(index.cap, at)) + self.margin
        )
        already = pick(self.set_rates, at) * self._set_scale[:, None]
        return Steps(
            times, np.where(middle < first, already, floating) * (middle > self.begins[:, None])
        )

    def later(self, rows: Book, years: float) -> Book:
        has_reset = has_passed(self.rows, self.first_reset, years)
        rows = rows.with_columns(rate=np.where(has_reset, np.nan, rows["rate"]))
        return later_resets(rows, self.fixings, years)

    @cached_property
    def _todays_rate(self) -> Floats:
        """[position, 1]: today's index plus the margin, for the time until the first reset."""
        fixed, schedule = self.fixings, self.schedule
        stub = np.clip(np.minimum(fixed.first, schedule.times[:, 0]), SAME_TIME, None)
        tenor = np.where(fixed.is_own_rate, stub, fixed.tenor)
        period = np.where(fixed.is_own_rate, stub, np.minimum(tenor, 1))
        yearly = schedule.accruals[:, 0] / schedule.lengths[:, 0]
        rate = (
            np.expm1(self.today.zero_rate(tenor) * period)
            / period
            / np.where(yearly > 0, yearly, 1)
        )
        return rate[:, None] + self.margin

    @cached_property
    def _compounded(self) -> Floats:
        """In arrears, the index so far in this period earns interest for the rest of it."""
        runs = ((self.rows["in_arrears"] == 1) & (self.first_reset <= SAME_TIME))[:, None]
        return 1 + runs * (self.set_rates - self.margin) * (self.accruals - self.floating_part)


def quoted_rate(zero_rate: Floats, tenor: Floats | float) -> Floats:
    """As an index is quoted: simple interest up to a year, and annual compounding beyond."""
    return compounded(zero_rate, 1 / np.minimum(tenor, 1))


def with_rate_set(rows: Book, yearly: Floats, is_floating: Bools) -> Book:
    """Aged rows, whose floating coupon has since been set to earn this much a year."""
    floating = on_floating_conventions(rows)
    return rows.with_columns(
        rate=np.where(is_floating, yearly / day_count_scale(floating), rows["rate"]),
        steps=np.where(is_floating, "", rows["steps"]),
        **{
            name: np.where(is_floating, floating[name], rows[name])
            for name in ("frequency", "day_count")
        },
    )
