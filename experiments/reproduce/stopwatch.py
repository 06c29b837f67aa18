"""Timings for the papers' claims about speed."""

import time
from collections.abc import Callable

TIMINGS_VARY = "Timings depend on the machine."
_LEAST_SECONDS = 1e-3


def milliseconds(work: Callable[[], object], clock: Callable[[], float] = time.thread_time) -> float:
    """The fastest of three runs, after one that compiles kernels and warms caches.

    The default clock counts this thread's CPU time, which other programs hardly change.
    """
    work()
    return 1e3 * min(_seconds_a_call(work, clock) for _ in range(3))


def _seconds_a_call(work: Callable[[], object], clock: Callable[[], float]) -> float:
    # Some systems' CPU clocks tick more slowly than one call takes.
    start = clock()
    calls = 0
    elapsed = 0.0
    while elapsed < _LEAST_SECONDS:
        work()
        calls += 1
        elapsed = clock() - start
    return elapsed / calls
