"""A Dask cluster as an executor, which gives up with one message if its scheduler is not there."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from almplan.domain.errors import AlmplanError, notices, refusal

_CONNECT_SECONDS = 15
_SILENT_SECONDS = 60  # a busy scheduler may be slow to answer
_WATCH_SECONDS = 0.5
_FEWEST_THREADS = 4  # to plan for, since more workers may join
# These log a lost connection again and again, with tracebacks.
_LOGGERS = ("distributed.client", "distributed.batched", "tornado.application")


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """If a worker dies, Dask gives its tasks to another."""
    client = _connect(address)
    with _OnDask(client, address) as executor:
        threads = sum(executor.ask(client.scheduler.ncores).values())
        if not threads:
            notices.warning("The cluster has no workers yet, so the work waits for one.")
        yield executor, max(threads, _FEWEST_THREADS)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fix = 'Install the extra: pip install ".[cluster]".'
        raise refusal("a scheduler needs Dask", fix) from None
    fix = "Start it with `dask scheduler`, and give the address that it prints."
    if not _is_address(address):
        raise refusal("this is not an address such as tcp://head:8786", fix, value=address)
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
            thread.submit(asyncio.run, _greet(address)).result()
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, MemoryError) as error:  # it reads any reply as a length
        raise refusal("no Dask scheduler answers here", fix, value=address) from error


async def _greet(address: str) -> None:
    """A Client would wait for ever on a port that takes the call and says nothing."""
    from distributed import Security
    from distributed.comm import connect

    call = connect(address, _CONNECT_SECONDS, **Security().get_connection_args("client"))
    await (await asyncio.wait_for(call, _CONNECT_SECONDS)).close()


def _is_address(address: str) -> bool:
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        return parts.scheme not in ("tcp", "tls") or bool(parts.hostname and parts.port)
    except ValueError:
        return False


class _OnDask(Executor):
    """Dask's own `get_executor` can fail a task whose worker dies just as it finishes, and waits
    for ever on a scheduler that has stopped answering."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._connection = client, address, client.scheduler_comm
        self._waiting: set[Future[Any]] = set()
        self._silent, self._closing = False, threading.Event()
        self._filters = ExitStack()
        for logger in map(logging.getLogger, _LOGGERS):
            logger.addFilter(self._is_news)
            self._filters.callback(logger.removeFilter, self._is_news)
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        answer: Future[Any] = Future()
        self._waiting.add(answer)
        answer.add_done_callback(self._waiting.discard)
        with self._connected():
            task = self._client.submit(work, *arguments, **named, pure=False)
        # A daemon, so that a result that never comes cannot keep the process alive.
        threading.Thread(target=self._fetch, args=(task, answer), daemon=True).start()
        return answer

    def ask(self, question: Callable[[], Any]) -> Any:
        """The scheduler's answer to one of its remote calls."""
        with self._connected():
            try:
                return self._client.sync(question, callback_timeout=_SILENT_SECONDS)
            except OSError:
                self._silent = True
                raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        with self._filters, suppress(OSError):  # a lost scheduler cannot be told goodbye
            self._client.close(timeout=_CONNECT_SECONDS)

    def _fetch(self, task: Any, answer: Future[Any]) -> None:
        with suppress(InvalidStateError):  # already failed by the watch
            try:
                with self._connected():
                    result = task.result()
            except BaseException as error:
                answer.set_exception(error)
            else:
                answer.set_result(result)

    def _watch(self) -> None:
        while not self._closing.wait(_WATCH_SECONDS):
            try:
                self.ask(self._client.scheduler.echo)
            except Exception as error:
                for answer in self._waiting.copy():
                    with suppress(InvalidStateError):
                        answer.set_exception(error)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Whatever fails once the scheduler is lost, fails for that reason."""
        try:
            if self._is_lost():
                raise ConnectionError
            yield
        except Exception as error:
            if not self._is_lost():
                raise
            raise AlmplanError(
                f"The Dask scheduler at {self._address} was lost. Start it again, and repeat the "
                "command. With --resume, a sweep keeps the rows in its CSV file."
            ) from error

    def _is_lost(self) -> bool:
        """Dask reconnects by itself, but not to the tasks that it had."""
        return self._silent or bool(self._connection.comm.closed())

    def _is_news(self, record: logging.LogRecord) -> bool:
        """A result that cannot be gathered is worked out again, unless the scheduler is going."""
        return not (self._is_lost() or record.getMessage().startswith("Couldn't gather"))
