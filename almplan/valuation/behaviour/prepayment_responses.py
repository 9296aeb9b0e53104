"""How borrowers respond to rates, in plain NumPy. `prepayment_kernel` has each one compiled.

Burnout is a state of each pool on each path: the years that it has spent in the money. Under a
constant refinancing rate it is `burning` × `exposure`.
"""

from typing import NamedTuple

import numpy as np

from almplan.domain.arrays import Floats


class Loans(NamedTuple):
    """Loans at one payment. The arrays broadcast together."""

    ages: Floats  # months; 1 at the first payment
    wacs: Floats
    refinancing: Floats | float
    factors: Floats  # balance over original balance
    burnout: Floats


class Arctangent(NamedTuple):
    """CPR = timing × (level − amplitude·atan(steepness·(midpoint − q))), and never below 0.

    q is WAC over the refinancing rate. From the age of `seasoned_from` months CPR is multiplied by
    e^(−fade·q), and always by floor + (1 − floor) × pool factor. By default it is the timing alone.
    """

    level: float = 1.0
    amplitude: float = 0.0
    steepness: float = 0.0
    midpoint: float = 0.0
    fade: float = 0.0
    seasoned_from: float = 0.0
    floor: float = 1.0

    def month(self, timing: Floats, loans: Loans) -> tuple[Floats, Floats]:
        """CPR, and next month's burnout."""
        q = loans.wacs / loans.refinancing
        curve = self.level - self.amplitude * np.arctan(self.steepness * (self.midpoint - q))
        faded = np.exp(-self.fade * q * (loans.ages >= self.seasoned_from))
        paid_down = self.floor + (1 - self.floor) * loans.factors
        return timing * np.maximum(curve, 0) * faded * paid_down, loans.burnout

    def keenness(self, burnout: Floats) -> Floats:
        return np.ones_like(burnout)

    def burning(self, wacs: Floats, refinancing: Floats | float) -> Floats:
        return np.zeros_like(wacs)

    def exposure(self, ages: Floats) -> Floats:
        return np.zeros_like(ages)

    def settled_ages(self, ages: Floats) -> Floats:
        """Ages, cut off where they stop mattering to the response."""
        return np.minimum(ages, self.seasoned_from)


class Logistic(NamedTuple):
    """CPR = timing × e^(lock_in·min(x, 0)) + height × g × e^(−burnout_rate·burnout) + constant.

    x is WAC less the refinancing rate, and g = min(age/ramp_months, 1)/(1 + e^((midpoint − x)/width)).
    Each month adds g/12 to burnout.
    """

    lock_in: float
    height: float
    midpoint: float
    width: float
    ramp_months: float
    burnout_rate: float
    constant: float

    def month(self, timing: Floats, loans: Loans) -> tuple[Floats, Floats]:
        """CPR, and next month's burnout."""
        x = loans.wacs - loans.refinancing
        g = self.burning(loans.wacs, loans.refinancing) * np.minimum(
            loans.ages / self.ramp_months, 1
        )
        moving = timing * np.exp(self.lock_in * np.minimum(x, 0))
        refinancing = self.height * g * self.keenness(loans.burnout)
        return moving + refinancing + self.constant, loans.burnout + g / 12

    def keenness(self, burnout: Floats) -> Floats:
        """The share of refinancing that burnout leaves."""
        return np.exp(-self.burnout_rate * burnout)

    def burning(self, wacs: Floats, refinancing: Floats | float) -> Floats:
        """The logistic curve in g, from 0 to 1."""
        return (1 + np.tanh((wacs - refinancing - self.midpoint) / (2 * self.width))) / 2

    def exposure(self, ages: Floats) -> Floats:
        """The integral of the ramp in g up to these ages, in years."""
        ramp = self.settled_ages(ages)
        return (ramp**2 / (2 * self.ramp_months) + ages - ramp) / 12

    def settled_ages(self, ages: Floats) -> Floats:
        """Ages, cut off where they stop mattering to the response."""
        return np.minimum(ages, self.ramp_months)


Response = Arctangent | Logistic
