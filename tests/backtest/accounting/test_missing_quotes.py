import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manybaskets.backtest import BacktestWarning, run_backtest, run_grid

NAN = np.nan


def run(paths, decide, **settings):
    """Bar 2 is the first decision. `decide` maps a bar to its weights."""
    prices = pd.DataFrame({name: [99, 101, *path] for name, path in paths.items()}, dtype=float)
    prices.index = pd.bdate_range("2021-01-04", periods=len(prices))

    def strategy(window):
        return decide[prices.index.get_loc(window.date)]

    return run_backtest(prices, {"s": strategy}, lookback=2, rebalance=2, jobs=1, **settings)


HALTED = {"a": [100, 101, 100, 100, 110], "b": [100, 100, NAN, 50, 55]}
SELL_B = {2: {"a": 0.5, "b": 0.5}, 4: {"a": 1}}


def test_a_halted_holding_takes_its_loss_and_is_sold_when_it_reopens():
    with pytest.warns(BacktestWarning, match=r"waited for a quote on 1 rebalance date.*\(b\)"):
        result = run(HALTED, SELL_B)
    assert (1 + result.returns["s"]).prod() == pytest.approx(0.75 * 1.1)
    assert result.trades["traded"].tolist() == pytest.approx([1, 2 / 3])
    assert result.events.query("kind == 'wait'")["asset"].tolist() == ["b"]


def test_last_quote_lets_it_escape():
    assert (1 + run(HALTED, SELL_B, on_missing_quote="last_quote").returns["s"]).prod() == pytest.approx(1.1)


def test_purchases_shrink_only_as_far_as_the_cash_needs():
    paths = {"a": [100, 101, 100, 200, 200], "b": [100, 100, NAN, 100, 100]}
    result = run(paths, {2: {"a": 0.2, "b": 0.5}, 4: {"a": 0.9}})
    assert result.returns["s"].iloc[2] == pytest.approx(0.5)


def test_a_first_purchase_that_waits_is_no_turnover():
    paths = {"a": [100, 101, 102, 103], "b": [NAN, 150, 151, 152]}
    prices = pd.DataFrame({name: [99, 101, *path] for name, path in paths.items()})
    prices.index = pd.bdate_range("2021-01-04", periods=6)
    result = run_backtest(prices, "equal_weight", lookback=2, rebalance=9)
    assert result.returns.iloc[0].item() == pytest.approx(0.005)
    assert result.summary()["turnover"].item() == 0


def test_what_is_never_quoted_again_is_not_bought():
    result = run(
        {"a": [100, 101, 100, 110, 110], "b": [100, 101, NAN, NAN, NAN]}, {2: {"a": 1}, 4: [0.5, 0.5]}
    )
    assert result.summary()["invested"].item() == pytest.approx(0.75)
    assert result.events[["kind", "asset"]].to_numpy().tolist() == [["delisted", "b"], ["off_target", ""]]


def random_weights(window):
    rng = np.random.default_rng(window.seed)
    return rng.dirichlet(np.ones(len(window.assets))) * rng.choice([0.7, 1, 1])


FRICTIONS = st.sampled_from(
    [{}, {"cost_bps": 80}, {"max_turnover": 0.15, "cost_bps": 30}, {"no_trade_band": 0.2}]
)


@given(st.integers(0, 1000), st.integers(0, 2), st.sampled_from(["daily", "weekly", 7]), FRICTIONS)
def test_no_share_changes_hands_without_a_quote_and_nothing_is_borrowed(
    untidy, seed, lag, rebalance, frictions
):
    prices = untidy(seed)
    result = run_backtest(
        prices, {"s": random_weights}, lookback=8, lag=lag, rebalance=rebalance, **frictions
    )
    holdings = result.holdings["s"]
    values = np.cumprod(np.append(1, 1 + result.returns["s"]))
    values[0] -= result.trades.set_index("date")["cost"].get(holdings.index[0], 0)
    shares = (holdings.mul(values, axis=0) / prices.ffill().fillna(1).loc[holdings.index]).to_numpy()
    closed = (prices.isna() & prices.bfill().notna()).loc[holdings.index].to_numpy()
    before = np.vstack([np.zeros(6), shares[:-1]])
    np.testing.assert_allclose(shares[closed], before[closed], rtol=1e-10)
    assert holdings.sum(axis=1).max() <= 1 + 1e-12
    assert holdings.min(axis=None) >= 0


def test_a_rebalance_and_its_completion_share_the_turnover_limit(make_prices):
    prices = make_prices(160, 3, freq="D")
    prices.loc[prices.index.day_of_week >= 5, "A00"] = NAN
    result = run_backtest(prices, {"s": random_weights}, lookback=8, max_turnover=0.05)
    later = result.trades[result.trades["date"] > prices.index[20]]
    by_week = later.groupby(later["date"].dt.to_period("W-SAT"))["traded"].sum()
    assert by_week.max() / 2 == pytest.approx(0.05)


def test_the_ruined_rank_last_and_show_their_loss_even_before_a_common_start(make_prices):
    prices = make_prices(200, 2)
    prices.iloc[40:, 0] *= 0.5
    rows = {"levered": {"use": "fixed", "weights": {"A00": 4}}, "cash": lambda _: {}, "plain": "equal_weight"}
    summary = run_grid(prices, rows, {"lookback": [10, 100]}).summary().query("lookback == 10")
    assert summary["sharpe_rank"].tolist() == [3, 2, 1]
    assert summary[["cagr", "max_drawdown"]].iloc[0].tolist() == [-1, -1]


@pytest.mark.parametrize("frictions", [{"max_turnover": 0.01}, {"no_trade_band": 0.2}, {}])
def test_a_first_purchase_stays_the_first_while_it_waits_past_a_rebalance(make_prices, frictions):
    prices = make_prices(30, 2, freq="D")
    prices.loc[prices.index.day_of_week >= 5, "A00"] = NAN
    strategy = {"use": "fixed", "weights": {"A00": 0.9, "A01": 0.1}}
    result = run_backtest(prices, strategy, lookback=10, rebalance="daily", **frictions)
    trades = result.trades.set_index("date")["traded"]
    assert (prices.index[10].day_name(), trades[prices.index[12]]) == (
        "Saturday",
        pytest.approx(0.9, abs=0.01),
    )
    years = len(result.returns) / result.periods_per_year
    bought = result.holdings["fixed"].loc[prices.index[12], "A00"]
    later = trades[prices.index[11] :].sum() - bought
    assert result.summary()["turnover"].item() == pytest.approx(later / 2 / years, abs=1e-12)


def test_scattered_gaps_do_not_make_every_purchase_the_first(make_prices):
    prices = make_prices(80, 8)
    for bar in range(1, 79):
        prices.iloc[bar, bar % 8] = NAN
    result = run_backtest(prices, {"s": random_weights}, lookback=8, rebalance="daily", max_turnover=0.01)
    traded = result.trades["traded"]
    assert 0.009 < traded.iloc[2:].max() / 2 <= 0.01 + 1e-12
    assert result.summary()["turnover"].item() >= traded.iloc[2:].sum() / 2 / (len(result.returns) / 252)


def test_a_halt_at_the_first_purchase_frees_only_that_asset_and_borrows_nothing():
    paths = {"a": [100, 101, 100, 101, 100, 101, 100], "b": [NAN, NAN, NAN, NAN, 100, 101, 100]}
    result = run(paths, {2: {"a": 0.5, "b": 0.5}, 4: {"a": 1e-3}, 6: {"a": 0.2}}, max_turnover=0.05)
    assert result.holdings["s"]["a"].iloc[[0, 2, 4]].tolist() == pytest.approx([0.5, 0.4, 0.3])


@pytest.mark.parametrize("rule", ["wait", "last_quote"])
@pytest.mark.parametrize("rebalance", ["never", "yearly", "weekly"])
def test_a_delisting_is_told_when_it_happens_on_any_schedule(make_prices, rebalance, rule):
    prices = make_prices(400, 2)
    prices.iloc[300:, 0] = NAN
    with pytest.warns(BacktestWarning, match=r"never quoted again.*\(A00\)"):
        result = run_backtest(prices, "equal_weight", rebalance=rebalance, on_missing_quote=rule)
    assert result.events.query("kind == 'delisted'")["date"].iloc[0] == prices.index[300]


def test_a_limited_trade_that_waits_completes_its_step_and_strands_no_cash():
    paths = {"a": [100, 100, 100, 100, 100], "b": [100, 101, NAN, 100, 100]}
    result = run(paths, {2: {"a": 1}, 4: {"b": 1}}, max_turnover=0.25)
    assert result.holdings["s"].iloc[-1].tolist() == pytest.approx([0.75, 0.25])
