"""The commands."""

import sys
from typing import Annotated

import typer

import almplan
from almplan.cli.console import NO_PLAN, reporting_errors, show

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
    scenario: Source, settings: Settings = None, as_json: Json = False, debug: Debug = False
) -> None:
    """Value the positions and measure their risk."""
    show(almplan.risk(_load(scenario, settings)), as_json)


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
