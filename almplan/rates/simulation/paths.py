"""Simulated paths of rates, on a monthly grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from almplan.domain.arrays import Floats, Ints


class Rates(NamedTuple):
    """level[month] + slope × moves[month, path]. Curves that differ by a shift share their moves."""

    level: Floats
    slope: float
    moves: Floats


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated rates, as arrays [month, path]. Month 0 is today.

    `weights` is the path's discount factor over the curve's, D(t)/P(0,t), with mean 1. So the
    value of a cash flow is P(0,t) × the mean of weight × flow. `zero_rate(tenor)` is the
    continuously compounded rate seen on each path. Batch b is paths edges[b]:edges[b+1].
    """

    weights: Floats
    rates: Callable[[float], Rates]
    edges: Ints

    @staticmethod
    def only(zero_rate: Callable[[float], Floats], months: int) -> "Paths":
        """One path, on which `zero_rate(tenor)` gives the rate by month."""
        none = np.zeros((months, 1))
        return Paths(none + 1, lambda tenor: Rates(zero_rate(tenor), 0.0, none), np.array([0, 1]))

    def zero_rate(self, tenor: float) -> Floats:
        level, slope, moves = self.rates(tenor)
        rates = slope * moves
        rates += level[:, None]
        return rates

    def batch_means(self, values: Floats) -> Floats:
        """[month, path] to [batch, month]."""
        return (np.add.reduceat(values, self.edges[:-1], axis=1) / np.diff(self.edges)).T


def matched_to_curve(weights: Floats, edges: Ints) -> Floats:
    """The weights, adjusted so that each batch reprices every zero-coupon bond exactly.

    Sampling misses the curve by a basis point or two at 30 years, and nearly all of that comes
    from the few paths with the largest weights. So those take the correction. Scaling every path
    alike would raise the price error of a low-coupon pool by a third.
    """
    matched = []
    for batch in np.split(weights, edges[1:-1], axis=1):
        tail = (batch / batch.max(axis=1, keepdims=True)) ** 3
        missing = 1 - batch.mean(axis=1, keepdims=True)
        change = missing * tail / (batch * tail).mean(axis=1, keepdims=True)
        tilted = batch * np.maximum(1 + change, 0.1)  # a weight must stay positive
        matched.append(tilted / tilted.mean(axis=1, keepdims=True))
    return np.hstack(matched)
