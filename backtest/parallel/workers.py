"""Runs tasks here, on local workers or on a Dask cluster, with one thread each."""

import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from ...datasets.errors import InputError
from ..market.prices import Market

Outcome = TypeVar("Outcome")
Task = Callable[[Market], Outcome]

# What it costs to start workers, which import NumPy, pandas and Numba, and to use ones that are still there.
START_SECONDS = 2.0
REUSE_SECONDS = 0.2
_IDLE_SECONDS = 300
_CONNECT_SECONDS = 10
_ONE_BY_ONE: dict[str, Any] = {"return_as": "generator", "batch_size": 1}

_last_used = -float("inf")


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: workers must not compete, and a sum must not depend on how it was split."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


def worker_count(jobs: int | None) -> int:
    """`jobs`, where None and -1 mean every core."""
    if jobs is None or jobs == -1:
        from joblib import cpu_count

        return cpu_count()
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs must be 1 or more, or -1 for every core, not {jobs!r}.")
    return jobs


def workers_pay(serial_seconds: float, workers: int) -> bool:
    running = time.monotonic() - _last_used < _IDLE_SECONDS
    return serial_seconds * (1 - 1 / workers) > (REUSE_SECONDS if running else START_SECONDS)


def run_here(market: Market, tasks: Iterable[Task[Outcome]]) -> Iterator[Outcome]:
    return (_run(task, market) for task in tasks)


def run_on_workers(market: Market, tasks: Iterable[Task[Outcome]], workers: int) -> Iterator[Outcome]:
    """The workers share one memory map of the prices."""
    from joblib import Parallel, delayed
    from joblib.parallel import LokyBackend

    global _last_used
    backend = LokyBackend(inner_max_num_threads=1, initializer=_exit_with_parent, initargs=(os.getpid(),))
    parallel: Any = Parallel(workers, backend=backend, **_ONE_BY_ONE)
    yield from parallel(delayed(_run)(task, market) for task in tasks)
    _last_used = time.monotonic()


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
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with: dask scheduler"
            ) from error
        self._sent: tuple[Market, Any] | None = None
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            self.close()
            raise InputError(
                f"The scheduler has no workers. Start one with: dask worker {address}"
            ) from error

    def run(self, market: Market, tasks: Iterable[Task[Outcome]]) -> Iterator[Outcome]:
        from joblib import Parallel, delayed, parallel_config

        remote = self._remote(market)
        with parallel_config(backend="dask", client=self._client):
            parallel: Any = Parallel(-1, **_ONE_BY_ONE)
            yield from parallel(delayed(_run)(task, remote) for task in tasks)

    def close(self) -> None:
        self._client.close()

    def _remote(self, market: Market) -> Any:
        if self._sent is None or self._sent[0] is not market:
            # As the result of a task, unlike scattered data, the prices outlive any worker that holds them.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent = market, self._client.submit(pickle.loads, pickle.dumps(market), pure=False)
        return self._sent[1]


def _run(task: Task[Outcome], market: Market) -> Outcome:
    with one_thread():
        return task(market)


def _exit_with_parent(parent: int) -> None:
    """A worker whose parent was killed would otherwise wait for tasks for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows the parent's number never changes, and a launcher may stand in between.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
