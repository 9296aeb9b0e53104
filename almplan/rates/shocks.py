"""Shocks to the zero curve, by name."""

import re
from collections.abc import Sequence

import numpy as np

from almplan.domain.arrays import Floats
from almplan.rates.curve import Shift

BASIS_POINT = 1e-4
LARGEST_SHOCK_BP = 2000
LADDER = ("-400", "-300", "-200", "-100", "+100", "+200", "+300", "+400")

_PARALLEL = re.compile(r"([+-]?\d+(?:\.\d+)?)\s*(?:bps?)?", re.IGNORECASE)


def parallel(size: float) -> Shift:
    return lambda t: np.full_like(t, size, dtype=float)


def parallel_bp(name: str) -> float | None:
    """The size of a shock named like +200 or -50bp, or None for any other name."""
    match = _PARALLEL.fullmatch(name.strip())
    return float(match[1]) if match else None


def key_rate_shares(tenors: Sequence[float], count: int) -> Shift:
    """The sum of the first `count` key rates' triangles: 1 up to that tenor, 0 from the next.

    A key-rate duration is the step from one such sum to the next. The last sum is a parallel
    shift, so the steps add up to the effective duration even where options make prices bend.
    """
    heights = (np.arange(len(tenors)) < count).astype(float)

    def shares(t: Floats) -> Floats:
        return np.asarray(np.interp(t, tenors, heights))

    return shares
