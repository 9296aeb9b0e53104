"""Dotted keys, as in `--set plan.reserve_ratio=0.1` and `--set positions.D.max_increase=80`."""

import copy
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

import numpy as np

from almplan.domain.errors import refusal, suggest
from almplan.domain.schema.columns import COLUMNS
from almplan.domain.schema.settings import CURVE_KEYS
from almplan.domain.table import Table
from almplan.inputs.sources.column_names import as_setting
from almplan.inputs.tables.cells import read_text
from almplan.inputs.tables.files import file_and_sheet
from almplan.rates.models.catalogue import RATE_MODELS

# Setting one of these clears the others, since each stands in place of them.
_EITHER_COLUMNS = (("price", "oas", "market_value"), ("book_price", "book_value"))
_FILE_KEYS = ("positions", "market.curve", "cash_flows", "risk.history.file", "plan.model")


def parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        fix = "Write KEY=VALUE, as in plan.reserve_ratio=0.1."
        raise refusal("this is not a setting", fix, value=text)
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value if it is one, and else the text itself. `none` removes a key."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):  # the shell has eaten the quotes
            return [item.strip() for item in text[1:-1].split(",")]
        return None if text.lower() == "none" else text


def override_document(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with every override made, but for those of single positions."""
    changed = {
        key: value if key == "positions" else copy.deepcopy(value)
        for key, value in document.items()
    }
    if "rates.model" in overrides:
        _keep_with_their_model(changed)
    for key, value in overrides.items():
        if key.startswith("positions."):
            continue
        *path, last = _parts(changed, key)
        table = _table_at(changed, path, key)
        if value is None:
            if last not in table:
                raise refusal("there is no such key to remove", suggest(last, table), key=key)
            del table[last]
            continue
        if path == ["market"] and last in CURVE_KEYS:
            for other in CURVE_KEYS:
                table.pop(other, None)
        table[last] = from_anywhere(key, value, Path())
    return changed


def _parts(table: Any, key: str) -> list[str]:
    """A name that is already there may hold dots, as a limit's may."""
    names = table if isinstance(table, dict) else {}
    heads = list(accumulate(key.split("."), "{}.{}".format))
    name = next((head for head in reversed(heads) if head in names), heads[0])
    return [name] if name == key else [name, *_parts(names.get(name), key[len(name) + 1 :])]


def _table_at(document: dict[str, Any], path: list[str], key: str) -> dict[str, Any]:
    """A list of tables is entered by number, as in sources.2.total."""
    table: Any = document
    for part in path:
        if isinstance(table, list) and part.isdecimal() and 0 < int(part) <= len(table):
            table = table[int(part) - 1]
        elif isinstance(table, dict):
            table = table.setdefault(part, {})
        else:
            break
    if isinstance(table, dict):
        return table
    if isinstance(table, list) and path[0] == "sources":
        fix = f"Name one by its number, from 1 to {len(table)}, as in sources.1.total."
        raise refusal("this is a list of tables", fix, key=key)
    raise refusal("a part of this key holds no keys", "Shorten the key.", key=key)


def _keep_with_their_model(document: dict[str, Any]) -> None:
    """One model's `volatility` means nothing to another. So the keys of `[rates]` move under the
    model's name, and an assumption that changes one of them keeps the model too."""
    rates, views = document.get("rates", {}), document.get("assumptions")
    if not isinstance(rates, dict):
        return
    model = rates.get("model", "hull-white")
    own = {key: rates.pop(key) for key in list(rates) if key not in ("model", *RATE_MODELS)}
    if model in RATE_MODELS and isinstance(rates.setdefault(model, {}), dict):
        rates[model] |= own
    for view in views.values() if isinstance(views, dict) else ():
        keys = [key for key, _ in dotted(view)] if isinstance(view, dict) else []
        if "rates.model" not in keys and any(key.rpartition(".")[0] == "rates" for key in keys):
            view["rates.model"] = model


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested tables, with its dotted key."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def override_tables(tables: Sequence[Table], overrides: Mapping[str, Any]) -> list[Table]:
    """The tables with every `positions.ID.COLUMN` override made. One that has none stays itself."""
    changed = list(tables)
    ids = [list(map(read_text, table.columns["id"])) for table in (tables if overrides else ())]
    named = {key.removeprefix("positions.").rpartition(".")[0] for key in overrides}
    places = {
        name: (at, row)
        for at, names in enumerate(ids)
        for row, name in enumerate(names)
        if name in named
    }
    known = [*COLUMNS, *(name for table in tables for name in table.columns)]
    for key, value in overrides.items():
        name, column = split_position_key(key)
        if name not in places:
            raise refusal(f"no position has the id '{name}'", suggest(name, chain(*ids)), key=key)
        if column not in known:
            raise refusal("this column is not known", suggest(column, known), key=key)
        at, row = places[name]
        changed[at] = _with_cell(changed[at], row, column, value)
    return changed


def _with_cell(table: Table, row: int, column: str, value: Any) -> Table:
    is_none = value is None and column == "replace_with"  # a word here, and not a removal
    changes = {column: "none" if is_none else as_setting(plain(value))}
    for group in _EITHER_COLUMNS:
        if column in group and column not in table.own and value is not None:
            others = (other for other in group if other in table.columns and other not in table.own)
            changes = dict.fromkeys(others, "") | changes
    for name, cell in changes.items():
        table = table.with_cells(name, row, cell)
    return table


def split_position_key(key: str) -> tuple[str, str]:
    """The id and the column. An id may hold dots."""
    name, _, column = key.removeprefix("positions.").rpartition(".")
    if not name:
        raise refusal("this key is too short", "Write positions.ID.COLUMN.", key=key)
    return name, column


def plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def from_anywhere(key: str, value: Any, folder: Path) -> Any:
    """A path in an override is from this folder, if there is such a file there."""
    top, last = key.partition(".")[0], key.rpartition(".")[2]
    is_file = key in _FILE_KEYS or (top, last) in (("paths", "curves"), ("sources", "file"))
    if not (is_file and isinstance(value, str | Path)):
        return plain(value)
    path = folder / value
    return str(path.absolute() if file_and_sheet(path)[0].is_file() else value)
