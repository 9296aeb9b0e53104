"""The commands."""

import inspect
import json
import sys
from collections.abc import Callable
from functools import wraps
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

import almplan
from almplan.cli.console import NO_PLAN, lasting_objects, reporting_errors, show, tell
from almplan.cli.options import (
    CheckAssumptions,
    Debug,
    Json,
    ModelName,
    Out,
    Overrides,
    ScenarioName,
    Scheduler,
    Workers,
)
from almplan.domain.errors import AlmplanError, InputError, refusal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _command(parallel: bool = False) -> Callable[[Callable[..., None]], object]:
    """Register a command, with the options that say how to run it and not what to do."""
    options: dict[str, tuple[Any, Any]] = {
        "workers": (Workers, None),
        "scheduler": (Scheduler, None),
    }
    options = (options if parallel else {}) | {"debug": (Debug, False)}

    def register(verb: Callable[..., None]) -> object:
        @wraps(verb)
        def run(
            debug: bool, workers: int | None = None, scheduler: str | None = None, **own: Any
        ) -> None:
            with lasting_objects():  # this imports pandas and Pyomo, which --help can skip
                getattr(almplan, verb.__name__, None)
            with almplan.parallel(workers=workers, scheduler=scheduler):
                verb(**own)

        parameters = [*inspect.signature(verb).parameters.values()] + [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
            )
            for name, (kind, default) in options.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return app.command()(run)

    return register


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"almplan {almplan.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
    debug: Debug = False,
) -> None:
    """Find the trades that balance a bank's profit, duration gap and convexity gap.

    Try: almplan compare thrift
    """


@_command(parallel=True)
def plan(
    scenario: ScenarioName,
    model: ModelName = None,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    check: CheckAssumptions = False,
) -> None:
    """Solve one model and print its trades."""
    result = almplan.plan(_load(scenario, settings, out, model), model, check_assumptions=check)
    _show_plans(result, [result], as_json, out)


@_command(parallel=True)
def compare(
    scenario: ScenarioName,
    models: Annotated[
        str, typer.Option(metavar="A,B", help="Shipped names or model files.")
    ] = "duration-gap,convexity-gap",
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    check: CheckAssumptions = False,
) -> None:
    """Solve several models and show their plans side by side."""
    names = [name.strip() for name in models.split(",")]
    result = almplan.compare(_load(scenario, settings, out, *names), names, check_assumptions=check)
    _show_plans(result, list(result.plans.values()), as_json, out)


@_command(parallel=True)
def risk(
    scenario: ScenarioName,
    trades: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure the book after your own trades.")
    ] = None,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Value the positions and measure their risk."""
    result = almplan.risk(_load(scenario, settings, out, trades), trades)
    show(result, as_json, out)


@_command(parallel=True)
def forecast(
    scenario: ScenarioName,
    paths: Annotated[
        list[str] | None,
        typer.Option(
            "--path",
            metavar="NAME",
            help="flat, forward, a shock, or a path of your own. Repeatable.",
        ),
    ] = None,
    trades: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Forecast after your own trades.")
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="M", help="Forecast after this model's plan.")
    ] = None,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Forecast income, capital and cash along paths of rates."""
    loaded = _load(scenario, settings, out, trades, model)
    show(almplan.forecast(loaded, paths, trades=trades, model=model), as_json, out)


@_command(parallel=True)
def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="Values, or LO:HI:N for N of them. Repeat for a grid."
        ),
    ] = None,
    points: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of --vary: a table with a column a key."),
    ] = None,
    model: ModelName = None,
    settings: Overrides = None,
    out: Out = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Complete a stopped sweep's CSV file.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Solve one plan for each point of a grid."""
    from almplan.api.sweeps import sweep_result

    grid = {key.strip(): values for key, _, values in (text.partition("=") for text in vary or [])}
    if not all(grid.values()) or len(grid) < len(vary or []) or (grid and points):
        fix = "Write --vary KEY=A,B,C once for each key, or give --points FILE alone."
        raise refusal("the points are not clear", fix)
    result = sweep_result(_load(scenario, settings), points or grid, model, out or [], resume)
    show(result, as_json)
    for path in out or []:
        tell("Wrote", str(path))


@_command()
def frontier(
    scenario: ScenarioName,
    points: Annotated[int, typer.Option(metavar="N", help="How many plans.")] = 11,
    model: ModelName = None,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Trace the most profit, or value added, for each level of risk."""
    show(almplan.frontier(_load(scenario, settings, out, model), points, model=model), as_json, out)


@_command()
def serve(
    scenario: ScenarioName,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 picks a free one.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    settings: Overrides = None,
) -> None:
    """Try trades, limits and assumptions on a page in your browser."""
    if missing := [name for name in ("starlette", "uvicorn", "tomli_w") if not find_spec(name)]:
        fix = 'Install it with: pip install "almplan[web]", or in a clone pip install ".[web]".'
        raise AlmplanError(f"The page needs the extra `web`, and {missing[0]} is missing. {fix}")
    from almplan.web.server import serve_page

    serve_page(_load(scenario, settings), port, not no_browser)


@_command()
def calibrate(
    scenario: ScenarioName,
    swaptions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Normal volatilities.")
    ] = None,
    history: Annotated[Path | None, typer.Option(metavar="FILE", help="One rate, by date.")] = None,
    at_the_money: Annotated[
        bool, typer.Option("--at-the-money", help="Leave the smile out of the fit.")
    ] = False,
    tenor: Annotated[
        str | None, typer.Option(metavar="T", help="Which column of the history.")
    ] = None,
    prepayments: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bank's CPRs, by cohort and month.")
    ] = None,
    deposits: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A deposit's rate and the market's, by date."),
    ] = None,
    no_fit: Annotated[
        bool, typer.Option("--no-fit", help="Only score the scenario's own behaviour.")
    ] = False,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit the rate model, prepayments or a deposit's rate, and print what to paste."""
    loaded = _load(scenario, settings, out, swaptions, history, prepayments, deposits)
    sources: dict[str, Any] = {
        "swaptions": swaptions,
        "history": history,
        "prepayments": prepayments,
        "deposits": deposits,
    }
    options: dict[str, Any] = {"at_the_money": at_the_money, "tenor": tenor, "fit": not no_fit}
    show(almplan.calibrate(loaded, **sources | options), as_json, out)


@_command()
def outlook(
    scenario: ScenarioName,
    years: Annotated[float, typer.Option(help="When to show the distribution of rates.")] = 10.0,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Show the rate model's volatility and distribution of rates."""
    show(almplan.outlook(_load(scenario, settings, out), years), as_json, out)


@_command()
def fuzzy(
    scenario: ScenarioName,
    alpha: Annotated[
        list[float] | None, typer.Option(help="Repeatable. Default: 0, 0.5 and 1.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="M", help="Show this model's plan too.")
    ] = None,
    settings: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Give intervals for a fuzzy rate level and volatility."""
    show(
        almplan.fuzzy(_load(scenario, settings, out, model), alpha or (0.0, 0.5, 1.0), model),
        as_json,
        out,
    )


@_command()
def export(
    scenario: ScenarioName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Its name ends in .lp or .mps.")],
    model: ModelName = None,
    settings: Overrides = None,
) -> None:
    """Write the goal program for another solver."""
    almplan.export(_load(scenario, settings), file, model)
    tell("Wrote", str(file))


@_command()
def check(scenario: ScenarioName, settings: Overrides = None, as_json: Json = False) -> None:
    """List every problem in the inputs, or show how they were read."""
    try:
        show(almplan.check(_load(scenario, settings)), as_json)
    except InputError as error:
        if as_json:
            problems = [
                {key: value for key, value in vars(each).items() if key != "needs"}
                for each in error.problems
            ]
            print(json.dumps({"problems": problems}, indent=2))
        raise


@_command()
def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    more: Annotated[list[Path] | None, typer.Argument(metavar="FILE", hidden=True)] = None,
    example: Annotated[
        str, typer.Option("--from", metavar="NAME", help="A shipped example.")
    ] = "thrift",
    excel: Annotated[
        bool, typer.Option("--excel", help="Write the positions as a workbook.")
    ] = False,
    positions: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE...", help="Your own files, to draft a scenario for."),
    ] = None,
    call_report: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH...",
            help="The FFIEC's bulk download, zipped or not, and that of the quarter before.",
        ),
    ] = None,
    bank: Annotated[
        str | None, typer.Option(metavar="RSSD|NAME", help="Which bank in the call report.")
    ] = None,
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Yields that hold the bank's date.")
    ] = None,
) -> None:
    """Start from an example, your own files or a call report. Nothing is overwritten."""
    if more:  # an option takes one value, so the rest of its files arrive as arguments
        if not (listed := positions or call_report):
            raise typer.BadParameter(f"{more[0]} is one argument too many.")
        listed += more
    for path in almplan.init(
        folder,
        example,
        excel=excel,
        positions=positions,
        call_report=call_report,
        bank=bank,
        curve=curve,
    ):
        print(f"Wrote {path}")
    if call_report:
        print(f"Read its README.md, then run: almplan plan {folder} --out plan.html")
    elif positions:
        print(f'Replace each "?" in it, then run: almplan check {folder}')
    else:
        print(f"Edit these, then run: almplan compare {folder}")


def _load(
    scenario: str,
    settings: list[str] | None,
    out: list[Path] | None = None,
    *other_inputs: str | Path | None,
) -> "almplan.Scenario":
    from almplan.api.loading import check_outputs
    from almplan.inputs.scenario.overrides import parse_setting

    loaded = almplan.load(scenario, dict(map(parse_setting, settings or [])))
    check_outputs(out or [], loaded, *other_inputs)
    return loaded


def _show_plans(
    result: "almplan.Plan | almplan.Comparison",
    plans: list["almplan.Plan"],
    as_json: bool,
    out: list[Path] | None,
) -> None:
    failed = any(plan.status in ("infeasible", "unbounded") for plan in plans)
    pictures = [path for path in out or [] if path.suffix.lower() in (".png", ".svg")]
    if failed and pictures and not result.charts:
        tell("Notice", f"There is no plan to draw. Not written: {', '.join(map(str, pictures))}.")
        out = [path for path in out or [] if path not in pictures]
    show(result, as_json, out)
    if failed:
        raise typer.Exit(NO_PLAN)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    with reporting_errors(debug="--debug" in arguments):
        app(arguments, prog_name="almplan")
