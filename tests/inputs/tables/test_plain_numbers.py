"""A column that is read at once reads as its cells do one by one."""

import numpy as np
import pytest

import almplan
from almplan.inputs.tables import columns, grids

CELLS = ["5", "-0", "007", "4.25", "4,25", "1.250", "1,250", "1e1", "5%", "", "n/a", "-3", "99-16"]
CELLS += ["0.07", "5.", "١٢", "1_0", "inf", "9" * 70, "2000000", 4.5, 3, float("inf"), True]


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("unit", ["decimal", "percent", "bp"])
def test_plain_numbers_are_read_as_any_other(mark, unit, monkeypatch):
    def read(cells):
        rows = [
            {"id": f"R{at}", "side": "asset", "type": "bullet", "maturity": "5y"}
            | dict.fromkeys(["balance", "rate", "price", "max_increase"], cell)
            for at, cell in enumerate(cells)
        ]
        try:
            settings = {"input.decimal": mark, "input.units.rate": unit}
            return dict(almplan.load({"positions": rows}, settings).book.columns)
        except almplan.InputError as error:
            return error.problems

    tables = [CELLS, [f"0{mark}07", f"0{mark}41", 0.3]]
    at_once = list(map(read, tables))
    monkeypatch.setattr(columns, "plain_numbers", lambda cells, _: np.full(len(cells), np.nan))
    np.testing.assert_equal(at_once, list(map(read, tables)))


@pytest.mark.parametrize("letters", range(1, 8))
def test_rows_are_the_same_wherever_the_text_is_cut(letters, monkeypatch):
    monkeypatch.setattr(grids, "_CHUNK_LETTERS", letters)
    text = 'a,b\r\n"c\r\nd",e\rf\x0cg\u2028\n\r\nh'
    rows = list(grids.text_layouts(text, "file")[0].rows())
    assert rows == [["a", "b"], ["c\r\nd", "e"], ["f\x0cg\u2028"], [], ["h"]]
