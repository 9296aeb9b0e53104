"""The files that people really have give the same positions as a clean one, or a clear refusal."""

import csv
import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import almplan
from almplan.inputs import files, grids

HEADERS = ["id", "description", "side", "type", "balance", "rate", "maturity", "price", "convexity"]
ROWS = [
    [
        "00123",
        "Crédit note, 2046",
        "asset",
        "bullet",
        1_250_000.0,
        0.0525,
        datetime.date(2046, 2, 1),
        98.5,
        None,
    ],
    [
        "12345E678",
        "Total SA bond",
        "asset",
        "mortgage",
        1250.0,
        0.04125,
        datetime.date(2031, 8, 15),
        None,
        -500.0,
    ],
    ["NA", "Advance", "liability", "bullet", 500.5, 0.0, datetime.date(2025, 3, 4), 100.25, None],
]
SETTINGS = {"as_of": "2022-12-30", "market.flat_rate": 0.04}


def plain(cell):
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def text(rows=ROWS, headers=HEADERS, delimiter=",", above=(), below=(), **writers):
    """`writers` spell the cells of a column, by its place among HEADERS."""
    spell = [writers.get(name, plain) for name in HEADERS]
    body = [
        [
            plain(cell)
            if cell is None and "empty" not in writers
            else writers["empty"]
            if cell is None
            else write(cell)
            for write, cell in zip(spell, row, strict=True)
        ]
        for row in rows
    ]
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([*above, headers, *body, *below])
    return out.getvalue()


def european(number):
    return f"{number:,.5f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(tmp_path):
    def positions(content, name="p.csv", **overrides):
        (tmp_path / name.partition("#")[0]).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return almplan.load({"positions": str(tmp_path / name)}, SETTINGS | overrides).positions

    return positions


def expect(positions, rows=ROWS):
    assert (
        positions[HEADERS]
        .astype(object)
        .where(positions[HEADERS].notna(), None)
        .to_numpy()
        .tolist()
        == rows
    )


def test_the_clean_file(read):
    expect(read(text()))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    expect(read(text().encode(encoding)))


def test_gbk(read):
    rows = [[row[0], "国债 一号", *row[2:]] for row in ROWS]
    expect(read(text(rows).encode("gbk")), rows)


BROKER = [
    "CUSIP",
    "Security Name",
    "Side",
    "TYPE",
    "Par Value",
    "Coupon (%)",
    "Maturity Date",
    "Market Price",
    "Convexity",
]
EUROPEAN = dict.fromkeys(["balance", "rate", "price", "convexity"], european)
FORMS = {
    "tabs": {"delimiter": "\t"},
    "semicolons": {"delimiter": ";"},
    "decimal commas": {"delimiter": ";", **EUROPEAN},
    "quoted decimal commas": EUROPEAN,
    "separator line": {"delimiter": ";", "above": [["sep=", ""]]},
    "titles": {"above": [["Holdings report"], ["As of", "12/30/2022"], []]},
    "totals and notes": {
        "below": [
            [],
            ["Total", "", "", "", "1,251,750.50"],
            ["Source: core system", " unaudited"],
            ["* indicative"],
        ]
    },
    "totals by side": {"below": [["", "Total liabilities", "liability", "", "500.5"]]},
    "bare totals": {"below": [["", "", "", "", "1251750.5"]]},
    "case and spaces": {
        "headers": [f" {name.upper()} " for name in HEADERS],
        "side": lambda s: f" {s.title()}\u00a0",
        "type": str.upper,
    },
    "usual headers": {"headers": BROKER, "rate": lambda r: f"{100 * r:.6g}"},
    "thousands": {"balance": "{:,.2f}".format},
    "dollars": {"balance": lambda b: f"${b:,.10g}"},
    "spaced thousands": {"balance": lambda b: f"{b:,}".replace(",", "\u202f")},
    "brackets": {"convexity": lambda c: f"({-c:g})"},
    "full width": {"balance": lambda b: "".join(chr(ord(c) + 0xFEE0) for c in str(b))},
    "dashes": {"empty": "-"},
    "not available": {"empty": "N/A"},
    "percent signs": {"rate": lambda r: f"{100 * r:.6g}%"},
    "bare percent": {"rate": lambda r: f"{100 * r:.6g}"},
    "basis points": {"rate": lambda r: f"{10_000 * r:.6g} bp"},
    "thirty-seconds": {"price": lambda p: f"{int(p)}-{round(p % 1 * 32):02d}"},
    "guarded ids": {"id": '="{}"'.format},
    "serial dates": {"maturity": lambda d: (d - datetime.date(1899, 12, 30)).days},
    **{
        layout: {"maturity": lambda d, layout=layout: d.strftime(layout)}
        for layout in (
            "%m/%d/%Y",
            "%d/%m/%Y",
            "%d.%m.%Y",
            "%m/%d/%y",
            "%b %d, %Y",
            "%d-%b-%y",
            "%d %B %Y",
            "%Y%m%d",
            "%Y/%m/%d",
            "%Y-%m-%d 00:00:00",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_files_positions(read, form):
    expect(read(text(**FORMS[form])))


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("totals and notes", "skipped totals row 6"),
        ("totals and notes", "skipped note rows 7, 8"),
        ("totals and notes", "skipped empty row 5"),
        ("titles", "skipped title rows 1, 2"),
        ("bare percent", "read as percent"),
    ],
)
def test_what_is_skipped_or_inferred_gets_a_notice(read, caplog, form, words):
    read(text(**FORMS[form]))
    assert words in caplog.text


def workbook(rows=ROWS, headers=HEADERS, sheets=("Cover", "Holdings"), percent="0.00%", extra=None):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        looks = {"rate": percent, "maturity": "d-mmm-yy"}
        for name in sheets:
            sheet = book.add_worksheet(name)
            sheet.write(0, 0, "Quarterly holdings")
            if name != "Cover":
                sheet.write_row(2, 1, headers)
                for at, row in enumerate(rows):
                    for column, cell in enumerate(row):
                        sheet.write(
                            3 + at,
                            1 + column,
                            cell,
                            book.add_format({"num_format": looks.get(HEADERS[column], "General")}),
                        )
                if extra:
                    extra(book, sheet)
    return out.getvalue()


@pytest.mark.parametrize("headers", [HEADERS, BROKER])
def test_a_workbook_with_percent_cells_even_under_a_percent_header(read, headers):
    expect(read(workbook(headers=headers), "p.xlsx"))


def test_a_workbook_id_keeps_the_zeros_of_its_format(read):
    expect(
        read(
            workbook(
                extra=lambda book, sheet: sheet.write(
                    3, 1, 123, book.add_format({"num_format": "00000"})
                )
            ),
            "p.xlsx",
        )
    )


def test_a_sheet_is_named_when_several_would_do(read):
    content = workbook(sheets=("June", "December"))
    with pytest.raises(almplan.InputError, match=r"p\.xlsx#June"):
        read(content, "p.xlsx")
    expect(read(content, "p.xlsx#december"))
    with pytest.raises(almplan.InputError, match="Did you mean 'December'"):
        read(content, "p.xlsx#Decmber")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("#REF!", "sheet Holdings, row 4 .*column price.*spreadsheet error"),
        ("", "I4 has no saved value"),
    ],
)
def test_a_broken_formula_is_never_an_empty_cell(read, value, words):
    with pytest.raises(almplan.InputError, match=words):
        read(
            workbook(extra=lambda book, sheet: sheet.write_formula(3, 8, "=Z1", None, value)),
            "p.xlsx",
        )


@pytest.mark.parametrize(
    ("content", "setting", "cure", "column", "meaning"),
    [
        (
            "balance,rate,maturity\n100,0.05,01/02/2046",
            "input.dates",
            "day-first",
            "maturity",
            datetime.date(2046, 2, 1),
        ),
        ("balance,rate,maturity\n100,0.375,5y", "input.units.rate", "percent", "rate", 0.00375),
        (
            "balance,rate,maturity\n100,0.0525,5y\n100,5.25,5y",
            "input.units.rate",
            "percent",
            "rate",
            0.000525,
        ),
        (
            "balance,Coupon (%),maturity\n100,0.0525,5y",
            "input.units.rate",
            "decimal",
            "rate",
            0.0525,
        ),
        ("balance,rate,maturity,oas\n100,5,5y,45", "input.units.oas", "bp", "oas", 0.0045),
        (
            "balance,rate,maturity,cost\n100,5,5y,0.25",
            "input.units.cost",
            "percent",
            "cost",
            0.0025,
        ),
        ("balance;rate;maturity\n1.250;5%;5y", "input.decimal", ",", "balance", 1250),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_setting_that_settles_it(
    read, content, setting, cure, column, meaning
):
    mark = ";" if ";" in content else ","
    content = "\n".join(f"{at or 'id'}{mark}{line}" for at, line in enumerate(content.split("\n")))
    defaults = {"defaults.side": "asset", "defaults.type": "bullet"}
    with pytest.raises(almplan.InputError, match=setting):
        read(content, **defaults)
    assert read(content, **defaults, **{setting: cure})[column][0] == meaning


def test_an_override_is_a_decimal_whatever_the_file_uses(read):
    positions = read(text(**FORMS["usual headers"]), **{"positions.00123.rate": 0.06})
    assert list(positions["rate"]) == [0.06, 0.04125, 0]


def test_a_brokers_export_runs_unedited(read):
    content = "Sec,Type,Qty,Cost,Cpn,Due\n912828U24,Treasury,1000000,987654.32,2.00,11/15/2026\n"
    content += "Total,,1000000,987654.32,,\n"
    columns = {"id": "Sec", "balance": "Qty", "maturity": "Due", "type": "", "cost": ""}
    positions = read(
        content, columns=columns, defaults={"side": "asset", "type": "bullet", "cost": 0.001}
    )
    assert positions.loc[:, ["id", "type", "balance", "rate", "cost"]].to_numpy().tolist() == [
        ["912828U24", "bullet", 1e6, 0.02, 0.001]
    ]


@pytest.mark.parametrize(
    ("last_row", "words"),
    [
        ("X,Note,asset,bullet,1,250,0.05,5y,99,", "10 cells"),
        ("X,Ten year note,asset,bullet,,0.05,5y,,", "column balance"),
        ("X", "column balance"),
        ("Total,,asset,bullet,N/A,0.05,5y,,", "column balance"),
        ('X,"Note,asset,bullet,1,0.05,5y,,\r\nY,Note,asset,bullet,1,0.05,5y,,', "a quote opens"),
        ("X,,asset,bullet,(500),0.05,5y,,", "negative"),
        ('X,,asset,bullet,"12,34.5",0.05,5y,,', "not a finite number"),
    ],
)
def test_a_doubtful_row_is_refused_and_never_dropped(read, last_row, words):
    with pytest.raises(almplan.InputError, match=f"row 5.*{words}"):
        read(text() + last_row)


def test_problems_in_every_file_come_at_once(run, tmp_path):
    (tmp_path / "p.csv").write_text(
        "id,side,type,balance,rate,maturity\nA,asset,bulet,1,0.05,5y\nB,asset,zero,x,0.05,5y\n"
    )
    (tmp_path / "c.csv").write_text("Date,1 Yr\n2022-12-30,four\n")
    (tmp_path / "scenario.toml").write_text(
        'as_of = 2022-12-30\npositions = "p.csv"\nmarket.curve = "c.csv"\nplan.horizn = 1\n'
        'limits.x = {measure = "balance", of = "Z", max = 1}\n'
    )
    result = run("check", ".", "--json")
    places = [
        (each["file"], each["row"], each["column"] or each["key"], each["value"])
        for each in result.json["problems"]
    ]
    assert result.status == 2
    assert places == [
        ("scenario.toml", None, "plan.horizn", None),
        ("c.csv", 2, "1 Yr", "four"),
        ("p.csv", 2, "type", "bulet"),
        ("p.csv", 3, "balance", "x"),
        ("scenario.toml", None, "limits.x.of", "Z"),
    ]


def test_check_shows_how_each_column_was_read(run, tmp_path):
    (tmp_path / "p.csv").write_text(text(**FORMS["usual headers"], **FORMS["%d/%m/%Y"]))
    columns = {
        each["header"]: each
        for each in run(
            "check",
            "p.csv",
            "--json",
            "--set",
            "as_of=2022-12-30",
            "--set",
            "market.flat_rate=0.04",
        ).json["columns"]
    }
    assert [columns["Coupon (%)"][key] for key in ("column", "read_as", "example", "value")] == [
        "rate",
        "rate, percent",
        "5.25",
        "0.0525",
    ]
    assert "day first" in columns["Maturity Date"]["read_as"]


RANDOM_ROWS = st.lists(
    st.tuples(
        st.text("0123456789EX", min_size=1, max_size=9),
        st.text("abcé ,;'\"=+", min_size=1, max_size=12).map(lambda name: f"x{name}x"),
        st.sampled_from(["asset", "liability"]),
        st.sampled_from(["bullet", "zero", "amortizing"]),
        st.integers(0, 10**9).map(lambda cents: cents / 100),
        st.integers(100, 1500).map(lambda bp: bp / 10_000),
        st.dates(datetime.date(2023, 1, 1), datetime.date(2060, 1, 1)),
        st.none() | st.integers(80 * 32, 120 * 32).map(lambda ticks: ticks / 32),
        st.none() | st.integers(-900, -1).map(float),
    ).map(list),
    max_size=6,
    unique_by=lambda row: row[0],
)


@settings(max_examples=120)
@given(
    RANDOM_ROWS,
    st.lists(st.sampled_from([form for form in FORMS if "totals" not in form]), max_size=3),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_random_tables_round_trip_through_mixed_forms(read, rows, forms, encoding):
    rows = [*ROWS, *(row for row in rows if row[0] not in ("00123", "12345E678"))]
    spelling = {key: value for form in forms for key, value in FORMS[form].items()}
    if "decimal commas" in forms or "quoted decimal commas" in forms:
        spelling |= EUROPEAN | {"headers": HEADERS}
    try:
        content = text(rows, **spelling).encode(encoding)
    except UnicodeEncodeError:
        content = text(rows, **spelling).encode()
    expect(read(content), rows)


@settings(max_examples=150)
@given(
    st.binary(max_size=200),
    st.sampled_from([b"", b"PK\x03\x04", text().encode(), workbook()]),
    st.floats(0, 1),
    st.booleans(),
)
def test_arbitrary_bytes_give_positions_or_a_clear_error(tmp_path, noise, base, where, as_curve):
    at = int(where * len(base))
    (tmp_path / "f.csv").write_bytes(base[:at] + noise + base[at + len(noise) :])
    (tmp_path / "p.csv").write_text(text())
    document = {
        "as_of": "2022-12-30",
        "positions": str(tmp_path / ("p.csv" if as_curve else "f.csv")),
    }
    document["market"] = {"curve": str(tmp_path / "f.csv")} if as_curve else {"flat_rate": 0.04}
    try:
        problems = () if len(almplan.load(document).positions) else None
    except almplan.InputError as error:
        problems = error.problems
    assert all(problem.file and problem.cause and problem.fix for problem in problems)


def test_a_file_beyond_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    with pytest.raises(almplan.InputError, match="limit of 1,000 MB"):
        almplan.load(tmp_path / "huge.csv")


def test_too_many_rows_or_too_much_expansion_is_refused(read):
    with pytest.raises(almplan.InputError, match="2,000,000 rows"):
        read(text() + "x\n" * (files.MOST_ROWS + 2000))
    packed = io.BytesIO(workbook())
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 60_000_000)
    assert len(packed.getvalue()) * grids.MOST_EXPANSION < 60_000_000
    with pytest.raises(almplan.InputError, match="unpacks to 60 MB"):
        read(packed.getvalue(), "p.xlsx")


def test_a_stray_cell_in_the_far_corner_is_refused_without_filling_the_sheet(read):
    with pytest.raises(almplan.InputError, match="1,000 columns"):
        read(workbook(extra=lambda book, sheet: sheet.write(50_000, 16_000, "x")), "p.xlsx")


def test_a_dataframe_and_the_positions_that_it_gives_back_read_the_same():
    scenario = almplan.load("regional-bank")
    again = almplan.load(scenario, positions=scenario.positions)
    for name, values in scenario.book.columns.items():
        assert pd.Series(values).equals(pd.Series(again.book[name])) or np.allclose(
            values, again.book[name], 0, 1e-14, True
        )
