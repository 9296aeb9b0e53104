"""A user's own trades: `id`, and `increase` and `decrease` or one signed `amount`."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from almplan.domain.book import Book
from almplan.domain.errors import Problem, refuse, suggest
from almplan.domain.table import Table
from almplan.inputs.cells import read_own_column, read_text
from almplan.inputs.files import read_bytes, sha256
from almplan.inputs.tables import read_table, table_from_frame
from almplan.planning.measures import Trades

TradesSource = str | PathLike[str] | pd.DataFrame


def read_trades(source: TradesSource, book: Book) -> tuple[Trades, dict[Path, str]]:
    """The trades, not yet settled in cash, and their file's hash. Rows for one id add up."""
    if isinstance(source, pd.DataFrame):
        table, hashes = table_from_frame(source), {Path("trades"): sha256(source.to_csv().encode())}
    else:
        content = read_bytes(Path(source))
        table, hashes = read_table(content, str(source)), {Path(source).absolute(): sha256(content)}
    headers = {header.lower(): header for header in table.columns}
    if "id" not in headers or not {"increase", "decrease", "amount"} & set(headers):
        fix = "Give it `id`, and either `increase` and `decrease` or a signed `amount`."
        refuse([table.problem("this is not a table of trades", fix)])

    problems: list[Problem] = []
    rows = _rows(table, headers["id"], book, problems)
    trades = Trades.none(book)
    for name in ("increase", "decrease", "amount"):
        if name in headers:
            amounts, faults = read_own_column(table.columns[headers[name]], headers[name])
            if name != "amount":
                faults |= dict.fromkeys(
                    np.flatnonzero(amounts < 0).tolist(),
                    ("this cannot be negative", "Use the other column."),
                )
            problems += [table.problem(*faults[row], row, headers[name]) for row in faults]
            signed = np.nan_to_num(amounts) * (-1 if name == "decrease" else 1)
            np.add.at(trades.increase, rows, np.maximum(signed, 0))
            np.add.at(trades.decrease, rows, np.maximum(-signed, 0))
    refuse(problems)
    short = trades.balances(book) < -1e-9 * book["balance"]
    refuse(
        table.problem(
            f"this sheds more than the balance of {book['balance'][rows[at]]:,.10g}",
            "Reduce it.",
            at,
            headers["id"],
        )
        for at in np.flatnonzero(short[rows]).tolist()
    )
    _say_if_outside_bounds(trades, book, table.file)
    return trades, hashes


def _rows(table: Table, header: str, book: Book, problems: list[Problem]) -> np.ndarray:
    names = [read_text(cell) for cell in table.columns[header]]
    rows = pd.Index(book["id"]).get_indexer(pd.Index(names, dtype=object))
    for at, row in enumerate(rows.tolist()):
        if row < 0:
            fix = (
                f"{suggest(names[at], book['id'])} A new position needs a row with a balance of 0."
            )
            problems.append(table.problem("no position has this id", fix, at, header))
        elif book.is_cash[row]:
            problems.append(
                table.problem("cash settles the trades by itself", "Remove this row.", at, header)
            )
    return rows


def _say_if_outside_bounds(trades: Trades, book: Book, file: str) -> None:
    slack = 1 + 1e-9
    lots = np.stack([trades.increase, trades.decrease]) / np.where(
        book["lot"] > 0, book["lot"], np.nan
    )
    outside = {
        "is above its max_increase": trades.increase > book["max_increase"] * slack,
        "is above its max_decrease": trades.decrease > book["max_decrease"] * slack,
        "is below its min_increase": trades.increase * slack < book["min_increase"],
        "is not a whole number of lots": (np.abs(lots - np.rint(lots)) > 1e-6).any(axis=0),
    }
    for words, rows in outside.items():
        replace(book, file=file).notice(rows, f"the trade {words}. It is measured as given")
