"""The zero curve: built from quotes, and shifted by shocks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from almplan.domain.arrays import Floats
from almplan.domain.assumption import CurveQuotes
from almplan.domain.errors import refusal
from almplan.domain.tenors import SAME_TIME

# What is added to the continuously compounded zero rate at each time.
Shift = Callable[[Floats], Floats]

_FAR = 1000.0  # years; a node this far out carries the last forward rate on


@dataclass(frozen=True)
class Parallel:
    size: float

    def __call__(self, years: Floats) -> Floats:
        return np.full_like(years, self.size, dtype=float)


@dataclass(frozen=True)
class Bump:
    """A key-rate shift. It leaves a model's volatility alone: a kink in one forward rate is not a
    new level of rates."""

    shares: Shift
    size: float

    def __call__(self, years: Floats) -> Floats:
        return self.size * self.shares(years)


@dataclass(frozen=True)
class Shock:
    """A shift that users know by name."""

    name: str
    shift: Shift

    def __call__(self, years: Floats) -> Floats:
        return self.shift(years)


@dataclass(frozen=True, eq=False)
class Curve:
    """ln P(0,t) is linear between nodes, so forward rates are flat between them and beyond."""

    times: Floats
    log_discounts: Floats
    shift: Shift | None = None
    before_bump: "Curve | None" = None

    def log_discount(self, years: ArrayLike) -> Floats:
        t = np.asarray(years, dtype=float)
        unshifted = np.asarray(np.interp(t, self.times, self.log_discounts))
        return unshifted if self.shift is None else unshifted - self.shift(t) * t

    def discount(self, years: ArrayLike) -> Floats:
        """P(0,t): today's value of 1 paid at t."""
        return np.exp(self.log_discount(years))

    def forward(self, start: ArrayLike, tenor: ArrayLike) -> Floats:
        """The continuously compounded rate from `start` for `tenor` years."""
        end = np.add(start, tenor)
        return (self.log_discount(start) - self.log_discount(end)) / np.asarray(tenor, dtype=float)

    def zero_rate(self, years: ArrayLike) -> Floats:
        return self.forward(0.0, np.maximum(years, SAME_TIME))

    def shifted(self, shift: Shift) -> "Curve":
        first, before = self.shift, self if isinstance(shift, Bump) else None
        return replace(
            self,
            shift=shift if first is None else lambda t: first(t) + shift(t),
            before_bump=before,
        )


def zero_curve(tenors: ArrayLike, zero_rates: ArrayLike) -> Curve:
    """The curve through these continuously compounded zero rates."""
    times = np.append(0.0, tenors)
    logs = -times * np.append(0.0, zero_rates)
    last_forward = (logs[-2] - logs[-1]) / (times[-1] - times[-2])
    far = logs[-1] - last_forward * (_FAR - times[-1])
    return Curve(np.append(times, _FAR), np.append(logs, far))


def build_curve(quotes: CurveQuotes) -> Curve:
    """The zero curve that reprices every quote."""
    if quotes.kind == "zero":
        return zero_curve(quotes.tenors, quotes.rates)
    period, scale = (1.0, 365 / 360) if quotes.kind == "swap" else (0.5, 1.0)
    zero_rates: list[float] = []
    for count, (tenor, par_yield) in enumerate(zip(quotes.tenors, quotes.rates, strict=True), 1):
        zero_rate = _next_zero_rate(quotes.tenors[:count], zero_rates, par_yield * scale, period)
        if zero_rate is None:
            cause = f"no zero rate reprices the {tenor:g}-year par yield of {par_yield:.3%}"
            raise refusal(cause, "Check it against its neighbours.", quotes.file)
        zero_rates.append(zero_rate)
    return zero_curve(quotes.tenors, zero_rates)


def _next_zero_rate(
    tenors: tuple[float, ...], known: list[float], coupon: float, period: float
) -> float | None:
    """The zero rate at the last tenor that prices a new bond at par.

    The first period is the short one, so a bill of six months or less earns simple interest,
    as the Treasury's bond-equivalent yields do.
    """
    from scipy.optimize import brentq  # slow to import, and only par curves need it

    times = np.arange(tenors[-1], SAME_TIME, -period)[::-1]
    flows = coupon * np.diff(times, prepend=0.0)
    flows[-1] += 1

    def above_par(zero_rate: float) -> float:
        return float(flows @ zero_curve(tenors, [*known, zero_rate]).discount(times)) - 1

    low, high = -0.5, 2.0
    if not above_par(low) > 0 > above_par(high):
        return None
    return float(brentq(above_par, low, high, xtol=1e-15))
