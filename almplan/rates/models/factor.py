"""Models of the form r(t) = x(t) + φ(t), where x is simulated and φ fits the curve."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.schema.sections import Number
from almplan.domain.schema.settings import SimulationSettings
from almplan.rates.curves.curve import Curve
from almplan.rates.models.interface import Dynamics, Fitter, RateModel
from almplan.rates.simulation.grid import Grid
from almplan.rates.simulation.paths import Paths, Rates, matched_to_curve
from almplan.rates.simulation.sampling import MONTH, Draws, draw
from almplan.runtime.once import cached_property

_CACHED_BYTES = 200_000_000
_CACHED_TENORS = 2  # the refinancing rate and an index


class Factor:
    """x for one level of rates. Curves at the same level share it."""

    def __init__(
        self, settings: SimulationSettings, draws: Callable[[], Draws], months: int
    ) -> None:
        self.settings, self.draws, self.months = settings, draws, months
        # Not an lru_cache of a method, whose cycle would keep these arrays after the factor is dropped.
        self._moves: dict[float, Floats] = {}

    @cached_property
    @abstractmethod
    def x(self) -> Floats:
        """[month, path]."""

    @abstractmethod
    def yields(self, tenor: float) -> Floats:
        """[month, path]: the zero rate, up to a constant for each month."""

    @cached_property
    def grid(self) -> Grid | None:
        return None

    @cached_property
    def discounts(self) -> Floats:
        """exp(−∫x), by the trapezoid rule."""
        integral = np.zeros_like(self.x)
        integral[1:] = np.cumsum(self.x[:-1] + self.x[1:], axis=0) * MONTH / 2
        return np.exp(-integral)

    @cached_property
    def weights(self) -> Floats:
        """Scaling the mean to 1 is what fits φ."""
        return matched_to_curve(
            self.discounts / self.discounts.mean(axis=1, keepdims=True), self.draws().edges
        )

    def level(self, tenor: float, yields: Floats) -> Floats:
        """What to take off `yields` so that the bond seen on the paths discounts back to the curve."""
        return -np.log((self.weights * np.exp(-tenor * yields)).mean(axis=1)) / tenor

    def moves(self, tenor: float) -> Floats:
        """[month, path]: the zero rate less today's forward rate. The last few asked for are kept."""
        kept = dict(self._moves)  # another thread may be reading it
        if (moves := kept.pop(tenor, None)) is None:
            yields = self.yields(tenor)
            moves = yields - self.level(tenor, yields)[:, None]
        self._moves = dict([*kept.items(), (tenor, moves)][-_CACHED_TENORS:])
        return moves

    def lowest_rate(self, curve: Curve) -> float | None:
        return None


@dataclass(frozen=True, eq=False)
class FactorDynamics(Dynamics):
    factor: Factor

    @cached_property
    def paths(self) -> Paths:
        factor, curve = self.factor, self.curve  # a closure over `self` would make a cycle

        def zero_rate(tenor: float) -> Rates:
            moves = factor.moves(tenor)
            return Rates(curve.forward(np.arange(len(moves)) * MONTH, tenor), 1.0, moves)

        return Paths(factor.weights, zero_rate, factor.draws().edges)

    @cached_property
    def grid(self) -> Grid | None:
        return self.factor.grid

    @property
    def lowest_rate(self) -> float | None:
        return self.factor.lowest_rate(self.curve)


class FactorModel(RateModel):
    """Volatility depends on the level of rates, so each shock has its own x, on the same draws."""

    mean_reversion: Number

    @abstractmethod
    def level_of(self, curve: Curve) -> Hashable:
        """All that x needs to know of the curve."""

    @abstractmethod
    def factor(
        self, level: Hashable, settings: SimulationSettings, draws: Callable[[], Draws], months: int
    ) -> Factor: ...

    def fitter(self, settings: SimulationSettings, months: int) -> Fitter:
        draws = cache(lambda: draw(settings, self.mean_reversion, months))

        bytes_each = 8 * (3 + _CACHED_TENORS) * settings.paths * max(months, 360)

        @lru_cache(max(2, _CACHED_BYTES // bytes_each))
        def factor(level: Hashable) -> Factor:
            return self.factor(level, settings, draws, months)

        return lambda curve: FactorDynamics(
            curve, factor(self.level_of(curve.before_bump or curve))
        )
