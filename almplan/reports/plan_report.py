"""What `almplan plan` shows."""

from collections.abc import Mapping

import pandas as pd

from almplan.planning.breakdown import VERBS, by_position, by_trade
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.planner import Outcome
from almplan.planning.standing import goal_standing, scalar_totals, worst_change
from almplan.reports import blocks, committee
from almplan.reports.layout import Block, Cell, Figure, Grid, Report, Units
from almplan.reports.reasons_report import (
    candidate_table,
    limit_sentence,
    limit_table,
    no_plan,
)


def plan_report(outcome: Outcome) -> Report:
    ledger, trades, kind = outcome.program.ledger, outcome.trades, f"{outcome.model.name} plan"
    if trades is None:
        return blocks.report(ledger.scenario, kind, blocks.units_for(ledger), [no_plan(outcome)])
    units = blocks.units_for(ledger, trades)
    books = {"Today": Trades.none(ledger.book), "After": trades}
    parts = [
        Block(
            "Decision",
            [f"{decision(ledger, trades, units)} {limit_sentence(outcome, trades)}".strip()],
        ),
        trade_table(ledger, {"Amount": trades}),
        blocks.ladder(
            ledger,
            "Change in equity after trading",
            trades,
            True,
            committee.equity_chart(ledger, books),
        ),
        blocks.key_figures(ledger, books),
        committee.key_rates(ledger, books),
        limit_table(outcome, trades, units),
        goal_table({"": outcome}),
        candidate_table(outcome),
        blocks.balance_sheet(ledger, books),
        committee.shocks(ledger, books),
        committee.positions(ledger, books),
        blocks.assumptions(ledger),
    ]
    return blocks.report(ledger.scenario, kind, units, parts, committee.cards(ledger, books))


def decision(ledger: Ledger, trades: Trades, units: Units) -> str:
    count = len(by_trade(ledger, trades))
    if not count:
        return "Make no trades: none that is allowed improves on today's book."
    before, after = scalar_totals(ledger, Trades.none(ledger.book)), scalar_totals(ledger, trades)
    profits = " to ".join(units.money(figures["profit"]) for figures in (before, after))
    changes = [f"Profit over {blocks.horizon_words(ledger)} goes from {profits}"]
    if before["assets"] > 0 and after["assets"] > 0:
        changes.append(
            f"the duration gap from {before['duration_gap']:z.2f} to {after['duration_gap']:z.2f} years"
        )
    if ledger.scenario.settings.reported_shocks:
        today, then = (
            max(-worst_change(ledger, each, "eve_change"), 0)
            for each in (Trades.none(ledger.book), trades)
        )
        changes.append(
            f"the worst loss of equity in a shock from {units.money(today)} to {units.money(then)}"
        )
    turnover = units.money(ledger.measure("turnover").after(trades))
    return (
        f"Make {count:,} trade{'s' * (count != 1)}, of {turnover} in all. {blocks.listed(changes)}."
    )


def trade_table(ledger: Ledger, plans: Mapping[str, Trades]) -> Block | None:
    """One column of amounts for each plan, beside what makes each position worth trading."""
    positions = by_position(ledger, Trades.none(ledger.book))
    traded = {name: by_trade(ledger, trades) for name, trades in plans.items()}
    rows: list[list[Cell]] = []
    for direction in ("decrease", "increase"):
        amounts = pd.DataFrame({name: frame[direction] for name, frame in traded.items()}).fillna(0)
        amounts = amounts.loc[positions.index.intersection(amounts.index[amounts.sum(axis=1) > 0])]
        for name, sizes in blocks.largest(amounts, amounts.max(axis=1)).iterrows():
            position, row = positions.loc[str(name)].to_dict(), ledger.book.row_of[str(name)]
            rows.append(
                [
                    VERBS[direction, int(ledger.book.sign[row])],
                    blocks.position_name(ledger.book, row),
                    *(Figure(size, "money") if size else "-" for size in sizes),
                    Figure(position["carry"], "percent"),
                    Figure(position["duration"], "years"),
                    Figure(position["convexity"], "whole"),
                ]
            )
    if not rows:
        return None
    count = len(set().union(*(frame.index for frame in traded.values())))
    note = f"Only the largest of {count:,} trades are shown; --json has them all. " * (
        count > len(rows)
    )
    note += "Amounts are face or notional. Carry is the yield a year, net of the cost of options."
    return Block(
        "Trades",
        grid=Grid(["", "Position", *plans, "Carry", "Dur.", "Conv."], rows),
        note=note,
        sheet="Trades",
    )


def goal_table(outcomes: Mapping[str, Outcome]) -> Block:
    rows: list[list[Cell]] = []
    for label, outcome in outcomes.items():
        assert outcome.trades is not None
        for aim in outcome.program.aims:
            standing, goal = goal_standing(aim, outcome.trades), aim.goal
            missed = standing.under * (goal.penalize != "over") + standing.over * (
                goal.penalize != "under"
            )
            if aim.target is None:
                wanted = {"under": "most", "over": "least"}[goal.penalize]
            else:
                wanted = {"under": "at least", "over": "at most", "both": "exactly"}[goal.penalize]
            amounts = (
                Figure(amount, "money") for amount in (standing.target, standing.value, missed)
            )
            rows.append([label, aim.name, wanted, *amounts])
            label = ""
    headers, first = (
        ["Model", "Goal", "Wanted", "Target", "Reached", "Missed by"],
        len(outcomes) == 1,
    )
    scaled = any(aim.goal.per for outcome in outcomes.values() for aim in outcome.program.aims)
    note = "A target per assets is on today's assets, so a plan that grows ends with a smaller gap."
    return Block(
        "Goals",
        grid=Grid(headers[first:], [row[first:] for row in rows]),
        note=note * scaled,
        sheet="Goals and limits",
    )
