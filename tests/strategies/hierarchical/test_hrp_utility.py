import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError, load_prices
from manybaskets.strategies import Hrp, HrpUtility, LimitWarning, Window, best_subset
from manybaskets.strategies.hierarchical.search import Objective


def utility(window, weights, risk_aversion=1):
    return weights @ window.mean - risk_aversion / 2 * weights @ window.cov @ weights


@pytest.mark.parametrize(
    ("split", "settings", "assets", "expected"),
    [
        ("variance", {"iterations": 0}, "CVX", 0.001730885707794139),
        ("utility", {"iterations": 0}, "CVX MRK", 0.0017406063583128358),
        ("variance", {"search": "exhaustive", "min_assets": 5}, "AMD BBY CVX LLY MRK", 0.0012624842251018004),
        ("utility", {"search": "exhaustive", "min_assets": 5}, "BAC BBY CVX LLY MRK", 0.0012955414906002654),
    ],
)
def test_best_subsets_of_the_sample(sample_window, split, settings, assets, expected):
    found = best_subset(sample_window("2022-12-28", 252, 12), split=split, **settings)
    assert found.assets == tuple(assets.split())
    assert found.utility == pytest.approx(expected, rel=1e-10, abs=0)


def test_reference_subsets(shared, sample_window):
    searches = {
        "greedy": {"iterations": 0},
        "exhaustive": {"search": "exhaustive"},
        "exhaustive_min_5_assets": {"search": "exhaustive", "min_assets": 5},
    }
    cases = json.loads((shared / "reference" / "hrp_utility.json").read_text())
    assert len(cases) == 6
    for case in cases:
        window = sample_window(case["last_return"], case["returns"], 12)
        everything = utility(window, Hrp(split=case["split"]).decide(window))
        assert everything == pytest.approx(case["all_assets_utility"], rel=1e-10, abs=0)
        for name, settings in searches.items():
            found = best_subset(window, split=case["split"], **settings)
            assert list(found.assets) == case[name]["assets"]
            assert found.utility == pytest.approx(case[name]["utility"], rel=1e-10, abs=0)


@pytest.mark.parametrize("linkage", ["single", "average", "median"])
@pytest.mark.parametrize("search", ["exhaustive", "local"])
def test_searches_agree_with_a_plain_loop(sample_window, plain_hrp, linkage, search):
    window = sample_window("2009-06-30", assets=7)
    subsets = [held for size in (3, 4, 5) for held in combinations(range(7), size)]
    candidates = [plain_hrp(window, linkage, "utility", 8, held) for held in subsets]
    expected = max(candidates, key=lambda weights: utility(window, weights, 8))
    found = best_subset(window, search=search, linkage=linkage, risk_aversion=8, min_assets=3, max_assets=5)
    np.testing.assert_allclose(found.weights, expected, rtol=0, atol=1e-12)
    assert found.utility == pytest.approx(utility(window, expected, 8), rel=1e-12, abs=0)


def test_the_random_search_is_exhibit_2(sample_window, plain_hrp):
    window = sample_window("2011-12-31", assets=12)
    found = best_subset(window, min_assets=7, iterations=1500, seed=3)
    best, improvements, weighed = best_subset(window, min_assets=7, iterations=0).utility, 0, 0
    assert found.greedy_utility == best
    for key in np.random.default_rng(3).random((1500, 12)):
        if len(held := np.flatnonzero(key > 0.5)) >= 7:
            weighed += 1
            if (value := utility(window, plain_hrp(window, split="utility", held=held))) > best + 1e-15:
                best, improvements = value, improvements + 1
    assert improvements > 0
    assert (found.improvements, found.evaluations) == (improvements, 12 * 13 // 2 + weighed)
    assert found.utility == pytest.approx(best, rel=1e-12, abs=0)


def test_the_local_search_finds_optima_that_the_papers_misses(sample_window):
    hits = {"paper": 0, "local": 0}
    for year in range(2003, 2023):
        window = sample_window(f"{year}-09-30", assets=16)
        paper, local, optimum = (
            best_subset(window, search=search, min_assets=5) for search in ("paper", "local", "exhaustive")
        )
        assert paper.greedy_utility <= paper.utility <= local.utility <= optimum.utility < optimum.upper_bound
        hits["paper"] += paper.assets == optimum.assets
        hits["local"] += local.assets == optimum.assets
    assert hits["paper"] < 19 <= hits["local"]


def test_exhaustive_covers_every_subset_whatever_the_threads(sample_window):
    window = sample_window(assets=17)
    alone, together = (best_subset(window, search="exhaustive", threads=threads) for threads in (1, 3))
    assert alone.evaluations == together.evaluations == 2**17 - 1 + 17 * 18 // 2
    assert (alone.improvements, alone.utility) == (together.improvements, together.utility)
    assert alone.weights.equals(together.weights)


@pytest.mark.parametrize("search", ["paper", "local", "exhaustive"])
def test_column_order_changes_nothing(sample, search):
    returns = sample.pct_change().iloc[-60:, :12]
    shuffled = returns.sample(frac=1, axis=1, random_state=1)
    first, second = (best_subset(table, search=search, min_assets=6) for table in (returns, shuffled))
    assert (first.assets, first.improvements) == (second.assets, second.improvements)
    assert list(second.weights.index) == list(shuffled.columns)
    pd.testing.assert_series_equal(first.weights, second.weights[returns.columns], rtol=1e-12)


@pytest.mark.parametrize("search", ["paper", "local"])
@pytest.mark.parametrize("count", [1, 2, 9, 70])
def test_sizes_are_kept_with_duplicates_and_few_returns(search, count):
    rng = np.random.default_rng(count)
    returns = rng.normal(0, 0.01, (4, count))[:, rng.integers(count, size=count)]
    found = best_subset(returns, search=search, min_assets=min(count, 3), max_assets=4, patience=200)
    assert min(count, 3) <= len(found.assets) <= 4
    assert set(found.weights.index[found.weights > 0]) <= set(found.assets)
    assert found.weights.sum() == pytest.approx(1)
    assert found.utility <= found.upper_bound + 1e-15


def test_the_strategy_draws_from_the_windows_seed(sample_window):
    strategy = pickle.loads(pickle.dumps(HrpUtility(min_assets=10, iterations=50)))
    windows = [sample_window("2013-12-31", seed=seed) for seed in range(40)]
    for window in windows[:3]:
        expected = best_subset(window, min_assets=10, iterations=50, seed=window.seed).weights
        np.testing.assert_array_equal(strategy.decide(window), expected)
    assert len({best_subset(window, min_assets=10, iterations=50).evaluations for window in windows}) > 1


def test_too_few_eligible_assets_are_all_held_with_a_warning(sample_window):
    window = sample_window(assets=3)
    with pytest.warns(LimitWarning, match=r"min_assets \(5\)"):
        weights = HrpUtility(min_assets=5).decide(window)
    np.testing.assert_array_equal(weights, Hrp(split="utility").decide(window))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"search": "exhaustive"}, "at most 26 assets, and there are 27"),
        ({"search": "locl"}, "Did you mean 'local'"),
        ({"iteration": 5}, "Did you mean 'iterations'"),
        ({"min_assets": 28}, "only 27 assets"),
        ({"min_assets": 5, "max_assets": 4}, "max_assets: 4 is below min_assets"),
        ({"risk_aversion": 0}, "risk_aversion"),
        ({"greedy_patience": 0}, "greedy_patience"),
        ({"threads": 0}, "threads must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_mistakes_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        best_subset(Window(np.random.default_rng(0).normal(size=(9, 27))), **settings)


@pytest.mark.parametrize("settings", [{"search": "exhaustive"}, {"min_assets": 28}])
def test_a_backtest_that_cannot_work_is_refused_at_once(make_prices, settings):
    with pytest.raises(InputError, match="27"):
        run_backtest(make_prices(assets=27), [HrpUtility(**settings)])


def test_a_slow_run_is_announced_with_the_setting_that_shortens_it():
    assert HrpUtility().cost_notice(20, 1700, 60) is None
    assert "max_assets" in HrpUtility().cost_notice(500, 300, 60)
    assert "greedy_patience" in HrpUtility().cost_notice(500, 300, 60)
    assert HrpUtility(greedy_patience=5, iterations=0).cost_notice(500, 1300, 60) is None
    assert "Lower greedy_patience" in HrpUtility(greedy_patience=400).cost_notice(500, 300, 60)
    assert HrpUtility(max_assets=20).cost_notice(500, 300, 60) is None
    assert "iterations" in HrpUtility(iterations=10**6).cost_notice(20, 1700, 60)
    assert "search: local" in HrpUtility(search="exhaustive").cost_notice(20, 1700, 60)
    assert "patience" in HrpUtility(search="local", patience=10**6, min_assets=5).cost_notice(30, 1700, 60)
    assert "hours" in HrpUtility().cost_notice(3000, 300, 60)


def test_mexican_stocks_run_with_a_flat_series(shared):
    prices = load_prices(shared / "data" / "mexico21.csv.gz")
    result = run_backtest(
        prices, {"paper": HrpUtility(), "five": HrpUtility(min_assets=5)}, lookback=30, jobs=1
    )
    weights = result.weights["five"]
    flat = (prices["LIVEPOL1.MX"].diff().abs().rolling(30).max() == 0).loc[weights.index]
    assert flat.any()
    assert (weights.loc[flat, "LIVEPOL1.MX"] == 0).all()
    assert (weights > 0).sum(axis=1).min() >= 5
    np.testing.assert_allclose(result.weights["paper"].sum(axis=1), 1)
    assert np.isfinite(result.returns).all(axis=None)


def plain_greedy(window, plain_hrp):
    """The utility of every stage."""
    held, stages = [], []
    while rest := [asset for asset in range(len(window.assets)) if asset not in held]:
        values = [
            utility(window, plain_hrp(window, "single", "utility", 30, sorted([*held, i])), 30) for i in rest
        ]
        held.append(rest[np.argmax(values)])
        stages.append(max(values))
    return stages


@pytest.mark.parametrize("search", ["paper", "local"])
@pytest.mark.parametrize("split", ["utility", "variance"])
@pytest.mark.parametrize("copies", [False, True])
def test_the_stop_at_the_bound_changes_nothing_but_the_work(sample, monkeypatch, search, split, copies):
    returns = sample.pct_change().iloc[1:, :7]
    returns = returns.join(returns.add_suffix(" copy")) if copies else returns
    windows = [Window(returns.iloc[start : start + 60]) for start in range(1000, 8000, 400)]
    settings = {"search": search, "split": split, "iterations": 100, "patience": 100}
    stopping = [best_subset(window, **settings) for window in windows]
    monkeypatch.setattr(Objective, "ends_search", lambda self, subset: False)
    stops = 0
    for window, found in zip(windows, stopping, strict=True):
        whole = best_subset(window, **settings)
        assert (found.assets, found.utility) == (whole.assets, whole.utility)
        assert (found.greedy_utility, found.improvements) == (whole.greedy_utility, whole.improvements)
        assert found.weights.equals(whole.weights)
        stopped = found.evaluations < whole.evaluations
        assert copies or stopped == (whole.gap < 1e-15)
        stops += stopped
    assert copies or 0 < stops < len(windows)


def test_a_pair_that_is_the_quadratic_optimum_ends_the_search():
    window = Window.from_moments(std=[0.1, 0.1, 0.1], corr=np.eye(3), mean=[0.011, 0.01, -0.02])
    found = best_subset(window)
    assert found.evaluations == 3 + 2
    np.testing.assert_allclose(found.weights, [0.55, 0.45, 0])


@pytest.mark.parametrize("min_assets", [1, 4])
def test_greedy_patience_counts_stages_of_an_allowed_size_since_the_last_gain(
    sample_window, plain_hrp, min_assets
):
    for year in range(2016, 2022):
        window = sample_window(f"{year}-06-30", assets=9)
        stages = plain_greedy(window, plain_hrp)
        for patience in (1, 2, 9):
            best = size = min_assets
            while size < min(best + patience, 9):
                size += 1
                best = size if stages[size - 1] > stages[best - 1] else best
            found = best_subset(
                window, greedy_patience=patience, iterations=0, min_assets=min_assets, risk_aversion=30
            )
            assert found.utility == pytest.approx(stages[best - 1], rel=1e-10, abs=0)
            assert found.evaluations == sum(range(9, 9 - (size if found.gap > 1e-15 else best), -1))
