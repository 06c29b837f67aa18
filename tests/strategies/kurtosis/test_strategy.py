import pickle

import numpy as np
import pytest
from pydantic import ValidationError

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.datasets.simulation import Margin, MetaGaussian
from manybaskets.strategies import Comoments, MinKurtosis, Window, as_strategy, minimize_kurtosis
from manybaskets.strategies import portfolio_kurtosis as kurtosis
from manybaskets.strategies.core.registry import describe

COPULA = {
    "moments": "copula",
    "groups": {"tech": ["AAPL", "AMD"]},
    "tails": {"tech": {"kurtosis": 9, "skewness": -0.5}, "AMD": {"kurtosis": 12}},
    "default_tail": {"kurtosis": 7},
}


@pytest.mark.parametrize("method", ["gld", "branch_and_bound"])
def test_a_backtest_holds_the_minimum_of_each_window(sample, sample_window, method):
    prices = sample.loc["2008-06":"2008-11"].iloc[:, :8]
    weights = run_backtest(prices, {"least": MinKurtosis(method=method)}, jobs=1).weights["least"]
    assert kurtosis(weights.loc["2008-10-31"], sample_window("2008-10-31", 8)) == pytest.approx(
        2.59258, abs=1e-5
    )


def test_the_search_takes_the_windows_seed(make_returns):
    window = Window(make_returns(20, 40), seed=5)
    assert np.array_equal(
        MinKurtosis().decide(window), minimize_kurtosis(window.returns, seed=window.seed).weights
    )


@pytest.mark.parametrize("method", ["gld", "branch_and_bound"])
def test_the_copula_comes_close_to_the_minimum_of_its_exact_moments(sample_window, method):
    window = Window(sample_window("2008-10-31", 5))
    margins = [Margin(-0.5, 9), Margin(0, 12), *[Margin(0, 7)] * 3]
    fourth = MetaGaussian(margins, window.corr).fourth_comoments()
    exact = Comoments(window.cov, np.einsum("ijkl,i,j,k,l->ijkl", fourth, *[window.std] * 4))
    weights, least = MinKurtosis(method=method, **COPULA).decide(window), minimize_kurtosis(exact)
    assert kurtosis(weights, exact) == pytest.approx(least.kurtosis, rel=1e-3)
    assert weights == pytest.approx(least.weights, abs=0.02)


def test_the_copula_needs_only_moments_and_ignores_duplication():
    window = Window.from_moments(cov=[[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert MinKurtosis(moments="copula").decide(window)[2] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("settings", [{}, {**COPULA, "scenarios": 256}])
@pytest.mark.parametrize(("bars", "assets"), [(60, 1), (60, 6), (5, 20)])
def test_the_order_of_the_columns_has_no_effect(sample_window, settings, bars, assets):
    returns, strategy = sample_window("2015-06-30", assets).iloc[-bars:], MinKurtosis(**settings)
    weights = strategy.decide(Window(returns))
    assert weights.sum() == pytest.approx(1)
    assert strategy.decide(Window(returns.iloc[:, ::-1]))[::-1] == pytest.approx(weights, abs=1e-7)


def test_an_unfinished_certificate_is_an_error(sample_window):
    with pytest.raises(InputError, match="Raise max_nodes"):
        MinKurtosis(method="branch_and_bound", max_nodes=10).decide(Window(sample_window("2008-10-31", 8)))


@pytest.mark.parametrize("settings", [{}, COPULA])
def test_it_survives_description_and_pickling(settings):
    strategy = MinKurtosis(**settings)
    assert as_strategy(describe(strategy)) == pickle.loads(pickle.dumps(strategy)) == strategy


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tails": {"AAPL": {"kurtosis": 8}}}, "only with 'moments: copula'"),
        ({"covariance": "ledoit_wolf"}, "no covariance estimator"),
        ({"moments": "copula", "default_tail": {"kurtosis": 2}}, "kurtosis above 3"),
        ({"moments": "copula", "scenarios": 1000}, "such as 1024"),
        ({**COPULA, "groups": {"tech": ["AAPL"], "AMD": ["AAPL"]}}, "two groups"),
    ],
)
def test_mistakes_in_the_settings(settings, message):
    with pytest.raises(ValidationError, match=message):
        MinKurtosis(**settings)


def test_names_are_checked_against_the_data():
    strategy = MinKurtosis(**COPULA)
    strategy.check_names(["AAPL", "AMD"])
    with pytest.raises(InputError, match=r"groups\.tech: Unknown asset 'AAPL'"):
        strategy.check_names(["APPL", "AMD"])
    with pytest.raises(InputError, match="both an asset and a group"):
        strategy.check_names(["AAPL", "AMD", "tech"])
    with pytest.raises(InputError, match="Did you mean 'tech'"):
        strategy.replace({"tails": {"teck": {}}}).check_names(["AAPL", "AMD"])


def test_only_a_slow_run_gets_a_notice():
    assert MinKurtosis().cost_notice(20, 1700, 60) is None
    assert "Lower paths" in MinKurtosis().cost_notice(3000, 1300, 60)
    assert "Lower scenarios" in MinKurtosis(moments="copula").cost_notice(100, 1700, 60)
    assert "'gld'" in MinKurtosis(method="branch_and_bound").cost_notice(14, 1700, 60)
