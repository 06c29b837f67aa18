"""Shared by the benchmarks: their flags, warm timings, and one line of output per target."""

import argparse
import time
from pathlib import Path


def parse_options(description):
    """Every benchmark takes the same flags, so that run_all can pass them on."""
    parser = argparse.ArgumentParser(description=description)
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    parser.add_argument(
        "--data", type=Path, default=beside, help="a folder with etf8.csv.gz and sp498.csv.gz"
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it works")
    parser.add_argument(
        "--whole", action="store_true", help="the long form: full sizes, and slow rivals finish"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="chooses the windows of the HRP search's hit rates"
    )
    return parser.parse_args()


def by_turns(*works, repeats=5):
    """The fastest run of each work. Use it for every ratio: all sides get one warm-up and the same repeats.

    Taking turns spreads a slow spell of the machine over all of them.
    """
    for work in works:
        work()
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def best_seconds(work, repeats=5):
    """For a time that stands alone."""
    (fastest,) = by_turns(work, repeats=repeats)
    return fastest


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
