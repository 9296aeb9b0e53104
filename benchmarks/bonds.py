"""OAS, duration and convexity against QuantLib. Ours is the whole of `almplan.risk`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql
from timing import Ratio, require_agreement, side_by_side

import almplan

TODAY, RATE, BUMP = ql.Date(15, 3, 2023), 0.045, 0.0025
SETTINGS = {"as_of": TODAY.ISO(), "market.flat_rate": RATE, "risk.shocks": [], "risk.key_rates": []}
DAYS = ql.Thirty360(ql.Thirty360.BondBasis)
FIGURES = ["oas", "duration", "convexity"]


def _bonds(kind: str, months: np.ndarray) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    rate = rng.uniform(0.03, 0.06, len(months))
    columns = {
        "id": [f"B{number}" for number in range(len(months))],
        "rate": rate,
        "maturity": [(TODAY + ql.Period(int(each), ql.Months)).ISO() for each in months],
        "price": 95
        + 300 * (rate - RATE) * np.minimum(months / 120, 1)
        + rng.uniform(-1, 1, len(months)),
    }
    return pd.DataFrame(columns).assign(side="asset", type=kind, balance=100)


def _market() -> tuple[ql.SimpleQuote, ql.YieldTermStructureHandle]:
    ql.Settings.instance().evaluationDate = TODAY
    quote = ql.SimpleQuote(RATE)
    return quote, ql.YieldTermStructureHandle(
        ql.FlatForward(TODAY, ql.QuoteHandle(quote), ql.Actual365Fixed())
    )


def _schedule(maturity: str) -> ql.Schedule:
    return ql.Schedule(
        TODAY - 366, ql.DateParser.parseISO(maturity), ql.Period("6M"), ql.NullCalendar(),
        ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
    )  # fmt: skip


def _slopes(down: float, dirty: float, up: float) -> tuple[float, float]:
    return (down - up) / (2 * BUMP * dirty), (up - 2 * dirty + down) / (BUMP**2 * dirty)


def _ratio(
    work: str,
    rows: pd.DataFrame,
    sample: int,
    peer: Callable[[Any], Any],
    target: float,
    allowed: list[float],
) -> Ratio:
    scenario = almplan.load(rows, SETTINGS)
    (ours, figures), (theirs, expected) = side_by_side(
        lambda: almplan.risk(scenario).positions[FIGURES].to_numpy(),
        lambda: [peer(row) for row in rows[:sample].itertuples()],
    )
    theirs *= len(rows) / sample
    errors = np.abs(figures[:sample] - expected).max(axis=0)
    for figure, error, most in zip(FIGURES, errors, allowed, strict=False):
        require_agreement(error, most, f"The two {figure}s")
    detail = f"{ours:.2f} and {theirs:.1f} s; OAS within {1e4 * errors[0]:.2g} bp, duration {errors[1]:.1g}"
    return Ratio(work, theirs / ours, target, detail)


def callables() -> Iterator[Ratio]:
    first_call = TODAY + ql.Period("2Y")
    rows = _bonds("callable", np.full(1000, 120)).assign(first_call=first_call.ISO())
    quote, curve = _market()
    engine = ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, 0.01), 240)
    terms, par = (
        (curve, ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency),
        ql.BondPrice(100, ql.BondPrice.Clean),
    )

    def with_quantlib(row: Any) -> tuple[float, ...]:
        schedule = _schedule(row.maturity)
        calls = [
            ql.Callability(par, ql.Callability.Call, day)
            for day in list(schedule)[:-1]
            if day >= first_call
        ]
        bond = ql.CallableFixedRateBond(
            0, 100, schedule, [row.rate], DAYS, ql.Unadjusted, 100, TODAY - 366, calls
        )
        bond.setPricingEngine(engine)
        oas, prices = bond.OAS(row.price, *terms), []
        for shift in (-BUMP, BUMP):
            quote.setValue(RATE + shift)
            prices.append(bond.cleanPriceOAS(oas, *terms))
        quote.setValue(RATE)
        return oas, *_slopes(prices[0], row.price, prices[1])

    yield _ratio(
        "1,000 ten-year callables against QuantLib's tree",
        rows,
        30,
        with_quantlib,
        50,
        [1e-4, 0.05],
    )


def bullets() -> Iterator[Ratio]:
    rows = _bonds("bullet", np.random.default_rng(2).integers(12, 361, 10_000))
    terms = (_market()[1].currentLink(), ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency)

    def with_quantlib(row: Any) -> tuple[float, ...]:
        bond = ql.FixedRateBond(0, 100, _schedule(row.maturity), [row.rate], DAYS)
        spread = ql.BondFunctions.zSpread(bond, ql.BondPrice(row.price, ql.BondPrice.Clean), *terms)
        down, up = (
            ql.CashFlows.npv(bond.cashflows(), terms[0], spread + shift, *terms[1:], False)
            for shift in (-BUMP, BUMP)
        )
        return spread, *_slopes(down, row.price + bond.accruedAmount(), up)

    yield _ratio(
        "10,000 bullets against a QuantLib loop",
        rows,
        10_000,
        with_quantlib,
        10,
        [1e-8, 1e-6, 1e-3],
    )
