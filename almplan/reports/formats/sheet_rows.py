"""The rows of a full table, written straight into a finished workbook.

XlsxWriter takes ten times as long over each cell, which is most of the time of saving a large book.
So it writes everything else, with one row of zeros in each column's format, and the rows replace that.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import chain
from math import isfinite
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from almplan.domain.arrays import Floats

# Each cell is a number or text. One that is not finite, or is empty, is left out.
Column = Floats | list[Any]

_ROWS_AT_ONCE = 2000
_MOST_CELLS = 30_000_000  # that fit in the 2 GB of a plain zip file's part
_STAND_IN = re.compile(r'<row r="2".*?</row>')
_STYLE = re.compile(r'<c r="[A-Z]+2"( s="\d+")?')
_LAST_ROW = re.compile(r'(<dimension ref="A1:[A-Z]+)2"')
# What XML cannot hold is written as _xHHHH_, and so is the _ of text that already looks like that.
_SPELLED_OUT = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def with_rows(workbook: bytes, tables: Mapping[int, Sequence[Column]]) -> bytes:
    """`tables` are by the place of their sheet, from 0. Each has at least one row."""
    parts = {f"xl/worksheets/sheet{place + 1}.xml": table for place, table in tables.items()}
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as draft,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as whole,
    ):
        for name in draft.namelist():
            is_vast = sum(map(len, parts.get(name, ()))) > _MOST_CELLS
            with whole.open(name, "w", force_zip64=is_vast) as part:
                if name in parts:
                    part.writelines(map(str.encode, _sheet(draft.read(name).decode(), parts[name])))
                else:
                    part.write(draft.read(name))
    return content.getvalue()


def _sheet(draft: str, columns: Sequence[Column]) -> Iterator[str]:
    count = len(columns[0])
    (stand_in,) = _STAND_IN.findall(draft)
    before, _, after = draft.partition(stand_in)
    styles = _STYLE.findall(stand_in)
    yield _LAST_ROW.sub(rf'\g<1>{count + 1}"', before)
    for start in range(0, count, _ROWS_AT_ONCE):
        end = min(start + _ROWS_AT_ONCE, count)
        rows = [str(row) for row in range(start + 2, end + 2)]
        cells = [
            _cells(xl_col_to_name(at), rows, style, column[start:end])
            for at, (column, style) in enumerate(zip(columns, styles, strict=True))
        ]
        opens, closes = [f'<row r="{row}">' for row in rows], ["</row>"] * len(rows)
        yield "".join(chain.from_iterable(zip(opens, *cells, closes, strict=True)))
    yield after


def _cells(letter: str, rows: list[str], style: str, values: Column) -> list[str]:
    """Text is always an inline string, so it can never become a formula or a link."""
    if isinstance(values, np.ndarray):
        values, texts = values.tolist(), {}
    else:
        texts = {value: _text(value) for value in set(values) if isinstance(value, str)}
    return [
        (value and f'<c r="{letter}{row}" t="inlineStr"><is>{texts[value]}</is></c>')
        if isinstance(value, str)
        else (f'<c r="{letter}{row}"{style}><v>{value:.16G}</v></c>' if isfinite(value) else "")
        for row, value in zip(rows, values, strict=True)
    ]


def _text(text: str) -> str:
    safe = escape(_SPELLED_OUT.sub(lambda found: f"_x{ord(found[0]):04X}_", text), quote=False)
    return f"<t>{safe}</t>" if text == text.strip() else f'<t xml:space="preserve">{safe}</t>'
