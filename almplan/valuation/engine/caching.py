"""Takes slow work on a book from the cache, or does it and keeps it. The answer is the same."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from almplan.domain.book import Book
from almplan.domain.errors import collected_notices
from almplan.runtime.cache.digests import is_code_as_imported
from almplan.runtime.cache.store import Store
from almplan.valuation.engine.blocks import Valuer
from almplan.valuation.engine.cache_keys import key_of
from almplan.valuation.engine.figures import Figures
from almplan.valuation.engine.findings import Findings, Run, by_notice

# The figures of a book in some cases. It gives its notices through that book.
Work = Callable[[Book, Sequence[str]], Figures]

_QUICK_SECONDS = 0.05  # work that takes less is not worth a file
# Sweeps and studies value a small book thousands of times, and never ask again. So a process passes
# the cache by for such books, once it has done this much work on them.
_SMALL_ROWS, _MOST_SMALL_RUNS = 1000, 32
_small_runs = 0


def cached(
    work: Work,
    book: Book,
    valuer: Valuer,
    *more: object,
    cases: Sequence[str] = (),
    is_quiet: bool = False,
) -> Figures:
    """`work` must depend on nothing but the book, the valuer and `more`, which also tells it from
    other work. The figures may include other cases'. If it `is_quiet`, no notices are given."""
    store = _store_for(book)
    key = key_of(book, valuer, *more) if store else ""
    entry = store.load(key) if store else None
    found = Findings.of(entry) if entry else Findings()

    started, earlier = time.perf_counter(), len(found.runs)
    with collected_notices() as worded:  # these may name anything, so they cannot be given again
        while not found.has(cases) or (not is_quiet and found.remarks(cases) is None):
            found.add(*_run(work, book, found.next_run(cases)))
    is_worth_keeping = len(found.runs) > earlier and time.perf_counter() - started >= _QUICK_SECONDS
    if store and is_worth_keeping and not worded and is_code_as_imported():
        store.save(key, found.as_entry())

    for what, rows in {} if is_quiet else by_notice(found.remarks(cases) or set()).items():
        book.notice(np.isin(np.arange(len(book)), rows), what)
    return found.figures


def _store_for(book: Book) -> Store | None:
    if len(book) < _SMALL_ROWS and _small_runs >= _MOST_SMALL_RUNS:
        return None
    store = Store.chosen()
    return store if store and is_code_as_imported() else None


def _run(work: Work, book: Book, cases: Sequence[str]) -> tuple[Figures, Run]:
    global _small_runs
    _small_runs += len(book) < _SMALL_ROWS
    ids: dict[str, list[str]] = {}
    figures = work(replace(book, remarks=ids), cases)
    remarks = {(what, book.row_of[name]) for what, names in ids.items() for name in names}
    return figures, Run(set(cases), remarks)
