"""Runs tasks here or on local workers, with one thread each."""

import os
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ...datasets.errors import InputError
from ..market.prices import Market
from .attempts import Attempt, WorkerError

Task = Callable[[Market], Any]

# What it costs to start workers, which import NumPy, pandas and Numba, and to use ones that are still there.
START_SECONDS = 2.0
REUSE_SECONDS = 0.2
_IDLE_SECONDS = 300
MOST_JOBS = 10_000
# More workers than this only use up memory.
_MOST_WORKERS_PER_CORE = 4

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
    if jobs > MOST_JOBS:
        raise InputError(f"jobs is over the limit of {MOST_JOBS:,}. Leave it out to use every core.")
    return min(jobs, _MOST_WORKERS_PER_CORE * (os.cpu_count() or 1))


def workers_pay(serial_seconds: float, workers: int) -> bool:
    running = time.monotonic() - _last_used < _IDLE_SECONDS
    return serial_seconds * (1 - 1 / workers) > (REUSE_SECONDS if running else START_SECONDS)


def run_here(market: Market, tasks: Iterable[Task]) -> Generator[Attempt, None, None]:
    """In order, and an error is raised at once."""
    modules_loaded = 0
    with ExitStack() as limits:
        for number, task in enumerate(tasks):
            # An import may have brought another BLAS.
            if modules_loaded != len(sys.modules):
                modules_loaded = len(sys.modules)
                limits.enter_context(one_thread())
            yield Attempt(number, task(market))


def run_on_workers(market: Market, tasks: Iterable[Task], workers: int) -> Generator[Attempt, None, None]:
    """Each task's attempt as soon as it ends. The workers share one memory map of the prices."""
    from joblib import Parallel, delayed

    global _last_used
    unread: dict[int, Attempt] = {}
    options: dict[str, Any] = {"return_as": "generator_unordered", "batch_size": 1}
    parallel: Any = Parallel(workers, backend=_backend(unread), **options)
    attempts = None
    try:
        attempts = parallel(delayed(attempt_task)(*numbered, market) for numbered in enumerate(tasks))
        for each in attempts:
            unread.pop(each.number, None)
            yield each
    except BrokenExecutor as error:
        yield from list(unread.values())
        raise WorkerError(
            "A worker process died, most likely for lack of memory or by a crash in a strategy's code. "
            "Use fewer jobs; with 1, all work stays in this process."
        ) from error
    finally:
        if attempts is not None:
            # joblib warns of the tasks that are dropped after an error.
            with warnings.catch_warnings(action="ignore"):
                attempts.close()
    _last_used = time.monotonic()


def attempt_task(number: int, task: Task, market: Market) -> Attempt:
    """What a worker runs."""
    try:
        with one_thread():
            return Attempt(number, task(market))
    except Exception as error:
        return Attempt(number, error=error, trace=traceback.format_exc())


def _backend(unread: dict[int, Attempt]) -> Any:
    """joblib's processes. Each attempt also goes into `unread`, as joblib drops those it holds when a worker dies."""
    from joblib.parallel import LokyBackend

    class Keeping(LokyBackend):
        def retrieve_result_callback(self, future: Any) -> Any:
            batch = super().retrieve_result_callback(future)
            unread.update({each.number: each for each in batch})
            return batch

    return Keeping(inner_max_num_threads=1, initializer=_exit_with_parent, initargs=(os.getpid(),))


def _exit_with_parent(parent: int) -> None:
    """A worker whose parent was killed would otherwise wait for tasks for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows the parent's number never changes, and a launcher may stand in between.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
