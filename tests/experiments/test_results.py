import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from manybaskets.backtest import StrategyError, resample, run_backtest
from manybaskets.datasets import InputError, load_prices
from manybaskets.experiments import load_results, run_experiment

VERSION_1 = Path(__file__).parent / "results_version_1"
SMALL = {"datasets": {"mine": {"path": "prices.csv"}}, "strategies": ["equal_weight", "mca"]}


def visible(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


def test_everything_asked_for_is_stored(project):
    study = run_experiment(
        SMALL
        | {
            "datasets": {
                "all": {"path": "prices.csv"},
                "few": {"path": "prices.csv", "assets": ["A00", "A01", "A04"]},
            },
            "backtest": {"lookback": 40},
            "grid": {"lookback": [20, 40], "rebalance": ["weekly", 10]},
            "robustness": {"timing_luck": True, "confidence_set": True, "resample": {"draws": 5}},
            "seed": 3,
        },
        "out",
    )
    assert study.main_cell == {"lookback": 40, "rebalance": "weekly"}
    assert pd.read_csv("out/summary.csv").columns[:5].tolist() == [
        "dataset",
        "strategy",
        "lookback",
        "rebalance",
        "cagr",
    ]
    assert (len(study.tables["summary"]), len(study.tables["ranks"])) == (16, 8)
    # Over common dates, equal weight is the same backtest at either lookback.
    assert study.datasets["all"].trials == 4 + 2
    assert (
        pd.read_parquet("out/returns.parquet")
        .groupby(["dataset", "strategy", "lookback", "rebalance"])
        .ngroups
        == 16
    )
    prices = load_prices("prices.csv")
    alone = run_backtest(prices, SMALL["strategies"], lookback=40, seed=3)
    assert study.main("returns", "all")["return"].tolist() == alone.returns.T.to_numpy().ravel().tolist()
    assert study.main("significance", "all")["p_value"].equals(
        alone.significance()["p_value"].reset_index(drop=True)
    )
    assert (
        study.main("confidence_set", "all")["p_value"].tolist()
        == alone.confidence_set(draws=1999)["p_value"].tolist()
    )
    draws = resample(prices, SMALL["strategies"], draws=5, lookback=40, seed=3).draws
    assert study.main("resamples", "all")["sharpe"].tolist() == draws["sharpe"].tolist()
    assert len(study.main("timing_luck", "few")) == 10
    mean_ranks = study.main("summary").groupby("strategy")["sharpe_rank"].mean()
    assert study.main("ranks").set_index("strategy")["sharpe_rank"].to_dict() == mean_ranks.to_dict()


def test_held_dates_are_counted_and_listed(project, command):
    prices = pd.read_csv("prices.csv", index_col=0)
    prices.iloc[:20, 0] = None
    prices.to_csv("prices.csv")
    text = (
        "datasets: {mine: {path: prices.csv, on_error: hold}}\nstrategies: [{use: fixed, weights: {A00: 1}}]"
    )
    assert " 4 " in command("run", project("study.yaml", text), "--out", "out").out
    assert pd.read_csv("out/events.csv")["date"].tolist() == [
        "2020-03-27",
        "2020-04-03",
        "2020-04-10",
        "2020-04-17",
    ]
    assert "2020-04-17" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_failed_run_leaves_earlier_results_whole(project):
    run_experiment(SMALL, "out")
    before = visible("out")
    with pytest.raises(StrategyError):
        run_experiment(
            SMALL | {"strategies": [{"use": "mca", "then": [{"cap": {"max_weight": 0.01}}]}]}, "out"
        )
    assert visible("out") == before


@pytest.mark.parametrize("moves", [0, 3, 12])
def test_an_interrupted_move_is_finished_by_the_next_reader(project, monkeypatch, moves):
    run_experiment(SMALL, "out", cache=False)
    real, done = Path.replace, []

    def blocked(source, target):
        if len(done) == moves:
            raise PermissionError("open in a spreadsheet")
        done.append(real(source, target))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", blocked)
        with pytest.raises(InputError, match="manybaskets report out"):
            run_experiment(SMALL | {"strategies": ["hrp"]}, "out", cache=False, report=False)
    study = load_results("out")
    assert {name for table in study.tables.values() for name in table.get("strategy", [])} == {"hrp"}
    assert not Path("out/report.html").exists()


def test_the_users_files_in_the_folder_are_left_alone(project):
    project("notes.txt", "mine")
    run_experiment(SMALL, ".", report=False)
    run_experiment(SMALL, ".", report=False)
    assert Path("notes.txt").read_text() == "mine"
    project("theirs/summary.csv", "mine")
    with pytest.raises(InputError, match=r"summary\.csv is not as an earlier run left it"):
        run_experiment(SMALL, "theirs")
    assert visible("theirs") == {Path("theirs/summary.csv"): b"mine"}


def test_format_version_1_opens_whole(project, command):
    shutil.copytree(VERSION_1, "old")
    study = load_results("old")
    assert sorted(study.tables) == sorted(json.loads((VERSION_1 / "manifest.json").read_text())["tables"])
    summary = pd.read_csv(VERSION_1 / "summary.csv", float_precision="round_trip")
    pd.testing.assert_frame_equal(study.tables["summary"], summary, check_exact=True)
    growth = study.main("returns", "first").groupby("strategy", sort=False)["return"]
    cagr = growth.apply(lambda returns: (1 + returns).prod() ** (252 / len(returns)) - 1)
    assert cagr.tolist() == pytest.approx(study.main("summary", "first")["cagr"].tolist())
    assert command("report", "old", "--export", "md,tex,xlsx").code == 0


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("manifest.json", '{"format_version": 99}', "format version 99"),
        ("manifest.json", "{", "manifest.json is damaged"),
        ("returns.parquet", "", "returns.parquet is missing or damaged"),
    ],
)
def test_results_that_cannot_be_opened_say_why(project, file, content, message):
    shutil.copytree(VERSION_1, "old")
    project(f"old/{file}", content)
    with pytest.raises(InputError, match=message):
        load_results("old")
