import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError


def decision_dates(prices, **settings):
    weights = run_backtest(prices, "equal_weight", lookback=5, **settings).weights["equal_weight"]
    return weights.index.strftime("%m-%d").tolist()


def test_a_month_that_ends_on_a_holiday_still_rebalances(make_prices):
    prices = make_prices(100).drop(pd.Timestamp("2020-03-31"))
    assert decision_dates(prices, rebalance="monthly") == ["01-31", "02-28", "03-30", "04-30"]
    assert decision_dates(prices, rebalance="quarterly") == ["03-30"]


def test_weeks_run_from_monday_to_sunday(make_prices):
    assert decision_dates(make_prices(28, freq="D"), rebalance="weekly") == ["01-12", "01-19", "01-26"]


def test_every_n_bars_counts_from_the_first_whole_window(make_prices):
    assert decision_dates(make_prices(28, freq="D"), rebalance=10) == ["01-06", "01-16", "01-26"]
    assert decision_dates(make_prices(28, freq="D"), rebalance=10, rebalance_offset=1) == [
        "01-07",
        "01-17",
        "01-27",
    ]


def test_a_trade_on_the_last_bar_or_later_is_dropped(make_prices):
    assert decision_dates(make_prices(28, freq="D"), rebalance=10, lag=1)[-1] == "01-26"
    assert decision_dates(make_prices(28, freq="D"), rebalance=10, lag=2)[-1] == "01-16"


@pytest.mark.parametrize(
    ("freq", "periods"),
    [
        ("B", 252),
        ("D", 365),
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"), 252),
        ("W-FRI", 52),
        ("BME", 12),
        ("MS", 12),
        ("QE", 4),
    ],
)
def test_data_is_annualised_by_its_own_calendar(make_prices, freq, periods):
    result = run_backtest(make_prices(freq=freq), "equal_weight")
    returns, row = result.returns["equal_weight"], result.summary().iloc[0]
    assert result.periods_per_year == periods
    assert row["volatility"] == pytest.approx(returns.std() * periods**0.5)
    assert row["cagr"] == pytest.approx((1 + returns).prod() ** (periods / len(returns)) - 1)


def test_an_unusual_calendar_must_be_stated(make_prices):
    prices = make_prices(freq="14D")
    with pytest.raises(InputError, match=r"14 days apart.*periods_per_year"):
        run_backtest(prices, "equal_weight")
    assert run_backtest(prices, "equal_weight", periods_per_year=26).periods_per_year == 26
