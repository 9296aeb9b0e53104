"""Everything that is worked out for one block of positions, per unit of balance."""

from collections.abc import Mapping

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.errors import refuse
from almplan.domain.tenors import SAME_TIME, tenor_years
from almplan.rates.curves.curve import Bump, Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shocks import BASIS_POINT, key_rate_shares
from almplan.valuation.engine.repricing import repricing_buckets
from almplan.valuation.income.projector import Projector, yearly_incomes
from almplan.valuation.pricers.pricer import Pricer, standard_error

# Arrays by family and name, as in ("core", "carry") or ("value_change", "+200").
Figures = dict[tuple[str, str], Floats]


def unit_figures(projector: Projector, shocks: Mapping[str, Shift]) -> Figures:
    pricer = projector.pricer
    rows, plan, value = pricer.rows, pricer.market.plan, pricer.dirty
    trade_price = pricer.trade_price
    details = pricer.details()
    own_carry = pricer.carry(trade_price)
    carry = rows.filled("carry", own_carry)
    earning = np.ones(len(rows)) if pricer.is_derivative else trade_price
    first, second = slopes = pricer.slopes()
    pricer.say_of(shocks)
    worth = pricer.worth()

    if plan.measure_at == "today":
        figures = today = _exposures(pricer, slopes, shocks)
    else:
        today = _exposures(pricer, slopes, {})
        # The paper weights by values at the horizon, so an overridden carry scales exposures.
        growth = np.where(rows.empty("carry"), 1, (1 + carry) / (1 + own_carry)) ** plan.horizon
        figures = {
            key: growth * aged
            for key, aged in _aged_exposures(pricer, plan.horizon, shocks).items()
        }
    figures = figures | _incomes(projector, shocks) | {
        ("core", "value"): value,
        ("core", "trade_price"): trade_price,
        ("core", "book_value"): pricer.book_value,
        ("core", "worth"): worth.mean(axis=0),
        ("core", "carry"): carry,
        ("core", "profit"): earning * np.expm1(plan.horizon * np.log1p(carry)),
    }  # fmt: skip
    refuse(
        rows.problems(
            ~np.isfinite(sum(figures.values(), np.zeros(len(rows)))),
            "type",
            "these terms give no finite value, carry and sensitivities",
            "Check the row's price, trade_price, rate and maturity.",
        )
    )

    # A derivative may be worth 0, so it has exposures in money and no duration.
    base = np.full(len(rows), np.nan) if pricer.is_derivative else value
    annual_cost = value * np.nan_to_num(details.get("option_spread", 0.0))
    net_yield = earning * carry - (not pricer.carry_is_net_of_options) * annual_cost
    details |= {
        "price": 100 * (value - pricer.accrued),
        "accrued": 100 * pricer.accrued,
        "duration": rows.filled("duration", first.mean(axis=0) / base),
        "convexity": rows.filled("convexity", second.mean(axis=0) / base),
        "duration_error": standard_error(first) / base,
        "convexity_error": standard_error(second) / base,
        "dv01": 100 * BASIS_POINT * today["core", "duration_exposure"],
        "option_cost": np.nan_to_num(
            details.get("option_free_price", np.nan) / 100 + pricer.accrued - value
        ),
        "earning": earning,
        "worth_error": np.nan_to_num(standard_error(worth)),
        "spread_exposure": pricer.spread_exposure(),
        "yield_before_options": net_yield + annual_cost,
        "yield_after_options": net_yield,
    }
    for tenor in pricer.market.risk.key_rates:
        figures["key_rate_duration", tenor] = today["key_rate_exposure", tenor] / base
    figures |= {("repricing", name): shares for name, shares in repricing_buckets(pricer).items()}
    return figures | {("details", name): values for name, values in details.items()}


def _incomes(projector: Projector, shocks: Mapping[str, Shift]) -> Figures:
    market = projector.pricer.market
    paths = [
        RatePath(market.curve, shock=shift, ramp=float(market.risk.nii_ramp))
        for shift in (None, *shocks.values())
    ]
    (held, bought), *shocked = yearly_incomes(projector, paths)
    figures = {("core", "income"): held, ("core", "income_if_bought"): bought}
    for name, incomes in zip(shocks, shocked, strict=True):
        figures["income_change", name] = incomes[0] - held
        figures["income_change_if_bought", name] = incomes[1] - bought
    return figures


def _exposures(
    pricer: Pricer, slopes: tuple[Floats, Floats], shocks: Mapping[str, Shift]
) -> Figures:
    rows, value = pricer.rows, pricer.dirty
    first, second = (batches.mean(axis=0) for batches in slopes)
    duration = np.where(rows.empty("duration"), first, value * rows["duration"])
    convexity = np.where(rows.empty("convexity"), second, value * rows["convexity"])
    figures = {
        ("core", "duration_exposure"): duration,
        ("core", "convexity_exposure"): convexity / 2,
    }
    if (shocks or pricer.market.risk.key_rates) and pricer.short_cut:
        rows.notice(
            np.ones(len(rows), dtype=bool),
            f"under shocks and key rates, {pricer.short_cut}. That moves one row's shocked price per 100 or "
            "key-rate duration by under 0.1, and their mean by under 0.005. Set simulation.exact to avoid it",
        )
    for name, shift in shocks.items():
        figures["value_change", name] = pricer.price_after(shift) - value
    for tenor, exposure in _key_rates(pricer, duration).items():
        figures["key_rate_exposure", tenor] = exposure
    return figures


def _key_rates(pricer: Pricer, duration_exposure: Floats) -> dict[str, Floats]:
    """−P′ at each key rate, scaled to add up to the duration exposure."""
    risk = pricer.market.risk
    if not risk.key_rates:
        return {}
    tenors = [tenor_years(tenor) or 0.0 for tenor in risk.key_rates]
    cumulative = [np.zeros(len(pricer.rows))]
    for count in range(1, len(tenors) + 1):
        shares = key_rate_shares(tenors, count, pricer.reach)
        down, up = (pricer.price_after(Bump(shares, size)) for size in (-risk.bump, risk.bump))
        cumulative.append((down - up) / (2 * risk.bump))
    steps = np.diff(cumulative, axis=0)
    # They differ on the yield basis, under an override, and where volatility follows the rate.
    sizes = np.abs(steps) + (np.abs(steps).sum(axis=0) == 0)
    steps += (duration_exposure - cumulative[-1]) * sizes / sizes.sum(axis=0)
    return dict(zip(risk.key_rates, steps, strict=True))


def _aged_exposures(pricer: Pricer, years: float, shocks: Mapping[str, Shift]) -> Figures:
    """Exposures of what is left of each unit after this long, on today's curve and spreads."""
    later = pricer.later(years)
    alive = ~(later["maturity"] <= SAME_TIME)
    keys = [("core", "duration_exposure"), ("core", "convexity_exposure")]
    keys += [("value_change", name) for name in shocks]
    keys += [("key_rate_exposure", tenor) for tenor in pricer.market.risk.key_rates]
    figures: Figures = {key: np.zeros(len(later)) for key in keys}
    if alive.any():
        aged, remaining = type(pricer)(later.take(alive), pricer.market), pricer.remaining(years)
        for key, values in _exposures(aged, aged.slopes(), shocks).items():
            figures[key][alive] = remaining[alive] * values
    return figures
