"""The market that positions are valued in: a curve, and a rate model fitted to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import ceil

from almplan.domain.scenario import CurveQuotes
from almplan.domain.settings import Settings
from almplan.rates.curve import Curve, Shift, build_curve, zero_curve
from almplan.rates.model import Paths, RateModel, Simulator
from almplan.rates.models import rate_model


@dataclass(frozen=True, eq=False)
class Market:
    """`curve` is the one to value on; `unshocked` is today's. Every shock shares one set of draws.

    With no `[market]` in the scenario `has_curve` is false, and only yields mean anything.
    """

    settings: Settings
    has_curve: bool
    curve: Curve
    unshocked: Curve
    model: RateModel
    simulator: Callable[[], Simulator]

    def shifted(self, shift: Shift) -> "Market":
        return replace(self, curve=self.curve.shifted(shift))

    @cached_property
    def paths(self) -> Paths:
        return self.simulator()(self.curve)


def build_market(settings: Settings, quotes: CurveQuotes | None, years: float) -> Market:
    """A market for positions up to `years` long. Nothing is simulated until a position asks."""
    curve = zero_curve([1.0], [0.0]) if quotes is None else build_curve(quotes)
    model = rate_model(settings.rates)
    simulator = cache(lambda: model.simulator(settings.simulation, ceil(12 * years) + 2))
    return Market(settings, quotes is not None, curve, curve, model, simulator)
