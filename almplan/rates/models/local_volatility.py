"""Ho's local-volatility model: dx = −κ·x·dt + f(n)·g(r)·dW, on a trinomial lattice.

f(n) = (a + b·n)·e^(−c·n) + d is a normal volatility, with n in months. g(r) = skew·u + √(1 + u²),
with u = smile·(r − pivot), is 1 at the pivot and never 0, so rates may be negative. The paper
gives neither its g nor its drift, so these two are ours.
"""

from collections.abc import Callable, Hashable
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

_MONTHS = np.arange(CORE_MONTHS)  # beyond these, volatility stays as it is
_SATURATES = 0.04  # g levels off this far from the pivot, or bond prices would have no mean
_REACH = 0.3  # of x, each way
_MOST_NODES = 400  # each way


class LocalVolatility(FactorModel):
    """The defaults are `almplan calibrate` on the SOFR swaption smile of 2024-03-19."""

    volatility_keys = ("a", "b", "d")
    a: Number = Field(
        default=-0.00036, ge=-0.1, le=0.1, description="Short-term volatility is a + d."
    )
    b: Number = Field(default=0.00095, ge=-0.01, le=0.01, description="Its slope, a month.")
    c: Number = Field(default=0.104, ge=0, le=1, description="Its decay, a month.")
    d: Number = Field(default=0.0099, gt=0, le=0.1, description="Long-term volatility.")
    mean_reversion: Number = Field(default=0.018, ge=0, le=1, description="κ, a year.")
    smile: Number = Field(
        default=18.7,
        ge=0,
        le=150,
        description="How fast volatility rises away from the pivot; 0 for never.",
    )
    skew: Number = Field(
        default=0.5, ge=-0.95, le=0.95, description="Above 0, it rises more at high rates than low."
    )
    pivot: Number = Field(
        default=0.0384, ge=-0.1, le=0.3, description="The rate at which volatility is f(n)."
    )

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        if self.term_structure(_MONTHS).min() <= 0:
            raise ValueError("(a + b·n)·e^(−c·n) + d must stay above 0")
        return self

    def term_structure(self, months: ArrayLike) -> Floats:
        """f(n)."""
        n = np.asarray(months, dtype=float)
        return (self.a + self.b * n) * np.exp(-self.c * n) + self.d

    def level_factor(self, rates: Floats) -> Floats:
        """g(r)."""
        u = self.smile * _SATURATES * np.tanh((rates - self.pivot) / _SATURATES)
        return self.skew * u + np.sqrt(1 + u**2)

    def level_of(self, curve: Curve) -> tuple[float, ...]:
        """r in g is x plus the one-year forward rate."""
        return (
            tuple(np.round(curve.forward(_MONTHS * MONTH, 1.0), 14).tolist())
            if self.smile
            else (0.0,) * CORE_MONTHS
        )

    def factor(
        self, level: Hashable, settings: SimulationSettings, draws: Callable[[], Draws], months: int
    ) -> Factor:
        return _Lattice(self, level, settings, draws, months)

    def lattice(self, level: Any, months: int) -> Grid:
        """Nodes are as close as the highest volatility at each of them allows."""
        forwards, f = np.array(level)[:, None], np.abs(self.term_structure(_MONTHS + 0.5))[:, None]
        probes = np.linspace(-_REACH, _REACH, 241)
        spacings = np.sqrt(2 * STEP) * (f * self.level_factor(forwards + probes)).max(axis=0) + 1e-9
        count = np.concatenate(
            [[0], np.cumsum(np.diff(probes) / np.maximum(spacings[1:], spacings[:-1]))]
        )
        count -= count[len(count) // 2]
        below, above = min(int(-count[0]), _MOST_NODES), min(int(count[-1]), _MOST_NODES)
        nodes = np.interp(np.arange(-below, above + 1), count, probes)
        variance = (f * self.level_factor(forwards + nodes)) ** 2 * decayed_time(
            2 * self.mean_reversion, STEP
        )
        mean = np.broadcast_to(nodes * np.expm1(-self.mean_reversion * STEP), variance.shape)
        return grid_on(nodes, mean, variance, below, months * STEPS_A_MONTH)

    def bond_states(
        self, curve: Curve, expiries: Floats, payments: list[Floats]
    ) -> list[tuple[Floats, Floats]]:
        starts = np.maximum(np.rint(expiries / STEP).astype(np.int64), 1)
        grid = self.lattice(self.level_of(curve), int(starts.max()) // STEPS_A_MONTH + 1)
        ends = [np.rint(times / STEP).astype(np.int64) for times in payments]
        counts = [len(each) for each in ends]
        bonds = np.split(
            grid.bonds(np.repeat(starts, counts), np.concatenate(ends)), np.cumsum(counts)[:-1]
        )
        return list(zip(grid.state_prices(starts), bonds, strict=True))


class _Lattice(Factor):
    def __init__(self, model: LocalVolatility, level: Any, *simulation: Any) -> None:
        super().__init__(*simulation)
        self.model, self.forwards = model, level
        self._yields_on_nodes: dict[float, Floats] = {}

    @cached_property
    def grid(self) -> Grid:
        return self.model.lattice(self.forwards, self.months)

    @cached_property
    def x(self) -> Floats:
        """The same diffusion by monthly Milstein steps."""
        model, normals = self.model, self.draws().normals
        decay, root = (
            np.exp(-model.mean_reversion * MONTH),
            np.sqrt(decayed_time(2 * model.mean_reversion, MONTH)),
        )
        x = np.zeros((len(normals) + 1, normals.shape[1]))
        for month, z in enumerate(normals):
            n = min(month, CORE_MONTHS - 1)
            size, rates = root * model.term_structure(n + 0.5), self.forwards[n] + x[month]
            low, high = (size * model.level_factor(rates + side * size) for side in (-1, 1))
            here = size * model.level_factor(rates)
            x[month + 1] = (
                decay * x[month] + here * z + here * (high - low) / (4 * size + 1e-300) * (z**2 - 1)
            )
        return x

    def yields(self, tenor: float) -> Floats:
        """The lattice's own bond price at the path's x, found yearly and joined by straight lines."""
        if tenor not in self._yields_on_nodes:
            self._yields_on_nodes[tenor] = self._on_nodes(tenor)
        by_year, nodes = self._yields_on_nodes[tenor], self.grid.nodes[1:-1]
        yields = np.empty_like(self.x)
        for month, x in enumerate(self.x):
            year, part = divmod(month, 12)
            yields[month] = np.interp(
                x, nodes, by_year[year] + part / 12 * (by_year[year + 1] - by_year[year])
            )
        return yields

    def _on_nodes(self, tenor: float) -> Floats:
        starts, steps = (
            12 * STEPS_A_MONTH * np.arange(len(self.x) // 12 + 2),
            max(round(tenor / STEP), 1),
        )
        return -np.log(self.grid.bonds(starts, starts + steps)[:, 1:-1]) / (steps * STEP)
