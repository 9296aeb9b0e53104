"""From a scenario file, a shipped name, a mapping or a DataFrame to a Scenario."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from almplan.appraising.questions import input_questions
from almplan.domain.assumption import Assumption, CurveQuotes
from almplan.domain.errors import (
    Problem,
    collected_notices,
    each_notice_once,
    gathering,
    notices,
    refusal,
    refuse,
    suggest,
)
from almplan.domain.scenario import Scenario, Source
from almplan.domain.schema.settings import Settings
from almplan.inputs.market.curves import polynomial_curve, read_curve, read_curve_moves
from almplan.inputs.positions.amounts import with_prices
from almplan.inputs.scenario.assumptions import read_assumptions
from almplan.inputs.scenario.documents import (
    MOST_TOML_BYTES,
    check_filled_in,
    check_format,
    read_document,
)
from almplan.inputs.scenario.forecast import check_forecast, read_paths
from almplan.inputs.scenario.measure_checks import with_weights
from almplan.inputs.scenario.overrides import override_document
from almplan.inputs.scenario.policy import read_goal_settings, read_limits
from almplan.inputs.scenario.settings import names_a_curve, read_settings
from almplan.inputs.scenario.shipped import shipped_scenarios
from almplan.inputs.scenario.sources import read_positions
from almplan.inputs.scenario.variants import BASE, read_variant
from almplan.inputs.tables.files import file_and_sheet, read_bytes, sha256
from almplan.valuation.engine.whole_book import accrued_interest

ScenarioSource = str | PathLike[str] | Mapping[str, Any] | pd.DataFrame | Scenario

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")


def load_scenario(
    source: ScenarioSource, overrides: Mapping[str, Any], positions: pd.DataFrame | None
) -> Scenario:
    """Raises InputError with every problem that can be found at once."""
    with each_notice_once(), collected_notices() as said:
        scenario = _load(_read_source(source, overrides, positions))
        scenario = _with_assumptions(scenario)
        for question in input_questions(scenario):
            notices.warning(question)
    earlier = source.notices if isinstance(source, Scenario) and positions is None else ()
    return replace(scenario, notices=tuple(dict.fromkeys([*earlier, *said])))


def as_scenario(source: ScenarioSource) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source, {}, None)


def _with_assumptions(scenario: Scenario) -> Scenario:
    hashes = dict(scenario.file_hashes)

    def view(changes: Mapping[str, Any]) -> Assumption:
        varied = _load(_read_source(scenario, changes, None)) if changes else scenario
        hashes.update(varied.file_hashes)
        return varied.view

    assumptions = read_assumptions(scenario.source, scenario.settings.fuzzy, view)
    names = list(scenario.source.document.get("assumptions", {}))
    refuse(
        Problem(
            "there are no such assumptions",
            suggest(name, names),
            scenario.source.label,
            key=f"limits.{key}.under",
            value=name,
        )
        for key, limit in scenario.limits.items()
        for name in limit.under or ()
        if name not in names
    )

    return replace(scenario, assumptions=assumptions, file_hashes=hashes)


def _load(source: Source) -> Scenario:
    document, file, hashes = source.document, source.label, dict(source.file_hashes)
    problems: list[Problem] = []
    settings = read_settings(document, file, problems)
    with gathering(problems):
        quotes = _read_quotes(settings, source.folder, hashes)
    with gathering(problems):
        settings = settings.with_history(read_curve_moves(source.folder, settings, hashes))
    with gathering(problems):
        path_quotes = read_paths(settings, names_a_curve(document), source.folder, file, hashes)
    with gathering(problems):
        goal_settings = read_goal_settings(document, file)
    with gathering(problems):
        read = read_positions(source, settings, hashes)
        problems += read.problems or check_forecast(settings, read.book, file)
        limits = read_limits(document, read.book, settings, file, read.unread)
        book = with_weights(read.book, limits.values(), read.sources, settings)
    # A key at fault counts as absent, and nobody need be told to add it.
    at_fault = {each.key for each in problems if each.key}
    refuse(each for each in problems if each.needs not in at_fault)
    includes_accrued = np.array([each.settings.input.accrued_in_value for each in read.sources])
    book = with_prices(
        book,
        includes_accrued[book.origin_of],
        lambda rows: accrued_interest(Assumption(rows, settings, quotes)),
    )
    source = replace(read.source, file_hashes=hashes)
    return Scenario(
        settings,
        book,
        quotes,
        limits,
        goal_settings,
        hashes,
        source,
        read.sources,
        path_quotes=path_quotes,
    )


def _read_source(
    source: ScenarioSource, overrides: Mapping[str, Any], positions: pd.DataFrame | None
) -> Source:
    if isinstance(source, Scenario):
        read = source.source
    elif isinstance(source, pd.DataFrame | Mapping):
        read = Source(
            "scenario",
            Path(),
            {"positions": source} if isinstance(source, pd.DataFrame) else source,
        )
    else:
        read = _read_file(Path(source))
    document, earlier = dict(read.document), read.overrides
    if positions is not None:
        earlier = {key: value for key, value in earlier.items() if not key.startswith("positions.")}
        overrides = {**overrides, "positions": positions}
    document = override_document(document, overrides)
    check_format(document, read.label)
    check_filled_in(document, read.label)
    made = {
        key: value
        for key, value in {**earlier, **overrides}.items()
        if not isinstance(value, pd.DataFrame)
    }
    # Later overrides come last, so that each wins over any earlier one that it contradicts.
    made = dict(sorted(made.items(), key=lambda item: item[0] in overrides))
    rereads = positions is not None or any(key.partition(".")[0] == "sources" for key in overrides)
    return replace(
        read,
        document=document,
        overrides=made,
        table=None if "positions" in document else read.table,
        tables=() if rereads else read.tables,
        is_replaced=positions is not None or (read.is_replaced and "positions" not in overrides),
    )


def _read_file(name: Path, variants: tuple[Path, ...] = ()) -> Source:
    """`variants` are the files that are based on this one."""
    label, path = _find(name)
    if file_and_sheet(path)[0].suffix.lower() in _TABLE_SUFFIXES:
        return Source(label, path.parent, {"positions": path.name})
    content = read_bytes(path, MOST_TOML_BYTES)
    document, hashes = read_document(content, label), {path.absolute(): sha256(content)}
    if BASE not in document:
        return Source(label, path.parent, document, hashes, filed=document)
    if path.resolve() in variants:
        raise refusal("this scenario is based on itself", "Name the original.", label, key=BASE)
    base, changes = read_variant(document, path.parent, label)
    read = _read_file(base, (*variants, path.resolve()))
    return replace(
        read,
        document=override_document(read.document, changes),
        overrides={**read.overrides, **changes},
        file_hashes={**read.file_hashes, **hashes},
    )


def _find(path: Path) -> tuple[str, Path]:
    """What to call the scenario in messages, and its file. A user's own wins over a shipped one."""
    shipped = shipped_scenarios()
    try:
        file = path / "scenario.toml" if path.is_dir() else path
        if not file.exists() and str(path) in shipped:
            return str(path), shipped[str(path)]
        if not path.exists() and not path.suffix:
            cause = "there is no such file, folder or shipped scenario"
            raise refusal(cause, suggest(str(path), shipped), str(path))
    except OSError as error:
        raise refusal(
            f"this cannot be read ({error.strerror})", "Check the path.", str(path)
        ) from error
    return str(file), file


def _read_quotes(settings: Settings, folder: Path, hashes: dict[Path, str]) -> CurveQuotes | None:
    market = settings.market
    if market.curve is not None:
        return read_curve(folder / market.curve, settings, hashes)
    if market.discount_polynomial is not None:
        return polynomial_curve(market.discount_polynomial, market.polynomial_years)
    return None if market.flat_rate is None else CurveQuotes((1.0,), (market.flat_rate,), "zero")
