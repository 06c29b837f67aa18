import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_prices


def test_compare_prints_the_table_and_writes_the_results_folder(project, command):
    done = command(
        "compare", "prices.csv", "--strategies", "mca,min_var", "--lag", 1, "--rebalance", 10, "--out", "out"
    )
    assert done.code == 0
    assert "min_var" in done.out
    assert max(map(len, done.out.splitlines())) <= 100
    expected = run_backtest(load_prices("prices.csv"), ["mca", "min_var"], lag=1, rebalance=10)
    summary = pd.read_csv("out/summary.csv", float_precision="round_trip")
    assert summary.columns.tolist() == ["dataset", "strategy", *expected.summary().columns]
    assert summary["sharpe"].tolist() == expected.summary()["sharpe"].tolist()
    returns, weights = pd.read_parquet("out/returns.parquet"), pd.read_parquet("out/weights.parquet")
    assert returns.columns.tolist() == ["dataset", "strategy", "date", "return"]
    assert weights.columns.tolist() == ["dataset", "strategy", "date", "asset", "weight"]
    assert (
        returns.pivot(index="date", columns="strategy", values="return").eq(expected.returns).all(axis=None)
    )
    stored = weights.query("strategy == 'mca'").pivot(index="date", columns="asset", values="weight")
    assert stored.eq(expected.weights["mca"]).all(axis=None)
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["config"]["backtest"]["lookback"]) == (
        1,
        0,
        60,
    )
    assert len(manifest["datasets"]["prices"]["sha256"]) == 64
    assert "numba" in manifest["packages"]
    assert pd.read_csv("out/ranks.csv")["sharpe_rank"].tolist() == [1, 2]
    assert Path("out/report.html").stat().st_size > 10_000


def test_the_saved_yaml_repeats_the_comparison_and_is_never_lost(project, command):
    flags = (
        "compare",
        "prices.csv",
        "--set",
        "cash_rate=0.02",
        "--assets",
        "A00,A02,A03",
        "--no-report",
        "--out",
        "out",
    )
    command(*flags)
    first = pd.read_csv("out/summary.csv").drop(columns="seconds")
    assert command("run", "out/experiment.yaml", "--out", "out", "--no-cache", "--no-report").code == 0
    pd.testing.assert_frame_equal(pd.read_csv("out/summary.csv").drop(columns="seconds"), first)
    assert command(*flags).code == 0
    edited = Path("out/experiment.yaml").read_text() + "seed: 4\n"
    Path("out/experiment.yaml").write_text(edited)
    assert command("run", "out/experiment.yaml", "--out", "out", "--no-report").code == 0
    assert command(*flags).code == 2
    assert Path("out/experiment.yaml").read_text() == edited


def test_init_writes_a_file_that_runs_and_does_not_overwrite(project, command):
    assert command("init").code == 0
    assert "$defs" in json.loads(Path("experiment.schema.json").read_text())
    assert "capped hrp" in command("run", "experiment.yaml", "--no-report").out
    assert Path("results/my-study/summary.csv").exists()
    assert command("init").code == 2


def test_list_shows_parameters_and_defaults(command, twelve):
    listed = command("list").out
    assert all(key in listed for key in twelve)
    assert max(map(len, listed.splitlines())) <= 100
    assert "linkage: single" in command("list", "hrp").out


def test_report_redraws_from_stored_results(project, command):
    command("compare", "prices.csv", "--out", "out", "--no-report")
    Path("prices.csv").unlink()
    assert command("report", "out", "--export", "md").code == 0
    assert Path("out/report.html").exists()
    assert Path("out/summary.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.yaml"], "Cannot read missing.yaml"),
        (["run", "--example", "resample"], "Did you mean 'resampling'"),
        (["compare", "missing.csv"], "missing.csv"),
        (["compare", "prices.csv", "--strategies", "mca,minvar"], "Did you mean 'min_var'"),
        (["compare", "prices.csv", "--rebalance", "weakly"], "Did you mean 'weekly'"),
        (["compare", "prices.csv", "--read", "kind"], "KEY=VALUE"),
        (["compare", "prices.csv", "--jobs", "0"], "jobs must be"),
        (["compare", "prices.csv", "--export", "pdf"], "pdf"),
        (["compare", "prices.csv", "--out", "prices.csv"], "Cannot write to prices.csv"),
        (["compare", "prices.csv", "--plugin", "missing.py"], "Cannot read the plugin"),
        (["report", "."], "has no manifest.json"),
        (["reproduce", "hvas"], "Did you mean 'hvass'"),
        (["list", "hrq"], "Did you mean 'hrp'"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(project, command, arguments, message):
    done = command(*arguments)
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_a_name_never_becomes_a_path_or_a_formula(project, command):
    text = """
        name: ../../up
        datasets: {"@data": {path: prices.csv}}
        strategies: [{name: "=1+1", use: mca}, {name: NA, use: hrp}]
    """
    assert command("run", project("study.yaml", text)).code == 0
    summary = pd.read_csv("results/up/summary.csv", keep_default_na=False)
    assert summary[["dataset", "strategy"]].to_numpy().tolist() == [["'@data", "'=1+1"], ["'@data", "NA"]]


def test_help_imports_no_heavy_library():
    code = (
        "import sys, manybaskets.experiments.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_terminal_without_unicode_still_gets_the_table(project, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    project("study.yaml", "datasets: {株: {path: prices.csv}}\nstrategies: [{name: café, use: mca}]")
    code = "from manybaskets.experiments.cli import main; main()"
    assert (
        b"caf?"
        in subprocess.run(
            [sys.executable, "-c", code, "run", "study.yaml", "--no-report"], capture_output=True, check=True
        ).stdout
    )
