"""The path loop for adjustable-rate mortgages, in which each path has its own coupon."""

from typing import TYPE_CHECKING

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.compiling import compiled, run_threaded
from almplan.rates.paths import Paths
from almplan.valuation.kernels.mortgage import (
    TABLE_STEPS,
    incentive_table,
    look_up,
    to_single_month,
)

if TYPE_CHECKING:
    from almplan.valuation.adjustable import Resets
    from almplan.valuation.pools import Pools

# A coupon above this is as strong a reason to refinance as there can be.
_HIGHEST_WAC = 0.5


def project(
    pools: "Pools", resets: "Resets", index: Floats, refinancing: Floats, paths: Paths
) -> Floats:
    """[figure, batch, pool, month]: means of the opening balance, interest, the SMM, and the
    option-adjusted flow. `index` is [tenor, month, path]."""
    rows, speeds = pools.rows, pools.speeds
    incentives = incentive_table(speeds, _HIGHEST_WAC)
    results = np.zeros((4, len(paths.edges) - 1, *pools.coupons.shape))
    terms = [rows["rate"], rows["wac"] - rows["rate"], pools.factor, resets.margin]
    terms += [resets.floor, resets.cap, resets.first_step, resets.step]
    counts = [
        pools.schedule.counts,
        pools.first_seasoned,
        resets.first,
        resets.every,
        resets.which_index,
    ]
    run_threaded(
        _project,
        results.shape[1] * len(rows),
        np.column_stack(terms),
        np.column_stack(counts),
        pools.schedule.accruals,
        speeds.timing,
        incentives,
        speeds.burnout_floor,
        index,
        1 / refinancing,
        paths.weights,
        paths.edges,
        results,
    )
    return results


@compiled
def _project(
    first: int, step: int, terms: Floats, counts: Ints, accruals: Floats, timing: Floats,
    incentives: Floats, burnout_floor: float, index: Floats, inverse_refinancing: Floats,
    weights: Floats, edges: Ints, results: Floats,
) -> None:  # fmt: skip
    batches, top_incentive = len(edges) - 1, incentives.max()
    for task in range(first, batches * len(terms), step):
        pool, batch = task // batches, task % batches
        rate, servicing, factor, margin, floor, cap, first_step, later_step = terms[pool]
        months, first_seasoned, first_reset, every, which_index = counts[pool]
        start, stop = edges[batch], edges[batch + 1]
        balance, coupon = np.ones(stop - start), np.full(stop - start, rate)
        scheduled, q, speed = np.empty_like(balance), np.empty_like(balance), np.empty_like(balance)
        for month in range(months):
            resets = month >= first_reset and (month - first_reset) % every == 0
            if resets:
                most = first_step if month == first_reset else later_step
                for path in range(len(coupon)):
                    wanted = index[which_index, month, start + path] + margin
                    moved = min(max(wanted, coupon[path] - most), coupon[path] + most)
                    coupon[path] = min(max(moved, floor), cap)
            for path in range(len(coupon)):
                i = (coupon[path] + servicing) / 12
                if resets or month == 0:  # the payment is recast over the months left
                    growth = np.expm1((months - month) * np.log1p(i))
                    scheduled[path] = i / growth if growth else 1 / (months - month)
                else:
                    scheduled[path] *= (1 + i) / (1 - scheduled[path])
                q[path] = (
                    min(max(12 * i, 0.0), _HIGHEST_WAC) * inverse_refinancing[month, start + path]
                )
            look_up(incentives[1 if month >= first_seasoned else 0], TABLE_STEPS, q, speed)
            level = timing[pool, month]
            to_single_month(
                speed,
                balance,
                level * burnout_floor,
                level * (1 - burnout_floor) * factor,
                level * top_incentive,
            )
            opening, interest, smm, flow = 0.0, 0.0, 0.0, 0.0
            for path in range(len(balance)):
                closing = balance[path] * (1 - scheduled[path]) * (1 - speed[path])
                earned = balance[path] * coupon[path] * accruals[pool, month]
                opening += balance[path]
                interest += earned
                smm += speed[path]
                flow += weights[month + 1, start + path] * (earned + balance[path] - closing)
                balance[path] = closing
            for figure, total in enumerate((opening, interest, smm, flow)):
                results[figure, batch, pool, month] = total / len(balance)
