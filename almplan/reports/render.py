"""Draws a report as text for a terminal, or as HTML for a notebook."""

import base64
import io
from collections.abc import Iterable, Iterator
from html import escape

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from almplan.reports.layout import MARKS, Chart, Grid, Report, Units
from almplan.reports.text import inert

WIDTH = 80
_LONGEST_WORD = 18  # that is kept on one line
_RULE_UNDER_HEADER = box.Box("    \n    \n -  \n    \n -  \n    \n    \n    \n", ascii=True)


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
            for at, table in enumerate(_tables(block.grid, report.units, width)):
                console.line(1 if at else 0)
                console.print(table)
            if any(cell in MARKS for row in block.grid.rows for cell in row):
                console.print(
                    Text(", ".join(f"{mark} {word}" for mark, word in MARKS.items()) + ".", "dim")
                )
        if block.note:
            console.print(Text(inert(block.note), "dim"))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def _tables(grid: Grid, units: Units, width: int) -> Iterator[Table]:
    """Text wraps, and a number never does. A table that still cannot fit is split into several."""
    headers, is_numeric = [inert(header) for header in grid.headers], grid.numeric_columns
    rows = [[inert(units.show(cell)) for cell in row] for row in grid.rows]
    least = []
    for at, header in enumerate(headers):
        cells = [row[at] for row in rows]
        words = (
            cells
            if is_numeric[at]
            else [word[:_LONGEST_WORD] for cell in cells for word in cell.split()]
        )
        least.append(max(map(len, ["", *header.split(), *words])))
    for columns in _fitting(grid, least, width):
        table = Table(box=_RULE_UNDER_HEADER, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        widths = {at: least[at] for at in columns}
        # What room is left goes to the text, and first to the column that needs least of it.
        wanted = {
            at: max(map(cell_len, [headers[at], *(row[at] for row in rows)])) - least[at]
            for at in columns
            if not is_numeric[at]
        }
        for at in sorted(wanted, key=wanted.__getitem__):
            widths[at] += max(min(wanted[at], width - _span(widths.values())), 0)
        for at in columns:
            justify: JustifyMethod = "right" if is_numeric[at] else "left"
            table.add_column(Text(headers[at]), justify=justify, width=widths[at], overflow="fold")
        for index, row in enumerate(rows):
            cells = [row[at] for at in columns]
            table.add_row(*map(Text, cells), style="bold" if index in grid.strong else None)
        yield table


def _fitting(grid: Grid, widths: list[int], room: int) -> list[list[int]]:
    """The columns of each part. Every part has the labels, and a mark stays with its figure."""
    first = next((at for at, is_numeric in enumerate(grid.numeric_columns) if is_numeric), 1)
    labels, groups = list(range(first)), list[list[int]]()
    for at in range(first, len(widths)):
        if groups and not grid.headers[at]:
            groups[-1].append(at)
        else:
            groups.append([at])
    parts = [labels]
    for group in groups:
        if parts[-1] != labels and _span(widths[at] for at in parts[-1] + group) > room:
            parts.append(labels)
        parts[-1] = parts[-1] + group
    return parts


def _span(widths: Iterable[int]) -> int:
    return sum(width + 2 for width in widths) - 2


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
