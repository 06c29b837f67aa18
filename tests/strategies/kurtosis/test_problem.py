import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from manybaskets.datasets import InputError
from manybaskets.strategies import Comoments, kurtosis_gradient, minimize_kurtosis, portfolio_kurtosis


def comoments_of(returns):
    x = returns - returns.mean(axis=0)
    return Comoments(x.T @ x / len(x), np.einsum("ti,tj,tk,tl->ijkl", x, x, x, x) / len(x))


@given(bars=st.integers(5, 70), assets=st.integers(1, 6), seed=st.integers(0, 999))
def test_value_matches_scipy_and_gradient_matches_finite_differences(make_returns, bars, assets, seed):
    returns = make_returns(bars, assets, seed)
    returns = np.c_[returns, returns[:, 0]]
    weights = np.random.default_rng(seed).normal(size=assets + 1)

    def expected(point):
        return stats.kurtosis(returns @ point, fisher=False)

    slopes = [
        (expected(weights + step) - expected(weights - step)) / 2e-6 for step in np.eye(assets + 1) * 1e-6
    ]
    for source in (returns, comoments_of(returns)):
        assert portfolio_kurtosis(weights, source) == pytest.approx(expected(weights), rel=1e-9)
        assert kurtosis_gradient(weights, source) == pytest.approx(slopes, rel=1e-5, abs=1e-7)


def test_equal_weights_on_the_five_asset_problem(homogeneous):
    values = [portfolio_kurtosis(np.arange(5) < held, homogeneous(5)) for held in range(1, 6)]
    assert values == pytest.approx([6, 4.407525, 3.908194, 3.724755, 3.88402], abs=1e-5)


def test_weights_align_by_label(sample_window):
    returns = sample_window("2008-10-31", 3)
    weights = pd.Series({"BAC": 0.7, "AAPL": 0.3})
    assert portfolio_kurtosis(weights, returns) == portfolio_kurtosis([0.3, 0, 0.7], returns)
    assert list(kurtosis_gradient(weights, returns).index) == list(returns)
    with pytest.raises(InputError, match="'KO' has a weight but no returns"):
        portfolio_kurtosis(pd.Series({"KO": 1.0}), returns)


@pytest.mark.parametrize("weights", [[0.5, 0.5], [0, 0]])
def test_a_portfolio_without_variance_has_no_kurtosis(make_returns, weights):
    hedged = make_returns(30, 1) * [1, -1]
    assert np.isnan([portfolio_kurtosis(weights, source) for source in (hedged, comoments_of(hedged))]).all()


def test_impossible_comoments_are_refused(homogeneous):
    cov, fourth = homogeneous(3).cov, homogeneous(3).fourth
    lopsided = fourth.copy()
    lopsided[0, 0, 1, 2] += 1
    for faulty, message in [
        (fourth[0], "shape"),
        (lopsided, "every order"),
        (fourth / 100, "No distribution"),
    ]:
        with pytest.raises(InputError, match=message):
            minimize_kurtosis(Comoments(cov, faulty))
