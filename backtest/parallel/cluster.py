"""Runs tasks on a Dask cluster, and notices when it can no longer finish them."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from ...datasets.errors import InputError
from ..market.prices import Market
from .attempts import Attempt, WorkerError
from .workers import Task, attempt_task

CONNECT_SECONDS = 10
# How long a cluster may be without workers, as while a lost one is started again.
RESTART_SECONDS = 30
_ANSWER_SECONDS = 60
_ROLL_CALL_SECONDS = 1
_POLL_SECONDS = 0.005
_TASKS_PER_THREAD = 4
# The threads of a worker share NumPy's global generator and the limit on BLAS's threads, so they take turns.
_one_task_at_a_time = threading.Lock()


class Cluster:
    """A connection to a Dask scheduler, which gets each market once."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                'A cluster needs Dask. In the checkout, run: pip install ".[cluster]"'
            ) from error
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with: dask scheduler"
            ) from error
        self._address = address
        self._sent: tuple[Market, Any] | None = None
        self._threads = 1
        self._counted_at = -float("inf")
        self._empty_since: float | None = None
        self._fetch_seconds: float = CONNECT_SECONDS
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            self.close()
            raise InputError(
                f"The scheduler has no workers. Start one with: dask worker {address}"
            ) from error

    def run(self, market: Market, tasks: Sequence[Task]) -> Generator[Attempt, None, None]:
        """Each task's attempt as soon as it ends. Only a few tasks a worker are under way at a time."""
        unsent = enumerate(tasks)
        running: set[Any] = set()
        left = len(tasks)
        while left:
            self._count_threads()
            room = max(_TASKS_PER_THREAD * self._threads - len(running), 0)
            running |= {self._submit(number, task, market) for number, task in islice(unsent, room)}
            time.sleep(_POLL_SECONDS)
            for each in self._collect(running):
                left -= 1
                yield each

    def close(self) -> None:
        """Closing cancels the tasks that are still under way."""
        # Dask logs a traceback for each call that a lost scheduler leaves unanswered.
        logger = logging.getLogger("distributed.client")
        was_disabled = logger.disabled
        logger.disabled = True
        try:
            with suppress(OSError, CancelledError):
                self._client.close(timeout=CONNECT_SECONDS)
        finally:
            logger.disabled = was_disabled

    def _submit(self, number: int, task: Task, market: Market) -> Any:
        import cloudpickle

        if self._sent is None or self._sent[0] is not market:
            # As the result of a task, unlike scattered data, the prices outlive any worker that holds them.
            self._sent = market, self._send(pickle.loads, pickle.dumps(market))
        # As bytes, Dask does not take the task apart, and the scheduler runs none of a plugin's code.
        return self._send(_attempt_pickled, number, cloudpickle.dumps(task), self._sent[1], priority=-number)

    def _send(self, *call: Any, priority: int = 0) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return self._client.submit(*call, pure=False, priority=priority)
        except Exception as error:
            raise self._explained(error) from error

    def _collect(self, running: set[Any]) -> Iterator[Attempt]:
        """Take out the futures that have ended. The finished ones go first, since a failure ends the run."""
        ended = [future for future in running if future.done()]
        for future in sorted(ended, key=lambda future: future.status != "finished"):
            try:
                fetched = future.result(timeout=self._fetch_seconds)
            except TimeoutError:
                # Its worker has gone since, or the line is slow. The roll call tells which.
                self._fetch_seconds *= 2
                return
            except Exception as error:
                raise self._explained(error) from error
            running.remove(future)
            yield fetched

    def _count_threads(self) -> None:
        """Dask itself would wait for workers for ever."""
        if self._client.status != "running":
            raise self._scheduler_lost()
        if time.monotonic() - self._counted_at < _ROLL_CALL_SECONDS:
            return
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        except Exception as error:
            raise self._scheduler_lost() from error
        self._counted_at = time.monotonic()
        self._empty_since = None if self._threads else self._empty_since or self._counted_at
        if self._empty_since and self._counted_at - self._empty_since > RESTART_SECONDS:
            raise WorkerError(
                f"The cluster has had no workers for {RESTART_SECONDS} seconds. See their logs for the cause, "
                f"often a lack of memory, and start one with: dask worker {self._address}"
            )

    def _explained(self, error: Exception) -> WorkerError:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return WorkerError(
                "Dask gave up on a task that killed each worker it ran on, most likely for lack of memory or by a "
                "crash in a strategy's code. See the workers' logs, and give each more memory."
            )
        if isinstance(error, CancelledError | OSError) or self._client.status != "running":
            return self._scheduler_lost()
        return WorkerError(
            f"The cluster could not start a task: {type(error).__name__}: {error}. Install the same versions of "
            "Python, manybaskets and what your strategies import on every machine."
        )

    def _scheduler_lost(self) -> WorkerError:
        return WorkerError(
            f"The Dask scheduler at {self._address} was lost, or dropped the work. Start it and its workers again."
        )


def _attempt_pickled(number: int, task: bytes, market: Market) -> Attempt:
    with _one_task_at_a_time:
        return attempt_task(number, pickle.loads(task), market)
