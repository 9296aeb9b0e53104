"""The market that positions are valued in: a curve, and a rate model fitted to it."""

from dataclasses import dataclass, replace
from math import ceil

from almplan.domain.assumption import CurveQuotes
from almplan.domain.errors import refusal
from almplan.domain.schema.prepayment import PrepaymentSettings
from almplan.domain.schema.settings import PlanSettings, RiskSettings, Settings
from almplan.rates.curves.curve import Curve, Shift, build_curve, zero_curve
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.models.catalogue import rate_model
from almplan.rates.models.interface import Dynamics, Fitter, KnownRates
from almplan.runtime.once import cached_property

MOST_PATH_MONTHS = 64_000_000


@dataclass(frozen=True, eq=False)
class Market:
    """`curve` is the one to value on; `unshocked` is today's. Every shock shares one set of draws.

    With no `[market]` in the scenario `has_curve` is false, and only yields mean anything.
    """

    has_curve: bool
    curve: Curve
    unshocked: Curve
    fit: Fitter
    months: int
    prepayment: PrepaymentSettings
    mortgage_spread: float
    exact: bool  # approximate nothing, however large the book
    risk: RiskSettings
    plan: PlanSettings
    tax_rate: float

    @cached_property
    def rates(self) -> Dynamics:
        return self.fit(self.curve)

    def shifted(self, shift: Shift) -> "Market":
        return replace(self, curve=self.curve.shifted(shift))

    def without_volatility(self) -> "Market":
        """Rates follow today's forward curve."""
        return replace(self, fit=lambda curve: KnownRates(curve, curve.forward, self.months))

    def along(self, path: RatePath) -> "Market":
        """Rates are known to follow this path."""
        return replace(self, fit=lambda curve: KnownRates(curve, path.zero_rate, self.months))


def build_market(
    settings: Settings, quotes: CurveQuotes | None, years: float, volatility_multiple: float = 1.0
) -> Market:
    """A market for positions up to `years` long."""
    curve = zero_curve([1.0], [0.0]) if quotes is None else build_curve(quotes)
    months = ceil(12 * max(years, 1.0)) + 2
    if settings.simulation.paths * max(months, 360) > MOST_PATH_MONTHS:
        cause = f"paths × months is beyond the limit of {MOST_PATH_MONTHS:,}"
        raise refusal(
            cause, "Use fewer paths.", key="simulation.paths", value=str(settings.simulation.paths)
        )
    fit = (
        rate_model(settings.rates)
        .with_volatility(volatility_multiple)
        .fitter(settings.simulation, months)
    )
    loans = settings.prepayment, settings.market.mortgage_spread, settings.simulation.exact
    return Market(
        quotes is not None,
        curve,
        curve,
        fit,
        months,
        *loans,
        settings.risk,
        settings.plan,
        settings.accounts.tax_rate,
    )
