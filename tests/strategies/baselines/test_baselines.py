import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.stats import norm, rankdata

from manybaskets.strategies import MaxDiv, Mca, Mca2, MinVar, RiskParity, Window, as_strategy

EIGHT = ["equal_weight", "inverse_vol", "risk_parity", "min_var", "max_div", "hrp", "mca", "mca2"]
PAPER = Window.from_moments(std=[14, 18, 22], corr=[[1, 0.9, 0.85], [0.9, 1, 0.7], [0.85, 0.7, 1]])
SEEDS = st.integers(0, 10_000)


def random_returns(seed, bars, assets, market=1.0):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(5, (bars, assets)) + market * rng.normal(size=(bars, 1)) * rng.uniform(
        0.5, 1.5, assets
    )
    return shocks * 10 ** rng.uniform(-4, -1.5, assets)


def least_squares_weights(centred):
    scaled = centred / centred.std(axis=0).min() / np.sqrt(len(centred))
    solution = nnls(np.vstack([scaled, np.ones(centred.shape[1])]), np.append(np.zeros(len(centred)), 1))[0]
    return solution / solution.sum()


@pytest.mark.parametrize(
    ("key", "weights", "risk"),
    [
        ("min_var", [1, 0, 0], 14),
        ("max_div", [0, 0.55, 0.45], 18.25),
        ("mca", [0.21, 0.31, 0.48], 17.78),
        ("mca2", [0.50, 0.30, 0.20], 15.83),
    ],
)
def test_the_papers_three_asset_examples(key, weights, risk):
    ours = as_strategy(key).decide(PAPER)
    assert ours.round(2).tolist() == weights
    assert round(np.sqrt(ours @ PAPER.cov @ ours), 2) == risk


@given(SEEDS, st.integers(3, 80), st.integers(1, 40))
def test_weights_are_long_and_sum_to_one(seed, bars, assets):
    window = Window(random_returns(seed, bars + assets, assets))
    for key in EIGHT:
        weights = as_strategy(key).decide(window)
        assert (weights >= 0).all(), key
        assert weights.sum() == pytest.approx(1, abs=1e-12), key


@pytest.mark.parametrize(("bars", "assets"), [(60, 8), (60, 59), (30, 90), (60, 400)])
@given(seed=SEEDS)
def test_quadratic_programs_match_scipy(bars, assets, seed):
    window = Window(random_returns(seed, bars, assets, market=2))
    np.testing.assert_allclose(MinVar().decide(window), least_squares_weights(window.centred), atol=1e-8)
    shares = least_squares_weights(window.centred / window.std) / window.std
    np.testing.assert_allclose(MaxDiv().decide(window), shares / shares.sum(), atol=1e-8)


@given(SEEDS)
def test_a_riskless_mix_is_found_when_assets_far_outnumber_returns(seed):
    window = Window(random_returns(seed, 12, 150, market=0))
    for strategy in (MinVar(), MaxDiv()):
        weights = strategy.decide(window)
        assert weights.min() >= 0
        assert weights.sum() == pytest.approx(1)
        assert np.abs(window.centred @ weights).max() < 1e-9 * (weights @ window.std)


@given(SEEDS)
def test_duplicates_leave_the_optimum_unchanged(seed):
    returns = random_returns(seed, 40, 10)
    for strategy in (MinVar(), MaxDiv()):
        doubled = strategy.decide(Window(np.hstack([returns, returns])))
        np.testing.assert_allclose(doubled[:10] + doubled[10:], strategy.decide(Window(returns)), atol=1e-10)


@pytest.mark.parametrize(("bars", "assets", "market"), [(60, 20, 1), (60, 300, 1), (60, 55, 0), (60, 75, 0)])
@given(seed=SEEDS)
def test_risk_contributions_are_equal(bars, assets, market, seed):
    returns = random_returns(seed, bars, assets, market)
    window = Window(np.hstack([returns, returns[:, :2]]))
    weights = RiskParity().decide(window)
    contributions = weights * (window.cov @ weights)
    np.testing.assert_allclose(contributions / contributions.mean(), 1, atol=1e-8)


def test_risk_parity_on_far_more_assets_than_returns_needs_no_matrix():
    window = Window(random_returns(1, 30, 300, market=2))
    weights = RiskParity().decide(window)
    assert window._moments._cov is None
    np.testing.assert_allclose(weights, RiskParity().decide(Window.from_moments(cov=window.cov)), rtol=1e-9)


@pytest.mark.parametrize("assets", [3, 80])
def test_risk_parity_refuses_where_a_long_mix_has_no_risk(assets):
    returns = random_returns(0, 30, assets)
    with pytest.raises(ArithmeticError, match="no equal-risk portfolio exists"):
        RiskParity().decide(Window(np.hstack([returns, -returns[:, :1]])))


@given(SEEDS, st.integers(3, 25))
def test_minimum_correlation_follows_the_papers_steps(seed, assets):
    window = Window(random_returns(seed, 50, assets))
    pairs, off_diagonal = window.corr[np.triu_indices(assets, 1)], 1 - np.eye(assets)
    adjusted = norm.sf(window.corr, pairs.mean(), pairs.std(ddof=1)) * off_diagonal
    first = rankdata(-adjusted.mean(axis=1)) @ adjusted / window.std
    raw = window.corr * off_diagonal
    second = rankdata(raw.mean(axis=1)) @ (1 - raw) / window.std
    np.testing.assert_allclose(Mca().decide(window), first / first.sum(), atol=1e-13)
    np.testing.assert_allclose(Mca2().decide(window), second / second.sum(), atol=1e-13)


@pytest.mark.parametrize("assets", [1, 2, 7])
@pytest.mark.parametrize("strategy", [Mca(), Mca2()])
def test_minimum_correlation_is_inverse_volatility_without_differences(strategy, assets):
    std = np.linspace(0.1, 0.37, assets)
    window = Window.from_moments(std=std, corr=0.3 + 0.7 * np.eye(assets))
    np.testing.assert_allclose(strategy.decide(window), (1 / std) / (1 / std).sum())


@pytest.mark.parametrize("strategy", [Mca(), Mca2(), RiskParity()])
def test_duplicates_get_equal_weights(strategy):
    returns = random_returns(3, 60, 9)
    weights = strategy.decide(Window(np.hstack([returns, returns[:, :1]])))
    assert weights[0] == pytest.approx(weights[-1], rel=1e-9)


def test_reference_weights(sample, shared):
    returns = sample.pct_change()
    for (date, key), row in pd.read_csv(shared / "reference/sample_weights.csv", index_col=[0, 1]).iterrows():
        window = Window(returns.loc[:date].iloc[-60:])
        np.testing.assert_allclose(as_strategy(key).decide(window), row, rtol=0, atol=1e-7, err_msg=key)
