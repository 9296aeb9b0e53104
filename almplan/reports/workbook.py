"""A result as an Excel workbook: real numbers with formats, frozen headers and native charts."""

import io
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from almplan.domain.errors import InputError, Problem
from almplan.reports.layout import (
    COLOURS,
    MARKS,
    Block,
    Cell,
    Chart,
    Figure,
    Grid,
    Report,
    Style,
    Units,
)
from almplan.reports.text import inert

SHEETS = (
    "Summary",
    "Trades",
    "Points",
    "Balance sheet",
    "Goals and limits",
    "Shocks",
    "Positions",
    "Assumptions",
)
HEADER = {
    "bold": True,
    "font_color": "#ffffff",
    "bg_color": COLOURS[1],
    "text_wrap": True,
    "valign": "top",
}

_MOST_ROWS = 1_048_575
_NUMBER_FORMATS = {
    "percent": "0.00%",
    "share": "+0.0%;-0.0%;0.0%",
    "bp": "#,##0",
    "signed_bp": "+#,##0;-#,##0;0",
    "years": "#,##0.00",
    "ratio": "#,##0.0000",
    "price": "#,##0.000",
    "whole": "#,##0",
    "digits": "#,##0.0####",
}
# Of a full table's columns. Any other number is money.
_COLUMN_STYLES: dict[str, Style] = {
    **dict.fromkeys(["oas", "yield", "carry", "strike"], "percent"),
    **dict.fromkeys(
        ["price", "trade_price", "accrued", "option_value", "option_free_price"], "price"
    ),
    **dict.fromkeys(["duration", "convexity", "average_life", "option_free_duration"], "years"),
    **dict.fromkeys(["duration_gap", "convexity_gap"], "years"),
    **dict.fromkeys(["dv01", "price_error", "duration_error", "convexity_error"], "ratio"),
    "point": "whole",
}


def workbook_bytes(report: Report, tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Each of `tables` is a sheet with every row, in place of the report's shortened block."""
    content = io.BytesIO()
    # Streaming keeps memory flat, but then charts hold no copy of their data for a previewer.
    is_long = sum(map(len, tables.values())) > 20_000
    with xlsxwriter.Workbook(content, {"constant_memory": is_long}) as workbook:
        writer = _Writer(workbook, report.units)
        blocks = {
            name: [block for block in report.blocks if block.sheet == name and block.in_files]
            for name in SHEETS
        }
        sheets = {
            name: workbook.add_worksheet(name) for name in SHEETS if name in tables or blocks[name]
        }
        for name, sheet in sheets.items():
            if name != "Summary":
                sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            if name in tables:
                writer.table(sheet, tables[name])
            else:
                writer.blocks(sheet, report, blocks[name])
        charts = [block.chart for block in report.blocks if block.chart]
        if charts:
            writer.charts(sheets["Summary"], charts)
    return content.getvalue()


def _title(text: str) -> str:
    """A chart takes text with an exclamation mark, as in Sheet!A1, for a formula."""
    return inert(text).replace("!", " ").lstrip("=")


class _Writer:
    """Text always goes through `write_string`, so that it can never become a formula or a link."""

    def __init__(self, workbook: Any, units: Units) -> None:
        self.workbook = workbook
        self._formats: dict[str, Any] = {}
        decimals = "." + "0" * units.decimals if units.decimals and units.divisor == 1 else ""
        self._money = f"#,##0{decimals}"
        self._units = units
        self._next_row: dict[str, int] = {}

    def format(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def number_format(self, style: Style) -> str:
        changes = f"+{self._money};-{self._money};{self._money}"
        return {"money": self._money, "change": changes, **_NUMBER_FORMATS}.get(style, "General")

    def cell(self, sheet: Any, row: int, column: int, cell: Cell, **properties: Any) -> None:
        if isinstance(cell, Figure) and math.isfinite(cell.value):
            value = cell.value * (1e4 if cell.style.endswith("bp") else 1)
            sheet.write_number(
                row,
                column,
                value,
                self.format(num_format=self.number_format(cell.style), **properties),
            )
        elif text := self._units.show(cell):
            sheet.write_string(row, column, text[:32_767], self.format(**properties))

    def blocks(self, sheet: Any, report: Report, blocks: list[Block]) -> None:
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 32)
        sheet.set_column(1, 1, 28)
        sheet.set_column(2, 15, 16)
        sheet.freeze_panes(2, 0)
        self.cell(sheet, 0, 0, report.title, bold=True, font_size=14)
        self.cell(
            sheet,
            1,
            0,
            report.subtitle.replace(self._units.sentence, Units(name=self._units.name).sentence),
            font_color="#55606e",
        )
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

    def table(self, sheet: Any, table: pd.DataFrame) -> None:
        if len(table) > _MOST_ROWS:
            raise InputError(
                Problem(f"{len(table):,} rows do not fit in a sheet", "Write a .csv file instead.")
            )
        formats = []
        for at, name in enumerate(table.columns):
            is_text = table[name].dtype.kind not in "fiu"
            is_money = not is_text and "." not in name and table[name].abs().max() >= 1
            style = _COLUMN_STYLES.get(name, "money" if is_money else "general")
            formats.append(self.format(num_format=self.number_format(style)))
            widest = (
                max((len(str(cell)) for cell in table[name][:200]), default=0) if is_text else 13
            )
            sheet.set_column(at, at, min(max(widest, *map(len, name.split("_"))) + 3, 45))
            title = (
                name
                if "." in name
                else {"oas": "OAS", "dv01": "DV01", "nii": "NII"}.get(name)
                or name.replace("_", " ").capitalize()
            )
            self.cell(sheet, 0, at, title, **HEADER, align="left" if is_text else "right")
        sheet.set_row(0, 32)
        for row, values in enumerate(table.itertuples(index=False), 1):
            for at, value in enumerate(values):
                if isinstance(value, int | float) and not isinstance(value, bool):
                    if math.isfinite(value):
                        sheet.write_number(row, at, value, formats[at])
                elif value is not None and value != "":
                    sheet.write_string(row, at, str(value)[:32_767])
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
            points = zip(chart.x, *chart.series.values(), strict=True)
            rows: list[list[Cell]] = [
                [
                    x if isinstance(x, str) else Figure(x, "general"),
                    *(Figure(y, "money") for y in ys),
                ]
                for x, *ys in points
            ]
            end = self._grid(data, top + 1, Grid([chart.x_label, *chart.series], rows))
            native = self.workbook.add_chart(
                {"type": "column"}
                if chart.kind == "bar"
                else {"type": "scatter", "subtype": "straight"}
            )
            for at, name in enumerate(chart.series):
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
                native.add_series(
                    cells | ({"fill": colour} if chart.kind == "bar" else {"line": line})
                )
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
            native.set_legend({"position": "bottom"} if len(chart.series) > 1 else {"none": True})
            native.set_size({"width": 760, "height": 350})
            summary.insert_chart(self._next_row[summary.name] + 19 * number, 0, native)
            top = end + 1

    def _lines(self, sheet: Any, row: int, paragraphs: list[str], **properties: Any) -> int:
        for line in (line for paragraph in paragraphs for line in textwrap.wrap(paragraph, 120)):
            self.cell(sheet, row, 0, line, **properties)
            row += 1
        return row

    def _grid(self, sheet: Any, row: int, grid: Grid) -> int:
        numeric = grid.numeric_columns
        if any(len(header) > 14 for header in grid.headers[2:]):
            sheet.set_row(row, 32)
        for at, header in enumerate(grid.headers):
            sheet.write_string(
                row,
                at,
                header or " ",
                self.format(
                    **HEADER,
                    align="right" if numeric[at] else "left",
                    indent=int(at > 0 and not numeric[at]),
                ),
            )
        for index, cells in enumerate(grid.rows):
            for at, cell in enumerate(cells):
                look = {"bold": True, "top": 1} if index in grid.strong else {}
                look |= {"indent": 1} if at and not numeric[at] else {}
                shown = (
                    MARKS.get(cell, cell)
                    if isinstance(cell, str) and not grid.headers[at] and at
                    else cell
                )
                self.cell(
                    sheet,
                    row + 1 + index,
                    at,
                    shown,
                    **look,
                    align="right" if numeric[at] else "left",
                )
        return row + 1 + len(grid.rows)
