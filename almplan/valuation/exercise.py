"""The right to end a stream of cash flows early, for a strike. The holder never has hindsight.

Backward induction on the model's grid where it has one, and Longstaff-Schwartz where it has none.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.rates.model import ZeroRate
from almplan.rates.paths import Paths
from almplan.rates.sampling import MONTH
from almplan.valuation.market import Market

CALL, PUT = 1.0, -1.0

_KNOTS = 7
# Exercise phases in over this share of the gain's spread. A sharp rule would make convexity noise.
_SOFTNESS = 0.05


@dataclass(frozen=True, eq=False)
class Right:
    """Arrays [position, event], in order of time. `cash` is paid first. The holder may then swap
    all later cash for the strike, unless that is NaN. Exercise gains side × (later cash − strike)."""

    times: Floats
    cash: Floats
    strikes: Floats
    side: float

    def take(self, rows: Bools) -> "Right":
        return Right(self.times[rows], self.cash[rows], self.strikes[rows], self.side)

    def discounts(self, market: Market, oas: Floats) -> Floats:
        return np.exp(market.curve.log_discount(self.times) - oas[:, None] * self.times)

    def values(self, market: Market, oas: Floats) -> tuple[Floats, Floats]:
        """The value of the cash alone [position], and of the right [batch, position]."""
        discounts, grid = self.discounts(market, oas), market.rates.grid
        cash, strikes = self.cash * discounts, self.strikes * discounts
        if grid is None:
            option = longstaff_schwartz(market.rates.paths, self.times, cash, strikes, self.side)[0]
            return cash.sum(axis=1), option
        from almplan.valuation.kernels.grid import option_values  # imports Numba

        return cash.sum(axis=1), option_values(grid, self.times, cash, strikes, self.side)[None]

    def odds(self, market: Market, oas: Floats) -> tuple[Floats, Floats, Floats]:
        """At each event: the chance of exercise; then, weighted by the discount factor, that
        chance and the chance that no exercise has come before."""
        discounts, grid = self.discounts(market, oas), market.rates.grid
        cash, strikes = self.cash * discounts, self.strikes * discounts
        if grid is None:
            plain, weighted, reached = longstaff_schwartz(
                market.rates.paths, self.times, cash, strikes, self.side, with_odds=True
            )[1]
            return plain, weighted, reached
        from almplan.valuation.kernels.grid import exercise_odds

        return exercise_odds(grid, self.times, cash, strikes, self.side)

    def first_gain(self, zero_rate: ZeroRate, oas: Floats, within: float) -> Floats:
        """When exercise first pays, if rates are known and time value is ignored; else infinity."""
        when = np.full(len(self.times), np.inf)
        soon = (self.times < within) & ~np.isnan(self.strikes)
        for event in np.flatnonzero(soon.any(axis=0))[::-1]:
            now = self.times[:, event, None]
            left = np.maximum(self.times[:, event + 1 :] - now, 0)
            later = self.cash[:, event + 1 :] * np.exp(
                -(zero_rate(now, left) + oas[:, None]) * left
            )
            gains = self.side * (later.sum(axis=1) - self.strikes[:, event]) > 1e-12
            when = np.where(soon[:, event] & gains, now[:, 0], when)
        return when


def longstaff_schwartz(
    paths: Paths, times: Floats, cash: Floats, strikes: Floats, side: float, with_odds: bool = False
) -> tuple[Floats, Floats]:
    """The right's value [batch, position], and its odds. Cash and strikes are present values.

    Going backwards, the gain from exercising now is regressed on that month's rates. Each half of
    the paths follows the rule fitted to the other half, so no path's own future informs it.
    """
    months = np.rint(times / MONTH).astype(np.int64)
    short, long = paths.zero_rate(MONTH), paths.zero_rate(5.0)
    half = short.shape[1] // 2

    @cache
    def regression(month: int) -> tuple[Floats, Floats, Floats]:
        basis = _basis(long[month], short[month])
        return basis, *(np.linalg.pinv(part, rcond=1e-6) for part in (basis[:half], basis[half:]))  # type: ignore[return-value]

    options, odds = np.zeros((len(times), short.shape[1])), np.zeros((3, *times.shape))
    for row, option in enumerate(options):
        bond, leaving = np.zeros_like(option), np.zeros((times.shape[1], len(option)))
        for event in reversed(range(times.shape[1])):
            weights = paths.weights[months[row, event]]
            if not np.isnan(strikes[row, event]):
                gain = side * (bond - strikes[row, event] * weights) - option
                basis, first_fit, second_fit = regression(months[row, event])
                seen = gain / weights
                expected = np.concatenate(
                    [
                        basis[:half] @ (second_fit @ seen[half:]),
                        basis[half:] @ (first_fit @ seen[:half]),
                    ]
                )
                leaving[event] = np.clip(
                    0.5 + expected / (_SOFTNESS * expected.std() + 1e-14), 0, 1
                )
                option += leaving[event] * gain
            bond += cash[row, event] * weights
        if with_odds:
            reached = np.cumprod(np.vstack([np.ones(len(option)), 1 - leaving[:-1]]), axis=0)
            weights = paths.weights[months[row]]
            parts = (reached * leaving, reached * leaving * weights, reached * weights)
            odds[:, row] = np.mean(parts, axis=2)
    values = paths.batch_means(options)
    return values * (values.mean(axis=0) > 0), odds  # the holder can always do nothing


def _basis(first: Floats, second: Floats) -> Floats:
    """Straight pieces between quantiles of one rate, and a line in another: [path, term]."""
    first, second = ((rate - rate.mean()) / max(rate.std(), 1e-9) for rate in (first, second))
    knots = np.quantile(first, np.linspace(0, 1, _KNOTS + 2)[1:-1])
    return np.column_stack(
        [np.ones_like(first), first, second, np.maximum(first[:, None] - knots, 0)]
    )
