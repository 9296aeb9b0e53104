"""Shocks to the zero curve, by name."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.errors import Problem, suggest
from almplan.domain.schema.settings import HISTORY, LADDER, LARGEST_SHOCK_BP, Settings
from almplan.domain.tenors import tenor_years
from almplan.rates.curves import basel
from almplan.rates.curves.curve import Curve, Parallel, Shift, Shock

BASIS_POINT = 1e-4

_PARALLEL = re.compile(r"([+-]?\d+(?:\.\d+)?)\s*(?:bps?)?", re.IGNORECASE)


def check_shocks(
    names: Iterable[str], settings: Settings, file: str, key: str, may_be_several: bool = False
) -> list[Problem]:
    problems, currency = [], settings.market.currency
    for name in names:
        size = parallel_bp(name)
        if name in basel.MIXES and currency not in basel.SIZES:
            fix = f"{suggest(currency, sorted(basel.SIZES))} Or list other shocks in risk.shocks."
            cause = "neither Basel nor the EU gives shock sizes for this currency"
            problems.append(Problem(cause, fix, file, key="market.currency", value=currency))
        elif size is not None and (abs(size) > LARGEST_SHOCK_BP or 0 < abs(size) < 1):
            cause = f"a parallel shock is from 1 to {LARGEST_SHOCK_BP:,} basis points"
            problems.append(Problem(cause, 'Write 2 points as "+200".', file, key=key, value=name))
        elif name == HISTORY and name not in settings.shocks:
            if settings.risk.history is None or not may_be_several:
                fix = "Add [risk.history] with a `file` of curves. It names shocks for limits and goals."
                problems.append(
                    Problem("there is no such history here", fix, file, key=key, value=name)
                )
        elif size is None and name not in (
            *basel.MIXES,
            *settings.shocks,
            *settings.history_shocks,
        ):
            fix = suggest(name, [*basel.MIXES, *settings.shocks, *LADDER])
            problems.append(Problem("there is no such shock", fix, file, key=key, value=name))
    return problems


def named_shift(
    name: str, settings: Settings, curve: Curve, floor: Literal["eu"] | float | None
) -> Shift:
    """The shock of this name, held above the post-shock floor if there is one."""
    size = parallel_bp(name)
    if size is not None:
        shift = parallel(size * BASIS_POINT)
    elif name in basel.MIXES:
        sizes = basel.SIZES[settings.market.currency][settings.risk.basel_sizes]
        shift = basel.basel_shift(name, sizes)
    else:
        points = sorted(
            (tenor_years(tenor), bp)
            for tenor, bp in (settings.history_shocks | settings.shocks)[name].items()
        )
        shift = _through(*np.transpose(np.array(points, dtype=float) * [1, BASIS_POINT]))
    if floor is None:
        return Shock(name, shift)

    def floored(t: Floats) -> Floats:
        """A rate that is below the floor already falls no further, and is not lifted."""
        lowest = np.minimum(-0.015 + 0.0003 * t, 0) if floor == "eu" else floor
        return np.maximum(shift(t), np.minimum(lowest - curve.zero_rate(t), 0))

    return Shock(name, floored)


def _through(tenors: Sequence[float] | Floats, sizes: Floats) -> Shift:
    """Straight lines between the tenors, and flat beyond them."""
    return lambda t: np.asarray(np.interp(t, tenors, sizes))


def parallel(size: float) -> Shift:
    return Parallel(size)


def parallel_bp(name: str) -> float | None:
    """The size of a shock named like +200 or -50bp, or None for any other name."""
    match = _PARALLEL.fullmatch(name.strip())
    return float(match[1]) if match else None


def usual_name(shock: str) -> str:
    """One spelling for 200, +200 and 200bp."""
    size = parallel_bp(shock)
    return shock if size is None else f"{size:+g}" if size else "0"


def key_rate_shares(tenors: Sequence[float], count: int, reach: float = np.inf) -> Shift:
    """The sum of the first `count` key rates' triangles: 1 up to that tenor, 0 from the next.

    A key-rate duration is the step from one such sum to the next. The last sum is a parallel
    shift, so the steps add up to the effective duration even where options make prices bend.
    So is any other, for what reads the curve no further than its tenor: that is its `reach`.
    """
    if count == len(tenors) or reach <= tenors[count - 1]:
        return Parallel(1.0)
    return _through(tenors, (np.arange(len(tenors)) < count).astype(float))
