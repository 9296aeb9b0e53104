"""Positions with no cash flows to project: cash, and those whose risk a vendor has given."""

from collections.abc import Mapping

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.domain.listed import Lists
from almplan.domain.tenors import LONGEST_YEARS, SAME_TIME
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shocks import BASIS_POINT, parallel
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.dates import pick
from almplan.valuation.contracts.flows import compounded
from almplan.valuation.contracts.steps import FOR_EVER, Runoff, Steps
from almplan.valuation.pricers.pricer import Pricer, slopes_through


class Given(Pricer):
    """P·(1 − duration·Δr + convexity·Δr²/2): a Taylor series, not a revaluation.

    For a shift that is not parallel, Δr is the shift at a tenor equal to the duration.
    """

    keeps_balance = is_booked_at_price = True

    @cached_property
    def dirty(self) -> Floats:
        return self.rows.filled("price", 100.0) / 100

    @cached_property
    def tenor(self) -> Floats:
        first = self.slopes()[0][0]
        return np.abs(self.rows.filled("duration", first / self.dirty))

    def slopes(self) -> tuple[Floats, Floats]:
        duration, convexity = (self.rows.filled(name, 0.0) for name in ("duration", "convexity"))
        return (self.dirty * duration)[None], (self.dirty * convexity)[None]

    def reprice(self, shift: Shift) -> Floats:
        first, second = self.slopes()
        move = shift(self.tenor)
        return self.dirty - first * move + second * move**2 / 2

    def after_move(self, rate_move: float) -> Book:
        first, second = (slope[0] for slope in self.slopes())
        price = self.reprice(parallel(rate_move))[0]
        terms = {"duration": (first - second * rate_move) / price, "convexity": second / price}
        return self.rows.with_columns(price=100 * price, **terms)

    def worth(self) -> Floats:
        """price × (1 + duration × (`rate`, less the curve at that duration, less the required spread))."""
        over = (
            self.rows["rate"] * (1 + self.tax_gain)
            - self.market.curve.zero_rate(self.tenor)
            - self.required_spread
        )
        return (self.dirty + self.spread_exposure() * over * self.market.has_curve)[None]

    def spread_exposure(self) -> Floats:
        return self.slopes()[0][0]

    def carry(self, trade_price: Floats) -> Floats:
        return self.rows["rate"]

    def remaining(self, years: float) -> Floats:
        return (1 + self.rows["rate"]) ** years

    def runoff(self, path: RatePath, years: float) -> Runoff:
        """Its rate moves with the curve whenever it reprices: all the time, if that is under a month."""
        every = np.clip(self.repricing()[0], 0, FOR_EVER)
        tenor, numbers = np.maximum(every, MONTH), np.arange(int(years / MONTH) + 2)
        moves = np.where(
            every < MONTH - SAME_TIME,
            path.through_each_month.move(numbers * tenor, tenor),
            path.move(np.minimum(numbers * tenor, years), np.minimum(tenor, LONGEST_YEARS))
            * (numbers > 0),
        )
        rates = Steps(
            np.minimum((numbers + 1) * tenor, FOR_EVER), self.rows["rate"][:, None] + moves
        )
        return Runoff(Steps.constant(np.ones(len(self.rows))), rates)

    def repricing(self) -> tuple[Floats, Floats]:
        """At `maturity`, or else after its duration. What earns nothing, such as vault cash, never does."""
        rows = self.rows
        when = rows.filled("maturity", self.tenor)
        return np.where(rows["rate"] != 0, when, np.inf)[:, None], np.ones((len(rows), 1))

    def details(self) -> dict[str, Floats]:
        first, second = self.slopes()
        return {
            "yield": compounded(np.log1p(self.rows["rate"]), 2),
            "by_taylor_series": ((first != 0) | (second != 0))[0].astype(float),
        }


class ShockedPrices(Given):
    """A vendor's prices by parallel shock, joined by straight lines that run on past the last.

    An empty `duration` or `convexity` is that of the parabola through the nearest on each side.
    """

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """Moves and prices [position, point], with today's among them. A vendor's own price at 0 only
        says where its changes start from."""
        listed = Lists.of(self.rows["shocked_prices"])
        own = (listed.values * (listed.keys == 0)).sum(axis=1)
        price = self.rows.filled("price", np.where(own > 0, own, 100.0))[:, None]
        moves = np.hstack(
            [np.where(listed.keys == 0, np.inf, listed.keys * BASIS_POINT), 0 * price]
        )
        prices = (
            np.hstack([listed.values + (own[:, None] > 0) * (price - own[:, None]), price]) / 100
        )
        order = np.argsort(moves, axis=1)
        return pick(moves, order), pick(prices, order)

    def _price_at(self, move: Floats) -> Floats:
        moves, prices = self.points
        below, share = between_points(moves, move)
        return (1 - share) * pick(prices, below)[:, 0] + share * pick(prices, below + 1)[:, 0]

    @cached_property
    def _moved_by(self) -> Floats:
        """Under an assumption that moves rates."""
        years = np.ones(len(self.rows))
        return self.market.curve.zero_rate(years) - self.market.unshocked.zero_rate(years)

    @cached_property
    def dirty(self) -> Floats:
        return self._price_at(self._moved_by)

    def slopes(self) -> tuple[Floats, Floats]:
        moves = nearest_moves(self.points[0], self.market.risk.bump)
        first, second = slopes_through(moves, np.array([self._price_at(each) for each in moves]))
        duration, convexity = (self.dirty * self.rows[name] for name in ("duration", "convexity"))
        second = np.where(np.isnan(convexity), second, convexity)
        return np.where(np.isnan(duration), first - second * self._moved_by, duration), second

    def reprice(self, shift: Shift) -> Floats:
        return self._price_at(self._moved_by + shift(self.tenor))[None]

    def after_move(self, rate_move: float) -> Book:
        return self.rows

    def say_of(self, shocks: Mapping[str, Shift]) -> None:
        moves = self.points[0]
        lowest, highest = moves[:, 0], moves.max(axis=1, where=np.isfinite(moves), initial=0)
        sizes = np.array([shift(self.tenor) for shift in shocks.values()]).reshape(-1, len(moves))
        self.rows.notice(
            (np.abs(sizes[:, :, None] - moves).min(axis=2) > SAME_TIME).any(axis=0),
            "a shock that has no price of its own is interpolated between the `shocked_prices`",
        )
        self.rows.notice(
            ((sizes < lowest - SAME_TIME) | (sizes > highest + SAME_TIME)).any(axis=0),
            "some shocks lie beyond the `shocked_prices`, where the last slope is carried on",
        )

    def details(self) -> dict[str, Floats]:
        return super().details() | {"by_taylor_series": np.zeros(len(self.rows))}


def between_points(moves: Floats, move: Floats) -> tuple[Ints, Floats]:
    """Of each row's moves, in order and padded with infinity: the lower [position, 1] of the two
    around this move, or of the two at that end; and how far the move is from it to the next."""
    last = np.isfinite(moves).sum(axis=1, keepdims=True) - 2
    below = np.maximum(np.minimum((moves <= move[:, None]).sum(axis=1, keepdims=True) - 1, last), 0)
    low, high = pick(moves, below)[:, 0], pick(moves, below + 1)[:, 0]
    return below, (move - low) / (high - low)


def nearest_moves(moves: Floats, bump: float) -> Floats:
    """[3, position]: the nearest move below 0, then 0, and the nearest above; or else the bump."""
    down = moves.max(axis=1, where=moves < 0, initial=-np.inf)
    up = moves.min(axis=1, where=moves > 0, initial=np.inf)
    return np.array(
        [np.where(np.isinf(down), -bump, down), 0 * moves[:, 0], np.where(np.isinf(up), bump, up)]
    )
