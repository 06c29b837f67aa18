import numpy as np
import pytest
from skfolio.moments import GerberCovariance, LedoitWolf

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import MinVar, Window


@pytest.fixture
def returns(make_prices):
    return make_prices(61, 8).pct_change().dropna()


def estimate(returns, covariance):
    return Window(returns).estimated_by(MinVar(covariance=covariance).covariance).cov


def test_each_estimator_agrees_with_its_library(returns):
    ewma = returns.ewm(halflife=12).cov().loc[returns.index[-1]]
    gerber = GerberCovariance(threshold=0.3)
    for given, expected in [
        ("sample", returns.cov()),
        ({"use": "ewma", "half_life": 12}, ewma),
        ("ledoit_wolf", LedoitWolf().fit(returns).covariance_),
        ({"use": "GerberCovariance", "threshold": 0.3}, gerber.fit(returns).covariance_),
        (gerber, gerber.covariance_),
    ]:
        np.testing.assert_allclose(estimate(returns, given), expected, rtol=1e-10)


@pytest.mark.parametrize("name", ["ewma", "ledoit_wolf", "OAS"])
def test_one_asset_has_a_variance(returns, name):
    assert estimate(returns.iloc[:, :1], name) == pytest.approx(returns.iloc[:, 0].var(), rel=0.3)


def test_shrinkage_serves_more_assets_than_returns(make_prices):
    result = run_backtest(make_prices(30, 80), "risk_parity", lookback=10, covariance="ledoit_wolf")
    assert (result.weights["risk_parity"] > 0).all(axis=None)


def test_estimators_that_differ_are_not_shared(make_prices):
    strategies = {str(k): MinVar(covariance=GerberCovariance(threshold=k)) for k in (0.2, 0.7)}
    assert run_backtest(make_prices(80), strategies).summary()["sharpe"].nunique() == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("ledoit_wolff", "Did you mean 'ledoit_wolf'"),
        ({"use": "ewma", "halflife": 3}, "covariance.halflife: .*Did you mean 'half_life'"),
        ({"use": "OAS", "neerest": True}, "Did you mean 'nearest'"),
        ({"use": "OAS", "nearest": "no"}, "true or false"),
        ("MeanRisk", "Unknown covariance estimator"),
        (3, "Name an estimator"),
    ],
)
def test_a_mistake_is_named(make_prices, given, message):
    with pytest.raises(InputError, match=message):
        run_backtest(make_prices(), "mca", covariance=given)
