"""One table of positions, and the ways in which people write it."""

import csv
import datetime
import io

import xlsxwriter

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
