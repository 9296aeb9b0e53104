"""The mortgage path loop. Paths are innermost, so it vectorises."""

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.simulation.paths import Paths, Rates
from almplan.runtime.compiling import compiled, in_place
from almplan.runtime.lanes import aligned_singles, aligned_zeros
from almplan.runtime.threads import run_threaded
from almplan.valuation.behaviour.prepayment_kernel import (
    Singles,
    incentives,
    of_batch,
    single_months,
)
from almplan.valuation.behaviour.prepayment_responses import Response
from almplan.valuation.pricers.mortgages.pools import Pools


def project(pools: Pools, refinancing: Rates, paths: Paths) -> tuple[Floats, Floats]:
    """Mean opening balances [pool, month], and option-adjusted flows [batch, pool, month]."""
    balances, opening, repaid = path_means(pools, refinancing, paths)
    return balances.mean(axis=0), opening * pools.coupons + repaid


def path_means(
    pools: Pools, refinancing: Rates, paths: Paths, own_months: Ints | None = None
) -> Floats:
    """[3, batch, pool, month]: the mean opening balance; and, weighted by the discount factor at
    the month's end, that balance and the principal repaid.

    With `own_months`, the pools are of one length and their WACs do not step. Neighbours at one WAC
    then share their `incentives`, and after its own months each takes the speeds of the one before.
    """
    counts = pools.schedule.counts
    if own_months is None:
        own_months, groups = counts, np.arange(len(counts) + 1)
    else:
        groups = np.flatnonzero(np.diff(pools.wacs[:, 0], prepend=np.nan, append=np.nan))
    means = np.zeros((3, len(paths.edges) - 1, *pools.scheduled.shape))
    past = np.column_stack([pools.rows["age"], pools.factor, pools.keenness, own_months, counts])
    by_month = np.stack([pools.wacs, pools.scheduled, pools.speeds.timing], axis=1)
    on_paths = pools.speeds.response, refinancing, paths.weights, paths.edges
    run_threaded(_project, len(groups) - 1, groups, past, by_month, *on_paths, means)
    return means


@compiled
def _project(
    first: int, step: int, groups: Ints, past: Floats, by_month: Floats,
    response: Response, refinancing: Rates, weights: Floats, edges: Ints, means: Floats,
) -> None:  # fmt: skip
    most = np.diff(groups).max()
    for batch in range(len(edges) - 1):
        start, stop = edges[batch], edges[batch + 1]
        rates, discounts = of_batch(response, refinancing, weights, start, stop, means.shape[3])
        paths = stop - start
        speeds, keen = aligned_singles(most, paths), aligned_singles(most, paths)
        room = np.empty(most), aligned_zeros(most, paths), speeds, keen, aligned_singles(2, paths)
        for group in range(first, len(groups) - 1, step):
            own = slice(groups[group], groups[group + 1])
            _follow(
                past[own], by_month[own], response, rates, discounts, *room, means[:, batch, own]
            )


@in_place
def _follow(
    past: Floats, by_month: Floats, response: Response, rates: Singles, weights: Floats,
    owed: Floats, survivors: Floats, speeds: Singles, keen: Singles, shared: Singles, means: Floats,
) -> None:  # fmt: skip
    """A path's balance is what the schedule leaves `owed` × the share not yet prepaid."""
    for pool in range(len(past)):
        owed[pool], survivors[pool], keen[pool] = 1.0, 1.0, past[pool, 2]
    for month in range(int(past[0, 4])):
        incentives(response, by_month[0, 0, month], rates[month], shared)
        speed = speeds[0]
        for pool in range(len(past)):
            age, factor, _, own_months = past[pool, :4]
            scheduled, timing = by_month[pool, 1:, month]
            if month < own_months:
                speed = speeds[pool]
                single_months(
                    response, timing, age + month + 1, shared,
                    factor * owed[pool], survivors[pool], keen[pool], speed,
                )  # fmt: skip
            plain, before, after = _prepay(survivors[pool], speed, weights[month])
            share, left = owed[pool] / len(speed), 1 - scheduled
            means[0, pool, month], means[1, pool, month] = share * plain, share * before
            means[2, pool, month] = share * (before - left * after)
            owed[pool] *= left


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
