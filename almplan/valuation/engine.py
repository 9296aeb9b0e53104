"""Values a whole book: each position once, in blocks of one type."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.errors import InputError, Problem, notices, refuse
from almplan.domain.scenario import Assumption, Scenario
from almplan.domain.tenors import DAYS_A_YEAR, SAME_TIME
from almplan.rates.curve import Shift
from almplan.rates.shocks import named_shift, parallel, parallel_bp
from almplan.valuation.figures import Figures, unit_figures
from almplan.valuation.instruments import families
from almplan.valuation.market import Market, build_market
from almplan.valuation.pricer import CashFlowPricer, Pricer
from almplan.valuation.results import Valuation
from almplan.valuation.schedule import add_months

# Memory grows with this × months, and never with the size of the book.
_BLOCK_ROWS = 1000
# `convexity_offset` has no tenor of its own, so it feels a shock's size at this one.
_OFFSET_TENOR = 5.0


def value_book(scenario: Scenario, more_shocks: Sequence[str] = ()) -> Valuation:
    """Per-unit figures for every position, under the scenario's shocks and these as well; and the
    same under each of its other assumptions."""
    of_limits = [shock for limit in scenario.limits.values() for shock in limit.shock or ()]
    names = list(dict.fromkeys([*scenario.settings.needed_shocks, *of_limits, *more_shocks]))
    valuation = value_under(Assumption("", scenario), names)
    return replace(
        valuation,
        alternatives={
            name: value_under(each, names) for name, each in scenario.assumptions.items()
        },
    )


def value_under(assumption: Assumption, shock_names: Sequence[str]) -> Valuation:
    scenario, move, multiple = (
        assumption.scenario,
        assumption.rate_move,
        assumption.volatility_multiple,
    )
    market = _market(scenario)
    moved = None if (move, multiple) == (0, 1) else _market(scenario, multiple)
    shocks = {
        name: named_shift(name, scenario.settings, market.curve.shifted(parallel(move)))
        for name in shock_names
    }
    figures: Figures = defaultdict(lambda: np.full(len(scenario.book), np.nan))
    problems: list[Problem] = []
    uses_rate_model = False
    for pricer, rows in _blocks(scenario, market):
        uses_rate_model |= pricer.needs_curve
        try:
            for key, values in unit_figures(
                pricer.moved(moved, move) if moved else pricer, shocks
            ).items():
                figures[key][rows] = values
        except InputError as error:
            problems += error.problems
    refuse(sorted(problems, key=lambda problem: problem.row or 0))
    if uses_rate_model and moved is None:
        _say_where_rates_go_negative(market, shocks)

    def family(figure: str) -> dict[str, Floats]:
        return {name: values for (kind, name), values in figures.items() if kind == figure}

    return Valuation(
        **family("core"),
        alternatives={},
        key_rate_exposure=family("key_rate_exposure"),
        value_change=family("value_change"),
        income_change=family("income_change"),
        offset_change={
            name: float(shift(np.array(_OFFSET_TENOR))) ** 2 for name, shift in shocks.items()
        },
        parallel_bp={name: size for name in shocks if (size := parallel_bp(name)) is not None},
        key_rate_duration=family("key_rate_duration"),
        repricing=family("repricing"),
        uses_rate_model=uses_rate_model,
        details=family("details"),
    )


def check_prices(scenario: Scenario) -> None:
    """Raise InputError for every price that no OAS or yield reaches, valuing nothing else."""
    priced = replace(scenario, book=scenario.book.take(~scenario.book.empty("price")))
    problems: list[Problem] = []
    for pricer, _ in _blocks(priced, _market(scenario)):
        try:
            pricer.reprice(parallel(0.0))
        except InputError as error:
            problems += error.problems
    refuse(sorted(problems, key=lambda problem: problem.row or 0))


def expected_cash_flows(scenario: Scenario, balances: Floats) -> pd.DataFrame:
    """Interest and principal in money, by id and month, for months that have any."""
    book = scenario.book
    parts = [pd.DataFrame(np.zeros((0, 4)), columns=["row", "month", "interest", "principal"])]
    for pricer, rows in _blocks(scenario, _market(scenario)):
        if isinstance(pricer, CashFlowPricer):
            flows, balance = pricer.base_flows, balances[rows, None]
            months = _month_of(flows.times, ~np.isnat(pricer.rows["maturity_date"]), book.as_of)
            if (
                pricer.pays_each_month
            ):  # near a month's edge, one would be skipped and the next doubled
                months = np.minimum(
                    months[:, :1], np.ceil(12 * flows.times[:, :1] - SAME_TIME)
                ) + np.arange(months.shape[1])
            columns = {
                "row": np.broadcast_to(rows[:, None], flows.times.shape),
                "month": months,
                "interest": balance * flows.interest,
                "principal": balance * flows.principal,
            }
            paid = (columns["interest"] != 0) | (columns["principal"] != 0)
            parts.append(pd.DataFrame({name: values[paid] for name, values in columns.items()}))
    table = (
        pd.concat(parts)
        .astype({"row": int, "month": int})
        .groupby(["row", "month"], as_index=False)
        .sum()
    )
    table.insert(0, "id", book["id"][table.pop("row")])
    return table.assign(total=table["interest"] + table["principal"]).set_index(["id", "month"])


def _month_of(times: Floats, dated: Bools, as_of: datetime.date | None) -> Floats:
    """Month 1 ends a month from today: a calendar month for a dated position, and else a twelfth."""
    months = np.ceil(12 * (times - SAME_TIME))
    if as_of is not None and dated.any():
        today, count = np.array([as_of], dtype="datetime64[D]"), int(months.max()) + 2
        ends = (add_months(today, np.arange(count)) - today).astype(float) / DAYS_A_YEAR
        months[dated] = np.searchsorted(ends, times[dated] - SAME_TIME)
    return np.maximum(months, 1)


def _say_where_rates_go_negative(market: Market, shocks: Mapping[str, Shift]) -> None:
    if market.rates.lowest_rate is None:
        return
    floors = {
        name: market.shifted(shift).rates.lowest_rate or 0.0
        for name, shift in {"today's curve": parallel(0.0), **shocks}.items()
    }
    if below := [name for name, floor in floors.items() if floor < -1e-6]:
        notices.warning(
            f"{market.settings.rates.model} cannot both fit the curve and keep rates above zero under "
            f"{', '.join(below)}. There they can fall to {min(floors.values()):.2%}."
        )


def _market(scenario: Scenario, volatility_multiple: float = 1.0) -> Market:
    longest = float(scenario.book.filled("maturity", 0.0).max())
    return build_market(scenario.settings, scenario.quotes, longest, volatility_multiple)


def _blocks(scenario: Scenario, market: Market) -> Iterator[tuple[Pricer, Ints]]:
    book = scenario.book
    for pricer, family in families(book):
        by_maturity = family[np.argsort(book["maturity"][family], kind="stable")]
        for start in range(0, len(family), _BLOCK_ROWS):
            rows = by_maturity[start : start + _BLOCK_ROWS]
            yield pricer(book.take(rows), market), rows
