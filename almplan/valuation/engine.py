"""Values a whole book: each position once, in blocks of one type."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.domain.errors import InputError, Problem, refuse
from almplan.domain.scenario import Scenario
from almplan.domain.tenors import SAME_TIME, tenor_years
from almplan.rates.curve import Shift
from almplan.rates.shocks import BASIS_POINT, LADDER, key_rate_shares, parallel, parallel_bp
from almplan.valuation.instruments import families
from almplan.valuation.market import Market, build_market
from almplan.valuation.pricer import Pricer, standard_error
from almplan.valuation.results import Valuation

# Memory grows with this × months, and never with the size of the book.
_BLOCK_ROWS = 1000
# `convexity_offset` has no tenor of its own, so it feels a shock's size at this one.
_OFFSET_TENOR = 5.0

# Arrays by (figure, shock or tenor). The second part is "" for a figure that needs neither.
Figures = dict[tuple[str, str], Floats]


def value_book(scenario: Scenario, more_shocks: Sequence[str] = ()) -> Valuation:
    """Per-unit figures for every position, under the scenario's shocks and these as well."""
    book, settings = scenario.book, scenario.settings
    market = build_market(settings, scenario.quotes, float(book.filled("maturity", 0.0).max()))
    names = LADDER if settings.risk.shocks is None else settings.risk.shocks
    shocks = {
        name: parallel((parallel_bp(name) or 0.0) * BASIS_POINT) for name in (*names, *more_shocks)
    }
    figures: Figures = defaultdict(lambda: np.full(len(book), np.nan))
    problems: list[Problem] = []
    grouped = list(families(book))
    for pricer, family in grouped:
        by_maturity = family[np.argsort(book["maturity"][family], kind="stable")]
        for start in range(0, len(family), _BLOCK_ROWS):
            rows = by_maturity[start : start + _BLOCK_ROWS]
            try:
                for key, values in _value_block(pricer, book.take(rows), market, shocks).items():
                    figures[key][rows] = values
            except InputError as error:
                problems += error.problems
    refuse(sorted(problems, key=lambda problem: problem.row or 0))
    return _assemble(figures, shocks, any(pricer.needs_curve for pricer, _ in grouped))


def _value_block(
    pricer_type: type[Pricer], rows: Book, market: Market, shocks: Mapping[str, Shift]
) -> Figures:
    pricer, plan = pricer_type(rows, market), market.settings.plan
    value = pricer.dirty
    trade_price = rows.filled("trade_price", 100.0 if pricer.is_deposit else 100 * value) / 100
    details = pricer.details()
    own_carry = pricer.carry(trade_price)
    carry = rows.filled("carry", own_carry)
    first, second = slopes = pricer.slopes()

    if plan.measure_at == "today":
        exposures = today = _exposures(pricer, slopes, shocks)
    else:
        today = _exposures(pricer, slopes, {})
        # The paper weights by values at the horizon, so an overridden carry scales exposures.
        growth = np.where(np.isnan(rows["carry"]), 1, (1 + carry) / (1 + own_carry)) ** plan.horizon
        aged = _aged_exposures(pricer, plan.horizon, shocks)
        exposures = {key: growth * values for key, values in aged.items()}
    core: Figures = exposures | {
        ("value", ""): value,
        ("trade_price", ""): trade_price,
        ("carry", ""): carry,
        ("profit", ""): trade_price * np.expm1(plan.horizon * np.log1p(carry)),
    }
    refuse(
        rows.problems(
            ~np.isfinite(sum(core.values(), np.zeros(len(rows)))),
            "type",
            "these terms give no finite value, carry and sensitivities",
            "Check the row's price, trade_price, rate and maturity.",
        )
    )
    details |= {
        "price": 100 * (value - pricer.accrued),
        "accrued": 100 * pricer.accrued,
        "duration": rows.filled("duration", first.mean(axis=0) / value),
        "convexity": rows.filled("convexity", second.mean(axis=0) / value),
        "duration_error": standard_error(first) / value,
        "convexity_error": standard_error(second) / value,
    }
    for tenor in market.settings.risk.key_rates:
        core["key_rate_duration", tenor] = today["key_rate_exposure", tenor] / value
    return core | {("details", name): values for name, values in details.items()}


def _exposures(
    pricer: Pricer, slopes: tuple[Floats, Floats], shocks: Mapping[str, Shift]
) -> Figures:
    rows, value = pricer.rows, pricer.dirty
    first, second = (batches.mean(axis=0) for batches in slopes)
    duration = np.where(np.isnan(rows["duration"]), first, value * rows["duration"])
    convexity = np.where(np.isnan(rows["convexity"]), second, value * rows["convexity"])
    figures = {("duration_exposure", ""): duration, ("convexity_exposure", ""): convexity / 2}
    for name, shift in shocks.items():
        figures["value_change", name] = pricer.reprice(shift).mean(axis=0) - value
    for tenor, exposure in _key_rates(pricer, duration).items():
        figures["key_rate_exposure", tenor] = exposure
    return figures


def _key_rates(pricer: Pricer, duration_exposure: Floats) -> dict[str, Floats]:
    """−P′ at each key rate, scaled to add up to the duration exposure."""
    risk = pricer.market.settings.risk
    if not risk.key_rates:
        return {}
    tenors = [tenor_years(tenor) or 0.0 for tenor in risk.key_rates]
    cumulative = [np.zeros(len(pricer.rows))]
    for count in range(1, len(tenors) + 1):
        shares = key_rate_shares(tenors, count)
        down, up = (pricer.reprice(_scaled(shares, size)) for size in (-risk.bump, risk.bump))
        cumulative.append((down - up).mean(axis=0) / (2 * risk.bump))
    steps = np.diff(cumulative, axis=0)
    # The two differ only on the yield basis, whose slope is exact, and under an override.
    sizes = np.abs(steps) + (np.abs(steps).sum(axis=0) == 0)
    steps += (duration_exposure - cumulative[-1]) * sizes / sizes.sum(axis=0)
    return dict(zip(risk.key_rates, steps, strict=True))


def _scaled(shift: Shift, size: float) -> Shift:
    return lambda t: size * shift(t)


def _aged_exposures(pricer: Pricer, years: float, shocks: Mapping[str, Shift]) -> Figures:
    """Exposures of what is left of each unit after this long, on today's curve and spreads."""
    later = pricer.later(years)
    alive = ~(later["maturity"] <= SAME_TIME)
    keys = [("duration_exposure", ""), ("convexity_exposure", "")]
    keys += [("value_change", name) for name in shocks]
    keys += [("key_rate_exposure", tenor) for tenor in pricer.market.settings.risk.key_rates]
    figures = {key: np.zeros(len(later)) for key in keys}
    if alive.any():
        aged, remaining = type(pricer)(later.take(alive), pricer.market), pricer.remaining(years)
        for key, values in _exposures(aged, aged.slopes(), shocks).items():
            figures[key][alive] = remaining[alive] * values
    return figures


def _assemble(figures: Figures, shocks: Mapping[str, Shift], uses_rate_model: bool) -> Valuation:
    def family(figure: str) -> dict[str, Floats]:
        return {name: values for (kind, name), values in figures.items() if kind == figure}

    return Valuation(
        value=figures["value", ""],
        trade_price=figures["trade_price", ""],
        carry=figures["carry", ""],
        profit=figures["profit", ""],
        duration_exposure=figures["duration_exposure", ""],
        convexity_exposure=figures["convexity_exposure", ""],
        key_rate_exposure=family("key_rate_exposure"),
        value_change=family("value_change"),
        offset_change={
            name: float(shift(np.array(_OFFSET_TENOR))) ** 2 for name, shift in shocks.items()
        },
        parallel_bp={name: size for name in shocks if (size := parallel_bp(name)) is not None},
        key_rate_duration=family("key_rate_duration"),
        uses_rate_model=uses_rate_model,
        details=family("details"),
    )
