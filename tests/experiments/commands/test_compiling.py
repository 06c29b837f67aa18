import subprocess
import sys
from types import SimpleNamespace

import pytest
from numba.core import event

from manybaskets.backtest.market import prices
from manybaskets.experiments.commands import compiling
from manybaskets.strategies.core import moments


@pytest.mark.parametrize(
    ("first", "jobs", "assisted"),
    [(prices._returns, None, True), (prices._returns, 1, False), (moments._centre, 2, False)],
)
def test_a_second_process_helps_only_a_wholly_cold_run_and_never_outlives_it(
    monkeypatch, first, jobs, assisted
):
    calls, said = [], []
    child = SimpleNamespace(kill=lambda: calls.append("kill"), wait=lambda: None)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: calls.append("start") or child)
    monkeypatch.setattr(compiling.os, "cpu_count", lambda: 2)
    with compiling.watching_compilation(said.append, jobs):
        for _ in range(2):
            event.start_event("numba:compile", {"dispatcher": first})
    assert (calls, len(said)) == (["start", "kill"] * assisted, 1)


def test_the_second_process_runs_to_its_end():
    done = subprocess.run(
        [sys.executable, "-P", "-c", compiling._SHARED_KERNELS], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
