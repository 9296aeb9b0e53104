"""A report as plain blocks, which the terminal and notebooks each draw in their own way."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Style = Literal[
    "money",
    "change",
    "percent",
    "share",
    "bp",
    "signed_bp",
    "years",
    "ratio",
    "price",
    "whole",
    "general",
    "digits",
]


@dataclass(frozen=True)
class Figure:
    """A number, and how to show it. `change` is money with its sign."""

    value: float
    style: Style


Cell = str | Figure

# A limit's state, short enough for a terminal, and in words.
MARKS = {"<": "binds", "!": "breached"}


@dataclass(frozen=True)
class Grid:
    """A table. `strong` are the indexes of rows that hold totals."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    strong: Sequence[int] = ()

    @property
    def numeric_columns(self) -> list[bool]:
        return [
            any(isinstance(row[at], Figure) for row in self.rows) for at in range(len(self.headers))
        ]


# Grey for today's book, and then colours that stay apart in print and for the colour-blind.
COLOURS = ("#8a94a0", "#1b5e9e", "#d9822b", "#2a8f6d", "#9b4f96", "#b8453d", "#6b5b2e", "#4aa3c7")


@dataclass(frozen=True)
class Chart:
    """Amounts of money against `x`, which holds numbers or labels. `marks` are single named points."""

    name: str
    title: str
    kind: Literal["line", "bar"]
    x: Sequence[float] | Sequence[str]
    series: Mapping[str, Sequence[float]]
    x_label: str
    y_label: str
    x_is_money: bool = False
    from_zero: bool = False
    dashed: Sequence[str] = ()
    marks: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def colour(self, series: int) -> str:
        has_grey = len(self.series) > 1 and next(iter(self.series)) == "Today"
        return COLOURS[(series + (not has_grey)) % len(COLOURS)]


@dataclass(frozen=True)
class Block:
    """A heading, then sentences, a table and a footnote; each may be absent."""

    title: str
    text: Sequence[str] = ()
    grid: Grid | None = None
    note: str = ""
    chart: Chart | None = None
    sheet: str = "Summary"  # in a workbook
    in_terminal: bool = True
    in_files: bool = True


@dataclass(frozen=True)
class Units:
    """How money is shown: about six digits for the bank's assets, whatever unit they are in."""

    divisor: float = 1.0
    decimals: int = 2
    name: str | None = None

    @staticmethod
    def for_size(today: float, largest: float, name: str | None) -> "Units":
        """`largest` is the size of the bank in the plan that grows it most."""
        divisor = 1.0
        while largest / divisor >= 1e8 and divisor < 1e12:
            divisor *= 1000
        digits, most_digits = (
            math.floor(math.log10(size / divisor)) + 1 for size in (today, largest)
        )
        return Units(divisor, max(min(6 - digits, 8 - most_digits, 8), 0), name)

    @property
    def sentence(self) -> str:
        if self.divisor == 1:
            return f"Amounts are in {self.name or 'the units of the positions'}."
        word = ("thousands", "millions", "billions", "trillions")[
            round(math.log10(self.divisor) / 3) - 1
        ]
        if self.name and re.search("thousand|illion|000", self.name):
            return f"Amounts are in {self.name}, divided by {self.divisor:,.0f}."
        return f"Amounts are in {word} of {self.name or 'the units of the positions'}."

    def money(self, value: float) -> str:
        return self.show(Figure(value, "money"))

    def show(self, cell: Cell) -> str:
        if isinstance(cell, str):
            return cell
        if math.isnan(cell.value):
            return ""
        if math.isinf(cell.value):
            return "unlimited"
        if cell.style in ("money", "change"):
            sign = (
                "+"
                if cell.style == "change" and round(cell.value / self.divisor, self.decimals)
                else ""
            )
            return f"{cell.value / self.divisor:{sign}z,.{self.decimals}f}"
        if cell.style == "digits":  # three of them, and never an exponent
            decimals = 2 - math.floor(math.log10(abs(cell.value))) if cell.value else 0
            return f"{cell.value:z,.{min(max(decimals, 0), 9)}f}"
        if cell.style == "general" and 1e6 <= abs(cell.value) < 1e15:
            return f"{cell.value:,.0f}"
        return format(cell.value * (1e4 if cell.style.endswith("bp") else 1), _FORMATS[cell.style])


_FORMATS = {
    "percent": "z.2%",
    "share": "+z,.1%",
    "bp": "z,.0f",
    "signed_bp": "+z,.0f",
    "years": "z,.2f",
    "ratio": "z,.4f",
    "price": "z,.2f",
    "whole": "z,.0f",
    "general": "z,.6g",
}


@dataclass(frozen=True)
class Card:
    """A headline figure, for each book."""

    label: str
    figures: Mapping[str, Figure]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    units: Units
    blocks: Sequence[Block] = field(default_factory=list)
    cards: Sequence[Card] = ()
