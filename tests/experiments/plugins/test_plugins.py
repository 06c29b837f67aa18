import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.backtest.parallel import workers
from manybaskets.datasets import load_prices
from manybaskets.experiments import load_results
from manybaskets.strategies import STEPS, STRATEGIES

PLUGIN = """
    from manybaskets.strategies import Step, Strategy
    from my_tools import normalised

    class InverseVariance(Strategy):
        power: float = 2

        def allocate(self, window):
            return normalised(window.std**-self.power)

    class Halve(Step):
        def apply(self, weights, window):
            return weights / 2

    def by_function(window):
        return normalised(1 / window.std)
"""
STUDY = """
    datasets: {mine: {path: prices.csv}}
    backtest: {rebalance: daily}
    strategies: [inverse_vol, by_function, {use: inverse_variance, power: 1, then: [halve]}]
"""


@pytest.fixture
def plugin(project, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    project("my_tools.py", "def normalised(x):\n    return x / x.sum()\n")
    project("study.yaml", STUDY)
    before = dict(STRATEGIES), dict(STEPS)
    yield project("mine.py", PLUGIN)
    sys.modules.pop("my_tools", None)
    for registry, content in zip((STRATEGIES, STEPS), before, strict=True):
        registry.clear()
        registry.update(content)


@pytest.mark.parametrize("jobs", [1, 2])
def test_classes_functions_and_steps_work_in_yaml(plugin, command, monkeypatch, jobs):
    monkeypatch.setattr(workers, "START_SECONDS", 0)
    monkeypatch.setattr(workers, "REUSE_SECONDS", 0)
    assert (
        command("run", "study.yaml", "--plugin", plugin, "--jobs", jobs, "--out", "out", "--no-report").code
        == 0
    )
    returns = load_results("out").main("returns").pivot(index="date", columns="strategy", values="return")
    expected = run_backtest(load_prices("prices.csv"), "inverse_vol", rebalance="daily").returns[
        "inverse_vol"
    ]
    expected.index = expected.index.as_unit("us")  # as stored; pandas 2 reads dates in nanoseconds
    pd.testing.assert_series_equal(returns["by_function"], expected, check_names=False, check_freq=False)
    pd.testing.assert_series_equal(
        returns["inverse_variance"], expected / 2, check_names=False, check_freq=False
    )
    assert "power: 2" in command("list", "--plugin", plugin).out


def test_editing_a_plugin_or_its_neighbour_recomputes_only_its_strategies(plugin, project):
    def run():
        arguments = ["run", "study.yaml", "--plugin", plugin, "--no-report"]
        return subprocess.run(
            [Path(sys.executable).with_name("manybaskets"), *arguments], capture_output=True, text=True
        )

    run()
    project("my_tools.py", "def normalised(x):\n    return x / x.sum() / 2\n")
    assert "Reused 4 cached parts and computed 8." in run().stderr
    project("mine.py", PLUGIN.replace("weights / 2", "weights / 3"))
    assert "Reused 4 cached parts and computed 8." in run().stderr


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\ndef f(:\n", "mine.py, line 2: SyntaxError"),
        ("x = 1\nimport no_such_module\n", "mine.py, line 2: ModuleNotFoundError"),
        ("x = 1\n", "defines no strategy"),
        ("def mca(window):\n    return 1\n", "'mca' is taken"),
        (
            "def broken(window):\n    return 1 / 0\n",
            "failed on 2020-03-27: ZeroDivisionError: division by zero (",
        ),
    ],
)
def test_a_faulty_plugin_is_one_message(plugin, project, command, code, message):
    done = command("compare", "prices.csv", "--strategies", "broken", "--plugin", project("mine.py", code))
    assert done.code == 2
    assert message in done.err
