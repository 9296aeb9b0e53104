"""What `almplan compare` shows."""

import math
from collections.abc import Mapping

import pandas as pd

from almplan.planning.breakdown import by_position, equity_ladder
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.planner import Outcome, same_trades
from almplan.planning.standing import scalar_totals
from almplan.reports import blocks, committee
from almplan.reports.layout import Block, Cell, Figure, Grid, Report, Units
from almplan.reports.plan_report import decision, goal_table, trade_table
from almplan.reports.reasons_report import limit_sentence, no_plan


def compare_report(
    ledger: Ledger, outcomes: Mapping[str, Outcome], convexity_range: tuple[float, float] | None
) -> Report:
    plans = solved_plans(outcomes)
    units = blocks.units_for(ledger, *plans.values())
    parts: list[Block | None] = [
        no_plan(outcome) for outcome in outcomes.values() if not outcome.trades
    ]
    cards = []
    if plans:
        books = {"Today": Trades.none(ledger.book), **plans}
        first, trades = next(iter(plans.items()))
        opening = f"With {first}: {_lower(decision(ledger, trades, units))} "
        opening += limit_sentence(outcomes[first], trades)
        cards = committee.cards(ledger, books)
        parts += [
            Block("Decision", [opening.strip(), *verdicts(ledger, plans)]),
            trade_table(ledger, plans),
            _revalued(ledger, books),
            blocks.key_figures(ledger, books),
            committee.key_rates(ledger, books),
            blocks.limits(ledger, books),
            goal_table({name: outcomes[name] for name in plans}),
            blocks.balance_sheet(ledger, books),
            *(
                blocks.ladder(ledger, f"How good the estimates are: {name}", plans[name])
                for name in plans
            ),
            _range(first, convexity_range, units),
            committee.shocks(ledger, books),
            committee.positions(ledger, books),
            blocks.assumptions(ledger),
        ]
    return blocks.report(ledger.scenario, " against ".join(outcomes), units, parts, cards)


def solved_plans(outcomes: Mapping[str, Outcome]) -> dict[str, Trades]:
    return {name: outcome.trades for name, outcome in outcomes.items() if outcome.trades}


def verdicts(ledger: Ledger, plans: Mapping[str, Trades]) -> list[str]:
    """For each plan after the first: whether it differs, what that bought and cost, and how."""
    if len(plans) < 2:
        return []
    units = blocks.units_for(ledger, *plans.values())
    (first, base), *others = plans.items()
    sentences = []
    for name, trades in others:
        if same_trades(ledger, base, trades):
            sentences.append(
                f"The plans are the same: {name} makes the trades of {first}, so its goals buy "
                "nothing more and cost nothing."
            )
        else:
            sentences += [
                _difference(ledger, name, trades, base, units),
                _cause(ledger, trades, base, units),
            ]
    return [sentence for sentence in sentences if sentence]


def _difference(ledger: Ledger, name: str, trades: Trades, base: Trades, units: Units) -> str:
    own, other = scalar_totals(ledger, trades), scalar_totals(ledger, base)

    def apart(key: str, words: str) -> str:
        amount = units.money(abs(own[key] - other[key]))
        if amount == units.money(0):
            return f"the same {words}"
        return f"{amount} {'more' if own[key] > other[key] else 'less'} {words}"

    gain = (equity_ladder(ledger, trades) - equity_ladder(ledger, base))["full_revaluation"]
    ends = " and ".join(
        f"{units.money(abs(gain[shift]))} {'higher' if gain[shift] >= 0 else 'lower'} "
        f"at {shift:+g} bp"
        for shift in (gain.index[0], gain.index[-1])
    )
    return (
        f"The plans differ: {name} has {apart('convexity_exposure', 'convexity exposure')} and "
        f"{apart('duration_exposure', 'duration exposure')}, which leaves equity {ends}, for "
        f"{apart('profit', 'profit')} over {blocks.horizon_words(ledger)}."
    )


def _cause(ledger: Ledger, trades: Trades, base: Trades, units: Units) -> str:
    """The positions that account for most of the difference in convexity."""
    own, other = by_position(ledger, trades), by_position(ledger, base)
    effect = (own["convexity_exposure"] - other["convexity_exposure"]).abs()
    holdings = []
    for name in effect[effect > 0.1 * effect.sum()].nlargest(3).index:
        change, convexity = own["balance"][name] - other["balance"][name], own["convexity"][name]
        shape = "" if math.isnan(convexity) else f" (convexity {convexity:,.0f})"
        holdings.append(
            f"{units.money(abs(change))} {'more' if change > 0 else 'less'} of {name}{shape}"
        )
    return f"That is mainly because it holds {blocks.listed(holdings)}." if holdings else ""


def _revalued(ledger: Ledger, books: Mapping[str, Trades]) -> Block:
    changes = pd.DataFrame(
        {name: equity_ladder(ledger, trades)["full_revaluation"] for name, trades in books.items()}
    )
    rows: list[list[Cell]] = [
        [f"{shift:+g} bp", *(Figure(change, "change") for change in row)]
        for shift, row in zip(changes.index, changes.to_numpy(), strict=True)
    ]
    note = blocks.taylor_note(ledger, *books.values())
    title = f"Change in equity, fully revalued{'*' if note else ''}"
    return Block(
        title,
        grid=Grid(["Rates move", *books], rows),
        note=note,
        chart=committee.equity_chart(ledger, books),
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
