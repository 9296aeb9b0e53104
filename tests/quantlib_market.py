"""One sloped curve and one Hull-White model, in almplan's terms and in QuantLib's."""

import datetime
import math

import QuantLib as ql
from banks import SLOPED_ZEROS, curve_settings

TODAY = datetime.date(2023, 3, 15)


def our_settings(folder, a=0.03, sigma=0.01):
    curve = curve_settings(folder, SLOPED_ZEROS, "zero", str(TODAY))
    return curve | {"rates.mean_reversion": a, "rates.volatility": sigma}


def curve(shift=0.0):
    today = ql.Date.from_date(TODAY)
    ql.Settings.instance().evaluationDate = today
    # A node on each side of a tenor that is not a whole number of days.
    days = sorted(
        {0, *(edge(365 * years) for years in SLOPED_ZEROS for edge in (math.floor, math.ceil))}
    )
    times = [0, *SLOPED_ZEROS]
    logs = ql.LinearInterpolation(times, [0, *(-t * z / 100 for t, z in SLOPED_ZEROS.items())])
    discounts = [math.exp(logs(day / 365) - shift * day / 365) for day in days]
    nodes = ql.DiscountCurve([today + day for day in days], discounts, ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(nodes)


def schedule(start, end, frequency):
    return ql.Schedule(
        ql.Date.from_date(start), ql.Date.from_date(end), ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
    )  # fmt: skip


def years_on(years, months=0):
    return (ql.Date.from_date(TODAY) + ql.Period(12 * years + months, ql.Months)).to_date()
