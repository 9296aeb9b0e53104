"""A scenario: a bank, its market and its policy, checked and ready to value."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from almplan.domain.as_written import as_written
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
    kind: Literal["par", "zero", "swap"]
    date: datetime.date | None = None
    file: str | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """What was read, before any checking. Overrides are applied to this."""

    label: str
    folder: Path
    document: Mapping[str, Any]
    file_hashes: Mapping[Path, str] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    table: Table | None = None

    @property
    def cell_overrides(self) -> dict[str, Any]:
        return {key: value for key, value in self.overrides.items() if key.startswith("positions.")}


@dataclass(frozen=True, eq=False)
class Assumption:
    """Another view of the same positions. A move in rates or volatility holds each one's OAS."""

    table: str  # its name in the scenario
    scenario: "Scenario"
    rate_move: float = 0.0
    volatility_multiple: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A bank, its market and its policy. Make one with `almplan.load`.

    Its public parts are `name`, `positions` and `notices`.
    """

    settings: Settings
    book: Book
    quotes: CurveQuotes | None
    limits: Mapping[str, Limit]
    goal_settings: Mapping[str, Mapping[str, Any]]
    file_hashes: Mapping[Path, str]
    source: Source
    table: Table  # under our column names
    as_read: Book  # before defaults
    column_notes: Mapping[str, Sequence[str]]
    notices: tuple[str, ...] = ()
    assumptions: Mapping[str, Assumption] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.settings.name or self.source.label

    @property
    def positions(self) -> pd.DataFrame:
        """The positions as they were read, under our column names and with rates as decimals.
        Edit this copy, and give it back to `almplan.load`."""
        return as_written(self.as_read, self.table.columns)

    def policy(self, model: Model | None = None) -> Policy:
        low, high, most_shed = (self.book[name] for name in BOUND_COLUMNS)
        plan, goals = self.settings.plan, model.goals if model else {}
        return Policy(
            low, high, most_shed, plan.reserve_ratio, plan.excess_cash, self.limits, goals
        )

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.book):,} positions, {len(self.limits)} limits>"
