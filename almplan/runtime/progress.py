"""Progress through long work, on standard error. Work that ends quickly says nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from almplan.runtime.streams import is_terminal, say

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN = {True: 0.2, False: 5.0}  # on a terminal, and in a log or a notebook
_showing = threading.Lock()

Watcher = Callable[[str, int, int], None]  # of a label, the units done, and their total
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def progress(label: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each count of units finished. `total` is 0 if unknown.
    Only the outermost work is shown."""
    if (watcher := _watcher.get()) is not None:
        yield _telling(watcher, label, total, done)
        return
    if not _showing.acquire(blocking=False):
        yield lambda count: None
        return
    started, at_start, on_terminal = time.monotonic(), done, is_terminal(sys.stderr)
    due, shown = started + _QUIET_SECONDS, False

    def advance(count: int) -> None:
        nonlocal done, due, shown
        done += count
        now = time.monotonic()
        if now >= due and done > at_start and (shown or done != total):
            left = (now - started) / (done - at_start) * (total - done)
            line = f"{label}: {done:,} done"
            if done <= total:
                line = (
                    f"{label}: {done:,} of {total:,} ({done / total:.0%}), about {left:,.0f} s left"
                )
            say(f"\r{line:<70}" if on_terminal else f"{line}\n", end="")
            due, shown = now + _SECONDS_BETWEEN[on_terminal], True

    try:
        yield advance
    finally:
        _showing.release()
        if shown and on_terminal:
            say(f"\r{'':70}\r", end="")


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """This thread's progress goes to the watcher and not to the screen. It may raise, to stop the work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def _telling(watcher: Watcher, label: str, total: int, done: int) -> Callable[[int], None]:
    def advance(count: int) -> None:
        nonlocal done
        done += count
        watcher(label, done, total)

    advance(0)
    return advance


@contextmanager
def no_progress() -> Iterator[None]:
    """For work whose progress is shown somewhere else."""
    with progress("", 0):
        yield
