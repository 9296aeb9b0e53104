"""All that the page remembers. It lives in the server, so a reload loses nothing."""

import threading
from dataclasses import replace
from typing import Any

from almplan.api.what_if import Solved, WhatIf
from almplan.domain.errors import refusal, suggest
from almplan.domain.scenario import Scenario
from almplan.inputs.scenario.loading import load_scenario
from almplan.inputs.scenario.overrides import dotted
from almplan.inputs.scenario.pins import pinned, pins_in, unpinned
from almplan.inputs.scenario.policy import read_models
from almplan.inputs.scenario.shipped import shipped_models
from almplan.reports.pages.sections.first_page import NOTHING
from almplan.reports.pages.sections.reasons import least_cure
from almplan.reports.pages.sections.shared import book_units
from almplan.web.fields import Field, assumption_fields, goal_fields, limit_fields, read_number
from almplan.web.jobs import Job

ON_SHOW = "On show"
_MOST_KEPT, _MOST_UNDONE, _LONGEST_NAME = 6, 50, 40


class Desk:
    """Each change makes a new WhatIf, and one that is refused leaves the last as it was. Hold the
    `lock` to make one."""

    def __init__(self, scenario: Scenario) -> None:
        self.first = self.current = WhatIf.of(Solved.of(scenario, {}))
        self.units = book_units(scenario, self.first.valued, self.first.trades)
        self.kept: dict[str, WhatIf] = {}
        self.earlier: list[WhatIf] = []
        self.job: Job | None = None
        self.pending: dict[str, Any] = {}  # the assumptions that the job is valuing
        self.lock = threading.RLock()
        self.models = list(dict.fromkeys([*shipped_models(), self.first.solved.model.name]))

    @property
    def is_valuing(self) -> bool:
        return self.job is not None and self.job.is_running

    def fields(self, of: WhatIf | None = None) -> dict[str, Field]:
        scenario, model = (of := of or self.current).scenario, of.solved.model
        found = *limit_fields(scenario, self.units), *goal_fields(model, self.units)
        return {field.key: field for field in (*found, *assumption_fields(scenario))}

    def trade(self, name: str, text: str) -> None:
        amount = read_number(text.strip() or "0", self.units.divisor)
        self._show(self.current.with_edits({name: amount}))

    def pin(self, name: str) -> None:
        """Or free it, if it is pinned."""
        row, trades = self._row(name), self.current.trades
        bounds = pinned(name, float(trades.increase[row]), float(trades.decrease[row]))
        self._hold(name, {} if self.pins(self.current).get(name) == "pinned" else bounds)

    def forbid(self, name: str) -> None:
        """Or free it, if it is forbidden."""
        is_forbidden = self.pins(self.current).get(name) == "forbidden"
        self._hold(name, {} if is_forbidden else pinned(name, 0.0, 0.0))

    @staticmethod
    def pins(of: WhatIf) -> dict[str, str]:
        """Those that the trades on show keep to."""
        return {
            name: pin for name, pin in pins_in(of.solved.changes).items() if name not in of.edits
        }

    def set(self, key: str, text: str) -> None:
        if (field := self.fields().get(key)) is None:
            raise refusal("this cannot be changed here", "Change it in the scenario's file.")
        value = field.read(text)
        value = int(value) if key.endswith(".priority") and value and value.is_integer() else value
        if field.revalues:
            self._revalue(key, value)
            return
        new = self.current.with_changes(self._with(self._changes, key, value))
        if value is None and self.fields(new)[key].value is not None:
            raise refusal("the model itself sets this", "Give a number, or choose another model.")
        self._show(new)

    def model(self, name: str) -> None:
        """A change to a goal that the new model lacks is dropped."""
        if name not in self.models:
            raise refusal("there is no such model", suggest(name, self.models))
        is_own, first = name == self.first.solved.model.name, self.first.solved
        model = first.model if is_own else read_models([name], first.scenario)[1][0]
        gone = set(self.current.solved.model.goals) - set(model.goals)
        stale = ("plan.model", *(f"goals.{goal}." for goal in gone))
        kept = {key: value for key, value in self._changes.items() if not key.startswith(stale)}
        self._solve(kept if is_own else kept | {"plan.model": name})

    def cure(self) -> None:
        self._solve(self._changes | least_cure(self.current.solved.plan))

    def solve(self) -> None:
        self._show(WhatIf.of(self.current.solved))

    def point(self, number: str) -> None:
        self._show(self.current.at_frontier(int(number) if number.isdecimal() else -1))

    def keep(self, name: str) -> None:
        numbered = (f"Plan {number}" for number in range(1, _MOST_KEPT + 2))
        name = " ".join(name.split()) or next(each for each in numbered if each not in self.kept)
        if name in (*self.kept, NOTHING, ON_SHOW) or len(name) > _LONGEST_NAME:
            raise refusal(
                "this name is taken or too long", f"Give another, of up to {_LONGEST_NAME} letters."
            )
        if len(self.kept) == _MOST_KEPT:
            raise refusal(f"only {_MOST_KEPT} plans fit side by side", "Remove one first.")
        self.kept = self.kept | {name: self.current}

    def load(self, name: str) -> None:
        if name not in self.kept:
            raise refusal("no plan has this name", suggest(name, self.kept))
        self._go_to(self.kept[name])

    def remove(self, name: str) -> None:
        self.kept = {other: each for other, each in self.kept.items() if other != name}

    def undo(self) -> None:
        """While the book is being valued again, that is the last step."""
        was_valuing = self.is_valuing
        self.cancel()
        if self.earlier and not was_valuing:
            self.current = self.earlier.pop()

    def reset(self) -> None:
        self._go_to(self.first)

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()
        self.job, self.pending = None, {}

    @property
    def _changes(self) -> dict[str, Any]:
        return dict(self.current.solved.changes)

    def _row(self, name: str) -> int:
        book = self.current.scenario.book
        if name not in book.row_of or book.is_cash[book.row_of[name]]:
            raise refusal("no position that can trade has this id", "Choose one from the table.")
        return book.row_of[name]

    def _hold(self, name: str, bounds: dict[str, Any]) -> None:
        """Other edits stay, on top of the new plan, so that each can be pinned in turn."""
        self._row(name)
        edits = {other: amount for other, amount in self.current.edits.items() if other != name}
        new = self.current.with_changes(unpinned(self._changes, name) | bounds)
        self._show(new.with_edits(edits) if new.has_trades else new)

    def _with(self, changes: dict[str, Any], key: str, value: float | None) -> dict[str, Any]:
        """The scenario's own value is no change, and only what it states can be emptied."""
        first, others = (
            self.first.solved,
            {other: each for other, each in changes.items() if other != key},
        )
        if value is None:
            return others | ({key: None} if key in dict(dotted(first.base.source.document)) else {})
        own = self.fields(self.first).get(key)
        is_like = not key.startswith("goals.") or first.model.name == self.current.solved.model.name
        return others if own and is_like and value == own.value else others | {key: value}

    def _solve(self, changes: dict[str, Any]) -> None:
        self._show(self.current.with_changes(changes))

    def _show(self, new: WhatIf) -> None:
        read = self.first.solved.file_hashes
        for path, digest in new.solved.file_hashes.items():
            if read.get(path, digest) != digest:
                fix = (
                    "Put it back, or download what you want to keep and run `almplan serve` again."
                )
                raise refusal(f"the file {path.name} has changed since the page began", fix)
        self.earlier, self.current = [*self.earlier, self.current][-_MOST_UNDONE:], new

    def _go_to(self, other: WhatIf) -> None:
        self.cancel()
        self._show(other)

    def _revalue(self, key: str, value: float | None) -> None:
        """Whatever is changed meanwhile carries over, and so do the user's own trades."""
        base = self.first.solved.base
        pending = (self.pending if self.is_valuing else {}) | {key: value}

        def with_pending() -> dict[str, Any]:
            changes = self._changes
            for each in pending.items():
                changes = self._with(changes, *each)
            return changes

        def work(job: Job) -> None:
            solved = Solved.of(base, asked)
            with self.lock:
                job.stop_if_cancelled()
                new = WhatIf.of(solved)
                new = new if with_pending() == asked else new.with_changes(with_pending())
                if self.current.is_own:
                    new = replace(new.with_trades(self.current.orders), edits=self.current.edits)
                self._show(new)

        load_scenario(base, asked := with_pending(), None)  # a bad value is refused at once
        self.cancel()
        self.pending, self.job = pending, Job(key, work)
