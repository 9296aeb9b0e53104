"""Cycles of dates, and days between dates, for many positions at once.

Dates are whole months apart and are not moved for holidays. Time on the curve is Act/365.
"""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from almplan.domain.arrays import Bools, Dates, Floats, Ints
from almplan.domain.book import Book
from almplan.domain.tenors import DAYS_A_YEAR, SAME_TIME


@dataclass(frozen=True, eq=False)
class Cycle:
    """Dates numbered from each position's anchor, which is 0. Arguments and results are
    [position, any], with times in years from today.

    An anchor at the end of a month keeps every date at a month's end. From an anchor that was given
    as a time, dates are exactly 1/frequency years apart.
    """

    as_of: datetime.date | None
    anchor: Floats
    anchor_date: Dates
    frequency: Floats

    @staticmethod
    def through(rows: Book, column: str, frequency: Floats) -> "Cycle":
        return Cycle(rows.as_of, rows[column], rows[f"{column}_date"], frequency)

    def replaced(self, where: Bools, other: "Cycle") -> "Cycle":
        """With the other's anchor in these rows."""
        anchor = np.where(where, other.anchor, self.anchor)
        dates = np.where(where, other.anchor_date, self.anchor_date)
        return Cycle(self.as_of, anchor, dates, self.frequency)

    @property
    def is_dated(self) -> Bools:
        return ~np.isnat(self.anchor_date)

    def at(self, numbers: Ints) -> Floats:
        times, dated = self.anchor[:, None] + numbers / self.frequency[:, None], self.is_dated
        if self.as_of is not None and dated.any():
            months = numbers[dated] * np.rint(12 / self.frequency[dated, None]).astype(np.int64)
            dates = add_months(self.anchor_date[dated, None], months)
            times[dated] = (dates - np.datetime64(self.as_of)).astype(float) / DAYS_A_YEAR
        return times

    def latest(self, times: Floats) -> Ints:
        """The number of the last date on or before each time."""
        near = np.rint((times - self.anchor[:, None]) * self.frequency[:, None]).astype(np.int64)
        near += self.at(near + 1) <= times + SAME_TIME
        near -= self.at(near) > times + SAME_TIME
        return near - (self.at(near) > times + SAME_TIME)

    def place(self, times: Floats) -> Floats:
        """That number, plus the share of the next period's days that has passed: ICMA's rule."""
        number = self.latest(times)
        before, after = self.at(number), self.at(number + 1)
        return np.where(
            times > before + SAME_TIME, number + (times - before) / (after - before), number
        )

    def snapped(self, times: Floats, is_date: Bools) -> Floats:
        """A time that is compared with dates, or the other way round, misses them by the leap days
        and the months' lengths. One that is this near to a date of the cycle means that date."""
        known = np.where(np.isfinite(times), times, 0)
        nearest = self.at(np.rint(self.place(known)).astype(np.int64))
        reach = np.where(is_date != self.is_dated[:, None], slack(known), SAME_TIME)
        return np.where((np.abs(nearest - times) <= reach) & (known != 0), nearest, times)


def slack(years: Floats) -> Floats:
    """How far a date may lie from the time that is meant to be the same."""
    return 3 / DAYS_A_YEAR + 0.001 * np.abs(years)


def count_up_to(keys: Floats, times: Floats) -> Ints:
    """How many of its own row's keys, which are in order, each time has reached."""
    span = 1024.0  # years, so that rows do not overlap
    offsets = span * np.arange(len(keys))[:, None]
    in_one_line = (np.clip(keys, -span / 4, span / 4) + offsets).ravel()
    reached = np.searchsorted(
        in_one_line, np.clip(times, -span / 5, span / 5) + offsets + 10 * SAME_TIME
    )
    return reached - keys.shape[1] * np.arange(len(keys))[:, None]


def count_by_month(keys: Floats, months: int) -> Ints:
    """As `count_up_to`, for 0, 1, ... `months` twelfths of a year."""
    width = months + 2
    first = np.clip(np.floor(12 * (keys - 10 * SAME_TIME)) + 1, 0, months + 1).astype(np.int64)
    first += width * np.arange(len(keys))[:, None]
    counts = np.bincount(first.ravel(), minlength=width * len(keys))
    return np.cumsum(counts.reshape(-1, width)[:, :-1], axis=1)


def padded(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """With this many columns of 0 on either side."""
    wider = np.zeros((len(values), before + values.shape[1] + after), values.dtype)
    wider[:, before : before + values.shape[1]] = values
    return wider


def pick(values: NDArray[Any], columns: Ints) -> NDArray[Any]:
    """Each row's values in these columns, which count from 0."""
    if values.flags.c_contiguous and len(values) == len(columns):  # this way is twice as quick
        return values.take(columns + values.shape[1] * np.arange(len(values))[:, None])
    return np.take_along_axis(values, columns, axis=1)


def date_at(as_of: datetime.date, years: Floats) -> Dates:
    return np.datetime64(as_of) + np.rint(years * DAYS_A_YEAR).astype("timedelta64[D]")


def add_months(dates: Dates, months: Ints) -> Dates:
    """The same day in another month, or that month's end if the day is an end or is missing."""
    month = _month(dates) + months
    day = np.where(_is_month_end(dates), 31, _day(dates))
    return np.minimum(_first_day(month) + day - 1, _first_day(month + 1) - 1).view("datetime64[D]")


def _first_day(months: Ints) -> Ints:
    """NumPy is slow to convert dates, so where months repeat each is converted once."""
    earliest, latest = (int(months.min()), int(months.max())) if months.size else (0, 0)
    if latest - earliest + 1 < months.size:
        return _first_day(np.arange(earliest, latest + 1))[months - earliest]
    return months.astype("datetime64[M]").astype("datetime64[D]").view(np.int64)


def days_30_360(start: Dates, end: Dates, is_european: Bools) -> Ints:
    """Days under the US rule, or else the European one."""
    february = ~is_european & _ends_february(start)
    first = np.where(february, 30, np.minimum(_day(start), 30))
    last = np.where(is_european | (first == 30), np.minimum(_day(end), 30), _day(end))
    return (
        30 * (_month(end) - _month(start))
        + np.where(february & _ends_february(end), 30, last)
        - first
    )


def _month(dates: Dates) -> Ints:
    return dates.astype("datetime64[M]").astype(np.int64)


def _day(dates: Dates) -> Ints:
    return (dates - dates.astype("datetime64[M]")).astype(np.int64) + 1


def _is_month_end(dates: Dates) -> Bools:
    return _day(dates + np.timedelta64(1, "D")) == 1


def _ends_february(dates: Dates) -> Bools:
    return _is_month_end(dates) & (_month(dates) % 12 == 1)


def month_ends(as_of: datetime.date, months: int) -> Floats:
    """Years to today, and to each calendar month's end from today."""
    today = np.array([as_of], dtype="datetime64[D]")
    return (add_months(today, np.arange(months + 1)) - today).astype(float) / DAYS_A_YEAR
