"""Figures that hold for a while and then change: a balance, a coupon rate."""

from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Floats
from almplan.valuation.contracts.dates import count_by_month, count_up_to, padded, pick

FOR_EVER = 250.0  # years


@dataclass(frozen=True, eq=False)
class Steps:
    """Arrays [position, step]. Each value holds until its time, and 0 after the last."""

    times: Floats
    values: Floats

    @staticmethod
    def constant(values: Floats) -> "Steps":
        return Steps(np.full((len(values), 1), FOR_EVER), values[:, None])

    def within(self, years: float) -> "Steps":
        """Without the steps that begin after this long in every row."""
        count = int((self.times <= years).sum(axis=1).max()) + 1
        return Steps(self.times[:, :count], self.values[:, :count])

    def after(self, times: Floats) -> Floats:
        """The values just after these times [position, any]."""
        return pick(padded(self.values, 0, 1), count_up_to(self.times, times))

    def by_month(self, months: int) -> tuple[Floats, Floats]:
        """For 0, 1, ... `months` twelfths of a year: the values just after, and their integral."""
        edges = padded(np.clip(self.times, 0, FOR_EVER), 1, 0)
        so_far = padded(np.cumsum(self.values * np.diff(edges), axis=1), 1, 0)
        step, times = count_by_month(self.times, months), np.arange(months + 1) / 12
        values = pick(padded(self.values, 0, 1), step)
        return values, pick(so_far, step) + values * (times - pick(edges, step))

    def in_each_month(self, months: int) -> Floats:
        """The integral through each."""
        return np.diff(self.by_month(months)[1])

    @property
    def is_constant(self) -> bool:
        return self.times.shape[1] == 1 and bool((self.times >= FOR_EVER).all())

    def __mul__(self, other: "Steps") -> "Steps":
        times = np.sort(np.hstack([self.times, other.times]), axis=1)
        starts = np.pad(times[:, :-1], ((0, 0), (1, 0)), constant_values=-1.0)
        return Steps(times, self.after(starts) * other.after(starts))


@dataclass(frozen=True, eq=False)
class Runoff:
    """What becomes of a unit of balance on known rates. It earns `rates` a year. `fees` are penalties
    and call premiums, paid at the balance's times. A swap has an `other_leg`."""

    balances: Steps
    rates: Steps
    fees: Floats | None = None
    other_leg: "Runoff | None" = None


def balance_steps(times: Floats, principal: Floats) -> Steps:
    return Steps(times, 1 - np.cumsum(principal, axis=1) + principal)
