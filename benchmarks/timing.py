"""Shared by the benchmarks: warm timings, and one line of output per target."""

import time


def best_seconds(work, repeats=5):
    """The fastest of several runs, after one that warms caches and compiles kernels."""
    work()
    return min(seconds(work) for _ in range(repeats))


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def report(what, measured, *, at_least=None, at_most=None, unit="x", detail=""):
    """Print a measured figure beside its target, and whether it meets it."""
    verdict = ""
    if at_least is not None:
        verdict = f"target >= {at_least:g}{unit}: {'met' if measured >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target <= {at_most:g}{unit}: {'met' if measured <= at_most else 'MISSED'}"
    print(f"{what:<64} {measured:>10,.2f}{unit:<3} {verdict:<26} {detail}".rstrip(), flush=True)
