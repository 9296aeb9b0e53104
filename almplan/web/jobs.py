"""Slow work beside the page, with its progress and a way to stop it."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError

from almplan.domain.errors import AlmplanError, InputError, collected_notices
from almplan.runtime.native import NativeCall
from almplan.runtime.progress import watched


class Job:
    """`work` is handed the job, to ask whether it is still wanted. It stops at its next block if not."""

    def __init__(self, field: str, work: Callable[["Job"], None]) -> None:
        self.field, self._work, self._is_cancelled = field, work, threading.Event()
        self.doing, self.share, self.failure, self.is_running = "Reading", 0.0, "", True
        NativeCall(self._run).start()  # so that Ctrl-C does not wait for it

    def cancel(self) -> None:
        self._is_cancelled.set()
        self.is_running = False

    def stop_if_cancelled(self) -> None:
        if self._is_cancelled.is_set():
            raise CancelledError

    def _watch(self, doing: str, done: int, total: int) -> None:
        self.stop_if_cancelled()
        self.doing, self.share = doing, done / max(total, 1)

    def _run(self) -> None:
        try:
            with watched(self._watch), collected_notices(shown=False):
                self._work(self)
        except CancelledError:
            pass
        except Exception as error:
            self.failure = "" if self._is_cancelled.is_set() else in_words(error)
        finally:
            self.is_running = False


def in_words(error: Exception) -> str:
    """To stand beside the field at fault, which need not be named."""
    if isinstance(error, InputError):
        said = (f"{each.cause[:1].upper()}{each.cause[1:]}. {each.fix}" for each in error.problems)
        return " ".join(list(dict.fromkeys(said))[:3])
    return str(error) if isinstance(error, AlmplanError) else f"{type(error).__name__}: {error}."
