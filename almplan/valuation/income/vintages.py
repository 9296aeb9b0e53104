"""Replacements: each month's new business, which runs off and is replaced in turn."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from almplan.domain.arrays import Floats, Ints
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.prepayment import REFINANCING_TENOR, one_month
from almplan.valuation.behaviour.present_values import FULL_GAIN, Crowd
from almplan.valuation.contracts.options import exit_prices
from almplan.valuation.income.offers import Offers
from almplan.valuation.market import Market


@dataclass(frozen=True, eq=False)
class Wanted:
    """[position, month], from today: what replacements must add up to at each month's end, and through
    the month that follows. The two differ by what runs off during that month."""

    at_end: Floats
    through_next: Floats

    def take(self, rows: Ints) -> "Wanted":
        return Wanted(self.at_end[rows], self.through_next[rows])


@dataclass(frozen=True, eq=False)
class Replaced:
    """[position, month], with levels from today on. `returned` is principal repaid, less that lent."""

    balances: Floats
    means: Floats
    interest: Floats
    returned: Floats
    gains: Floats  # fair value less par

    @staticmethod
    def none(rows: int, months: int) -> "Replaced":
        levels, flows = np.zeros((2, rows, months + 1)), np.zeros((3, rows, months))
        return Replaced(levels[0], flows[0], flows[1], flows[2], levels[1])

    def put(self, rows: Ints, some: "Replaced") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(some, name)


def kept_at(rates: Floats, wanted: Wanted) -> Replaced:
    """In a row that keeps its balance, and earns these rates a month."""
    balances, means = np.maximum(wanted.at_end, 0), np.maximum(wanted.through_next[:, :-1], 0)
    return Replaced(balances, means, means * rates, -np.diff(balances), 0 * balances)


def written(life: "Life", wanted: Wanted, path: RatePath, is_marked: bool) -> Replaced:
    """Vintage v is written v months from today. Nothing is ever sold to get down to what is wanted."""
    at_end, through_next = (
        np.ascontiguousarray(each.T) for each in (wanted.at_end, wanted.through_next)
    )
    months, count = len(at_end) - 1, at_end.shape[1]
    coupons = np.ascontiguousarray(life.offers.coupons(path, months + 1).T)
    # Arrays here are [month or vintage, position], so that sums over vintages run along whole rows.
    held, balances, gains = np.zeros((3, months + 1, count))
    means, interest, returned = np.zeros((3, months, count))
    for month, (stay, fees) in enumerate(life.months(path, coupons)):
        open_, rates = held[: month + 1], coupons[: month + 1]
        lent = np.maximum(through_next[month] - balances[month], 0)
        open_[month] += lent
        means[month] = balances[month] + lent
        interest[month] = (open_ * (rates * MONTH + fees)).sum(axis=0)
        open_ *= stay
        left = open_.sum(axis=0)
        held[month + 1] = np.maximum(at_end[month + 1] - left, 0)
        balances[month + 1] = left + held[month + 1]
        returned[month] = balances[month] - balances[month + 1]
        if is_marked:
            gains[month + 1] = (open_ * life.gains(path, month, rates)).sum(axis=0)
    return Replaced(balances.T, means.T, interest.T, returned.T, gains.T)


class Life:
    """What each month does to each vintage. Arrays are [age, offer], and are read backwards, oldest
    first. One offer may stand for every position."""

    def __init__(self, offers: Offers, market: Market, months: int) -> None:
        self.offers, self._market = offers, market
        owed = _by_age(offers.scheduled, months + 1)
        self._kept = owed[1:] / np.where(owed[:-1] > 0, owed[:-1], 1)

    def months(self, path: RatePath, coupons: Floats) -> Iterator[tuple[Floats, Floats | float]]:
        """Month by month, the share of each vintage that stays, and the fees on each unit."""
        if self.offers.is_pool:
            return self._prepaying(path, coupons)
        if not self.offers.rows.empty("call_price").any():
            return self._exiting(coupons)
        return ((self._kept[month::-1], 0.0) for month in range(len(self._kept)))

    def gains(self, path: RatePath, month: int, rates: Floats) -> Floats:
        """At the month's end, on its expected flows and at its spread."""
        offers, ages = self.offers, np.arange(month + 1, 0, -1)
        owed, accrued = (_by_age(each, month + 2)[ages] for each in offers.weights[::2])
        discounts = offers.discounts(path, np.array([(month + 1) * MONTH - 1e-6]))[:, 0]
        ahead = np.arange(len(discounts)) - ages[:, None]
        by_age = np.where(ahead > 0, discounts[np.maximum(ahead, 0)], 0)
        annuities = by_age @ offers.weights[1].T - accrued
        values = (rates - offers.option_cost) * annuities + by_age @ offers.repayments.T
        return np.where(owed > 0, values / np.maximum(owed, 1e-300) - 1, 0)

    def _prepaying(self, path: RatePath, coupons: Floats) -> Iterator[tuple[Floats, float]]:
        rows, market, months = self.offers.rows, self._market, np.arange(len(self._kept))
        wacs = coupons + (rows["wac"] - rows["rate"])
        refinancing = path.zero_rate(months * MONTH, REFINANCING_TENOR) + market.mortgage_spread
        factors, burnout = np.ones_like(wacs), np.zeros_like(wacs)
        for month in months.tolist():
            open_, ages = slice(month + 1), np.arange(month + 1.0, 0, -1)[:, None]
            loans = ages, wacs[open_], float(refinancing[month]), factors[open_], burnout[open_]
            smm, burnout[open_] = one_month(rows, market.prepayment, month, *loans)
            stay = self._kept[month::-1] * (1 - smm)
            factors[open_] *= stay
            yield stay, 0.0

    def _exiting(self, coupons: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Leaving gains the difference from a new contract's coupon for the years left, less its price."""
        rows, paying = self.offers.rows, np.maximum(coupons, 0)
        side, is_crowd = np.where(rows["is_put"], -1, 1), ~rows.empty("attention")
        crowd = Crowd(rows["attention"], np.array(MONTH), np.array(FULL_GAIN))
        anyway = np.minimum(np.maximum(1 - rows.filled("decay", 0.0), 1e-9) ** -MONTH - 1, 1)
        for month in range(len(self._kept)):
            years_left, fixed, of_coupon, is_open = (each[month::-1] for each in self._exits)
            stay, rates = self._kept[month::-1], coupons[: month + 1]
            premiums = fixed + of_coupon * paying[: month + 1]
            gains = side * ((rates - coupons[month + 1]) * years_left - premiums)
            leaving = gains > 1e-9
            if is_crowd.any():
                leaving = np.where(is_crowd, crowd.leaving(gains), leaving)
            gone = stay * (leaving * is_open)
            yield stay - gone, (gone + stay * anyway) * premiums

    @cached_property
    def _exits(self) -> tuple[Floats, ...]:
        """At each month's end: the years left; the premium for leaving, as a fixed part and a multiple
        of the coupon; and 1 if it is allowed."""
        rows, (owed, coupon, _), months = self.offers.rows, self.offers.weights, len(self._kept)
        later = np.cumsum(coupon[:, ::-1], axis=1)[:, ::-1] - coupon
        times = np.broadcast_to(np.arange(months + 1) * MONTH, (len(rows), months + 1))
        at_no_rate, at_one = (
            exit_prices(rows, times, np.full(times.shape, rate)) for rate in (0, 1)
        )
        since = times - rows.filled("first_call", 0.0)[:, None]
        is_open = (since > -MONTH / 2) & (
            (since < MONTH / 2) | (rows["call_style"] != "european")[:, None]
        )
        figures = later / np.where(owed > 0, owed, 1), at_no_rate - 1, at_one - at_no_rate, is_open
        return tuple(_by_age(each, months + 1)[1:] for each in figures)


def _by_age(values: NDArray[Any], count: int) -> Floats:
    """[offer, age] to the first `count` of [age, offer], with 0 beyond its life."""
    ages = np.zeros((count, len(values)))
    ages[: values.shape[1]] = values.T[:count]
    return ages
