"""What `almplan risk` shows."""

import pandas as pd

from almplan.planning.breakdown import by_group, by_position
from almplan.planning.measures import Ledger, Trades
from almplan.planning.program import policy_rules
from almplan.planning.standing import limit_standings
from almplan.reports import blocks
from almplan.reports.layout import Block, Cell, Figure, Grid, Report


def risk_report(ledger: Ledger) -> Report:
    today = Trades.none(ledger.book)
    positions = by_position(ledger, today)
    parts = [
        blocks.key_figures(ledger, {"Today": today}),
        _limits(ledger, today),
        _groups(positions),
        blocks.ladder(ledger, "Change in equity", today),
        _positions(positions),
        blocks.assumptions(ledger),
    ]
    return blocks.report(ledger, "interest-rate risk", blocks.units_for(ledger), parts)


def _limits(ledger: Ledger, trades: Trades) -> Block | None:
    rules = policy_rules(ledger)
    rows: list[list[Cell]] = [
        [
            blocks.limit_name(name),
            *(
                blocks.limit_figure(rules, name, value)
                for value in (limit.value, limit.min, limit.max)
            ),
            blocks.limit_state(limit),
        ]
        for name, limit in limit_standings(ledger, rules, trades).items()
    ]
    return Block("Limits", grid=Grid(["Limit", "Value", "Min", "Max", ""], rows)) if rows else None


def _groups(positions: pd.DataFrame) -> Block:
    groups = by_group(positions)
    groups = groups[groups["balance"] > 0]
    groups = groups.sort_values("duration_exposure", key=abs, ascending=False, kind="stable")
    names = ["value", "profit", "duration_exposure", "convexity_exposure"]
    rows: list[list[Cell]] = [
        [group, side, *(Figure(value, "money") for value in values)]
        for (side, group), values in zip(groups.index, groups[names].to_numpy(), strict=True)
    ]
    headers = ["Group", "Side", "Value", "Profit", "Duration exposure", "Convexity exposure"]
    grid = Grid(headers, rows[: blocks.MOST_ROWS])
    return Block("Groups, largest risk first", grid=grid, note=blocks.left_out(len(rows), "groups"))


def _positions(positions: pd.DataFrame) -> Block:
    ranked = positions.sort_values("duration_exposure", key=abs, ascending=False, kind="stable")
    rows: list[list[Cell]] = [
        [
            str(name),
            Figure(row["value"], "money"),
            Figure(row["price"], "price"),
            Figure(row["oas"], "bp"),
            Figure(row["carry"], "percent"),
            Figure(row["duration"], "years"),
            Figure(row["convexity"], "whole"),
        ]
        for name, row in ranked.head(blocks.MOST_ROWS).iterrows()
    ]
    headers = ["Position", "Value", "Price", "OAS, bp", "Carry", "Duration", "Convexity"]
    note = blocks.left_out(len(positions), "positions")
    errors = positions[["price_error", "duration_error", "convexity_error"]].max()
    if errors.notna().all():
        note += "Largest standard errors: price {:.3f}, duration {:.3f}, convexity {:.1f}.".format(
            *errors
        )
    return Block("Positions, largest risk first", grid=Grid(headers, rows), note=note)
