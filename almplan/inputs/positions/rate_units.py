"""Whether the bare numbers in a column of rates are decimals, percent or basis points."""

from dataclasses import replace

import numpy as np

from almplan.domain.schema.columns import COLUMNS
from almplan.domain.table import Exact
from almplan.domain.tenors import PER_YEAR
from almplan.inputs.tables.columns import ColumnReader
from almplan.inputs.tables.header_words import RATE_UNITS, header_unit

# Below this, a coupon among percentages is more likely a decimal that slipped in.
_LOWEST_PERCENT_COUPON = 0.1
_COUPONS = ("rate", "wac")


def rate_units(reader: ColumnReader, pays_little: np.ndarray) -> dict[str, str | None]:
    """By column; None where it cannot be told, which is reported. `pays_little` marks the rows,
    such as savings, whose rate may really be a few hundredths of a percent."""
    table = reader.table
    names = [
        name
        for name in table.columns
        if name in COLUMNS
        and COLUMNS[name].kind in ("rate", "penalty")
        and not (name == "penalty" and reader.unit(name) in PER_YEAR)
    ]
    stated = {name: _stated(reader, name) for name in names}
    sizes = {name: np.abs(reader.bare_numbers(name)) for name in names}
    largest = {name: float(np.nan_to_num(sizes[name]).max(initial=0)) for name in names}
    in_percent = [
        name
        for name in _COUPONS
        if name in names
        and (stated[name] == "percent" or (not stated[name] and largest[name] >= 1))
    ]
    uses_percent = bool(in_percent) or any(
        has_percent_cells(reader, name) for name in _COUPONS if name in names
    )
    # A column that writes percent with no sign puts every other bare rate in doubt.
    bare_percent = [
        name
        for name in names
        if COLUMNS[name].usual < 1 and largest[name]
        if name in in_percent or header_unit(table.header(name)) == "percent"
    ]
    units: dict[str, str | None] = {}
    for name in names:
        column, top = COLUMNS[name], largest[name]
        unit, doubt = stated[name] or "decimal", ""
        if stated[name]:
            if (
                unit == "percent"
                and name in _COUPONS
                and 0 < top < _LOWEST_PERCENT_COUPON
                and not _set(reader, name)
            ):
                doubt = "the header says percent, but these look like decimals"
        elif top >= 1 and (
            top > max(column.high, -column.low) or (uses_percent and top > column.usual)
        ):
            unit = "percent"
            is_share = column.usual >= 1  # such as a decay of 0.2, or of 20
            low = (
                sizes[name] < 1
                if is_share
                else (sizes[name] < _LOWEST_PERCENT_COUPON) & ~pays_little
            )
            slips = (sizes[name] > 0) & low
            if (is_share or name in _COUPONS) and slips.any():
                doubt = (
                    f"this looks like a decimal, but others, such as {top:g}, can only be percent"
                )
                top = float(sizes[name][slips][0])
            elif name == "oas" or top > 100 * max(column.usual, 0.15):
                doubt = "this could be percent or basis points"
        elif top >= column.usual and column.usual < 1 and (uses_percent or name in _COUPONS):
            doubt = "this could be a decimal or percent"
        elif top and table.is_file and has_percent_cells(reader, name):
            doubt = "this has no % sign, but others in its column do"
        elif top and table.is_file and bare_percent and column.usual < 1:
            doubt = f"this could be a decimal, or percent as '{table.header(bare_percent[0])}' is"
        if doubt:
            fix = f'Give each a % sign or format, or set input.units.{name} to "decimal", "percent" or "bp".'
            problem = table.problem(doubt, fix, int(np.argmax(sizes[name] == top)), name)
            reader.problems.append(replace(problem, needs=f"input.units.{name}"))
        elif unit == "percent" and not stated[name]:
            table.notice(
                f"column '{table.header(name)}' is read as percent, since it holds {top:g}."
            )
        if top:
            reader.note(name, unit + " (from its size)" * (unit == "percent" and not stated[name]))
        units[name] = None if doubt else unit
    return units


def _set(reader: ColumnReader, name: str) -> str | None:
    return reader.settings.units.get(name)


def _stated(reader: ColumnReader, name: str) -> str | None:
    return reader.unit(name) if reader.unit(name) in RATE_UNITS else None


def has_percent_cells(reader: ColumnReader, name: str) -> bool:
    return any(
        cell.is_percent
        if isinstance(cell, Exact)
        else isinstance(cell, str) and "%" in cell and ":" not in cell
        for cell in reader.not_plain(name)
    )
