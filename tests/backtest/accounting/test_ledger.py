import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError

NEVER_AGAIN = 1000


def run(prices, weights, **settings):
    return run_backtest(prices, {"s": lambda _: weights}, **{"lookback": 2, "rebalance": "daily", **settings})


def test_left_alone_differs_from_reset_daily(table):
    prices = table(a=[1.0, -0.5], b=[0.01, 0.0])
    assert (1 + run(prices, [0.5, 0.5], rebalance=NEVER_AGAIN).returns["s"]).prod() == pytest.approx(1.005)
    assert (1 + run(prices, [0.5, 0.5]).returns["s"]).prod() == pytest.approx(1.505 * 0.75)


def test_a_cost_is_charged_once_a_trade(table):
    result = run(table(a=[0.2, 0.1, 0.0, 0.1], b=[0.0, 0.1, 0.2, 0.1]), [0.5, 0.5], rebalance=2, cost_bps=100)
    drift = 2 * (0.6 / 1.1 - 0.5)
    np.testing.assert_allclose(1 + result.returns["s"], [0.99 * 1.1, 1.1 * (1 - 0.01 * drift), 1.1, 1.1])
    np.testing.assert_allclose(result.trades[["traded", "cost"]], [[1, 0.01], [drift, 0.01 * drift]])
    assert result.summary().loc["s", "turnover"] == pytest.approx(drift / 2 / (4 / 252))


def test_each_asset_may_have_its_own_cost(table):
    prices = table(a=[0.0], b=[0.0])
    result = run(prices, [0.25, 0.75], cost_bps=10, asset_cost_bps={"b": 100})
    assert result.returns["s"].iloc[0] == pytest.approx(-(0.25 * 0.001 + 0.75 * 0.01))
    with pytest.raises(InputError, match=r"Unknown asset 'bb'\. Did you mean 'b'"):
        run(prices, [0.5, 0.5], asset_cost_bps={"bb": 1})


def test_lag_delays_the_trade(table):
    assert run(table(a=[0.5, 0.1, 0.2]), [1], lag=1).returns["s"].tolist() == pytest.approx([0.1, 0.2])


def test_a_short_that_loses_everything_stops(table):
    result = run(table(a=[0.1, 1.5, -0.9, 0.2]), [-1])
    assert result.returns["s"].tolist() == pytest.approx([-0.1, -1, 0, 0])
    assert result.summary().loc["s", ["cagr", "max_drawdown"]].tolist() == [-1, -1]
    assert result.events[["kind", "date"]].to_numpy().tolist() == [["ruin", result.returns.index[1]]]


def test_cash_compounds_to_its_rate_and_shorts_pay_their_fee(table):
    prices = table(a=[0.01, 0.02, 0.03])
    assert run(prices, [0], cash_rate=0.05).summary().loc["s", "cagr"] == pytest.approx(0.05)
    shorted = run(prices, [-0.5], cash_rate=0.05, borrow_bps=252).returns["s"].iloc[0]
    assert shorted == pytest.approx(-0.005 + 1.5 * (1.05 ** (1 / 252) - 1) - 0.5 * 0.0001)


def test_a_rate_counts_from_the_bar_after_its_date(table):
    prices = table(a=[0.01, 0.02, 0.03])
    rates = pd.Series([0.0, 0.1], index=prices.index[[0, 3]])
    daily = 1.1 ** (1 / 252) - 1
    assert run(prices, [0], cash_rate=rates).returns["s"].tolist() == pytest.approx([0, daily, daily])
    with pytest.raises(InputError, match="cash_rate starts on 2021-01-07, after the first trade"):
        run(prices, [0], cash_rate=rates.iloc[1:])


def test_the_band_skips_small_rebalances(table):
    result = run(table(a=[0.1, 0.2, 0.0], b=[0.001, 0.0, 0.001]), [0.5, 0.5], no_trade_band=0.05)
    assert result.trades["traded"].tolist() == pytest.approx([1, 2 * (1.32 / 2.321 - 0.5)])


def test_the_turnover_limit_goes_part_of_the_way(table):
    result = run(table(a=[2.0, 0.1], b=[0.0, 0.2]), [0.5, 0.5], max_turnover=0.1)
    assert result.trades["traded"].tolist() == pytest.approx([1, 0.2])
    assert result.returns["s"].iloc[1] == pytest.approx(0.65 * 0.1 + 0.35 * 0.2)


@pytest.mark.parametrize("friction", [{}, {"no_trade_band": 0.9}, {"max_turnover": 0.001}])
@pytest.mark.parametrize(("rule", "bar"), [("wait", 30), ("last_quote", 35)])
def test_a_delisted_holding_is_sold(make_prices, friction, rule, bar):
    prices = make_prices(60, 2)
    prices.iloc[30:, 0] = np.nan
    result = run_backtest(
        prices, "equal_weight", lookback=10, rebalance="daily", on_missing_quote=rule, **friction
    )
    sale = result.trades.set_index("date")["traded"].loc[prices.index[bar]]
    assert sale > 0.4
    assert result.weights["equal_weight"].loc[prices.index[35] :, "A00"].eq(0).all()


@given(st.integers(0, 1000), st.integers(0, 3), st.sampled_from(["daily", "weekly", "monthly", 7]))
def test_the_ledger_agrees_with_counting_shares(ragged, seed, lag, rebalance):
    prices = ragged(seed)

    def long_short(window):
        return np.random.default_rng(window.seed).normal(0.1, 0.3, len(window.assets))

    result = run_backtest(
        prices,
        long_short,
        lookback=20,
        lag=lag,
        rebalance=rebalance,
        cost_bps=25,
        cash_rate=0.03,
        borrow_bps=200,
        on_missing_quote="last_quote",
    )
    quotes = prices.ffill().fillna(1).to_numpy()
    targets = {
        prices.index.get_loc(date) + lag: row.to_numpy()
        for date, row in result.weights["long_short"].iterrows()
    }
    shares, cash, values = np.zeros(6), 1.0, []
    for bar in range(min(targets), len(prices)):
        if values:
            cash = cash * 1.03 ** (1 / 252) + 0.02 / 252 * np.minimum(shares, 0) @ quotes[bar - 1]
        value = cash + shares @ quotes[bar]
        if bar in targets:
            value *= 1 - 0.0025 * np.abs(targets[bar] - shares * quotes[bar] / value).sum()
            shares, cash = value * targets[bar] / quotes[bar], value * (1 - targets[bar].sum())
        values.append(value)
    np.testing.assert_allclose((1 + result.returns["long_short"]).cumprod(), values[1:], rtol=1e-11)


def test_the_share_in_cash_follows_the_drift(table):
    summary = run(table(a=[1.0, 0.5]), [0.5], rebalance="never").summary()
    assert summary.loc["s", ["invested", "cash"]].tolist() == pytest.approx([0.5, (0.5 + 0.5 / 1.5) / 2])
