"""What `almplan plan` shows."""

from collections.abc import Mapping

import pandas as pd

from almplan.planning.breakdown import by_position, by_trade
from almplan.planning.measures import Ledger, Trades
from almplan.planning.planner import Outcome
from almplan.planning.standing import goal_standing, limit_standings, scalar_totals
from almplan.reports import blocks
from almplan.reports.layout import Block, Cell, Figure, Grid, Report, Units


def plan_report(outcome: Outcome) -> Report:
    ledger, trades, kind = outcome.program.ledger, outcome.trades, f"{outcome.model.name} plan"
    if trades is None:
        return blocks.report(ledger, kind, blocks.units_for(ledger), [no_plan(outcome)])
    units = blocks.units_for(ledger, trades)
    books = {"Today": Trades.none(ledger.book), "After trading": trades}
    parts = [
        Block("Decision", [decision(ledger, trades, units)]),
        trade_table(ledger, {"Amount": trades}),
        blocks.key_figures(ledger, books),
        goal_table({"": outcome}),
        _limits(outcome, trades),
        blocks.balance_sheet(ledger, books),
        blocks.ladder(ledger, "Change in equity after trading", trades, with_today=True),
        blocks.assumptions(ledger),
    ]
    return blocks.report(ledger, kind, units, parts)


def no_plan(outcome: Outcome) -> Block:
    return Block(f"No plan for {outcome.model.name}", [why_no_plan(outcome)])


def why_no_plan(outcome: Outcome) -> str:
    if outcome.status == "unbounded":
        return "The problem is unbounded: some trade improves it for ever. Set a max_increase."
    return "The problem is infeasible: no trades meet every limit. Loosen a limit or a trade bound."


def decision(ledger: Ledger, trades: Trades, units: Units) -> str:
    count = len(by_trade(ledger, trades))
    if not count:
        return "Make no trades: none that is allowed improves on today's book."
    before, after = scalar_totals(ledger, Trades.none(ledger.book)), scalar_totals(ledger, trades)
    return (
        f"Make {count:,} trade{'s' * (count != 1)}, of "
        f"{units.money(ledger.total('turnover').after(trades))} in all. Profit over "
        f"{blocks.horizon_words(ledger)} goes from {units.money(before['profit'])} to "
        f"{units.money(after['profit'])}, and the duration gap from "
        f"{before['duration_gap']:z.2f} to {after['duration_gap']:z.2f} years."
    )


def trade_table(ledger: Ledger, plans: Mapping[str, Trades]) -> Block | None:
    """One column of amounts for each plan, beside what makes each position worth trading."""
    positions = by_position(ledger, Trades.none(ledger.book))
    traded = {name: by_trade(ledger, trades) for name, trades in plans.items()}
    rows: list[list[Cell]] = []
    for direction, verbs in (("decrease", ("Sell", "Repay")), ("increase", ("Add", "Raise"))):
        amounts = pd.DataFrame({name: frame[direction] for name, frame in traded.items()}).fillna(0)
        amounts = amounts.loc[positions.index.intersection(amounts.index[amounts.sum(axis=1) > 0])]
        for name, sizes in blocks.largest(amounts, amounts.max(axis=1)).iterrows():
            position = positions.loc[str(name)].to_dict()
            rows.append(
                [
                    verbs[int(position["side"] == "liability")],
                    f"{position['description']} [{name}]" if position["description"] else str(name),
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
        "Trades", grid=Grid(["", "Position", *plans, "Carry", "Dur.", "Conv."], rows), note=note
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
        "Goals", grid=Grid(headers[first:], [row[first:] for row in rows]), note=note * scaled
    )


def _limits(outcome: Outcome, trades: Trades) -> Block | None:
    ledger, rules = outcome.program.ledger, outcome.program.rules
    before = limit_standings(ledger, rules, Trades.none(ledger.book))
    rows: list[list[Cell]] = []
    for name, limit in limit_standings(ledger, rules, trades).items():
        values = (before[name].value, limit.value, limit.min, limit.max)
        figures = [blocks.limit_figure(rules, name, value) for value in values]
        rows.append([blocks.limit_name(name), *figures, blocks.limit_state(limit)])
    return (
        Block("Limits", grid=Grid(["Limit", "Today", "After", "Min", "Max", ""], rows))
        if rows
        else None
    )
