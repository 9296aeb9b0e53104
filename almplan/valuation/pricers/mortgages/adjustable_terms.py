"""Adjustable-rate mortgages' terms, laid out for their kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.valuation.contracts.principal import Principal
from almplan.valuation.pricers.mortgages.pools import Pools

EVERY_BATCH = -1  # in place of the one batch of paths that a pool is projected on


@dataclass(frozen=True, eq=False)
class Resets:
    """By pool. Months count payments from today; a bound that is absent is infinite."""

    first: Ints
    every: Ints
    which_index: Ints
    margin: Floats
    floor: Floats
    cap: Floats
    first_step: Floats
    step: Floats


class Contracts(NamedTuple):
    """The first two are [pool, term], and the others [pool, month]."""

    terms: Floats
    counts: Ints
    accruals: Floats
    sizing: Floats
    due: Floats  # the share of the balance, or NaN where it comes out of a level payment
    timing: Floats


def describe_loans(pools: Pools, principal: Principal, resets: Resets) -> Contracts:
    rows = pools.rows
    terms = [rows["rate"], rows["wac"] - rows["rate"], pools.factor, resets.margin]
    terms += [resets.floor, resets.cap, resets.first_step, resets.step, rows["unit_payment"]]
    terms += [rows["age"], pools.keenness]
    counts = [pools.schedule.counts, principal.sized_on.counts, principal.is_even]
    counts += [resets.first, resets.every, resets.which_index]
    months = np.arange(pools.scheduled.shape[1])
    is_level = principal.is_level[:, None] & (months >= principal.first[:, None])
    due = np.where(
        is_level & (months < pools.schedule.counts[:, None] - 1), np.nan, pools.scheduled
    )
    due[np.arange(len(due)), pools.schedule.counts - 1] = 1.0
    by_month = pools.schedule.accruals, principal.sized_on.sizing, due, pools.speeds.timing
    return Contracts(
        np.column_stack(terms), np.column_stack(counts), *map(np.ascontiguousarray, by_month)
    )
