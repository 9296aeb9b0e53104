"""A trinomial grid of rates, for backward induction."""

from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.sampling import STEPS_A_MONTH

STEP = 1 / (12 * STEPS_A_MONTH)


@dataclass(frozen=True, eq=False)
class Grid:
    """`odds[month, move, node]` is the chance in one step of moving down, staying and moving up.
    `prices` is the same, discounted. The last month's arrays serve all later months.

    The grid need not fit the curve. Dividing a present value by the grid's own discount factor
    adds the deterministic shift that fits it exactly. At step k, only nodes low[k] to high[k] matter.
    """

    nodes: Floats  # the short rate, less the shift
    odds: Floats
    prices: Floats
    start: int
    low: Ints
    high: Ints
    log_discounts: Floats  # [step]
    step: float  # years

    def discount(self, years: Floats) -> Floats:
        return np.exp(
            np.interp(years / self.step, np.arange(len(self.log_discounts)), self.log_discounts)
        )

    def state_prices(self, steps: Ints) -> Floats:
        """[step, node]: today's price of 1 paid there, scaled to add up to 1."""
        from almplan.rates.simulation.grid_kernels import state_prices  # imports Numba

        return state_prices(self.prices, self.start, int(steps.max()))[0][steps]

    def bonds(self, starts: Ints, ends: Ints) -> Floats:
        """[bond, node]: the value at one step of 1 paid at another, before the shift."""
        from almplan.rates.simulation.grid_kernels import bond_prices

        order = np.lexsort((-starts, ends))
        return bond_prices(self.prices, starts[order], ends[order])[np.argsort(order)]


def trinomial(mean: Floats, variance: Floats, down: Floats | float, up: Floats | float) -> Floats:
    """The odds [..., move, node] of a step with this mean and variance, to nodes this far away."""
    mean = np.clip(mean, -down, up)
    # Where the drift is too strong for the variance, the mean is kept and the variance gives way.
    square = np.clip(
        variance + mean**2, np.maximum(mean * up, -mean * down), down * up + mean * (up - down)
    )
    falls, rises = (
        (square - mean * up) / (down * (down + up)),
        (square + mean * down) / (up * (down + up)),
    )
    return np.stack([falls, 1 - falls - rises, rises], axis=-2)


def grid_on(nodes: Floats, mean: Floats, variance: Floats, start: int, steps: int) -> Grid:
    """From each step's mean and variance [month, node], on uneven nodes that no path leaves."""
    padded = np.concatenate([[2 * nodes[0] - nodes[1]], nodes, [2 * nodes[-1] - nodes[-2]]])
    gaps = np.diff(padded)
    odds = trinomial(mean, variance, gaps[:-1], gaps[1:])
    for edge, inwards in ((0, 1), (-1, -1)):
        leaves = np.clip(inwards * mean[:, edge] / gaps[edge], 0, 1)
        odds[:, :, edge] = np.column_stack([0 * leaves, 1 - leaves, leaves])[:, ::inwards]
    reach = np.arange(steps + 1) + 2
    low, high = np.maximum(start + 1 - reach, 1), np.minimum(start + 1 + reach, len(nodes))
    return build_grid(np.pad(odds, ((0, 0), (0, 0), (1, 1))), padded, start + 1, low, high)


def build_grid(
    odds: Floats, nodes: Floats, start: int, low: Ints, high: Ints, step: float = STEP
) -> Grid:
    """Each move is discounted at the mean of the rates at its two ends."""
    from almplan.rates.simulation.grid_kernels import state_prices  # imports Numba

    half = np.exp(-nodes * step / 2)
    prices = np.ascontiguousarray(
        odds * half * np.stack([np.roll(half, 1), half, np.roll(half, -1)])
    )
    return Grid(
        nodes,
        np.ascontiguousarray(odds),
        prices,
        start,
        low,
        high,
        state_prices(prices, start, len(low) - 1)[1],
        step,
    )
