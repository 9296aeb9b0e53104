"""Polynomials in place of powers and other functions that do not vectorise."""

from collections.abc import Callable
from typing import Any

import numpy as np

from almplan.domain.arrays import Floats
from almplan.runtime.compiling import in_place


def fitted(
    function: Callable[[Floats], Floats], degree: int, upto: float, precision: Any
) -> tuple[Any, ...]:
    """The coefficients of one that holds from 0 `upto` this, highest first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain=[0, upto])
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(precision))


@in_place
def polynomial(coefficients: tuple[Any, ...], x: Any) -> Any:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total
