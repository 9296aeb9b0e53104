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
from almplan.runtime.lanes import aligned_singles, aligned_zeros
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
# 1 − e^(−burnt), up to a month at the highest burnout_rate.
_LOST_OVER_BURNT = fitted(lambda burnt: -np.expm1(-burnt) / burnt, 5, 10 / 12, Single)
_LEAST_KEEN = Single(1e-20)  # subnormal numbers are slow
_EXP_SERIES = tuple(1 / np.cumprod([1, *range(1, 11)], dtype=Single)[::-1])


@compiled
def of_batch(
    response: Response, refinancing: Rates, weights: Floats, start: int, stop: int, months: int
) -> tuple[Singles, Floats]:
    """[month, path] for one batch, side by side so that they stay in the processor's cache: the floored
    refinancing rate as `incentives` takes it, and the weight at the month's end."""
    rates, own = aligned_singles(months, stop - start), aligned_zeros(months, stop - start)
    for month in range(months):
        level, moves = refinancing.level[month], refinancing.moves[month, start:stop]
        at_end = weights[month + 1, start:stop]
        for path in range(stop - start):
            rate = max(level + refinancing.slope * moves[path], LOWEST_REFINANCING_RATE)
            rates[month, path], own[month, path] = _as_seen(response, Single(rate)), at_end[path]
    return rates, own


@in_place
def incentives(response: Response, wac: float | Singles, rates: Singles, out: Singles) -> None:
    """The two factors of speed that all loans at one WAC share, into `out`, which is [2, path].
    `wac` is one number, or one for each path, and `rates` are from `of_batch`."""
    _incentives(response, wac, rates, out)


@in_place
def single_months(
    response: Response, timing: float, age: float, shared: Singles,
    factor: float, balance: Floats, keen: Singles, out: Singles,
) -> None:  # fmt: skip
    """SMM into `out`, and `keen`, the response's `keenness`, moved on a month. `shared` is from
    `incentives`, and the pool factor is factor × `balance`."""
    highest = _annual_speeds(response, timing, age, shared, factor, balance, keen, out)
    if highest <= _SLOW:
        for path in range(len(out)):
            out[path] *= polynomial(_SLOW_SMM_OVER_CPR, out[path])
    elif highest <= _FAST:
        for path in range(len(out)):
            out[path] *= polynomial(_FAST_SMM_OVER_CPR, out[path])
    else:
        for path in range(len(out)):
            out[path] = 1 - (1 - min(float(out[path]), 1.0)) ** (1 / 12)


def _curve_and_fade(
    response: Arctangent, wac: float | Singles, rates: Singles, out: Singles
) -> None:
    level, amplitude = Single(response.level), Single(response.amplitude)
    start, slope = Single(response.steepness * response.midpoint), Single(response.steepness)
    curve, faded = out[0], out[1]
    for path in range(len(rates)):
        angle = _arctan(start - slope * _on_path(wac, path) * rates[path])
        curve[path] = max(level - amplitude * angle, Single(0))
    if response.fade:
        for path in range(len(rates)):
            faded[path] = curve[path] / _exp(
                Single(response.fade) * _on_path(wac, path) * rates[path]
            )


def _arctangent(
    response: Arctangent, timing: float, age: float, shared: Singles,
    factor: float, balance: Floats, keen: Singles, out: Singles,
) -> float:  # fmt: skip
    curve = shared[1 if age >= response.seasoned_from and response.fade else 0]
    for path in range(len(out)):
        out[path] = Single(timing) * curve[path]
    if response.floor != 1:
        for path in range(len(out)):
            out[path] *= response.floor + (1 - response.floor) * factor * balance[path]
    return float(timing * (response.level + response.amplitude * np.pi / 2))


def _curve_and_lock_in(
    response: Logistic, wac: float | Singles, rates: Singles, out: Singles
) -> None:
    lock_in, midpoint = Single(response.lock_in), Single(response.midpoint)
    slope, curve, free = Single(1 / response.width), out[0], out[1]
    for path in range(len(rates)):
        x = _on_path(wac, path) - rates[path]
        z = slope * (x - midpoint)
        tail = _ONE / (_ONE + _exp(abs(z)))
        free[path] = _ONE / _exp(lock_in * max(-x, Single(0)))
        curve[path] = _ONE - tail if z > 0 else tail


def _logistic(
    response: Logistic, timing: float, age: float, shared: Singles,
    factor: float, balance: Floats, keen: Singles, out: Singles,
) -> float:  # fmt: skip
    ramp = Single(min(age / response.ramp_months, 1.0))
    turnover, a_month = Single(timing), Single(response.burnout_rate / 12)
    height, constant = Single(response.height), Single(response.constant)
    curve, free = shared[0], shared[1]
    for path in range(len(out)):
        g = ramp * curve[path]
        out[path] = turnover * free[path] + height * g * keen[path] + constant
        burnt = a_month * g
        lost = keen[path] * burnt * polynomial(_LOST_OVER_BURNT, burnt)
        keen[path] = max(keen[path] - lost, _LEAST_KEEN)
    return _highest(out)


# By response: its kernels for `_incentives` and `_annual_speeds`.
_KERNELS: dict[type, Any] = {
    Arctangent: (_curve_and_fade, _arctangent),
    Logistic: (_curve_and_lock_in, _logistic),
}


def _incentives(*arguments: Any) -> None:
    raise NotImplementedError("only compiled code calls this")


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


@chosen_by_type(_incentives)
def _shared_kernel(response: Any, wac: Any, rates: Any, out: Any) -> Any:
    return _KERNELS[response.instance_class][0]


@chosen_by_type(_annual_speeds)
def _own_kernel(
    response: Any, timing: Any, age: Any, shared: Any,
    factor: Any, balance: Any, keen: Any, out: Any,
) -> Any:  # fmt: skip
    return _KERNELS[response.instance_class][1]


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
