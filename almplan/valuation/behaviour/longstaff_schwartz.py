"""Early exercise by regression on simulated paths. Cash and strikes are present values."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.paths import Paths
from almplan.rates.simulation.sampling import MONTH
from almplan.valuation.behaviour.present_values import Crowd, Floating, PresentValues

FEWEST_TO_FIT = 200  # paths in a batch; with fewer, a fit sees too much of each one's own future
_KNOTS = 7
# Exercise phases in over this share of the gain's spread, so that a value moves smoothly.
_SOFTNESS = 0.05


def longstaff_schwartz(
    paths: Paths, stream: PresentValues, with_odds: bool = False
) -> tuple[Floats, Floats]:
    """The right's value [batch, position], and its odds.

    Going backwards, the gain from exercising now is regressed on that month's rates. Each half of
    the paths follows the rule fitted to the other half, so no path's own future informs it.
    """
    times, months = stream.times, _months(stream.times)
    paths = replace(paths, rates=cache(paths.rates))
    short, long = paths.zero_rate(MONTH), paths.zero_rate(5.0)
    half = short.shape[1] // 2

    @cache
    def regression(month: int) -> tuple[Floats, Floats, Floats]:
        basis = _basis(long[month], short[month])
        return basis, *(np.linalg.pinv(part, rcond=1e-6) for part in (basis[:half], basis[half:]))  # type: ignore[return-value]

    options, odds = np.zeros((len(times), short.shape[1])), np.zeros((3, *times.shape))
    for row, option in enumerate(options):
        leaving = np.zeros((times.shape[1], len(option)))
        for event, weights, payoff in _chances(paths, stream, row):
            gain = payoff - option
            basis, first_fit, second_fit = regression(months[row, event])
            crowd = _crowd_at(stream, row, event)
            seen = (gain if crowd is None else payoff) / weights
            halves = (
                basis[:half] @ (second_fit @ seen[half:]),
                basis[half:] @ (first_fit @ seen[:half]),
            )
            expected = np.concatenate(halves)
            leaving[event] = np.clip(0.5 + expected / (_SOFTNESS * expected.std() + 1e-14), 0, 1)
            if crowd is not None:
                leaving[event] = crowd.leaving(expected)
            option += leaving[event] * gain
        if with_odds:
            reached = np.cumprod(np.vstack([np.ones(len(option)), 1 - leaving[:-1]]), axis=0)
            weights = paths.weights[months[row]]
            parts = (reached * leaving, reached * leaving * weights, reached * weights)
            odds[:, row] = np.mean(parts, axis=2)
    values = paths.batch_means(options)
    return values * (values.mean(axis=0) > 0), odds  # the holder can always do nothing


def fitted_values(paths: Paths, stream: PresentValues) -> Floats:
    """The right's value [batch, position], with each exercise counted at its fitted gain.

    That is a little high, but a path that changes its mind under a bump no longer brings its own
    luck along. So second differences have a quarter of the noise. Each batch has its own fit, or
    their spread would not be a standard error.
    """
    times, months = stream.times, _months(stream.times)
    paths = replace(paths, rates=cache(paths.rates))
    short, long = paths.zero_rate(MONTH), paths.zero_rate(5.0)
    batches = [slice(*ends) for ends in pairwise(paths.edges)]

    @cache
    def regressions(month: int) -> list[tuple[Floats, Floats]]:
        basis = _basis(long[month], short[month])
        return [(basis[each], np.linalg.pinv(basis[each], rcond=1e-6)) for each in batches]

    options = np.zeros((len(times), short.shape[1]))
    for row, option in enumerate(options):
        for event, weights, payoff in _chances(paths, stream, row):
            seen, crowd = (payoff - option) / weights, _crowd_at(stream, row, event)
            for each, (basis, fit) in zip(batches, regressions(months[row, event]), strict=True):
                gain = basis @ (fit @ seen[each])
                share = (
                    gain > 0
                    if crowd is None
                    else crowd.leaving(basis @ (fit @ (payoff / weights)[each]))
                )
                option[each] += weights[each] * share * gain
    return paths.batch_means(options)


def _crowd_at(stream: PresentValues, row: int, event: int) -> Crowd | None:
    is_crowd = stream.crowd is not None and not np.isnan(stream.crowd.attention[row, event])
    return stream.crowd.take((row, event)) if stream.crowd and is_crowd else None


def _chances(paths: Paths, stream: PresentValues, row: int) -> Iterator[tuple[int, Floats, Floats]]:
    """Backwards, each event that allows exercise: the paths' weights, and what it would gain."""
    months, settles = _months(stream.times[row]), _months(stream.settles[row])
    bond = np.zeros(paths.weights.shape[1])
    for event in reversed(range(len(months))):
        weights = paths.weights[months[event]]
        if stream.floating is not None and stream.floating.accruals[row, event] > 0:
            terms = stream.floating.take((row, event))
            bond += _beyond_expected(paths, months[event], months[int(terms.until)], terms)
        if not np.isnan(strike := stream.strikes[row, event]):
            yield event, weights, stream.side * (bond - strike * paths.weights[settles[event]])
        bond += stream.cash[row, event] * weights


def _beyond_expected(paths: Paths, since: int, until: int, terms: Floating) -> Floats | float:
    """Floating interest between two months, less its mean, as a present value on each path."""
    if since == until:
        return 0.0
    years, weights = (until - since) * MONTH, paths.weights[until]
    level, slope, moves = paths.rates(years)
    rates = level[since] + slope * moves[since]
    index = terms.unbounded + rates - np.average(rates, weights=weights)
    # The free part is what money earns on the path, so that it offsets the discounting exactly.
    bounded = years * (np.clip(index, terms.floor, terms.cap) - index) * weights
    interest = terms.balances * (paths.weights[since] + bounded - weights)
    return interest - interest.mean() / weights.mean() * weights


def _months(times: Floats) -> Ints:
    return np.rint(times / MONTH).astype(np.int64)


def _basis(first: Floats, second: Floats) -> Floats:
    """Straight pieces between quantiles of one rate, and a line in another: [path, term]."""
    first, second = ((rate - rate.mean()) / max(rate.std(), 1e-9) for rate in (first, second))
    knots = np.quantile(first, np.linspace(0, 1, _KNOTS + 2)[1:-1])
    return np.column_stack(
        [np.ones_like(first), first, second, np.maximum(first[:, None] - knots, 0)]
    )
