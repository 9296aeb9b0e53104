"""New business: a row's terms written afresh, at par, on whatever curve there is then."""

from dataclasses import dataclass, replace

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.book import Book
from almplan.domain.schema.columns import TIME_COLUMNS
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.flows import falling_root
from almplan.valuation.contracts.principal import annuity
from almplan.valuation.contracts.rates import floating_rows, usual_period
from almplan.valuation.contracts.schedule import day_count_scale
from almplan.valuation.pricers.coupons import FloatingCoupon
from almplan.valuation.pricers.debt import Debt
from almplan.valuation.pricers.mortgages.adjustable import Adjustable
from almplan.valuation.pricers.mortgages.fixed_rate import PoolPricer
from almplan.valuation.pricers.pricer import Pricer
from almplan.valuation.pricers.redeemable import Redeemable
from almplan.valuation.pricers.scheduled import Scheduled

_USUAL_CPR = 0.1  # only to weight the curve; the options' cost makes up the difference
# What the cost of a new contract's options depends on, once its term and spread are rounded.
_OPTION_TERMS = (
    *("maturity", "amortization", "oas", "wac", "repayment", "frequency", "day_count", "delay"),
    *(
        "prepayment_speed",
        "first_call",
        "call_price",
        "call_style",
        "call_frequency",
        "call_notice",
    ),
    *("penalty", "penalty_years", "penalty_list", "decay", "attention"),
)


@dataclass(frozen=True, eq=False)
class Offers:
    """New contracts on a monthly grid: arrays [position], or [position, month of its life].

    A floating one is followed only until its next reset, where it is as good as written again.
    `option_cost` is what the options add to the coupon, and is measured on today's curve.
    """

    rows: Book
    option_cost: Floats

    def take(self, rows: Ints) -> "Offers":
        return Offers(self.rows.take(rows), self.option_cost[rows])

    @cached_property
    def months(self) -> Ints:
        return np.maximum(np.rint(self.rows["maturity"] / MONTH), 1).astype(np.int64)

    @cached_property
    def is_pool(self) -> bool:
        return not self.rows.empty("prepayment").any()

    @cached_property
    def _payments_made(self) -> tuple[Ints, Ints]:
        """After 0, 1, 2, ... months; and the months between payments. The first period is the short one."""
        months, frequency = self.months[:, None], self.rows["frequency"][:, None]
        apart = np.where(frequency > 0, np.rint(12 / np.fmax(frequency, 1)), months).astype(
            np.int64
        )
        ages = np.minimum(np.arange(self.months.max() + 1), months)
        return (ages + -months % apart) // apart, apart

    @cached_property
    def scheduled(self) -> Floats:
        """The balance after 0, 1, 2, ... months, before any prepayment."""
        rows, (made, apart) = self.rows, self._payments_made
        beyond = np.nan_to_num(rows["amortization"] - rows["maturity"])[:, None]
        count = made[:, -1:] + np.rint(12 * beyond / apart)
        rate = np.where(rows["repayment"] == "level", rows["rate"], 0)[:, None] * apart / 12
        owed = np.where(
            (rows["repayment"] == "bullet")[:, None],
            1,
            annuity(rate, count - made) / annuity(rate, count),
        )
        ages = np.arange(made.shape[1])
        return (
            owed
            * (1 - rows.filled("decay", 0.0)[:, None]) ** (ages * MONTH)
            * (ages < self.months[:, None])
        )

    @cached_property
    def weights(self) -> tuple[Floats, Floats, Floats]:
        """By month: the balance expected after it; and what a coupon of 1 pays in it, and has accrued
        by its end. All are discounted at the spread."""
        made, ages = self._payments_made[0], np.arange(self.scheduled.shape[1])
        owed = self.scheduled * (1 - _USUAL_CPR * self.is_pool) ** (ages * MONTH)
        earned = np.pad(np.cumsum(owed[:, :-1], axis=1), ((0, 0), (1, 0))) * MONTH
        paid = np.maximum.accumulate(earned * (np.diff(made, prepend=0) > 0), axis=1)
        spread = np.exp(-self.rows["oas"][:, None] * ages * MONTH)
        return owed * spread, np.diff(paid, prepend=0.0) * spread, (earned - paid) * spread

    @cached_property
    def repayments(self) -> Floats:
        """By month, discounted at the spread."""
        owed = self.weights[0]
        return np.pad(
            owed[:, :-1] * np.exp(-self.rows["oas"][:, None] * MONTH) - owed[:, 1:],
            ((0, 0), (1, 0)),
        )

    def discounts(self, path: RatePath, when: Floats) -> Floats:
        """[month of life, date]."""
        years = np.arange(self.scheduled.shape[1])[:, None] * MONTH
        return np.exp(-path.zero_rate(when, years) * years)

    def coupons(self, path: RatePath, count: int) -> Floats:
        """[position, vintage]: the rate that is worth par at the start of each month."""
        rows, when = self.rows, np.arange(1 if path.is_still else count) * MONTH
        discounts = self.discounts(path, when)
        rates = (1 - self.repayments @ discounts) / (self.weights[1] @ discounts)
        if (rolls := np.flatnonzero(rows["maturity"] < 0.9 * MONTH)).size:
            years = rows["maturity"][rolls, None]
            short = path.zero_rate(when + (MONTH - years) / 2, years) + rows["oas"][rolls, None]
            rates[rolls] = np.expm1(short * years) / years
        floored = np.fmax(rates + self.option_cost[:, None], rows["floor"][:, None])
        return np.broadcast_to(floored, (len(rows), count))


def offers_like(pricer: Pricer) -> Offers:
    """A new deposit or loan is not written below 0 unless its `floor` says so. The exception is
    wholesale money in a market that is below 0 already."""
    rows, today = _afresh(pricer), RatePath(pricer.market.curve)
    free = Offers(rows.with_columns(floor=np.full(len(rows), np.nan)), np.zeros(len(rows)))
    is_security = np.isin(rows["type"], ("bill", "zero", "scheduled"))
    may_go_below = is_security | (~rows["is_retail"] & (free.coupons(today, 1)[:, 0] < 0))
    floor = rows.filled("floor", np.where(may_go_below, np.nan, 0.0)) * day_count_scale(rows)
    has_options = isinstance(pricer, Redeemable | PoolPricer) and pricer.market.has_curve
    is_costed = has_options and not floating_rows(pricer.rows).any()
    return Offers(
        rows.with_columns(floor=floor),
        _option_costs(pricer, rows) if is_costed else free.option_cost,
    )


def _afresh(pricer: Pricer) -> Book:
    """The rows as new contracts that start today. A coupon is a guess, and only shapes level payments."""
    rows, spread = pricer.rows, pricer.new_spread
    term = rows["term"]
    ends, is_floating = (
        term + np.nan_to_num(rows["amortization"] - rows["maturity"]),
        floating_rows(rows),
    )
    repayment, frequency = (
        np.where(rows.empty("repayment"), "bullet", rows["repayment"]),
        rows["frequency"],
    )
    if isinstance(pricer, Adjustable):
        term = np.minimum(np.maximum(rows["first_reset"] + rows["age"] / 12, rows["reset"]), term)
    elif isinstance(pricer, Debt) and isinstance(pricer.coupon, FloatingCoupon):
        floating = pricer.coupon
        term = np.where(
            rows["in_arrears"] == 1, usual_period(floating.rows), floating.fixings.every
        )
        term, frequency = np.minimum(term, rows["term"]), floating.rows["frequency"]
        repayment = np.full(len(rows), "bullet", dtype=object)
    elif isinstance(pricer, Scheduled):
        repayment = np.full(len(rows), "equal-principal", dtype=object)
    frequency = np.where(
        rows["type"] == "zero", 1.0, np.where(rows["type"] == "bill", 0.0, np.nan_to_num(frequency))
    )

    guess = np.maximum(pricer.market.curve.zero_rate(term / 2) + spread, 0.001)
    first_call = np.fmin(rows["first_call"], rows.dated_lists("call_schedule").keys[:, 0])
    locked = np.where(
        np.isfinite(first_call), np.maximum(first_call + rows["term"] - rows["maturity"], 0), np.nan
    )
    nothing, no_text = np.full(len(rows), np.nan), np.full(len(rows), "", dtype=object)
    return replace(rows, remarks={}).with_columns(
        **dict.fromkeys(
            ["price", "first_coupon", "interest_only", "unit_payment", "pool_factor"], nothing
        ),
        **dict.fromkeys(["steps", "call_schedule"], no_text),
        **{f"{name}_date": nothing.astype("datetime64[D]") for name in TIME_COLUMNS},
        **dict.fromkeys(["start", "age"], np.zeros(len(rows))),
        maturity=term,
        amortization=np.where(ends > term, ends, np.nan),
        first_call=locked,
        call_price=np.where(is_floating, np.nan, rows["call_price"]),
        repayment=repayment,
        frequency=frequency,
        oas=spread,
        rate=guess,
        wac=guess + rows["wac"] - rows["rate"],
    )


def _option_costs(pricer: Pricer, fresh: Book) -> Floats:
    """The coupon at which the model prices a new contract at par, less that with no options.

    It changes slowly with the term and the spread, so rows share it once those are rounded.
    """

    def rounded(years: Floats) -> Floats:
        return np.where(years < 3, np.maximum(np.rint(years * 4) / 4, 1 / 6), np.rint(years))

    maturity = np.minimum(
        rounded(fresh["maturity"]), np.floor(fresh["maturity"] * 12 + 0.5) / 12 + 0.5
    )
    kinds = fresh.with_columns(
        maturity=maturity,
        amortization=np.maximum(rounded(fresh["amortization"]), maturity),
        first_call=np.minimum(rounded(fresh["first_call"]), maturity),
        oas=np.rint(fresh["oas"] * 400) / 400 * isinstance(pricer, PoolPricer),
        wac=np.rint((fresh["wac"] - fresh["rate"]) * 400) / 400,
        floor=np.full(len(fresh), np.nan),
    )
    firsts, which = kinds.distinct(_OPTION_TERMS)
    kinds, market = kinds.take(firsts), pricer.market
    guess = np.maximum(market.curve.zero_rate(kinds["maturity"] / 2) + kinds["oas"], 0.001)
    free = Offers(kinds.with_columns(rate=guess), np.zeros(len(kinds)))
    plain = free.coupons(RatePath(market.curve), 1)[:, 0]

    def below_par(rows: Bools, yearly: Floats) -> Floats:
        some = kinds.take(rows)
        rate = yearly / day_count_scale(some)
        return (
            1
            - type(pricer)(
                some.with_columns(rate=rate, wac=np.maximum(rate + some["wac"], 0)), market
            ).dirty
        )

    at_par = falling_root(
        below_par, plain, -free.weights[1].sum(axis=1), plain - 0.03, plain + 0.03, 2e-7
    )
    return np.where(fresh["maturity"] < 1.5 * MONTH, 0.0, (at_par - plain)[which])
