"""Debt that one party may end early: callable and putable bonds and advances, time deposits and
prepayable loans. Who holds the right follows from the type, not from the side."""

from dataclasses import dataclass, replace

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shocks import parallel
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.exercise import CALL, PUT, Right
from almplan.valuation.behaviour.longstaff_schwartz import FEWEST_TO_FIT
from almplan.valuation.behaviour.present_values import FULL_GAIN, Crowd, Floating
from almplan.valuation.contracts.dates import pick
from almplan.valuation.contracts.flows import (
    Flows,
    certain_flows,
    compounded,
    falling_root,
    solve_rate,
)
from almplan.valuation.contracts.options import Events, events, exit_prices
from almplan.valuation.contracts.steps import Runoff, Steps, balance_steps
from almplan.valuation.market import Market
from almplan.valuation.pricers.coupons import FloatingCoupon
from almplan.valuation.pricers.debt import Debt
from almplan.valuation.pricers.discounted import HIGHEST_OAS, LOWEST_OAS

# Exercise dates a year that stand for any day: on a grid, and on monthly paths.
_ON_A_GRID, _ON_PATHS = 48, 12
_SHORT_YEARS = 2.0  # a fine grid is cheap this far, and a coarse one has too few steps
_SOON_YEARS = 0.5
_ROWS_TRIED = 24


@dataclass(frozen=True, eq=False)
class Contract:
    """At each event: the flows with no rational exercise, the balance still held, and what an exit
    would pay for it."""

    plain: Flows
    held: Floats
    prices: Floats  # per unit of balance, before accrued interest
    payoffs: Floats
    right: Right


class Redeemable(Debt):
    """Worth the plain contract less a call, or plus a put. The OAS discounts every flow, so it
    bears on the choice to exercise too."""

    price_fix = (
        "Give the clean price per 100, and check the rate and the call. "
        "What can be called at once is worth no more than its call price, unless it has a `call_notice`."
    )

    @property
    def side(self) -> float:
        return PUT if self.rows["is_put"].all() else CALL

    @cached_property
    def reach(self) -> float:
        """Simulated holders look at rates beyond the contract's end."""
        return np.inf if self.market.rates.grid is None else self.coupon.reach

    @cached_property
    def events(self) -> Events:
        rows, coupon = self.rows, self.coupon
        is_coarse = (rows["call_style"] == "american").any() and self.market.rates.grid is None
        others = np.column_stack([coupon.begins, coupon.first_reset])
        return events(rows, coupon.schedule, others, _ON_PATHS if is_coarse else _ON_A_GRID)

    @cached_property
    def base_contract(self) -> Contract:
        return self._contract(self.market)

    def contract(self, market: Market) -> Contract:
        return self._contract(market) if self.coupon.floats else self.base_contract

    def _contract(self, market: Market, bounded: bool = True) -> Contract:
        at, coupon = self.events, self.coupon
        batches, balances = self.promised(market, bounded)
        interest = batches.mean(axis=0)
        accrued = pick(coupon.set_interest, at.period) * self._share(coupon.opens, coupon.switch)
        accrued += pick(interest - coupon.set_interest, at.period) * self._share(
            coupon.switch, coupon.schedule.times
        )
        owed = np.where(at.is_coupon, pick(interest, at.period), accrued * (at.paid == at.period))
        prices = exit_prices(self.rows, at.times, pick(coupon.rates(interest), at.period))

        # Customers who leave whatever the rate do so on the exercise dates, on the same terms.
        last_chance = np.maximum.accumulate(np.where(at.is_exit, at.times, 0), axis=1)
        held = (1 - self.rows.filled("decay", 0.0)[:, None]) ** last_chance * pick(
            balances, at.paid
        )
        repaid = -np.diff(held, prepend=1.0)
        income = at.is_coupon * (held + repaid) * owed + at.is_exit * repaid * (prices + owed - 1)
        plain = certain_flows(at.times, at.times, income, repaid)
        payoffs = np.where(at.is_exit, held * (prices + owed), 0)
        next_fixing = np.maximum(
            coupon.first_reset[:, None],
            np.where(at.opens_span, at.times, pick(at.times, at.span_end)),
        )
        right = Right(
            at.times,
            plain.amounts,
            np.where(at.is_choice, pick(payoffs, at.exit_of), np.nan),
            self.side,
            at.exit_of,
            np.clip(next_fixing, at.times, pick(at.times, at.exit_of)),
            self._floating(market, held) if coupon.floats and bounded else None,
            None if self.rows.empty("attention").all() else self._crowd(held),
        )
        return Contract(plain, held, prices, payoffs, right)

    def _crowd(self, held: Floats) -> Crowd:
        at, rows = self.events, self.rows
        last_chance = np.maximum.accumulate(np.where(at.is_exit, at.times, 0), axis=1)
        years = np.minimum(
            np.diff(last_chance, prepend=0.0), 1 / rows.filled("call_frequency", 1.0)[:, None]
        )
        attention = np.broadcast_to(rows["attention"][:, None], years.shape)
        return Crowd(attention, pick(years, at.exit_of), FULL_GAIN * pick(held, at.exit_of))

    def _share(self, since: Floats, until: Floats) -> Floats:
        """How much of this piece of its period each event has passed."""
        since, until = (pick(each, self.events.period) for each in (since, until))
        return np.clip((self.events.times - since) / np.maximum(until - since, SAME_TIME), 0, 1)

    def _floating(self, market: Market, held: Floats) -> Floating:
        at, coupon = self.events, self.coupon
        assert isinstance(coupon, FloatingCoupon)
        period, years = pick(at.period, at.span_end), pick(at.times, at.span_end) - at.times
        floats = at.opens_span & (at.times > coupon.first_reset[:, None] - 4 * SAME_TIME)
        accruals = floats * years * pick(coupon.schedule.accruals / coupon.schedule.lengths, period)
        free, kept = (
            coupon.expected_index(market, bounded).mean(axis=0) for bounded in (False, True)
        )
        by_period = (free, kept, coupon.index.floor, coupon.index.cap)
        return Floating(at.span_end, held, accruals, *(pick(each, period) for each in by_period))

    def prices(self, market: Market) -> Floats:
        plain, option = self.contract(market).right.values(market, self.oas)
        return plain - self.side * option

    @cached_property
    def base_prices(self) -> Floats:
        return self.prices(self.market)

    def price_after(self, shift: Shift) -> Floats:
        """In a large block of long contracts, the option's change in value comes from a coarser grid."""
        if not self._is_coarse:
            return super().price_after(shift)
        return self._once(self._coarse_prices, shift) - self._coarse_error

    @property
    def short_cut(self) -> str:
        return "early exercise is valued on a coarser grid" * self._is_coarse

    @cached_property
    def _ends_soon(self) -> Bools:
        """The value of a right that is about to lapse has a corner, which needs the fine grid."""
        right = self.base_contract.right
        return np.where(np.isnan(right.strikes), 0, right.times).max(axis=1) < _SOON_YEARS

    @cached_property
    def _is_coarse(self) -> bool:
        """Only if some rows, tried on both grids, are well within the bound that is promised."""
        coarse, is_long = self.market.rates.coarse_grid, self.rows["maturity"].mean() > _SHORT_YEARS
        if not (self.may_be_rough and is_long) or coarse is None or self._ends_soon.all():
            return False
        others, errors = np.flatnonzero(~self._ends_soon), []
        tried = others[np.linspace(0, len(others) - 1, _ROWS_TRIED).astype(np.int64)]
        for move in (0.0, -0.04, -0.02, 0.02, 0.04):
            market = self.market.shifted(parallel(move))
            right, oas = self.contract(market).right.take(tried), self.oas[tried]
            errors.append(right.values(market, oas, coarse)[1][0] - right.values(market, oas)[1][0])
        apart = 100 * (np.array(errors) - errors[0])
        return bool(np.abs(apart).max() < 0.03 and np.abs(apart.mean(axis=1)).max() < 0.003)

    def _coarse_prices(self, market: Market) -> Floats:
        right, soon = self.contract(market).right, self._ends_soon
        plain, option = right.values(market, self.oas, market.rates.coarse_grid)
        if soon.any():
            option[:, soon] = right.take(soon).values(market, self.oas[soon])[1]
        return plain - self.side * option[0]

    @cached_property
    def _coarse_error(self) -> Floats:
        return self._coarse_prices(self.market) - self.base_prices[0]

    def slopes(self) -> tuple[Floats, Floats]:
        first, second = super().slopes()
        if self.market.rates.grid is not None:
            return first, second
        self.rows.notice(
            np.ones(len(self.rows), dtype=bool),
            "this rate model has no grid, so early exercise is simulated and its convexity is rough. "
            "Read convexity_error, and raise simulation.paths before you plan on it",
        )
        if np.diff(self.market.rates.paths.edges).min() < FEWEST_TO_FIT:
            return first, second
        h = self.market.risk.bump
        markets = (self.market.shifted(parallel(move)) for move in (-h, 0, h))
        down, level, up = (
            self.contract(each).right.smooth_prices(each, self.oas) for each in markets
        )
        return first, (up - 2 * level + down) / h**2

    def solve_oas(self) -> Floats:
        plain, right = self.base_contract.plain, self.base_contract.right

        def errors(rows: Bools, oas: Floats) -> Floats:
            value, option = right.take(rows).values(self.market, oas)
            return np.log((value - self.side * option.mean(axis=0)) / self.quoted[rows])

        reach = np.where(self.is_near_maturity, 10 / self.rows["maturity"], 0.01)
        guess = plain.spread(self.market.curve, self.quoted)
        return falling_root(
            errors, guess, -plain.average_life(), LOWEST_OAS - reach, HIGHEST_OAS + reach
        )

    def flows(self, market: Market) -> Flows:
        contract = self.contract(market)
        plain, right = contract.plain, contract.right
        chance, weighted_chance, weighted_reach = right.odds(market, self.oas)
        reach = 1 - np.cumsum(chance, axis=1) + chance
        amounts = plain.amounts * weighted_reach + contract.payoffs * weighted_chance
        # The odds are a little coarser than the price. Scaling makes the two agree.
        values = (amounts * right.discounts(market, self.oas)).sum(axis=1)
        amounts *= (self.base_prices.mean(axis=0) / values)[:, None]
        interest = plain.interest * reach + (contract.payoffs - contract.held) * chance
        principal = plain.principal * reach + contract.held * chance
        return Flows(plain.times, plain.yield_times, amounts[None], interest, principal)

    def worth(self) -> Floats:
        if self.tax_gain.any() or not self.market.has_curve:
            return super().worth()
        plain, option = self.base_contract.right.values(self.market, self.required_spread)
        return plain - self.side * option

    def flows_at(self, oas: Floats) -> Flows:
        """The spread bears on the choice to exercise. Each batch's flows add up to its own price."""
        if np.array_equal(oas, self.oas):
            other = self
        else:
            other = Redeemable(
                self.rows.with_columns(price=np.full(len(oas), np.nan), oas=oas), self.market
            )
        shares = other.base_prices / other.base_prices.mean(axis=0)
        return replace(other.base_flows, batches=other.base_flows.amounts * shares[:, :, None])

    def option_free_flows(self, market: Market) -> Flows:
        return (
            self._contract(market, bounded=False) if self.coupon.floats else self.base_contract
        ).plain

    @property
    def has_option(self) -> Bools:
        return np.ones(len(self.rows), dtype=bool)

    @property
    def borrower_holds_option(self) -> Bools:
        return np.full(len(self.rows), self.side == CALL)

    @property
    def estimated_flows(self) -> Flows:
        return self.base_contract.plain

    def runoff(self, path: RatePath, years: float) -> Runoff:
        at, contract = self.events, self.contract(self.market.along(path))
        soon = Steps(at.times, contract.right.exits_along(path, self.oas, years)).within(years)
        held, is_exit, prices = (
            each[:, : soon.times.shape[1]] for each in (contract.held, at.is_exit, contract.prices)
        )
        repaid = -np.diff(held * np.cumprod(1 - soon.values, axis=1), prepend=1.0)
        fees = repaid * is_exit * (prices - 1)
        return Runoff(
            balance_steps(soon.times, repaid), self.coupon.yearly_rates(path, years), fees
        )

    def details(self) -> dict[str, Floats]:
        is_callable = ~(self.rows.empty("first_call") & self.rows.empty("call_schedule")) & (
            self.side == CALL
        )
        worst = (
            np.where(is_callable, self._yield_to_worst(), np.nan)
            if is_callable.any()
            else np.full(len(self.rows), np.nan)
        )
        return super().details() | {"yield_to_worst": worst}

    def _yield_to_worst(self) -> Floats:
        """The price to each date falls as the yield rises, so the worst yield is where the least of
        those prices is today's."""
        at, contract, schedule = self.events, self.base_contract, self.coupon.schedule
        opening = np.hstack([-schedule.accrued[:, None], schedule.yield_times[:, :-1]])
        opening[:, 0] = schedule.yield_times[:, 0] * schedule.starts[:, 0] / schedule.times[:, 0]
        share = self._share(schedule.starts, schedule.times)
        times = (1 - share) * pick(opening, at.period) + share * pick(
            schedule.yield_times, at.period
        )
        cash, numbers = contract.plain.amounts, np.arange(times.shape[1])
        worst = np.full((len(cash), 1), numbers[-1])
        for _ in numbers:
            paid = cash * (numbers <= worst) + contract.payoffs * (numbers == worst)
            rate = solve_rate(paid, times * (paid != 0), self.dirty)
            discounts = np.exp(np.minimum(-rate[:, None] * times, 100))
            prices = np.cumsum(cash * discounts, axis=1) + contract.payoffs * discounts
            prices = np.where(at.is_exit | (numbers == numbers[-1]), prices, np.inf)
            is_worse = prices.min(axis=1) < self.dirty * (1 - 1e-9)
            if not is_worse.any():
                break
            worst[is_worse, 0] = prices[is_worse].argmin(axis=1)
        return compounded(rate, 2)
