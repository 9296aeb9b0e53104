"""What valuation asks of a short-rate model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.schema.sections import Section
from almplan.domain.schema.settings import SimulationSettings
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Curve
from almplan.rates.curves.shared_times import SharedTimes
from almplan.rates.simulation.grid import Grid
from almplan.rates.simulation.paths import Paths
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property

# The zero rate at a later date, for a tenor.
ZeroRate = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Index:
    """Floating rates, as arrays [position, payment].

    The zero rate z for `tenor` years is read at `fixing`, quoted as (e^(z·period) − 1)/basis,
    kept within `floor` and `cap`, and paid at `paid`. A rate that is compounded day by day goes on
    moving for `unsettled` years after its fixing.
    """

    fixing: Floats
    tenor: Floats
    period: Floats
    basis: Floats
    unsettled: Floats
    paid: Floats
    floor: Floats
    cap: Floats
    # What a model has worked out of these rates that holds on every curve.
    kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @cached_property
    def _ends(self) -> tuple[SharedTimes, SharedTimes]:
        return SharedTimes(self.fixing), SharedTimes(self.fixing + self.tenor)

    def forwards(self, curve: Curve) -> Floats:
        start, end = (each.of(curve.log_discount) for each in self._ends)
        return (start - end) / self.tenor

    def quoted(self, zero_rate: Floats) -> Floats:
        return np.expm1(zero_rate * self.period) / self.basis


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):
    """A model fitted to one curve. Nothing is computed until a position asks for it."""

    curve: Curve
    has_fixed_volatility: ClassVar[bool] = False  # whatever the level of rates

    @cached_property
    @abstractmethod
    def paths(self) -> Paths: ...

    @cached_property
    def grid(self) -> Grid | None:
        """For backward induction. A model whose state is not one diffusing number has none."""
        return None

    @property
    def coarse_grid(self) -> Grid | None:
        """One with fewer steps, if the same serves every curve."""
        return None

    @property
    def lowest_rate(self) -> float | None:
        """The floor under the short rate, in a model that has one."""
        return None

    def expected_index(self, index: Index) -> Floats:
        """E[D·rate]/P(0, paid), as [batch, position, payment]. Here, from the paths."""
        paths, curve = self.paths, self.curve
        tenor_months = np.maximum(np.rint(index.tenor / MONTH), 1)
        seen = index.fixing + index.unsettled / 3  # when one rate has the variance of the average
        months, paid = (np.rint(t / MONTH).astype(np.int64) for t in (seen, index.paid))
        forwards = index.forwards(curve)
        # A rate paid at the end of its own tenor has the forward rate for its mean, in any model.
        natural = np.abs(index.fixing + index.period - index.paid) < SAME_TIME
        natural &= index.tenor == index.period
        expected = np.empty((len(paths.edges) - 1, *months.shape))
        for tenor in np.unique(tenor_months):
            rates = paths.zero_rate(tenor * MONTH)
            moves = rates - curve.forward(np.arange(len(rates)) * MONTH, tenor * MONTH)[:, None]
            for row in np.flatnonzero((tenor_months == tenor).any(axis=1)):
                at = (row, np.flatnonzero(tenor_months[row] == tenor))
                period, basis, floor, cap, forward = (
                    part[at][:, None]
                    for part in (index.period, index.basis, index.floor, index.cap, forwards)
                )
                weights = paths.weights[paid[at]]
                weights = weights / weights.mean(axis=1, keepdims=True)
                quoted = np.expm1((forward + moves[months[at]]) * period) / basis
                error = (weights * quoted).mean(axis=1, keepdims=True) - np.expm1(
                    forward * period
                ) / basis
                quoted -= natural[at][:, None] * error
                expected[:, *at] = paths.batch_means(weights * np.clip(quoted, floor, cap))
        return expected


@dataclass(frozen=True, eq=False)
class KnownRates(Dynamics):
    """A future with no uncertainty: `zero_rate(when, tenor)` is the one path."""

    zero_rate: ZeroRate
    months: int

    @cached_property
    def paths(self) -> Paths:
        t = np.arange(self.months + 1) * MONTH
        return Paths.only(lambda tenor: self.zero_rate(t, np.full_like(t, tenor)), len(t))

    def expected_index(self, index: Index) -> Floats:
        rates = index.quoted(self.zero_rate(index.fixing, index.tenor))
        return np.clip(rates, index.floor, index.cap)[None]


# Fits the model to a curve, always on the same random numbers.
Fitter = Callable[[Curve], Dynamics]


class RateModel(Section):
    """A model's parameters, as in `[rates]`."""

    volatility_keys: ClassVar[tuple[str, ...]] = ("volatility",)

    def with_volatility(self, multiple: float) -> Self:
        """The same model, with every source of randomness this many times as large."""
        sizes = {key: getattr(self, key) for key in self.volatility_keys}
        return self.model_copy(
            update={key: size and multiple * size for key, size in sizes.items()}
        )

    def bond_states(
        self, curve: Curve, expiries: Floats, payments: list[Floats]
    ) -> list[tuple[Floats, Floats]]:
        """For calibration, at each expiry: the odds of evenly spread states, and the price in each
        of a bond for each payment time [bond, state], up to a constant for the bond."""
        raise NotImplementedError

    @abstractmethod
    def fitter(self, settings: SimulationSettings, months: int) -> Fitter:
        """For positions of up to this many months."""
