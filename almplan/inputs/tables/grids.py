"""Rows of cells from delimited text or a workbook, before anything is known of their layout."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from almplan.domain.arrays import Ints
from almplan.domain.errors import InputError, Problem, refusal
from almplan.domain.table import Cells, Exact, Unreadable, factorized
from almplan.inputs.tables.files import decode
from almplan.inputs.tables.sizes import check_sheet_size, check_size
from almplan.runtime.progress import progress

MOST_UNPACKED_BYTES = 2_000_000_000
MOST_EXPANSION = 200  # times its packed size, for a workbook that unpacks to more than 50 MB

DELIMITERS = ",;\t|"
WORKBOOK_MARK, OLD_WORKBOOK_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_CHUNK_ROWS = 5_000
_CHUNK_LETTERS = 1 << 16
_LINE_END = re.compile(r"\r\n?|\n")
_INVISIBLE = " \t\r\n\u00a0\u202f\u2007\u3000\u200b\ufeff"
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")  # how a workbook stores a control character
_SHEET_PART = re.compile(r"xl/worksheets/[^/]+\.xml")
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)<v>([^<]+)</v>')
_RECALCULATE = "Open the workbook in Excel and save it, so that it holds the results."
_QUOTES = ("'", '"')
_PROTECTED = re.compile(r"""="([^\W_]+)"|'([^\W_]+)'""")


@dataclass(frozen=True)
class Layout:
    """One way to see a file as rows: a delimiter of a text file, or a sheet of a workbook."""

    rows: Callable[[], Iterator[Sequence[Any]]]
    delimiter: str = ","
    sheet: str | None = None
    hidden: bool = False
    size: int = 0  # rows, if known
    check: Callable[[], None] = lambda: None  # refuses what should not be read in full
    counts_from_1904: bool = False


def layouts(content: bytes, file: str, encoding: str | None) -> list[Layout]:
    """The content decides what a file is, and not its name."""
    if content.startswith(WORKBOOK_MARK):
        return _sheets(content, file)
    if content.startswith(OLD_WORKBOOK_MARK):
        cause = "this is an old .xls workbook, or one with a password"
        raise refusal(cause, "Save it as .xlsx, with no password.", file)
    text = decode(content, file, encoding)
    if text.lstrip()[:1] == "<" and re.search(r"<(html|table|\?xml)", text[:2000], re.IGNORECASE):
        raise refusal("this is a web page or XML, not a table", "Save it as CSV or .xlsx.", file)
    return text_layouts(text, file)


def text_layouts(text: str, file: str) -> list[Layout]:
    def rows(delimiter: str) -> Iterator[Sequence[Any]]:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            cause = f"this is not a table ({error})"
            raise InputError(
                Problem(cause, "Check its quotes.", file, row=reader.line_num)
            ) from error

    def refuse_nul(delimiter: str) -> None:
        fix = "Remove it, or export the file again."
        for number, row in enumerate(rows(delimiter) if "\0" in text else (), 1):
            for at, cell in enumerate(row, 1):
                if "\0" in cell:
                    cause = f"cell {at} of this row holds a NUL character"
                    raise InputError(Problem(cause, fix, file, row=number, value=cell))

    lines = max(text.count("\n"), text.count("\r"))
    return [
        Layout(partial(rows, each), each, size=lines, check=partial(refuse_nul, each))
        for each in DELIMITERS
    ]


def as_grid(rows: Iterable[Sequence[Any]], file: str, size: int = 0) -> tuple[Cells, Ints]:
    """Trimmed cells [row, column], and how many each row came with. Equal cells share one object."""
    chunks, source = [], iter(rows)
    widths: list[int] = []
    with progress(f"Reading {file}", size) as advance:
        while chunk := list(itertools.islice(source, _CHUNK_ROWS)):
            widths += map(len, chunk)
            check_size(len(widths), max(widths), file)
            chunks.append(_trimmed(chunk))
            advance(len(chunk))
    grid: Cells = np.full((len(widths), max(widths, default=0)), "", dtype=np.object_, order="F")
    start = 0
    for cells in chunks:
        grid[start : start + len(cells), : cells.shape[1]] = cells
        start += len(cells)
    return grid, np.array(widths, dtype=np.int64)


def trim(text: str) -> str:
    """Without stray spaces, or the ="007" and '007' with which exports protect leading zeros."""
    text = text.strip(_INVISIBLE)
    protected = text.endswith(_QUOTES) and _PROTECTED.fullmatch(text)
    return protected[1] or protected[2] if protected else text


def _trimmed(rows: list[Sequence[Any]]) -> Cells:
    width = max(map(len, rows))
    padded = (row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows)
    cells = np.fromiter(itertools.chain.from_iterable(padded), object, len(rows) * width)
    for at in range(width):
        codes, distinct = factorized(cells[at::width])
        trimmed = [trim(cell) if isinstance(cell, str) else cell for cell in distinct]
        cells[at::width] = np.array(trimmed, dtype=object)[codes]
    return cells.reshape(len(rows), width)


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, since a StringIO takes four bytes a letter."""
    start = 0
    while start < len(text):
        end = (
            found.end() if (found := _LINE_END.search(text, start + _CHUNK_LETTERS)) else len(text)
        )
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _sheets(content: bytes, file: str) -> list[Layout]:
    import openpyxl  # slow to import

    def damaged(error: Exception) -> InputError:
        cause = f"this is not a whole .xlsx workbook ({type(error).__name__})"
        return refusal(cause, "Open it in Excel, and save it as .xlsx.", file)

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MOST_UNPACKED_BYTES, max(MOST_EXPANSION * len(content), 50_000_000)):
            cause = f"the workbook unpacks to {unpacked // 10**6:,} MB, which is beyond the limit"
            raise refusal(cause, "Save just the table, as CSV.", file)
        parts = [name for name in archive.namelist() if _SHEET_PART.fullmatch(name)]
        if len(parts) == 1:  # it must be the table, so its size is known before any text is loaded
            check_sheet_size(archive.open(parts[0]), file)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        # The libraries that write formulas without working them out leave this request to Excel.
        awaits_excel = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
            for name in archive.namelist()
            if name.endswith("workbook.xml")
        )
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in a dozen ways
        raise damaged(error) from error

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        try:
            if cell := _first_uncalculated(archive.open(sheet._worksheet_path)):
                cause = f"the formula in {cell} has no saved value"
                raise InputError(Problem(cause, _RECALCULATE, file, sheet.title))
            never = _placeholders(archive.open(sheet._worksheet_path)) if awaits_excel else set()
            sheet.reset_dimensions()  # which the file may state wrongly
            formats: dict[Any, str] = {}
            for row in sheet.iter_rows():
                values = [
                    Unreadable(
                        "0", f"the formula in {cell.coordinate} was never calculated", _RECALCULATE
                    )
                    if never and cell.value == 0 and cell.coordinate in never
                    else _value(cell, formats)
                    for cell in row
                ]
                while values and values[-1] == "":
                    values.pop()
                yield values
        except InputError:
            raise
        except Exception as error:
            raise damaged(error) from error

    def check(sheet: Any) -> None:
        if len(parts) != 1:
            check_sheet_size(archive.open(sheet._worksheet_path), file)

    return [
        Layout(
            partial(rows, sheet),
            ",",
            sheet.title,
            sheet.sheet_state != "visible",
            sheet.max_row or 0,
            partial(check, sheet),
            workbook.epoch.year == 1904,
        )
        for sheet in workbook.worksheets
    ]


def _first_uncalculated(xml: Any) -> str | None:
    """A formula that was never calculated would otherwise read as an empty cell."""
    return next((found[1].decode() for found in _formulas(xml, _UNCALCULATED)), None)


def _placeholders(xml: Any) -> set[str]:
    """The cells of a sheet's formulas, if every one of them is saved as 0."""
    saved = {found[1].decode(): found[2] for found in _formulas(xml, _FORMULA)}
    return set(saved) if set(saved.values()) == {b"0"} else set()


def _formulas(xml: Any, pattern: re.Pattern[bytes]) -> Iterator[re.Match[bytes]]:
    tail = b""
    while block := xml.read(1 << 22):
        if b"<f" in (text := tail + block):
            yield from pattern.finditer(text)
        tail = block[-10_000:]


def _value(cell: Any, formats: dict[Any, str]) -> Any:
    value = cell.value
    if value is None or isinstance(value, str):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value or "")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    if not isinstance(value, int | float):
        return str(value)
    shown = cell.number_format or ""
    if shown not in formats:
        formats[shown] = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", shown)
    if "%" in shown:  # a percent sign in quotes is only decoration: the cell holds 5.25
        return Exact(value, is_percent=True) if "%" in formats[shown] else f"{value!r}%"
    if len(shown) > 1 and not shown.strip("0") and value == int(value):
        return f"{int(value):0{len(shown)}d}"  # an id with leading zeros
    return value
