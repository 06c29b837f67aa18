"""A result from Python and an experiment on the same prices have the same tables."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from manybaskets.backtest import StrategyError, allocate, resample, run_backtest, run_grid, timing_luck
from manybaskets.backtest.engine.cells import cell_of
from manybaskets.backtest.engine.plan import plan_backtests
from manybaskets.backtest.market.prices import Market
from manybaskets.backtest.parallel.runtime import Runtime
from manybaskets.backtest.robustness.checks import Robustness
from manybaskets.backtest.robustness.grid import GridPlan
from manybaskets.datasets import InputError
from manybaskets.experiments import load_results, run_experiment, save_results
from manybaskets.experiments.stored.storage import ResultsWriter
from manybaskets.reports import write_report
from manybaskets.reports.tabulation.results import study_of
from manybaskets.reports.tabulation.studies import DatasetPlan, StudyPlan, tabulate
from manybaskets.strategies import as_strategy

SETTINGS = {"lookback": 20, "cost_bps": 5}


def first_asset(window):
    return np.eye(len(window.assets))[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("grid", [{}, {"lookback": [30, 20], "rebalance": ["weekly", 7]}])
def test_a_result_has_the_tables_of_its_experiment(tmp_path, make_prices, grid):
    prices = make_prices(200).iloc[:, ::-1].copy()
    prices.iloc[:60, 0] = prices.iloc[150:, 2] = np.nan
    strategies = ["equal_weight", as_strategy("mca"), first_asset]
    experiment = {
        "datasets": {"prices": prices},
        "strategies": strategies,
        "backtest": SETTINGS,
        "grid": grid,
    }
    expected = run_experiment(experiment, tmp_path / "run", jobs=1, cache=False, report=False)
    if grid:
        result = run_grid(prices, strategies, grid, jobs=1, **SETTINGS)
    else:
        result = run_backtest(prices, strategies, jobs=1, **SETTINGS)
    save_results(result, tmp_path / "saved")
    for study in (load_results(tmp_path / "saved"), study_of(result)):
        assert study.tables.keys() == expected.tables.keys()
        assert (study.main_cell, study.grid) == (expected.main_cell, expected.grid)
        assert replace(study.datasets["prices"], notes=[]) == replace(expected.datasets["prices"], notes=[])
        for name, table in expected.tables.items():
            pair = (each.drop(columns="seconds", errors="ignore") for each in (study.tables[name], table))
            pd.testing.assert_frame_equal(*pair, check_exact=True, obj=name)
    write_report(result, tmp_path / "new" / "page")
    for folder in ("saved", "new/page"):
        assert "first_asset" in (tmp_path / folder / "report.html").read_text(encoding="utf-8")


def test_a_grid_that_cannot_be_repeated_gets_no_report(tmp_path, make_prices):
    calls = itertools.count(1)
    grid = run_grid(make_prices(120), lambda window: first_asset(window) / next(calls), {"lag": [0]}, jobs=1)
    with pytest.raises(InputError, match="now gives other returns"):
        write_report(grid, tmp_path)
    copy = pickle.loads(pickle.dumps(grid))
    pd.testing.assert_frame_equal(copy.summary(), grid.summary())
    with pytest.raises(InputError, match="run_grid again"):
        write_report(copy, tmp_path)


def test_rows_and_benchmarks_may_differ_by_data_set_and_cell(tmp_path, make_prices):
    market = Market.of(make_prices(150))
    rows = {"a": [["mca"], ["mca", "min_var"]], "b": [["mca", "hrp"], ["min_var", "equal_weight", "mca"]]}
    datasets = {}
    for name, lists in rows.items():
        plan = plan_backtests(market, [cell_of(keys, {"lag": lag}, 0) for lag, keys in enumerate(lists)])
        datasets[name] = DatasetPlan(GridPlan(plan, [{"lag": 0}, {"lag": 1}], main=1))
    with ResultsWriter(tmp_path) as writer:
        writer.finish(tabulate(StudyPlan("x", datasets, Robustness(), 0), Runtime(1), writer.add), {})
    study = load_results(tmp_path)
    assert [study.benchmark_of(name) for name in rows] == ["mca", "equal_weight"]
    for name, (_, main) in rows.items():
        assert list(study.strategies_of(name)) == list(study.wide_returns(name)) == main
    means = study.tables["summary"].groupby(["lag", "strategy"])["sharpe_rank"].mean()
    assert study.tables["ranks"].set_index(["lag", "strategy"])["sharpe_rank"].to_dict() == means.to_dict()


@pytest.mark.parametrize("kind", ["arrow", "polars"])
def test_other_tables_go_wherever_prices_do(tmp_path, make_prices, kind):
    prices = make_prices(150)
    table = pa.Table.from_pandas(prices.rename_axis("date").reset_index())
    if kind == "polars":
        table = pytest.importorskip("polars").from_arrow(table)
    for call in (
        lambda given: run_backtest(given, "mca").returns,
        lambda given: run_grid(given, "mca", {"lag": [0, 1]}).table["sharpe"],
        lambda given: resample(given, "mca", draws=2).draws["sharpe"],
        lambda given: timing_luck(given, "mca")["sharpe"],
        lambda given: allocate(given, "mca").weights,
        lambda given: run_experiment(
            {"datasets": {"d": given}, "strategies": ["mca"]}, tmp_path, cache=False, report=False
        ).wide_returns("d"),
    ):
        np.testing.assert_array_equal(call(table), call(prices))


def test_given_weights_without_a_window_fail_before_any_work(make_prices):
    prices = make_prices(150)
    prices.iloc[:100, 0] = np.nan
    asked = []
    with pytest.raises(StrategyError, match="no whole window"):
        run_backtest(prices, [asked.append, {"use": "fixed", "weights": {"A00": 1}}], jobs=1)
    assert not asked


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_ruined_trial_is_never_the_best():
    returns = np.random.default_rng(0).normal([0.01, 0, 0, 0], 0.005, (400, 4))
    returns[-2, 0] = -0.6
    prices = pd.DataFrame(np.cumprod(1 + returns, axis=0), pd.bdate_range("2020", periods=400), list("ABCD"))
    sound = {asset: {"use": "fixed", "weights": {asset: 1}} for asset in "BCD"}
    alone, beside = (
        run_grid(prices, strategies, {"rebalance": ["daily"]}, jobs=1)
        for strategies in (sound, sound | {"ruined": {"use": "fixed", "weights": {"A": 2}}})
    )
    assert beside.table["sharpe"].idxmax() == 3
    np.testing.assert_array_equal(
        beside.summary()["deflated_sharpe"], [*alone.summary()["deflated_sharpe"], np.nan]
    )
    assert beside.overfitting_probability() == alone.overfitting_probability()
