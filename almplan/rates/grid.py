"""A trinomial grid of rates, for backward induction."""

from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Floats, Ints

STEPS_A_MONTH = 8
STEP = 1 / (12 * STEPS_A_MONTH)


@dataclass(frozen=True, eq=False)
class Grid:
    """`odds[month, move, node]` is the chance in one step of moving down, staying and moving up.
    `prices` is the same, discounted. The last month's arrays serve all later months.

    The grid need not fit the curve. Dividing a present value by the grid's own discount factor
    adds the deterministic shift that fits it exactly. At step k, only nodes low[k] to high[k] matter.
    """

    odds: Floats
    prices: Floats
    start: int
    low: Ints
    high: Ints
    log_discounts: Floats  # [step]

    def discount(self, years: Floats) -> Floats:
        return np.exp(
            np.interp(years / STEP, np.arange(len(self.log_discounts)), self.log_discounts)
        )


def trinomial(mean: Floats, variance: Floats) -> Floats:
    """The odds [move, node] of a step with this mean and variance, both in node spacings."""
    mean = np.clip(mean, -1, 1)
    # Where the drift is too strong for the variance, the mean is kept and the variance gives way.
    square = np.clip(variance + mean**2, np.abs(mean), 1)
    return np.stack([(square - mean) / 2, 1 - square, (square + mean) / 2])


def discounted(odds: Floats, rates: Floats) -> Floats:
    """Each move, discounted at the mean of the rates at its two ends."""
    half = np.exp(-rates * STEP / 2)
    ends = np.stack([np.roll(half, 1, axis=-1), half, np.roll(half, -1, axis=-1)], axis=-2)
    return odds * half[..., None, :] * ends


def step_forward(state_prices: Floats, prices: Floats) -> Floats:
    """Today's price of 1 paid at each node, one step later."""
    down, later, up = prices * state_prices
    later[:-1] += down[1:]
    later[1:] += up[:-1]
    return later


def build_grid(odds: Floats, rates: Floats, start: int, low: Ints, high: Ints) -> Grid:
    """`rates[month, node]` is the short rate, up to a deterministic shift."""
    prices = discounted(odds, rates)
    state_prices = (np.arange(odds.shape[-1]) == start).astype(float)
    growth = np.ones(len(low))
    for step in range(1, len(low)):
        month = min((step - 1) // STEPS_A_MONTH, len(prices) - 1)
        state_prices = step_forward(state_prices, prices[month])
        growth[step] = state_prices.sum()
        state_prices /= growth[step]
    return Grid(odds, prices, start, low, high, np.cumsum(np.log(growth)))
