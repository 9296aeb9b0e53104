"""From a scenario file, a shipped name, a mapping or a DataFrame to a Scenario."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from almplan.domain.errors import InputError, Problem, refuse, suggest
from almplan.domain.scenario import CurveQuotes, Scenario, Source
from almplan.domain.settings import Settings
from almplan.domain.table import Table
from almplan.inputs.curves import read_curve
from almplan.inputs.documents import check_format, read_document, validate
from almplan.inputs.files import read_bytes, sha256
from almplan.inputs.measured import with_weights
from almplan.inputs.overrides import override_document, override_table
from almplan.inputs.policy import read_goal_settings, read_limits
from almplan.inputs.positions import read_book
from almplan.inputs.shipped import shipped_scenarios
from almplan.inputs.tables import read_table, table_from_frame, table_from_records
from almplan.rates.basel import MIXES
from almplan.rates.models import RATE_MODELS
from almplan.rates.shocks import check_shocks, parallel_bp

ScenarioSource = str | PathLike[str] | Mapping[str, Any] | pd.DataFrame | Scenario

_OTHER_KEYS = ("format", "positions", "limits", "goals")
_TABLE_SUFFIXES = (".csv",)


def load_scenario(
    source: ScenarioSource, overrides: Mapping[str, Any], positions: pd.DataFrame | None
) -> Scenario:
    if positions is not None:
        overrides = {**overrides, "positions": positions}
    return check_source(_read_source(source, overrides))


def check_source(source: Source) -> Scenario:
    """Raises InputError with every problem that can be found at once."""
    document, file = source.document, source.label
    settings = _read_settings(document, file)
    hashes = dict(source.file_hashes)
    problems: list[Problem] = []
    has_curve = settings.market.curve is not None or settings.market.flat_rate is not None
    try:
        quotes = _read_quotes(settings, source, hashes)
    except InputError as error:
        problems += error.problems
    try:
        goal_settings = read_goal_settings(document, file)
        book = read_book(source.table, settings.as_of, has_curve)
        limits = read_limits(document, book, settings, file)
        book = with_weights(book, limits.values())
    except InputError as error:
        problems += error.problems
    refuse(problems)
    return Scenario(settings, book, quotes, limits, goal_settings, hashes, source)


def _read_source(source: ScenarioSource, overrides: Mapping[str, Any]) -> Source:
    table: Table | None = None
    hashes: dict[Path, str] = {}
    document: Mapping[str, Any]
    if isinstance(source, Scenario):
        read = source.source
        label, folder, document, hashes = (
            read.label,
            read.folder,
            read.document,
            dict(read.file_hashes),
        )
        table = read.table
    elif isinstance(source, pd.DataFrame):
        label, folder, document = "scenario", Path(), {"positions": source}
    elif isinstance(source, Mapping):
        label, folder, document = "scenario", Path(), source
    else:
        label, path = _find(Path(source))
        folder, document = path.parent, {"positions": path.name}
        if path.suffix.lower() not in _TABLE_SUFFIXES:
            content = read_bytes(path)
            document, hashes = read_document(content, label), {path.absolute(): sha256(content)}
    changed = override_document(document, overrides)
    check_format(changed, label)
    if table is None or "positions" in changed:
        table = _read_positions(changed.pop("positions", None), folder, label, hashes)
    earlier = source.source.overrides if isinstance(source, Scenario) else {}
    made = {**earlier, **{key: value for key, value in overrides.items() if key != "positions"}}
    return Source(label, folder, changed, override_table(table, overrides), hashes, made)


def _find(path: Path) -> tuple[str, Path]:
    """What to call the scenario in messages, and its file. A user's own wins over a shipped one."""
    shipped = shipped_scenarios()
    file = path / "scenario.toml" if path.is_dir() else path
    if not file.exists() and str(path) in shipped:
        return str(path), shipped[str(path)]
    if not path.exists() and not path.suffix:
        cause = "there is no such file, folder or shipped scenario"
        raise InputError(Problem(cause, suggest(str(path), shipped), str(path)))
    return str(file), file


def _read_positions(positions: Any, folder: Path, label: str, hashes: dict[Path, str]) -> Table:
    if isinstance(positions, pd.DataFrame):
        hashes[Path("DataFrame")] = sha256(positions.to_csv().encode())
        return table_from_frame(positions)
    if isinstance(positions, str | PathLike):
        return _read_file(folder / positions, hashes)
    if isinstance(positions, list) and all(isinstance(row, dict) for row in positions):
        hashes[Path("[[positions]]")] = sha256(repr(positions).encode())
        return table_from_records(positions, f"{label} [[positions]]")
    fix = (
        'Write `positions = "positions.csv"` above the first [table], or add [[positions]] tables.'
    )
    raise InputError(Problem("the scenario names no positions", fix, label, key="positions"))


def _read_file(path: Path, hashes: dict[Path, str]) -> Table:
    content = read_bytes(path)
    hashes[path.absolute()] = sha256(content)
    return read_table(content, str(path))


def _read_settings(document: Mapping[str, Any], file: str) -> Settings:
    tables = {key: value for key, value in document.items() if key not in _OTHER_KEYS}
    settings = validate(Settings, tables, file, other_keys=_OTHER_KEYS)
    name, market = settings.rates.model, settings.market
    if name not in RATE_MODELS:
        fix = suggest(name, RATE_MODELS)
        raise InputError(
            Problem("there is no such rate model", fix, file, key="rates.model", value=name)
        )
    model = validate(RATE_MODELS[name], settings.rates.model_extra, file, "rates", ["model"])
    updates: dict[str, Any] = {"rates": settings.rates.model_copy(update=model.model_dump())}

    refuse(check_shocks(settings.needed_shocks, settings, file, "risk.shocks"))
    refuse(
        Problem(
            "this is the name of a standard shock", "Rename yours.", file, key=f"shocks.{shock}"
        )
        for shock in settings.shocks
        if shock in MIXES or parallel_bp(shock) is not None
    )
    if market.curve is not None and market.flat_rate is not None:
        raise InputError(
            Problem("there is a `curve` and a `flat_rate`", "Keep one.", file, key="market")
        )
    if market.curve is None and market.flat_rate is None:
        if "basis" in settings.risk.model_fields_set and settings.risk.basis == "curve":
            fix = 'Add a [market] table with `curve` or `flat_rate`, or use "yield".'
            raise InputError(Problem("there is no curve to move", fix, file, key="risk.basis"))
        if settings.risk.shock_floor is not None:
            fix = "Add a [market] table, or remove the floor."
            raise InputError(
                Problem("there is no curve to floor", fix, file, key="risk.shock_floor")
            )
        updates["risk"] = settings.risk.model_copy(update={"basis": "yield"})
    return settings.model_copy(update=updates)


def _read_quotes(settings: Settings, source: Source, hashes: dict[Path, str]) -> CurveQuotes | None:
    market = settings.market
    if market.curve is None:
        return (
            None if market.flat_rate is None else CurveQuotes((1.0,), (market.flat_rate,), "zero")
        )
    if settings.as_of is None:
        fix = "Add `as_of = 2022-12-30`, above the first [table]."
        raise InputError(
            Problem("a curve file needs a date to look up", fix, source.label, key="as_of")
        )
    return read_curve(_read_file(source.folder / market.curve, hashes), settings.as_of, market)
