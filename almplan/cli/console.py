"""What goes to standard output and standard error, and the exit status."""

import atexit
import gc
import io
import logging
import os
import shutil
import signal
import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from almplan.domain.errors import AlmplanError, InputError, NoPlanError, each_notice_once, notices
from almplan.reports.formats.inert import inert
from almplan.runtime.native import any_call_is_running
from almplan.runtime.streams import say, standard_streams

if TYPE_CHECKING:
    from almplan.reports.results.result import Result

FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED, TERMINATED = 1, 2, 3, 130, 143


def show(result: "Result", as_json: bool, out: list[Path] | None = None) -> None:
    """Files come first, so that a reader who stops early, such as `head`, does not lose them."""
    for path in out or []:
        result.save(path)
        tell("Wrote", str(path))
    colour = sys.stdout.isatty() and "NO_COLOR" not in os.environ and os.name != "nt"
    print(result.to_json() if as_json else result.to_text(_width(), colour), flush=True)


def tell(label: str, message: str) -> None:
    """One paragraph for each line of the message, on standard error."""
    for line in message.split("\n"):
        text = f"{label}: {inert(line)}"
        if sys.stderr.isatty():  # a log or a script is better served by whole lines
            text = textwrap.fill(
                text,
                _width(),
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        say(text)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Imports make no garbage, and searching them for it takes a fifth of a short command. SciPy and
    Numba are imported later, so from then on the search is seldom, and at exit there is none."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def reporting_errors(debug: bool) -> Iterator[None]:
    """Show notices, and turn any error into a message and an exit status."""
    with standard_streams(), _stopping_on_sigterm() as terminated, _reporting(debug, terminated):
        yield


@contextmanager
def _stopping_on_sigterm() -> Iterator[threading.Event]:
    """SIGTERM unwinds as Ctrl-C does, which stops the workers and removes any half-written file."""
    terminated = threading.Event()

    def stop(*_: object) -> None:
        if not terminated.is_set():  # `timeout` sends it twice
            terminated.set()
            raise KeyboardInterrupt

    is_ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if is_ours:
        signal.signal(signal.SIGTERM, stop)
    try:
        yield terminated
    finally:
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _reporting(debug: bool, terminated: threading.Event) -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id need not fit the code page
    handler = _Notices()
    notices.addHandler(handler)
    try:
        with each_notice_once():
            yield
    except (KeyboardInterrupt, SystemExit) as stop:
        if getattr(stop, "code", INTERRUPTED) != INTERRUPTED:  # Typer turns Ctrl-C into this exit
            raise
        tell("Stopped", "terminated." if terminated.is_set() else "interrupted.")
        status = TERMINATED if terminated.is_set() else INTERRUPTED
        if any_call_is_running():  # all else has been put away, and Python would wait for it
            sys.stderr.flush()
            os._exit(status)
        sys.exit(status)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)
    except Exception as error:
        if debug:
            raise
        if isinstance(error, AlmplanError):
            tell("Error", str(error))
        else:
            tell("Error", f"{type(error).__name__}: {error}. Run again with --debug to see where.")
        if isinstance(error, NoPlanError):
            sys.exit(NO_PLAN)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    finally:
        notices.removeHandler(handler)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("Notice", record.getMessage())


def _width() -> int:
    return max(80, min(shutil.get_terminal_size().columns, 110)) if sys.stdout.isatty() else 80
