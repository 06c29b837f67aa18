import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.backtest.trading import allocate
from manybaskets.datasets import InputError
from manybaskets.strategies import LimitWarning, Strategy, Window
from manybaskets.strategies.core.risk import risk_profile


@pytest.fixture
def gappy(make_prices):
    """A01 is new, A02 is flat, A03 is delisted, and A04 misses the last two dates."""
    prices = make_prices(assets=7)
    prices.iloc[:170, 1] = prices.iloc[150:, 3] = prices.iloc[-2:, 4] = np.nan
    prices["A02"] = 50.0
    return prices.iloc[:, ::-1]


def random_weights(window):
    return np.random.default_rng(window.seed).dirichlet(np.ones(len(window.assets)))


@pytest.mark.parametrize(
    "strategy", ["mca", "min_var", "hrp", random_weights, {"use": "max_div", "covariance": "ledoit_wolf"}]
)
@pytest.mark.parametrize("settings", [{}, {"lookback": 25, "covariance": "ewma", "seed": 7, "lag": 2}])
def test_the_weights_are_exactly_a_backtests(gappy, strategy, settings):
    (decided,) = run_backtest(gappy, strategy, jobs=1, **settings).weights.values()
    for date in decided.index[::4]:
        allocation = allocate(gappy.loc[:date], strategy, **settings)
        assert allocation.date == date
        pd.testing.assert_series_equal(
            allocation.weights, decided.loc[date], check_exact=True, check_names=False
        )


def test_the_figures_use_the_sample_covariance(make_prices):
    prices = make_prices()
    allocation = allocate(prices, "risk_parity", covariance="ewma")
    profile = risk_profile(allocation.weights, Window(prices.pct_change().iloc[-60:]))
    for figure in ("diversification", "diversification_ratio", "risk_dispersion", "cdi"):
        assert getattr(allocation, figure) == pytest.approx(getattr(profile, figure))
    assert allocation.volatility == pytest.approx(profile.volatility * 252**0.5)
    np.testing.assert_allclose(allocation.risk_shares, profile.risk_shares)
    assert allocation.risk_dispersion < 0.999


def test_assets_left_out_and_carried_prices_are_reported(gappy):
    allocation = allocate(gappy, "equal_weight")
    assert allocation.left_out == {
        "A01": "no whole window of prices",
        "A02": "returns all equal",
        "A03": "no recent quote",
    }
    pd.testing.assert_series_equal(allocation.prices, gappy.ffill().iloc[-1], check_names=False)
    assert allocation.price_dates["A03"] == gappy.index[149]
    assert allocation.notes[1].endswith(f"stands in: A04 ({gappy.index[-3]:%Y-%m-%d}).")
    assert "days ago" in repr(allocation)


@pytest.mark.parametrize(("age", "notes"), [(0, 0), (4, 0), (5, 1)])
def test_prices_are_old_after_a_long_weekend(make_prices, age, notes):
    prices = make_prices()
    prices.index = pd.date_range(end=pd.Timestamp.today().normalize() - pd.Timedelta(days=age), periods=200)
    assert len(allocate(prices, "mca").notes) == notes


def test_a_portfolio_of_cash_has_no_risk_figures(make_prices):
    allocation = allocate(make_prices(), lambda window: {})
    assert allocation.risk_shares.isna().all()
    assert np.isnan(allocation.cdi)
    assert allocation.trades(capital=100).cash == 100


def test_a_broken_limit_warns(make_prices):
    class Breaks(Strategy):
        def decide(self, window, warn=print):
            warn("over the limit")
            return np.full(5, 0.2)

    with pytest.warns(LimitWarning, match="over the limit"):
        assert "over the limit" in allocate(make_prices(), Breaks()).notes


@pytest.mark.parametrize(
    ("strategy", "settings", "message"),
    [
        (["mca", "hrp"], {}, "one strategy"),
        ("mca", {"on_error": "hold"}, "for backtests"),
        ("mca", {"lookback": 200}, "201 prices"),
        ("mca", {"lookbak": 20}, "Did you mean 'lookback'"),
    ],
)
def test_mistakes_are_refused(make_prices, strategy, settings, message):
    with pytest.raises(InputError, match=message):
        allocate(make_prices(), strategy, **settings)


def test_a_failing_strategy_is_named_without_advice_to_hold(make_prices):
    with pytest.raises(StrategyError, match="2020-10-06: ZeroDivisionError") as caught:
        allocate(make_prices(), lambda window: 1 / 0)
    assert "on_error" not in str(caught.value)


def test_importing_does_not_import_vectorbt():
    code = "import sys, manybaskets.backtest.accounting.orders; sys.exit('vectorbt' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_risk_of_a_young_asset_is_measured_on_the_returns_that_it_has(make_prices):
    prices = make_prices(100, 2)
    prices.iloc[:80, 1] = np.nan
    allocation = allocate(prices, {"use": "fixed", "weights": {"A00": 0.2, "A01": 0.8}, "lookback": 15})
    weights, covariance = allocation.weights, prices.pct_change().dropna().cov()
    variance = weights @ covariance @ weights
    assert allocation.volatility == pytest.approx(np.sqrt(252 * variance))
    np.testing.assert_allclose(allocation.risk_shares, weights * (covariance @ weights) / variance)
    assert "from the 19 returns" in allocation.notes[-1]


def test_a_holding_keeps_its_share_of_the_risk_after_a_holiday(make_prices):
    prices = make_prices(100, 2)
    prices.iloc[70:77, 1] = np.nan
    allocation = allocate(prices, {"use": "fixed", "weights": {"A00": 0.2, "A01": 0.8}})
    weights, covariance = allocation.weights, prices.ffill().pct_change().iloc[-60:].cov()
    shares = weights * (covariance @ weights)
    np.testing.assert_allclose(allocation.risk_shares, shares / shares.sum())
