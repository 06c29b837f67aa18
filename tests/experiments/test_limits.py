"""Huge values end quickly, under a memory cap. A new whole-number key is tried too, or else fails here."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import Strategy

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")


def test_every_huge_value_runs_or_is_refused(tmp_path):
    command = [sys.executable, Path(__file__).with_name("huge_values.py")]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-200:] + done.stderr
    outcomes = dict(map(json.loads, line.split("\t")) for line in done.stdout.splitlines())
    assert not {name: text for name, text in outcomes.items() if text.startswith("crashed")}

    # Without a huge value, each class's experiment is sound.
    limited = (
        "timing luck",
        "many prices",
        "many unlike assets",
        "grid",
        "grid on many data sets",
        "blends 25 deep",
        "blends 2000 deep",
    )
    plain = {name: text for name, text in outcomes.items() if "=" not in name and name not in limited}
    assert plain == dict.fromkeys(plain, "ran")
    for name in (*limited, f"Simulation.assets={10**12}", f"Settings.rebalance={10**30}"):
        assert "limit" in outcomes[name], name
    for name in (f"Experiment.seed={10**30}", f"Settings.rebalance={2**63 - 1}"):
        assert outcomes[name] == "ran"


def test_a_users_own_field_has_no_limit():
    class Mine(Strategy):
        modulus: int

        def allocate(self, window):
            return window.std

    assert Mine(modulus=2**127 - 1).modulus == 2**127 - 1


def test_jobs_are_limited(make_prices):
    with pytest.raises(InputError, match="jobs is over the limit of 10,000"):
        run_backtest(make_prices(), "equal_weight", jobs=10**9)
