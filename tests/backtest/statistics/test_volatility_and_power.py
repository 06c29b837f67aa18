import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.backtest.statistics import compare_sharpe
from manybaskets.backtest.statistics.bootstrap import BlockDraws
from manybaskets.backtest.statistics.multiple_tests import critical, detectable, step_down
from manybaskets.backtest.statistics.standard_errors import standard_errors
from manybaskets.backtest.statistics.volatility import only_from_cash, volatility_p_values

# The standard deviation of `alike`: its shocks have a variance of 1, and their log size one of 0.2.
DEVIATION = 0.01 * np.exp(0.2)


def alike(rng, bars, count=4, freedom=4):
    """Student's t with these degrees of `freedom`, correlation 0.8 and clustered volatility."""
    shocks = np.sqrt(0.8) * rng.normal(size=(bars, 1)) + np.sqrt(0.2) * rng.normal(size=(bars, count))
    calm_or_wild = np.exp(np.convolve(rng.normal(0, 0.1, bars + 19), np.ones(20), "valid"))
    shocks *= (calm_or_wild / np.sqrt(rng.chisquare(freedom, bars) / (freedom - 2)))[:, None]
    return pd.DataFrame(0.01 * (0.05 + shocks), columns=list("abcdefghijkl"[:count]))


def compare(excess, **options):
    return compare_sharpe(excess, benchmark="a", periods_per_year=252, **options)


def false_findings(bars, count, freedom, runs):
    """How often any strategy's volatility is told from the benchmark's, though all are equal."""
    rng = np.random.default_rng(1)
    rejected = 0
    for seed in range(runs):
        returns = alike(rng, bars, count, freedom).to_numpy()
        deviations = returns.std(axis=0, ddof=1)
        resamples = BlockDraws(returns / deviations, round(bars ** (1 / 3)), 199, seed)
        rejected += volatility_p_values(resamples, deviations, 0).min() <= 0.05
    return rejected / runs


def power(bars, count, freedom, runs):
    """How often a strategy is called better, if it is ahead by what another history calls detectable."""
    rng = np.random.default_rng(1)
    found = 0
    for seed in range(runs):
        stated = compare(alike(rng, bars, count, freedom), draws=199, seed=seed).loc[
            "b", "detectable_difference"
        ]
        skilled = alike(rng, bars, count, freedom)
        skilled["b"] += stated / 252**0.5 * DEVIATION
        found += compare(skilled, draws=199, seed=seed).loc["b", "verdict"] == "better"
    return found / runs


def test_the_5_percent_volatility_test_rejects_3_to_7_percent_of_true_nulls():
    assert 0.03 <= false_findings(bars=120, count=2, freedom=4, runs=1000) <= 0.07


def test_the_detectable_difference_is_found_72_to_88_percent_of_the_time():
    assert 0.72 <= power(bars=250, count=3, freedom=4, runs=200) <= 0.88


def test_the_volatility_test_is_the_papers_in_a_plain_loop_over_the_sharpe_tests_draws():
    returns = alike(np.random.default_rng(4), 200, 2).to_numpy() * [1, 1.05]

    def difference_and_gradient(moments):
        a, b, c, d = moments.mean(axis=0)
        left, right = c - a * a, d - b * b
        return np.log(left / right), np.array([-2 * a / left, 2 * b / right, 1 / left, -1 / right])

    moments = np.hstack([returns, returns**2])
    difference, _ = difference_and_gradient(moments)
    scaled = returns / returns.std(axis=0, ddof=1)
    scaled = np.hstack([scaled, scaled**2])
    (error,) = standard_errors(scaled.T[None], difference_and_gradient(scaled)[1][None], 5)
    further = 0
    for starts in np.random.default_rng(9).integers(200, size=(199, 40)):
        blocks = moments[(starts[:, None] + np.arange(5)) % 200].mean(axis=1)
        drawn, gradient = difference_and_gradient(blocks)
        spread = np.sqrt(gradient @ np.cov(blocks.T, ddof=0) @ gradient / 40)
        further += abs(drawn - difference) / spread >= abs(difference) / error
    row = compare(pd.DataFrame(returns, columns=["a", "b"]), draws=199, block=5, seed=9).loc["b"]
    assert 0 < further < 199
    assert row["volatility_p_adjusted"] == (1 + further) / 200
    assert row["volatility_ratio"] == pytest.approx(np.exp(-difference / 2))


@pytest.mark.filterwarnings("error")
def test_volatility_verdicts_for_copies_cash_and_short_histories():
    excess = alike(np.random.default_rng(5), 500, 2)
    excess = excess.assign(b=2 * excess["b"], copy=excess["a"] * (1 + 1e-15), half=excess["a"] / 2, cash=0.0)
    table = compare(excess, draws=199)
    verdicts = ["benchmark", "higher", "not distinguishable", "lower", "undefined"]
    assert table["volatility_verdict"].tolist() == verdicts
    assert table.loc[["a", "half"], "volatility_ratio"].tolist() == pytest.approx([1, 0.5])
    assert table.loc[["a", "cash"], ["detectable_difference", "volatility_p_adjusted"]].isna().all(axis=None)
    assert compare(excess.iloc[:29]).loc["half", "volatility_verdict"] == "too few returns"
    assert compare(excess[["a"]])["volatility_verdict"].tolist() == ["benchmark"]


@pytest.mark.parametrize("others", [[0.1, 0.2, 0.3], [9, 9, 0.3], [9, 9, 9], [9, 2.3, 2.1]])
def test_the_detectable_difference_starts_from_the_very_hurdle_of_the_verdict(others):
    drawn = np.abs(np.random.default_rng(6).normal(size=(999, 4)))
    hurdle = (detectable(drawn, np.array([5.0, *others]), 0.05) - critical(drawn, 0.4))[0]
    assert step_down(drawn, np.array([hurdle + 1e-4, *others]))[0] <= 0.05
    assert step_down(drawn, np.array([hurdle - 1e-4, *others]))[0] > 0.05


def test_calm_that_comes_only_from_cash_is_told_from_calm_holdings(make_prices):
    prices = make_prices(600)
    calmest = run_backtest(prices, "min_var").weights["min_var"].mean()
    strategies = {
        "equal_weight": "equal_weight",
        "diluted": lambda window: dict.fromkeys(window.assets, 0.1),
        "min_var": "min_var",
        "both": lambda window: (calmest / 2).to_dict(),
    }
    result = run_backtest(prices, strategies, cash_rate=0.03)
    table, invested = result.significance(draws=199), result.summary()["invested"]
    assert table["volatility_verdict"].tolist() == ["benchmark", "lower", "lower", "lower"]
    assert list(map(only_from_cash, table["volatility_ratio"], invested)) == [False, True, False, False]


@pytest.mark.parametrize(
    ("ratio", "invested", "benchmark", "expected"),
    [
        (0.49, 0.5, 1, True),
        (0.94, 0.98, 1, False),
        (0.999, 1, 1, False),
        (0.5, 0.5, 0.5, False),
        (1.2, 0.5, 1, False),
    ],
)
def test_cash_must_explain_nearly_all_of_the_calm(ratio, invested, benchmark, expected):
    assert only_from_cash(ratio, invested / benchmark) == expected


@pytest.mark.parametrize("seed", range(40))
def test_each_hurdle_is_that_of_a_whole_step_down_without_the_tests_own_statistic(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 9)
    drawn = np.abs(random.normal(size=(199, 1)) * random.random(count) + random.normal(size=(199, count)))
    observed = random.uniform(1.5, 3.5, count)
    hurdles = []
    for test in range(count):
        standing = step_down(drawn, np.where(np.arange(count) == test, 0, observed)) > 0.05
        hurdles.append(critical(drawn[:, standing].max(axis=1), 0.05))
    np.testing.assert_array_equal(detectable(drawn, observed, 0.05), hurdles + critical(drawn, 2 * (1 - 0.8)))
