"""A scenario: a bank, its market and its policy, checked and ready to value."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.domain.assumption import Assumption, CurveQuotes
from almplan.domain.book import Book
from almplan.domain.schema.columns import BOUND_COLUMNS
from almplan.domain.schema.policy import Limit, Model, Policy
from almplan.domain.schema.settings import Settings
from almplan.domain.sources import ReadSource, as_one_table
from almplan.domain.table import Table


@dataclass(frozen=True, eq=False)
class Source:
    """What was read, before any checking. Overrides are applied to this."""

    label: str
    folder: Path
    document: Mapping[str, Any]
    file_hashes: Mapping[Path, str] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    table: Table | None = None  # of `positions`
    tables: tuple[Table, ...] = ()  # of the `[[sources]]`
    is_replaced: bool = False  # a DataFrame stands in for all of the files
    filed: Mapping[str, Any] = field(default_factory=dict)  # the file's document, with no overrides

    @property
    def cell_overrides(self) -> dict[str, Any]:
        return {key: value for key, value in self.overrides.items() if key.startswith("positions.")}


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
    sources: tuple[ReadSource, ...]  # `positions`, if there are any, and then each of `[[sources]]`
    notices: tuple[str, ...] = ()
    assumptions: Mapping[str, Assumption] = field(default_factory=dict)
    path_quotes: Mapping[str, Sequence[CurveQuotes]] = field(default_factory=dict)  # month by month

    @property
    def name(self) -> str:
        return self.settings.name or self.source.label

    @property
    def positions(self) -> pd.DataFrame:
        """The positions as they were read, under our column names and with rates as decimals.
        Edit this copy, and give it back to `almplan.load`."""
        return as_one_table(self.sources, self.book, self.settings.input.accrued_in_value)

    @property
    def lists_sources(self) -> bool:
        return bool(self.source.tables)

    @property
    def view(self) -> Assumption:
        return Assumption(self.book, self.settings, self.quotes)

    def shocks_to_value(self, more: Iterable[str] = ()) -> list[str]:
        of_limits = [shock for limit in self.limits.values() for shock in limit.shock or ()]
        names = self.settings.each_shock([*self.settings.needed_shocks, *of_limits, *more])
        return list(dict.fromkeys(names))

    @property
    def worst_of(self) -> list[str]:
        """The shocks that a worst loss is taken over. Historical moves count only if they are reported."""
        hidden = set(self.settings.history_shocks) - set(self.settings.reported_shocks)
        return [name for name in self.shocks_to_value() if name not in hidden]

    def policy(self, model: Model | None = None) -> Policy:
        low, high, most_shed = (self.book[name] for name in BOUND_COLUMNS)
        goals = model.goals if model else {}
        views = {name: each.table for name, each in self.assumptions.items()}
        plan, file = self.settings.plan, self.source.label
        return Policy(low, high, most_shed, plan, self.limits, goals, views, file)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.book):,} positions, {len(self.limits)} limits>"
