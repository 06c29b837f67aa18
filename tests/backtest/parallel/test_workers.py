import os
import subprocess
import sys
import time
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

from manybaskets.backtest import StrategyError, WorkerError, resample, run_backtest
from manybaskets.backtest.market.prices import Market
from manybaskets.backtest.parallel import workers
from manybaskets.backtest.parallel.runtime import Runtime
from manybaskets.strategies import EqualWeight, Strategy


@pytest.fixture
def eager_workers(monkeypatch):
    monkeypatch.setattr(workers, "START_SECONDS", 0)
    monkeypatch.setattr(workers, "REUSE_SECONDS", 0)


def processes_used(prices, **options):
    """A strategy whose weight tells the process that it ran in."""
    result = run_backtest(prices, {"s": lambda w: np.full(len(w.assets), os.getpid() * 1e-9)}, **options)
    return set((result.weights["s"].iloc[:, 0] * 1e9).round().astype(int))


def test_workers_give_the_same_result(eager_workers, ragged, twelve):
    class DefinedInANotebook(Strategy):
        power: float = 2

        def allocate(self, window):
            return window.std**-self.power / (window.std**-self.power).sum()

    strategies = [*twelve, DefinedInANotebook(power=3)]
    one, two = (run_backtest(ragged(), strategies, lookback=25, rebalance=2, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.returns, two.returns, check_exact=True)
    pd.testing.assert_frame_equal(
        *(each.summary().drop(columns="seconds") for each in (one, two)), check_exact=True
    )
    assert os.getpid() not in processes_used(ragged(), rebalance="daily", jobs=2)


def test_resamples_are_the_same_on_workers(eager_workers, ragged):
    one, two = (resample(ragged(), ["mca", "hrp"], draws=25, lookback=20, jobs=jobs).draws for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_cheap_work_stays_in_this_process(make_prices):
    assert processes_used(make_prices(), rebalance="daily", jobs=2) == {os.getpid()}


@pytest.mark.parametrize("jobs", [1, 2])
def test_blas_has_one_thread(eager_workers, make_prices, jobs):
    def threads(window):
        return np.full(5, max(pool["num_threads"] for pool in threadpool_info()) / 100)

    result = run_backtest(make_prices(90), [threads, "mca"], jobs=jobs)
    assert result.weights["threads"].eq(0.01).all(axis=None)


def test_a_failure_on_a_worker_names_strategy_and_date(eager_workers, make_prices):
    def late(window):
        return np.full(5, np.nan if window.date == pd.Timestamp("2020-10-01") else 0.2)

    with pytest.raises(StrategyError, match="'late' failed on 2020-10-01"):
        run_backtest(make_prices(), late, rebalance="daily", jobs=2)


def test_the_earliest_failure_is_named_though_a_later_one_comes_first(eager_workers, make_prices, tmp_path):
    prices = make_prices(400)

    def twice(window):
        if window.date == prices.index[140]:
            (tmp_path / "later").touch()
            raise ValueError("later")
        if window.date == prices.index[70]:
            while not (tmp_path / "later").exists():
                time.sleep(0.01)
            time.sleep(0.2)
            raise ValueError("earlier")
        return np.full(5, 0.2)

    with pytest.raises(StrategyError, match=f"{prices.index[70]:%Y-%m-%d}: ValueError: earlier") as raised:
        run_backtest(prices, twice, rebalance="daily", jobs=2)
    assert "in twice" in str(raised.value.__cause__)


def test_a_killed_worker_loses_no_finished_part(eager_workers, make_prices, tmp_path):
    """The first piece ends last, by killing its worker, and the store is still busy with the second."""
    here = os.getpid()

    def wait_for(name):
        while not (tmp_path / name).exists():
            time.sleep(0.01)

    class Work:
        identity = "work"

        def __call__(self, market, strategies, piece):
            if os.getpid() != here:
                (tmp_path / f"began {piece[0]}").touch()
                if piece[0] == 0:
                    wait_for("began 3")
                    time.sleep(0.2)
                    (tmp_path / "dying").touch()
                    os._exit(1)
            return dict.fromkeys(strategies, int(piece[0]))

    class SlowStore(dict):
        def __bool__(self):
            return True

        def load(self, market, key, piece):
            return self.get(piece[0])

        def save(self, market, key, piece, part):
            wait_for("dying")
            time.sleep(0.1)
            self[piece[0]] = part

    store = SlowStore()
    job = (Work(), Market.of(make_prices()), {"s": EqualWeight()}, list(np.arange(4)[:, None]))
    with pytest.raises(WorkerError, match=r"finished work is cached.*worker process died"):
        Runtime(2, store=store).compute(*job)
    assert store == {1: 1, 2: 2, 3: 3}
    assert Runtime(1, store=store).compute(*job) == {"s": [0, 1, 2, 3]}


def test_one_thread_is_entered_once_for_the_tasks_run_here(monkeypatch):
    entered = []
    monkeypatch.setattr(workers, "one_thread", lambda: entered.append(1) or nullcontext())
    assert [each.outcome for each in workers.run_here(-3, [abs] * 5)] == [3] * 5
    assert len(entered) == 1


SCRIPT = """
import multiprocessing, os
import numpy as np
from joblib.externals.loky.backend.context import set_start_method
from manybaskets.backtest import run_backtest
from manybaskets.backtest.parallel import workers
from manybaskets.datasets.simulation import Simulation

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    set_start_method("spawn")
    workers.START_SECONDS = 0
    prices = Simulation(assets=3, bars=200).prices()
    chosen = {"mca": "mca", "pid": lambda window: np.full(3, os.getpid() * 1e-9)}
    one, two = (run_backtest(prices, chosen, rebalance="daily", jobs=jobs) for jobs in (1, 2))
    assert one.returns["mca"].equals(two.returns["mca"])
    assert (two.weights["pid"] != os.getpid() * 1e-9).all(axis=None)
"""


def test_the_spawn_start_method_of_windows_and_macos(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
