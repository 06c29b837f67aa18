import numpy as np
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.backtest.robustness.break_even import break_even_bps, sharpe_at_cost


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


@pytest.mark.parametrize("stored_cost", [0, 35])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lag": 2, "cash_rate": 0.02, "rebalance": "daily"},
        {"max_turnover": 0.05},
        {"measure_from": "2020-06-10"},
    ],
)
def test_the_sharpe_ratio_at_another_cost_is_that_of_a_real_run(make_prices, settings, stored_cost):
    prices, names = make_prices(300), ["min_var", "equal_weight"]
    stored = run_backtest(prices, names, cost_bps=stored_cost, **settings)
    found = sharpe_at_cost(stored.returns, stored.cash_returns.to_numpy(), stored.trades, 10, 252)
    real = run_backtest(prices, names, cost_bps=10, **settings).summary()["sharpe"]
    assert found.tolist() == pytest.approx(real.tolist(), abs=1e-11)


def test_there_is_no_sharpe_ratio_at_a_cost_that_ruins_or_without_risk(make_prices):
    strategies = {"geared": lambda window: {"A00": 3.0}, "cash": lambda window: {"A00": 0.0}}
    stored = run_backtest(make_prices(), strategies)
    assert (
        sharpe_at_cost(stored.returns, stored.cash_returns.to_numpy(), stored.trades, 4000, 252).isna().all()
    )
