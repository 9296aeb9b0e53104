"""The path loop for adjustable-rate mortgages, in which each path has its own coupon."""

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
from almplan.valuation.pricers.mortgages.adjustable_terms import EVERY_BATCH, Contracts

_BITS = 11  # enough for the months of the longest loan


def project(
    loans: Contracts, response: Response, index: Floats, refinancing: Rates, paths: Paths,
    months: int, figures: int, batch_of: Ints,
) -> Floats:  # fmt: skip
    """[figure, batch, pool, month]: the mean option-adjusted flow; and if there are four figures, the
    opening balance, interest and SMM. `index` is [tenor, month, path]. A pool is projected in the one
    batch that is its `batch_of`, or in EVERY_BATCH."""
    results = np.zeros((figures, len(paths.edges) - 1, len(loans.terms), months))
    on_paths = index, refinancing, paths.weights, paths.edges
    run_threaded(_project, len(loans.terms), loans, response, *on_paths, batch_of, results)
    return results


@compiled
def _project(
    first: int, step: int, loans: Contracts, response: Response, index: Floats, refinancing: Rates,
    weights: Floats, edges: Ints, batch_of: Ints, results: Floats,
) -> None:  # fmt: skip
    for batch in range(len(edges) - 1):
        start, stop = edges[batch], edges[batch + 1]
        rates, discounts = of_batch(response, refinancing, weights, start, stop, results.shape[3])
        doubles, singles = aligned_zeros(3, stop - start), aligned_singles(5, stop - start)
        own = np.flatnonzero((batch_of == batch) | (batch_of == EVERY_BATCH))
        for pool in own[first::step]:
            means = results[:, batch, pool]
            _follow(loans, pool, response, index, start, rates, discounts, doubles, singles, means)


@in_place
def _follow(
    loans: Contracts, pool: int, response: Response, index: Floats, start: int,
    rates: Singles, weights: Floats, doubles: Floats, singles: Singles, means: Floats,
) -> None:  # fmt: skip
    rate, servicing, factor, margin, floor, cap = loans.terms[pool, :6]
    first_step, later_step, stated, age, keenness = loans.terms[pool, 6:]
    months, sized_months, is_even, next_reset, every, which_index = loans.counts[pool]
    # The payment is in money, so it shrinks as borrowers leave.
    balance, coupon, payment = doubles[0], doubles[1], doubles[2]
    wac, speed, keen, shared = singles[0], singles[1], singles[2], singles[3:]
    paths = len(balance)
    balance[:], coupon[:], payment[:] = 1.0, rate, 0.0
    wac[:], keen[:] = max(rate + servicing, 0.0), keenness
    most, is_sized = first_step, False
    for month in range(min(months, means.shape[1])):
        if month == next_reset:
            indexed = index[which_index, month, start:]
            for path in range(paths):
                wanted = indexed[path] + margin
                moved = min(max(wanted, coupon[path] - most), coupon[path] + most)
                coupon[path] = min(max(moved, floor), cap)
                wac[path] = max(coupon[path] + servicing, 0.0)
            most, next_reset = later_step, next_reset + every
            is_sized &= not np.isnan(stated)
        accrual, due = loans.accruals[pool, month], loans.due[pool, month]
        is_level = np.isnan(due)
        if is_level and not is_sized:
            payment[:], periods = stated, loans.sizing[pool, month:sized_months]
            if np.isnan(stated):
                _recast(coupon, servicing, periods, is_even, payment)
            for path in range(paths):
                payment[path] *= balance[path]
            is_sized = True
        incentives(response, wac, rates[month], shared)
        timing = loans.timing[pool, month]
        single_months(response, timing, age + month + 1, shared, factor, balance, keen, speed)
        if len(means) > 1:
            owed, earned, smm = 0.0, 0.0, 0.0
            for path in range(paths):
                owed += balance[path]
                earned += balance[path] * coupon[path]
                smm += speed[path]
            means[1, month], means[2, month] = owed / paths, earned * accrual / paths
            means[3, month] = smm / paths
        kept, grows = (1 + servicing * accrual, accrual) if is_level else (1 - due, 0.0)
        flow, weight = 0.0, weights[month]
        for path in range(paths):
            opening, stays = balance[path], 1.0 - speed[path]
            closing = max(opening * (kept + grows * coupon[path]) - payment[path], 0.0) * stays
            flow += weight[path] * (opening * (1 + coupon[path] * accrual) - closing)
            balance[path], payment[path] = closing, payment[path] * stays
        means[0, month] = flow / paths


@in_place
def _recast(
    coupon: Floats, servicing: float, periods: Floats, is_even: bool, payment: Floats
) -> None:
    """The level payment that repays 1 over these periods.

    Over n even ones it is i + i/((1 + i)ⁿ − 1). The power is by squaring, which vectorises.
    """
    s = payment
    if not is_even:
        s[:] = 0.0
        for period in periods[::-1]:
            for path in range(len(s)):
                s[path] = (1 + s[path]) / (1 + (coupon[path] + servicing) * period)
        for path in range(len(s)):
            payment[path] = 1 / s[path]
        return
    count, period = len(periods), periods[0]
    for path in range(len(s)):
        i = (coupon[path] + servicing) * period
        grown, square = 1.0, 1 + i
        for bit in range(_BITS):
            grown *= square if count >> bit & 1 else 1.0
            square *= square
        payment[path] = i + i / (grown - 1) if abs(i) > 1e-9 else 1 / count + i / 2
