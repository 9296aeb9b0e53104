"""A result as an Excel workbook: real numbers with formats, frozen headers and native charts."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from almplan.domain.errors import notices, refusal
from almplan.reports.formats.inert import MOST_IN_A_CELL, fits_a_cell, inert
from almplan.reports.formats.layout import (
    COLOURS,
    FORMATS,
    Block,
    Cell,
    Chart,
    Figure,
    Grid,
    Report,
    Style,
    Units,
)
from almplan.reports.formats.sheet_rows import Column, with_rows

HEADER = {
    "bold": True,
    "font_color": "#ffffff",
    "bg_color": COLOURS[1],
    "text_wrap": True,
    "valign": "top",
}

_MOST_ROWS = 1_048_575
_LONG_TEXT = "Long text"
_PIECE = MOST_IN_A_CELL // 2  # it fits even if every character counts as two


class FullTable(NamedTuple):
    """Every row, and by column its title and style."""

    rows: pd.DataFrame
    headings: Mapping[str, tuple[str, Style]]


def workbook_bytes(report: Report, order: Sequence[str], tables: Mapping[str, FullTable]) -> bytes:
    """Each of `tables` is a sheet with every row, in place of the report's shortened block. The
    first sheet in the `order` takes the charts."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as workbook:
        writer = _Writer(workbook, report.units)
        blocks = {
            name: [block for block in report.blocks if block.sheet == name and block.in_files]
            for name in order
        }
        sheets = {
            name: workbook.add_worksheet(name) for name in order if name in tables or blocks[name]
        }
        for name, sheet in sheets.items():
            if name != order[0]:
                sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            if name in tables:
                writer.table(sheet, *tables[name])
            else:
                writer.blocks(sheet, report, blocks[name])
        charts = [block.chart for block in report.blocks if block.chart]
        if charts:
            writer.charts(sheets[order[0]], charts)
        writer.long_texts()
    return with_rows(content.getvalue(), writer.tables)


def _title(text: str) -> str:
    """A chart takes text with an exclamation mark, as in Sheet!A1, for a formula."""
    return inert(text).replace("!", " ").lstrip("=")


def _cell(value: Any) -> Any:
    """A number, or else text. Excel keeps 15 digits, so a longer whole number is text."""
    is_kept = isinstance(value, str | float) or (type(value) is int and abs(value) < 10**15)
    return value if is_kept else "" if value is None else str(value)


class _Writer:
    """Text always goes through `write_string`, so that it can never become a formula or a link."""

    def __init__(self, workbook: Any, units: Units) -> None:
        self.workbook = workbook
        self.tables: dict[int, list[Column]] = {}  # by the place of a sheet, the rows that it lacks
        self._formats: dict[str, Any] = {}
        decimals = "." + "0" * units.decimals if units.decimals and units.divisor == 1 else ""
        self._money = f"#,##0{decimals}"
        self._units = units
        self._next_row: dict[str, int] = {}
        self._long: list[tuple[str, list[str]]] = []  # each such cell, and its text in pieces

    def format(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def number_format(self, style: Style) -> str:
        changes = f"+{self._money};-{self._money};{self._money}"
        others = {
            "money": self._money,
            "order": self._money,
            "change": changes,
            "digits": "#,##0.0####",
        }
        return others.get(style) or FORMATS[style][1]

    def cell(self, sheet: Any, row: int, column: int, cell: Cell, **properties: Any) -> None:
        if isinstance(cell, Figure) and math.isfinite(cell.value):
            look = self.format(num_format=self.number_format(cell.style), **properties)
            sheet.write_number(row, column, cell.shown, look)
        elif text := self._units.show(cell):
            look = self.format(**properties)
            sheet.write_string(row, column, self._fitted(sheet, row, column, text), look)

    def _fitted(self, sheet: Any, row: int, column: int, text: str) -> str:
        """The text, or where to find it if no cell can hold it."""
        if fits_a_cell(text):
            return text
        pieces = [text[at : at + _PIECE] for at in range(0, len(text), _PIECE)]
        self._long.append((f"{sheet.name}!{xl_rowcol_to_cell(row, column)}", pieces))
        return f"Too long for a cell: see row {len(self._long) + 1} of the sheet {_LONG_TEXT}."

    def long_texts(self) -> None:
        """The whole of each text that no cell could hold, in pieces along a row."""
        if not self._long:
            return
        notices.warning(
            f"Text of over {MOST_IN_A_CELL:,} characters does not fit in a cell, as in "
            f"{self._long[0][0]}. The workbook has it in pieces, on the sheet {_LONG_TEXT}."
        )
        sheet = self.workbook.add_worksheet(_LONG_TEXT)
        sheet.set_column(0, 1, 28)
        sheet.write_row(0, 0, ["Cell", "Text, in pieces"], self.format(**HEADER))
        for row, (place, pieces) in enumerate(self._long, 1):
            for column, text in enumerate([place, *pieces]):
                sheet.write_string(row, column, text)

    def blocks(self, sheet: Any, report: Report, blocks: list[Block]) -> None:
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 32)
        sheet.set_column(1, 1, 28)
        sheet.set_column(2, 15, 16)
        sheet.freeze_panes(2, 0)
        self.cell(sheet, 0, 0, report.title, bold=True, font_size=14)
        self.cell(sheet, 1, 0, report.lead(Units(name=self._units.name)), font_color="#55606e")
        row = 3
        for block in blocks:
            self.cell(sheet, row, 0, block.title, bold=True, font_size=12, font_color=COLOURS[1])
            text = [
                *block.text,
                *[f"In sentences: {self._units.sentence}"]
                * (bool(block.text) and self._units.divisor > 1),
            ]
            row = self._lines(sheet, row + 1, text)
            if block.grid and block.grid.rows:
                row = self._grid(sheet, row, block.grid)
            row = self._lines(sheet, row, [block.note], font_color="#55606e", font_size=9) + 1
        self._next_row[sheet.name] = row

    def table(
        self, sheet: Any, table: pd.DataFrame, headings: Mapping[str, tuple[str, Style]]
    ) -> None:
        if len(table) > _MOST_ROWS:
            raise refusal(
                f"{len(table):,} rows do not fit in a sheet", "Write a .csv file instead."
            )
        formats = []
        for at, (name, (title, style)) in enumerate(headings.items()):
            is_text = table[name].dtype.kind not in "fiu"
            formats.append(self.format(num_format=self.number_format(style)))
            widest = (
                max((len(str(cell)) for cell in table[name][:200]), default=0) if is_text else 13
            )
            sheet.set_column(at, at, min(max(widest, *map(len, name.split("_"))) + 3, 45))
            self.cell(sheet, 0, at, title, **HEADER, align="left" if is_text else "right")
        sheet.set_row(0, 32)
        if len(table):
            self.tables[sheet.index] = self._columns(sheet, table)
            for at, look in enumerate(formats):
                sheet.write_number(1, at, 0, look)  # the rows take its place, and its formats
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)

    def charts(self, summary: Any, charts: list[Chart]) -> None:
        """On the summary, drawn from a sheet of their own."""
        data, top = self.workbook.add_worksheet("Chart data"), 0
        data.set_column(0, 10, 22)
        data.fit_to_pages(1, 0)
        data.freeze_panes(0, 1)
        for number, chart in enumerate(charts):
            self.cell(data, top, 0, chart.title, bold=True)
            points = chart.table.itertuples()
            rows: list[list[Cell]] = [
                [
                    x if isinstance(x, str) else Figure(x, "general"),
                    *(Figure(y, "money") for y in ys),
                ]
                for x, *ys in points
            ]
            end = self._grid(data, top + 1, Grid([chart.x_label, *chart.table.columns], rows))
            native = self.workbook.add_chart(
                {"type": "column"} if chart.is_bars else {"type": "scatter", "subtype": "straight"}
            )
            for at, name in enumerate(chart.table.columns):
                colour = {"color": chart.colour(at)}
                line = colour | {
                    "width": 2,
                    "dash_type": "dash" if name in chart.dashed else "solid",
                }
                cells = {
                    "name": [data.name, top + 1, at + 1],
                    "categories": [data.name, top + 2, 0, end - 1, 0],
                }
                cells["values"] = [data.name, top + 2, at + 1, end - 1, at + 1]
                native.add_series(cells | ({"fill": colour} if chart.is_bars else {"line": line}))
            grid = {"visible": True, "line": {"color": "#e3e7ec"}}
            native.set_title({"name": _title(chart.title), "name_font": {"size": 12}})
            native.set_x_axis(
                {
                    "name": _title(chart.x_label),
                    "label_position": "low",
                    "num_format": "#,##0" if chart.x_is_money else "General",
                }
            )
            native.set_y_axis(
                {
                    "name": _title(chart.y_label),
                    "num_format": self._money,
                    "label_position": "low",
                    "major_gridlines": grid,
                }
            )
            native.set_legend(
                {"position": "bottom"} if len(chart.table.columns) > 1 else {"none": True}
            )
            native.set_size({"width": 760, "height": 350})
            summary.insert_chart(self._next_row[summary.name] + 19 * number, 0, native)
            top = end + 1

    def _columns(self, sheet: Any, table: pd.DataFrame) -> list[Column]:
        columns: list[Any] = []
        too_long: list[tuple[int, int]] = []
        for at, (_, column) in enumerate(table.items()):
            if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
                columns.append(column.to_numpy(float))
                continue
            columns.append(cells := [_cell(value) for value in column.tolist()])
            too_long += [
                (row, at)
                for row, cell in enumerate(cells)
                if isinstance(cell, str) and not fits_a_cell(cell)
            ]
        for row, at in sorted(too_long):
            columns[at][row] = self._fitted(sheet, row + 1, at, columns[at][row])
        return columns

    def _lines(self, sheet: Any, row: int, paragraphs: list[str], **properties: Any) -> int:
        for line in (line for paragraph in paragraphs for line in textwrap.wrap(paragraph, 120)):
            self.cell(sheet, row, 0, line, **properties)
            row += 1
        return row

    def _grid(self, sheet: Any, row: int, grid: Grid) -> int:
        numeric = grid.numeric_columns
        if any(len(header) > 14 for header in grid.headers[2:]):
            sheet.set_row(row, 32)
        sides = ["right" if each else "left" for each in numeric]
        for at, header in enumerate(grid.headers):
            indent = int(at > 0 and not numeric[at])
            self.cell(sheet, row, at, header or " ", **HEADER, align=sides[at], indent=indent)
        for index, cells in enumerate(grid.rows):
            for at, cell in enumerate(cells):
                look = {"bold": True, "top": 1} if index in grid.strong else {}
                look |= {"indent": 1} if at and not numeric[at] else {}
                self.cell(sheet, row + 1 + index, at, cell, **look, align=sides[at])
        return row + 1 + len(grid.rows)
