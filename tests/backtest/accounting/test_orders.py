"""Every test that imports vectorbt is here, since that is slow."""

import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError

vectorbt = pytest.importorskip("vectorbt")

COSTLY = {"capital": 20_000, "fixed_fee": 2, "slippage_bps": 15}
SLOWLY = {"min_weight": -1, "max_weight": 2, "invested": {"min": 0, "max": 2}, "max_turnover": 0.002}


@pytest.fixture(scope="module")
def prices(make_prices):
    """A01 lists late, A02 pauses over a rebalance, and A03 is delisted."""
    table = make_prices(bars=220, assets=6, seed=3)
    table.iloc[:70, 1] = table.iloc[100:104, 2] = table.iloc[140:, 3] = np.nan
    return table


def run(prices, strategy="inverse_vol", **settings):
    return run_backtest(prices, {"it": strategy}, jobs=1, lookback=20, **settings)


def rotate(window):
    """Drops and adds assets, and keeps some cash."""
    return 0.9 * (window.mean > 0) / max((window.mean > 0).sum(), 1)


@pytest.mark.parametrize("lag", [0, 2])
def test_the_ledger_agrees_with_vectorbts_own_sizing_of_the_same_weights(prices, lag):
    result = run(prices, lag=lag, on_missing_quote="last_quote")
    targets = result.weights["it"].reindex(prices.index).shift(lag)
    portfolio = vectorbt.Portfolio.from_orders(
        prices.ffill(),
        np.ascontiguousarray(targets),
        size_type="targetpercent",
        fees=np.zeros((1, prices.shape[1])),
        min_size=0.0,
        cash_sharing=True,
        call_seq="auto",
        max_orders=prices.size,
    )
    theirs = portfolio.value().pct_change().loc[result.returns.index]
    np.testing.assert_allclose(result.returns["it"], theirs, rtol=0, atol=1e-10)


@pytest.mark.parametrize("strategy", ["min_var", "equal_weight", rotate])
@pytest.mark.parametrize("settings", [{}, {"lag": 3}, {"rebalance": "daily", "lag": 1}])
def test_the_engines_agree_without_fees_through_a_delisting(prices, strategy, settings):
    ours, theirs = run(prices, strategy, **settings), run(prices, strategy, execution={}, **settings)
    for table in (
        lambda r: r.returns,
        lambda r: r.holdings["it"],
        lambda r: r.summary().drop(columns="seconds"),
    ):
        np.testing.assert_allclose(table(theirs), table(ours), rtol=0, atol=1e-10)
    for field in ("traded", "rebalanced", "costs"):
        expected, found = (getattr(result.runs["it"].ledger, field) for result in (ours, theirs))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(0, 2), st.sampled_from(["daily", "weekly", 7]))
def test_the_engines_agree_on_untidy_markets_and_fill_only_at_quotes(untidy, seed, lag, rebalance):
    prices = untidy(seed)
    ours, theirs = (
        run(prices, rotate, lag=lag, rebalance=rebalance, execution=given) for given in (None, {})
    )
    np.testing.assert_allclose(theirs.returns, ours.returns, rtol=0, atol=1e-10)
    portfolio = theirs.to_vectorbt("it")
    assert portfolio.cash().min() > -1e-14 * portfolio.init_cash  # vectorbt sums the flows afresh
    for _, order in portfolio.orders.records_readable.iterrows():
        later = prices.loc[order["Timestamp"] :, order["Column"]]
        assert later.iloc[0] == order["Price"] or (later.isna().all() and order["Side"] == "Sell")


def test_the_engines_agree_over_the_whole_sample(sample):
    ours, theirs = (run_backtest(sample, "mca", jobs=1, execution=given).returns for given in (None, {}))
    np.testing.assert_allclose((1 + theirs).cumprod(), (1 + ours).cumprod(), rtol=1e-10)


def test_a_delisted_asset_is_sold_at_its_last_quote(prices):
    portfolio = run(prices).to_vectorbt("it")
    last = portfolio.orders.records_readable.query("Column == 'A03'").iloc[-1]
    assert (last["Side"], last["Price"]) == ("Sell", prices["A03"].iloc[139])
    assert last["Timestamp"] == prices.index[142]
    assert portfolio.assets()["A03"].iloc[-1] == 0


def test_a_held_date_places_no_order(prices):
    def fails_in_may(window):
        assert window.date.month != 5
        return rotate(window)

    ours = run(prices, fails_in_may, on_error="hold")
    portfolio = ours.to_vectorbt("it")
    assert set(portfolio.orders.records_readable["Timestamp"].dt.month) >= {4, 6}
    assert portfolio.assets().loc["2020-05"].nunique().max() == 1
    np.testing.assert_allclose(portfolio.value().pct_change()[1:], ours.returns["it"], rtol=0, atol=1e-10)


def test_costs_become_fees_and_every_position_bears_its_part(prices):
    result = run(
        prices,
        on_missing_quote="last_quote",
        cost_bps=100,
        asset_cost_bps={"A00": 300},
        execution={"slippage_bps": 50},
    )
    portfolio, targets = result.to_vectorbt("it"), result.weights["it"]
    weights = (portfolio.assets() * portfolio.close).div(portfolio.value(), axis=0).fillna(0)
    np.testing.assert_allclose(weights.loc[targets.index], targets, rtol=0, atol=1e-12)
    fills = portfolio.orders.records_readable
    rates = np.where(fills["Column"] == "A00", 0.03, 0.01)
    np.testing.assert_allclose(fills["Fees"], rates * fills["Size"] * fills["Price"])


def test_the_first_purchase_costs_what_a_hand_calculation_says():
    prices = pd.DataFrame({"A": [90.0, 95, 100, 110, 121]}, index=pd.bdate_range("2024-01-01", periods=5))
    execution = {"capital": 1000, "whole_shares": True, "fixed_fee": 5, "slippage_bps": 100}
    result = run_backtest(prices, "equal_weight", lookback=2, rebalance=9, cost_bps=200, execution=execution)
    cash = 1000 - 9 * 101 * 1.02 - 5
    values = np.array([1000, cash + 9 * 110, cash + 9 * 121])
    np.testing.assert_allclose(result.returns["equal_weight"], values[1:] / values[:-1] - 1)
    np.testing.assert_allclose(result.trades[["traded", "cost"]], [[0.9, (100 - cash) / 1000]])


@pytest.mark.parametrize("strategy", ["min_var", rotate])
@pytest.mark.parametrize("capital", [400, 3_000, 1e6])
def test_whole_shares_never_overdraw_and_every_order_fills(prices, strategy, capital):
    execution = COSTLY | {"capital": capital, "whole_shares": True}
    result = run(prices, strategy, on_missing_quote="last_quote", cost_bps=20, execution=execution)
    portfolio, targets = result.to_vectorbt("it"), result.weights["it"]
    assert portfolio.cash().min() >= 0
    assert portfolio.orders.count() > 5
    assert (portfolio.assets() % 1 == 0).all(axis=None)
    wanted = (targets.mul(portfolio.value(), axis=0) / portfolio.close).loc[targets.index]
    assert (portfolio.assets() - wanted).abs().max(axis=None) < 1.2


def test_sales_come_first_even_past_an_asset_with_no_order(make_prices):
    def swap(window):
        return np.array([1.0, 0, 0] if window.date.week % 2 else [0, 0, 1.0])

    prices = make_prices(assets=3)
    np.testing.assert_allclose(run(prices, swap, execution={}).returns, run(prices, swap).returns, atol=1e-10)


def test_the_order_of_the_columns_changes_nothing(prices):
    settings = {"cost_bps": 10, "execution": COSTLY | {"whole_shares": True}}
    assert run(prices, **settings).returns.equals(run(prices.iloc[:, ::-1], **settings).returns)


def test_capital_too_small_for_one_share_stays_in_cash(prices):
    result = run(prices, execution={"capital": 5, "whole_shares": True})
    assert not result.returns["it"].any()
    assert result.summary().loc["it", "invested"] == 0


@pytest.mark.parametrize(("frequency", "periods"), [("B", 252), ("D", 365), ("ME", 12)])
def test_the_portfolios_year_has_the_backtests_bars(make_prices, frequency, periods):
    portfolio = run(make_prices(freq=frequency)).to_vectorbt("it")
    returns = portfolio.returns()
    assert portfolio.sharpe_ratio() == pytest.approx(returns.mean() / returns.std() * periods**0.5, rel=1e-10)
    assert pd.Timedelta(vectorbt.settings.returns["year_freq"]).days == 365


@pytest.mark.parametrize(
    ("weights", "message"), [({"A00": 1.2}, "invests 120%"), ({"A00": 1, "A04": -0.2}, "short 'A04' by 20%")]
)
def test_borrowing_is_refused(prices, weights, message):
    with pytest.raises(InputError, match=f"'it' .*{message}.* on 2020-01-31"):
        run(prices, lambda window: weights, execution={})
    with pytest.raises(InputError, match=message):
        run(prices, lambda window: weights).to_vectorbt("it")


def test_a_solvers_dust_is_not_borrowing(prices):
    def dusty(window):
        return {"A00": 0.6 + 1e-8, "A04": 0.4, "A05": -1e-9}

    np.testing.assert_allclose(
        run(prices, dusty, execution={}).returns, run(prices, dusty).returns, atol=1e-8
    )


def test_a_fixed_rate_sleeve_is_refused(prices, with_deposit):
    with pytest.raises(InputError, match="fixed-rate sleeve"):
        run(prices, with_deposit, execution={})


@pytest.mark.parametrize("key", ["cash_rate", "borrow_bps", "no_trade_band", "max_turnover"])
def test_settings_that_it_cannot_honour_are_refused(prices, key):
    with pytest.raises(InputError, match=f"cannot honour {key}"):
        run(prices, **{key: 0.05}).to_vectorbt("it")
    with pytest.raises(InputError, match=f"cannot honour {key}"):
        run(prices, execution={}, **{key: 0.05})


def test_without_vectorbt_the_error_names_the_extra(prices, monkeypatch):
    monkeypatch.setitem(sys.modules, "vectorbt", None)
    with pytest.raises(InputError, match=r'pip install "\.\[vectorbt\]"'):
        run(prices, execution={})


def test_both_ledgers_show_the_same_holdings_and_contributions(untidy):
    def halfway(window):
        return (window.holdings + rotate(window)) / 2

    halfway.needs_holdings = True
    prices = untidy(4, "D")
    ours, theirs = (
        run(prices, halfway, lag=1, measure_from="2020-03", execution=each) for each in (None, {})
    )
    np.testing.assert_allclose(theirs.weights["it"], ours.weights["it"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(theirs.contributions, ours.contributions, rtol=0, atol=1e-10)
    costly = run(prices, halfway, cost_bps=30, execution=COSTLY)
    assert costly.contributions["it"].sum() == pytest.approx((1 + costly.returns["it"]).prod() - 1)


def test_a_vectorbt_portfolio_leaves_out_the_warm_up(make_prices):
    result = run_backtest(make_prices(400), "mca", rebalance="monthly", measure_from=2021)
    assert result.to_vectorbt("mca").total_return() == pytest.approx((1 + result.returns["mca"]).prod() - 1)


def test_no_sale_is_placed_only_to_pay_its_own_fee(make_prices):
    nearly_all = {"use": "fixed", "weights": {"A00": 1 - 1e-6}}
    assert (
        len(run_backtest(make_prices(100, 1), nearly_all, lookback=5, execution={"fixed_fee": 1}).trades) == 1
    )


def test_the_export_holds_what_was_closed_on_the_last_rebalance_before_measure_from(make_prices):
    prices = make_prices(200, 3)
    prices.loc["2020-05-29", "A01"] = np.nan
    result = run_backtest(prices, "equal_weight", rebalance="monthly", lookback=20, measure_from="2020-06")
    values = result.to_vectorbt("equal_weight").value().loc["2020-05-29":]
    np.testing.assert_allclose(values.pct_change().iloc[1:], result.returns["equal_weight"], atol=1e-10)


def test_the_benchmark_pays_the_slippage_and_the_fee_of_its_purchase(make_prices):
    strategy = {"use": "fixed", "weights": {"A00": 1}, "rebalance": "never"}
    execution = {"capital": 2000, "slippage_bps": 50, "fixed_fee": 10}
    returns = run_backtest(make_prices(), strategy, benchmark="A00", execution=execution).returns
    np.testing.assert_allclose(returns["fixed"], returns["A00"], atol=1e-12)


@pytest.mark.parametrize("owed", [{"A00": 1.3, "A04": -0.3}, {"A00": 1.0, "A04": 0.4}])
def test_a_part_sees_the_short_or_the_loan_that_its_whole_nets_away(prices, owed):
    slow = {"use": "fixed", "weights": owed, "then": [{"project": {"limits": SLOWLY}}], "share": 0.3}
    blend = {"use": "blend", "parts": [slow, {"use": "fixed", "weights": {"A04": 0.5}, "share": 0.7}]}
    expected = run(prices, blend, rebalance="weekly").weights["it"]
    got = run(prices, blend, rebalance="weekly", execution={}).weights["it"]
    np.testing.assert_allclose(got, expected, atol=1e-7)


def test_a_part_may_borrow_in_steps_as_small_as_rounded_weights(prices):
    rows = pd.DataFrame({"A00": 0.5, "A04": [0.5, 0.9]}, prices.index[[0, 30]])
    limits = SLOWLY | {"max_turnover": 0.0004}
    part = {"use": "dated_weights", "weights": rows, "then": [{"project": {"limits": limits}}], "share": 0.5}
    blend = {"use": "blend", "parts": [part]}
    expected = run(prices, blend, rebalance=1).weights["it"]
    got = run(prices, blend, rebalance=1, execution={}).weights["it"]
    assert expected.iloc[-1].sum() > 0.52
    np.testing.assert_allclose(got, expected, atol=1e-7)
