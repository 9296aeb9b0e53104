"""Positions that have stopped running on their terms: those on nonaccrual, and those that are due."""

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.steps import Runoff, Steps
from almplan.valuation.pricers.pricer import Pricer


class Nonaccrual(Pricer):
    """Worth its price, with no interest and no rate risk."""

    keeps_balance = True

    @cached_property
    def dirty(self) -> Floats:
        return self.rows.filled("price", 0.0 if self.is_derivative else 100.0) / 100

    def slopes(self) -> tuple[Floats, Floats]:
        return np.zeros((1, len(self.rows))), np.zeros((1, len(self.rows)))

    def reprice(self, shift: Shift) -> Floats:
        return self.dirty[None]

    def carry(self, trade_price: Floats) -> Floats:
        return np.zeros(len(self.rows))

    def remaining(self, years: float) -> Floats:
        return np.ones(len(self.rows))

    def runoff(self, path: RatePath, years: float) -> Runoff:
        return Runoff(
            Steps.constant(np.ones(len(self.rows))), Steps.constant(np.zeros(len(self.rows)))
        )

    def repricing(self) -> tuple[Floats, Floats]:
        return np.full((len(self.rows), 1), np.inf), np.ones((len(self.rows), 1))


class Due(Nonaccrual):
    """Due today or past due: worth its balance or its price, which goes to the curve's rate at once.
    A derivative that has ended is worth nothing, and its notional earns nothing."""

    keeps_balance = False

    def carry(self, trade_price: Floats) -> Floats:
        return np.expm1(self._curve_rate(self.market.plan.horizon))

    @cached_property
    def new_spread(self) -> Floats:
        return self.rows.filled("new_spread", self._curve_rate(1.0) * (not self.market.has_curve))

    def runoff(self, path: RatePath, years: float) -> Runoff:
        """It is settled at its price, a moment into the first month."""
        times, balances = self.repricing()
        fees = (self.dirty - self.funded)[:, None]
        return Runoff(
            Steps(times + 100 * SAME_TIME, balances), Steps.constant(np.zeros(len(self.rows))), fees
        )

    def repricing(self) -> tuple[Floats, Floats]:
        return np.zeros((len(self.rows), 1)), np.full(
            (len(self.rows), 1), float(not self.is_derivative)
        )

    def _curve_rate(self, years: float) -> Floats:
        """With no curve, its own `rate` is all that is known of rates."""
        if self.is_derivative:
            return np.zeros(len(self.rows))
        if self.market.has_curve:
            return self.market.curve.zero_rate(np.full(len(self.rows), years))
        return np.log1p(self.rows.filled("rate", 0.0))
