"""What comes back from a worker, in any order: a task's outcome, its error, or word that the worker is gone."""

from collections.abc import Generator
from contextlib import closing
from typing import Any, NamedTuple


class WorkerError(RuntimeError):
    """A worker or a cluster was lost, so the work could not be finished."""


class Attempt(NamedTuple):
    number: int  # the task's place among the tasks
    outcome: Any = None
    error: Exception | None = None
    trace: str = ""


class _RemoteError(Exception):
    """Carries a worker's traceback, which pickling drops."""


def successes(attempts: Generator[Attempt, None, None], count: int) -> Generator[Attempt, None, None]:
    """Each success as it comes. An error waits for the tasks before it, so the first task's is the one raised."""
    waiting = set(range(count))
    failed: Attempt | None = None
    with closing(attempts):
        for each in attempts:
            waiting.remove(each.number)
            if each.error is None:
                yield each
            elif failed is None or each.number < failed.number:
                failed = each
            if failed and failed.error is not None and min(waiting, default=count) > failed.number:
                raise failed.error from _RemoteError(failed.trace)
