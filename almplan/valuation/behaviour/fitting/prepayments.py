"""Scores any prepayment form on a history, and fits `turnover-refi` to it.

Each row is predicted from its own columns, with burnout as if its mortgage rate had always held.
A history counts full payoffs only, so `curtailment` is neither predicted nor fitted.
"""

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from almplan.domain.arrays import Floats
from almplan.domain.errors import refusal
from almplan.domain.schema.prepayment import PrepaymentSettings, TurnoverRefi
from almplan.runtime.once import cached_property
from almplan.valuation.behaviour.fitting.fit import BehaviourFit, rounded
from almplan.valuation.behaviour.fitting.uncertainty import effective_rows, noise, unit_errors
from almplan.valuation.behaviour.prepayment import LOWEST_REFINANCING_RATE, Payments, form_speeds
from almplan.valuation.behaviour.prepayment_responses import Loans

Values = dict[str, float]


class _Range(NamedTuple):
    low: float
    high: float
    tolerance: float  # with a larger standard error than this, the coefficient is held


_FORM = "turnover-refi"
_RANGES = {
    "turnover": _Range(0, 1, 0.04),
    "turnover_ramp_months": _Range(1, 120, 8),
    "season_amplitude": _Range(0, 1, 0.15),
    "season_peak": _Range(-12, 24, 1.5),
    "lock_in": _Range(0, 200, 10),
    "refinancing": _Range(0, 1, 0.2),
    "midpoint": _Range(-0.02, 0.05, 0.003),
    "width": _Range(0.0005, 0.03, 0.0015),
    "refinancing_ramp_months": _Range(1, 120, 5),
    "burnout_rate": _Range(0, 10, 0.2),
}
# Valleys that a descent from the usual values may not reach.
_OTHER_STARTS: tuple[Values, ...] = ({"season_peak": 0.5}, {"midpoint": 0.0}, {"midpoint": 0.018})
_FEWEST_ROWS, _ROWS_A_COEFFICIENT = 12, 4
_LEAST_NOISE = 0.005  # in CPR
_LEAST_SPREAD = 0.002  # the standard deviation of WAC less the mortgage rate
_YOUNG = 18  # months
_POOR_FIT = 0.04


@dataclass(frozen=True, eq=False)
class _History:
    rows: pd.DataFrame

    @cached_property
    def columns(self) -> dict[str, Any]:
        months = np.array([date.month - 1 for date in self.rows["date"]])
        return {str(name): self.rows[name].to_numpy() for name in self.rows} | {"months": months}

    @property
    def weights(self) -> Floats:
        return np.asarray(self.columns["balance"] / self.columns["balance"].sum())

    def predict(self, form: str, stated_speed: float, settings: PrepaymentSettings) -> Floats:
        ages, wacs = self.columns["age"], self.columns["wac"]
        rates = np.maximum(self.columns["mortgage_rate"], LOWEST_REFINANCING_RATE)
        year_end = datetime.date(1999, 12, 31)  # so that month 0 is January
        payments = Payments(ages, self.columns["months"], year_end, np.array(stated_speed))
        payoffs = settings.turnover_refi.model_copy(update={"curtailment": 0.0})
        speeds = form_speeds(form, payments, settings.model_copy(update={"turnover_refi": payoffs}))
        burnout = speeds.response.burning(wacs, rates) * speeds.response.exposure(ages)
        loans = Loans(ages, wacs, rates, np.ones_like(ages), burnout)
        return np.clip(speeds.response.month(speeds.timing, loans)[0], 0, 1)

    def at(self, values: Values) -> Floats:
        form = TurnoverRefi.model_construct(None, **values)
        return self.predict(_FORM, np.nan, PrepaymentSettings.model_construct(turnover_refi=form))

    def errors(self, values: Values) -> Floats:
        return np.asarray(self.at(values) - self.columns["cpr"])


def score_prepayments(
    rows: pd.DataFrame, form: str, stated_speed: float, settings: PrepaymentSettings
) -> BehaviourFit:
    history, tables = _History(rows), settings.model_dump(by_alias=True)
    today = {key: tables[key] for key in ("form", "speed", form) if key in tables}
    notes = [f"Today's settings are those of `prepayment.form`, which is {settings.form}."]
    if form == "richard-roll" and settings.richard_roll.burnout:
        notes.append("A history has no pool factors, so today's burnout is left out.")
    table = rows.assign(today=history.predict(form, stated_speed, settings))
    return BehaviourFit(today, table, "cpr", history.weights, notes=notes)


def fit_prepayments(scored: BehaviourFit, held_at: TurnoverRefi) -> BehaviourFit:
    """Least squares, weighted by balance. Coefficients that the history cannot tell are held, one
    at a time and the vaguest first, and the rest are fitted again."""
    history, start = _History(scored.table), held_at.model_dump()
    if (rows := effective_rows(history.weights)) < _FEWEST_ROWS - 1e-9:
        cause = f"weighted by balance, the history counts as {rows:.3g} rows, too few to fit"
        raise refusal(cause, f"Give at least {_FEWEST_ROWS} of like size, or use --no-fit.")
    free = _within_sight(history)
    while free:
        values, converged = _best_fit(history, start, free)
        spread = noise(history.errors(values), history.weights, len(free), _LEAST_NOISE)
        errors = spread * _unit_errors(history, values, free)
        # A curve that has been bent to fit noise can look well known, so the usual one is tried too.
        usual = spread * _unit_errors(history, TurnoverRefi().model_dump(), free)
        vagueness = np.maximum(errors, usual) / [_RANGES[name].tolerance for name in free]
        if vagueness.max() <= 1 and _ROWS_A_COEFFICIENT * len(free) <= rows + 1e-9:
            break
        del free[int(vagueness.argmax())]
    else:
        cause = "the history is too short or too noisy to tell any coefficient"
        raise refusal(cause, "Add months and cohorts, pool single loans together, or use --no-fit.")
    values["season_peak"] %= 12
    values |= {name: rounded(values[name]) for name in free}
    coefficients = pd.DataFrame(
        {"value": pd.Series(values)[list(_RANGES)], "standard_error": pd.Series(errors, free)},
        index=list(_RANGES),
    )
    return BehaviourFit(
        {"form": _FORM, "speed": 1.0, _FORM: values},
        scored.table.assign(fitted=history.at(values)),
        "cpr",
        history.weights,
        coefficients,
        converged,
        _warnings(history, values, free),
        [*scored.notes, _span(history)],
    )


def _within_sight(history: _History) -> list[str]:
    """A coefficient that shapes a curve needs rows along that curve. Without them it would only
    stand in for a level, and seem well known."""
    usual, columns = TurnoverRefi(), history.columns
    x, edge = columns["wac"] - columns["mortgage_rate"], 3 * usual.width

    def varies(values: Floats, least: float) -> bool:
        return bool(np.cov(values, aweights=history.weights, ddof=0) >= least**2)

    has_slope = varies(np.clip(x - usual.midpoint, -edge, edge), _LEAST_SPREAD)
    has_young = bool((columns["age"][history.weights > 0] <= _YOUNG).any())
    seen = {
        "lock_in": varies(np.minimum(x, 0), _LEAST_SPREAD),
        **dict.fromkeys(["midpoint", "width"], has_slope),
        **dict.fromkeys(["turnover_ramp_months", "refinancing_ramp_months"], has_young),
    }
    return [name for name in _RANGES if seen.get(name, True)]


def _best_fit(history: _History, start: Values, free: list[str]) -> tuple[Values, bool]:
    low, high, scale = np.array([_RANGES[name] for name in free], dtype=float).T
    roots, usual = np.sqrt(history.weights), TurnoverRefi().model_dump()

    def residuals(x: Floats) -> Floats:
        return roots * history.errors(start | dict(zip(free, x, strict=True)))

    starts = {tuple((usual | other)[name] for name in free) for other in ({}, *_OTHER_STARTS)}
    fits = [
        least_squares(residuals, x, bounds=(low, high), x_scale=scale, gtol=1e-12)
        for x in sorted(starts)
    ]
    best = min(fits, key=lambda fit: float(fit.cost))
    return start | dict(zip(free, best.x.tolist(), strict=True)), bool(best.success)


def _unit_errors(history: _History, values: Values, free: list[str]) -> Floats:
    return unit_errors(
        lambda x: history.at(values | dict(zip(free, x, strict=True))),
        np.array([values[name] for name in free]),
        np.array([_RANGES[name].tolerance for name in free]),
        history.weights,
    )


def _warnings(history: _History, values: Values, free: list[str]) -> list[str]:
    warnings = []
    if held := [name for name in _RANGES if name not in free]:
        warnings.append(
            f"The history cannot tell {', '.join(held)}. Each is held at its default, or at the "
            "scenario's value if it sets one."
        )
    for name in free:
        low, high, tolerance = _RANGES[name]
        if min(values[name] - low, high - values[name]) < tolerance / 1000:
            warnings.append(f"{name} is at the end of its range, {low:g} to {high:g}.")
    if np.abs(history.errors(values)) @ history.weights > _POOR_FIT:
        warnings.append(
            f"The fit misses by more than {100 * _POOR_FIT:g} CPR. Check the columns, and pool "
            "small cohorts together."
        )
    return warnings


def _span(history: _History) -> str:
    rows = history.rows[history.weights > 0]
    x, ages = 100 * (rows["wac"] - rows["mortgage_rate"]), rows["age"]
    return (
        f"WAC less the mortgage rate spans {x.min():+.2f} to {x.max():+.2f} points, and age "
        f"{ages.min():.0f} to {ages.max():.0f} months. Beyond that the form extrapolates."
    )
