import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import Mca, Strategy

SHORT = {"lookback": 25, "lag": 1, "cost_bps": 10, "jobs": 1}
SEEDS = st.integers(0, 1000)


@settings(max_examples=6)
@given(SEEDS, st.integers(40, 215))
def test_changed_future_prices_change_nothing_earlier(ragged, twelve, seed, cut):
    prices, rng = ragged(seed), np.random.default_rng(seed)
    changed = prices.copy()
    future = changed.iloc[cut + 1 :].fillna(90) * rng.uniform(0.8, 1.2, changed.iloc[cut + 1 :].shape)
    changed.iloc[cut + 1 :] = future.mask(rng.random(future.shape) < 0.1)
    # Whether an asset is ever quoted again is the one thing that a trade may know.
    changed.iloc[-1] = 90.0
    changed.loc[changed.index[cut + 1 :], prices.iloc[cut + 1 :].isna().all()] = np.nan
    before, after = (run_backtest(each, twelve, **SHORT) for each in (prices, changed))
    date = prices.index[cut]
    pd.testing.assert_frame_equal(before.returns[:date], after.returns[:date], check_exact=True)
    for key in twelve:
        pd.testing.assert_frame_equal(before.weights[key][:date], after.weights[key][:date], check_exact=True)
    assert not before.returns.equals(after.returns)


@settings(max_examples=4)
@given(SEEDS)
def test_shuffled_columns_and_rescaled_prices_give_the_same_result(ragged, twelve, seed):
    prices, rng = ragged(seed), np.random.default_rng(seed)
    plain = run_backtest(prices, twelve, **SHORT)
    order = list(rng.permutation(prices.columns))
    shuffled = run_backtest(prices[order], twelve, **SHORT)
    pd.testing.assert_frame_equal(shuffled.returns, plain.returns, check_exact=True)
    for key in twelve:
        pd.testing.assert_frame_equal(shuffled.weights[key], plain.weights[key][order], check_exact=True)
    rescaled = run_backtest(prices * 10 ** rng.uniform(-2, 3, 6), twelve, **SHORT).returns
    np.testing.assert_allclose(rescaled[twelve[:-1]], plain.returns[twelve[:-1]], rtol=0, atol=1e-11)
    # An iterative search repeats to its own tolerance.
    np.testing.assert_allclose(rescaled["min_kurtosis"], plain.returns["min_kurtosis"], rtol=0, atol=1e-6)


def test_a_window_holds_the_lookback_and_no_way_to_the_future(make_prices):
    prices, seen = make_prices(80, 3), []
    run_backtest(prices, lambda window: seen.append(window) or np.zeros(3), rebalance="daily", jobs=1)
    assert seen[0].date == prices.index[60]
    np.testing.assert_allclose(seen[0].returns, prices.pct_change().iloc[1:61], atol=1e-16)
    assert seen[0].returns.base is None


def test_a_late_listing_does_not_shorten_the_others_history(make_prices):
    prices = make_prices(200, 3)
    prices.iloc[:100, 0] = np.nan
    weights = run_backtest(prices, "equal_weight", rebalance="daily").weights["equal_weight"]
    assert weights.index[0] == prices.index[60]
    assert weights.index[weights["A00"] > 0][0] == prices.index[160]


@pytest.mark.parametrize(("pause", "dates_left_out"), [(5, 0), (6, 11)])
def test_a_price_is_carried_for_five_bars(make_prices, pause, dates_left_out):
    prices = make_prices(60, 2)
    prices.iloc[20 : 20 + pause, 0] = np.nan
    weights = run_backtest(prices, "equal_weight", lookback=10, rebalance="daily").weights["equal_weight"]
    assert (weights["A00"] == 0).sum() == dates_left_out


@pytest.mark.parametrize("growth", [1.0, 1.0001])
def test_a_flat_series_is_left_out_and_reported(make_prices, growth):
    prices = make_prices(60, 3)
    prices.iloc[20:32, 1] = prices.iloc[20, 1] * growth ** np.arange(12)
    result = run_backtest(prices, "inverse_vol", lookback=10, rebalance="daily")
    weights = result.weights["inverse_vol"]["A01"]
    assert (
        weights.index[weights == 0].tolist()
        == prices.index[[30, 31]].tolist()
        == result.events["date"].tolist()
    )
    assert result.events[["kind", "asset"]].drop_duplicates().to_numpy().tolist() == [["flat", "A01"]]


def test_with_nothing_eligible_the_portfolio_is_in_cash(make_prices):
    prices = make_prices(60, 1).assign(flat=1.0)
    prices.iloc[20:40, 0] = np.nan
    result = run_backtest(
        prices, "equal_weight", lookback=5, rebalance="daily", on_missing_quote="last_quote"
    )
    assert result.returns.loc[prices.index[20] : prices.index[45]].eq(0).all(axis=None)
    assert result.returns.loc[prices.index[46]].item() != 0


def raises(window):
    raise KeyError("no such thing")


@pytest.mark.parametrize(
    ("strategy", "cause"),
    [
        (raises, r"KeyError: 'no such thing' \(.*test_engine.py, line \d+\)"),
        (lambda window: [0.5, np.nan, 0.5], "returned nan as the weight of 'A01'"),
        (lambda window: np.array([np.inf, 0, 0]), "returned inf"),
        (lambda window: np.ones(2), r"shape \(2,\), not \(3,\)"),
        (lambda window: np.ones((3, 1)), r"shape \(3, 1\)"),
        (lambda window: None, "returned None"),
        (Strategy(), "must define allocate"),
    ],
)
def test_a_failure_names_the_strategy_the_date_and_the_cause(make_prices, strategy, cause):
    with pytest.raises(StrategyError, match=f"'mine' failed on 2020-03-27: .*{cause}"):
        run_backtest(make_prices(100, 3), {"mca": "mca", "mine": strategy})


def test_on_error_hold_keeps_the_holdings_and_lists_the_dates(make_prices):
    prices = make_prices(100, 2)

    def once(window):
        return [0.5, 0.5] if window.date == pd.Timestamp("2020-03-27") else raises(window)

    result = run_backtest(prices, once, on_error="hold")
    untouched = (prices.loc["2020-03-30":] / prices.loc["2020-03-27"]).mean(axis=1)
    np.testing.assert_allclose((1 + result.returns["once"]).cumprod(), untouched)
    assert result.events["date"].tolist() == pd.date_range("2020-04-03", "2020-05-15", freq="W-FRI").tolist()
    assert result.events["detail"].iloc[0] == "KeyError: 'no such thing'"
    assert len(result.weights["once"]) == 1


@pytest.mark.parametrize(
    ("strategies", "options", "message"),
    [
        ("mcaa", {}, "Did you mean 'mca'"),
        ([], {}, "at least one strategy"),
        (["mca", Mca()], {}, "Two strategies are called 'mca'"),
        ([3], {}, "3 is not a strategy"),
        ("mca", {"lokback": 3}, "Did you mean 'lookback'"),
        ("mca", {"lookback": 1}, "lookback: The value should be greater than or equal to 2"),
        ("mca", {"lookback": 500}, "No date can be traded in these 200 bars"),
        ("mca", {"rebalance": "montly"}, "Did you mean 'monthly'"),
        ("mca", {"rebalance": 0}, "a whole number of bars"),
        ("mca", {"lag": -1}, "lag: "),
        ("mca", {"cost_bps": float("nan")}, "finite"),
        ("mca", {"cash_rate": 3}, "0.03 for 3%"),
        ("mca", {"jobs": 0}, "jobs must be"),
        ("mca", {"seed": -1}, "seed must be"),
        ("mca", {"reference_asset": "A0"}, "reference_asset: Unknown asset"),
    ],
)
def test_mistakes_get_one_clear_line(make_prices, strategies, options, message):
    with pytest.raises(InputError, match=message):
        run_backtest(make_prices(), strategies, **options)


def test_a_table_gets_the_checks_of_a_file(make_prices):
    prices = make_prices()
    pd.testing.assert_frame_equal(
        run_backtest(prices[::-1], "mca").returns, run_backtest(prices, "mca").returns, check_freq=False
    )
    prices.iloc[7, 2] = 0
    with pytest.raises(InputError, match="A02"):
        run_backtest(prices, "mca")


def test_a_strategys_covariance_wins_and_metrics_keep_the_samples(make_prices):
    prices = make_prices()
    own = {"use": "min_var", "covariance": "sample"}
    shrunk = run_backtest(
        prices, {"shared": "min_var", "own": own, "even": "equal_weight"}, covariance="ledoit_wolf"
    )
    plain = run_backtest(prices, {"own": "min_var", "even": "equal_weight"})
    pd.testing.assert_frame_equal(shrunk.weights["own"], plain.weights["own"])
    assert not np.allclose(shrunk.weights["shared"], plain.weights["own"])
    assert shrunk.summary().loc["even", "cdi"] == plain.summary().loc["even", "cdi"]


def test_memory_does_not_grow_with_dates_times_assets_squared(make_prices):
    prices = make_prices(400, 200)
    run_backtest(prices.iloc[:70], "mca2", jobs=1)
    tracemalloc.start()
    run_backtest(prices, "mca2", rebalance="daily", jobs=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 340 * 200 * 200 * 8 / 10


def test_a_result_shows_itself_in_a_notebook(make_prices):
    result = run_backtest(make_prices(), {"<b>x</b>": "mca", "hrp": "hrp"})
    assert "&lt;b&gt;x" in result._repr_html_()
    assert "sharpe" in repr(result)
    assert len(result.plot().data) == 2
