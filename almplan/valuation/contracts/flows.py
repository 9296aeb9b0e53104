"""Cash flows per unit of balance, and the rates that discount them to a price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.rates.curves.curve import Curve
from almplan.rates.curves.shared_times import SharedTimes
from almplan.runtime.once import cached_property


@dataclass(frozen=True, eq=False)
class Flows:
    """Arrays [position, payment].

    `batches` has a leading axis, with one entry for each scrambling, or just one where nothing
    is simulated. It holds the option-adjusted flows E[D(t)·CF(t)]/P(0,t), so a price at any OAS
    is a dot product and needs no second simulation. `interest` and `principal` are plain
    expectations.
    """

    times: Floats
    yield_times: Floats
    batches: Floats
    interest: Floats
    principal: Floats

    @cached_property
    def amounts(self) -> Floats:
        return self.batches.mean(axis=0)

    def prices(self, discounts: Floats) -> Floats:
        """Σ flow × discount: dirty prices [batch, position]."""
        return np.einsum("bnk,nk->bn", self.batches, discounts)

    def spread(self, curve: Curve, dirty: Floats) -> Floats:
        """The OAS at which these flows are worth `dirty`; NaN where there is none."""
        return solve_rate(self.amounts * curve.discount(self.times), self.times, dirty)

    def continuous_yield(self, dirty: Floats) -> Floats:
        return solve_rate(self.amounts, self.yield_times, dirty)

    def effective_interest(self, dirty: Floats) -> Floats:
        """The income in each payment if it is bought at this price: the flow, plus the change in what
        the later flows are worth at their yield."""
        growth = np.exp(
            np.nan_to_num(self.continuous_yield(dirty))[:, None]
            * self.yield_times
            * (self.amounts != 0)
        )
        values = self.amounts / growth
        later = (values.sum(axis=1, keepdims=True) - np.cumsum(values, axis=1)) * growth
        last_paid = np.maximum.accumulate(
            np.where(self.amounts != 0, np.arange(values.shape[1]) + 1, 0), axis=1
        )
        carried = np.take_along_axis(np.column_stack([dirty, later]), last_paid, axis=1)
        return self.amounts + np.diff(carried, prepend=dirty[:, None])

    def average_life(self, in_periods: bool = False) -> Floats:
        """Σ t·principal / Σ principal, in years; NaN where no principal is paid."""
        total, times = self.principal.sum(axis=1), self.yield_times if in_periods else self.times
        return (self.principal * times).sum(axis=1) / np.where(total, total, np.nan)


class Discounter:
    """P(0,t)·e^(−OAS·t) on any curve."""

    def __init__(self, when: SharedTimes, oas: Floats) -> None:
        self._when, self.spreads = when, np.exp(-oas[:, None] * when.times)

    def on(self, curve: Curve) -> Floats:
        discounts = self._when.of(curve.discount)
        discounts *= self.spreads
        return discounts


def certain_flows(times: Floats, yield_times: Floats, interest: Floats, principal: Floats) -> Flows:
    return Flows(times, yield_times, (interest + principal)[None], interest, principal)


def solve_rate(amounts: Floats, times: Floats, price: Floats) -> Floats:
    """The y with Σ amount·e^(−y·t) = price in each row; NaN where there is none.

    Newton's method on the logarithm of the sum, which is convex and nearly straight in y.
    """
    rate = np.zeros(len(price))
    with np.errstate(all="ignore"):
        for _ in range(60):
            values = amounts * np.exp(-rate[:, None] * times)
            total = values.sum(axis=1)
            error = np.log(total / price)
            rate = rate + error * total / np.einsum("nk,nk->n", values, times)
            if not (np.abs(error) > 1e-9).any():
                break
    return np.where(np.abs(error) <= 1e-9, rate, np.nan)


def compounded(continuous: Floats, times_a_year: Floats | float) -> Floats:
    """A continuously compounded rate, restated with this many periods a year."""
    with np.errstate(over="ignore"):  # a price with a day left can mean any yield
        return times_a_year * np.expm1(continuous / times_a_year)


def falling_root(
    errors: Callable[[Bools, Floats], Floats],
    guess: Floats,
    slope: Floats,
    low: Floats,
    high: Floats,
    tolerance: float = 1e-11,
) -> Floats:
    """Where each row's falling function is 0, by the secant method inside a shrinking bracket.
    `errors` takes the rows that are still open. NaN where the guess is."""
    x, last, last_error = (
        np.clip(guess, low, high),
        np.full(len(guess), np.nan),
        np.zeros(len(guess)),
    )
    is_open = ~np.isnan(x)
    for _ in range(100):
        if not is_open.any():
            break
        error = np.zeros(len(x))
        error[is_open] = errors(is_open, x[is_open])
        low, high = np.where(error > 0, x, low), np.where(error < 0, x, high)
        is_open &= (np.abs(error) > tolerance) & (high - low > 1e-12)
        with np.errstate(all="ignore"):
            slope = np.where(np.isnan(last), slope, (error - last_error) / (x - last))
            guess = x - error / slope
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        last, last_error, x = x, error, np.where(is_open, guess, x)
    return np.where(is_open, np.nan, x)
