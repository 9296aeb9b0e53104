"""Runs a sweep, doing no more for each point than its keys make necessary.

A bound, weight or target changes a few of the warm solver's numbers. Another planning key reads
the scenario again. Only the remaining keys value the book again, once for each combination.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path

from almplan.appraising.valuing import valuation_of
from almplan.domain.errors import InputError, SolverError, notices
from almplan.domain.scenario import Scenario
from almplan.domain.schema.policy import Model, Policy
from almplan.inputs.scenario.loading import load_scenario
from almplan.inputs.scenario.policy import ModelSource, read_models
from almplan.measuring.measures import ValuedBook
from almplan.planning.formulation import Hook
from almplan.runtime.executors import is_parallel, run_all
from almplan.runtime.progress import progress
from almplan.sweeps.lines import line_key, place_on_line, rows_along
from almplan.sweeps.points import Point
from almplan.sweeps.retuning import (
    CrossedBounds,
    changes_terms,
    changes_valuation,
    only_changes_policy,
    parse_key,
    retuned,
)
from almplan.sweeps.saved import Row, SweepFile
from almplan.sweeps.warm import WarmPlanner, no_plan_row
from almplan.valuation.per_unit import Valuation

_MOST_IN_A_BATCH = 500


@dataclass(frozen=True, eq=False)
class Sweep:
    scenario: Scenario
    model: ModelSource | None
    points: Sequence[Point]
    hook: Hook | None = None
    quick_keys: set[str] = field(default_factory=set)
    valued_keys: set[str] = field(default_factory=set)

    def prepared(self, changes: Point) -> tuple[Scenario, Model]:
        scenario = load_scenario(self.scenario, changes, None) if changes else self.scenario
        scenario, (model,) = read_models([self.model], scenario)
        return scenario, model

    def parts(self, point: Point) -> tuple[Point, Point, Point]:
        """The point's keys that need a valuation, that need a reading, and that need neither."""
        parts: tuple[Point, Point, Point] = ({}, {}, {})
        for key, value in point.items():
            parts[2 if key in self.quick_keys else 0 if key in self.valued_keys else 1][key] = value
        return parts


def run_sweep(sweep: Sweep, csv: Path | None = None, resume: bool = False) -> list[Row]:
    """One row for each point, in their order."""
    inputs = _check(sweep)
    file = None if csv is None else SweepFile(csv, sweep.points, inputs)
    rows = {} if file is None else file.start(resume)
    along = None if sweep.hook else line_key(sweep.points, sweep.quick_keys)
    remaining = [index for index in _solving_order(sweep, along) if index not in rows]
    with progress("Sweeping", len(sweep.points), len(rows)) as advance:
        for finished in _rows(sweep, remaining, along):
            rows |= finished
            if file is not None:
                file.add(finished)
            advance(len(finished))
    if file is not None:
        file.rewrite(rows)
    return [rows[index] for index in range(len(sweep.points))]


def _solving_order(sweep: Sweep, along: str | None) -> list[int]:
    """Points that share a valuation come together; then a reading; then those that are alike."""
    first_like: dict[str, int] = {}
    places = [
        (
            repr(sweep.parts(point)[:2]),
            first_like.setdefault(_likeness(point, along), index),
            place_on_line(point, along) or 0.0,
            index,
        )
        for index, point in enumerate(sweep.points)
    ]
    return [place[-1] for place in sorted(places)]


def _likeness(point: Point, along: str | None) -> str:
    """Shared by the points on one line `along` a key; and off it, by those that differ in weights."""
    if place_on_line(point, along) is None:
        return _without_weights(point)
    return repr({key: value for key, value in point.items() if key != along})


def _without_weights(point: Point) -> str:
    return repr([change for change in point.items() if not parse_key(change[0]).is_weight])


def _check(sweep: Sweep) -> str:
    """Refuse an unknown key or a bad value before any work. Returns a hash of all the inputs."""
    scenario, model = sweep.prepared({})
    policy = scenario.policy(model)
    keys = dict.fromkeys(key for point in sweep.points for key in point)
    sweep.quick_keys.update(key for key in keys if only_changes_policy(key, policy))
    sweep.valued_keys.update(filter(changes_valuation, keys))
    changes = (change for point in sweep.points for change in point.items())
    sweep.valued_keys.update(
        key for key, value in changes if changes_terms(key, value, scenario.book)
    )
    for key in keys:
        table, name, field = parse_key(key)
        if table == "goals" and (name or field) not in model.goals:
            notices.warning(f"{model.name} has no goal of that name, so {key} changes nothing.")
    hashes = set(scenario.file_hashes.values())
    seen: set[tuple[str, str]] = set()
    with progress("Checking the points", len(sweep.points)) as advance:
        for point in sweep.points:
            first, second, quick = sweep.parts(point)
            news = {(key, repr(value)) for key, value in point.items()} - seen
            seen |= news
            varied = scenario
            if any(key not in quick for key, _ in news):
                varied = sweep.prepared(first | second)[0]
                hashes.update(varied.file_hashes.values())
            if news:
                with suppress(CrossedBounds):
                    retuned(policy, varied.book, quick)
            advance(1)
    goals = {name: goal.model_dump(exclude_unset=True) for name, goal in model.goals.items()}
    inputs = [
        sorted(hashes),
        scenario.source.document,
        scenario.source.overrides,
        goals,
        sweep.points,
    ]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()[:20]


@dataclass(frozen=True, eq=False)
class _Reading:
    """Points that differ only in bounds, weights and targets: their changes, by index."""

    changes: dict[int, Point]
    inputs: tuple[Scenario, Model] | InputError


@dataclass(frozen=True, eq=False)
class _Batch:
    """Readings that share a valuation. It names no file, so any machine can solve it."""

    readings: list[_Reading]
    valuation: Valuation | None
    along: str | None


def _rows(sweep: Sweep, indexes: Sequence[int], along: str | None) -> Iterator[dict[int, Row]]:
    """Rows as they finish: one or a few at a time here, or a batch at a time from workers."""
    if is_parallel():
        # The size does not depend on the number of workers, so neither do the results.
        size = min(len(sweep.points) // 32 + 1, _MOST_IN_A_BATCH)
        batches = _batches(sweep, indexes, along, size)
        yield from run_all(partial(_solve_on_worker, sweep.hook), batches)
        return
    planner = WarmPlanner(sweep.hook)
    for batch in _batches(sweep, indexes, along, _MOST_IN_A_BATCH):
        yield from _solve(planner, batch)


def _batches(
    sweep: Sweep, indexes: Sequence[int], along: str | None, size: int
) -> Iterator[_Batch]:
    parts = {index: sweep.parts(sweep.points[index]) for index in indexes}

    @lru_cache(1)
    def inputs(first: int) -> tuple[Scenario, Model] | InputError:
        try:
            return sweep.prepared(parts[first][0] | parts[first][1])
        except InputError as error:
            return error

    for _, group in groupby(indexes, lambda index: repr(parts[index][0])):
        sharing, valuation = list(group), None
        first_with = {repr(parts[index][1]): index for index in reversed(sharing)}
        for start in range(0, len(sharing), size):
            readings = [
                _Reading({index: parts[index][2] for index in same}, inputs(first_with[key]))
                for key, same in groupby(
                    sharing[start : start + size], lambda at: repr(parts[at][1])
                )
            ]
            if (
                len(sharing) > size
                and valuation is None
                and isinstance(read := readings[0].inputs, tuple)
            ):
                with suppress(InputError):  # each point's row will say why
                    valuation = _value(*read)
            yield _Batch(readings, valuation, along)


def _value(scenario: Scenario, model: Model) -> Valuation:
    return valuation_of(scenario, model.shocks)


def _solve_on_worker(hook: Hook | None, batch: _Batch) -> dict[int, Row]:
    finished = _solve(WarmPlanner(hook), batch)
    return {index: row for rows in finished for index, row in rows.items()}


def _solve(planner: WarmPlanner, batch: _Batch) -> Iterator[dict[int, Row]]:
    valuation, along = batch.valuation, batch.along
    for reading in batch.readings:
        try:
            if isinstance(reading.inputs, InputError):
                raise reading.inputs
            scenario, model = reading.inputs
            valuation = valuation or _value(scenario, model)
        except InputError as error:
            yield {index: no_plan_row("invalid", str(error)) for index in reading.changes}
            continue
        valued, policy = (
            planner.valued_book(scenario, valuation),
            scenario.policy(model),
        )
        for _, alike in groupby(reading.changes.items(), lambda each: _likeness(each[1], along)):
            yield from _alike_rows(planner, valued, policy, dict(alike), along)


def _alike_rows(
    planner: WarmPlanner,
    valued: ValuedBook,
    policy: Policy,
    points: dict[int, Point],
    along: str | None,
) -> Iterator[dict[int, Row]]:
    if along is None or place_on_line(next(iter(points.values())), along) is None:
        return _reweighted_rows(planner, valued, policy, points)
    values = {index: point[along] for index, point in points.items()}
    return rows_along(planner, lambda index: _row(planner, valued, policy, points[index]), values)


def _reweighted_rows(
    planner: WarmPlanner, valued: ValuedBook, policy: Policy, points: dict[int, Point]
) -> Iterator[dict[int, Row]]:
    """For points that differ only in weights. A plan holds over a whole range of those."""
    row: Row | None = None
    for index, changes in points.items():
        if row and row["status"] == "optimal" and _keeps_plan(planner, valued, policy, changes):
            row = {**row, "trades": [dict(trade) for trade in row["trades"]]}
        else:
            row = _row(planner, valued, policy, changes)
        yield {index: row}


def _keeps_plan(planner: WarmPlanner, valued: ValuedBook, policy: Policy, changes: Point) -> bool:
    weights = {key: value for key, value in changes.items() if parse_key(key).is_weight}
    try:
        return planner.keeps_plan(retuned(policy, valued.book, weights).goals)
    except (InputError, SolverError):
        return False  # and solving the point afresh says why


def _row(planner: WarmPlanner, valued: ValuedBook, policy: Policy, changes: Point) -> Row:
    try:
        return planner.row(valued, retuned(policy, valued.book, changes))
    except CrossedBounds as crossed:
        return no_plan_row("infeasible", str(crossed))
    except InputError as error:
        return no_plan_row("invalid", str(error))
    except SolverError as error:
        planner.forget()
        return no_plan_row("failed", str(error))
