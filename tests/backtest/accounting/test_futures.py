import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import allocate, run_backtest
from manybaskets.datasets import DataSource, InputError, load_prices
from manybaskets.experiments import run_experiment

DAILY = 1.05 ** (1 / 252) - 1


def test_a_contract_takes_no_cash_and_borrows_no_shares(table):
    prices = table(long=[0.01], short=[0.02], stock=[0.03])
    keys = {"lookback": 2, "rebalance": 1, "cash_rate": 0.05, "borrow_bps": 500, "futures": ["long", "short"]}
    result = run_backtest(prices, lambda _: [2, -0.5, 0.25], **keys)
    assert result.returns.iloc[0].item() == pytest.approx(0.02 - 0.01 + 0.0075 + 0.75 * DAILY)
    assert result.summary()["cash"].item() == pytest.approx(0.75)
    assert result.contributions.loc["cash"].squeeze() == pytest.approx(0.75 * DAILY)


@pytest.mark.parametrize("strategy", ["max_sharpe", {"use": "mean_variance", "risk_aversion": 20}])
def test_the_cash_rate_is_not_taken_off_a_contracts_mean(make_prices, strategy):
    prices = make_prices(100).mul(1.004 ** np.arange(100), axis=0)
    free, dear = (
        allocate(prices, strategy, futures=list(prices), cash_rate=rate).weights for rate in (0, 0.2)
    )
    pd.testing.assert_series_equal(free, dear)
    assert not allocate(prices, strategy, cash_rate=0.2).weights.equals(free)


def test_a_data_set_of_futures_fills_in_the_setting_also_as_a_bare_table(make_prices, tmp_path):
    prices = make_prices(100, 2)
    prices.to_csv(file := tmp_path / "contracts.csv")
    source = {"futures": {"backadjusted": str(file), "unadjusted": str(file)}}
    expected = (
        run_backtest(prices, "equal_weight", cash_rate=0.05, futures=list(prices)).summary()["cagr"].item()
    )
    experiment = {"datasets": {"d": source}, "backtest": {"cash_rate": 0.05}, "strategies": ["equal_weight"]}
    study = run_experiment(experiment, tmp_path / "out", jobs=1)
    assert study.main("summary")["cagr"].item() == pytest.approx(expected)
    assert "behind 2 futures contracts" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    loaded = DataSource(**source).load(tmp_path).prices
    loaded.to_parquet(tmp_path / "kept.parquet")
    for table in (loaded.iloc[:, ::-1], load_prices(loaded), pd.read_parquet(tmp_path / "kept.parquet")):
        np.testing.assert_allclose(
            run_backtest(table, "equal_weight", cash_rate=0.05).summary()["cagr"], expected
        )
    with pytest.raises(InputError, match="futures contract"):
        allocate(loaded, "equal_weight").trades(capital=1e5)
    with pytest.raises(InputError, match="futures: Unknown asset"):
        run_backtest(prices, "equal_weight", futures=["ES"])


def test_a_closed_contract_ties_up_no_cash_and_a_short_one_raises_none(make_prices):
    prices = make_prices(30, 3)
    prices.iloc[15:18, 0] = np.nan

    def held_on_the_closed_day(before, after, futures):
        def strategy(window):
            return before if window.date < prices.index[15] else after

        result = run_backtest(prices, {"s": strategy}, lookback=5, rebalance=1, futures=futures)
        return result.holdings["s"].loc[prices.index[15]]

    assert held_on_the_closed_day([1, 0, 0], [0, 1, 0], ["A00"])["A01"] == 1
    assert held_on_the_closed_day([0.5, 0.5, -1], [0, 1, -1], ["A02"])["A01"] == pytest.approx(0.5, abs=0.02)


def test_sleeves_of_futures_split_alike_at_any_cash_rate(make_prices):
    strategy = {
        "use": "sleeves",
        "risky": {"use": "fixed", "weights": {"A00": 0.2}},
        "sleeves": {"b": {"column": "A01"}},
    }
    keys = {"lookback": 20, "rebalance": 1, "futures": ["A00", "A01"]}
    free, dear = (run_backtest(make_prices(120, 2), strategy, cash_rate=rate, **keys) for rate in (0, 0.2))
    assert free.weights["sleeves"].equals(dear.weights["sleeves"])


def test_a_contract_as_the_benchmark_does_not_fade_into_cash(make_prices):
    keys = {"futures": ["A00"], "benchmark": "A00", "cash_rate": 0.2, "rebalance": 1, "lag": 1}
    summary = run_backtest(make_prices(500, 1), "equal_weight", **keys).summary()
    assert summary.loc["equal_weight", ["beta", "alpha"]].tolist() == pytest.approx([1, 0], abs=1e-12)


def test_a_contract_is_not_converted(make_prices):
    prices = make_prices(100, 2)
    convert = {"to": "EUR", "rates": make_prices(100, 1, 9).set_axis(["USD"], axis=1), "per": "EUR"}
    converted = load_prices(prices, convert=convert | {"currencies": {"A00": "USD", "A01": "EUR"}})
    assert run_backtest(converted, "mca", futures=["A01"]).settings.futures == ("A01",)
    with pytest.raises(InputError, match="whole value of A00"):
        run_backtest(converted, "mca", futures=["A00"])


@pytest.mark.parametrize(
    "strategy",
    [
        "hrp_utility",
        {"use": "hrp", "split": "utility"},
    ],
)
def test_a_contract_is_chosen_as_its_funded_index_is(make_prices, strategy):
    prices = make_prices(200, 3)
    interest = 1.3 ** (1 / 252) - 1
    funded = prices.assign(A00=(1 + prices["A00"].pct_change().fillna(0) + interest).cumprod())
    keys = {"cash_rate": 0.3, "periods_per_year": 252}
    expected = run_backtest(funded, {"s": strategy}, **keys).weights["s"]
    weights = run_backtest(prices, {"s": strategy}, futures=["A00"], **keys).weights["s"]
    np.testing.assert_allclose(weights, expected, atol=1e-9)


def test_the_cash_rate_does_not_change_which_contracts_a_filter_keeps(make_prices):
    prices = make_prices(200, 3)
    strategy = {"s": {"use": "equal_weight", "then": ["filter"]}}
    low, high = (run_backtest(prices, strategy, futures=list(prices), cash_rate=rate) for rate in (0, 0.2))
    assert low.weights["s"].equals(high.weights["s"])


def test_means_are_shrunk_over_cash(make_prices):
    funded = make_prices(200, 3)
    prices = funded.assign(A00=(1 + funded["A00"].pct_change().fillna(0) - 0.2 / 252).cumprod())
    strategy = {"s": {"use": "mean_variance", "means": "bayes_stein", "risk_aversion": 50}}
    keys = {"cash_rate": 0.2, "periods_per_year": 252}
    expected = run_backtest(funded, strategy, **keys).weights["s"]
    weights = run_backtest(prices, strategy, futures=["A00"], **keys).weights["s"]
    np.testing.assert_allclose(weights, expected, atol=1e-9)
