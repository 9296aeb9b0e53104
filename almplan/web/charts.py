"""Lays out a report's chart for the page. Matplotlib would take longer than a whole answer may."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from almplan.domain.arrays import Floats
from almplan.reports.formats.layout import Chart, Units

_HEIGHT, _TOP, _BOTTOM, _RIGHT = 250, 30, 42, 18
_LETTER = 6.8  # about how wide one is


class Point(NamedTuple):
    x: float
    y: float
    words: str


class Series(NamedTuple):
    name: str
    colour: str
    points: list[Point]
    legend_at: float


@dataclass(frozen=True)
class Drawing:
    """In the picture's own units, from its top left."""

    chart: Chart
    width: int
    height: int
    left: float
    right: float
    top: float
    bottom: float
    zero: float | None
    bar_width: float
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]
    series: list[Series]
    marks: list[Point]


def lay_out(chart: Chart, units: Units, width: int) -> Drawing:
    table, marks = chart.table, np.reshape(list(chart.marks.values()), (-1, 2))
    ys = np.append(table.to_numpy(float), [*marks[:, 1], *[0.0] * chart.is_bars])
    y_ticks, y_words = _ticks(ys, units.divisor if chart.y_is_money else 1, 5)
    left, right = 14 + _LETTER * max(map(len, y_words)), width - _RIGHT
    y_of, bar_width = _scale(y_ticks, _HEIGHT - _BOTTOM, _TOP), 0.0
    if chart.is_bars:
        xs = x_ticks = np.arange(len(table), dtype=float)
        x_words, x_of = list(table.index), _scale(np.array([-0.5, len(table) - 0.5]), left, right)
        bar_width = 0.7 * (right - left) / table.size
    else:
        xs = table.index.to_numpy(float)
        divisor = units.divisor if chart.x_is_money else 1
        x_ticks, x_words = _ticks(np.append(xs, marks[:, 0]), divisor, width // 90)
        x_of = _scale(x_ticks, left, right - 12)

    series, legend_at = [], left
    for at, (name, values) in enumerate(table.items()):
        offset = bar_width * (at - len(table.columns) / 2)
        places = map(units.money, xs) if chart.x_is_money else map("{}".format, table.index)
        points = [
            Point(
                x_of(x) + offset,
                y_of(y),
                f"{chart.x_label} {place}: {name} {units.money(y)}".strip(),
            )
            for x, y, place in zip(xs, values, places, strict=True)
            if np.isfinite(x + y)
        ]
        series.append(Series(str(name), chart.colour(at), points, legend_at))
        legend_at += 34 + _LETTER * len(str(name))
    return Drawing(
        *(chart, width, _HEIGHT, left, right, _TOP, _HEIGHT - _BOTTOM),
        y_of(0) if y_ticks[0] <= 0 <= y_ticks[-1] else None,
        bar_width,
        list(zip(map(x_of, x_ticks), x_words, strict=True)),
        list(zip(map(y_of, y_ticks), y_words, strict=True)),
        series,
        [Point(x_of(x), y_of(y), name) for name, (x, y) in chart.marks.items()],
    )


def _ticks(values: Floats, divisor: float, most: int) -> tuple[Floats, list[str]]:
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = known.min(), known.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    ticks = np.array(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return ticks, [f"{tick / divisor:z,.10g}" for tick in ticks]


def _scale(ticks: Floats, start: float, end: float) -> Callable[[float], float]:
    return lambda value: round(
        float(start + (end - start) * (value - ticks[0]) / (ticks[-1] - ticks[0])), 1
    )
