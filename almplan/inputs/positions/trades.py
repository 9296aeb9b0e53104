"""A user's own trades: `id`, and `increase` and `decrease` or one signed `amount`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from almplan.domain.arrays import Ints
from almplan.domain.book import Book
from almplan.domain.errors import refuse, suggest
from almplan.domain.schema.columns import COLUMNS
from almplan.domain.schema.conventions import InputSettings
from almplan.domain.table import Table
from almplan.inputs.positions.scales import check_trade_scales
from almplan.inputs.tables.cells import read_amount, read_text
from almplan.inputs.tables.columns import ColumnReader
from almplan.inputs.tables.files import sha256
from almplan.inputs.tables.header_words import header_unit, header_words
from almplan.inputs.tables.kind import Sections, TableKind
from almplan.inputs.tables.numbers import is_missing
from almplan.inputs.tables.reading import (
    DataSource,
    read_table,
    say_unused,
    table_from_frame,
    with_names,
)
from almplan.measuring.dealing import misdealt
from almplan.measuring.linear import Trades

_AMOUNTS = ("increase", "decrease", "amount")
_NAMES = {name: name for name in (*_AMOUNTS, "id", "action")} | dict.fromkeys(
    COLUMNS["id"].aliases, "id"
)
_NAMES |= {
    "buy": "increase",
    "sell": "decrease",
    "change": "amount",
    "buy sell": "action",
    "b s": "action",
    "direction": "action",
}
_ACTIONS = {
    **dict.fromkeys(["buy", "add", "raise", "write", "increase", "bought", "purchase", "b"], 1),
    **dict.fromkeys(["sell", "repay", "buy back", "decrease", "sold", "sale", "s"], -1),
}
_HEADINGS = {
    **dict.fromkeys(["buy", "buys", "purchases"], "buy"),
    **dict.fromkeys(["sell", "sells", "sales"], "sell"),
}
_SIDES = {"asset", "assets", "a", "liability", "liabilities", "l", ""}
_KIND = TableKind(
    "trades",
    lambda header: _NAMES.get(header_words(header)),
    _AMOUNTS,
    fits={"action": lambda cell: str(cell).lower() in _ACTIONS},
    sections=Sections("action", lambda heading: _HEADINGS.get(header_words(heading))),
)


def read_trades(
    source: DataSource, book: Book, conventions: InputSettings, units: str | None
) -> tuple[Trades, dict[Path, str]]:
    """The trades, not yet settled in cash, and their file's hash. Rows for one id add up."""
    hashes: dict[Path, str] = {}
    if isinstance(source, pd.DataFrame):
        table, hashes = table_from_frame(source), {Path("trades"): sha256(source.to_csv().encode())}
    else:
        kind = replace(_KIND, known_ids=book.row_of)
        table = read_table(Path(source), kind, hashes, conventions.encoding)
    table = with_names(table, _KIND.column_for)
    used = [name for name in _AMOUNTS if name in table.columns]
    if "id" not in table.columns or not used or ("amount" in used and len(used) > 1):
        fix = "Give it `id`, and either `increase` and `decrease` or a signed `amount`."
        cause = (
            "this gives amounts in two ways"
            if len(used) > 1 and "id" in table.columns
            else "this is not a table of trades"
        )
        refuse([*table.faults, table.problem(cause, fix)])
    for name in table.columns:
        if header_words(name) == "model" and len(set(table.columns[name])) > 1:
            cause = "these are the trades of several models"
            refuse([table.problem(cause, "Keep the rows of one.", column=name)])
    actions = [name for name in table.columns if _holds_actions(table, name)]
    if "duration exposure" in map(header_words, table.columns):  # as our own ticket has
        table.notice(
            "only the ticket's ids and amounts are read. To change a price or a cost, "
            "set the position's `trade_price` or `cost`."
        )
    else:
        say_unused(table, [name for name in table.columns if name not in ("id", *used, *actions)])

    reader, trades = ColumnReader(table, conventions, used), Trades.none(book)
    reader.problems += check_trade_scales(table, used, book, units)
    reader.problems += [
        table.problem(f"an amount cannot be in {unit}", "Write the amount itself.", column=name)
        for name in used
        if (unit := header_unit(table.header(name)))
    ]
    stated = _signs(reader, actions, required=used == ["amount"])
    rows = _rows(reader, book)
    for row in range(len(table)):
        if all(is_missing(table.columns[name][row]) for name in used):
            reader.problems.append(
                table.problem("this trade has no amount", "Write 0 for none.", row, used[0])
            )
    for name in used:
        number = reader.number_reader(name)
        amounts = np.nan_to_num(reader.each(name, partial(read_amount, read=number), np.nan, float))
        if name == "amount":
            signs = stated if actions else np.ones_like(stated)
        else:
            signs = np.full(len(table), -1 if name == "decrease" else 1)
        reader.problems += [
            table.problem("the row's action says the opposite", "Correct one of them.", row, name)
            for row in np.flatnonzero((amounts > 0) & (signs * stated < 0)).tolist()
        ]
        if name != "amount" or actions:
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
    say_if_outside_bounds(trades, book.as_if_from(table.file))
    return trades, hashes


def _holds_actions(table: Table, name: str) -> bool:
    """Whatever its header, a column of Buy and Sell gives the direction."""
    if name in ("id", *_AMOUNTS):
        return False
    texts = {str(cell).lower() for cell in table.columns[name]} - {""}
    if name == "action" or (header_words(name) == "side" and not texts <= _SIDES):
        return True
    found = texts & set(_ACTIONS)
    return bool(found - {"b", "s"}) or (bool(found) and found == texts)


def _signs(reader: ColumnReader, actions: list[str], required: bool) -> Ints:
    """By row, 1 to add and -1 to shed, or 0 where no column of `actions` says."""
    table, signs = reader.table, np.zeros(len(reader.table), dtype=np.int64)
    for name in actions:
        for row, cell in enumerate(table.columns[name]):
            sign = _ACTIONS.get(str(cell).lower(), 0)
            if not sign and required:
                fix = suggest(str(cell), _ACTIONS)
                reader.problems.append(table.problem("this is not an action", fix, row, name))
            elif sign * signs[row] < 0:
                cause = "another column gives the opposite action"
                reader.problems.append(table.problem(cause, "Remove one of them.", row, name))
            signs[row] = sign or signs[row]
    return signs


def _rows(reader: ColumnReader, book: Book) -> Ints:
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


def say_if_outside_bounds(trades: Trades, book: Book) -> None:
    slack = 1 + 1e-9
    outside = {
        "is above its max_increase": trades.increase > book["max_increase"] * slack,
        "is above its max_decrease": trades.decrease > book["max_decrease"] * slack,
        "is below its min_increase": trades.increase * slack < book["min_increase"],
        **misdealt(book, trades, slack - 1),
    }
    for words, rows in outside.items():
        book.notice(rows & ~book.is_cash, f"the trade {words}. It is measured as given")
