"""From a file's headers to our column names, by `[columns]`, our own names and the usual ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from almplan.domain.columns import COLUMNS
from almplan.domain.errors import Problem, nearest, refuse, suggest
from almplan.domain.table import Exact, Table
from almplan.inputs.reader import header_words
from almplan.inputs.tables import TableKind, as_cell
from almplan.valuation.instruments import INSTRUMENTS

ESSENTIAL = ("id", "side", "type", "balance")

_OURS = {name.replace("_", ""): name for name in COLUMNS}
_USUAL = {
    alias.replace(" ", ""): name for name, column in COLUMNS.items() for alias in column.aliases
}


def positions_kind(mapped: Mapping[str, str]) -> TableKind:
    by_header = {_tidy(header): name for name, header in mapped.items() if header}

    def column_for(header: str) -> str | None:
        name = _OURS.get(_letters(header)) or _USUAL.get(_letters(header))
        return by_header.get(_tidy(header)) or (None if name in mapped else name)

    words = {*INSTRUMENTS, "asset", "liability"} - {"cash", "cap", "floor"}
    return TableKind("positions", column_for, ("balance",), ("type", "maturity"), words)


def with_our_columns(table: Table, mapped: Mapping[str, str], defaults: Mapping[str, Any]) -> Table:
    """The table under our column names, with `[defaults]` for those that it lacks."""
    chosen: dict[str, str] = {}
    problems: list[Problem] = []
    by_tidy = {_tidy(header): header for header in table.columns}
    for name, header in mapped.items():
        if _tidy(header) in by_tidy:
            chosen[name] = by_tidy[_tidy(header)]
        elif header:
            problems.append(
                table.problem(
                    f"columns.{name} names '{header}', which is not a header",
                    suggest(header, table.columns),
                )
            )
    for known in (_OURS, _USUAL):
        found: dict[str, list[str]] = {}
        for header in table.columns:
            name = known.get(_letters(header), "")
            if name and name not in chosen and name not in mapped and header not in chosen.values():
                found.setdefault(name, []).append(header)
        for name, headers in found.items():
            exact = [header for header in headers if header.lower() == name]
            if len(exact or headers) > 1 and name not in ("id", "description"):
                fix = f'Choose one in [columns], as in {name} = "{headers[0]}".'
                problems.append(
                    table.problem(f"{' and '.join(headers)} could each be the {name}", fix)
                )
            chosen[name] = (exact or headers)[0]

    own = [header for header in table.columns if header not in chosen.values()]
    columns = {name: table.columns[header] for name, header in chosen.items()}
    columns |= {
        f"{header} (file)" if header in COLUMNS else header: table.columns[header] for header in own
    }
    for name, value in defaults.items():
        if name not in columns:
            columns[name] = np.full(len(table), as_setting(value), dtype=object)
    for name in ESSENTIAL:
        if name not in columns and name not in mapped:
            match = nearest(name, own)
            fix = (
                f"If it is '{match}', write {name} = \"{match}\" in [columns]."
                if match
                else "Add it, map it in [columns], or fill it from [defaults]."
            )
            problems.append(table.problem("this column is missing", fix, column=name))
    refuse([*problems, *table.faults] if problems else [])
    for header in own:
        if match := nearest(
            header_words(header).replace(" ", "_"),
            set(COLUMNS) - set(columns) - set(mapped),
            cutoff=0.8,
        ):
            table.notice(f"column '{header}' is kept as your own. Did you mean '{match}'?")
    return replace(table, columns=columns, headers=chosen)


def as_setting(value: Any) -> Any:
    """A cell from `[defaults]` or `--set`, which no convention of the file applies to."""
    if isinstance(value, str) and value.endswith("%"):
        try:
            return Exact(float(f"{value[:-1].strip()}e-2"))
        except ValueError:
            return value
    return Exact(float(value)) if type(value) in (int, float) else as_cell(value)


def _letters(header: str) -> str:
    return header_words(header).replace(" ", "")


def _tidy(header: str) -> str:
    return " ".join(header.lower().split())
