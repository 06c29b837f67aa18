import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

from manybaskets.backtest import StrategyError, resample, run_backtest
from manybaskets.backtest.market.prices import Market
from manybaskets.backtest.parallel import workers
from manybaskets.datasets import InputError
from manybaskets.strategies import Strategy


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


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    dask, file = Path(sys.executable).with_name("dask"), tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    worker = [dask, "worker", *local, "--no-nanny", "--nthreads", "1"]
    commands = [[dask, "scheduler", *local, "--port", "0"], worker, worker]
    processes = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with distributed.Client(scheduler_file=str(file), set_as_default=False, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_result_also_when_a_worker_dies(cluster, make_prices, tmp_path, monkeypatch):
    (address, processes), prices, here = cluster, make_prices(900), os.getpid()
    options, strategies = {"rebalance": "daily", "lookback": 20}, ["mca", "hrp", "min_var"]
    serial = run_backtest(prices, strategies, jobs=1, **options)
    sendings, pickled = [], Market.__reduce__
    monkeypatch.setattr(Market, "__reduce__", lambda market: sendings.append(1) or pickled(market))
    clustered = run_backtest(prices, strategies, scheduler=address, **options)
    pd.testing.assert_frame_equal(clustered.returns, serial.returns, check_exact=True)
    assert len(sendings) == 1

    def dies_once(window):
        if window.date == prices.index[400] and os.getpid() != here and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), 9)
        time.sleep(0.001)
        return np.zeros(5)

    survived = run_backtest(prices, [*strategies, dies_once], scheduler=address, **options)
    pd.testing.assert_frame_equal(survived.returns[strategies], serial.returns, check_exact=True)
    assert sorted(process.poll() is None for process in processes) == [False, True]


def test_a_missing_scheduler_is_a_clear_error(make_prices, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_backtest(make_prices(), "mca", scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
