import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manybaskets.backtest import allocate, run_backtest


def wandering(window):
    rng = np.random.default_rng(window.seed)
    return rng.dirichlet(np.full(len(window.assets), 200)) * rng.choice([1, 1, 1, 0.9])


@given(st.integers(0, 1000), st.integers(0, 4), st.sampled_from([1, 3]))
def test_the_band_is_tested_at_the_decision_against_holdings_or_pending_targets(
    make_prices, seed, lag, every
):
    prices = make_prices(80, 4, seed)
    result = run_backtest(prices, wandering, lookback=5, rebalance=every, lag=lag, no_trade_band=0.04)
    targets = result.weights["wandering"]
    money, cash, pending, values = np.zeros(4), 1.0, {}, []
    for bar, (date, growth) in enumerate((1 + prices.pct_change().fillna(0)).iterrows()):
        money = money * growth.to_numpy()
        values.append(value := cash + money.sum())
        for is_decided in (False, True):
            if is_decided and date in targets.index:
                wanted = targets.loc[date].to_numpy()
                gaps = wanted - (pending[max(pending)] if pending else money / value)
                if max(*np.abs(gaps), abs(gaps.sum())) >= 0.04:
                    pending[bar + lag] = wanted
            if (due := pending.pop(bar, None)) is not None:
                money, cash = value * due, value * (1 - due.sum())
    np.testing.assert_allclose((1 + result.returns["wandering"]).cumprod(), values[result.start + 1 :])


def test_many_small_holdings_are_sold_into_cash(make_prices):
    prices = make_prices(40, 30)

    def timed(window):
        return np.full(30, 1 / 30) * (window.date < prices.index[20])

    result = run_backtest(prices, timed, lookback=5, rebalance="daily", no_trade_band=0.05)
    assert result.holdings["timed"].sum(axis=1).loc[prices.index[19:21]].tolist() == pytest.approx([1, 0])
    held = pd.Series(100 / prices.iloc[-1])
    trades = allocate(prices, timed, lookback=5, no_trade_band=0.05).trades(capital=3000, holdings=held)
    assert not trades.table["after"].any()


def test_a_small_first_purchase_is_not_held_back(table):
    result = run_backtest(table(a=[0.1, 0.1]), lambda _: [0.01], lookback=2, rebalance=1, no_trade_band=0.05)
    assert result.trades["traded"].tolist() == [0.01]


def test_a_halted_holding_does_not_switch_the_band_off_and_is_sold_when_it_reopens(make_prices):
    prices = 100 + make_prices(120, 12) / 100
    prices.iloc[30:100, 0] = np.nan
    result = run_backtest(prices, "equal_weight", lookback=25, no_trade_band=0.1)
    assert result.trades["date"].iloc[1:].tolist() == [prices.index[100]]
    assert result.holdings["equal_weight"]["A00"].iloc[-1] == 0


def test_a_holiday_does_not_keep_a_former_member(make_prices):
    prices = 100 + make_prices(60, 12) / 100
    prices.iloc[30, 0] = np.nan
    members = pd.DataFrame(
        {"asset": prices.columns, "start": prices.index[0], "end": [prices.index[25], *[pd.NaT] * 11]}
    )
    result = run_backtest(
        prices, "equal_weight", lookback=10, rebalance=20, no_trade_band=0.1, members=members
    )
    assert result.holdings["equal_weight"].loc[prices.index[31], "A00"] == 0


def test_a_halted_holding_larger_than_the_band_does_not_breach_it_again(make_prices):
    prices = 100 + make_prices(120, 12) / 100
    prices.iloc[30:100, 0] = np.nan
    prices.iloc[70:, 1] *= 1.3  # above its target, and within the band
    trades = run_backtest(prices, "equal_weight", lookback=25, no_trade_band=0.05).trades
    assert not trades["date"].between(prices.index[65], prices.index[99]).any()


@pytest.mark.parametrize("rebalance", [1, 5, 7])
def test_a_waiting_sale_is_not_limited_on_whichever_date_the_asset_reopens(make_prices, rebalance):
    prices = 100 + make_prices(120, 4) / 100
    prices.iloc[30:100, 0] = np.nan
    result = run_backtest(prices, "equal_weight", lookback=25, rebalance=rebalance, max_turnover=0.01)
    held = result.holdings["equal_weight"]["A00"]
    assert held[prices.index[99]] == pytest.approx(0.25, abs=0.01)
    assert held[prices.index[100]] == 0


def test_a_waiting_sale_into_cash_does_not_breach_the_band_through_the_cash(make_prices):
    prices = 100 + make_prices(120, 10) / 100
    prices.iloc[30:100, 0] = np.nan
    tenths = {"use": "fixed", "weights": dict.fromkeys(prices, 0.1), "if_ineligible": "cash"}
    trades = run_backtest(prices, {"s": tenths}, lookback=25, no_trade_band=0.05).trades
    assert not trades["date"].between(prices.index[65], prices.index[99]).any()


def test_a_waiting_sale_does_not_drain_a_levered_portfolio(make_prices):
    prices = 100 + make_prices(200, 10) / 1e6
    prices.iloc[30:190, 0] = np.nan

    def levered(window):
        shares = np.random.default_rng(window.seed).dirichlet(np.full(len(window.assets), 20))
        return 1.5 * shares

    held = run_backtest(prices, levered, lookback=25, max_turnover=0.02).holdings["levered"]
    assert held.loc[: prices.index[189]].sum(axis=1).min() == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("settings", [{"max_turnover": 0.01}, {"no_trade_band": 0.35}])
def test_a_short_that_could_not_be_bought_back_in_full_is_not_held_back_later(make_prices, settings):
    prices = 100 + make_prices(200, 6) / 1000
    prices.iloc[90:130, 0] = prices.iloc[90:140, 1] = np.nan

    def long_short(window):
        named = {asset: weight for asset, weight in (("A00", -0.3), ("A01", 0.4)) if asset in window.assets}
        return dict.fromkeys(prices.columns[2:], (1 - sum(named.values())) / 4) | named

    held = run_backtest(prices, long_short, lookback=80, **settings).holdings["long_short"]["A00"]
    assert held[prices.index[129]] == pytest.approx(-0.3, abs=0.01)
    assert held[prices.index[140]] == 0


def test_a_part_does_not_make_a_sale_that_its_whole_has_called_off(make_prices):
    prices = 100 + make_prices(60, 5) / 1000
    prices.iloc[40:45, 0] = np.nan
    members = pd.DataFrame(1, prices.index, prices.columns)
    members.iloc[41:43, 0] = 0

    def incumbents(window):
        kept = (np.asarray(window.holdings) > 0) | (window.date < prices.index[10])
        return kept / kept.sum()

    incumbents.needs_holdings = True
    strategies = {"alone": incumbents, "whole": {"use": "blend", "parts": [(1.0, incumbents)]}}
    result = run_backtest(prices, strategies, lookback=8, rebalance=1, no_trade_band=0.05, members=members)
    assert [held["A00"].iloc[-1] for held in result.holdings.values()] == pytest.approx([0.2, 0.2], abs=1e-3)


def test_rounding_is_no_trade(make_prices):
    prices = make_prices(300, 4)
    prices.iloc[40:280, 0] = np.nan
    assert run_backtest(prices, "equal_weight", lookback=20).trades["traded"].min() > 1e-9
