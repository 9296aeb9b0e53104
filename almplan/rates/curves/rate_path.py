"""A path of rates: the curve as it will stand at each later date."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from almplan.domain.arrays import Floats
from almplan.domain.assumption import CurveQuotes
from almplan.domain.errors import Problem, suggest
from almplan.domain.schema.accounts import USUAL_PATHS, PathSettings
from almplan.domain.schema.settings import BASEL_SHOCKS, Settings
from almplan.domain.tenors import SAME_TIME
from almplan.rates.curves.curve import Curve, Shift, build_curve
from almplan.rates.curves.shocks import check_shocks, named_shift, parallel_bp

# Every block of positions asks for the same months' curves, and each takes a dozen root searches.
_monthly_curve = lru_cache(maxsize=4096)(build_curve)


@dataclass(frozen=True, eq=False)
class RatePath:
    """Today's curve stays, or its forwards come true, or there is a curve for each month, of which the
    last holds. A `shock` comes on top of that, in a straight line over `ramp` years."""

    today: Curve
    is_forward: bool = False
    monthly: Sequence[Curve] = ()
    shock: Shift | None = None
    ramp: float = 0.0
    lead: float = 0.0  # years by which the ramp is read ahead

    def zero_rate(self, when: ArrayLike, tenor: ArrayLike) -> Floats:
        """Continuously compounded, as seen `when` years from today."""
        times, tenors = np.broadcast_arrays(when, np.maximum(tenor, SAME_TIME))
        if self.monthly:
            months = np.minimum(np.floor(12 * times + 1e-6), len(self.monthly) - 1).astype(np.int64)
            rates: Floats = np.empty(times.shape)
            for month in np.unique(months):
                rates[months == month] = self.monthly[max(month, 0)].zero_rate(
                    tenors[months == month]
                )
        else:
            rates = self.today.forward(times if self.is_forward else 0.0, tenors)
        if self.shock is None:
            return rates
        arrived = np.minimum((times + self.lead) / self.ramp, 1) if self.ramp else 1.0
        return rates + arrived * self.shock(tenors)

    @property
    def is_still(self) -> bool:
        """Whether the curve is the same on every date."""
        return not (self.is_forward or self.monthly or (self.shock and self.ramp))

    def move(self, when: ArrayLike, tenor: ArrayLike) -> Floats:
        return self.zero_rate(when, tenor) - self.today.zero_rate(tenor)

    def shift_at(self, when: float) -> Shift:
        """From today's curve to that date's."""
        if self.shock is not None and not (self.is_forward or self.monthly or when < self.ramp):
            return self.shock
        return lambda tenor: self.move(when, tenor)

    @property
    def through_each_month(self) -> "RatePath":
        """For a rate that is read at a month's start but floats through it: a ramp counts at its mean."""
        return replace(self, lead=1 / 24)


def named_path(
    name: str, settings: Settings, today: Curve, quotes: Mapping[str, Sequence[CurveQuotes]]
) -> RatePath:
    """`flat`, `forward`, a shock's name, or one of the scenario's own, with its monthly `quotes`."""
    if name in ("flat", "forward"):
        return RatePath(today, is_forward=name == "forward")
    own = settings.paths.get(name) or PathSettings(shock=name)
    shock = (
        None
        if own.shock is None
        else named_shift(own.shock, settings, today, settings.risk.shock_floor)
    )
    return RatePath(
        today,
        own.base == "forward",
        [_monthly_curve(each) for each in quotes.get(name, ())],
        shock,
        own.ramp,
    )


def check_paths(names: Iterable[str], settings: Settings, file: str, key: str) -> list[Problem]:
    problems = []
    for name in names:
        if name in ("flat", "forward", *settings.paths):
            continue
        if parallel_bp(name) is None and name not in (*BASEL_SHOCKS, *settings.shocks):
            fix = suggest(name, [*settings.paths, *USUAL_PATHS, *settings.shocks, *BASEL_SHOCKS])
            problems.append(
                Problem("there is no such path or shock", fix, file, key=key, value=name)
            )
        else:
            problems += check_shocks([name], settings, file, key)
    return problems
