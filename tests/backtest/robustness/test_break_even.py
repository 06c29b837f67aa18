import numpy as np
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.backtest.robustness.break_even import break_even_bps


def costs_of(result, rival):
    return break_even_bps(result.returns, result.cash_returns.to_numpy(), result.trades, rival)


@pytest.mark.parametrize("settings", [{}, {"lag": 2, "cash_rate": 0.02, "rebalance": "daily"}])
def test_a_backtest_at_that_cost_leaves_no_edge(sample, settings):
    prices, pair = sample, ["hvass", "equal_weight"]
    found = costs_of(run_backtest(prices, pair, cost_bps=30, **settings), "equal_weight")
    assert 1 < found["hvass"] < 200
    sharpe = run_backtest(prices, pair, cost_bps=found["hvass"], **settings).summary()["sharpe"]
    assert sharpe["hvass"] == pytest.approx(sharpe["equal_weight"], abs=1e-6)


def test_no_edge_and_an_edge_that_costs_only_widen(sample):
    result = run_backtest(sample.iloc[:2500], ["min_var", "mca"])
    assert costs_of(result, "min_var")["mca"] == np.inf
    assert costs_of(result, "mca").isna().all()
