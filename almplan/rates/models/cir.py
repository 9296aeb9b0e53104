"""Square-root models: dx = a·(θ − x)·dt + σ·√x·dW, alone, with jumps, or with GARCH variance.

r = x + φ(t). Unless they are set, x(0) and θ are the largest that keep φ(t) ≥ 0. So rates cannot
be negative wherever the curve's forward rates are not.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from almplan.domain.arrays import Floats
from almplan.domain.schema.sections import Number
from almplan.domain.schema.settings import SimulationSettings
from almplan.rates.curves.curve import Curve
from almplan.rates.models.factor import Factor, FactorModel
from almplan.rates.models.hull_white import decayed_time
from almplan.rates.simulation.grid import STEP, Grid, grid_on
from almplan.rates.simulation.sampling import CORE_MONTHS, MONTH, STEPS_A_MONTH, Draws
from almplan.runtime.once import cached_property

_FIT_TIMES = np.arange(CORE_MONTHS + 1) * MONTH
# Below zero a square root has no volatility left. So x keeps up to this level, and φ goes negative.
_LEVEL_BELOW_ZERO = 0.01
_MOST_NODES = 1500


class ExtendedCir(FactorModel):
    """The defaults are Tang and Du's."""

    mean_reversion: Number = Field(default=0.3, ge=0, le=5, description="a, a year.")
    volatility: Number = Field(
        default=0.041, ge=0, le=1, description="σ. At a rate of 6%, 0.041 is 100 bp a year."
    )
    initial_rate: Number | None = Field(
        default=None, ge=0, le=0.5, description="x(0). Omitted: from the curve."
    )
    long_rate: Number | None = Field(
        default=None, ge=0, le=0.5, description="θ. Omitted: from the curve."
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.initial_rate is None) != (self.long_rate is None):
            raise ValueError("give both initial_rate and long_rate, or neither")
        return self

    def bond(self, years: ArrayLike) -> tuple[Floats, Floats]:
        """CIR's bond is exp(−a·θ·I − x·B). Returns B and I = ∫B.

        B = 2·(e^(γt) − 1)/((γ + a)·(e^(γt) − 1) + 2γ), with γ = √(a² + 2σ²).
        """
        a, variance, t = self.mean_reversion, self.volatility**2, np.asarray(years, dtype=float)
        gamma = np.sqrt(a**2 + 2 * variance)
        span = decayed_time(gamma, t)
        b = span / (1 - (gamma - a) * span / 2)
        if variance < 1e-10:
            return b, (t - b) / a if a > 1e-6 else t**2 / 2
        return b, ((gamma - a) * t + 2 * np.log1p(-(gamma - a) * span / 2)) / variance

    def forward_loadings(self, times: Floats) -> Floats:
        """[month, 2]: x's forward rate over each month is this times (x(0), a·θ)."""
        return np.diff(self.bond(times), axis=1).T / MONTH

    def level_of(self, curve: Curve) -> tuple[float, float]:
        """x(0) and a·θ."""
        from scipy.optimize import linprog  # slow to import

        if self.initial_rate is not None and self.long_rate is not None:
            return self.initial_rate, self.mean_reversion * self.long_rate
        forwards, loadings = (
            curve.forward(_FIT_TIMES[:-1], MONTH),
            self.forward_loadings(_FIT_TIMES),
        )
        below_zero = max(-forwards.min(), 0.0)
        room = forwards + below_zero + min(below_zero, _LEVEL_BELOW_ZERO)
        # The most of each forward rate that x can carry, with the early years counting most.
        best = (
            np.asarray(linprog(-np.exp(-_FIT_TIMES[1:] / 7) @ loadings, loadings, 100 * room).x)
            / 100
        )
        return round(float(best[0]), 14), round(float(best[1]), 14)

    def factor(
        self, level: Hashable, settings: SimulationSettings, draws: Callable[[], Draws], months: int
    ) -> Factor:
        return _Cir(self, level, settings, draws, months)

    def variances(self, normals: Floats) -> Iterator[Floats | float]:
        """σ² for each month."""
        return iter([self.volatility**2] * len(normals))

    def jumps(self, shape: tuple[int, ...], seed: int) -> Floats | None:
        """[month, path]: what jumps add to x."""
        return None

    @property
    def is_plain_cir(self) -> bool:
        return True


class JumpDiffusion(ExtendedCir):
    """x also jumps at Poisson times by a uniform amount, which can take it below zero. The
    defaults are Tang and Xu's, for China's five-year deposit rate from 2001 to 2021."""

    volatility_keys = ("volatility", "jump_size")
    mean_reversion: Number = Field(default=0.0005, ge=0, le=5, description="a, a year.")
    volatility: Number = Field(default=0.00826, ge=0, le=1, description="σ of the diffusion.")
    jump_intensity: Number = Field(
        default=1.248, ge=0, le=260, description="Jumps a year: 12 times the paper's monthly λ."
    )
    jump_size: Number = Field(
        default=0.016, ge=0, le=0.1, description="A jump is uniform within ± this."
    )

    def jumps(self, shape: tuple[int, ...], seed: int) -> Floats | None:
        # Two streams, so that a longer book only adds months to the same jumps.
        timing, sizing = (np.random.default_rng([seed, stream]) for stream in (1, 2))
        counts = timing.poisson(self.jump_intensity * MONTH, shape).ravel()
        sizes = sizing.uniform(-self.jump_size, self.jump_size, counts.sum())
        owners = np.repeat(np.arange(counts.size), counts)
        return np.bincount(owners, sizes, counts.size).astype(float).reshape(shape)

    @property
    def is_plain_cir(self) -> bool:
        return not (self.jump_intensity and self.jump_size)


class CirGarch(ExtendedCir):
    """σ² follows GARCH(1,1) from month to month: σ²′ = ω + (arch·z² + garch)·σ². The defaults are
    `almplan calibrate` on the US 10-year yield from 1962 to 2024."""

    volatility_keys = ("volatility", "initial_volatility")
    mean_reversion: Number = Field(default=0.06, ge=0, le=5, description="a, a year.")
    volatility: Number = Field(default=0.042, ge=0, le=1, description="The long-run σ.")
    arch: Number = Field(
        default=0.107, ge=0, lt=1, description="Weight of last month's squared shock."
    )
    garch: Number = Field(default=0.874, ge=0, lt=1, description="Weight of last month's variance.")
    initial_volatility: Number | None = Field(
        default=None, ge=0, le=1, description="Today's σ. Omitted: the long-run one."
    )

    @model_validator(mode="after")
    def _is_stationary(self) -> Self:
        if self.arch + self.garch >= 1:
            raise ValueError("arch + garch must be below 1, or variance has no long-run level")
        return self

    def variances(self, normals: Floats) -> Iterator[Floats | float]:
        variance: Any = (
            self.volatility if self.initial_volatility is None else self.initial_volatility
        ) ** 2
        for z in normals:
            yield variance
            variance = (1 - self.arch - self.garch) * self.volatility**2 + (
                self.arch * z**2 + self.garch
            ) * variance

    @property
    def is_plain_cir(self) -> bool:
        return self.arch == 0 and self.initial_volatility in (None, self.volatility)


class _Cir(Factor):
    def __init__(self, model: ExtendedCir, level: Any, *simulation: Any) -> None:
        super().__init__(*simulation)
        self.model, (self.start, self.pull) = model, level

    def moments(self, x: Floats, variance: Floats | float, years: float) -> tuple[Floats, Floats]:
        """The exact mean and variance of the diffusion after this long."""
        decay, span = (
            np.exp(-self.model.mean_reversion * years),
            decayed_time(self.model.mean_reversion, years),
        )
        return x * decay + self.pull * span, variance * span * np.maximum(
            x * decay + self.pull * span / 2, 0
        )

    @cached_property
    def x(self) -> Floats:
        normals = self.draws().normals
        jumps = self.model.jumps(normals.shape, self.settings.seed)
        x = np.full((len(normals) + 1, normals.shape[1]), self.start)
        for month, (z, variance) in enumerate(
            zip(normals, self.model.variances(normals), strict=True)
        ):
            x[month + 1] = _never_negative(*self.moments(x[month], variance, MONTH), z)
            x[month + 1] += 0 if jumps is None else jumps[month]
        return x

    def yields(self, tenor: float) -> Floats:
        """B·x/tenor. Jumps do not change B; GARCH changes it too little to matter."""
        return self.model.bond(tenor)[0] / tenor * self.x

    @cached_property
    def grid(self) -> Grid | None:
        """Nodes evenly spaced in √x, where the volatility is constant."""
        if not self.model.is_plain_cir or not self.model.volatility:
            return None
        variance, spacing = self.model.volatility**2, self.model.volatility / 2 * np.sqrt(3 * STEP)
        a, years = self.model.mean_reversion, self.months * MONTH
        reach = 7 * self.model.volatility / 2 * np.sqrt(decayed_time(a, years))
        top = np.sqrt(max(self.start, self.moments(np.array(self.start), 0.0, years)[0])) + reach
        below, above = (
            int(np.sqrt(self.start) / spacing),
            int((top - np.sqrt(self.start)) / spacing) + 2,
        )
        if below + above > _MOST_NODES:
            return None
        nodes = (np.sqrt(self.start) + spacing * np.arange(-below, above + 1)) ** 2
        mean, spread = self.moments(nodes, variance, STEP)
        return grid_on(
            nodes, (mean - nodes)[None], spread[None], below, self.months * STEPS_A_MONTH
        )

    def lowest_rate(self, curve: Curve) -> float | None:
        if isinstance(self.model, JumpDiffusion) and not self.model.is_plain_cir:
            return None
        own = self.model.forward_loadings(_FIT_TIMES) @ [self.start, self.pull]
        return float((curve.forward(_FIT_TIMES[:-1], MONTH) - own).min())


def _never_negative(mean: Floats, variance: Floats, z: Floats) -> Floats:
    """Andersen's quadratic-exponential step, which has this mean and variance and is at least 0.

    Where a jump has left the mean below 0, there is no diffusion.
    """
    from scipy.special import ndtr  # slow to import

    diffuses = (mean > 0) & (variance > 1e-30)
    ratio = np.where(diffuses, variance, 1.0) / np.where(diffuses, mean, 1.0) ** 2
    inverse = 2 / np.minimum(ratio, 1.5)
    square = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    multiple = (np.sqrt(square) + z) ** 2 / (1 + square)
    if (near_zero := ratio > 1.5).any():
        alive = 2 / (ratio[near_zero] + 1)
        multiple[near_zero] = np.maximum(np.log(alive / ndtr(-z[near_zero])), 0) / alive
    return np.where(diffuses, mean * multiple, mean)
