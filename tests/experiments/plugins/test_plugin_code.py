"""A plugin runs its own helpers as they are now, here and on workers, and the cache follows."""

import hashlib
import sys
import warnings
from pathlib import Path

import pytest

from manybaskets.backtest.parallel import workers
from manybaskets.datasets import InputError, cache_folder
from manybaskets.experiments import run_experiment
from manybaskets.experiments.plugins.loading import load_plugin
from manybaskets.strategies import STEPS, STRATEGIES

# The plugin, whose strategy is NAME, and its helpers, one of which picks ASSET.
PICK = "def pick():\n    return 'ASSET'\n"
LAYOUTS = {
    "at the top": {
        "plug.py": "import helper\ndef NAME(window):\n    return {helper.pick(): 1}\n",
        "helper.py": PICK,
    },
    "inside a function, through another": {
        "plug.py": "def NAME(window):\n    import os, helper as h\n    return {h.pick(): 1}\n",
        "helper.py": "def pick():\n    from deeper import pick\n    return pick()\n",
        "deeper.py": PICK,
    },
    "a package": {
        "plug.py": "import kit.front\ndef NAME(window):\n    return {kit.front.pick(): 1}\n",
        "kit/__init__.py": "",
        "kit/front.py": "def pick():\n    from .inner import back\n    return back.pick()\n",
        "kit/inner/back.py": PICK,
    },
    "pickled by name": {
        "plug.py": "from helper import *\ndef NAME(window):\n    return {pick(): 1}\n",
        "helper.py": f"import functools\n@functools.cache\n{PICK}",
    },
}


@pytest.fixture(autouse=True)
def _restore_the_registries(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = dict(STRATEGIES), dict(STEPS)
    yield
    for registry, content in zip((STRATEGIES, STEPS), before, strict=True):
        registry.clear()
        registry.update(content)


def write(project, files, name, asset):
    for file, text in files.items():
        project(f"{name}/{file}", text.replace("NAME", name).replace("ASSET", asset))


def held(*names, jobs=1):
    experiment = {
        "datasets": {"mine": {"path": "prices.csv"}},
        "strategies": list(names),
        "robustness": {"significance": False},
    }
    plugins = [f"{name}/plug.py" for name in names]
    weights = run_experiment(experiment, "out", jobs=jobs, report=False, plugins=plugins).tables["weights"]
    return [set(weights.loc[weights["strategy"] == name, "asset"]) for name in names]


def entries():
    return len(list(cache_folder().glob("work/*/*")))


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_plugin_runs_its_own_helpers_as_last_edited(project, monkeypatch, layout, jobs):
    monkeypatch.setattr(workers, "START_SECONDS", 0)
    monkeypatch.setattr(workers, "REUSE_SECONDS", 0)
    write(project, LAYOUTS[layout], "one", "A00")
    write(project, LAYOUTS[layout], "two", "A01")
    assert held("one", "two", jobs=jobs) == [{"A00"}, {"A01"}]
    assert entries() == 2
    write(project, LAYOUTS[layout], "one", "A02")
    assert held("one", "two", jobs=jobs) == [{"A02"}, {"A01"}]
    assert entries() == 3


def test_an_edit_during_a_run_does_not_reach_it(project):
    write(project, LAYOUTS["inside a function, through another"], "one", "A00")
    load_plugin(Path("one/plug.py"))
    project("one/deeper.py", PICK.replace("ASSET", "A01"))
    assert STRATEGIES["one"]().allocate(None) == {"A00": 1}


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        (
            {
                "plug.py": "import pathlib\ndef NAME(window):\n"
                "    return {pathlib.Path(__file__).with_suffix('.txt').read_text(): 1}\n",
                "plug.txt": "ASSET",
            },
            "plug.py, line 3, uses read_text",
        ),
        (
            {
                "plug.py": "import io\ndef NAME(window):\n    with io.FileIO('NAME/pick.txt') as file:\n"
                "        return {file.readline().decode(): 1}\n",
                "pick.txt": "ASSET",
            },
            "line 3, names the file",
        ),
        (
            {
                "plug.py": "import importlib\ndef NAME(window):\n"
                "    return {importlib.import_module('hel' + 'per').pick(): 1}\n",
                "helper.py": PICK,
            },
            "uses import_module",
        ),
    ],
)
def test_a_plugin_with_inputs_beyond_its_text_is_not_cached_and_the_run_says_so(project, files, reason):
    write(project, files, "two", "A02")
    for asset in ("A00", "A01"):
        write(project, files, "one", asset)
        with pytest.warns(UserWarning, match=f"not cached.*{reason}"):
            assert held("one", "two") == [{asset}, {"A02"}]
    assert entries() == 0


def test_code_from_another_folder_is_not_cached(project):
    project("lib/far_away.py", PICK.replace("ASSET", "A00"))
    plugin = "import sys\nsys.path.append('lib')\nimport far_away\ndef one(window):\n    return {far_away.pick(): 1}"
    project("one/plug.py", plugin)
    with pytest.warns(UserWarning, match="imports far_away"):
        assert held("one") == [{"A00"}]
    del sys.modules["far_away"]
    assert entries() == 0


def test_installed_libraries_win_over_files_beside_the_plugin_and_are_cached(project):
    project("one/numpy.py", "raise ValueError")
    project("one/random.py", "raise ValueError")
    project("one/plug.py", "import numpy, random\ndef one(window):\n    return numpy.eye(5)[1]\n")
    with warnings.catch_warnings(action="error"):
        assert held("one") == [{"A01"}]
    assert entries() == 1
    plugin = load_plugin(Path("one/plug.py"))
    assert plugin.digest == hashlib.sha256(plugin.path.read_bytes()).hexdigest()


def test_two_plugins_may_share_a_helpers_strategy_but_not_a_name(project):
    project("common.py", "def shared(window):\n    return window.std\n")
    for name in ("a.py", "b.py"):
        assert load_plugin(Path(project(name, "from common import shared\n"))).keys == ("shared",)
    with pytest.raises(InputError, match="'shared' is taken"):
        load_plugin(Path(project("c.py", "def shared(window):\n    return window.mean\n")))
