"""Hull-White: r(t) = x(t) + φ(t), with dx = −a·x·dt + σ·dW and φ fitted to the curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from almplan.domain.arrays import Floats, Ints
from almplan.domain.schema.sections import Number
from almplan.domain.schema.settings import SimulationSettings
from almplan.rates.curves.curve import Curve
from almplan.rates.models.interface import Dynamics, Fitter, Index, RateModel
from almplan.rates.simulation.grid import Grid, build_grid, trinomial
from almplan.rates.simulation.paths import Paths, Rates, matched_to_curve
from almplan.rates.simulation.sampling import MONTH, STEPS_A_MONTH, draw
from almplan.runtime.once import cached_property

_GRID_DEVIATIONS = 6.0
_COARSE_STEPS_A_MONTH = 3
_MOST_KEPT = 2_000_000  # paths × months
FactorPaths = tuple[Floats, Floats, Ints]  # x, the paths' weights, and the batches' edges


def decayed_time(speed: float, years: ArrayLike) -> Floats:
    """B(t) = (1 − e^(−a·t))/a, which is t when a = 0."""
    t = np.asarray(years, dtype=float)
    return t if speed < 1e-12 else -np.expm1(-speed * t) / speed


class HullWhite(RateModel):
    """The defaults are round figures, near a fit to dollar swaptions."""

    mean_reversion: Number = Field(default=0.03, ge=0, le=5, description="a, a year.")
    volatility: Number = Field(
        default=0.01, ge=0, le=0.2, description="σ, a normal volatility: 0.01 is 100 bp a year."
    )

    def variance(self, years: ArrayLike) -> Floats:
        """Var x(t) = σ²·(1 − e^(−2a·t))/(2a)."""
        return self.volatility**2 * decayed_time(2 * self.mean_reversion, years)

    def fitter(self, settings: SimulationSettings, months: int) -> Fitter:
        """A plan's valuation, forecast and checks ask for the same one, so the last is kept if small."""
        is_small = settings.paths * months <= _MOST_KEPT
        return (_kept_fitter if is_small else HullWhite._fitter)(self, settings, months)

    def _fitter(self, settings: SimulationSettings, months: int) -> Fitter:
        # A curve only shifts this model, so its factor and its grid serve every shock.
        @cache
        def factor_paths() -> FactorPaths:
            draws = draw(settings, self.mean_reversion, months)
            x = self._factor(draws.normals)
            weights = self._weights(x)
            if settings.method == "weighted-hpl":  # the other two stay as the paper has them
                weights = matched_to_curve(weights, draws.edges)
            return x, weights, draws.edges

        grid = cache(lambda steps_a_month: self._grid(months, steps_a_month))
        return lambda curve: HullWhiteDynamics(curve, self, factor_paths, grid)

    def drift(self, years: ArrayLike, paid: ArrayLike) -> Floats:
        """How far the mean of x(t) falls when each path is weighted by its discount to `paid`."""
        a = self.mean_reversion
        so_far = (self.volatility * decayed_time(a, years)) ** 2 / 2
        return so_far + self.variance(years) * decayed_time(a, np.subtract(paid, years))

    def zero_rate(self, years: Floats, tenor: Floats | float) -> tuple[Floats, Floats]:
        """The zero rate at a later date is today's forward rate + lift + slope × x. Returns the two.

        From P(t,T) = P(0,T)/P(0,t)·exp(−B·(x + drift) − B²·Var x/2), with B = B(T − t).
        """
        b = decayed_time(self.mean_reversion, tenor)
        convexity = b * (self.drift(years, years) + b * self.variance(years) / 2) / tenor
        return convexity, b / tenor

    def lognormal(self, index: Index) -> tuple[Floats, Floats]:
        """1 + basis × index is lognormal. Returns the log of its mean over what today's forward rate
        would make it, and the deviation of its log."""
        lift, slope = self.zero_rate(index.fixing, index.tenor)
        mean = index.period * (lift - slope * self.drift(index.fixing, index.paid))
        variance = (index.period * slope) ** 2 * self.variance(index.fixing)
        later: Floats | float = 0.0
        if index.unsettled.any():  # σ²·∫B² more, by Simpson's rule
            half, whole = (decayed_time(self.mean_reversion, index.unsettled / n) for n in (2, 1))
            later = self.volatility**2 * index.unsettled * (4 * half**2 + whole**2) / 6
        return mean + variance / 2, np.maximum(np.sqrt(variance + later), 1e-14)

    def bond_states(
        self, curve: Curve, expiries: Floats, payments: list[Floats]
    ) -> list[tuple[Floats, Floats]]:
        z = np.linspace(-8, 8, 321)
        odds = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
        loadings = (
            decayed_time(self.mean_reversion, times - expiry) * np.sqrt(self.variance(expiry))
            for expiry, times in zip(expiries, payments, strict=True)
        )
        return [(odds, np.exp(-loading[:, None] * z)) for loading in loadings]

    def _grid(self, months: int, steps_a_month: int) -> Grid:
        """Nodes √3 deviations apart, which matches four moments of each step."""
        step = 1 / (12 * steps_a_month)
        t = np.arange(months * steps_a_month + 1) * step
        spacing = float(np.sqrt(3 * self.variance(step)))
        reach = _GRID_DEVIATIONS * np.sqrt(self.variance(t))
        below, above = (
            np.maximum.accumulate(np.ceil(span / (spacing or 1.0)).astype(np.int64)) + 2
            for span in (reach + self.drift(t, t[-1]), reach)
        )
        nodes = np.arange(-below[-1] - 1, above[-1] + 2)
        mean = nodes * np.expm1(-self.mean_reversion * step)
        odds = trinomial(mean, np.full(len(nodes), 1 / 3 if spacing else 0.0), 1.0, 1.0)
        start = int(below[-1] + 1)
        return build_grid(odds[None], spacing * nodes, start, start - below, start + above, step)

    def _factor(self, normals: Floats) -> Floats:
        """x on the monthly grid, from its exact transition: there is no time-step bias."""
        decay, deviation = np.exp(-self.mean_reversion * MONTH), np.sqrt(self.variance(MONTH))
        x = np.zeros((len(normals) + 1, normals.shape[1]))
        for month, z in enumerate(normals):
            x[month + 1] = decay * x[month] + deviation * z
        return x

    def _weights(self, x: Floats) -> Floats:
        """exp(−Y − Var(Y)/2), with Y = Σ (x[j−1] + x[j])·tanh(a·Δt/2)/a.

        Y is the mean of ∫x given the monthly points. What is left of the integral is independent
        of them, so it drops out of every price.
        """
        a = self.mean_reversion
        half_step = float(decayed_time(a, MONTH) / (1 + np.exp(-a * MONTH)))
        y = np.zeros_like(x)
        y[1:] = half_step * np.cumsum(x[:-1] + x[1:], axis=0)
        # The draw k months before t moves Y(t) by this much.
        responses = np.exp(-a * MONTH * np.arange(len(x) - 1))
        loadings = half_step * (2 * np.cumsum(responses) - responses)
        variance = np.append(0.0, self.variance(MONTH) * np.cumsum(loadings**2))
        return np.exp(-y - variance[:, None] / 2)


_kept_fitter = lru_cache(maxsize=1)(HullWhite._fitter)


@dataclass(frozen=True, eq=False)
class HullWhiteDynamics(Dynamics):
    model: HullWhite
    factor_paths: Callable[[], FactorPaths]
    shared_grid: Callable[[int], Grid]
    has_fixed_volatility = True

    @cached_property
    def paths(self) -> Paths:
        x, weights, edges = self.factor_paths()

        def zero_rate(tenor: float) -> Rates:
            years = np.arange(len(x)) * MONTH
            lift, slope = self.model.zero_rate(years, tenor)
            return Rates(self.curve.forward(years, tenor) + lift, float(slope), x)

        return Paths(weights, zero_rate, edges)

    @cached_property
    def grid(self) -> Grid:
        return self.shared_grid(STEPS_A_MONTH)

    @property
    def coarse_grid(self) -> Grid:
        return self.shared_grid(_COARSE_STEPS_A_MONTH)

    def expected_index(self, index: Index) -> Floats:
        """The forward rate, plus a floor and less a cap by Black's formula."""
        if self.model not in index.kept:
            index.kept[self.model] = self.model.lognormal(index)
        lift, deviation = index.kept[self.model]
        forward = np.exp(index.period * index.forwards(self.curve) + lift)
        expected = forward - 1
        for side, bound in ((-1, index.floor), (1, index.cap)):
            if len(rows := np.flatnonzero(np.isfinite(bound).any(axis=1))):
                strike = np.clip(1 + index.basis[rows] * bound[rows], 1e-100, 1e100)
                expected[rows] -= side * _black(side, forward[rows], strike, deviation[rows])
        return (expected / index.basis)[None]


def _black(side: int, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """A call for side 1, and a put for −1."""
    from scipy.special import ndtr  # slow to import

    d = np.log(forward / strike) / deviation - deviation / 2
    return side * (forward * ndtr(side * (d + deviation)) - strike * ndtr(side * d))
