"""What `almplan compare` shows."""

import math
from collections.abc import Mapping

import pandas as pd

from almplan.appraising.review import Review
from almplan.domain.scenario import Scenario
from almplan.measuring.bank_terms import years_ahead
from almplan.measuring.breakdown import by_position, equity_ladder
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.risk_views import shock_table
from almplan.measuring.standing import same_trades, scalar_totals
from almplan.planning.solved import SolvedPlan
from almplan.reports.formats.layout import Block, Grid, Report, Units
from almplan.reports.pages.plan import goal_table
from almplan.reports.pages.sections import committee, first_page, shared
from almplan.reports.pages.sections.assumptions import assumptions
from almplan.reports.pages.sections.decision import bad_news, decision
from almplan.reports.pages.sections.reasons import no_plan


def compare_report(
    scenario: Scenario,
    valued: ValuedBook,
    solved: Mapping[str, SolvedPlan],
    convexity_range: tuple[float, float] | None,
    reviews: Mapping[str, Review] | None,
) -> Report:
    plans = solved_plans(solved)
    units = shared.book_units(scenario, valued, *plans.values())
    parts: list[Block | None] = [
        no_plan(name, plan) for name, plan in solved.items() if not plan.trades
    ]
    cards = []
    if plans:
        books = {first_page.NOTHING: Trades.none(valued.book), **plans}
        first, trades = next(iter(plans.items()))
        what, *rest = decision(solved[first], trades, units)
        distinct = {
            name: each
            for name, each in plans.items()
            if name == first or not same_trades(trades, each)
        }
        cards = first_page.cards(valued, books)
        parts += [
            Block(
                "Decision",
                [f"With {first}: {_lower(what)}", *rest, *verdicts(valued, plans, units)],
            ),
            *(
                Block(f"Bad news: {name}", bad_news(solved[name], each, units), is_list=True)
                for name, each in distinct.items()
            ),
            first_page.questions(scenario, valued),
            shared.trade_table(valued, plans),
            first_page.in_bank_terms(valued, books, units),
            first_page.three_years(valued, books),
            first_page.how_sure(reviews),
            first_page.risk_sources(valued, books, units),
            *(
                first_page.orders(valued, each, f"Ticket: {name}")
                for name, each in distinct.items()
            ),
            _revalued(valued, books),
            shared.key_figures(valued, books),
            committee.key_rates(valued, books),
            shared.limit_states(valued, solved[first].program.limits, books),
            goal_table({name: solved[name] for name in plans}),
            shared.balance_sheet(valued, books),
            *(
                shared.ladder(valued, f"How good the estimates are: {name}", plans[name])
                for name in plans
            ),
            _range(first, convexity_range, units),
            committee.shocks(valued, books),
            committee.positions(valued, books),
            assumptions(scenario, valued.valuation.uses_rate_model),
        ]
    return shared.report(scenario, " against ".join(solved), units, parts, cards)


def solved_plans(solved: Mapping[str, SolvedPlan]) -> dict[str, Trades]:
    return {name: plan.trades for name, plan in solved.items() if plan.trades}


def verdicts(valued: ValuedBook, plans: Mapping[str, Trades], units: Units) -> list[str]:
    """For each plan after the first: whether it differs, what that bought and cost, and how."""
    if len(plans) < 2:
        return []
    (first, base), *others = plans.items()
    sentences = []
    for name, trades in others:
        if same_trades(base, trades):
            sentences.append(
                f"The plans are the same: {name} makes the trades of {first}, so its goals buy "
                "nothing more and cost nothing."
            )
        else:
            sentences += [
                _difference(valued, name, trades, base, units),
                _cause(valued, trades, base, units),
            ]
    return [sentence for sentence in sentences if sentence]


def _difference(valued: ValuedBook, name: str, trades: Trades, base: Trades, units: Units) -> str:
    own, other = scalar_totals(valued, trades), scalar_totals(valued, base)

    def apart(key: str, words: str, unit: str = "") -> str:
        amount = units.money(abs(own[key] - other[key]))
        if amount == units.money(0):
            return f"the same {words}"
        return f"{amount} {'more' if own[key] > other[key] else 'less'} {words}{unit}"

    gain = (equity_ladder(valued, trades) - equity_ladder(valued, base))["full_revaluation"]
    ends = " and ".join(
        f"{units.money(abs(gain[shift]))} {'higher' if gain[shift] >= 0 else 'lower'} "
        f"at {shift:+g} bp"
        for shift in (gain.index[0], gain.index[-1])
    )
    if valued.settings.market.has_curve:
        change = (
            (years_ahead(valued, trades) - years_ahead(valued, base))["net_income"]
            .loc["flat"]
            .sum()
        )
        own, other = own | {"income": change}, other | {"income": 0.0}
        price = (
            f"{apart('value_added', 'value added')}, "
            f"{apart('income', 'net income')} over three years and "
        )
    else:
        price = ""
    convexity = apart("convexity_exposure", "convexity exposure", " (money times years squared)")
    duration = apart("duration_exposure", "duration exposure", " (money times years)")
    start = apart("equity", "equity at market value")
    when = _when(valued, trades, base, units)
    if when and start != "the same equity at market value":
        when = f"After trading, it starts with {start}. Counting that, {_lower(when)}"
    return (
        f"The plans differ: {name} has {convexity} and {duration}. That makes the change in equity "
        f"{ends}, for {price}{apart('profit', 'profit')} over {shared.horizon_words(valued)}. {when}"
    ).strip()


def _when(valued: ValuedBook, trades: Trades, base: Trades, units: Units) -> str:
    """The shocks under which the difference is worth having, once it has been paid for."""
    gains = (shock_table(valued, trades)["eve"] - shock_table(valued, base)["eve"]).sort_values(
        ascending=False, kind="stable"
    )
    better, worse = (
        [str(name) for name in gains.index[way * gains > 1e-9 * gains.abs().max()]]
        for way in (1, -1)
    )
    if not better:
        return "No shock leaves it with more equity." * bool(worse)
    sentence = (
        f"It ends with more equity under {shared.listed(better)}, "
        f"by up to {units.money(gains.iloc[0])}"
    )
    return sentence + (f", and with less under {shared.listed(worse[::-1])}." if worse else ".")


def _cause(valued: ValuedBook, trades: Trades, base: Trades, units: Units) -> str:
    """The positions that account for most of the difference in convexity."""
    own, other = by_position(valued, trades), by_position(valued, base)
    effect = (own["convexity_exposure"] - other["convexity_exposure"]).abs()
    holdings = []
    for name in effect[effect > 0.1 * effect.sum()].nlargest(3).index:
        change, convexity = own["balance"][name] - other["balance"][name], own["convexity"][name]
        shape = "" if math.isnan(convexity) else f" (convexity {convexity:,.0f})"
        holdings.append(
            f"{units.money(abs(change))} {'more' if change > 0 else 'less'} of {name}{shape}"
        )
    return f"That is mainly because it holds {shared.listed(holdings)}." if holdings else ""


def _revalued(valued: ValuedBook, books: Mapping[str, Trades]) -> Block:
    changes = pd.DataFrame(
        {name: equity_ladder(valued, trades)["full_revaluation"] for name, trades in books.items()}
    )

    note = shared.taylor_note(valued, *books.values())
    title = f"Change in equity, fully revalued{'*' if note else ''}"
    return Block(
        title,
        grid=Grid(["Rates move", *books], shared.shift_rows(changes)),
        note=note,
        chart=committee.equity_chart(valued, books),
        sheet="Shocks",
    )


def _range(first: str, ends: tuple[float, float] | None, units: Units) -> Block | None:
    if ends is None:
        return None
    low, high = (units.money(end) if math.isfinite(end) else "no limit" for end in ends)
    opening = f"Among plans with the profit and duration exposure of {first}, convexity exposure"
    if low == high != "no limit":
        return Block(
            "Convexity range", [f"{opening} can only be {low}: nothing is left to chance."]
        )
    return Block("Convexity range", [f"{opening} can be anything from {low} to {high}."])


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
