"""Shares this process's cores: among tasks while there are several, and else inside each kernel.

One thread does the whole of a task, or of a kernel's row, so no result depends on their number.
These are plain threads because Numba's own pool is unsafe if a caller has threads, or forks.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from almplan.domain.errors import refusal

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_TASKS_EACH = 16  # so that the others have work while one slow task is awaited


@dataclass
class _Team:
    busy: set[int] = field(default_factory=set)
    is_stopped: bool = False


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


def thread_count() -> int:
    """`ALMPLAN_THREADS`, or else every core that this process may use."""
    name = "ALMPLAN_THREADS" if "ALMPLAN_THREADS" in os.environ else "NUMBA_NUM_THREADS"
    if (setting := os.environ.get(name)) is None:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not setting.isdecimal() or int(setting) < 1:
        cause = "the thread count is not a whole number above 0"
        raise refusal(cause, "Correct or unset it.", name, value=setting)
    return int(setting)


def on_threads(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
    """The answers, in order. After Ctrl-C or an error, each task stops at its next kernel."""
    from threadpoolctl import threadpool_limits

    team, count, waiting = _Team(), thread_count(), iter(tasks)

    def as_one_of_the_team(task: Task) -> Answer:
        _team.set(team)
        team.busy.add(threading.get_ident())
        try:
            return work(task)
        finally:
            team.busy.discard(threading.get_ident())

    running: deque[Future[Answer]] = deque()
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(count) as pool:
        try:
            while True:
                more = islice(waiting, _TASKS_EACH * count - len(running))
                running.extend(pool.submit(as_one_of_the_team, task) for task in more)
                if not running:
                    return
                while wait(
                    [running[0]], 0.1
                ).not_done:  # on Windows, a wait with no end ignores Ctrl-C
                    pass
                yield running.popleft().result()
        finally:
            team.is_stopped = True
            pool.shutdown(cancel_futures=True)


def run_threaded(kernel: Callable[..., None], rows: int, *arguments: Any) -> None:
    """Call kernel(first, step, *arguments) on each spare thread, to do rows first, first + step, ..."""
    team = _team.get()
    if team and team.is_stopped:
        raise CancelledError
    threads = min(thread_count() // (len(team.busy) if team else 1), rows)
    if threads <= 1:
        return kernel(0, 1, *arguments)
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(kernel, first, threads, *arguments) for first in range(1, threads)]
        kernel(0, threads, *arguments)
        for other in others:
            other.result()
    return None
