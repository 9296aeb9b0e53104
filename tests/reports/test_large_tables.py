"""Tables that are written in bulk, against the libraries' own way of writing them cell by cell."""

import io
import json
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from banks import tape

import almplan
from almplan.reports.formats import json_text, sheet_rows
from almplan.reports.formats.json_text import Records, json_pieces, plain
from almplan.reports.formats.layout import Report, Units
from almplan.reports.formats.workbook import FullTable, workbook_bytes

TEXTS = ["=1+1", "<b>&amp;</b>", " padded ", 'a,"b"\nc', "\x1b[31m", "_x0041_", "é😀", "null", ""]
NUMBERS = [0.0, -0.0, 1e-4, 9.9e-5, 1e16, -1 / 3, math.nan, math.inf, -math.inf]
MIXED = [1, 2.5, "unlimited", True, None, math.nan, [1, 2], "7", 0]
TABLE = pd.DataFrame(
    {"text": TEXTS, "number": NUMBERS, "whole": range(9), "mixed": MIXED, "flag": True}
)


@pytest.fixture(autouse=True)
def several_pieces(monkeypatch):
    for module in (json_text, sheet_rows):
        monkeypatch.setattr(module, "_ROWS_AT_ONCE", 4)


def test_numbers_of_every_size_are_written_as_python_writes_them(monkeypatch):
    monkeypatch.undo()
    rng = np.random.default_rng(0)
    usual = rng.normal(size=20_000) * 10.0 ** rng.integers(-7, 19, 20_000)
    edges = [np.nextafter(10.0 ** np.arange(-8, 24), way) for way in (0, np.inf)]
    values = np.concatenate([usual, usual.round(2), *edges, 2.0 ** np.arange(-1074, 1024)])
    text = "".join(json_pieces(Records(pd.DataFrame({"x": values}))))
    expected = json.dumps([{"x": value + 0.0} for value in values.tolist()], indent=2)
    assert text.splitlines() == expected.splitlines()


@pytest.mark.parametrize("count", [0, 1, 9])
def test_json_is_what_the_standard_library_writes(count):
    def finite(value):
        return (value + 0.0 if math.isfinite(value) else None) if type(value) is float else value

    rows = TABLE[:count].to_dict("records")
    rows = [{key: finite(value) for key, value in row.items()} for row in rows]
    others = {"none": {}, "list": [1, {"a": "b\n"}]}
    expected = {"plans": {"é": {"rows": rows, **others}}, "last": 1}
    document = {"plans": {"é": {"rows": Records(TABLE[:count]), **others}}, "last": 1}
    assert "".join(json_pieces(document)) == json.dumps(expected, indent=2)
    assert plain(document) == expected


def test_json_leaves_out_what_does_not_apply():
    table = pd.DataFrame({"id": ["a", "b"], "strike": [math.nan, 0.5]})
    errors = pd.DataFrame({"price": [1.0, math.nan], "duration": [math.nan, 2.0]})
    records = Records(table, ["strike"], {"errors": errors, "none": errors[[]]})
    expected = [{"id": "a", "errors": {"price": 1.0, "duration": None}}, {"id": "b", "strike": 0.5}]
    assert "".join(json_pieces(records)) == json.dumps(expected, indent=2)


def test_a_sheet_has_the_cells_that_xlsxwriter_writes():
    def cells(content):
        sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets[-1]
        rows = sheet.iter_rows(min_row=2)
        return [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in rows]

    with xlsxwriter.Workbook(expected := io.BytesIO(), {"constant_memory": True}) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.00%"})
        for row, values in enumerate(TABLE.itertuples(index=False), 1):
            for at, value in enumerate(values):
                if type(value) in (int, float):
                    if math.isfinite(value):
                        sheet.write_number(row, at, value, percent)
                elif value not in (None, ""):
                    sheet.write_string(row, at, str(value))
    headings = {name: (name, "percent") for name in TABLE}
    tables = {"Empty": FullTable(TABLE[:0], headings), "Full": FullTable(TABLE, headings)}
    content = workbook_bytes(Report("", "", Units()), ["Absent", "Empty", "Full"], tables)
    assert cells(content) == cells(expected.getvalue())
    assert zipfile.ZipFile(io.BytesIO(content)).testzip() is None


@pytest.mark.parametrize("written_as", [str, int])
def test_long_account_numbers_keep_every_digit(tmp_path, written_as):
    codes = [1234567890123456701, 1234567890123456702]
    rows = tape("bullet", 2).assign(loan_ref=list(map(written_as, codes)))
    almplan.risk(almplan.load(rows, {"as_of": "2022-12-30", "market.flat_rate": 0.04})).save(
        tmp_path / "risk.xlsx"
    )
    sheet = openpyxl.load_workbook(tmp_path / "risk.xlsx")["Positions"]
    assert [row[-1] for row in sheet.values] == ["Loan ref", *map(str, codes)]
