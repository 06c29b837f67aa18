"""How time and memory grow with workers, dates, assets and cells."""

import subprocess
import sys
from functools import partial
from typing import NamedTuple

import pandas as pd
from timing import by_turns, parse_options, report, seconds

from manybaskets.backtest import resample, run_backtest
from manybaskets.datasets import load_sample
from manybaskets.datasets.simulation import Simulation
from manybaskets.experiments.commands.flags import FAST_STRATEGIES

TEN = [*FAST_STRATEGIES, "filter_diversify_constrain"]
TWELVE = [*TEN, "hrp_utility", "min_kurtosis"]

# VmHWM is this process's own peak; ru_maxrss would start from that of the process that launched it.
MEASURED = """
import re, tempfile, time
from manybaskets.experiments import run_experiment
started = time.perf_counter()
with tempfile.TemporaryDirectory() as out:
    run_experiment({experiment!r}, out, jobs=1, cache=False)
print(time.perf_counter() - started, re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
"""


class Usage(NamedTuple):
    seconds: float
    gigabytes: float


def seconds_and_gigabytes(dataset, strategies, **keys):
    """Of a whole experiment with its report, in a process of its own. Linux only."""
    code = MEASURED.format(experiment={"datasets": {"data": dataset}, "strategies": list(strategies), **keys})
    took, kilobytes = subprocess.run(
        [sys.executable, "-c", code], check=True, stdout=subprocess.PIPE
    ).stdout.split()
    return Usage(float(took), int(kilobytes) * 1024 / 1e9)


def two_workers(what, work):
    """`work(jobs)` returns a table, which must not depend on the workers. Each side runs once, already warm."""
    tables = {}

    def timed(jobs):
        return seconds(lambda: tables.update({jobs: work(jobs)}))

    one = timed(1)
    two = timed(2)
    pd.testing.assert_frame_equal(tables[1], tables[2], check_exact=True)
    detail = f"{one:.1f} s and {two:.1f} s"
    report(f"{what}, two workers against one", one / two, at_least=1.7, detail=detail)


def more_dates(bars):
    prices = Simulation(assets=20, bars=10 * bars + 61, seed=1).prices()
    short, long = by_turns(
        *(
            lambda table=table: run_backtest(table, FAST_STRATEGIES, jobs=1).summary()
            for table in (prices.iloc[: bars + 61], prices)
        ),
        repeats=3,
    )
    report("ten times the dates", long / short, at_most=11, detail=f"{short:.2f} s and {long:.2f} s")


def more_cells(what, few, many):
    small, large = (
        seconds_and_gigabytes({"sample": "sp500"}, FAST_STRATEGIES, **keys).gigabytes for keys in (few, many)
    )
    report(
        f"peak memory with ten times the {what}",
        large / small,
        at_most=1.25,
        detail=f"{small:.2f} and {large:.2f} GB",
    )


def main():
    options = parse_options(__doc__)
    quick = options.quick
    sample = load_sample().iloc[-300 if quick else 0 :]
    draws = 20 if quick else 1000 if options.whole else 300

    def twelve(jobs):
        return run_backtest(sample, TWELVE, jobs=jobs).returns

    def study(jobs, draws=draws):
        return resample(
            load_sample(), FAST_STRATEGIES, draws=draws, assets=10, years=5, seed=1, jobs=jobs
        ).draws

    run_backtest(sample.iloc[:100], TWELVE, jobs=1)
    report("all twelve strategies, on two workers that must start", seconds(partial(twelve, 2)), unit="s")
    two_workers("all twelve strategies", twelve)
    for jobs in (1, 2):
        study(jobs, draws=20)
    two_workers(f"{draws:,} resampled backtests of nine", study)
    more_dates(100 if quick else 2500)
    more_cells(
        f"resamples ({draws:,})",
        *({"robustness": {"resample": {"draws": count}}} for count in (draws // 10, draws)),
    )
    costs = list(range(10 if options.whole else 1 if quick else 2))
    lookbacks = list(range(60, 260, 20))
    more_cells(
        f"grid cells ({len(lookbacks) * len(costs)})",
        *({"grid": {"lookback": some, "cost_bps": costs}} for some in (lookbacks[:1], lookbacks)),
    )
    universe = {"simulate": {"assets": 100 if quick else 3000, "bars": 6300, "seed": 1}}
    rebalance = "monthly" if options.whole else "quarterly"
    took, peak = seconds_and_gigabytes(universe, TEN, backtest={"rebalance": rebalance})
    what = f"peak for {universe['simulate']['assets']:,} assets, 25 years, {rebalance}, ten strategies"
    report(what, peak, at_most=2, unit=" GB", detail=f"{took:.0f} s on one core")


if __name__ == "__main__":
    main()
