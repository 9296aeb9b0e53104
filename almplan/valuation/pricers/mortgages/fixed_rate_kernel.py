"""The mortgage path loop. Paths are innermost, so it vectorises."""

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.paths import Paths, Rates
from almplan.runtime.compiling import compiled, in_place
from almplan.runtime.lanes import aligned_zeros
from almplan.runtime.threads import run_threaded
from almplan.valuation.behaviour.prepayment_kernel import Single, Singles, of_batch, single_months
from almplan.valuation.behaviour.prepayment_responses import Response
from almplan.valuation.pricers.mortgages.pools import Pools


def project(pools: Pools, refinancing: Rates, paths: Paths) -> tuple[Floats, Floats]:
    """Mean opening balances [pool, month], and option-adjusted flows [batch, pool, month]."""
    balances, opening, repaid = path_means(pools, refinancing, paths)
    return balances.mean(axis=0), opening * pools.coupons + repaid


def path_means(pools: Pools, refinancing: Rates, paths: Paths) -> Floats:
    """[3, batch, pool, month]: the mean opening balance; and, weighted by the discount factor at
    the month's end, that balance and the principal repaid."""
    means = np.zeros((3, len(paths.edges) - 1, *pools.scheduled.shape))
    past = np.column_stack([pools.rows["age"], pools.factor, pools.burnout])
    by_month = np.array([pools.wacs, pools.scheduled, pools.speeds.timing])
    on_paths = pools.speeds.response, refinancing, paths.weights, paths.edges
    run_threaded(_project, len(past), pools.schedule.counts, past, by_month, *on_paths, means)
    return means


@compiled
def _project(
    first: int, step: int, months: Ints, past: Floats, by_month: Floats,
    response: Response, refinancing: Rates, weights: Floats, edges: Ints, means: Floats,
) -> None:  # fmt: skip
    for batch in range(len(edges) - 1):
        start, stop = edges[batch], edges[batch + 1]
        rates, discounts = of_batch(response, refinancing, weights, start, stop, means.shape[3])
        survivors, singles = aligned_zeros(1, stop - start)[0], np.empty((2, stop - start), Single)
        for pool in range(first, len(months), step):
            own = past[pool], by_month[:, pool, : months[pool]]
            _follow(*own, response, rates, discounts, survivors, singles, means[:, batch, pool])


@in_place
def _follow(
    past: Floats, by_month: Floats, response: Response, rates: Singles, weights: Floats,
    survivors: Floats, singles: Singles, means: Floats,
) -> None:  # fmt: skip
    """A path's balance is what the schedule leaves owed × the share not yet prepaid."""
    (age, factor, burnt), speed, burnout = past, singles[0], singles[1]
    owed, survivors[:], burnout[:] = 1.0, 1.0, burnt
    for month in range(by_month.shape[1]):
        wac, scheduled, timing = by_month[:, month]
        single_months(
            response, timing, age + month + 1, wac,
            rates[month], factor * owed, survivors, burnout, speed,
        )  # fmt: skip
        plain, before, after = _prepay(survivors, speed, weights[month])
        share, left = owed / len(survivors), 1 - scheduled
        means[0, month], means[1, month] = share * plain, share * before
        means[2, month] = share * (before - left * after)
        owed *= left


@in_place
def _prepay(survivors: Floats, smm: Singles, weights: Floats) -> tuple[float, float, float]:
    """Reduce the survivors. Returns their sum before, and their weighted sum before and after."""
    plain, before, after = 0.0, 0.0, 0.0
    for path in range(len(survivors)):
        opening = survivors[path]
        survivors[path] = closing = opening - opening * smm[path]
        plain += opening
        before += weights[path] * opening
        after += weights[path] * closing
    return plain, before, after
