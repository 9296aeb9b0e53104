"""Long calls into compiled code. Python hears of Ctrl-C only between such calls."""

import threading
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")

_SECONDS_TO_STOP = 0.5


class NativeCall(threading.Thread):
    """Not a daemon: compiled code may crash if Python shuts down around it."""

    def __init__(self, call: Callable[[], object]) -> None:
        super().__init__(name="almplan solver")
        self._call, self._done = call, threading.Event()
        self.asked_to_stop = threading.Event()

    def run(self) -> None:
        try:
            self._call()
        finally:
            self._done.set()

    def finish(self) -> None:
        """Make the call and wait for it. After Ctrl-C, one that is slow to stop is left behind."""
        self.start()
        try:
            while not self._done.wait(0.1):  # on Windows, a wait with no end ignores Ctrl-C
                pass
        finally:
            self.asked_to_stop.set()
            if self._done.wait(_SECONDS_TO_STOP):
                self.join()


def as_native_call(work: Callable[[], Answer]) -> Answer:
    """For work that handles its own errors, and that a command should not wait for once it is stopped."""
    answers: list[Answer] = []
    NativeCall(lambda: answers.append(work())).finish()
    return answers[0]


def any_call_is_running() -> bool:
    return any(isinstance(thread, NativeCall) for thread in threading.enumerate())
