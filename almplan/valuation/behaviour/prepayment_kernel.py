"""One month's prepayment speed on every path, for the mortgage kernels.

It is in single precision, with polynomials for the arctangent, exponential and twelfth root, so
that sixteen paths go through at once. A speed is right to five figures; balances stay in double.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from almplan.domain.arrays import Floats
from almplan.rates.simulation.paths import Rates
from almplan.runtime.compiling import chosen_by_type, compiled, in_place
from almplan.runtime.lanes import aligned_zeros
from almplan.runtime.polynomials import fitted, polynomial
from almplan.valuation.behaviour.prepayment import LOWEST_REFINANCING_RATE, single_month
from almplan.valuation.behaviour.prepayment_responses import Arctangent, Logistic, Response

Single = np.float32
Singles = NDArray[Single]

_ONE = Single(1)
# The CPRs up to which each polynomial serves. A month that could be faster takes the exact root.
_SLOW, _FAST = 0.6, 0.8


_ARCTAN_OVER_Z = fitted(lambda square: np.arctan(square**0.5) / square**0.5, 7, 1, Single)
_SLOW_SMM_OVER_CPR = fitted(lambda cpr: single_month(cpr) / cpr, 7, _SLOW, Single)
_FAST_SMM_OVER_CPR = fitted(lambda cpr: single_month(cpr) / cpr, 11, _FAST, Single)
_EXP_SERIES = tuple(1 / np.cumprod([1, *range(1, 11)], dtype=Single)[::-1])


@compiled
def of_batch(
    response: Response, refinancing: Rates, weights: Floats, start: int, stop: int, months: int
) -> tuple[Singles, Floats]:
    """[month, path] for one batch, side by side so that they stay in the processor's cache: the floored
    refinancing rate as `single_months` takes it, and the weight at the month's end."""
    rates, own = np.empty((months, stop - start), Single), aligned_zeros(months, stop - start)
    for month in range(months):
        level, moves = refinancing.level[month], refinancing.moves[month, start:stop]
        at_end = weights[month + 1, start:stop]
        for path in range(stop - start):
            rate = max(level + refinancing.slope * moves[path], LOWEST_REFINANCING_RATE)
            rates[month, path], own[month, path] = _as_seen(response, Single(rate)), at_end[path]
    return rates, own


@in_place
def single_months(
    response: Response, timing: float, age: float, wac: float | Singles, rates: Singles,
    factor: float, balance: Floats, burnout: Singles, out: Singles,
) -> None:  # fmt: skip
    """SMM into `out`, and `burnout` moved on a month. `wac` is one number, or one for each path.
    `rates` are from `of_batch`, and the pool factor is factor × `balance`."""
    highest = _annual_speeds(response, timing, age, wac, rates, factor, balance, burnout, out)
    if highest <= _SLOW:
        for path in range(len(out)):
            out[path] *= polynomial(_SLOW_SMM_OVER_CPR, out[path])
    elif highest <= _FAST:
        for path in range(len(out)):
            out[path] *= polynomial(_FAST_SMM_OVER_CPR, out[path])
    else:
        for path in range(len(out)):
            out[path] = 1 - (1 - min(float(out[path]), 1.0)) ** (1 / 12)


def _arctangent(
    response: Arctangent, timing: float, age: float, wac: float | Singles, rates: Singles,
    factor: float, balance: Floats, burnout: Singles, out: Singles,
) -> float:  # fmt: skip
    level, amplitude = Single(timing * response.level), Single(timing * response.amplitude)
    start, slope = Single(response.steepness * response.midpoint), Single(response.steepness)
    for path in range(len(out)):
        angle = _arctan(start - slope * _on_path(wac, path) * rates[path])
        out[path] = max(level - amplitude * angle, Single(0))
    if age >= response.seasoned_from and response.fade:
        for path in range(len(out)):
            out[path] /= _exp(Single(response.fade) * _on_path(wac, path) * rates[path])
    if response.floor != 1:
        for path in range(len(out)):
            out[path] *= response.floor + (1 - response.floor) * factor * balance[path]
    return float(level + amplitude * np.pi / 2)


def _logistic(
    response: Logistic, timing: float, age: float, wac: float | Singles, rates: Singles,
    factor: float, balance: Floats, burnout: Singles, out: Singles,
) -> float:  # fmt: skip
    ramp = Single(min(age / response.ramp_months, 1.0))
    turnover, lock_in = Single(timing), Single(response.lock_in)
    height, constant = Single(response.height), Single(response.constant)
    midpoint, slope = Single(response.midpoint), Single(1 / response.width)
    burnout_rate = Single(response.burnout_rate)
    for path in range(len(out)):
        x = _on_path(wac, path) - rates[path]
        z = slope * (x - midpoint)
        tail = ramp / (_ONE + _exp(abs(z)))
        g = ramp - tail if z > 0 else tail
        moving = turnover / _exp(lock_in * max(-x, Single(0)))
        out[path] = moving + height * g / _exp(burnout_rate * burnout[path]) + constant
        burnout[path] += g * Single(1 / 12)
    return _highest(out)


_KERNELS: dict[type, Any] = {Arctangent: _arctangent, Logistic: _logistic}


def _annual_speeds(*arguments: Any) -> float:
    """CPR into the last argument. Returns a CPR that no path can pass."""
    raise NotImplementedError("only compiled code calls this")


def _on_path(value: float | Singles, path: int) -> Single:
    raise NotImplementedError("only compiled code calls this")


def _as_seen(response: Response, rate: Single) -> Single:
    raise NotImplementedError("only compiled code calls this")


@chosen_by_type(_as_seen)
def _inverse_for_a_ratio(response: Any, rate: Any) -> Any:
    if response.instance_class is Arctangent:
        return lambda response, rate: _ONE / rate
    return lambda response, rate: rate


@chosen_by_type(_annual_speeds)
def _kernel_of(
    response: Any, timing: Any, age: Any, wac: Any, rates: Any,
    factor: Any, balance: Any, burnout: Any, out: Any,
) -> Any:  # fmt: skip
    return _KERNELS[response.instance_class]


@chosen_by_type(_on_path)
def _one_or_each(value: Any, path: Any) -> Any:
    if hasattr(value, "ndim"):
        return lambda value, path: value[path]
    return lambda value, path: Single(value)


@in_place
def _highest(values: Singles) -> float:
    """Of values that are not negative. Their bits are in the same order, and those vectorise."""
    bits, highest = values.view(np.int32), np.int32(0)
    for at in range(len(bits)):
        highest = max(highest, bits[at])
    return float(np.int32(highest).view(Single))


@in_place
def _arctan(x: Single) -> Single:
    """atan(x) = π/4 + atan(z) for x ≥ 0, where z = (x − 1)/(x + 1) lies within ±1."""
    z = (abs(x) - _ONE) / (abs(x) + _ONE)
    return np.copysign(Single(np.pi / 4) + z * polynomial(_ARCTAN_OVER_Z, z * z), x)


@in_place
def _exp(x: Single) -> Single:
    """For x ≥ 0. Its inverse is within 3e-6 of e^(−x)."""
    root = polynomial(_EXP_SERIES, x / Single(2))
    return root * root
