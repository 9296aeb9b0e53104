"""Fits a table to a terminal. Text wraps, and a number never does."""

from collections.abc import Iterable, Iterator

from rich import box
from rich.cells import cell_len
from rich.console import JustifyMethod
from rich.table import Table
from rich.text import Text

from almplan.reports.layout import Grid, Units
from almplan.reports.text import inert

_LONGEST_WORD = 18  # that is kept on one line
_RULE_UNDER_HEADER = box.Box("    \n    \n -  \n    \n -  \n    \n    \n    \n", ascii=True)


def text_tables(grid: Grid, units: Units, width: int) -> Iterator[Table]:
    """One table, or several if even its narrowest form is too wide."""
    headers, is_numeric = [inert(header) for header in grid.headers], grid.numeric_columns
    rows = [[inert(units.show(cell)) for cell in row] for row in grid.rows]
    least, most = [], []
    for header, cells, numeric in zip(headers, zip(*rows, strict=True), is_numeric, strict=True):
        words = [word[:_LONGEST_WORD] for cell in cells for word in cell.split()]
        least.append(max(map(len, ["", *header.split(), *(cells if numeric else words)])))
        most.append(least[-1] if numeric else max(map(cell_len, [header, *cells])))
    for columns in _fitting(grid, least, width):
        table = Table(box=_RULE_UNDER_HEADER, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for at, wide in _widths(columns, least, most, width).items():
            justify: JustifyMethod = "right" if is_numeric[at] else "left"
            table.add_column(Text(headers[at]), justify=justify, width=wide, overflow="fold")
        for index, row in enumerate(rows):
            style = "bold" if index in grid.strong else None
            table.add_row(*(Text(row[at]) for at in columns), style=style)
        yield table


def _widths(columns: list[int], least: list[int], most: list[int], room: int) -> dict[int, int]:
    """What room is left goes first to the column that needs least of it."""
    widths = {at: least[at] for at in columns}
    for at in sorted(columns, key=lambda at: most[at] - least[at]):
        widths[at] += max(min(most[at] - least[at], room - _span(widths.values())), 0)
    return widths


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
