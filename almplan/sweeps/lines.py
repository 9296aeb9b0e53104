"""Points that differ in one bound or target. Only those near a change in the plan's make-up are
solved: the line is halved until the plans at the ends of each part give those between them."""

import math
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence

import numpy as np

from almplan.planning.between import End
from almplan.sweeps.points import Point
from almplan.sweeps.retuning import parse_key
from almplan.sweeps.saved import Row
from almplan.sweeps.warm import WarmPlanner

_SHORTEST = 12  # values. With fewer, nearly all would be solved anyway


def line_key(points: Sequence[Point], quick_keys: Collection[str]) -> str | None:
    """The bound or target with the most values; None if it has few, or weights have nearly as many."""
    counts = {
        key: len({place_on_line(point, key) for point in points} - {None})
        for key in sorted(quick_keys)
        if parse_key(key).field != "priority"
    }
    weights = math.prod(counts.pop(key) for key in list(counts) if parse_key(key).is_weight)
    key = max(counts, key=counts.__getitem__, default=None)
    return key if key and counts[key] >= max(_SHORTEST, 2 * weights) else None


def place_on_line(point: Point, key: str | None) -> float | None:
    """The key's value, if it is a plain number."""
    value = point.get(key) if key else None
    return value if isinstance(value, int | float) and abs(value) < math.inf else None


def rows_along(
    planner: WarmPlanner, solve: Callable[[int], Row], values: Mapping[int, float]
) -> Iterator[dict[int, Row]]:
    """Rows by index, as they finish. `values` rise, and `solve` has the planner solve one index."""

    def solved(index: int) -> Generator[dict[int, Row], None, End | None]:
        row = solve(index)
        end = planner.end(values[index], row)
        yield {index: row}
        return end

    def between(low: End | None, inner: list[int], high: End | None) -> Iterator[dict[int, Row]]:
        if inner and low and high:
            found = planner.rows_between(low, high, np.array([values[at] for at in inner], float))
            if found:
                yield {inner[at]: row for at, row in found.items()}
                inner = [index for at, index in enumerate(inner) if at not in found]
        if inner:
            half = len(inner) // 2
            middle = yield from solved(inner[half])
            yield from between(low, inner[:half], middle)
            yield from between(middle, inner[half + 1 :], high)

    *others, last = values
    high = yield from solved(last)  # the highest bound first, so that every trade is compiled
    if others:
        low = yield from solved(others[0])
        yield from between(low, others[1:], high)
