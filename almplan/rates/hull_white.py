"""Hull-White: r(t) = x(t) + φ(t), with dx = −a·x·dt + σ·dW and φ fitted to the curve."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from almplan.domain.arrays import Floats
from almplan.domain.settings import Number, SimulationSettings
from almplan.rates.curve import Curve
from almplan.rates.model import Paths, RateModel, Simulator, matched_to_curve
from almplan.rates.sampling import MONTH, draw


def decayed_time(speed: float, years: ArrayLike) -> Floats:
    """B(t) = (1 − e^(−a·t))/a, which is t when a = 0."""
    t = np.asarray(years, dtype=float)
    return t if speed < 1e-12 else -np.expm1(-speed * t) / speed


class HullWhite(RateModel):
    mean_reversion: Number = Field(default=0.03, ge=0, le=5, description="a, a year.")
    volatility: Number = Field(
        default=0.01, ge=0, le=0.2, description="σ, a normal volatility: 0.01 is 100 bp a year."
    )

    def variance(self, years: ArrayLike) -> Floats:
        """Var x(t) = σ²·(1 − e^(−2a·t))/(2a)."""
        return self.volatility**2 * decayed_time(2 * self.mean_reversion, years)

    def simulator(self, settings: SimulationSettings, months: int) -> Simulator:
        draws = draw(settings, self.mean_reversion, months)
        x = self._factor(draws.normals)
        weights = self._weights(x)
        if settings.method == "weighted-hpl":  # the other two stay as the paper has them
            weights = matched_to_curve(weights, draws.edges)
        t = np.arange(len(x)) * MONTH
        # Cov(x(t), ∫x): what x's mean falls by when each path is weighted by its discount.
        drift = (self.volatility * decayed_time(self.mean_reversion, t)) ** 2 / 2

        def paths(curve: Curve) -> Paths:
            def zero_rate(tenor: float) -> Floats:
                """From P(t,T) = P(0,T)/P(0,t)·exp(−B·(x + drift) − B²·Var x/2), B = B(T − t)."""
                b = decayed_time(self.mean_reversion, tenor)
                level = curve.forward(t, tenor) + b * (drift + b * self.variance(t) / 2) / tenor
                return level[:, None] + (b / tenor) * x

            return Paths(weights, zero_rate, draws.edges)

        return paths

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
