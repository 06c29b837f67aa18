import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import DatedScores, LimitWarning, Momentum, Trend, Volatility, Window


def scores_by_date(prices, signal, **settings):
    seen = {}

    def look(window):
        seen[window.date] = pd.Series(signal.score(window), window.assets)
        return {}

    run_backtest(prices, look, lookback=3, jobs=1, **{"rebalance": "daily", **settings})
    return seen


def months_ago(past, months):
    """With pandas' offsets, and no help from the engine."""
    today = past.index[-1]
    day = today - pd.DateOffset(months=months)
    if today.days_in_month - today.day < 4:
        day += pd.offsets.MonthEnd(0)
    return past.loc[:day].iloc[-1] if day >= past.index[0] else past.iloc[0] * np.nan


def bars_ago(past, bars):
    return past.iloc[-1 - bars] if bars < len(past) else past.iloc[0] * np.nan


def since_the_last_long_gap(prices):
    """A gap is long if it is past carrying, over five weeks, and over 1.5 times one of the two intervals before."""
    dates = prices.index.to_series()
    quoted = dates[prices.notna()]
    longest = 1.5 * quoted.diff().dt.days.rolling(2, min_periods=1).min()
    longest = longest.fillna(0).clip(lower=35).reindex(prices.index).ffill()
    is_late = (dates - quoted.reindex(prices.index).ffill()).dt.days > longest
    is_lost = prices.isna() if dates.diff().dt.days.min() >= 27 else prices.ffill(limit=5).isna()
    return prices.ffill().mask((is_late & is_lost)[::-1].cummax()[::-1])


CASES = [
    (Momentum(months=2), lambda p: p.iloc[-1] / months_ago(p, 2) - 1),
    (Momentum(months=3, skip=1), lambda p: months_ago(p, 1) / months_ago(p, 3) - 1),
    (
        Momentum(bars=[5, 20], skip=2),
        lambda p: bars_ago(p, 2) * (1 / bars_ago(p, 5) + 1 / bars_ago(p, 20)) / 2 - 1,
    ),
    (
        Momentum(months=[1, 3], weights=[3, 1]),
        lambda p: p.iloc[-1] * (0.75 / months_ago(p, 1) + 0.25 / months_ago(p, 3)) - 1,
    ),
    (Trend(months=3), lambda p: 3 * p.iloc[-1] / sum(months_ago(p, k) for k in range(3)) - 1),
    (Trend(bars=10), lambda p: p.iloc[-1] / p.rolling(10).mean().iloc[-1] - 1),
    (Volatility(bars=15), lambda p: p.pct_change().rolling(15).std().iloc[-1] * 10),
]


@pytest.mark.parametrize(("signal", "expected"), CASES)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000))
def test_scores_equal_pandas_on_untidy_markets(untidy, signal, expected, seed):
    prices = untidy(seed)
    for date, scores in list(scores_by_date(prices, signal, periods_per_year=100).items())[::4]:
        wanted = expected(prices.loc[:date].apply(since_the_last_long_gap))[scores.index]
        np.testing.assert_allclose(scores, wanted, rtol=1e-9, atol=1e-12)


def test_the_last_days_of_a_month_look_back_to_month_ends(make_prices):
    prices = make_prices(130, 1)["A00"]
    scores = scores_by_date(prices.to_frame(), Momentum(months=1))
    for today, then in [("02-28", "01-31"), ("04-27", "03-31"), ("04-24", "03-24"), ("06-02", "05-01")]:
        assert scores[pd.Timestamp(f"2020-{today}")].item() == pytest.approx(
            prices[f"2020-{today}"] / prices[f"2020-{then}"] - 1
        )


def test_volatility_over_months_takes_the_returns_since_that_price(make_prices):
    prices = make_prices(130, 2)
    found = scores_by_date(prices, Volatility(months=2))[pd.Timestamp("2020-05-29")]
    np.testing.assert_allclose(found, prices.pct_change().loc["2020-04":"2020-05"].std() * 252**0.5)


def test_a_table_gives_its_latest_row_and_no_score_for_a_blank(make_prices):
    table = pd.DataFrame({"A00": [1, 2], "A01": [3, pd.NA]}, pd.period_range("2020-01", periods=2, freq="M"))
    scores = scores_by_date(make_prices(70, 3), DatedScores(scores=table), rebalance="monthly")
    np.testing.assert_array_equal(list(scores.values())[:2], [[1, 3, np.nan], [2, np.nan, np.nan]])


def test_prices_are_dated_read_only_and_lead_to_nothing_later(make_prices):
    prices, seen = make_prices(130, 2), []
    prices.iloc[100, 0] = np.nan

    def look(window):
        seen.append((window.prices(months=2), window.prices(bars=5)))
        return {}

    with pytest.warns(LimitWarning, match="more history than there is"):
        run_backtest(prices, look, lookback=3, rebalance="monthly", jobs=1)
    by_months, by_bars = seen[-1]
    pd.testing.assert_frame_equal(by_months, prices.ffill().loc["2020-03-31":"2020-05-29"], check_freq=False)
    pd.testing.assert_frame_equal(by_bars, by_months.iloc[-6:])
    for array in (by_bars.to_numpy(), by_bars.index.to_numpy()):
        while array.base is not None:
            array = array.base
        assert array.size <= 12
    with pytest.raises(ValueError, match="read-only"):
        by_bars.to_numpy()[0, 0] = 1


@pytest.mark.parametrize("span", [{"bars": -1}, {"months": -1}, {}, {"months": 1, "bars": 1}, {"bars": 1.5}])
def test_prices_refuses_a_span_that_is_not_one_of_the_past(make_prices, span):
    with pytest.raises(StrategyError, match="whole number of either months or bars"):
        run_backtest(make_prices(), lambda window: window.prices(**span), jobs=1)


def test_a_window_built_by_hand_has_no_prices():
    with pytest.raises(InputError, match="allocate"):
        Window.from_moments(cov=np.eye(2)).prices(bars=1)
