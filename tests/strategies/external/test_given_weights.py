import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import BacktestWarning, StrategyError, allocate, run_backtest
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


def test_fixed_holds_a_bill_index_that_accrues_evenly_and_takes_a_series(make_prices):
    prices = make_prices(assets=1).assign(bill=100 * 1.05 ** (np.arange(200) / 252))
    half = pd.Series({"A00": 0.5, "bill": 0.5})
    rows = {
        "bill": Fixed(weights={"bill": 1}),
        "half": Fixed(weights=half, covariance="ewma", then=[{"scale": {"volatility": 0.01}}]),
        "even": "equal_weight",
    }
    result = run_backtest(prices, rows)
    assert result.summary().loc["bill", "cagr"] == pytest.approx(0.05, abs=1e-12)
    assert result.weights["half"]["bill"].equals(result.weights["half"]["A00"].rename("bill"))
    assert not result.weights["even"]["bill"].any()


@pytest.mark.parametrize(
    ("late", "first"),
    [("A03", [0.65, 0.65, -0.3, 0]), ("A00", [0, 1.3, -0.2, -0.1]), (["A02", "A03"], [0.5, 0.5, 0, 0])],
)
def test_rescale_keeps_each_side_or_else_the_net_exposure(make_prices, late, first):
    prices = make_prices(assets=4)
    prices.loc[: prices.index[30], late] = np.nan
    strategy = Fixed(weights={"A00": 0.65, "A01": 0.65, "A02": -0.2, "A03": -0.1}, if_ineligible="rescale")
    np.testing.assert_allclose(run_backtest(prices, strategy).weights["fixed"].iloc[0], first)


def monthly(prices, dates):
    table = pd.DataFrame({"A00": np.arange(1, len(dates) + 1) / 10}, index=dates)
    return run_backtest(prices, DatedWeights(weights=table), lookback=5, rebalance="monthly")


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2020-01-31", periods=5, freq="ME"),
        pd.period_range("2020-01", periods=5, freq="M"),
        pd.date_range("2020-01-31 16:00", periods=5, freq="BME"),
    ],
)
def test_a_months_row_is_held_from_that_months_last_close(make_prices, dates):
    result = monthly(make_prices(120), dates)
    assert result.weights["dated_weights"]["A00"].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert result.notes == ()
    today = allocate(make_prices(120).loc[:"2020-02-28"], result.runs["dated_weights"].strategy, lookback=5)
    assert today.weights["A00"] == 0.2


@pytest.mark.parametrize(
    ("freq", "friday", "month_end"),
    [("D", "2020-05-29", "2020-05-31"), ("W-FRI", "2020-08-28", "2020-08-31")],
)
def test_a_month_end_row_is_not_used_while_a_market_may_still_open(make_prices, freq, friday, month_end):
    table = pd.DataFrame({"A00": [0.1, 0.2]}, index=pd.to_datetime(["2020-01-01", month_end]))
    result = run_backtest(make_prices(freq=freq), DatedWeights(weights=table), lookback=5, rebalance="daily")
    assert result.weights["dated_weights"].loc[friday, "A00"] == 0.1


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (
            ["2020-01-31", "2020-02-10", "2020-02-20", "2020-02-28"],
            "2 of the table's 4 rows.*never held.*daily",
        ),
        (["2020-01-31", "2020-02-01", "2020-03-01"], "2 of the table's 3 rows.*only from the next"),
    ],
)
def test_rows_that_are_passed_over_or_just_missed_are_counted(make_prices, dates, message):
    with pytest.warns(BacktestWarning, match=message):
        monthly(make_prices(120), pd.to_datetime(dates))
