"""What is priced by discounting its cash flows: its OAS, carry, worth and option value."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.domain.errors import refuse
from almplan.domain.tenors import DAYS_A_YEAR, SAME_TIME
from almplan.rates.curves.curve import Bump, Parallel, Shift, Shock
from almplan.rates.curves.shared_times import SharedTimes
from almplan.rates.curves.shocks import parallel
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.flows import Discounter, Flows, compounded, solve_rate
from almplan.valuation.contracts.schedule import day_count_scale, periods_a_year
from almplan.valuation.market import Market
from almplan.valuation.pricers.pricer import Pricer, standard_error

# Beyond these, a price is far more likely a slip than a quote.
LOWEST_OAS, HIGHEST_OAS = -0.2, 1.0
_NEAR_MATURITY = 31 / DAYS_A_YEAR + SAME_TIME  # here a tick of price is a huge spread
_HIGHEST_NEW_SPREAD = 0.03


class CashFlowPricer(Pricer):
    """A position worth its expected cash flows, discounted at the curve plus its OAS."""

    price_fix: ClassVar[str] = (
        "Give the clean price per 100 of balance, and check the rate and maturity."
    )

    @abstractmethod
    def flows(self, market: Market) -> Flows: ...

    @cached_property
    def base_flows(self) -> Flows:
        return self.flows(self.market)

    @cached_property
    def quoted(self) -> Floats:
        """The user's price with accrued interest; NaN where the model is to find it."""
        return self.rows["price"] / 100 + self.accrued

    @cached_property
    def oas(self) -> Floats:
        priced = ~np.isnan(self.quoted)
        solved = self.solve_oas() if priced.any() else np.zeros(len(self.rows))
        refuse(
            self.rows.problems(
                priced & ~self.is_plausible(solved),
                "price",
                f"no OAS between {LOWEST_OAS:.0%} and {HIGHEST_OAS:.0%} reaches this price",
                self.price_fix,
            )
        )
        self.rows.notice(
            priced & ((solved < -0.03) | (solved > 0.1)),
            "the price implies an OAS below -3% or above 10%. Check it against the coupon and any call",
        )
        return np.where(priced, solved, self.rows.filled("oas", 0.0))

    @property
    def is_near_maturity(self) -> Bools:
        return self.rows["maturity"] <= _NEAR_MATURITY

    def is_plausible(self, spread: Floats) -> Bools:
        in_range = (spread >= LOWEST_OAS) & (spread <= HIGHEST_OAS)
        return in_range | (self.is_near_maturity & np.isfinite(spread))

    def solve_oas(self) -> Floats:
        return self.base_flows.spread(self.market.curve, self.quoted)

    @cached_property
    def when(self) -> SharedTimes:
        """The payment times, which no market changes."""
        return SharedTimes(self.base_flows.times)

    @cached_property
    def discounter(self) -> Discounter:
        return Discounter(self.when, self.oas)

    def prices(self, market: Market) -> Floats:
        return self.flows(market).prices(self.discounter.on(market.curve))

    @cached_property
    def base_prices(self) -> Floats:
        return self.base_flows.prices(self.discounter.on(self.market.curve))

    @cached_property
    def dirty(self) -> Floats:
        return np.where(np.isnan(self.quoted), self.base_prices.mean(axis=0), self.quoted)

    def reprice(self, shift: Shift) -> Floats:
        return self._once(self.prices, shift)

    def _once(self, prices: Callable[[Market], Floats], shift: Shift) -> Floats:
        """Several shocks and key rates may come to one parallel move, which is priced once."""
        move = shift.shift if isinstance(shift, Shock) else shift
        if isinstance(move, Bump) and move.shares == Parallel(1.0):
            move = Parallel(move.size) if self.market.rates.has_fixed_volatility else move
        elif not isinstance(move, Parallel):
            return prices(self.market.shifted(shift))
        if (key := (prices.__name__, move)) not in self._parallel_prices:
            self._parallel_prices[key] = prices(self.market.shifted(move))
        return self._parallel_prices[key]

    @cached_property
    def _parallel_prices(self) -> dict[tuple[str, Shift], Floats]:
        return {}

    def slopes(self) -> tuple[Floats, Floats]:
        """(P₋ − P₊)/2h and (P₊ − 2P + P₋)/h², all on the same random numbers."""
        h = self.market.risk.bump
        down, up = self.reprice(parallel(-h)), self.reprice(parallel(h))
        return (down - up) / (2 * h), (up - 2 * self.base_prices + down) / h**2

    @property
    def first_reset(self) -> Floats:
        """Years until the coupon floats."""
        return np.full(len(self.rows), np.inf)

    def carry(self, trade_price: Floats) -> Floats:
        """What ends before the horizon earns its yield until then, and the curve's rate afterwards.
        A balance that is repaid bit by bit ends at its average life."""
        flows, market, horizon = self.base_flows, self.market, self.market.plan.horizon
        rate, life = self._running_yield(trade_price), flows.average_life()
        is_short = life < horizon - SAME_TIME
        if not is_short.any():
            return compounded(rate, 1)
        life = np.where(is_short, life, horizon)
        held = flows.average_life(in_periods=True) if np.isinf(self.first_reset).all() else life
        if market.has_curve:
            afterwards = market.curve.log_discount(life) - market.curve.log_discount(horizon)
        else:  # its own yield, unless that comes from a price with days left
            is_short &= self.is_near_maturity & ~self.rows.empty("price")
            afterwards = np.log1p(self.rows.filled("rate", 0.0)) * (horizon - life)
        return compounded(np.where(is_short, (rate * held + afterwards) / horizon, rate), 1)

    def _running_yield(self, price: Floats) -> Floats:
        """The continuous yield of the option-adjusted flows, which nets out the cost of the option.

        A floating coupon earns short rates, not long ones. So the yield runs only to its reset, or
        to the horizon if that is later, where the remaining flows stand at their forward value.
        """
        flows, curve = self.base_flows, self.market.curve
        if np.isinf(self.first_reset).all():
            return flows.continuous_yield(price)
        end = np.maximum(self.first_reset, self.market.plan.horizon)[:, None]
        beyond = np.maximum(flows.times - end, 0)
        log_forward = curve.log_discount(flows.times) - curve.log_discount(flows.times - beyond)
        amounts = flows.amounts * np.exp(log_forward - self.oas[:, None] * beyond)
        return solve_rate(amounts, flows.times - beyond, price)

    @cached_property
    def new_spread(self) -> Floats:
        """Its own OAS, or with no curve its yield. A quoted price says little of that when under six
        months are left to earn it, so there it is kept between the coupon's spread and 0. In an old
        contract's last month, it is 0."""
        rows, market, is_open = self.rows, self.market, self.rows.empty("new_spread")
        if not is_open.any():
            return rows["new_spread"]
        is_priced, frequency = ~rows.empty("price"), periods_a_year(rows)
        coupon = frequency * np.log1p(rows["rate"] * day_count_scale(rows) / frequency)
        if not market.has_curve:
            own = self.base_flows.continuous_yield(self.dirty)
            return rows.filled(
                "new_spread",
                np.where(is_priced & self.is_near_maturity, np.nan_to_num(coupon), own),
            )
        spreads, is_new = self.oas, rows["start"] == 0
        if is_priced.any():
            life = np.nan_to_num(self.base_flows.average_life(), nan=1.0)
            most = np.nan_to_num(coupon - market.curve.zero_rate(life)) * ~self.is_near_maturity
            is_noisy = (
                is_priced
                & (life < 0.5 - SAME_TIME)
                & ~(is_new & (rows["price"] == 100))
                & (rows["type"] != "bill")
            )
            is_noisy |= is_priced & self.is_near_maturity & ~is_new
            spreads = np.where(
                is_noisy, np.clip(spreads, np.minimum(most, 0), np.maximum(most, 0)), spreads
            )
            rows.notice(
                is_open & (np.abs(spreads - self.oas) > 0.0025),
                "a price this close to the end says little of a spread, so replacements do not take "
                "its OAS. Give their `new_spread`",
            )
        rows.notice(
            is_open & (spreads > _HIGHEST_NEW_SPREAD),
            f"replacements are written at an OAS of {_HIGHEST_NEW_SPREAD:.0%}, and not at the row's own. "
            "If new business earns more, give its `new_spread`",
        )
        return rows.filled("new_spread", np.minimum(spreads, _HIGHEST_NEW_SPREAD))

    @property
    def estimated_flows(self) -> Flows | None:
        return self.flows(self.market.without_volatility())

    def repricing(self) -> tuple[Floats, Floats]:
        flows = self.base_flows
        return np.minimum(flows.times, self.first_reset[:, None]), flows.principal

    def remaining(self, years: float) -> Floats:
        flows = self.base_flows
        due = flows.times - self.rows.filled("delay", 0.0)[:, None] / 360
        return 1 - (flows.principal * (due <= years + SAME_TIME)).sum(axis=1)

    def later(self, years: float) -> Book:
        unpriced = np.full(len(self.rows), np.nan)
        return self.rows.later(years).with_columns(price=unpriced, oas=self.oas)

    def worth(self) -> Floats:
        if not self.market.has_curve:
            return self.dirty[None]
        flows = self.flows_at(self.required_spread)
        discounts = Discounter(self.when, self.required_spread).on(self.market.curve)
        prices = flows.prices(discounts)
        if self.tax_gain.any():
            prices = prices + self.tax_gain * (
                flows.effective_interest(self.trade_price) * discounts
            ).sum(axis=1)
        return prices

    def flows_at(self, oas: Floats) -> Flows:
        return self.base_flows

    def spread_exposure(self) -> Floats:
        flows = self.base_flows
        return (
            flows.times
            * flows.amounts
            * Discounter(self.when, np.nan_to_num(self.oas)).on(self.market.curve)
        ).sum(axis=1)

    def option_free_flows(self, market: Market) -> Flows | None:
        """The same position without its options; None if the type has none."""
        return None

    @property
    def has_option(self) -> Bools:
        return np.ones(len(self.rows), dtype=bool)

    @property
    def borrower_holds_option(self) -> Bools:
        return np.ones(len(self.rows), dtype=bool)

    def details(self) -> dict[str, Floats]:
        return self._option_details() | {
            "oas": self.oas,
            "yield": compounded(self.base_flows.continuous_yield(self.dirty), 2),
            "average_life": self.base_flows.average_life(),
            "price_error": 100 * standard_error(self.base_prices),
        }

    def _option_details(self) -> dict[str, Floats]:
        h, prices = self.market.risk.bump, []
        for market in (
            self.market.shifted(parallel(-h)),
            self.market.shifted(parallel(h)),
            self.market,
        ):
            if (flows := self.option_free_flows(market)) is None:
                return {}
            prices.append(flows.prices(self.discounter.on(market.curve)).mean(axis=0))
        assert flows is not None
        down, up, free = prices
        figures = {
            "option_value": 100 * np.where(self.borrower_holds_option, 1, -1) * (free - self.dirty),
            "option_free_price": 100 * (free - self.accrued),
            "option_free_duration": (down - up) / (2 * h * free),
            # What the options take from the lender's yield, a year: the static spread less the OAS.
            "option_spread": flows.spread(self.market.curve, self.dirty) - self.oas,
        }
        return {name: np.where(self.has_option, values, np.nan) for name, values in figures.items()}
