"""A real scheduler and worker processes, on loopback."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import WorkerError, run_backtest
from manybaskets.backtest.market.prices import Market
from manybaskets.backtest.parallel import cluster
from manybaskets.datasets import InputError
from manybaskets.experiments.cli import main

distributed = pytest.importorskip("distributed")

PLUGIN = """
import numpy as np
from helper import SHARE

def quarter(window):
    return np.full(len(window.assets), SHARE)
"""


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler and some workers. Gives the address and the processes, the scheduler's first."""
    dask = Path(sys.executable).with_name("dask")
    file = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", file]
    processes = []

    def started(workers, allowed_failures=3, threads=1):
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures)}
        worker = [dask, "worker", *local, "--no-nanny", "--nthreads", str(threads)]
        for command in [[dask, "scheduler", *local, "--port", "0"], *[worker] * workers]:
            processes.append(
                subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)
            )
        with distributed.Client(scheduler_file=str(file), set_as_default=False, timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
            return client.scheduler.address, processes

    yield started
    for process in processes:
        process.kill()
        process.wait()


def test_the_threads_of_a_worker_change_no_result(start, make_prices):
    def drawn(window):
        np.random.seed(window.seed)  # noqa: NPY002
        time.sleep(0.001)
        return np.random.dirichlet(np.ones(len(window.assets)))  # noqa: NPY002

    address, _ = start(workers=1, threads=4)
    prices = make_prices(300)
    serial = run_backtest(prices, drawn, rebalance="daily", jobs=1)
    threaded = run_backtest(prices, drawn, rebalance="daily", scheduler=address)
    pd.testing.assert_frame_equal(threaded.weights["drawn"], serial.weights["drawn"], check_exact=True)


def test_a_cluster_works_until_its_last_worker_is_gone(start, make_prices, tmp_path, monkeypatch):
    address, processes = start(workers=2)
    prices = make_prices(900)
    options = {"rebalance": "daily", "lookback": 20}
    strategies = ["mca", "hrp", "min_var"]
    serial = run_backtest(prices, strategies, jobs=1, **options)
    sendings = []
    pickled = Market.__reduce__
    monkeypatch.setattr(Market, "__reduce__", lambda market: sendings.append(1) or pickled(market))
    clustered = run_backtest(prices, strategies, scheduler=address, **options)
    pd.testing.assert_frame_equal(clustered.returns, serial.returns, check_exact=True)
    assert len(sendings) == 1

    def dies_once(window):
        if window.date == prices.index[400] and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return np.zeros(5)

    survived = run_backtest(prices, [*strategies, dies_once], scheduler=address, **options)
    pd.testing.assert_frame_equal(survived.returns[strategies], serial.returns, check_exact=True)
    assert sorted(process.poll() is None for process in processes[1:]) == [False, True]

    # The one worker left runs a plugin whose folder it cannot import from.
    folder = tmp_path / "mine"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("plugin.py").write_text(PLUGIN)
    Path("helper.py").write_text("SHARE = 0.125\n")
    prices.to_csv("prices.csv")
    with pytest.raises(SystemExit, match="0"):
        main(
            f"compare prices.csv --strategies quarter --plugin plugin.py --no-report --scheduler {address}".split()
        )
    assert Path("results/prices/summary.csv").exists()

    monkeypatch.setattr(cluster, "RESTART_SECONDS", 0)
    with pytest.raises(WorkerError, match="no workers for"):
        run_backtest(prices, lambda window: os._exit(1), scheduler=address)


def test_a_deadly_task_and_a_lost_scheduler_end_the_run(start, make_prices):
    address, processes = start(workers=2, allowed_failures=0)
    prices = make_prices(100)
    with pytest.raises(WorkerError, match="killed each worker"):
        run_backtest(prices, lambda window: os._exit(1), scheduler=address)
    scheduler = processes[0].pid

    def ends_the_scheduler(window):
        os.kill(scheduler, 9)
        time.sleep(60)

    with pytest.raises(WorkerError, match=f"scheduler at {address} was lost"):
        run_backtest(prices, ends_the_scheduler, scheduler=address)


def test_a_missing_scheduler_is_a_clear_error(make_prices, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_backtest(make_prices(), "mca", scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
