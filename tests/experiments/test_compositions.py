"""Every key of a composition, together, through each way of running it."""

from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.backtest import allocate, resample, run_backtest, run_grid
from manybaskets.backtest.parallel import runtime
from manybaskets.datasets import InputError
from manybaskets.experiments import run_experiment
from manybaskets.experiments.planning.schema import experiment_schema
from manybaskets.strategies import STEPS, STRATEGIES, as_strategy

ENTRIES = yaml.safe_load("""
- name: adaptive
  use: min_var
  lookback: 12
  select:
    - top: {share: 0.7, by: {use: momentum, months: [1, 2], weights: [2, 1]}}
    - bottom: {count: 2, by: {use: volatility, bars: 15}}
  then: [{keep: {by: {use: trend, bars: 5}}}, {park: {asset: A05}}]
- name: nested
  use: blend
  rebalance: 4
  exclude: [A04]
  parts:
    - {share: 0.4, use: hrp, lookback: 20}
    - share: 0.6
      use: switch
      watch: [A05, A04]
      by: {use: momentum, bars: 9, skip: 1}
      risk_on: {use: mca, select: [{above: {by: {use: momentum, bars: 6}, asset: A05}}]}
      risk_off: {use: equal_weight, assets: [A05, A03]}
""")
SETTINGS = {"lookback": 8, "lag": 1, "cost_bps": 10, "watch_only": ["A05"], "benchmark": "A05"}
pytestmark = pytest.mark.filterwarnings("ignore::manybaskets.strategies.LimitWarning")


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(95, 150))
def test_later_prices_change_no_target_and_allocate_gives_the_same(untidy, seed, cut):
    prices = untidy(seed)
    changed = prices.copy()
    changed.iloc[cut + 1 :] *= np.random.default_rng(seed).uniform(0.7, 1.3, changed.iloc[cut + 1 :].shape)
    before, after = (run_backtest(each, ENTRIES, jobs=1, **SETTINGS) for each in (prices, changed))
    date = prices.index[cut]
    assert before.returns[:date].equals(after.returns[:date])
    for entry in ENTRIES:
        weights = before.weights[entry["name"]][:date]
        assert weights.equals(after.weights[entry["name"]][:date])
        today = allocate(prices[: weights.index[-1]], entry, **SETTINGS).weights
        assert today.tolist() == weights.iloc[-1].tolist()


def test_a_grid_leads_into_rules_signals_and_parts(make_prices):
    prices = make_prices(160, 6)
    grid = {
        "adaptive.select.top.by.months": [[1, 2], [1, 3]],
        "nested.parts.1.level": [0, 0.01],
        "nested.parts.0.share": [0.1],
    }
    found = run_grid(prices, ENTRIES, grid, measure_from="2020-05", **SETTINGS).summary()
    entries = yaml.safe_load(yaml.safe_dump(ENTRIES))
    entries[0]["select"][0]["top"]["by"]["months"] = [1, 3]
    entries[1]["parts"][1]["level"] = 0.01
    entries[1]["parts"][0]["share"] = 0.1
    alone = run_backtest(prices, entries, measure_from="2020-05", **SETTINGS).summary()
    assert found["sharpe"].iloc[-3:].tolist() == alone["sharpe"].tolist()
    assert found["sharpe"].nunique() == 5
    with pytest.raises(InputError, match=r"Did you mean 'adaptive\.select\.top\.count'"):
        run_grid(prices, ENTRIES, {"adaptive.select.top.cont": [1]})


def test_workers_and_tasks_of_single_strategies_change_no_draw(make_prices, monkeypatch):
    prices = make_prices(300, 7)
    here = resample(prices, ENTRIES, draws=4, years=0.4, jobs=1, **SETTINGS).draws
    monkeypatch.setattr(runtime, "workers_pay", lambda *_: True)
    assert resample(prices, ENTRIES, draws=4, years=0.4, jobs=2, **SETTINGS).draws.equals(here)


def test_the_cache_and_the_report_take_every_key(untidy, tmp_path):
    experiment = {
        "datasets": {"d": untidy(1, "B")},
        "backtest": SETTINGS | {"measure_from": "2020-04"},
        "strategies": ENTRIES,
        "robustness": {"significance": {"draws": 199}, "timing_luck": True, "resample": {"draws": 3}},
    }
    run_experiment(experiment | {"strategies": ENTRIES[:1]}, tmp_path / "first", jobs=1, report=False)
    cached = run_experiment(experiment, tmp_path / "cached", jobs=1)
    fresh = run_experiment(experiment, tmp_path / "fresh", jobs=1, cache=False, report=False)
    for table in ("returns", "weights", "resamples", "timing_luck"):
        pd.testing.assert_frame_equal(cached.tables[table], fresh.tables[table], check_exact=True)
    assert "nested" in (tmp_path / "cached" / "report.html").read_text(encoding="utf-8")


def test_the_schema_accepts_them_and_refuses_a_misspelt_signal():
    experiment = {
        "datasets": {"d": {"sample": "sp500"}},
        "backtest": SETTINGS | {"measure_from": 2010},
        "strategies": ENTRIES,
    }
    jsonschema.validate(experiment, experiment_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            yaml.safe_load(yaml.safe_dump(experiment).replace("trend", "trnd")), experiment_schema()
        )


PLUGIN = """
from manybaskets.strategies import Signal, Step

def blend(window):
    return {window.assets[0]: 1}

class Keep(Step):
    def apply(self, weights, window):
        return weights / 2

class Alphabet(Signal):
    def score(self, window):
        return range(len(window.assets))
"""


def test_a_plugin_adds_signals_and_keeps_names_that_were_once_free(make_prices, tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(PLUGIN)
    entry = {"use": "blend", "select": [{"top": {"count": 2, "by": "alphabet"}}], "then": ["keep"]}
    experiment = {"datasets": {"d": make_prices(100, 4)}, "strategies": [entry]}
    ours = STRATEGIES["blend"], STEPS["keep"]
    try:
        study = run_experiment(experiment, tmp_path / "out", plugins=[plugin], report=False)
        assert set(map(tuple, study.main("weights")[["asset", "weight"]].to_numpy())) == {("A02", 0.5)}
        plugin.write_text("def mca(window):\n    return {}\n")
        with pytest.raises(InputError, match="'mca' is taken"):
            run_experiment(experiment, tmp_path / "out", plugins=[plugin])
        assert as_strategy({"use": "blend", "parts": ["mca"]}).key == "blend"
    finally:
        STRATEGIES["blend"], STEPS["keep"] = ours


def test_the_reference_studies(shared, tmp_path):
    folder = shared / "reference"
    study = run_experiment(folder / "studies.yaml", tmp_path / "out", jobs=1, report=False)
    summary = pd.read_csv(folder / "studies_summary.csv", index_col=0)
    found = study.main("summary").set_index("strategy").loc[summary.index, summary.columns]
    np.testing.assert_allclose(found, summary, rtol=0, atol=1e-6)
    weights = pd.read_csv(folder / "studies_weights.csv.gz", index_col=[0, 1], parse_dates=["date"])
    ours = study.main("weights").pivot(index=["strategy", "date"], columns="asset", values="weight")
    np.testing.assert_allclose(ours.reindex_like(weights).fillna(0), weights, rtol=0, atol=1e-7)


def test_the_tactical_example_runs(tmp_path):
    example = Path(__file__).parents[2] / "experiments" / "bundled" / "tactical.yaml"
    study = run_experiment(example, tmp_path / "out", jobs=1, report=False)
    assert study.datasets["stocks"].first_return == "1995-01-03"
    assert study.main("summary")["beta"].between(0.3, 1.1).all()
