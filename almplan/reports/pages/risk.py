"""What `almplan risk` shows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from almplan.domain.scenario import Scenario
from almplan.domain.schema.settings import RiskSettings, Settings
from almplan.measuring.breakdown import by_position
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.policy import MeasuredLimit
from almplan.measuring.risk_views import (
    group_sums,
    income_changes,
    option_costs,
    outlier_test,
    repricing_gap,
    shock_table,
)
from almplan.measuring.standing import limit_standings, totals
from almplan.reports.formats.layout import Block, Chart, Figure, Grid, Report, Units
from almplan.reports.pages.sections import committee, shared
from almplan.reports.pages.sections.assumptions import assumptions


def risk_report(
    scenario: Scenario,
    valued: ValuedBook,
    limits: Sequence[MeasuredLimit],
    own_trades: Trades | None,
) -> Report:
    """Of today's book, or of the book after the user's own trades."""
    books = {"Today": Trades.none(valued.book)} | ({"After": own_trades} if own_trades else {})
    trades = own_trades or books["Today"]
    units, positions = shared.book_units(scenario, valued, trades), by_position(valued, trades)
    parts = [
        Block(
            "Summary",
            [*_summary(valued, limits, trades, units), *_as_basel_asks(scenario.settings)],
        ),
        shared.trade_table(valued, {"Amount": trades}),
        shared.key_figures(valued, books),
        shared.limit_states(valued, limits, books),
        _shocks(valued, trades, scenario.settings.risk, committee.equity_chart(valued, books)),
        _groups(valued, trades),
        _key_rates(valued, trades, committee.key_rate_chart(valued, books)),
        _repricing(valued, trades),
        _options(valued, trades, positions, units),
        shared.ladder(valued, "How good the estimates are", trades),
        _hedges(positions),
        _positions(positions),
        assumptions(scenario, valued.valuation.uses_rate_model),
    ]
    return shared.report(
        scenario,
        "interest-rate risk" + " after your trades" * bool(own_trades),
        units,
        parts,
        committee.cards(valued, books),
    )


def _summary(
    valued: ValuedBook, limits: Sequence[MeasuredLimit], trades: Trades, units: Units
) -> list[str]:
    figures, shocks = totals(valued, trades), shock_table(valued, trades)
    text = [
        f"Equity is worth {units.money(figures['equity'])}, and net interest income over 12 months "
        f"is {units.money(figures['nii'])}."
    ]
    for column, words in (("eve_change", "equity"), ("nii_change", "income")):
        if len(shocks) and shocks[column].min() < 0:
            loss, worst = units.money(-shocks[column].min()), shocks[column].idxmin()
            text[0] += f" The worst shock for {words} is {worst}, which costs {loss}."
    standings = limit_standings(limits, trades)
    if standings:
        breached = shared.listed(
            [shared.limit_name(name) for name in standings if standings[name].breached]
        )
        text.append(f"Limits BREACHED: {breached}." if breached else "Every limit holds.")
    if test := outlier_test(valued, trades):
        text.append(shared.outlier_sentence(test, units))
    return text


def _as_basel_asks(settings: Settings) -> list[str]:
    """Why the outlier test may differ from the table of shocks."""
    terms = ["is of today's book, not the one at the horizon"] * (
        settings.plan.measure_at != "today"
    )
    terms += ["lets rates fall to 0, since Basel allows no higher floor"] * (
        settings.risk.basel_floor != settings.risk.shock_floor
    )
    return (
        [f"Unlike the other figures, that test {' and '.join(terms)}."]
        if terms and settings.risk.tier1
        else []
    )


def _shocks(
    valued: ValuedBook, trades: Trades, risk: RiskSettings, chart: Chart | None
) -> Block | None:
    shocks = shock_table(valued, trades)
    if shocks.empty:
        return None
    by_groups = group_sums(valued, trades, valued.valuation.value_change)
    table = shocks[["eve_change", "eve_change_share", "nii_change", "nii_change_share"]]
    table = table.assign(driver=[_driver(by_groups[name]) for name in shocks.index])
    rows = shared.figure_rows(table, "change", "share", "change", "share", None)
    note = (
        "Equity is fully revalued. Income is over 12 months on a constant balance sheet, with the shock "
        f"{'phased in over the year' if risk.nii_ramp else 'applied at once'}. "
    )
    if risk.shock_floor is not None:
        floor = "the EU's floor" if risk.shock_floor == "eu" else f"{risk.shock_floor:.2%}"
        note += f"Shocked rates stop at {floor}. "
    taylor = shared.taylor_note(valued, trades)
    equity = f"Change in equity{'*' * bool(taylor)}"
    headers = ["Shock", equity, "", "Change in income", "", "Moves equity most"]
    return Block(
        "Shocks", grid=Grid(headers, rows), note=note + taylor, chart=chart, sheet="Shocks"
    )


def _driver(contributions: "pd.Series[float]") -> str:
    """The group that adds most in the direction of the total."""
    total = contributions.sum()
    return str((contributions * np.sign(total)).idxmax()) if total else ""


def _groups(valued: ValuedBook, trades: Trades) -> Block:
    valuation, shocks = valued.valuation, shock_table(valued, trades)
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
        columns[f"Income at {for_income}"] = income_changes(valued, trades)[for_income]
    sums = group_sums(valued, trades, columns)
    sums = sums.sort_values("Duration exposure", key=abs, ascending=False, kind="stable")
    rows = shared.figure_rows(sums.head(shared.MOST_ROWS), "money")
    rows.append(["Total", *(Figure(total, "money") for total in sums.sum())])
    note = shared.left_out(len(sums), "groups") + "Liabilities count minus."
    if len(shocks):
        note += " The last two columns are changes in the worst shocks."
    return Block(
        "Groups, largest risk first",
        grid=Grid(["Group", *columns], rows, [len(rows) - 1]),
        note=note,
        sheet="Balance sheet",
    )


def _key_rates(valued: ValuedBook, trades: Trades, chart: Chart | None) -> Block:
    sums = group_sums(valued, trades, valued.valuation.key_rate_exposure)
    assets = valued.assets.after(trades)
    table = pd.DataFrame(
        {"sum": sums.sum(), "gap": sums.sum() / (assets if assets > 0 else np.nan)}
    )
    table["driver"] = [_driver(sums[tenor]) for tenor in sums.columns]
    rows = shared.figure_rows(table, "money", "years", None)
    headers = ["Tenor", "Exposure", "Gap, years", "Largest part"]
    note = "These add up to the duration exposure and the duration gap."
    return Block("Key rates", grid=Grid(headers, rows), note=note, chart=chart, sheet="Shocks")


def _repricing(valued: ValuedBook, trades: Trades) -> Block:
    table = repricing_gap(valued, trades)
    if not table["swaps"].any():
        table = table.drop(columns="swaps")
    headers = ["Reprices in", *(name.replace("_", " ").capitalize() for name in table.columns)]
    note = "Balances, with expected prepayments and calls. The share beta of a deposit reprices at once."
    return Block(
        "Repricing gap",
        grid=Grid(headers, shared.figure_rows(table, "money")),
        note=note,
        sheet="Balance sheet",
    )


def _options(
    valued: ValuedBook, trades: Trades, positions: pd.DataFrame, units: Units
) -> Block | None:
    embedded = positions[positions["option_free_price"].notna() & (positions["balance"] > 0)]
    if embedded.empty:
        return None
    costs = option_costs(valued, trades)
    text = (
        f"Embedded options take {units.money(costs['option_cost'])} from equity, and "
        f"{units.money(costs['annual_option_cost'])} a year from income. The margin on assets is "
        f"{costs['margin_before_options']:.2%} before that cost and "
        f"{costs['margin_after_options']:.2%} after it."
    )
    columns: shared.Columns = {
        "Group": ("group", None),
        "Cost to the bank": ("option_cost", "money"),
        "Value per 100": ("option_value", "price"),
        "Duration": ("duration", "years"),
        "Without options": ("option_free_duration", "years"),
    }
    grid = shared.frame_grid(_largest_first(embedded, "option_cost"), "Position", columns)
    note = shared.left_out(len(embedded), "positions")
    return Block("Options", [text], grid, note, sheet="Balance sheet")


def _hedges(positions: pd.DataFrame) -> Block | None:
    hedges = positions.assign(move=-100 * positions["dv01"]).dropna(subset="strike")
    if hedges.empty:
        return None
    columns: shared.Columns = {
        "Notional": ("balance", "money"),
        "Strike": ("strike", "percent"),
        "Price": ("price", "price"),
        "Value": ("value", "money"),
        "Duration exposure": ("duration_exposure", "money"),
        "Price move, +1 point": ("move", "price"),
    }
    grid = shared.frame_grid(_largest_first(hedges, "duration_exposure"), "Derivative", columns)
    note = shared.left_out(len(hedges), "rows")
    return Block("Derivatives", grid=grid, note=note, sheet="Balance sheet")


def _positions(positions: pd.DataFrame) -> Block:
    positions = positions[positions["strike"].isna()]
    columns: shared.Columns = {
        "Value": ("value", "money"),
        "Price": ("price", "price"),
        "OAS, bp": ("oas", "bp"),
        "Carry": ("carry", "percent"),
        "Duration": ("duration", "years"),
        "Convexity": ("convexity", "whole"),
    }
    grid = shared.frame_grid(_largest_first(positions, "duration_exposure"), "Position", columns)
    note = shared.left_out(len(positions), "positions")
    errors = positions[["price_error", "duration_error", "convexity_error"]].max()
    if errors.notna().all():
        words = "Largest standard errors: price {:.3f}, duration {:.3f}, convexity {:.1f}."
        note += words.format(*errors)
    return Block("Positions, largest risk first", grid=grid, note=note, sheet="Positions")


def _largest_first(positions: pd.DataFrame, by: str) -> pd.DataFrame:
    sizes = positions[by].abs().sort_values(ascending=False, kind="stable")
    return positions.loc[sizes.index[: shared.MOST_ROWS]]
