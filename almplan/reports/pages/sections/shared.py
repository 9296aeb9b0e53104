"""The parts that several reports share."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.book import Book
from almplan.domain.scenario import Scenario
from almplan.measuring.breakdown import (
    by_group,
    by_position,
    by_trade,
    equity_ladder,
    taylor_only,
    verb,
)
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.policy import RESERVE, MeasuredLimit
from almplan.measuring.standing import LimitStanding, limit_standings, totals
from almplan.reports.formats.layout import (
    BINDS,
    BREACHED,
    Block,
    Card,
    Cell,
    Chart,
    Figure,
    Grid,
    Report,
    Style,
    Units,
)
from almplan.reports.pages.sections.sources import reconciliation

# A longer table shows its largest rows, and says how many it leaves out.
MOST_ROWS = 50

# By header: a column of a frame, and its style, or None for text.
Columns = Mapping[str, tuple[str, Style | None]]


def report(
    scenario: Scenario,
    kind: str,
    units: Units,
    blocks: Sequence[Block | None],
    cards: Sequence[Card] = (),
) -> Report:
    dated = f"As of {scenario.settings.as_of}." if scenario.settings.as_of else ""
    shown = worth_showing([*blocks, reconciliation(scenario)])
    return Report(f"{scenario.name}: {kind}", dated, units, shown, cards)


def worth_showing(blocks: Sequence[Block | None]) -> list[Block]:
    """A table with no rows and nothing to say is left out."""
    return [each for each in blocks if each and (each.text or not each.grid or each.grid.rows)]


def units_for(scenario: Scenario, size: float, *sizes_after: float) -> Units:
    """For a bank whose assets are about this size, today and after each plan."""
    name = scenario.settings.units or "the units of the positions"
    return Units.for_size(size or 1.0, float(np.nanmax([size or 1.0, *sizes_after])), name)


def book_units(scenario: Scenario, valued: ValuedBook, *plans: Trades) -> Units:
    after = [trades.balances(valued.book).sum() / 2 for trades in plans]
    return units_for(scenario, valued.book["balance"].sum() / 2 or max(after, default=0), *after)


def horizon_words(valued: ValuedBook) -> str:
    months = 12 * valued.plan.horizon
    return f"{months:.3g} month{'' if months == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """ "A, B and C", or the first few and a count of the rest."""
    items = [*names[:most], *([f"{len(names) - most:,} more"] if len(names) > most else [])]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def left_out(total: int, what: str) -> str:
    if total <= MOST_ROWS:
        return ""
    return f"These are the {MOST_ROWS} largest of {total:,} {what}; --out FILE.csv has all. "


def largest(frame: pd.DataFrame, size: "pd.Series[float]") -> pd.DataFrame:
    """The largest rows, in their own order."""
    return frame.iloc[np.sort(np.argsort(-size.abs().to_numpy(), kind="stable")[:MOST_ROWS])]


def figure_rows(frame: pd.DataFrame, *styles: Style | None) -> list[list[Cell]]:
    """Each row's label, and then its columns in these styles, which repeat. None is text."""
    return [
        [
            str(label),
            *(
                Figure(cell, style) if style else cell
                for cell, style in zip(row, itertools.cycle(styles))
            ),
        ]
        for label, *row in frame.itertuples()
    ]


def frame_grid(frame: pd.DataFrame, label: str, columns: Columns) -> Grid:
    keys, styles = zip(*columns.values(), strict=True)
    return Grid([label, *columns], figure_rows(frame[list(keys)], *styles))


def shift_rows(changes: pd.DataFrame) -> list[list[Cell]]:
    return figure_rows(changes.rename(index="{:+g} bp".format), "change")


def cards(
    figures: Mapping[str, Mapping[str, float]], lines: Sequence[tuple[str, str, Style]]
) -> list[Card]:
    """A card for each (label, key, style), if the first case, the baseline, has that figure."""
    baseline = next(iter(figures.values()))
    return [
        Card(label, {case: Figure(own[key], style) for case, own in figures.items()})
        for label, key, style in lines
        if pd.notna(baseline[key])
    ]


def key_figures(valued: ValuedBook, books: Mapping[str, Trades]) -> Block:
    """One column for each book: today's, or one after a plan."""
    figures = [totals(valued, trades) for trades in books.values()]
    lines: list[tuple[str, str, Style]] = [
        (f"Profit over {horizon_words(valued)}", "profit", "money"),
        ("Equity at market value", "equity", "money"),
        ("Duration gap, years", "duration_gap", "years"),
        ("Convexity gap, years squared", "convexity_gap", "years"),
        ("Duration exposure", "duration_exposure", "money"),
        ("Convexity exposure", "convexity_exposure", "money"),
    ]
    rows: list[list[Cell]] = [
        [label, *(Figure(figure[key], style) for figure in figures)] for label, key, style in lines
    ]
    note = (
        "Profit is market yield earned less paid, net of trading costs. If rates rise 1 point, "
        "equity falls by about 1% of the duration exposure. Negative convexity adds a loss to a "
        "large move either way. Gaps are per unit of assets."
    )
    if valued.plan.measure_at == "horizon":
        note += " Exposures are those of the book aged to the horizon."
    return Block("Key figures", grid=Grid(["", *books], rows), note=note)


def balance_sheet(valued: ValuedBook, books: Mapping[str, Trades]) -> Block:
    columns = {
        name: by_group(by_position(valued, trades))["value"] for name, trades in books.items()
    }
    values = pd.DataFrame(columns)
    values = values[values.abs().sum(axis=1) > 0]
    figures = [totals(valued, trades) for trades in books.values()]
    shown = largest(values, values.abs().max(axis=1))
    rows: list[list[Cell]] = []
    strong = []
    for side, total in (("asset", "assets"), ("liability", "liabilities"), ("", "equity")):
        for (own_side, group), amounts in zip(shown.index, shown.to_numpy(), strict=True):
            if own_side == side:
                rows.append([group, *(Figure(amount, "money") for amount in amounts)])
        strong.append(len(rows))
        rows.append([total.capitalize(), *(Figure(figure[total], "money") for figure in figures)])
    grid = Grid(["", *books], rows, strong)
    return Block(
        "Balance sheet at market value",
        grid=grid,
        note=left_out(len(values), "groups"),
        sheet="Balance sheet",
    )


def ladder(
    valued: ValuedBook,
    title: str,
    trades: Trades,
    with_today: bool = False,
    chart: Chart | None = None,
) -> Block | None:
    """Full revaluation beside what duration alone, and duration with convexity, would say."""
    frame = equity_ladder(valued, trades)
    if frame.empty:
        return None
    mark = "*" if taylor_note(valued, trades) else ""
    headers = [f"Fully revalued{mark}", "Duration only", "Duration and convexity"]
    if with_today:
        frame.insert(
            0, "today", equity_ladder(valued, Trades.none(valued.book))["full_revaluation"]
        )
        headers.insert(0, f"Today, revalued{mark}")

    return Block(
        title,
        grid=Grid(["Rates move", *headers], shift_rows(frame)),
        note=taylor_note(valued, trades),
        chart=chart,
        sheet="Shocks",
    )


def taylor_note(valued: ValuedBook, *plans: Trades) -> str:
    names = list(dict.fromkeys(name for trades in plans for name in taylor_only(valued, trades)))
    if valued.plan.convexity_offset:
        names.append("the convexity offset")
    if not names:
        return ""
    return f"* Taylor series only for {listed(names)}, with no cash flows to revalue."


def outlier_sentence(test: Mapping[str, Any], units: Units) -> str:
    return (
        f"Basel outlier test: {'AN OUTLIER' if test['is_outlier'] else 'passed'}. The worst of the six "
        f"shocks, {test['worst_shock']}, costs {units.money(test['worst_loss'])}, which is "
        f"{test['share_of_tier1']:.1%} of Tier 1. The threshold is {test['threshold']:.0%}."
    )


def position_name(book: Book, row: int) -> str:
    name, description = book["id"][row], book["description"][row]
    return f"{description} [{name}]" if description else name


def limit_name(name: str) -> str:
    return "cash reserve" if name == RESERVE else name


def limit_figure(limits: Sequence[MeasuredLimit], name: str, value: float) -> Figure:
    """A limit's value or bound, in the units that the user wrote it in."""
    is_ratio = next(limit.per is not None for limit in limits if limit.name == name)
    return Figure(value, "ratio" if is_ratio else "money")


def worst_note(books: Mapping[str, Mapping[str, LimitStanding]]) -> str:
    """Names the other assumptions behind any figure in a table of limits."""
    note = "A limit on several shocks shows the worst."
    for book, standings in books.items():
        if views := [
            f'{name} is under "{each.assumption}"'
            for name, each in standings.items()
            if each.assumption
        ]:
            note += f" {book}: {listed(views, MOST_ROWS)}."
    return note


def limit_states(
    valued: ValuedBook, limits: Sequence[MeasuredLimit], books: Mapping[str, Trades]
) -> Block:
    standings = [limit_standings(limits, trades) for trades in books.values()]
    rows: list[list[Cell]] = []
    for name, limit in standings[0].items():
        row: list[Cell] = [limit_name(name)]
        row += [limit_figure(limits, name, bound) for bound in (limit.min, limit.max)]
        for standing in (each[name] for each in standings):
            mark: Cell = BREACHED if standing.breached else BINDS if standing.binding else ""
            row += [limit_figure(limits, name, standing.value), mark]
        rows.append(row)
    headers = ["Limit", "Min", "Max", *(header for name in books for header in (name, ""))]
    return Block(
        "Limits",
        grid=Grid(headers, rows),
        note=worst_note(dict(zip(books, standings, strict=True))),
        sheet="Goals and limits",
    )


def trade_table(valued: ValuedBook, plans: Mapping[str, Trades]) -> Block:
    """One column of amounts for each plan, beside what makes each position worth trading."""
    positions = by_position(valued, Trades.none(valued.book))
    traded = {name: by_trade(valued, trades) for name, trades in plans.items()}
    rows: list[list[Cell]] = []
    for direction in ("decrease", "increase"):
        amounts = pd.DataFrame({name: frame[direction] for name, frame in traded.items()}).fillna(0)
        amounts = amounts.loc[positions.index.intersection(amounts.index[amounts.sum(axis=1) > 0])]
        for name, sizes in largest(amounts, amounts.max(axis=1)).iterrows():
            position, row = positions.loc[str(name)].to_dict(), valued.book.row_of[str(name)]
            rows.append(
                [
                    verb(valued.book, row, direction),
                    position_name(valued.book, row),
                    *(Figure(size, "order") if size else "-" for size in sizes),
                    Figure(position["carry"], "percent"),
                    Figure(position["duration"], "years"),
                    Figure(position["convexity"], "whole"),
                ]
            )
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
