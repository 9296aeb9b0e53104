"""A scenario: a bank, its market and its policy, checked and ready to value."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from almplan.domain.book import Book
from almplan.domain.columns import BOUND_COLUMNS
from almplan.domain.policy import Limit, Model, Policy
from almplan.domain.settings import Settings
from almplan.domain.table import Table


@dataclass(frozen=True)
class CurveQuotes:
    """One day's rates, as decimals, by tenor in years."""

    tenors: tuple[float, ...]
    rates: tuple[float, ...]
    kind: Literal["par", "zero"]
    date: datetime.date | None = None
    file: str | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """What was read, before any checking. Overrides are applied to this."""

    label: str
    folder: Path
    document: Mapping[str, Any]
    table: Table
    file_hashes: Mapping[Path, str]
    overrides: Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A bank, its market and its policy. Make one with `almplan.load`."""

    settings: Settings
    book: Book
    quotes: CurveQuotes | None
    limits: Mapping[str, Limit]
    goal_settings: Mapping[str, Mapping[str, Any]]
    file_hashes: Mapping[Path, str]
    source: Source

    @property
    def name(self) -> str:
        return self.settings.name or self.source.label

    @property
    def positions(self) -> pd.DataFrame:
        """A copy of the positions as written, to edit and give back to `almplan.load`."""
        return self.source.table.to_frame()

    def policy(self, model: Model | None = None) -> Policy:
        low, high, most_shed = (self.book[name] for name in BOUND_COLUMNS)
        plan, goals = self.settings.plan, model.goals if model else {}
        return Policy(
            low, high, most_shed, plan.reserve_ratio, plan.excess_cash, self.limits, goals
        )

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.book):,} positions, {len(self.limits)} limits>"
