"""A right to end a stream of cash early, in the form that the grid and the paths both value."""

from typing import Any, NamedTuple

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.rates.curves.shared_times import SharedTimes

FULL_GAIN = 0.02  # of the balance: enough to have all of a crowd's attention


class Floating(NamedTuple):
    """[position, event]: the floating interest from each event until the event `until`.

    The stream's cash holds it at the index `expected` within its floor and cap. What the index
    turns out to be beyond that has no value today, but bears on the choice to exercise.
    """

    until: Ints
    balances: Floats
    accruals: Floats
    unbounded: Floats  # the expected index, with no floor or cap
    expected: Floats
    floor: Floats
    cap: Floats

    def take(self, at: Any) -> "Floating":
        return Floating._make(each[at] for each in self)


class Crowd(NamedTuple):
    """[position, event]: holders who do not all act at once.

    The share `attention` leaves in a year if that gains `full_gain` or more, and in proportion below.
    Where `attention` is NaN, all leave at the best moment.
    """

    attention: Floats
    years: Floats  # since the last chance
    full_gain: Floats

    def take(self, at: Any) -> "Crowd":
        return Crowd._make(each[at] for each in self)

    def leaving(self, gain: Floats) -> Floats:
        yearly = self.attention * np.clip(gain / np.maximum(self.full_gain, 1e-300), 0, 1)
        return 1 - (1 - yearly) ** self.years


class PresentValues(NamedTuple):
    """[position, event]. The strike is known in money at `settles`, which with notice is after its
    event. So are `floating.balances` and `crowd.full_gain`."""

    when: SharedTimes
    cash: Floats
    strikes: Floats
    settles: Floats
    side: float
    floating: Floating | None
    crowd: Crowd | None
    growth: Floats  # of money along the curve, over the time that each floating interest runs

    @property
    def times(self) -> Floats:
        return self.when.times
