import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.backtest import BacktestWarning, run_backtest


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


def test_an_unusual_calendar_is_counted_and_said_unless_it_is_stated(make_prices):
    prices = make_prices(freq="14D")
    with pytest.warns(BacktestWarning, match="a year is taken as 26.09 bars"):
        assert run_backtest(prices, "equal_weight").periods_per_year == pytest.approx(365.25 / 14)
    stated = run_backtest(prices, "equal_weight", periods_per_year=26)
    assert (stated.periods_per_year, stated.notes) == (26, ())


def growing(dates, name):
    """10% a calendar year, with a wobble that keeps it eligible."""
    years = (dates - pd.Timestamp("2010-01-01")).days.to_numpy() / 365.25
    return pd.Series(1.1**years * (1 + 1e-7 * np.sin(np.arange(len(dates)))), dates, name=name)


WEEKDAYS = pd.bdate_range("2010", "2016")
SPLICED = pd.date_range("2004", "2014", freq="ME").append(pd.bdate_range("2014-01-02", "2016"))


@settings(max_examples=12)
@given(st.sampled_from(["coin", "weekend", "spliced"]), st.integers(2011, 2014), st.sampled_from([12, 40]))
def test_growth_at_a_known_rate_gives_that_cagr_on_a_mixed_calendar(kind, year, lookback):
    first, second = {
        "coin": (WEEKDAYS, pd.date_range(str(year), "2016")),
        "weekend": (WEEKDAYS, pd.bdate_range(str(year), "2016", freq="C", weekmask="Sun Mon Tue Wed Thu")),
        "spliced": (SPLICED, SPLICED[SPLICED.year >= year]),
    }[kind]
    prices = pd.concat([growing(first, "A"), growing(second, "B")], axis=1, sort=True)
    rows = {"held": "equal_weight", "cash": lambda window: {}}
    result = run_backtest(prices, rows, lookback=lookback, rebalance="monthly", cash_rate=0.1, jobs=1)
    assert result.summary().loc["held", "cagr"] == pytest.approx(0.1, abs=2e-4)
    # While the calendar is a usual one, cash accrues by 252 bars a year, and these weekdays have no holidays.
    assert result.summary().loc["cash", "cagr"] == pytest.approx(0.1, abs=0.0037)


def test_a_window_annualises_by_the_calendar_of_its_own_time():
    seen = {}
    prices = growing(SPLICED, "A").to_frame()
    run_backtest(prices, lambda w: seen.update({w.date: w.periods_per_year}) or {}, lookback=12, jobs=1)
    periods = pd.Series(seen)
    assert (set(periods["2010"]), set(periods["2015-06"])) == ({12}, {252})
    assert periods["2014-02":"2014-10"].between(235, 280).all()


def test_a_missing_monthly_price_is_not_carried(make_prices):
    prices = make_prices(40, 2, freq="ME")
    prices.iloc[25:, 0] = np.nan
    weights = run_backtest(prices, "equal_weight", lookback=12).weights["equal_weight"]["A00"]
    assert weights.index[weights > 0][-1] == prices.index[24]


@pytest.mark.parametrize(
    ("blank", "reason"),
    [
        (lambda dates: ~dates.is_month_end, "one frequency"),
        (lambda dates: dates < dates[-30], "no 61 prices"),
        (lambda dates: dates.notna(), "no price"),
    ],
)
def test_an_asset_that_is_never_eligible_is_named_with_the_reason(make_prices, blank, reason):
    prices = make_prices(300, 2)
    prices.loc[blank(prices.index), "A01"] = np.nan
    with pytest.warns(BacktestWarning, match=f"A01 is never eligible.*{reason}"):
        events = run_backtest(prices, "equal_weight").events
    assert events[["kind", "asset"]].to_numpy().tolist() == [["never_eligible", "A01"]]


@pytest.mark.parametrize(
    ("blank", "settings", "told"),
    [
        (
            slice(0, 1),
            {"rebalance": 100},
            "1 decision on 60 returns. It has no price before 2020-01-02",
        ),
        (slice(20, 27), {"rebalance": 10}, "3 decisions"),
        (slice(120, 127), {"rebalance": 10, "measure_from": "2020-07-30"}, "decisions"),
    ],
)
def test_an_asset_that_misses_the_first_measured_decision_is_told(make_prices, blank, settings, told):
    prices = make_prices(300, 2)
    prices.iloc[blank, 1] = np.nan
    result = run_backtest(prices, "equal_weight", **settings)
    (gap,) = result.events.query("kind == 'gap'").itertuples()
    assert (gap.asset, gap.date) == ("A01", result.weights["equal_weight"].index[0])
    assert told in gap.detail


def test_a_late_listing_is_no_gap(make_prices):
    prices = make_prices(300, 2)
    prices.iloc[:30, 1] = np.nan
    assert run_backtest(prices, "equal_weight").events.empty


def test_a_gap_is_counted_on_a_strategys_own_lookback(make_prices):
    prices = make_prices(400, 2)
    prices.iloc[150:157, 1] = np.nan
    result = run_backtest(prices, {"s": {"use": "equal_weight", "lookback": 120}}, rebalance=10)
    (detail,) = result.events.query("kind == 'gap'")["detail"]
    assert f"{(result.weights['s']['A01'] == 0).sum()} decisions on 120 returns" in detail


def test_a_gap_is_told_although_another_row_holds_the_asset(make_prices):
    prices = make_prices(300, 2)
    prices.iloc[20:27, 1] = np.nan
    result = run_backtest(prices, "equal_weight", rebalance="never", benchmark="A01")
    assert result.events.query("kind == 'never_eligible'")["asset"].tolist() == ["A01"]


def test_an_opening_holiday_that_costs_a_score_is_told(make_prices):
    prices = make_prices(300, 3)
    prices.iloc[:2, 1] = np.nan
    strategy = {
        "use": "equal_weight",
        "select": [{"top": {"count": 1, "by": {"use": "momentum", "bars": 100}}}],
    }
    with pytest.warns(
        UserWarning, match="'A01' had no price. If a market was closed, start the data on 2020-01-03"
    ):
        run_backtest(prices, {"s": strategy}, rebalance="never")
    assert run_backtest(prices.loc["2020-01-03":], {"s": strategy}, rebalance="never").events.empty


@pytest.mark.parametrize("held", [{"rebalance": "never"}, {"lookback": 250}])
def test_an_asset_that_one_strategy_never_sees_is_told(make_prices, held):
    prices = make_prices(400, 2)
    prices.iloc[:200, 1] = np.nan
    with pytest.warns(BacktestWarning, match="A01 is never eligible. That is so for 'held'. "):
        result = run_backtest(prices, {"usual": "equal_weight", "held": {"use": "equal_weight", **held}})
    assert result.weights["usual"]["A01"].any()
    assert not result.weights["held"]["A01"].any()


def test_an_opening_holiday_is_told_beside_a_longer_benchmark(make_prices):
    prices = make_prices(500, 3)
    prices.iloc[:100, 0] = prices.iloc[:101, 1] = np.nan
    result = run_backtest(prices, "equal_weight", rebalance=100, watch_only=["A02"], benchmark="A02")
    assert result.events.query("kind == 'gap'")["asset"].tolist() == ["A01"]


def test_nothing_is_told_of_an_asset_that_no_strategy_wants(make_prices):
    prices = make_prices(300, 2)
    prices.iloc[120:127, 1] = np.nan
    assert run_backtest(prices, {"s": {"use": "equal_weight", "exclude": ["A01"]}}).events.empty


@pytest.mark.parametrize(("rebalance", "kind"), [("weekly", "gap"), ("never", "never_eligible")])
def test_a_part_is_told_of_a_gap_although_another_part_holds_the_asset(make_prices, rebalance, kind):
    prices = make_prices(300, 3)
    prices.iloc[20:27, 1] = np.nan
    parts = [{"use": "fixed", "weights": {"A01": 1}}, {"use": "equal_weight"}]
    result = run_backtest(prices, {"s": {"use": "blend", "parts": parts}}, rebalance=rebalance)
    assert result.weights["s"]["A01"].iloc[0] == 0.5
    assert result.events[["kind", "asset"]].to_numpy().tolist() == [[kind, "A01"]]


def test_an_asset_that_nobody_sees_is_told_once(make_prices):
    strategies = {str(bars): {"use": "equal_weight", "lookback": bars} for bars in (20, 40, 60)}
    events = run_backtest(make_prices(300, 2).assign(CASH=1.0), strategies).events
    (detail,) = events.query("kind == 'never_eligible'")["detail"]
    assert detail.startswith("Its returns are all equal")


def test_a_late_benchmark_that_shortens_a_buy_and_hold_is_named(make_prices):
    prices = make_prices(400, 3)
    prices.iloc[:200, 2] = np.nan
    terms = {"rebalance": "never", "benchmark": "A02", "watch_only": ["A02"]}
    for start in ({}, {"measure_from": "2020-06-01"}):
        with pytest.warns(BacktestWarning, match="as 'A02' cannot trade earlier"):
            run_backtest(prices, "equal_weight", **terms, **start)


@pytest.mark.parametrize("rule", ["cash", "rescale"])
def test_given_weights_say_when_an_asset_has_no_window(make_prices, rule):
    prices = make_prices(300, 2)
    prices.iloc[100:140, 1] = np.nan
    strategy = {"use": "fixed", "weights": {"A00": 0.5, "A01": 0.5}, "if_ineligible": rule}
    with pytest.warns(UserWarning, match="without a whole window, such as 'A01'"):
        run_backtest(prices, {"s": strategy})


def test_a_change_of_calendar_in_the_warm_up_is_told(make_prices):
    daily = make_prices(800, 2)
    prices = daily.loc[(daily.index >= "2022") | (daily.index.dayofweek == 4)]
    with pytest.warns(BacktestWarning, match="Before the first return there are about 52 bars"):
        run_backtest(prices, "equal_weight", measure_from="2022-01-01")
    assert not run_backtest(prices.loc["2022":], "equal_weight").notes


def test_a_named_cash_column_that_begins_late_is_no_news(make_prices):
    prices = make_prices(300, 2).assign(CASH=[np.nan] * 30 + [1.0] * 270)
    parked = {"use": "equal_weight", "then": [{"park": {"asset": "CASH"}}]}
    events = run_backtest(prices, {"usual": "equal_weight", "parked": parked}).events
    assert not {"flat", "never_eligible"}.intersection(events["kind"])


def test_an_asset_that_only_one_part_never_sees_is_told_so(make_prices):
    prices = make_prices(400, 2)
    prices.iloc[:250, 1] = np.nan
    parts = [{"use": "equal_weight", "lookback": bars} for bars in (20, 200)]
    with pytest.warns(BacktestWarning, match="A01 is never eligible. That is so for a part of 's'. "):
        run_backtest(prices, {"s": {"use": "blend", "parts": parts}})


def test_a_listed_asset_that_is_flat_is_told_although_another_row_holds_it(make_prices):
    prices = make_prices(200, 2).assign(CASH=1.0)
    events = run_backtest(prices, {"use": "equal_weight", "assets": ["A00", "CASH"]}, benchmark="CASH").events
    assert events.query("kind == 'never_eligible'")["asset"].tolist() == ["CASH"]
