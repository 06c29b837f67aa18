from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.backtest import StrategyError, allocate, run_backtest, run_grid
from manybaskets.datasets import InputError
from manybaskets.strategies import LimitWarning, Mca, Strategy


class Halfway(Strategy):
    needs_holdings = True

    def allocate(self, window):
        return (window.holdings + 1 / len(window.assets)) / 2


class WatchfulMca(Mca):
    needs_holdings: ClassVar[bool] = True


@pytest.mark.parametrize("lag", [0, 1, 7])
def test_holdings_are_the_drifted_weights_at_the_decisions_close(make_prices, lag):
    prices = make_prices(90, 3)
    found = run_backtest(prices, Halfway(), lookback=10, rebalance=5, lag=lag, cost_bps=50).weights["Halfway"]
    shares, cash, due, decided = np.zeros(3), 1.0, {}, []

    def trade(bar):
        nonlocal shares, cash
        if (target := due.pop(bar, None)) is not None:
            value = cash + shares @ quotes
            value *= 1 - 0.005 * np.abs(target - shares * quotes / value).sum()
            shares, cash = value * target / quotes, value * (1 - target.sum())

    for bar, quotes in enumerate(prices.to_numpy()):
        trade(bar)
        if prices.index[bar] in found.index:
            due[bar + lag] = (shares * quotes / (cash + shares @ quotes) + 1 / 3) / 2
            decided.append(due[bar + lag])
            trade(bar)
    np.testing.assert_allclose(found, decided, atol=1e-14)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(0, 2))
def test_in_date_order_the_same_targets_give_the_same_result(untidy, seed, lag):
    result = run_backtest(
        untidy(seed), [Mca(), WatchfulMca()], lookback=8, lag=lag, cost_bps=10, max_turnover=0.2
    )
    assert result.returns["mca"].tolist() == result.returns["WatchfulMca"].tolist()


def test_a_grid_over_costs_and_lag_decides_anew_in_each_cell(make_prices):
    prices = make_prices(120)
    summary = run_grid(prices, Halfway(), {"lag": [0, 6], "no_trade_band": [0.0, 0.2]}).summary()
    for _, row in summary.iterrows():
        alone = run_backtest(prices, Halfway(), lag=row["lag"], no_trade_band=row["no_trade_band"])
        assert row["sharpe"] == pytest.approx(
            alone.returns.iloc[6 - row["lag"] :, 0].pipe(lambda r: r.mean() / r.std()) * 252**0.5
        )


def test_a_strategy_that_did_not_ask_is_told_how(make_prices):
    def stay(window):
        return window.holdings + 0.01

    with pytest.raises(StrategyError, match="needs_holdings = True"):
        run_backtest(make_prices(), stay)
    stay.needs_holdings = True
    assert (
        run_backtest(make_prices(), {"use": "blend", "parts": [stay]}).weights["blend"].iloc[-1].min() > 0.2
    )


def test_allocate_decides_from_the_real_holdings(make_prices):
    prices = make_prices(100, 2)
    account = {"holdings": {"A00": 10}, "capital": 20 * prices["A00"].iloc[-1]}
    today = allocate(prices, Halfway(), **account)
    assert today.weights.tolist() == pytest.approx([0.5, 0.25])
    assert today.trades(**account).table.loc["A00", "trade"] == 0
    with pytest.warns(LimitWarning, match="none were given"):
        blind = allocate(prices, Halfway())
    with pytest.raises(InputError, match="same holdings"):
        blind.trades(**account)


def test_a_window_knows_the_cash_rate_of_its_date(make_prices):
    prices, seen = make_prices(80), {}
    rates = pd.Series([0.01, 0.05], prices.index[[0, 70]])
    run_backtest(
        prices, lambda w: seen.update({w.date: w.cash_rate}) or {}, rebalance="daily", cash_rate=rates, jobs=1
    )
    assert [seen[date] for date in prices.index[[69, 70]]] == [0.01, 0.05]


def test_a_part_of_a_blend_goes_on_from_its_own_weights(make_prices):
    prices = make_prices(120, 3)
    blend = {"use": "blend", "parts": [(0.4, Halfway()), (0.6, {"use": "fixed", "weights": {"A00": 1}})]}
    weights = run_backtest(prices, {"alone": Halfway(), "blend": blend}).weights
    np.testing.assert_allclose(weights["blend"], 0.4 * weights["alone"] + [0.6, 0, 0], atol=1e-14)


@pytest.mark.parametrize(
    ("strategy", "lag", "message"),
    [
        (Halfway(), 6, "before its last decision was traded"),
        (Halfway(then=["scale"]), 0, "steps changed the weights"),
    ],
)
def test_the_run_says_where_holdings_cannot_keep_turnover_down(make_prices, strategy, lag, message):
    with pytest.warns(LimitWarning, match=message):
        run_backtest(make_prices(100), strategy, lag=lag)
