"""One book, valued once, under changes to its policy and its trades. Each step gives a new WhatIf."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.api.sweeps import frontier_of
from almplan.appraising.valuing import valued_book
from almplan.domain.book import Book
from almplan.domain.errors import collected_notices, refusal
from almplan.domain.scenario import Scenario
from almplan.domain.schema.conventions import InputSettings
from almplan.domain.schema.policy import Model
from almplan.inputs.positions.trades import read_trades, say_if_outside_bounds
from almplan.inputs.scenario.loading import load_scenario
from almplan.inputs.scenario.pins import every_trade_pinned, pins_in, with_own_bounds
from almplan.inputs.scenario.policy import read_models
from almplan.inputs.scenario.variants import variant_text
from almplan.measuring.bank_terms import years_ahead
from almplan.measuring.breakdown import by_position, ticket
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.standing import settle, worst_change
from almplan.planning.planner import find_plan, program_for
from almplan.planning.solved import SolvedPlan
from almplan.reports.formats.layout import Block
from almplan.reports.pages.sections.first_page import questions
from almplan.reports.results.plan import Plan
from almplan.reports.results.result import csv_bytes
from almplan.reports.results.risk import Risk
from almplan.reports.results.sweep import Frontier
from almplan.runtime.once import cached_property
from almplan.sweeps.frontier import gain_of, most_gain

# In a book up to this size every row is forecast as a trade, so that any of them can be tried at once.
_FEW_ROWS = 1000
_TYPED = "DataFrame"  # where the reader says that typed trades are from


@dataclass(frozen=True, eq=False)
class Solved:
    """A scenario with some `changes`, by dotted key, and its model's plan."""

    base: Scenario
    changes: Mapping[str, Any]
    scenario: Scenario
    model: Model
    plan: SolvedPlan

    @staticmethod
    def of(
        base: Scenario, changes: Mapping[str, Any], valued: ValuedBook | None = None
    ) -> "Solved":
        """`valued` must be of the same assumptions. With none, the book is valued."""
        scenario, (model,) = read_models(
            [None], load_scenario(base, changes, None) if changes else base
        )
        if valued is None or set(scenario.shocks_to_value(model.shocks)) - set(
            valued.valuation.value_change
        ):
            valued = valued_book(scenario, model.shocks)
            if len(scenario.book) <= _FEW_ROWS:
                valued = valued.trading(
                    np.ones(len(scenario.book), bool), scenario.book["balance"] > 0
                )
        valued = replace(valued, book=scenario.book, settings=scenario.settings, known={})
        plan = find_plan(valued, scenario.policy(model))
        years_ahead(plan.program.valued, Trades.none(scenario.book))  # the slow part, done here
        return Solved(base, changes, scenario, model, plan)

    @cached_property
    def allowed(self) -> Book:
        """The book with the bounds that the bank has set, which a pin overrides."""
        return with_own_bounds(self.scenario.book, self.base.book, pins_in(self.changes))

    @property
    def file_hashes(self) -> dict[Path, str]:
        return {**self.scenario.file_hashes, **self.model.file_hashes}

    @cached_property
    def questions(self) -> Block | None:
        return questions(self.scenario, self.plan.program.valued)

    @cached_property
    def frontier(self) -> Frontier:
        return frontier_of(self.scenario, self.model, self.plan.program.valued)


@dataclass(frozen=True, eq=False)
class WhatIf:
    """The trades on show: the model's, or else the user's own. `remarks` say where they overdraw cash
    or leave what the bank allows, and `edits` are the amounts that were typed, by id."""

    solved: Solved
    plan: SolvedPlan  # its program measures the trades
    trades: Trades
    is_own: bool = False
    remarks: tuple[str, ...] = ()
    edits: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def of(solved: Solved) -> "WhatIf":
        if (trades := solved.plan.trades) is None:
            return WhatIf(solved, solved.plan, Trades.none(solved.scenario.book))
        with collected_notices(shown=False) as said:
            if pins_in(solved.changes):
                say_if_outside_bounds(trades, solved.allowed.as_if_from(_TYPED))
        return WhatIf(solved, solved.plan, trades, remarks=_remarks(said))

    @property
    def has_trades(self) -> bool:
        """Not if the model has no plan."""
        return self.is_own or self.plan.trades is not None

    @property
    def scenario(self) -> Scenario:
        return self.solved.scenario

    @property
    def valued(self) -> ValuedBook:
        return self.plan.program.valued

    @property
    def beside_frontier(self) -> tuple[float, float]:
        """The worst loss and the gain."""
        (gain,) = most_gain(self.solved.model).goals.values()
        loss = -worst_change(self.valued, self.trades, "eve_change")
        return loss, gain_of(self.valued, gain, self.trades)

    def with_changes(self, changes: Mapping[str, Any]) -> "WhatIf":
        """Solved again, on the same valuation."""
        return WhatIf.of(Solved.of(self.solved.base, changes, self.valued))

    def with_trades(self, trades: pd.DataFrame) -> "WhatIf":
        """As `risk` takes them."""
        scenario, solved = self.scenario, self.solved
        with collected_notices(shown=False) as said:
            own = Trades.none(scenario.book)
            if len(trades):
                own = read_trades(trades, solved.allowed, InputSettings(), None)[0]
            valued, plan = self.valued.trading(own.increase > 0, own.decrease > 0), self.plan
            own = settle(valued, own)
        if valued is not self.valued:
            plan = SolvedPlan(program_for(valued, scenario.policy(solved.model), None), "optimal")
        return WhatIf(solved, plan, own, True, _remarks(said))

    def with_edits(self, edits: Mapping[str, float]) -> "WhatIf":
        """With these positions' net changes in balance set."""
        if not edits:
            return self
        others = self.orders[~self.orders["id"].isin(edits)].to_numpy().tolist()
        orders = [[name, max(amount, 0.0), max(-amount, 0.0)] for name, amount in edits.items()]
        new = self.with_trades(pd.DataFrame(others + orders, columns=self.orders.columns))
        return replace(new, edits={**self.edits, **edits})

    def at_frontier(self, point: int) -> "WhatIf":
        rows = self.solved.frontier.rows
        if not 0 <= point < len(rows):
            raise refusal("the frontier has no such point", "Choose one on the chart.")
        return self.with_trades(pd.DataFrame(rows["trades"][point], columns=self.orders.columns))

    @cached_property
    def orders(self) -> pd.DataFrame:
        book, trades = self.valued.book, self.trades
        table = pd.DataFrame(
            {"id": book["id"], "increase": trades.increase, "decrease": trades.decrease}
        )
        return table[(trades.increase + trades.decrease > 0) & ~book.is_cash]

    @cached_property
    def positions(self) -> pd.DataFrame:
        table = by_position(self.valued, self.trades).reset_index()
        net = self.trades.increase - self.trades.decrease
        return table.assign(before=self.valued.book["balance"], trade=net)

    @cached_property
    def result(self) -> Plan | Risk:
        """What `plan` gives; or for the user's own trades, what `risk` gives after them."""
        if self.is_own:
            return Risk(self.scenario, self.valued, self.trades)
        return Plan(self.scenario, self.solved.model, self.plan, None, False)

    def report(self, kind: str) -> bytes:
        """`html` or `xlsx`."""
        content = self.result._content(Path(f"report.{kind}"))
        return content if isinstance(content, bytes) else b"".join(content)

    def ticket(self) -> bytes:
        return csv_bytes(ticket(self.valued, self.trades))

    def as_scenario(self) -> str:
        """A file with which `almplan plan` gives these trades."""
        if not self.is_own:
            return variant_text(self.scenario.source, {}, "Run: almplan plan THIS-FILE")
        comment = "Every trade is pinned, so `almplan plan` gives them, or else the limits that they breach."
        pins = every_trade_pinned(self.scenario.book, self.trades, self.solved.changes)
        return variant_text(self.scenario.source, pins, comment)


def _remarks(notices: list[str]) -> tuple[str, ...]:
    return tuple(each.removeprefix(f"{_TYPED}, ") for each in notices)
