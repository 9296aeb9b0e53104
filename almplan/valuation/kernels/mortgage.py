"""The mortgage path loop.

Paths are innermost, so the loop vectorises. The refinancing curve is read from a table and the
twelfth root is a polynomial; together they move a price by less than 0.0001 per 100.
"""

from typing import TYPE_CHECKING

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.compiling import compiled, run_threaded
from almplan.rates.paths import Paths
from almplan.valuation.prepayment import LOWEST_REFINANCING_RATE, Speeds, single_month

if TYPE_CHECKING:
    from almplan.valuation.pools import Pools

TABLE_STEPS = 1024.0  # entries for each unit of q
_POLYNOMIAL_UP_TO = 0.8  # CPR; a month that could be faster takes the exact root
_SMM_OVER_CPR = tuple(
    np.polynomial.Chebyshev.interpolate(
        lambda cpr: single_month(cpr) / cpr, 11, domain=[0, _POLYNOMIAL_UP_TO]
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
)


def project(pools: "Pools", refinancing: Floats, paths: Paths) -> tuple[Floats, Floats]:
    """Mean opening balances [pool, month], and option-adjusted flows [batch, pool, month]."""
    balances, opening, repaid = path_means(pools, refinancing, paths)
    return balances.mean(axis=0), opening * pools.coupons + repaid


def path_means(pools: "Pools", refinancing: Floats, paths: Paths) -> Floats:
    """[3, batch, pool, month]: the mean opening balance; and, weighted by the discount factor at
    the month's end, that balance and the principal repaid."""
    speeds, wac = pools.speeds, pools.rows["wac"]
    incentives = incentive_table(speeds, wac.max())
    batches = len(paths.edges) - 1
    means = np.zeros((3, batches, *pools.scheduled.shape))
    run_threaded(
        _project,
        batches * len(wac),
        wac * TABLE_STEPS,
        pools.schedule.counts,
        pools.first_seasoned,
        pools.factor,
        pools.scheduled,
        speeds.timing,
        incentives,
        float(incentives.max()),
        speeds.burnout_floor,
        1 / refinancing,
        paths.weights,
        paths.edges,
        means,
    )
    return means


def incentive_table(speeds: Speeds, highest_wac: float) -> Floats:
    """[young or seasoned, q × TABLE_STEPS], for every q that a pool can meet."""
    q = (
        np.arange(int(max(highest_wac, 0) / LOWEST_REFINANCING_RATE * TABLE_STEPS) + 3)
        / TABLE_STEPS
    )
    return (
        np.ones((2, len(q))) if speeds.incentive is None else np.maximum(speeds.incentive(q), 0.0)
    )


@compiled
def _project(
    first: int,
    step: int,
    table_wac: Floats,
    months: Ints,
    first_seasoned: Ints,
    factor: Floats,
    scheduled: Floats,
    timing: Floats,
    incentives: Floats,
    top_incentive: float,
    burnout_floor: float,
    inverse_refinancing: Floats,
    weights: Floats,
    edges: Ints,
    means: Floats,
) -> None:
    batches = len(edges) - 1
    for task in range(first, batches * len(months), step):
        pool, batch = task // batches, task % batches
        start, stop = edges[batch], edges[batch + 1]
        balance, speed = np.ones(stop - start), np.empty(stop - start)
        for month in range(months[pool]):
            table = incentives[1 if month >= first_seasoned[pool] else 0]
            look_up(table, table_wac[pool], inverse_refinancing[month, start:stop], speed)
            level = timing[pool, month] * burnout_floor
            slope = timing[pool, month] * (1 - burnout_floor) * factor[pool]
            to_single_month(speed, balance, level, slope, timing[pool, month] * top_incentive)
            plain, weighted, repaid = _pay(
                balance, speed, weights[month + 1, start:stop], scheduled[pool, month]
            )
            means[0, batch, pool, month] = plain
            means[1, batch, pool, month] = weighted
            means[2, batch, pool, month] = repaid


@compiled
def look_up(table: Floats, table_wac: float, inverse_refinancing: Floats, out: Floats) -> None:
    for path in range(len(out)):
        position = table_wac * inverse_refinancing[path]
        below = np.uint32(position)
        low, high = table[below], table[below + np.uint32(1)]
        out[path] = low + (position - below) * (high - low)


@compiled
def to_single_month(
    speed: Floats, balance: Floats, level: float, slope: float, top_cpr: float
) -> None:
    """From incentive to SMM, in place. CPR = incentive × (level + slope × balance)."""
    if top_cpr > _POLYNOMIAL_UP_TO:
        for path in range(len(speed)):
            cpr = min(speed[path] * (level + slope * balance[path]), 1.0)
            speed[path] = 1 - (1 - cpr) ** (1 / 12)
        return
    for path in range(len(speed)):
        cpr = speed[path] * (level + slope * balance[path])
        ratio = 0.0
        for coefficient in _SMM_OVER_CPR:
            ratio = ratio * cpr + coefficient
        speed[path] = cpr * ratio


@compiled
def _pay(
    balance: Floats, smm: Floats, weights: Floats, scheduled: float
) -> tuple[float, float, float]:
    """Pay one month and reduce the balance. Returns the three means of `path_means`."""
    opening, weighted, kept = 0.0, 0.0, 0.0
    for path in range(len(balance)):
        closing = balance[path] * (1 - scheduled) * (1 - smm[path])
        opening += balance[path]
        weighted += weights[path] * balance[path]
        kept += weights[path] * closing
        balance[path] = closing
    return opening / len(balance), weighted / len(balance), (weighted - kept) / len(balance)
