"""Values a whole book: each position once, in blocks of one type."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.assumption import Assumption
from almplan.domain.book import Book
from almplan.domain.errors import Problem, collected_notices, gathering, notices, refuse
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.shocks import parallel, parallel_bp
from almplan.runtime.executors import run_in_order
from almplan.runtime.progress import progress
from almplan.valuation.engine.blocks import MANY_ROWS, ValuedBlock, Valuer, blocks, distinct_terms
from almplan.valuation.engine.caching import cached
from almplan.valuation.engine.figures import Figures
from almplan.valuation.instruments import families
from almplan.valuation.market import Market
from almplan.valuation.per_unit import Valuation

# `convexity_offset` has no tenor of its own, so it feels a shock's size at this one.
_OFFSET_TENOR = 5.0
# The families of figures that have one for each shock.
_BY_SHOCK = ("value_change", "income_change", "income_change_if_bought")
# To the cache the key rates are one more case, which a new shock need not repeat. No shock has this name.
_KEY_RATES = "\0key rates"


def value_book(
    view: Assumption, shock_names: Sequence[str], other_views: Mapping[str, Assumption]
) -> Valuation:
    """Per-unit figures for every position under these shocks, and the same in each other view."""
    with collected_notices() as said:
        valuation = value_under(view, shock_names)
        _say_if_prices_are_far(view.book, valuation)
        _say_what_accrues_with_no_start(view.book, valuation)
    alternatives = {
        name: value_under(on_the_same_terms(each, valuation), shock_names)
        for name, each in other_views.items()
    }
    return replace(valuation, alternatives=alternatives, notices=tuple(said))


def _say_if_prices_are_far(book: Book, valuation: Valuation) -> None:
    """They are used as given, so a slip would pass for a gain or a loss on each trade."""
    value, is_derivative = 100 * valuation.value, valuation.is_derivative
    traded, booked = book["trade_price"], book["book_price"]
    is_near_par = (book.sign < 0) & ~is_derivative & (np.abs(traded - 100) < 5)  # as deposits are
    book.notice(
        (np.abs(traded - value) > np.where(is_derivative, 1, 0.1 * value)) & ~is_near_par,
        "`trade_price` is far from the value per 100, so each trade makes or loses the difference",
    )
    book.notice(
        np.where(
            is_derivative, np.abs(booked - value) > 50, (booked < value / 3) | (booked > 3 * value)
        ),
        "`book_price` is far from the value. Check that it is per 100 of balance",
    )


def _say_what_accrues_with_no_start(book: Book, valuation: Valuation) -> None:
    amounts = book["balance"] * np.nan_to_num(valuation.details.get("accrued_with_no_start", 0.0))
    book.notice(
        amounts != 0,
        f"this is in its last period, and is taken to have accrued a regular one's interest: "
        f"{np.abs(amounts).sum():,.6g} in all. If it began later, as overnight money has, give its `start`",
    )


def accrued_interest(view: Assumption) -> Floats:
    """For each unit of balance."""
    accrued, market = np.zeros(len(view.book)), Valuer.of(view).market
    for block in blocks(view.book):
        accrued[block.places] = block.pricer(block.rows, market).accrued
    return accrued


def on_the_same_terms(assumption: Assumption, own: Valuation) -> Assumption:
    """Whatever the view, a trade is made at one price, and an at-the-money strike is set once."""
    book = assumption.book.with_columns(
        trade_price=100 * own.trade_price,
        rate=assumption.book.filled("rate", own.details.get("strike", np.nan)),
    )
    return replace(assumption, book=book)


def value_under(
    assumption: Assumption, shock_names: Sequence[str], only: Bools | None = None
) -> Valuation:
    book, valuer = assumption.book, Valuer.of(assumption, shock_names)
    book = book if only is None else book.take(only)
    shocks, figures = valuer.shocks, _cached_figures(book, valuer)
    uses_rate_model = any(pricer.needs_curve for pricer, _ in families(book))
    if uses_rate_model and valuer.moved is None:
        _say_where_rates_go_negative(assumption.settings.rates.model, valuer.market, shocks)

    def family(figure: str) -> dict[str, Floats]:
        return {name: values for (kind, name), values in figures.items() if kind == figure}

    return Valuation(
        **family("core"),
        alternatives={},
        notices=(),
        key_rate_exposure=family("key_rate_exposure"),
        value_change=family("value_change"),
        outlier_change=family("outlier_change") or family("value_change"),
        income_change=family("income_change"),
        income_change_if_bought=family("income_change_if_bought"),
        offset_change={
            name: float(shift(np.array(_OFFSET_TENOR))) ** 2 for name, shift in shocks.items()
        },
        parallel_bp={name: size for name in shocks if (size := parallel_bp(name)) is not None},
        key_rate_duration=family("key_rate_duration"),
        repricing=family("repricing"),
        uses_rate_model=uses_rate_model,
        is_derivative=book["is_derivative"],
        details=family("details"),
    )


def check_prices(view: Assumption) -> None:
    """Raise InputError for every price that no OAS or yield reaches, valuing nothing else."""
    valuer = Valuer.of(view)

    def check(book: Book, _: Sequence[str]) -> Figures:
        problems: list[Problem] = []
        market = valuer.market
        for block in blocks(book.take(~book.empty("price"))):
            with gathering(problems):
                block.pricer(block.rows, market).reprice(parallel(0.0))
        refuse(sorted(problems, key=lambda problem: problem.row or 0))
        return {}

    cached(check, view.book, valuer, "prices")


def _say_where_rates_go_negative(model: str, market: Market, shocks: Mapping[str, Shift]) -> None:
    if market.rates.lowest_rate is None:
        return
    floors = {
        name: market.shifted(shift).rates.lowest_rate or 0.0
        for name, shift in {"today's curve": parallel(0.0), **shocks}.items()
    }
    if below := [name for name, floor in floors.items() if floor < -1e-6]:
        notices.warning(
            f"{model} cannot both fit the curve and keep rates above zero under "
            f"{', '.join(below)}. There they can fall to {min(floors.values()):.2%}."
        )


def _cached_figures(book: Book, valuer: Valuer) -> Figures:
    """Only the shocks that the cache lacks are valued."""
    wanted = [*valuer.shocks, _KEY_RATES]

    def value(rows: Book, cases: Sequence[str]) -> Figures:
        if cases == wanted:
            return _figures(rows, valuer)
        settings, shocks = valuer.settings, tuple(each for each in cases if each != _KEY_RATES)
        if _KEY_RATES not in cases:
            risk = settings.risk.model_copy(update={"key_rates": ()})
            settings = settings.model_copy(update={"risk": risk})
        return _figures(rows, replace(valuer, settings=settings, shock_names=shocks))

    found = cached(value, book, valuer, "figures", cases=wanted)
    return {key: values for key, values in found.items() if key[0] not in _BY_SHOCK} | {
        (kind, name): found[kind, name] for kind in _BY_SHOCK for name in valuer.shocks
    }


def _figures(book: Book, valuer: Valuer) -> Figures:
    """Rows with the same terms are valued once, and share their figures."""
    firsts, kinds = distinct_terms(book)
    figures: Figures = defaultdict(lambda: np.full(len(firsts), np.nan))
    work = run_in_order(valuer.value, blocks(book.take(firsts)), len(firsts) >= MANY_ROWS)
    for valued in reported("Valuing", work, book, firsts, kinds):
        for key, values in valued.figures.items():
            figures[key][valued.places] = values
    return {key: values[kinds] for key, values in figures.items()}


def reported(
    doing: str, work: Iterable[ValuedBlock], book: Book, firsts: Ints, kinds: Ints
) -> Iterator[ValuedBlock]:
    """Blocks of the distinct rows as they finish. At the end, every row that is like one of them takes
    its problems and notices."""
    problems: list[Problem] = []
    remarks: dict[str, list[str]] = defaultdict(list)
    with progress(doing, len(firsts)) as advance:
        for valued in work:
            yield valued
            for what, names in valued.remarks.items():
                remarks[what] += names
            problems += valued.problems
            advance(len(valued.places))
    refuse(_for_every_row(problems, book, firsts[kinds]))
    book.say(dict(sorted(remarks.items())), firsts[kinds])


def _for_every_row(problems: list[Problem], book: Book, valued_as: Ints) -> list[Problem]:
    by_id = defaultdict(list)
    for problem in problems:
        by_id[problem.id].append(problem)
    return by_id[None] + [
        book.repeated(problem, first, row)
        for row, first in enumerate(valued_as.tolist() if problems else ())
        for problem in by_id[book["id"][first]]
    ]
