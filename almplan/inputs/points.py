"""The points of a sweep, and what each varied key makes it redo."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.domain.columns import BOUND_COLUMNS, COLUMNS, PLANNING_COLUMNS
from almplan.domain.errors import InputError, Problem, suggest
from almplan.domain.policy import Policy
from almplan.domain.scenario import Scenario
from almplan.inputs import cells
from almplan.inputs.documents import validate
from almplan.inputs.numbers import BadCell
from almplan.inputs.overrides import parse_value, plain, split_position_key
from almplan.inputs.point_files import read_point_file

MOST_POINTS = 1_000_000

Point = dict[str, Any]
Points = Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame | str | PathLike[str]

_POLICY_FIELDS = {"goals": ("weight", "target", "priority"), "limits": ("min", "max")}
_PLANNING_KEYS = (
    "plan.reserve_ratio",
    "plan.excess_cash",
    "plan.convexity_offset",
    "plan.time_limit",
)


class CrossedBounds(Exception):
    """A point puts a limit's min above its max, which no plan can meet."""


def read_points(vary: Points) -> list[Point]:
    """A mapping of keys to values is a grid, whose last key changes fastest. Anything else lists
    the points: dicts, or a table with a column for each key."""
    if isinstance(vary, Mapping):
        axes = [_values(key, values) for key, values in vary.items()]
        _check_count(math.prod(map(len, axes)) if axes else 0)
        return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]
    if isinstance(vary, str | PathLike):
        vary = read_point_file(Path(vary))
    elif isinstance(vary, pd.DataFrame):
        vary = [{str(key): value for key, value in row.items()} for row in vary.to_dict("records")]
    _check_count(len(vary))
    # An empty cell leaves that key as the scenario has it.
    return [
        {key: plain(value) for key, value in point.items() if value != "" and value == value}
        for point in vary
    ]


def changes_valuation(key: str) -> bool:
    if key.startswith("positions."):
        column = split_position_key(key)[1]
        return column in COLUMNS and column not in PLANNING_COLUMNS
    if key.startswith(("goals.", "limits.")):
        return key.endswith(".shock") or key.count(".") < 2  # a new shock has to be valued
    return key not in _PLANNING_KEYS


def only_changes_policy(key: str, scenario: Scenario, policy: Policy) -> bool:
    """Whether `retuned` can make this change, with no need to read the scenario again."""
    table, _, rest = key.partition(".")
    name, _, field = rest.rpartition(".")
    if table == "positions":
        return field in BOUND_COLUMNS
    if table in _POLICY_FIELDS:
        return field in _POLICY_FIELDS[table] and name in getattr(policy, table)
    return key == "plan.reserve_ratio"


def retuned(policy: Policy, scenario: Scenario, changes: Point) -> Policy:
    """The policy with these changes, each checked as it would be in a file."""
    updates: dict[str, Any] = {}
    edits: dict[tuple[str, str], dict[str, Any]] = {}
    file = scenario.source.label
    for key, value in changes.items():
        table, _, rest = key.partition(".")
        name, _, field = rest.rpartition(".")
        if table == "positions":
            row, amount = _bound(scenario, key, name, field, value)
            updates.setdefault(field, getattr(policy, field).copy())[row] = amount
        elif table == "plan":
            updates[field] = getattr(
                validate(type(scenario.settings.plan), {field: value}, file, "plan"), field
            )
        else:
            edits.setdefault((table, name), {})[field] = value
    for (table, name), fields in edits.items():
        specs = updates.setdefault(table, dict(getattr(policy, table)))
        merged = vars(specs[name]) | fields
        ends = [merged.get(end) for end in ("min", "max")]
        if all(isinstance(end, int | float) for end in ends) and ends[0] > ends[1]:
            raise CrossedBounds(f"the min of {name} is above its max")
        specs[name] = validate(type(specs[name]), merged, file, f"{table}.{name}")
    return replace(policy, **updates)


def _bound(scenario: Scenario, key: str, name: str, column: str, value: Any) -> tuple[int, float]:
    book = scenario.book
    if name not in book.row_of:
        raise InputError(
            Problem(f"no position has the id '{name}'", suggest(name, book["id"]), key=key)
        )
    row, reader = (
        book.row_of[name],
        cells.read_amount if column == "min_increase" else cells.read_bound,
    )
    try:
        amount = 0.0 if value is None else cells.within_range(reader(value), COLUMNS[column])
        if column == "max_decrease" and book["balance"][row] < amount < math.inf:
            raise BadCell("this is more than the balance", "Write `all`, or a smaller amount.")
        if column == "min_increase" and amount and book.is_cash[row]:
            raise BadCell("cash only settles other trades", "Vary another position.")
    except BadCell as fault:
        raise InputError(Problem(fault.cause, fault.fix, key=key, value=str(value))) from None
    return row, amount


def _values(key: str, values: Any) -> list[Any]:
    """From a list, or from text: `A,B,C`, or `LO:HI:N` for N evenly spaced numbers."""
    if not isinstance(values, str):
        return [plain(value) for value in values] if isinstance(values, Iterable) else [values]
    parts = values.split(":")
    if len(parts) == 1 or not isinstance(parse_value(parts[0].rstrip("%")), int | float):
        return [parse_value(value) for value in values.split(",")]
    try:
        low, high, count = cells.read_rate(parts[0]), cells.read_rate(parts[1]), int(parts[2])
    except (BadCell, ValueError, IndexError):
        count = 0
    if len(parts) != 3 or count < 2:
        fix = "Write LO:HI:N, with N the number of points (2 or more); or A,B,C."
        raise InputError(Problem("this is not a range", fix, key=key, value=values))
    _check_count(count)
    return [float(f"{value:.14g}") for value in np.linspace(low, high, count)]


def _check_count(count: int) -> None:
    if count == 0:
        raise InputError(
            Problem(
                "there is nothing to sweep",
                "Give a key and its values, as in --vary plan.reserve_ratio=0.05,0.1.",
            )
        )
    if count > MOST_POINTS:
        raise InputError(
            Problem(
                f"{count:,} points is more than the limit of {MOST_POINTS:,}", "Use a coarser grid."
            )
        )
