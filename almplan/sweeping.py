"""Runs a sweep, doing no more for each point than its keys make necessary.

A bound, weight or target changes a few of the warm solver's numbers. Another planning key reads
the scenario again. Only the remaining keys value the book again, once for each combination.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from almplan.domain.errors import InputError, SolverError, notices
from almplan.domain.policy import Model, Policy
from almplan.domain.progress import progress
from almplan.domain.scenario import Scenario
from almplan.inputs.points import (
    CrossedBounds,
    Point,
    changes_valuation,
    only_changes_policy,
    retuned,
)
from almplan.inputs.policy import ModelSource, read_models
from almplan.inputs.scenario import load_scenario
from almplan.planning.formulation import Hook
from almplan.planning.measures import Ledger
from almplan.planning.sweep import WarmPlanner, no_plan_row
from almplan.reports.sweep_file import Row, SweepFile
from almplan.valuation.engine import value_book
from almplan.valuation.results import Valuation


@dataclass(frozen=True, eq=False)
class Sweep:
    scenario: Scenario
    model: ModelSource
    points: Sequence[Point]
    hook: Hook | None = None
    quick_keys: set[str] = field(default_factory=set)

    def prepared(self, changes: Point) -> tuple[Scenario, Model]:
        scenario = load_scenario(self.scenario, changes, None) if changes else self.scenario
        scenario, (model,) = read_models([self.model], scenario)
        return scenario, model

    def parts(self, point: Point) -> tuple[Point, Point, Point]:
        """The point's keys that need a valuation, that need a reading, and that need neither."""
        parts: tuple[Point, Point, Point] = ({}, {}, {})
        for key, value in point.items():
            parts[2 if key in self.quick_keys else 0 if changes_valuation(key) else 1][key] = value
        return parts


def run_sweep(sweep: Sweep, csv: Path | None = None, resume: bool = False) -> list[Row]:
    """One row for each point, in their order."""
    inputs = _check(sweep)
    file = None if csv is None else SweepFile(csv, sweep.points, inputs)
    rows = {} if file is None else file.start(resume)
    # Points that share a valuation, and then a reading, come together.
    remaining = sorted(
        (index for index in range(len(sweep.points)) if index not in rows),
        key=lambda index: repr(sweep.parts(sweep.points[index])[:2]),
    )
    with progress("Sweeping", len(sweep.points), len(rows)) as advance:
        for index, row in _rows(sweep, remaining):
            rows[index] = row
            if file is not None:
                file.add({index: row})
            advance(1)
    if file is not None:
        file.rewrite(rows)
    return [rows[index] for index in range(len(sweep.points))]


def _check(sweep: Sweep) -> str:
    """Refuse an unknown key or a bad value before any work. Returns a hash of all the inputs."""
    scenario, model = sweep.prepared({})
    policy = scenario.policy(model)
    keys = dict.fromkeys(key for point in sweep.points for key in point)
    sweep.quick_keys.update(key for key in keys if only_changes_policy(key, scenario, policy))
    for key in keys:
        if key.startswith("goals.") and key.split(".")[1] not in model.goals:
            notices.warning(f"{model.name} has no goal of that name, so {key} changes nothing.")
    hashes = set(scenario.file_hashes.values())
    seen: set[tuple[str, str]] = set()
    for point in sweep.points:
        first, second, quick = sweep.parts(point)
        news = {(key, repr(value)) for key, value in point.items()} - seen
        seen |= news
        if news:
            varied = scenario
            if any(key not in quick for key, _ in news):
                varied = sweep.prepared(first | second)[0]
                hashes.update(varied.file_hashes.values())
            try:
                retuned(policy, varied, quick)
            except CrossedBounds:
                continue
    goals = {name: goal.model_dump(exclude_unset=True) for name, goal in model.goals.items()}
    inputs = [
        sorted(hashes),
        scenario.source.document,
        scenario.source.overrides,
        goals,
        sweep.points,
    ]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()[:20]


def _rows(sweep: Sweep, indexes: Sequence[int]) -> Iterator[tuple[int, Row]]:
    planner = WarmPlanner(sweep.hook)
    valued: tuple[Point, Valuation | None] = ({}, None)
    read: tuple[Point, Ledger, Policy] | None = None
    for index in indexes:
        first, second, quick = sweep.parts(sweep.points[index])
        try:
            if read is None or repr(read[0]) != repr(first | second):
                scenario, model = sweep.prepared(first | second)
                valuation = valued[1] if repr(valued[0]) == repr(first) else None
                valued = (first, valuation := valuation or value_book(scenario, model.shocks))
                read = (first | second, Ledger(scenario, valuation), scenario.policy(model))
            _, ledger, policy = read
            row = planner.row(ledger, retuned(policy, ledger.scenario, quick))
        except CrossedBounds as crossed:
            row = no_plan_row("infeasible", str(crossed))
        except InputError as error:
            row = no_plan_row("invalid", str(error))
        except SolverError as error:
            planner, row = WarmPlanner(sweep.hook), no_plan_row("failed", str(error))
        yield index, row
