"""Draws a report as text for a terminal, or as HTML for a notebook."""

import base64
import io
from html import escape

from rich.console import Console
from rich.text import Text

from almplan.reports.layout import MARKS, Chart, Grid, Report, Units
from almplan.reports.text import inert
from almplan.reports.text_tables import text_tables

WIDTH = 80


def as_text(report: Report, width: int = WIDTH, colour: bool = False) -> str:
    buffer = io.StringIO()
    console = Console(
        file=buffer,
        width=width,
        force_terminal=colour,
        force_jupyter=False,
        color_system="standard" if colour else None,
        legacy_windows=False,
    )
    console.print(Text(inert(report.title), "bold"))
    console.print(Text(inert(report.subtitle)))
    for block in (block for block in report.blocks if block.in_terminal):
        console.print()
        console.print(Text(inert(block.title).upper(), "bold"))
        for sentence in block.text:
            console.print(Text(inert(sentence)))
        if block.grid is not None and block.grid.rows:
            for at, table in enumerate(text_tables(block.grid, report.units, width)):
                console.line(1 if at else 0)
                console.print(table)
            if any(cell in MARKS for row in block.grid.rows for cell in row):
                console.print(
                    Text(", ".join(f"{mark} {word}" for mark, word in MARKS.items()) + ".", "dim")
                )
        if block.note:
            console.print(Text(inert(block.note), "dim"))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def as_html(report: Report) -> str:
    parts = [f"<h3>{escape(report.title)}</h3>", f"<p>{escape(report.subtitle)}</p>"]
    for block in (block for block in report.blocks if block.in_files):
        parts.append(f"<h4>{escape(block.title)}</h4>")
        parts += [f"<p>{escape(sentence)}</p>" for sentence in block.text]
        if block.chart is not None:
            parts.append(_image(block.chart, report.units))
        if block.grid is not None and block.grid.rows:
            parts.append(_html_table(block.grid, report.units))
        if block.note:
            parts.append(f"<p><small>{escape(block.note)}</small></p>")
    return "\n".join(parts)


def _image(chart: Chart, units: Units) -> str:
    from almplan.reports.charts import as_image, draw  # Matplotlib is slow to import

    png = base64.b64encode(as_image(draw(chart, units), "png")).decode()
    return f'<img alt="{escape(chart.title)}" width="640" src="data:image/png;base64,{png}">'


def _html_table(grid: Grid, units: Units) -> str:
    sides = ["right" if numeric else "left" for numeric in grid.numeric_columns]

    def line(tag: str, texts: list[str]) -> str:
        cells = zip(sides, texts, strict=True)
        return "".join(
            f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>' for side, text in cells
        )

    lines = [line("th", list(grid.headers))]
    for index, row in enumerate(grid.rows):
        lines.append(
            line(
                "th" if index in grid.strong else "td",
                [MARKS.get(text, text) for text in map(units.show, row)],
            )
        )
    return "<table>" + "".join(f"<tr>{cells}</tr>" for cells in lines) + "</table>"
