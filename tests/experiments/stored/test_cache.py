import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from skfolio.moments import OAS

from manybaskets.datasets import cache_folder
from manybaskets.experiments import load_results, run_experiment
from manybaskets.experiments.stored import cache
from manybaskets.strategies import Mca, Step, Strategy

COMPARE = ("compare", "prices.csv", "--rebalance", "daily", "--no-report", "--out", "out", "--strategies")
SLOW = """
    import os, pathlib, time

    def slow(window):
        pathlib.Path(f"pid-{os.getpid()}").touch()
        time.sleep(float(os.environ["PAUSE"]))
        return window.std / window.std.sum()
"""


def entries():
    return [path for path in cache_folder().glob("work/*/*") if not path.suffix]


def reused(messages):
    found = re.search(r"Reused (\d+) cached parts and computed (\d+)", messages)
    return found and (int(found[1]), int(found[2]))


def stored(folder):
    return load_results(folder).tables["returns"]


def test_adding_a_strategy_computes_only_that_one(project, command):
    assert reused(command(*COMPARE, "mca,hrp").err) is None
    assert reused(command(*COMPARE, "mca,hrp,min_var", "--cost-bps", 5).err) == (8, 4)
    cached = stored("out")
    assert reused(command(*COMPARE, "mca,hrp,min_var", "--cost-bps", 5, "--no-cache").err) is None
    pd.testing.assert_frame_equal(stored("out"), cached, check_exact=True)


@pytest.mark.parametrize("change", ["price", "lookback", "covariance", "seed", "code"])
def test_any_change_to_data_settings_or_code_is_computed_again(project, command, monkeypatch, change):
    command(*COMPARE, "mca")
    flags = {"lookback": ["--lookback", 61], "covariance": ["--covariance", "ewma"], "seed": ["--seed", 1]}
    if change == "price":
        prices = pd.read_csv("prices.csv", index_col=0)
        prices.iloc[100, 0] += 1e-6
        prices.to_csv("prices.csv")
    if change == "code":
        monkeypatch.setattr(cache, "code_digest", lambda: "other")
    assert reused(command(*COMPARE, "mca", *flags.get(change, [])).err) is None
    assert len(entries()) == 8


def test_damaged_entries_are_computed_again(project, command):
    command(*COMPARE, "mca")
    expected, (truncated, flipped, swapped, whole) = stored("out"), entries()
    truncated.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    swapped.write_bytes(whole.read_bytes())
    assert reused(command(*COMPARE, "mca").err) == (1, 3)
    pd.testing.assert_frame_equal(stored("out"), expected, check_exact=True)


def test_a_cache_that_cannot_be_written_is_reported_and_the_run_goes_on(project, command, monkeypatch):
    monkeypatch.setenv("MANYBASKETS_CACHE", str(Path("prices.csv").resolve()))
    done = command(*COMPARE, "mca")
    assert (done.code, done.err.count("Nothing more is cached")) == (0, 1)


def test_unused_work_is_dropped_after_30_days(project, command):
    command(*COMPARE, "mca")
    old = entries()[0].parent
    os.utime(old, (0, time.time() - 31 * 24 * 3600))
    command(*COMPARE, "mca", "--assets", "A00,A01")
    assert not old.exists()
    assert len(entries()) == 4


def launch(pause, *flags):
    arguments = [
        Path(sys.executable).with_name("manybaskets"),
        *COMPARE,
        "slow,mca",
        "--plugin",
        "slow.py",
        *flags,
    ]
    return subprocess.Popen(
        arguments,
        env=os.environ | {"PAUSE": str(pause)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never came true")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_leaves_no_worker_and_resumes(project, command, make_prices, how):
    make_prices(1300).to_csv("prices.csv")
    project("slow.py", SLOW)
    command(*COMPARE, "hrp", "--no-cache")
    earlier = stored("out")
    running = launch(0.01, "--jobs", "2")
    wait_until(lambda: len(entries()) >= 4)
    children = psutil.Process(running.pid).children(recursive=True)
    assert any(Path(f"pid-{child.pid}").exists() for child in children)
    # Ctrl-C reaches the whole group; a kill reaches the parent alone.
    (os.killpg if how == "SIGINT" else os.kill)(running.pid, getattr(signal, how))
    messages = running.communicate(timeout=120)[1]
    wait_until(lambda: all(map(is_gone, children)))
    assert running.returncode != 0
    assert "Traceback" not in messages
    pd.testing.assert_frame_equal(stored("out"), earlier)
    resumed, fresh = launch(0), launch(0, "--no-cache", "--out", "fresh")
    loaded, computed = reused(resumed.communicate()[1])
    fresh.communicate()
    assert min(loaded, computed) >= 4
    pd.testing.assert_frame_equal(stored("out"), stored("fresh"), check_exact=True)


@pytest.mark.skipif(os.name != "posix", reason="starts a POSIX session")
def test_runs_at_once_do_not_corrupt_each_other(project):
    project("slow.py", SLOW)
    runs = [launch(0.003, "--jobs", "1", "--out", out) for out in ("out", "out", "other")]
    assert [(run.communicate(), run.returncode)[1] for run in runs] == [0, 0, 0]
    pd.testing.assert_frame_equal(stored("out"), stored("other"), check_exact=True)
    assert len(entries()) == 8


@pytest.mark.parametrize("kind", ["class", "step", "function", "estimator"])
def test_the_callers_own_code_is_never_served_from_the_cache(project, kind):
    def invested(share):
        class Mine(Strategy):
            def allocate(self, window):
                return [share, 0, 0, 0, 0]

        class Cut(Step):
            def apply(self, weights, window):
                return weights * share

        class Shrunk(OAS):
            pass

        strategy = {
            "class": Mine(),
            "step": Mca(then=[Cut()]),
            "function": lambda window: [share, 0, 0, 0, 0],
            "estimator": Mca(then=[{"scale": {"gross": share}}], covariance=Shrunk()),
        }[kind]
        experiment = {"datasets": {"mine": {"path": "prices.csv"}}, "strategies": [strategy]}
        return run_experiment(experiment, "out", report=False).main("summary")["invested"].item()

    assert [invested(0.5), invested(0.25)] == pytest.approx([0.5, 0.25])
    assert entries() == []
