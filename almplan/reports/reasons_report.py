"""The reasons behind a plan, or behind the lack of one."""

import math

import numpy as np

from almplan.planning.breakdown import VERBS
from almplan.planning.diagnosis import Conflict
from almplan.planning.linear import Trades
from almplan.planning.planner import Outcome
from almplan.planning.program import EXCESS_CASH
from almplan.planning.standing import limit_standings
from almplan.reports import blocks
from almplan.reports.layout import Block, Cell, Figure, Grid, Units


def no_plan(outcome: Outcome) -> Block:
    rows: list[list[Cell]] = [
        [conflict.key, "false", "true" if conflict.relax_by else "unchanged"]
        if conflict.key == EXCESS_CASH
        else [
            conflict.key,
            Figure(conflict.bound, "general"),
            Figure(_outwards(conflict), "general") if conflict.relax_by else "unchanged",
        ]
        for conflict in sorted(outcome.conflicts, key=lambda conflict: not conflict.relax_by)[
            : blocks.MOST_ROWS
        ]
    ]
    note = "Relaxing another member of the clash may cure it too, by more. " * (len(rows) > 1)
    note += blocks.left_out(len(outcome.conflicts), "members")
    grid = Grid(["Limit or bound", "Now", "Least cure"], rows)
    return Block(f"No plan for {outcome.model.name}", [why_no_plan(outcome)], grid, note)


def why_no_plan(outcome: Outcome) -> str:
    if outcome.status == "unbounded":
        return (
            f"The problem is unbounded: more of {blocks.listed(outcome.uncapped)} improves it for ever. "
            "Give one of them a max_increase, or add a limit."
        )
    names = blocks.listed([blocks.limit_name(conflict.name) for conflict in outcome.conflicts])
    if not names:
        return "The problem is infeasible, by no more than rounding. Loosen the tightest limit a little."
    if names == "hook":
        return "The problem is infeasible: no trades meet the constraints that the hook added."
    cures = [
        f"{each.key} to " + ("true" if each.key == EXCESS_CASH else f"{_outwards(each):.13g}")
        for each in outcome.conflicts
        if each.relax_by > 0
    ]
    clash = (
        f"{names} cannot all hold"
        if len(outcome.conflicts) > 1
        else f"no allowed trades meet {names}"
    )
    members = {conflict.name for conflict in outcome.conflicts}
    views = [rule.assumption for rule in outcome.program.limits if rule.name in members]
    if others := [f'"{view}"' for view in dict.fromkeys(views) if view]:
        clash += f" under the scenario's own assumptions as well as {blocks.listed(others)}"
    return (
        f"The problem is infeasible: {clash}."
        + f" The least cure is to set {blocks.listed(cures)}." * bool(cures)
    )


def _outwards(conflict: Conflict) -> float:
    """The relaxed bound to six digits, rounded so that it still cures the clash."""
    bound = conflict.relaxed_to
    if not bound or math.isnan(bound) or conflict.relax_by == conflict.most:
        return bound
    unit = 10 ** (math.floor(math.log10(abs(bound))) - 5)
    return unit * (
        math.ceil(bound / unit - 0.01)
        if conflict.side == "max"
        else math.floor(bound / unit + 0.01)
    )


def limit_sentence(outcome: Outcome, trades: Trades) -> str:
    ledger, rules = outcome.program.ledger, outcome.program.rules
    before, after = (
        limit_standings(ledger, rules, each) for each in (Trades.none(ledger.book), trades)
    )
    cured = blocks.listed([blocks.limit_name(name) for name in before if before[name].breached])
    binding = blocks.listed([blocks.limit_name(name) for name in after if after[name].binding])
    sentences = [
        f"Breaches cured: {cured}." * bool(cured),
        f"Limits that bind: {binding}." if binding else "No limit binds." * bool(rules),
    ]
    if outcome.status == "feasible":
        gap = f"{outcome.mip_gap:.2%}" if math.isfinite(outcome.mip_gap) else "an unknown amount"
        sentences.append(
            f"The search stopped at plan.time_limit, so a better plan may exist, by up to {gap}."
        )
    return " ".join(filter(None, sentences))


def limit_table(outcome: Outcome, trades: Trades, units: Units) -> Block | None:
    ledger, rules = outcome.program.ledger, outcome.program.rules
    before = limit_standings(ledger, rules, Trades.none(ledger.book))
    rows: list[list[Cell]] = []
    standings = limit_standings(ledger, rules, trades)
    for name, limit in standings.items():
        today, after, low, high = (
            blocks.limit_figure(rules, name, value)
            for value in (before[name].value, limit.value, limit.min, limit.max)
        )
        price = outcome.shadow_prices[name]
        # A whole unit of a ratio is far beyond where the price holds, so show a hundredth.
        shown = Figure(price / 100 / units.divisor if after.style == "ratio" else price, "digits")
        state = ["cured"] * before[name].breached + ["binds"] * limit.binding
        rows.append(
            [
                blocks.limit_name(name),
                low,
                high,
                today,
                after,
                ", ".join(state),
                shown if limit.binding else "",
            ]
        )
    first = min(outcome.program.priorities)
    goals = blocks.listed([aim.name for aim in outcome.program.aims if aim.goal.priority == first])
    note = (
        f"The shadow price is the gain in the objective ({goals}) from loosening the limit by 0.01 if it "
        "is a ratio, and else by 1. "
    ) + blocks.worst_note({"Today": before, "After": standings})
    headers = ["Limit", "Min", "Max", "Today", "After", "", "Shadow price"]
    return (
        Block("Limits", grid=Grid(headers, rows), note=note, sheet="Goals and limits")
        if rows
        else None
    )


def candidate_table(outcome: Outcome) -> Block | None:
    book, carry = outcome.program.ledger.book, outcome.program.ledger.valuation.carry
    ranked = sorted(
        outcome.candidates,
        key=lambda each: np.nan_to_num(abs(each.carry_needed - carry[each.row]), nan=np.inf),
    )
    rows: list[list[Cell]] = [
        [
            VERBS[each.direction, int(book.sign[each.row])],
            blocks.position_name(book, each.row),
            Figure(carry[each.row], "percent"),
            "none" if math.isnan(each.carry_needed) else Figure(each.carry_needed, "percent"),
            Figure(each.carry_needed - carry[each.row], "signed_bp"),
        ]
        for each in ranked[: blocks.MOST_ROWS]
    ]
    note = "Each would be traded at the carry shown, with all else as it is. "
    if any(math.isnan(each.carry_needed) for each in ranked):
        note += '"None" means that a limit or a goal ahead of profit rules it out. '
    if len(ranked) > len(rows):
        note += f"These are the nearest of {len(ranked):,}; --json has them all."
    headers = ["", "Position", "Carry", "Carry needed", "Change, bp"]
    return (
        Block(
            "Trades not made, nearest first",
            grid=Grid(headers, rows),
            note=note,
            sheet="Goals and limits",
        )
        if rows
        else None
    )
