"""Prepayment forms. Each is a timing, set by age and season, and a response to rates."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.domain.schema.prepayment import PrepaymentSettings
from almplan.valuation.behaviour.prepayment_responses import Arctangent, Loans, Logistic, Response

LOWEST_REFINANCING_RATE = 0.01
REFINANCING_TENOR = 10.0


@dataclass(frozen=True, eq=False)
class Payments:
    """Some payments of some loans. The arrays broadcast together."""

    ages: Floats  # months; 1 at a loan's first payment
    months: Ints  # from `as_of`; 0 is the first
    as_of: datetime.date | None
    stated_speeds: Floats  # the 150 of `150 psa`

    @property
    def calendar_months(self) -> Ints:
        """January is 1. A month takes the season of its middle: from 30 December, January."""
        first = (self.as_of + datetime.timedelta(15)).month if self.as_of else 1
        return (first - 1 + self.months) % 12 + 1


@dataclass(frozen=True, eq=False)
class Speeds:
    """One form, laid out for some payments: for a pool's life, `timing` is [pool, month]."""

    timing: Floats
    response: Response = Arctangent()  # noqa: RUF009 (a tuple)


def _constant(at: Payments, settings: PrepaymentSettings) -> Speeds:
    """`8 cpr` is 8% a year throughout."""
    return Speeds(at.stated_speeds / 100 * np.ones_like(at.ages))


def _psa(at: Payments, settings: PrepaymentSettings) -> Speeds:
    """`N psa` is N/100 × 0.2% × min(age, 30)."""
    return Speeds(at.stated_speeds / 100 * 0.002 * np.minimum(at.ages, 30))


def _richard_roll(at: Payments, settings: PrepaymentSettings) -> Speeds:
    form = settings.richard_roll
    season = np.array(form.season)[at.calendar_months - 1]
    floor = form.burnout_floor if form.burnout else 1.0
    response = Arctangent(form.level, form.amplitude, form.steepness, form.midpoint, floor=floor)
    return Speeds(np.minimum(at.ages / form.ramp_months, 1) * season, response)


def _tang_du(at: Payments, settings: PrepaymentSettings) -> Speeds:
    form = settings.tang_du
    month = (at.as_of.month if at.as_of else 1) + at.months + 1
    wave = np.sin(form.season_frequency * (month - 3) / 3 - form.season_phase)
    curve = form.level, form.amplitude, form.steepness, form.midpoint
    timing = np.minimum(form.ramp_rate * at.ages, 1) * (1 + form.season_amplitude * wave)
    return Speeds(timing, Arctangent(*curve, form.burnout_rate, float(form.burnout_age)))


def _turnover_refi(at: Payments, settings: PrepaymentSettings) -> Speeds:
    """The timing is turnover's alone, so the other two parts take `speed` here."""
    form = settings.turnover_refi
    wave = np.cos(2 * np.pi * (at.calendar_months - form.season_peak) / 12)
    ramp = np.minimum(at.ages / form.turnover_ramp_months, 1)
    response = Logistic(
        form.lock_in,
        settings.speed * form.refinancing,
        form.midpoint,
        form.width,
        form.refinancing_ramp_months,
        form.burnout_rate,
        settings.speed * form.curtailment,
    )
    return Speeds(form.turnover * ramp * (1 + form.season_amplitude * wave), response)


@dataclass(frozen=True)
class Form:
    speeds: Callable[[Payments, PrepaymentSettings], Speeds]
    # A form with a speed is written with it, as in `150 psa`, and takes no notice of rates.
    highest_speed: float | None = None
    seasoned_age: int = 36  # months; by now its usual timing has stopped depending on age


PREPAYMENT_FORMS = {
    "richard-roll": Form(_richard_roll),
    "tang-du": Form(_tang_du),
    "turnover-refi": Form(_turnover_refi, seasoned_age=12),
    "psa": Form(_psa, highest_speed=1666),
    "cpr": Form(_constant, highest_speed=100),
}


def form_speeds(form: str, payments: Payments, settings: PrepaymentSettings) -> Speeds:
    speeds = PREPAYMENT_FORMS[form].speeds(payments, settings)
    return replace(speeds, timing=settings.speed * speeds.timing)


def pool_speeds(pools: Book, months: int, settings: PrepaymentSettings) -> Speeds:
    """The speeds of pools that share a form, over their next `months` payments."""
    ahead = np.arange(months)
    ages, stated = pools["age"][:, None] + ahead + 1, pools["prepayment_speed"][:, None]
    return form_speeds(pools["prepayment"][0], Payments(ages, ahead, pools.as_of, stated), settings)


def one_month(
    pools: Book,
    settings: PrepaymentSettings,
    month: int,
    ages: Floats,
    wacs: Floats,
    refinancing: float,
    factors: Floats,
    burnout: Floats,
) -> tuple[Floats, Floats]:
    """The SMM and next month's burnout, for loans [cohort, pool] of pools that share a form.

    `month` counts from `pools.as_of`, 0 being the first, and `ages` are 1 at a first payment.
    `refinancing` includes the mortgage spread, and is floored at 1%. Burnout is 0 at origination.
    """
    payments = Payments(ages, np.array(month), pools.as_of, pools["prepayment_speed"])
    speeds = form_speeds(pools["prepayment"][0], payments, settings)
    rate = max(refinancing, LOWEST_REFINANCING_RATE)
    loans = Loans(ages, np.maximum(wacs, 0), rate, factors, burnout)
    cpr, burnout = speeds.response.month(speeds.timing, loans)
    return single_month(cpr), burnout


def single_month(cpr: Floats) -> Floats:
    """SMM = 1 − (1 − CPR)^(1/12), with CPR kept within 0 and 1."""
    return 1 - (1 - np.clip(cpr, 0, 1)) ** (1 / 12)
