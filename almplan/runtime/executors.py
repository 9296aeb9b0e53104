"""Runs tasks here, in local processes or on a Dask cluster, through `concurrent.futures`."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import islice
from typing import TypeVar

from almplan.domain.errors import AlmplanError, collected_notices, notices, refusal
from almplan.domain.version import VERSION
from almplan.runtime.cluster import cluster
from almplan.runtime.progress import no_progress
from almplan.runtime.threads import on_threads
from almplan.runtime.workers import local_workers

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_TASKS_EACH = 4  # queued for each worker
# The executor, and how many tasks it is given at once.
_current: ContextVar[tuple[Executor, int] | None] = ContextVar("executor", default=None)


@contextmanager
def parallel(*, workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Inside this block, sweeps and valuations run in `workers` local processes, or on the Dask
    cluster whose `scheduler` has this address. With neither, they run here."""
    if workers is not None and (scheduler is not None or workers < 1):
        fix = "Give 1 or more workers, or a scheduler, and not both."
        raise refusal("the workers are not clear", fix, value=str(workers))
    if scheduler is None and workers is None:
        yield
        return
    with local_workers(workers) if workers else cluster(str(scheduler)) as (executor, count):
        token = _current.set((executor, _TASKS_EACH * count))
        try:
            yield
        finally:
            _current.reset(token)


def is_parallel() -> bool:
    return _current.get() is not None


def run_all(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
    """Each task's answer exactly once, in any order. Tasks are drawn only as they are needed.

    The few that are queued when the caller gives up end with `parallel`. They are not cancelled,
    because loky crashes if it kills its workers while it holds a cancelled task.
    """
    if (current := _current.get()) is None:
        yield from map(work, tasks)
        return
    (executor, at_once), waiting = current, iter(tasks)
    running: set[Future[tuple[Answer, list[str]]]] = set()
    while running := running | {
        executor.submit(_on_worker, VERSION, work, task)
        for task in islice(waiting, at_once - len(running))
    }:
        finished, running = wait(running, return_when=FIRST_COMPLETED)
        for future in finished:
            answer, messages = future.result()
            for message in messages:
                notices.warning(message)
            yield answer


def run_in_order(
    work: Callable[[Task], Answer], tasks: Iterable[Task], is_large: bool
) -> Iterator[Answer]:
    """As `run_all`, but in the tasks' order, so that sums come out the same to the last digit. Here,
    large work runs on threads. Small work is mostly Python, which threads would only slow."""
    if not is_parallel():
        yield from on_threads(work, tasks) if is_large else map(work, tasks)
        return
    early, due = dict[int, Answer](), 0
    for number, answer in run_all(partial(_numbered, work), enumerate(tasks)):
        early[number] = answer
        while due in early:
            yield early.pop(due)
            due += 1


def _numbered(work: Callable[[Task], Answer], task: tuple[int, Task]) -> tuple[int, Answer]:
    return task[0], work(task[1])


def _on_worker(
    version: str, work: Callable[[Task], Answer], task: Task
) -> tuple[Answer, list[str]]:
    """The answer, and the notices that the user should see on their own screen."""
    if version != VERSION:
        raise AlmplanError(
            f"A worker has almplan {VERSION}, not {version}. Install the same on each."
        )
    with collected_notices(shown=False) as messages, no_progress():
        return work(task), messages
