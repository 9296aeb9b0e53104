"""Swaps, caps, floors and European swaptions. Figures are per unit of notional."""

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.rate_path import RatePath
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.exercise import CALL, PUT, Right
from almplan.valuation.contracts.dates import pick
from almplan.valuation.contracts.flows import Flows, certain_flows
from almplan.valuation.contracts.principal import Principal, mean_balances, principal_terms
from almplan.valuation.contracts.rates import has_passed, next_reset, rate_in_force, stepped_rates
from almplan.valuation.contracts.schedule import (
    Schedule,
    day_count_scale,
    on_floating_conventions,
    payment_schedule,
)
from almplan.valuation.contracts.steps import FOR_EVER, Runoff, Steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.coupons import Coupon, FloatingCoupon
from almplan.valuation.pricers.discounted import CashFlowPricer
from almplan.valuation.pricers.pricer import standard_error


class Swap(CashFlowPricer):
    """A floating leg against a fixed one. A quoted `price` sets the value; the model gives its changes.

    With no `fixing`, interest starts today. The notional falls on the fixed leg's dates.
    """

    needs_curve = True

    @property
    def direction(self) -> float:
        """+1 if the holder gains when the index rises, and −1 if it falls."""
        return 1.0 if self.rows["is_put"].all() else -1.0

    @cached_property
    def start(self) -> Floats:
        return np.fmax(np.fmax(self.rows["expiry"], self.rows["start"]), 0)

    @cached_property
    def begins(self) -> Floats:
        return np.where(self.rows.empty("fixing") | (self.start > 0), self.start, np.nan)

    @cached_property
    def principal(self) -> Principal:
        rows = self.rows
        waits = self.start > np.fmax(rows["interest_only"], 0)
        dates = np.where(rows["expiry"] == self.start, rows["expiry_date"], rows["start_date"])
        rows = rows.with_columns(
            interest_only=np.where(waits, self.start, rows["interest_only"]),
            interest_only_date=np.where(waits, dates, rows["interest_only_date"]),
        )
        return principal_terms(rows, payment_schedule)

    @cached_property
    def floating_schedule(self) -> Schedule:
        rows = self.rows
        if rows.empty("float_frequency").all() and rows.empty("float_day_count").all():
            return self.principal.schedule
        differs = rows.filled("float_frequency", rows["frequency"]) != rows["frequency"]
        rows = rows.with_columns(first_coupon=np.where(differs, np.nan, rows["first_coupon"]))
        return payment_schedule(on_floating_conventions(rows))

    @property
    def fixed_schedule(self) -> Schedule:
        return self.principal.schedule

    @cached_property
    def plain_floating(self) -> FloatingCoupon:
        return self._floating(np.array([[-np.inf]]), np.array([[np.inf]]))

    @cached_property
    def floating(self) -> FloatingCoupon:
        return self.plain_floating

    @cached_property
    def fixed(self) -> Coupon:
        return Coupon(self.rows.with_columns(rate=self.strike), self.fixed_schedule, self.begins)

    def _floating(self, floor: Floats, cap: Floats) -> FloatingCoupon:
        rows = self.rows
        fixing = np.where(self.start > 0, np.nan, rows["fixing"])[:, None]
        rate = np.clip(fixing + rows["margin"][:, None], floor[:, :1], cap[:, :1])[:, 0]
        rows = rows.with_columns(rate=rate, steps=np.full(len(rows), "", dtype=object))
        return FloatingCoupon(
            rows, self.floating_schedule, self.market.unshocked, self.begins, (floor, cap)
        )

    def _notionals(self, rate: Floats) -> Floats:
        """After 0, 1, 2, ... of the fixed leg's payments."""
        principal = self.principal
        return principal.balances(
            stepped_rates(self.rows.with_columns(rate=rate), principal.schedule)
        )

    @cached_property
    def notionals(self) -> Floats:
        return self._notionals(self.strike)

    def _on(self, schedule: Schedule, notionals: Floats) -> Floats:
        own = self.principal.schedule
        return notionals[:, :-1] if schedule is own else mean_balances(notionals, own, schedule)

    @cached_property
    def legs(self) -> list[tuple[Coupon, Floats]]:
        """Each coupon, with its notional for each period: positive where the holder receives it."""
        return [
            (coupon, sign * self.direction * self._on(coupon.schedule, self.notionals))
            for coupon, sign in ((self.floating, 1), (self.fixed, -1))
        ]

    @cached_property
    def annuity(self) -> Floats:
        """[position, payment]: the value of each fixed payment at a rate of 1, from today on."""
        schedule, accruals = self.fixed_schedule, self.fixed.accruals.copy()
        accruals[:, 0] -= schedule.accrued * (self.fixed.begins < 0)
        return accruals * np.abs(self.legs[1][1]) * self.market.unshocked.discount(schedule.times)

    @cached_property
    def par_rate(self) -> Floats:
        """A level notional is sized at the rate, so at the money the two are found together."""
        curve, floating, fixed = self.market.unshocked, self.floating_schedule, self.fixed_schedule
        interest = self.plain_floating.interest(self.market.without_volatility())[
            0
        ] * curve.discount(floating.times)
        accruals = Coupon(self.rows, fixed, self.begins).accruals * curve.discount(fixed.times)
        rate = np.zeros(len(self.rows))
        for _ in range(12 if (self.principal.is_level & self.rows.empty("rate")).any() else 1):
            notionals = self._notionals(self.rows.filled("rate", rate))
            rate = (interest * self._on(floating, notionals)).sum(axis=1)
            rate /= (accruals * self._on(fixed, notionals)).sum(axis=1)
        return rate

    @cached_property
    def strike(self) -> Floats:
        return (
            self.rows.filled("rate", self.par_rate)
            if self.rows.empty("rate").any()
            else self.rows["rate"]
        )

    @cached_property
    def accrued(self) -> Floats:
        return sum(
            (coupon.accrued * notional[:, 0] for coupon, notional in self.legs), 0 * self.start
        )

    @cached_property
    def oas(self) -> Floats:
        return np.zeros(len(self.rows))

    def flows(self, market: Market) -> Flows:
        floating, fixed = (coupon.interest(market) * notional for coupon, notional in self.legs)
        times = self.floating_schedule.times
        if self.floating_schedule is self.fixed_schedule:
            net = floating + fixed
        else:
            times = np.hstack([times, self.fixed_schedule.times])
            net = np.concatenate([floating, np.repeat(fixed, len(floating), axis=0)], axis=2)
        return Flows(times, times, net, net.mean(axis=0), 0 * times)

    def model_prices(self, market: Market) -> Floats:
        return self.flows(market).prices(self.discounter.on(market.curve))

    @cached_property
    def _base_model_prices(self) -> Floats:
        return self.model_prices(self.market)

    def prices(self, market: Market) -> Floats:
        return self._at_quote(self.model_prices(market))

    @cached_property
    def base_prices(self) -> Floats:
        far = np.abs(self.quoted - self._base_model_prices.mean(axis=0)) > 0.005
        self.rows.notice(
            far, "the price is over half a point from the model's. Check it, and rates.volatility"
        )
        return self._at_quote(self._base_model_prices)

    def worth(self) -> Floats:
        return self._base_model_prices

    def spread_exposure(self) -> Floats:
        return self.annuity.sum(axis=1)

    def _at_quote(self, prices: Floats) -> Floats:
        """Model prices, moved by what the quote is above today's."""
        return prices + np.nan_to_num(self.quoted - self._base_model_prices.mean(axis=0))

    def carry(self, trade_price: Floats) -> Floats:
        horizon = self.market.plan.horizon
        return np.maximum(1 + self.earned(horizon), SAME_TIME) ** (1 / horizon) - 1

    def earned(self, years: float) -> Floats:
        """The net coupons projected over this long, less the value that they use up."""

        def share(schedule: Schedule) -> Floats:
            begins = np.maximum(schedule.starts, self.start[:, None])
            return np.clip((years - begins) / np.maximum(schedule.times - begins, SAME_TIME), 0, 1)

        total = np.zeros(len(self.rows))
        for coupon, notional in self.legs:
            to_come = coupon.interest(self.market).mean(axis=0)
            to_come[:, 0] -= coupon.accrued
            total += (to_come * notional * share(coupon.schedule)).sum(axis=1)
        used = (self.annuity * share(self.fixed_schedule)).sum(axis=1) / self.annuity.sum(axis=1)
        return total - (self.dirty - self.accrued) * used

    @cached_property
    def new_spread(self) -> Floats:
        return np.zeros(len(self.rows))

    @property
    def estimated_flows(self) -> Flows:
        """A premium is spread evenly over the notional's life."""
        times, falls = self.principal.schedule.times, -np.diff(self.notionals)
        return certain_flows(times, times, 0 * falls, falls)

    def runoff(self, path: RatePath, years: float) -> Runoff:
        legs: Runoff | None = None
        for coupon, notional in reversed(self.legs):
            rates, signs = coupon.yearly_rates(path, years), np.sign(notional[:, :1])
            signed = Steps(rates.times, signs * rates.values)
            legs = Runoff(Steps(coupon.schedule.times, np.abs(notional)), signed, other_leg=legs)
        assert legs is not None
        return legs

    def later_at(self, years: float, rates: Steps) -> Book:
        """`rates` are the floating leg's, as the holder gets them."""
        rows, scale = self.later(years), day_count_scale(self.floating.rows)
        fixing = rate_in_force(rows, rates) * self.direction / scale - rows["margin"]
        has_reset = has_passed(self.rows, self.floating.first_reset, years)
        return rows.with_columns(fixing=np.where(has_reset, fixing, rows["fixing"]))

    def repricing(self) -> tuple[Floats, Floats]:
        """A floating asset and a fixed liability, or the other way round."""
        reset, times, falls = (
            self.floating.first_reset[:, None],
            self.principal.schedule.times,
            np.diff(self.notionals),
        )
        return np.hstack([np.minimum(reset, times), times]), self.direction * np.hstack(
            [-falls, falls]
        )

    def remaining(self, years: float) -> Floats:
        return self.principal.left_after(self.notionals, years)

    def later(self, years: float) -> Book:
        rows, floating = super().later(years), self.floating
        rows = rows.with_columns(
            rate=self.strike,
            fixing=np.where(
                has_passed(self.rows, floating.first_reset, years), np.nan, rows["fixing"]
            ),
            expiry=np.where(rows["expiry"] > SAME_TIME, rows["expiry"], 0 * rows["expiry"]),
            unit_payment=self.principal.later(self.notionals, years),
        )
        return next_reset(rows, floating.fixings.every)

    def details(self) -> dict[str, Floats]:
        return {"strike": self.strike, "price_error": 100 * standard_error(self.base_prices)}


class Option(Swap):
    def repricing(self) -> tuple[Floats, Floats]:
        """An option has no certain place in a gap table."""
        return np.zeros((len(self.rows), 1)), np.zeros((len(self.rows), 1))

    def _at_quote(self, prices: Floats) -> Floats:
        """A quote below the model scales it instead, so that no shock takes the value below 0."""
        model = self._base_model_prices.mean(axis=0)
        cheap = (self.quoted < model) & (model > 0)
        return np.where(
            cheap, prices * self.quoted / np.where(cheap, model, 1), super()._at_quote(prices)
        )

    def details(self) -> dict[str, Floats]:
        return super().details() | {"option_value": 100 * self.dirty}


class CapOrFloor(Option):
    """A swap whose index is kept on the holder's side of the strike, on the floating leg's dates."""

    @property
    def fixed_schedule(self) -> Schedule:
        return self.floating_schedule

    @cached_property
    def floating(self) -> FloatingCoupon:
        strikes, no_bound = self.fixed.set_rates, np.array([[np.inf]])
        return (
            self._floating(strikes, no_bound)
            if self.direction > 0
            else self._floating(-no_bound, strikes)
        )


class Swaption(Option):
    """The right at `expiry` to enter the swap: a put or a call at par on its fixed leg, less any
    margin that the floating leg pays."""

    @cached_property
    def right(self) -> Right:
        expiry, floating = self.rows["expiry"][:, None], self.floating
        fixed = self.fixed.set_interest * self.notionals[:, :-1] - np.diff(self.notionals)
        margin = floating.margin * floating.accruals * np.abs(self.legs[0][1])
        times = np.maximum(
            np.hstack([expiry, self.fixed_schedule.times, floating.schedule.times]), expiry
        )
        order = np.argsort(times, axis=1, kind="stable")
        times, cash = pick(times, order), pick(np.hstack([0 * expiry, fixed, -margin]), order)
        numbers = np.broadcast_to(np.arange(times.shape[1]), times.shape)
        strikes = np.where(numbers == 0, 1.0, np.nan)
        return Right(times, cash, strikes, PUT if self.direction > 0 else CALL, numbers, times)

    def model_prices(self, market: Market) -> Floats:
        bond, option = self.right.values(market, self.oas)
        # Only a row aged past its expiry, and so exercised, has none left.
        return np.where(self.rows["expiry"] > 0, option, self.right.side * (bond - 1))

    def is_exercised(self, path: RatePath) -> Bools:
        return self.right.exits_along(path, self.oas, np.inf)[:, 0] > 0

    def remaining(self, years: float) -> Floats:
        """One that expires by then is a swap if it is in the money at today's rates, and else nothing."""
        is_open = self.rows["expiry"] > years + SAME_TIME
        return (is_open | self.is_exercised(RatePath(self.market.curve))) * super().remaining(years)

    def flows(self, market: Market) -> Flows:
        """As if settled in cash at expiry."""
        expiry = self.rows["expiry"][:, None]
        payoff = self.base_prices[:, :, None] / market.curve.discount(expiry)
        return Flows(expiry, expiry, payoff, payoff.mean(axis=0), 0 * expiry)

    def earned(self, years: float) -> Floats:
        """Its time value, used up evenly until expiry."""
        right = self.right
        discounts = right.discounts(self.market, self.oas)
        intrinsic = np.maximum(
            right.side * ((right.cash * discounts).sum(axis=1) - discounts[:, 0]), 0
        )
        return (intrinsic - self.dirty) * np.minimum(years / self.rows["expiry"], 1)

    def runoff(self, path: RatePath, years: float) -> Runoff:
        """One that lapses ends at its expiry."""
        ends = np.where(self.is_exercised(path), FOR_EVER, self.rows["expiry"])[:, None]

        def cut(leg: Runoff) -> Runoff:
            balances = Steps(np.minimum(leg.balances.times, ends), leg.balances.values)
            return Runoff(balances, leg.rates, other_leg=leg.other_leg and cut(leg.other_leg))

        return cut(super().runoff(path, years))

    @property
    def estimated_flows(self) -> Flows:
        """A premium is spread evenly until expiry."""
        expiry = self.rows["expiry"][:, None]
        return certain_flows(expiry, expiry, 0 * expiry, np.ones_like(expiry))
