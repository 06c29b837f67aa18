"""Timings for the papers' claims about speed."""

import time
from collections.abc import Callable

TIMINGS_VARY = "Timings depend on the machine and its load."


def milliseconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The fastest of a few runs, after one that compiles kernels and warms caches."""
    work()
    fastest = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        fastest = min(fastest, time.perf_counter() - start)
    return fastest * 1e3
