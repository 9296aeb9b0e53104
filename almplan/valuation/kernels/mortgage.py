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
    from almplan.valuation.mortgage import Pools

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
    speeds, wac = pools.speeds, pools.rows["wac"]
    incentives = incentive_table(speeds, wac.max())
    batches = len(paths.edges) - 1
    balances, flows = np.zeros((2, batches, *pools.coupons.shape))
    run_threaded(
        _project,
        batches * len(wac),
        wac * TABLE_STEPS,
        pools.schedule.counts,
        pools.first_seasoned,
        pools.factor,
        pools.coupons,
        pools.scheduled,
        speeds.timing,
        incentives,
        float(incentives.max()),
        speeds.burnout_floor,
        1 / refinancing,
        paths.weights,
        paths.edges,
        balances,
        flows,
    )
    return balances.mean(axis=0), flows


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
    coupons: Floats,
    scheduled: Floats,
    timing: Floats,
    incentives: Floats,
    top_incentive: float,
    burnout_floor: float,
    inverse_refinancing: Floats,
    weights: Floats,
    edges: Ints,
    mean_balances: Floats,
    flows: Floats,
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
            mean_balances[batch, pool, month], flows[batch, pool, month] = _pay(
                balance,
                speed,
                weights[month + 1, start:stop],
                coupons[pool, month],
                scheduled[pool, month],
            )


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
    balance: Floats, smm: Floats, weights: Floats, coupon: float, scheduled: float
) -> tuple[float, float]:
    """Pay one month and reduce the balance. Returns the mean balance and the weighted flow."""
    opening, flow = 0.0, 0.0
    for path in range(len(balance)):
        closing = balance[path] * (1 - scheduled) * (1 - smm[path])
        opening += balance[path]
        flow += weights[path] * (balance[path] * (1 + coupon) - closing)
        balance[path] = closing
    return opening / len(balance), flow / len(balance)
