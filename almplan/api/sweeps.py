"""Many plans from one call: a sweep, and the frontier."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from almplan.api.loading import check_outputs
from almplan.appraising.valuing import valued_book
from almplan.domain.errors import NoPlanError, each_notice_once, refusal
from almplan.domain.scenario import Scenario
from almplan.domain.schema.policy import Model
from almplan.inputs.scenario.loading import ScenarioSource, as_scenario
from almplan.inputs.scenario.policy import ModelSource, read_models
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.standing import worst_change
from almplan.planning.formulation import Hook
from almplan.planning.planner import find_plan
from almplan.reports.pages.sections.reasons import why_no_plan
from almplan.reports.results.sweep import Frontier, Swept
from almplan.sweeps.frontier import frontier_rows, gain_of, most_gain
from almplan.sweeps.points import MOST_POINTS, Points, read_points
from almplan.sweeps.run import Sweep, run_sweep


def sweep(
    scenario: ScenarioSource,
    vary: Points,
    model: ModelSource | None = None,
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
    model: ModelSource | None,
    out: Sequence[Path],
    resume: bool,
    hook: Hook | None = None,
) -> Swept:
    with each_notice_once():
        job = Sweep(as_scenario(scenario), model, read_points(vary), hook)
        loaded, chosen = job.prepared({})
        check_outputs(
            out,
            loaded,
            str(model) if model else None,
            str(vary) if isinstance(vary, str | PathLike) else None,
        )
        csv = next((path for path in out if path.suffix.lower() == ".csv"), None)
        if resume and csv is None:
            raise refusal("there is no file to resume", "Add --out FILE.csv.")
        result = Swept(loaded, chosen, job.points, run_sweep(job, csv, resume))
    for path in out:
        if path != csv:
            result.save(path)
    return result


def frontier(
    scenario: ScenarioSource,
    points: int = 11,
    *,
    model: ModelSource | None = None,
    hook: Hook | None = None,
) -> Frontier:
    """The most gain within the limits, at evenly spaced caps on the worst loss of equity.

    The gain is what the model maximises first, such as profit or value added. The model is by default
    the scenario's `plan.model`. Raises NoPlanError if the limits cannot be met, or if the gain has no bound.
    """
    if not 2 <= points <= MOST_POINTS:
        raise refusal(
            "this is not a number of points", f"Use 2 to {MOST_POINTS:,}.", value=str(points)
        )
    loaded, (chosen,) = read_models([model], as_scenario(scenario))
    return frontier_of(loaded, chosen, None, points, hook)


def frontier_of(
    loaded: Scenario,
    model: Model,
    valued: ValuedBook | None,
    points: int = 11,
    hook: Hook | None = None,
) -> Frontier:
    """On a valuation that has been made already, if there is one."""
    if not loaded.worst_of:
        raise refusal("there is no shock to measure risk by", "List some.", key="risk.shocks")
    richest = most_gain(model)
    valued, policy = valued or valued_book(loaded, richest.shocks), loaded.policy(richest)
    rows = frontier_rows(valued, policy, points, hook)
    if not rows:
        raise NoPlanError(why_no_plan(find_plan(valued, policy, hook)))
    (gain,), none = richest.goals.values(), Trades.none(loaded.book)
    today = {
        "profit": valued.measure("profit").today,
        "worst_loss": -worst_change(valued, none, "eve_change"),
        "gain": gain_of(valued, gain, none),
    }
    return Frontier(loaded, richest, rows, today)
