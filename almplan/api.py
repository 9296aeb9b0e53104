"""The Python interface. The command line calls nothing else to do its work."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.domain.errors import InputError, Problem
from almplan.domain.scenario import Scenario
from almplan.inputs.policy import ModelSource, read_models
from almplan.inputs.scenario import ScenarioSource, load_scenario
from almplan.inputs.shipped import copy_example
from almplan.planning.measures import Ledger
from almplan.planning.planner import convexity_range, find_plan
from almplan.rates.shocks import LADDER
from almplan.reports.results import Comparison, Plan, Risk
from almplan.valuation.engine import value_book


def load(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    positions: pd.DataFrame | None = None,
) -> Scenario:
    """Read and check a scenario. Raises InputError with every problem found.

    `source` is a TOML file, a folder that holds `scenario.toml`, the name of a shipped example,
    a table of positions (a file or a DataFrame), a dict laid out like the TOML, or a Scenario.
    `overrides` are by dotted key, as in `{"plan.reserve_ratio": 0.1}`. `positions` replaces the
    source's own.
    """
    return load_scenario(source, overrides or {}, positions)


def risk(scenario: ScenarioSource) -> Risk:
    """Value the positions and measure the balance sheet."""
    loaded = _loaded(scenario)
    return Risk(Ledger(loaded, value_book(loaded)))


def plan(scenario: ScenarioSource, model: ModelSource = "convexity-gap") -> Plan:
    """Solve one model: a shipped name, or a file."""
    loaded = _loaded(scenario)
    (chosen,) = read_models([model], loaded)
    return Plan(find_plan(Ledger(loaded, value_book(loaded)), chosen))


def compare(
    scenario: ScenarioSource, models: Sequence[ModelSource] = ("duration-gap", "convexity-gap")
) -> Comparison:
    """Solve several models on one valuation, and revalue each plan from −400 to +400 bp."""
    loaded = _loaded(scenario)
    if isinstance(models, str) or len(models) < 2:
        fix = "List two or more, or use `plan` for one."
        raise InputError(Problem("there are too few models to compare", fix, value=str(models)))
    chosen = read_models(models, loaded)
    ledger = Ledger(loaded, value_book(loaded, LADDER))
    outcomes = {model.name: find_plan(ledger, model) for model in chosen}
    first = outcomes[chosen[0].name]
    ends = None if first.trades is None else convexity_range(first.program, first.trades)
    return Comparison(ledger, outcomes, ends)


def init(folder: str | PathLike[str], example: str = "thrift") -> list[Path]:
    """Copy a shipped example into a folder to edit, overwriting nothing. Returns the new files."""
    return copy_example(example, Path(folder))


def _loaded(scenario: ScenarioSource) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)
