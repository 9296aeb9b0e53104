"""The Python interface. The command line calls nothing else to do its work."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.domain.errors import InputError, NoPlanError, Problem, each_notice_once
from almplan.domain.policy import Model
from almplan.domain.scenario import Scenario
from almplan.domain.settings import LADDER
from almplan.inputs.points import MOST_POINTS, Points, read_points
from almplan.inputs.policy import ModelSource, read_models
from almplan.inputs.scenario import ScenarioSource, as_scenario, load_scenario
from almplan.inputs.shipped import example_files, shipped_scenarios
from almplan.inputs.trades import TradesSource, read_trades
from almplan.planning.export import EXPORT_SUFFIXES, export_text
from almplan.planning.formulation import Hook
from almplan.planning.linear import Trades
from almplan.planning.measures import Ledger
from almplan.planning.planner import convexity_range, find_plan, program_for, settle
from almplan.planning.standing import worst_change
from almplan.planning.sweep import MOST_INCOME, frontier_rows
from almplan.reports.check_result import Check
from almplan.reports.files import check_target, write_new, write_whole
from almplan.reports.plan_result import Comparison, Plan
from almplan.reports.reasons_report import why_no_plan
from almplan.reports.result import OUTPUT_SUFFIXES
from almplan.reports.risk_result import Risk
from almplan.reports.sweep_result import Frontier, Swept
from almplan.sweeping import Sweep, run_sweep
from almplan.valuation.engine import check_prices, value_book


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


def risk(scenario: ScenarioSource, trades: TradesSource | None = None) -> Risk:
    """Value the positions and measure the balance sheet against its limits.

    With `trades`, a file or DataFrame of `id`, `increase` and `decrease`, the book is measured
    as it would be after them.
    """
    loaded = as_scenario(scenario)
    if trades is None:
        return Risk(Ledger(loaded, value_book(loaded)))
    own, hashes = read_trades(trades, loaded)
    ledger = Ledger(loaded, value_book(loaded))
    return Risk(ledger, settle(ledger, own), hashes)


def plan(
    scenario: ScenarioSource, model: ModelSource = "convexity-gap", *, hook: Hook | None = None
) -> Plan:
    """Solve one model: a shipped name, or a file. `hook` may add to the Pyomo model first."""
    ledger, (chosen,) = _valued(scenario, [model])
    return Plan(find_plan(ledger, chosen, hook))


def compare(
    scenario: ScenarioSource,
    models: Sequence[ModelSource] = ("duration-gap", "convexity-gap"),
    *,
    hook: Hook | None = None,
) -> Comparison:
    """Solve several models on one valuation, and revalue each plan from −400 to +400 bp."""
    if isinstance(models, str) or len(models) < 2:
        fix = "List two or more, or use `plan` for one."
        named = models if isinstance(models, str) else ", ".join(map(str, models))
        raise InputError(Problem("there are too few models to compare", fix, value=named))
    ledger, chosen = _valued(scenario, models, LADDER)
    outcomes = {model.name: find_plan(ledger, model, hook) for model in chosen}
    first = outcomes[chosen[0].name]
    ends = None if first.trades is None else convexity_range(first.program, first.trades, hook)
    return Comparison(ledger, outcomes, ends)


def sweep(
    scenario: ScenarioSource,
    vary: Points,
    model: ModelSource = "convexity-gap",
    *,
    out: str | PathLike[str] | Sequence[str | PathLike[str]] = (),
    resume: bool = False,
    hook: Hook | None = None,
) -> pd.DataFrame:
    """One plan for each point: a row of the varied keys, `status`, the totals and `trades`.

    `vary` maps dotted keys to their values, for a grid; or it lists the points, as dicts, a
    DataFrame or a file. A `.csv` in `out` gets each row as it finishes, and `resume` completes it.
    """
    outputs = [out] if isinstance(out, str | PathLike) else out
    return sweep_result(scenario, vary, model, [Path(path) for path in outputs], resume, hook).rows


def sweep_result(
    scenario: ScenarioSource,
    vary: Points,
    model: ModelSource,
    out: Sequence[Path],
    resume: bool,
    hook: Hook | None = None,
) -> Swept:
    with each_notice_once():
        job = Sweep(as_scenario(scenario), model, read_points(vary), hook)
        loaded, chosen = job.prepared({})
        check_outputs(
            out, loaded, str(model), str(vary) if isinstance(vary, str | PathLike) else None
        )
        csv = next((path for path in out if path.suffix.lower() == ".csv"), None)
        if resume and csv is None:
            raise InputError(Problem("there is no file to resume", "Add --out FILE.csv."))
        result = Swept(loaded, chosen, job.points, run_sweep(job, csv, resume))
    for path in out:
        if path != csv:
            result.save(path)
    return result


def frontier(scenario: ScenarioSource, points: int = 11, *, hook: Hook | None = None) -> Frontier:
    """The most profit within the limits, at evenly spaced caps on the worst loss of equity.

    Raises NoPlanError if the limits cannot be met, or if profit has no upper bound.
    """
    if not 2 <= points <= MOST_POINTS:
        raise InputError(
            Problem(
                "this is not a number of points", f"Use 2 to {MOST_POINTS:,}.", value=str(points)
            )
        )
    loaded = as_scenario(scenario)
    if not loaded.settings.reported_shocks:
        raise InputError(
            Problem("there is no shock to measure risk by", "List some.", key="risk.shocks")
        )
    ledger = Ledger(loaded, value_book(loaded))
    rows = frontier_rows(ledger, points, hook)
    if not rows:
        raise NoPlanError(why_no_plan(find_plan(ledger, MOST_INCOME, hook)))
    none = Trades.none(loaded.book)
    today = {
        "profit": ledger.measure("profit").today,
        "worst_loss": -worst_change(ledger, none, "eve_change"),
    }
    return Frontier(loaded, MOST_INCOME, rows, today)


def export(
    scenario: ScenarioSource,
    path: str | PathLike[str],
    model: ModelSource = "convexity-gap",
    *,
    hook: Hook | None = None,
) -> None:
    """Write the goal program as an `.lp` or `.mps` file, with the first priority's objective."""
    target, loaded = Path(path), as_scenario(scenario)
    check_target(target, EXPORT_SUFFIXES, loaded.file_hashes)
    ledger, (chosen,) = _valued(loaded, [model])
    program = program_for(ledger, ledger.scenario.policy(chosen), hook)
    write_whole(target, export_text(program, target.suffix.lower(), hook).encode())


def check(scenario: ScenarioSource) -> Check:
    """Find every problem in the inputs, short of solving a plan, and show how each column was read."""
    loaded, _ = read_models(["convexity-gap"], as_scenario(scenario))
    check_prices(loaded)
    return Check(loaded)


def init(
    folder: str | PathLike[str], example: str = "thrift", *, excel: bool = False
) -> list[Path]:
    """Copy a shipped example into a folder to edit, overwriting nothing. Returns the new files.

    With `excel`, the positions are a workbook with drop-downs and help for each column.
    """
    files = example_files(example)
    if excel:
        from almplan.reports.template import positions_workbook  # imports XlsxWriter

        del files["positions.csv"]
        files["positions.xlsx"] = positions_workbook(load(shipped_scenarios()[example]).positions)
        files["scenario.toml"] = files["scenario.toml"].replace(b"positions.csv", b"positions.xlsx")
    return write_new(Path(folder), files)


def check_outputs(
    paths: Sequence[Path], scenario: Scenario, *other_inputs: str | Path | None
) -> None:
    """Raise InputError before the long work if a result could not be saved at these paths."""
    inputs = [
        *scenario.file_hashes,
        *(Path(str(each).partition("#")[0]) for each in other_inputs if each),
    ]
    for path in paths:
        check_target(path, OUTPUT_SUFFIXES, inputs)


def _valued(
    scenario: ScenarioSource, models: Sequence[ModelSource], more_shocks: Sequence[str] = ()
) -> tuple[Ledger, list[Model]]:
    loaded, chosen = read_models(models, as_scenario(scenario))
    shocks = [*more_shocks, *(shock for model in chosen for shock in model.shocks)]
    return Ledger(loaded, value_book(loaded, shocks)), chosen
