"""Searching and sorting the positions, a screenful at a time."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from almplan.api.what_if import WhatIf
from almplan.domain.book import Book
from almplan.reports.formats.layout import Style

ROWS = 15
# By column: its header, and its style or None for text.
COLUMNS: dict[str, tuple[str, Style | None]] = {
    "id": ("Id", None),
    "description": ("Description", None),
    "side": ("Side", None),
    "type": ("Type", None),
    "group": ("Group", None),
    "before": ("Balance today", "money"),
    "price": ("Price", "price"),
    "carry": ("Carry", "percent"),
    "oas": ("OAS, bp", "bp"),
    "duration": ("Duration", "years"),
    "convexity": ("Convexity", "whole"),
    "trade": ("Trade", "change"),
}


class Search(BaseModel):
    model_config = ConfigDict(extra="forbid")

    words: str = Field(default="", max_length=200)
    sort: Literal[("", *COLUMNS)] = ""  # type: ignore[valid-type]
    descending: bool = False
    page: int = Field(default=0, ge=0, le=10**9)


@dataclass(frozen=True, eq=False)
class Found:
    rows: pd.DataFrame  # indexed by their place in the book
    page: int
    count: int


def search(shown: WhatIf, asked: Search) -> Found:
    """Every word must be somewhere in a row's text. Empty figures come last either way."""
    table, texts = shown.positions, _texts(shown.solved.base.book)
    places = np.arange(len(table))
    for word in dict.fromkeys(asked.words.casefold().split()):
        places = places[np.array([word in texts[at] for at in places.tolist()], dtype=bool)]
    if asked.sort:
        keys = table[asked.sort].iloc[places]
        keys = keys if COLUMNS[asked.sort][1] else keys.str.casefold()
        places = keys.sort_values(ascending=not asked.descending, kind="stable").index.to_numpy()
    page = min(asked.page, max(len(places) - 1, 0) // ROWS)
    return Found(table.iloc[places[page * ROWS : (page + 1) * ROWS]], page, len(places))


@lru_cache(maxsize=1)
def _texts(book: Book) -> list[str]:
    columns = (book[name] for name, (_, style) in COLUMNS.items() if style is None)
    return [" ".join(cells).casefold() for cells in zip(*columns, strict=True)]
