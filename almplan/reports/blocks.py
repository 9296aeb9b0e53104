"""The parts that several reports share."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from almplan.domain.book import Book
from almplan.domain.scenario import Scenario
from almplan.domain.settings import Settings
from almplan.domain.version import VERSION
from almplan.planning.breakdown import by_group, by_position, equity_ladder, taylor_only
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.program import RESERVE, Rule, todays_rules
from almplan.planning.standing import LimitStanding, limit_standings, totals
from almplan.reports.layout import Block, Card, Cell, Chart, Figure, Grid, Report, Style, Units

# A longer table shows its largest rows, and says how many it leaves out.
MOST_ROWS = 50


def report(
    scenario: Scenario,
    kind: str,
    units: Units,
    blocks: Sequence[Block | None],
    cards: Sequence[Card] = (),
) -> Report:
    dated = f"As of {scenario.settings.as_of}. " if scenario.settings.as_of else ""
    shown = [block for block in blocks if block is not None]
    return Report(f"{scenario.name}: {kind}", dated + units.sentence, units, shown, cards)


def units_for(ledger: Ledger, *plans: Trades) -> Units:
    books = [trades.balances(ledger.book).sum() for trades in plans]
    return Units.for_size(
        ledger.scale / 2, max([ledger.scale, *books]) / 2, ledger.scenario.settings.units
    )


def horizon_words(ledger: Ledger) -> str:
    months = 12 * ledger.scenario.settings.plan.horizon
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


def money_rows(frame: pd.DataFrame) -> list[list[Cell]]:
    """Each row's label, and then its amounts."""
    rows = zip(frame.index, frame.to_numpy(), strict=True)
    return [
        [str(label), *(Figure(amount, "money") for amount in amounts)] for label, amounts in rows
    ]


def key_figures(ledger: Ledger, books: Mapping[str, Trades]) -> Block:
    """One column for each book: today's, or one after a plan."""
    figures = [totals(ledger, trades) for trades in books.values()]
    lines: list[tuple[str, str, Style]] = [
        (f"Profit over {horizon_words(ledger)}", "profit", "money"),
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
    if ledger.scenario.settings.plan.measure_at == "horizon":
        note += " Exposures are those of the book aged to the horizon."
    return Block("Key figures", grid=Grid(["", *books], rows), note=note)


def balance_sheet(ledger: Ledger, books: Mapping[str, Trades]) -> Block:
    columns = {
        name: by_group(by_position(ledger, trades))["value"] for name, trades in books.items()
    }
    values = pd.DataFrame(columns)
    values = values[values.abs().sum(axis=1) > 0]
    figures = [totals(ledger, trades) for trades in books.values()]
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
    ledger: Ledger, title: str, trades: Trades, with_today: bool = False, chart: Chart | None = None
) -> Block | None:
    """Full revaluation beside what duration alone, and duration with convexity, would say."""
    frame = equity_ladder(ledger, trades)
    if frame.empty:
        return None
    mark = "*" if taylor_note(ledger, trades) else ""
    headers = [f"Fully revalued{mark}", "Duration only", "Duration and convexity"]
    if with_today:
        frame.insert(
            0, "today", equity_ladder(ledger, Trades.none(ledger.book))["full_revaluation"]
        )
        headers.insert(0, f"Today, revalued{mark}")
    rows: list[list[Cell]] = [
        [f"{shift:+g} bp", *(Figure(change, "change") for change in changes)]
        for shift, changes in zip(frame.index, frame.to_numpy(), strict=True)
    ]
    return Block(
        title,
        grid=Grid(["Rates move", *headers], rows),
        note=taylor_note(ledger, trades),
        chart=chart,
        sheet="Shocks",
    )


def taylor_note(ledger: Ledger, *plans: Trades) -> str:
    names = list(dict.fromkeys(name for trades in plans for name in taylor_only(ledger, trades)))
    if ledger.scenario.settings.plan.convexity_offset:
        names.append("the convexity offset")
    if not names:
        return ""
    return f"* Taylor series only for {listed(names)}, with no cash flows to revalue."


def position_name(book: Book, row: int) -> str:
    name, description = book["id"][row], book["description"][row]
    return f"{description} [{name}]" if description else name


def limit_name(name: str) -> str:
    return "cash reserve" if name == RESERVE else name


def limit_figure(rules: Sequence[Rule], name: str, value: float) -> Figure:
    """A limit's value or bound, in the units that the user wrote it in."""
    is_ratio = next(rule.per is not None for rule in rules if rule.name == name)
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


def limits(ledger: Ledger, books: Mapping[str, Trades]) -> Block | None:
    rules = todays_rules(ledger)
    standings = [limit_standings(ledger, rules, trades) for trades in books.values()]
    rows: list[list[Cell]] = []
    for name, limit in standings[0].items():
        row: list[Cell] = [limit_name(name)]
        row += [limit_figure(rules, name, bound) for bound in (limit.min, limit.max)]
        for standing in (each[name] for each in standings):
            mark = "!" if standing.breached else "<" if standing.binding else ""
            row += [limit_figure(rules, name, standing.value), mark]
        rows.append(row)
    headers = ["Limit", "Min", "Max", *(header for name in books for header in (name, ""))]
    return (
        Block(
            "Limits",
            grid=Grid(headers, rows),
            note=worst_note(dict(zip(books, standings, strict=True))),
            sheet="Goals and limits",
        )
        if rows
        else None
    )


def assumptions(ledger: Ledger) -> Block:
    scenario, book = ledger.scenario, ledger.book
    settings, quotes = scenario.settings, scenario.quotes
    text = []
    if quotes is None:
        text.append("No curve: each position is discounted at its own yield.")
    elif settings.market.discount_polynomial:
        text.append(
            f"Curve: a discount polynomial to {quotes.tenors[-1]:g} years, and flat forward rates beyond."
        )
    elif quotes.file is None:
        text.append(f"Curve: flat at {quotes.rates[0]:.2%}, continuously compounded.")
    else:
        text.append(
            f"Curve: {len(quotes.rates)} {quotes.kind} rates of {quotes.date or 'the file'}."
        )
    if quotes is not None and settings.risk.basis == "yield":
        text.append("Fixed cash flows are measured at their own yield.")
    if ledger.valuation.uses_rate_model:
        text.append(rate_model_sentence(settings))
    text += _other_views(scenario)
    if forms := sorted(set(book["prepayment"]) - {""}):
        speed = settings.prepayment.speed
        scaled = "" if speed == 1 else f", at {speed:g} times the speed"
        text.append(
            f"Prepayment: {listed(forms)}{scaled}; "
            f"borrowers refinance at the 10-year rate + {settings.market.mortgage_spread:.2%}."
        )
    grid, note = _deposit_assumptions(ledger)
    return Block("Assumptions", text, grid, f"{note}almplan {VERSION}.", sheet="Assumptions")


def _other_views(scenario: Scenario) -> list[str]:
    sentences = []
    for view in dict.fromkeys(each.table for each in scenario.assumptions.values()):
        names = [name for name, limit in scenario.limits.items() if limit.holds_under(view)]
        sentences.append(
            f'Limits that must also hold under "{view}": {listed(names, 12) or "none"}.'
        )
    return sentences


def rate_model_sentence(settings: Settings) -> str:
    run, parameters = settings.simulation, settings.rates.model_extra or {}
    terms = ", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in parameters.items())
    return f"Rates: {settings.rates.model}, {terms}; {run.paths:,} {run.method} paths, seed {run.seed}."


def _deposit_assumptions(ledger: Ledger) -> tuple[Grid | None, str]:
    deposits = ledger.book.take(~ledger.book.empty("beta"))
    if not len(deposits):
        return None, ""
    terms = ("rate", "decay", "beta", "floor", "servicing")
    rows: list[list[Cell]] = [
        [
            deposits["id"][row],
            *(Figure(deposits[term][row], "percent") for term in terms),
            Figure(deposits["maturity"][row], "years"),
        ]
        for row in np.argsort(-deposits["balance"], kind="stable")[:MOST_ROWS]
    ]
    headers = ["Deposit", "Rate", "Decay a year", "Beta", "Floor", "Servicing", "Ends, years"]
    note = "Deposit decay and beta are assumed, not contractual, and they decide the gap. "
    return Grid(headers, rows), left_out(len(deposits), "deposits") + note
