"""The page and its regions, as HTML by the id of each. The figures and sentences are the reports'."""

from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from almplan.api.what_if import WhatIf
from almplan.domain.errors import AlmplanError
from almplan.inputs.scenario.pins import pins_in, unpinned
from almplan.measuring.linear import Trades
from almplan.reports.formats.html import templates
from almplan.reports.formats.layout import Block, Figure
from almplan.reports.pages.sections import committee, first_page, shared
from almplan.reports.pages.sections.decision import bad_news, decision
from almplan.reports.pages.sections.reasons import least_cure, no_plan
from almplan.reports.pages.what_if import Case, side_by_side, year_charts
from almplan.web import positions, rows
from almplan.web.charts import lay_out
from almplan.web.desk import ON_SHOW, Desk
from almplan.web.jobs import in_words

FOLDER = Path(__file__).with_name("files")
Regions = dict[str, str]
_UNSCALED = " Amounts here are as the scenario writes them, and not scaled as in the fields."


def page(desk: Desk) -> str:
    scenario = desk.first.scenario
    lead = shared.report(scenario, "", desk.units, []).lead(desk.units)
    template = templates(FOLDER).get_template("page.html.j2")
    return template.render(name=scenario.name, lead=lead, regions=regions(desk))


def regions(desk: Desk) -> Regions:
    """All but the frontier and the positions, which are asked for by themselves."""
    shown, units, fields = desk.current, desk.units, desk.fields(desk.current)
    valued, solved = shown.valued, shown.solved
    books = {first_page.NOTHING: Trades.none(valued.book), "Plan": shown.trades}
    unscaled = _UNSCALED * (units.divisor != 1)
    if shown.has_trades:
        lead = Block("Decision", decision(shown.plan, shown.trades, units))
        lines = bad_news(shown.plan, shown.trades, units, shown.remarks)
        news = Block("Bad news", lines, is_list=True)
        cure = {}
    else:
        lead, news, cure = no_plan(solved.model.name, shown.plan), None, least_cure(shown.plan)
        lead = replace(lead, note=lead.note + unscaled)
    if desk.is_valuing:
        fields |= {
            key: replace(fields[key], value=value)
            for key, value in desk.pending.items()
            if key in fields
        }
    limits, limits_note = rows.limit_rows(shown)
    charts = [committee.equity_chart(valued, books), *year_charts(valued, books)]
    tables = [
        first_page.three_years(valued, books),
        first_page.in_bank_terms(valued, books, units),
        first_page.orders(valued, shown.trades),
        shown.solved.questions,
    ]
    own = {key: field.text for key, field in desk.fields(desk.first).items()}
    return job_region(desk) | _drawn(
        status=(shown, limits, bool(desk.earlier), shown is not desk.first),
        cards=(first_page.cards(valued, books), units),
        decision=(lead, news is not None, bool(cure), units),
        news=(news, units),
        limits=(limits, limits_note, fields, own, units),
        trades=(*rows.trade_rows(shown, desk.pins(shown), units), shown.remarks),
        goals=(solved.model, desk.models, fields, own),
        assumptions=([each for each in fields.values() if each.revalues], own, desk.job),
        charts=([lay_out(each, units, 330 if each.is_bars else 680) for each in charts if each],),
        tables=(shared.worth_showing(tables), units),
        kept=(list(desk.kept), _side_by_side(desk, shown), _changes(shown), unscaled, units),
    )


def job_region(desk: Desk) -> Regions:
    return _drawn(job=(desk.job,))


def frontier_region(desk: Desk) -> Regions:
    shown = desk.current
    try:
        summary, _, block = shown.solved.frontier._report().blocks[:3]
    except AlmplanError as error:
        return _drawn(frontier=(in_words(error), None))
    assert block.chart is not None
    # The summary gives today's figures, so a far mark need not squeeze the points together.
    low, high = block.chart.table.index.min(), block.chart.table.index.max()
    reach = 2 * (high - low) or np.inf
    near = {
        name: at for name, at in block.chart.marks.items() if low - reach <= at[0] <= high + reach
    }
    chart = replace(block.chart, marks={**near, ON_SHOW: shown.beside_frontier})
    return _drawn(frontier=(summary.text[0], lay_out(chart, desk.units, 680)))


def positions_region(desk: Desk, asked: positions.Search) -> Regions:
    shown, units = desk.current, desk.units
    found = positions.search(shown, asked)
    lines = [
        (
            row,
            each["id"],
            [(units.show(Figure(each[name], style)) if style else each[name], bool(style))
             for name, (_, style) in positions.COLUMNS.items() if name != "trade"],
            None if each["type"] == "cash" else rows.amount_text(each["trade"], units),
        )
        for row, each in found.rows.to_dict("index").items()
    ]  # fmt: skip
    return _drawn(positions=(positions.COLUMNS, lines, found, asked, positions.ROWS))


def _side_by_side(desk: Desk, shown: WhatIf) -> Block | None:
    if not (kept := desk.kept):
        return None
    cases = {first_page.NOTHING: Case(shown.plan.program, Trades.none(shown.valued.book), ())}
    for name, each in {**kept, **({} if shown in kept.values() else {ON_SHOW: shown})}.items():
        cases[name] = Case(each.plan.program, each.trades, _changes(each), not each.remarks)
    return side_by_side(cases, desk.units)


def _changes(shown: WhatIf) -> list[str]:
    """As `--set` would take them, but for pins."""
    pins = pins_in(shown.solved.changes)
    others = reduce(unpinned, pins, dict(shown.solved.changes))
    return [
        *(
            f"{key} = {'none' if value is None else value}".removesuffix(".0")
            for key, value in others.items()
        ),
        *(f"{name} {pin}" for name, pin in pins.items()),
    ]


def _drawn(**arguments: tuple[Any, ...]) -> Regions:
    """Each region by the macro of its name."""
    macros = templates(FOLDER).get_template("regions.html.j2").module
    return {name: getattr(macros, name)(*each) for name, each in arguments.items()}
