import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import DatedWeights, Fixed

SIXTY_FORTY = {"A00": 0.6, "A01": 0.4}


def test_sixty_forty_reset_daily_earns_the_weighted_returns(make_prices):
    prices = make_prices()
    returns = run_backtest(prices, Fixed(weights=SIXTY_FORTY), rebalance="daily").returns["fixed"]
    np.testing.assert_allclose(returns, prices.pct_change().iloc[61:, :2] @ [0.6, 0.4], atol=1e-15)


def test_a_wanted_asset_without_a_window_is_never_dropped_silently(make_prices):
    prices = make_prices()
    prices.iloc[:30, 0] = np.nan
    with pytest.raises(StrategyError, match=r"'A00' has a weight.*if_ineligible"):
        run_backtest(prices, Fixed(weights=SIXTY_FORTY))
    for choice, first in [("cash", [0, 0.4]), ("rescale", [0, 1])]:
        weights = run_backtest(prices, Fixed(weights=SIXTY_FORTY, if_ineligible=choice)).weights["fixed"]
        assert weights.iloc[[0, -1], :2].to_numpy().tolist() == [first, [0.6, 0.4]]


def test_a_strategys_own_weights_replay_its_backtest(make_prices):
    prices = make_prices()
    original = run_backtest(prices, "min_var", cost_bps=5)
    table = original.weights["min_var"].replace(0, np.nan).iloc[::-1, ::-1]
    replay = run_backtest(prices, DatedWeights(weights=table), cost_bps=5)
    assert replay.returns["dated_weights"].tolist() == original.returns["min_var"].tolist()


def test_no_row_is_used_before_its_date(make_prices):
    table = pd.DataFrame({"A00": [1.0, -0.5]}, index=pd.to_datetime(["2020-04-04", "2020-04-17"]))
    with pytest.raises(StrategyError, match="starts on 2020-04-04"):
        run_backtest(make_prices(), DatedWeights(weights=table))
    result = run_backtest(make_prices(), DatedWeights(weights=table, before_first_row="cash"))
    assert result.weights["dated_weights"].loc["2020-04-03":"2020-04-24", "A00"].tolist() == [
        0,
        1,
        -0.5,
        -0.5,
    ]


@pytest.mark.parametrize(
    ("weights", "message"), [({"A00": 60, "A01": 40}, "Give fractions"), ({"a00": 1}, "Did you mean 'A00'")]
)
def test_a_mistake_is_named(make_prices, weights, message):
    table = pd.DataFrame(weights, index=pd.to_datetime(["2020-01-01"]))
    for strategy in ({"use": "fixed", "weights": weights}, {"use": "dated_weights", "weights": table}):
        with pytest.raises(InputError, match=message):
            run_backtest(make_prices(), strategy)
