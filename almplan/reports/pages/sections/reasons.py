"""The reasons behind a plan, or behind the lack of one."""

import math

import numpy as np

from almplan.measuring.breakdown import verb
from almplan.measuring.capital import clean_trade_prices
from almplan.measuring.linear import Trades
from almplan.measuring.standing import breaches_today, limit_standings
from almplan.planning.solved import Conflict, SolvedPlan
from almplan.reports.formats.layout import Block, Cell, Figure, Grid, State, Style, Units
from almplan.reports.pages.sections import shared


def no_plan(model: str, plan: SolvedPlan) -> Block:
    rows: list[list[Cell]] = [
        [conflict.key, "false", "true" if conflict.relax_by else "unchanged"]
        if conflict.kind == "switch"
        else [
            conflict.key,
            Figure(conflict.bound, "exact"),
            Figure(_outwards(conflict), "exact") if conflict.relax_by else "unchanged",
        ]
        for conflict in sorted(plan.conflicts, key=lambda conflict: not conflict.relax_by)[
            : shared.MOST_ROWS
        ]
    ]
    note = "Relaxing another member of the clash may cure it too, by more. " * (len(rows) > 1)
    note += shared.left_out(len(plan.conflicts), "members")
    grid = Grid(["Limit or bound", "Now", "Least cure"], rows)
    return Block(f"No plan for {model}", [why_no_plan(plan)], grid, note)


def why_no_plan(plan: SolvedPlan) -> str:
    if plan.is_vast:
        return (
            f"The problem is unbounded: it calls for more than 1e18 of {shared.listed(plan.uncapped)}. "
            "Give one of them a max_increase, or correct a limit or target that is too large."
        )
    if plan.status == "unbounded":
        return (
            f"The problem is unbounded: more of {shared.listed(plan.uncapped)} improves it for ever. "
            "Give one of them a max_increase, or add a limit."
        )
    names = shared.listed([shared.limit_name(conflict.name) for conflict in plan.conflicts])
    if not names:
        return "The problem is infeasible, by no more than rounding. Loosen the tightest limit a little."
    if plan.conflicts[0].kind == "hook":
        return "The problem is infeasible: no trades meet the constraints that the hook added."
    cures = [
        f"{key} to " + ("true" if value is True else f"{value:.15g}")
        for key, value in least_cure(plan).items()
    ]
    clash = (
        f"{names} cannot all hold" if len(plan.conflicts) > 1 else f"no allowed trades meet {names}"
    )
    members = {conflict.name for conflict in plan.conflicts}
    views = [limit.assumption for limit in plan.program.limits if limit.name in members]
    if others := [f'"{view}"' for view in dict.fromkeys(views) if view]:
        clash += f" under the scenario's own assumptions as well as {shared.listed(others)}"
    return (
        f"The problem is infeasible: {clash}."
        + f" The least cure is to set {shared.listed(cures)}." * bool(cures)
    )


def least_cure(plan: SolvedPlan) -> dict[str, float | bool]:
    """As overrides."""
    return {
        each.key: each.kind == "switch" or float(f"{_outwards(each):.15g}")
        for each in plan.conflicts
        if each.relax_by > 0
    }


def _outwards(conflict: Conflict) -> float:
    """The relaxed bound to six digits, or enough to show the change, rounded so that it still
    cures the clash."""
    bound = conflict.relaxed_to
    if not bound or math.isnan(bound) or bound == conflict.loosest:
        return bound
    outwards = 1 if conflict.side == "max" else -1
    margin = 1.05 * conflict.spare
    if abs(bound - outwards * conflict.spare) <= margin - conflict.spare:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(min(abs(bound), 1e3 * conflict.relax_by))) - 5)
    rounded = outwards * unit * math.ceil((outwards * bound - margin) / unit)
    if conflict.loosest is not None and outwards * rounded > outwards * conflict.loosest:
        return conflict.loosest
    return rounded


def limit_sentence(plan: SolvedPlan, trades: Trades) -> str:
    valued, limits = plan.program.valued, plan.program.limits
    after = limit_standings(limits, trades)
    mended = [name for name in breaches_today(limits, valued.book) if not after[name].breached]
    cured = shared.listed([*map(shared.limit_name, mended)])
    binding = shared.listed([shared.limit_name(name) for name in after if after[name].binding])
    is_within = bool(limits) and not any(each.breached for each in after.values())
    sentences = [
        f"Breaches cured: {cured}." * bool(cured),
        f"Limits that bind: {binding}." if binding else "No limit binds." * is_within,
    ]
    if plan.status == "feasible" and trades is plan.trades:
        gap = f"{plan.mip_gap:.2%}" if math.isfinite(plan.mip_gap) else "an unknown amount"
        sentences.append(
            f"The search stopped at plan.time_limit, so a better plan may exist, by up to {gap}."
        )
    return " ".join(filter(None, sentences))


def limit_table(plan: SolvedPlan, trades: Trades, units: Units) -> Block:
    valued, limits = plan.program.valued, plan.program.limits
    before = limit_standings(limits, Trades.none(valued.book))
    rows: list[list[Cell]] = []
    standings, breached = limit_standings(limits, trades), breaches_today(limits, valued.book)
    for name, limit in standings.items():
        today, after, low, high = (
            shared.limit_figure(limits, name, value)
            for value in (before[name].value, limit.value, limit.min, limit.max)
        )
        price = plan.shadow_prices[name]
        # A whole unit of a ratio is far beyond where the price holds, so show a hundredth.
        shown = Figure(price / 100 / units.divisor if after.style == "ratio" else price, "digits")
        words = ", ".join(["cured"] * (name in breached) + ["binds"] * limit.binding)
        state: Cell = State(words, "tight" if limit.binding else "good") if words else ""
        worth = shown if limit.binding else ""
        rows.append([shared.limit_name(name), low, high, today, after, state, worth])
    first = min(plan.program.priorities)
    goals = shared.listed([goal.name for goal in plan.program.goals if goal.priority == first])
    note = (
        f"The shadow price is the gain in the objective ({goals}) from loosening the limit by 0.01 if it "
        "is a ratio, and else by 1. "
    ) + shared.worst_note({"Today": before, "After": standings})
    headers = ["Limit", "Min", "Max", "Today", "After", "", "Shadow price"]
    return Block("Limits", grid=Grid(headers, rows), note=note, sheet="Goals and limits")


def _beside(today: float, needed: float, style: Style) -> list[Cell]:
    return [Figure(today, style), "none" if math.isnan(needed) else Figure(needed, style)]


def candidate_table(plan: SolvedPlan) -> Block:
    book, carry = plan.program.valued.book, plan.program.valued.valuation.carry
    prices, by_value = (
        100 * clean_trade_prices(plan.program.valued),
        any(math.isfinite(each.price_needed) for each in plan.candidates),
    )
    ranked = sorted(
        plan.candidates,
        key=lambda each: np.nan_to_num(abs(each.carry_needed - carry[each.row]), nan=np.inf),
    )
    rows: list[list[Cell]] = [
        [
            verb(book, each.row, each.direction),
            shared.position_name(book, each.row),
            *(
                _beside(prices[each.row], each.price_needed, "price")
                if by_value
                else _beside(carry[each.row], each.carry_needed, "percent")
            ),
            Figure(each.carry_needed - carry[each.row], "signed_bp"),
        ]
        for each in ranked[: shared.MOST_ROWS]
    ]
    term, gain = ("price", "value added") if by_value else ("carry", "profit")
    note = f"Each would be traded at the {term} shown, with all else as it is. "
    if any("none" in row for row in rows):
        note += f'"None" means that a limit or a goal ahead of {gain} rules it out. '
    if len(ranked) > len(rows):
        note += f"These are the nearest of {len(ranked):,}; --json has them all."
    headers = [
        "",
        "Position",
        term.capitalize(),
        f"{term.capitalize()} needed",
        "In yield, bp" if by_value else "Change, bp",
    ]
    return Block(
        "Trades not made, nearest first",
        grid=Grid(headers, rows),
        note=note,
        sheet="Goals and limits",
    )
