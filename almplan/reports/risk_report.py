"""What `almplan risk` shows."""

import numpy as np
import pandas as pd

from almplan.planning.breakdown import by_position
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.program import todays_rules
from almplan.planning.risk_views import (
    group_sums,
    option_costs,
    outlier_test,
    repricing_gap,
    shock_table,
)
from almplan.planning.standing import limit_standings, totals
from almplan.reports import blocks, committee
from almplan.reports.layout import Block, Cell, Chart, Figure, Grid, Report, Units
from almplan.reports.plan_report import trade_table


def risk_report(ledger: Ledger, own_trades: Trades | None) -> Report:
    """Of today's book, or of the book after the user's own trades."""
    books = {"Today": Trades.none(ledger.book)} | ({"After": own_trades} if own_trades else {})
    trades = own_trades or books["Today"]
    units, positions = blocks.units_for(ledger, trades), by_position(ledger, trades)
    parts = [
        Block("Summary", _summary(ledger, trades, units)),
        trade_table(ledger, {"Amount": trades}),
        blocks.key_figures(ledger, books),
        blocks.limits(ledger, books),
        _shocks(ledger, trades, committee.equity_chart(ledger, books)),
        _groups(ledger, trades),
        _key_rates(ledger, trades, committee.key_rate_chart(ledger, books)),
        _repricing(ledger, trades),
        _options(ledger, trades, positions, units),
        blocks.ladder(ledger, "How good the estimates are", trades),
        _hedges(positions),
        _positions(positions),
        blocks.assumptions(ledger),
    ]
    return blocks.report(
        ledger.scenario,
        "interest-rate risk" + " after your trades" * bool(own_trades),
        units,
        parts,
        committee.cards(ledger, books),
    )


def _summary(ledger: Ledger, trades: Trades, units: Units) -> list[str]:
    figures, shocks = totals(ledger, trades), shock_table(ledger, trades)
    text = [
        f"Equity is worth {units.money(figures['equity'])}, and net interest income over 12 months "
        f"is {units.money(figures['nii'])}."
    ]
    for column, words in (("eve_change", "equity"), ("nii_change", "income")):
        if len(shocks) and shocks[column].min() < 0:
            loss, worst = units.money(-shocks[column].min()), shocks[column].idxmin()
            text[0] += f" The worst shock for {words} is {worst}, which costs {loss}."
    standings = limit_standings(ledger, todays_rules(ledger), trades)
    if standings:
        breached = blocks.listed(
            [blocks.limit_name(name) for name in standings if standings[name].breached]
        )
        text.append(f"Limits BREACHED: {breached}." if breached else "Every limit holds.")
    if test := outlier_test(ledger, trades):
        text.append(
            f"Basel outlier test: {'AN OUTLIER' if test['is_outlier'] else 'passed'}. The worst of the six "
            f"shocks, {test['worst_shock']}, costs {units.money(test['worst_loss'])}, which is "
            f"{test['share_of_tier1']:.1%} of Tier 1. The threshold is {test['threshold']:.0%}."
        )
    return text


def _shocks(ledger: Ledger, trades: Trades, chart: Chart | None) -> Block | None:
    shocks, risk = shock_table(ledger, trades), ledger.scenario.settings.risk
    if shocks.empty:
        return None
    by_groups = group_sums(ledger, trades, ledger.valuation.value_change)
    rows: list[list[Cell]] = [
        [
            str(name),
            Figure(row["eve_change"], "change"),
            Figure(row["eve_change_share"], "share"),
            Figure(row["nii_change"], "change"),
            Figure(row["nii_change_share"], "share"),
            _driver(by_groups[name]),
        ]
        for name, row in shocks.iterrows()
    ]
    note = (
        "Equity is fully revalued. Income is over 12 months on a constant balance sheet, with the shock "
        f"{'phased in over the year' if risk.nii_ramp else 'applied at once'}. "
    )
    if risk.shock_floor is not None:
        floor = "the EU's floor" if risk.shock_floor == "eu" else f"{risk.shock_floor:.2%}"
        note += f"Shocked rates stop at {floor}. "
    taylor = blocks.taylor_note(ledger, trades)
    headers = [
        "Shock",
        f"Change in equity{'*' * bool(taylor)}",
        "",
        "Change in income",
        "",
        "Moves equity most",
    ]
    return Block(
        "Shocks", grid=Grid(headers, rows), note=note + taylor, chart=chart, sheet="Shocks"
    )


def _driver(contributions: "pd.Series[float]") -> str:
    """The group that adds most in the direction of the total."""
    total = contributions.sum()
    return str((contributions * np.sign(total)).idxmax()) if total else ""


def _groups(ledger: Ledger, trades: Trades) -> Block:
    valuation, shocks = ledger.valuation, shock_table(ledger, trades)
    columns = {
        "Value": valuation.value,
        "Duration exposure": valuation.duration_exposure,
        "Convexity exposure": valuation.convexity_exposure,
    }
    if len(shocks):
        for_equity, for_income = (
            str(shocks[name].idxmin()) for name in ("eve_change", "nii_change")
        )
        columns[f"Equity at {for_equity}"] = valuation.value_change[for_equity]
        columns[f"Income at {for_income}"] = valuation.income_change[for_income]
    sums = group_sums(ledger, trades, columns)
    sums = sums.sort_values("Duration exposure", key=abs, ascending=False, kind="stable")
    rows = blocks.money_rows(sums.head(blocks.MOST_ROWS))
    rows.append(["Total", *(Figure(total, "money") for total in sums.sum())])
    note = blocks.left_out(len(sums), "groups") + "Liabilities count minus."
    if len(shocks):
        note += " The last two columns are changes in the worst shocks."
    return Block(
        "Groups, largest risk first",
        grid=Grid(["Group", *columns], rows, [len(rows) - 1]),
        note=note,
        sheet="Balance sheet",
    )


def _key_rates(ledger: Ledger, trades: Trades, chart: Chart | None) -> Block | None:
    sums = group_sums(ledger, trades, ledger.valuation.key_rate_exposure)
    assets = ledger.assets.after(trades)
    rows: list[list[Cell]] = [
        [
            tenor,
            Figure(sums[tenor].sum(), "money"),
            Figure(sums[tenor].sum() / assets if assets > 0 else np.nan, "years"),
            _driver(sums[tenor]),
        ]
        for tenor in sums.columns
    ]
    headers = ["Tenor", "Exposure", "Gap, years", "Largest part"]
    note = "These add up to the duration exposure and the duration gap."
    return (
        Block("Key rates", grid=Grid(headers, rows), note=note, chart=chart, sheet="Shocks")
        if rows
        else None
    )


def _repricing(ledger: Ledger, trades: Trades) -> Block:
    table = repricing_gap(ledger, trades)
    if not table["swaps"].any():
        table = table.drop(columns="swaps")
    headers = ["Reprices in", *(name.replace("_", " ").capitalize() for name in table.columns)]
    note = "Balances, with expected prepayments and calls. The share beta of a deposit reprices at once."
    return Block(
        "Repricing gap",
        grid=Grid(headers, blocks.money_rows(table)),
        note=note,
        sheet="Balance sheet",
    )


def _options(ledger: Ledger, trades: Trades, positions: pd.DataFrame, units: Units) -> Block | None:
    embedded = positions[positions["option_free_price"].notna() & (positions["balance"] > 0)]
    if embedded.empty:
        return None
    costs = option_costs(ledger, trades)
    text = (
        f"Embedded options take {units.money(costs['option_cost'])} from equity, and "
        f"{units.money(costs['annual_option_cost'])} a year from income. The margin on assets is "
        f"{costs['margin_before_options']:.2%} before that cost and "
        f"{costs['margin_after_options']:.2%} after it."
    )
    ranked = embedded.sort_values("option_cost", key=abs, ascending=False, kind="stable")
    rows: list[list[Cell]] = [
        [
            str(name),
            row["group"],
            Figure(row["option_cost"], "money"),
            Figure(row["option_value"], "price"),
            Figure(row["duration"], "years"),
            Figure(row["option_free_duration"], "years"),
        ]
        for name, row in ranked.head(blocks.MOST_ROWS).iterrows()
    ]
    headers = [
        "Position",
        "Group",
        "Cost to the bank",
        "Value per 100",
        "Duration",
        "Without options",
    ]
    return Block(
        "Options",
        [text],
        Grid(headers, rows),
        blocks.left_out(len(ranked), "positions"),
        sheet="Balance sheet",
    )


def _hedges(positions: pd.DataFrame) -> Block | None:
    hedges = positions[positions["strike"].notna()]
    ranked = hedges.sort_values("duration_exposure", key=abs, ascending=False, kind="stable")
    rows: list[list[Cell]] = [
        [
            str(name),
            Figure(row["balance"], "money"),
            Figure(row["strike"], "percent"),
            Figure(row["price"], "price"),
            Figure(row["value"], "money"),
            Figure(row["duration_exposure"], "money"),
            Figure(-100 * row["dv01"], "price"),
        ]
        for name, row in ranked.head(blocks.MOST_ROWS).iterrows()
    ]
    headers = [
        "Derivative",
        "Notional",
        "Strike",
        "Price",
        "Value",
        "Duration exposure",
        "Price move, +1 point",
    ]
    return (
        Block(
            "Derivatives",
            grid=Grid(headers, rows),
            note=blocks.left_out(len(hedges), "rows"),
            sheet="Balance sheet",
        )
        if rows
        else None
    )


def _positions(positions: pd.DataFrame) -> Block:
    positions = positions[positions["strike"].isna()]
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
    return Block(
        "Positions, largest risk first", grid=Grid(headers, rows), note=note, sheet="Positions"
    )
