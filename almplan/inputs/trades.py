"""A user's own trades: `id`, and `increase` and `decrease` or one signed `amount`."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from almplan.domain.arrays import Ints
from almplan.domain.book import Book
from almplan.domain.columns import COLUMNS
from almplan.domain.errors import refuse, suggest
from almplan.domain.scenario import Scenario
from almplan.inputs.cells import read_amount, read_text
from almplan.inputs.files import sha256
from almplan.inputs.numbers import is_missing
from almplan.inputs.reader import Reader, header_words
from almplan.inputs.tables import TableKind, read_table, table_from_frame
from almplan.planning.measures import Trades

TradesSource = str | PathLike[str] | pd.DataFrame

_AMOUNTS = ("increase", "decrease", "amount")
_NAMES = {name: name for name in (*_AMOUNTS, "id", "action")} | dict.fromkeys(
    COLUMNS["id"].aliases, "id"
)
_NAMES |= {
    "buy": "increase",
    "sell": "decrease",
    "change": "amount",
    "buy sell": "action",
    "direction": "action",
}
_ACTIONS = dict.fromkeys(["buy", "add", "raise", "increase"], 1) | dict.fromkeys(
    ["sell", "repay", "decrease"], -1
)


def read_trades(source: TradesSource, scenario: Scenario) -> tuple[Trades, dict[Path, str]]:
    """The trades, not yet settled in cash, and their file's hash. Rows for one id add up."""
    book, conventions = scenario.book, scenario.settings.input
    hashes: dict[Path, str] = {}
    if isinstance(source, pd.DataFrame):
        table, hashes = table_from_frame(source), {Path("trades"): sha256(source.to_csv().encode())}
    else:
        kind = TableKind("trades", lambda header: _NAMES.get(header_words(header)), _AMOUNTS)
        table = read_table(Path(source), kind, hashes, conventions.encoding)
    headers = {
        _NAMES.get(header_words(header), header): header for header in reversed(list(table.columns))
    }
    table = replace(
        table,
        columns={name: table.columns[header] for name, header in headers.items()},
        headers=headers,
    )
    used = [name for name in _AMOUNTS[:2] if name in headers] or [
        name for name in _AMOUNTS[2:] if name in headers
    ]
    if "id" not in headers or not used:
        fix = "Give it `id`, and either `increase` and `decrease` or a signed `amount`."
        refuse([table.problem("this is not a table of trades", fix)])

    reader, trades = Reader(table, conventions, used), Trades.none(book)
    rows = _rows(reader, book)
    for row in range(len(table)):
        if all(is_missing(table.columns[name][row]) for name in used):
            reader.problems.append(
                table.problem("this trade has no amount", "Write 0 for none.", row, used[0])
            )
    for name in used:
        number = reader.number_reader(name)
        amounts = np.nan_to_num(reader.each(name, partial(read_amount, read=number), np.nan, float))
        signs = (
            _signs(reader)
            if name == "amount"
            else np.full(len(table), -1 if name == "decrease" else 1)
        )
        if name != "amount" or "action" in headers:
            fix = "The column, or the action, gives the direction."
            reader.problems += [
                table.problem("this cannot be negative", fix, row, name)
                for row in np.flatnonzero(amounts < 0).tolist()
            ]
        np.add.at(trades.increase, rows, np.maximum(signs * amounts, 0))
        np.add.at(trades.decrease, rows, np.maximum(-signs * amounts, 0))
    refuse(reader.problems)
    short = trades.balances(book) < -1e-9 * book["balance"]
    refuse(
        table.problem(
            f"this sheds more than the balance of {book['balance'][rows[at]]:,.10g}",
            "Reduce it.",
            at,
            "id",
        )
        for at in np.flatnonzero(short[rows]).tolist()
    )
    _say_if_outside_bounds(trades, replace(book, file=table.file))
    return trades, hashes


def _signs(reader: Reader) -> Ints:
    actions = [
        str(cell).lower()
        for cell in reader.table.columns.get("action", ["buy"] * len(reader.table))
    ]
    for row, action in enumerate(actions):
        if action not in _ACTIONS:
            reader.problems.append(
                reader.table.problem(
                    "this is not an action", suggest(action, _ACTIONS), row, "action"
                )
            )
    return np.array([_ACTIONS.get(action, 0) for action in actions], dtype=np.int64)


def _rows(reader: Reader, book: Book) -> Ints:
    table, rows = reader.table, []
    for at, name in enumerate(map(read_text, table.columns["id"])):
        # A CSV written by almplan guards an id like =A1 with an apostrophe.
        row = book.row_of.get(name, book.row_of.get(name.removeprefix("'")))
        if row is None:
            fix = f"{suggest(name, book['id'])} A new position needs a row with a balance of 0."
            reader.problems.append(table.problem("no position has this id", fix, at, "id"))
        elif book.is_cash[row]:
            reader.problems.append(
                table.problem("cash settles the trades by itself", "Remove this row.", at, "id")
            )
        rows.append(row or 0)
    return np.array(rows, dtype=np.int64)


def _say_if_outside_bounds(trades: Trades, book: Book) -> None:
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
        book.notice(rows, f"the trade {words}. It is measured as given")
