"""The commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import almplan
from almplan.cli.console import NO_PLAN, reporting_errors, show, tell
from almplan.domain.errors import InputError, Problem

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, a folder that holds scenario.toml, or a shipped example such as thrift.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change one input, as in plan.horizon=0.5. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
# `main` reads this from the arguments, so that it works before or after the command.
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback with an error.")]
Out = Annotated[
    list[Path] | None, typer.Option("--out", metavar="FILE", help="Also write a file. Repeatable.")
]
ModelName = Annotated[
    str, typer.Option("--model", metavar="M", help="A shipped model's name, or a model file.")
]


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


@app.command()
def plan(
    scenario: Source,
    model: ModelName = "convexity-gap",
    settings: Settings = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve one model and print its trades."""
    result = almplan.plan(_load(scenario, settings), model)
    show(result, as_json)
    _exit_if_no_plan(result)


@app.command()
def compare(
    scenario: Source,
    models: Annotated[
        str, typer.Option(metavar="A,B", help="Shipped names or model files.")
    ] = "duration-gap,convexity-gap",
    settings: Settings = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve several models and show their plans side by side."""
    result = almplan.compare(
        _load(scenario, settings), [name.strip() for name in models.split(",")]
    )
    show(result, as_json)
    _exit_if_no_plan(*result.plans.values())


@app.command()
def risk(
    scenario: Source,
    trades: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure the book after your own trades.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Value the positions and measure their risk."""
    show(almplan.risk(_load(scenario, settings), trades), as_json)


@app.command()
def sweep(
    scenario: Source,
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
    model: ModelName = "convexity-gap",
    settings: Settings = None,
    out: Out = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Complete a stopped sweep's CSV file.")
    ] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve one plan for each point of a grid."""
    from almplan.api import sweep_result

    grid = {key.strip(): values for key, _, values in (text.partition("=") for text in vary or [])}
    if not all(grid.values()) or len(grid) < len(vary or []) or (grid and points):
        fix = "Write --vary KEY=A,B,C once for each key, or give --points FILE alone."
        raise InputError(Problem("the points are not clear", fix))
    show(sweep_result(_load(scenario, settings), points or grid, model, out or [], resume), as_json)


@app.command()
def frontier(
    scenario: Source,
    points: Annotated[int, typer.Option(metavar="N", help="How many plans.")] = 11,
    settings: Settings = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Trace the most income for each level of risk."""
    show(almplan.frontier(_load(scenario, settings), points), as_json)


@app.command()
def export(
    scenario: Source,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Its name ends in .lp or .mps.")],
    model: ModelName = "convexity-gap",
    settings: Settings = None,
    debug: Debug = False,
) -> None:
    """Write the goal program for another solver."""
    almplan.export(_load(scenario, settings), file, model)
    tell("Wrote", str(file))


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    example: Annotated[
        str, typer.Option("--from", metavar="NAME", help="A shipped example.")
    ] = "thrift",
    debug: Debug = False,
) -> None:
    """Copy an example to edit. Nothing is overwritten."""
    for path in almplan.init(folder, example):
        print(f"Wrote {path}")
    print(f"Edit these, then run: almplan compare {folder}")


def _load(scenario: str, settings: list[str] | None) -> "almplan.Scenario":
    from almplan.inputs.overrides import parse_setting  # imports pandas, which --help can skip

    return almplan.load(scenario, dict(map(parse_setting, settings or [])))


def _exit_if_no_plan(*plans: "almplan.Plan") -> None:
    if any(plan.status in ("infeasible", "unbounded") for plan in plans):
        raise typer.Exit(NO_PLAN)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    with reporting_errors(debug="--debug" in arguments):
        app(arguments, prog_name="almplan")
