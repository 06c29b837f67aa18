import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import InputError
from manybaskets.strategies import Window, risk_profile


@pytest.fixture
def returns(make_prices):
    return make_prices(61, 4).pct_change().iloc[1:]


def test_moments_match_pandas_and_are_computed_once(returns):
    window = Window(returns)
    assert (window.date, window.assets) == (returns.index[-1], tuple(returns.columns))
    for name in ("mean", "std", "cov", "corr"):
        np.testing.assert_allclose(getattr(window, name), getattr(returns, name)(), rtol=1e-12)
        assert getattr(window, name) is getattr(window, name)


@pytest.mark.parametrize("name", ["returns", "centred", "mean", "std", "cov", "corr"])
def test_nothing_can_be_written(returns, name):
    window = Window(returns)
    with pytest.raises(ValueError, match="read-only"):
        getattr(window, name)[0] = 0
    with pytest.raises(AttributeError):
        setattr(window, name, None)


def test_moments_align_by_label(returns):
    window = Window.from_moments(corr=returns.corr(), std=returns.std()[::-1], mean=returns.mean()[::-1])
    np.testing.assert_allclose(window.cov, returns.cov())
    np.testing.assert_allclose(window.select([2, 0]).mean, returns.mean().iloc[[2, 0]])
    with pytest.raises(InputError, match="built from moments"):
        _ = window.returns


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ({}, "either cov"),
        ({"corr": np.eye(2)}, "both std and corr"),
        ({"cov": [[1, 0.5], [0.2, 1]]}, "asymmetric"),
        ({"cov": [[1, 2], [2, 1]]}, "beyond 1"),
        ({"cov": [[1, 0], [0, 0]]}, "not positive"),
        ({"std": [1, 1, 1], "corr": np.eye(2)}, "std one finite value"),
        ({"std": [1, 1], "corr": 2 * np.eye(2)}, "other than 1"),
    ],
)
def test_bad_moments_are_refused(moments, message):
    with pytest.raises(InputError, match=message):
        Window.from_moments(**moments)


def test_bad_returns_name_the_asset(returns):
    with pytest.raises(InputError, match="'B' has returns that are all equal"):
        Window(returns.assign(B=0.01))
    with pytest.raises(InputError, match="'B' has a missing"):
        Window(returns.assign(B=np.nan))


def test_the_seed_depends_on_the_date_and_the_experiment(returns):
    seeds = [
        Window(returns, date=date, seed=seed).seed for date in ("2020-01-01", "2020-01-02") for seed in (0, 1)
    ]
    assert len(set(seeds)) == 4
    assert Window(returns.iloc[5:, :2], date="2020-01-01").seed == seeds[0]


def test_risk_profile_follows_the_definitions(returns):
    weights = pd.Series([0.7, -0.2, 0.0, 0.4], index=returns.columns)
    profile = risk_profile(weights[::-1], Window(returns))
    variance = weights @ returns.cov() @ weights
    shares = weights * (returns.cov() @ weights) / variance
    shifted = np.sort(shares) - shares.min()
    assert shares.min() < 0
    assert profile.diversification == pytest.approx(1 - np.sqrt(variance) / (weights.abs() @ returns.std()))
    assert profile.risk_dispersion == pytest.approx(
        1 - np.array([-3, -1, 1, 3]) @ shifted / (3 * shifted.sum())
    )
    pd.testing.assert_series_equal(profile.risk_shares, shares)
