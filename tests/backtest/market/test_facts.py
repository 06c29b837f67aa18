"""What a market knows besides its prices: when bars closed, dropped days, currencies and long gaps."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import BacktestWarning, allocate, factor_regression, run_backtest
from manybaskets.datasets import load_prices
from manybaskets.datasets.days import closing_dates
from manybaskets.experiments import run_experiment
from manybaskets.strategies import LimitWarning

DAYS = pd.date_range("2009-12-01", "2019-12-18")
DOLLARS = pd.DataFrame(
    {"USD": 1.2 * np.exp(np.random.default_rng(0).normal(0, 0.005, len(DAYS)).cumsum())}, DAYS
)
TO_EUROS = {"to": "EUR", "currencies": "USD", "rates": DOLLARS, "per": "EUR"}


def best(**span):
    return {"use": "equal_weight", "select": {"top": {"count": 1, "by": {"use": "momentum", **span}}}}


@pytest.mark.parametrize("period", ["MS", "QS", "QS-FEB", "6MS", "YS"])
def test_bars_dated_the_first_take_the_rate_of_their_periods_end(period):
    closes = 100 * DOLLARS.loc["2010":].resample(period).last()
    for rates in (DOLLARS, closes / 100):
        with pytest.warns(UserWarning, match="dated the 1st"):
            np.testing.assert_allclose(load_prices(closes, convert=TO_EUROS | {"rates": rates}), 100)
    opens = 100 * DOLLARS.reindex(closes.index).dropna()
    np.testing.assert_allclose(load_prices(opens, convert=TO_EUROS, bars_close="on_their_dates"), 100)


def test_a_key_says_that_other_bars_are_their_periods_last_too(tmp_path):
    weekdays = DOLLARS[DOLLARS.index.day_of_week < 5]
    weeks = 100 * weekdays.resample("W-MON", label="left", closed="left").last().iloc[1:]
    np.testing.assert_allclose(load_prices(weeks, convert=TO_EUROS, bars_close="at_period_end"), 100)
    sundays = 100 * DOLLARS.resample("W").last().iloc[:-1]
    np.testing.assert_allclose(load_prices(sundays, convert=TO_EUROS, bars_close="at_period_end"), 100)
    with pytest.warns(UserWarning, match="dated early in its week"):
        converted = load_prices(weeks, convert=TO_EUROS)
    assert "converted already" in run_backtest(converted, "equal_weight", bars_close="at_period_end").notes[0]
    experiment = {
        "datasets": {"d": {"frame": weeks, "convert": TO_EUROS}},
        "backtest": {"bars_close": "at_period_end"},
        "strategies": [{"use": "fixed", "weights": {"USD": 1}}],
    }
    study = run_experiment(experiment, tmp_path, jobs=1, report=False)
    assert study.main("summary")["volatility"].item() < 1e-12


def test_factors_follow_the_period_and_mind_the_currency(make_prices):
    prices = make_prices(100, 1).set_axis(pd.date_range("2010", periods=100, freq="MS"))
    factors = prices.pct_change().set_axis(["market"], axis=1).dropna()
    with pytest.warns(BacktestWarning, match="dated the 1st"):
        plain = factor_regression(run_backtest(prices, "equal_weight", lookback=5), factors)
    assert plain.terms["estimate"].tolist() == pytest.approx([0, 1], abs=1e-12)
    euros = load_prices(prices, convert=TO_EUROS, bars_close="at_period_end")
    (note,) = factor_regression(run_backtest(euros, "equal_weight", lookback=5), factors).notes
    assert "The returns are in EUR" in note


def test_a_price_that_stands_still_in_its_own_currency_is_left_out(make_prices):
    prices = make_prices(150, 3).set_axis(pd.bdate_range("2012", periods=150))
    prices.iloc[50:, 0] = 70.0
    converted = load_prices(prices, convert=TO_EUROS)
    expected = run_backtest(prices, "equal_weight", lookback=20).weights["equal_weight"]
    assert expected["A00"].iloc[[0, -1]].tolist() == [1 / 3, 0]
    for table in (converted, converted.iloc[:, ::-1].copy(), load_prices(converted, start=2012)):
        assert (
            run_backtest(table, "equal_weight", lookback=20)
            .weights["equal_weight"][list(prices)]
            .equals(expected)
        )


def test_a_month_end_row_waits_for_a_day_that_the_calendar_dropped(make_prices):
    prices = make_prices(90, 2).set_axis(pd.bdate_range("2021-11-01", periods=90))
    prices.loc["2021-12-31", "A01"] = np.nan
    table = pd.DataFrame({"A00": [0.1, 0.2]}, pd.to_datetime(["2021-11-01", "2021-12-31"]))
    strategy = {"use": "dated_weights", "weights": table}
    for given, weight in ((load_prices(prices, calendar="common"), 0.1), (prices.dropna(), 0.2)):
        result = run_backtest(given, strategy, lookback=5, rebalance="monthly")
        assert result.weights["dated_weights"].loc["2021-12-30", "A00"] == weight


@pytest.mark.parametrize("dated", ["BMS", "MS", "BME", "ME", "WOM-3FRI"])
def test_months_are_bars_on_monthly_bars_however_they_are_dated(make_prices, dated):
    result = run_backtest(
        make_prices(120, 5, freq=dated), {"m": best(months=2), "b": best(bars=2)}, lookback=3
    )
    assert result.weights["m"].equals(result.weights["b"])


def test_no_signal_reaches_across_a_long_gap(make_prices):
    prices = make_prices(400, 2)
    prices.iloc[100:150, 0] = np.nan
    prices.iloc[150:, 0] *= 50
    with pytest.warns(LimitWarning, match="'A00' has a long gap"):
        weights = run_backtest(prices, best(bars=90), lookback=5, rebalance="daily").weights["equal_weight"]
    assert not weights.loc[prices.index[150] : prices.index[239], "A00"].any()
    prices.iloc[110:150, 0] = prices.iloc[99, 0]
    weights = run_backtest(prices, best(bars=90), lookback=5, rebalance="daily").weights["equal_weight"]
    assert weights.loc[prices.index[160], "A00"] == 1


def test_a_long_holiday_takes_nothing_that_is_held_or_watched_by_name(make_prices):
    prices = make_prices(200, 2)
    prices.iloc[100:110, 1] = np.nan
    mix = {"use": "fixed", "weights": {"A00": 0.6, "A01": 0.4}}
    rows = {
        "mix": mix,
        "lenient": mix | {"if_ineligible": "cash"},
        "parked": {"use": "fixed", "weights": {"A00": 0.6}, "then": [{"park": {"asset": "A01"}}]},
        "watching": {"use": "switch", "watch": "A01", "by": lambda window: [1], "risk_on": mix},
    }
    for weights in run_backtest(prices, rows).weights.values():
        np.testing.assert_allclose(weights, [[0.6, 0.4]] * len(weights))


def test_an_asset_without_a_recent_quote_is_rescaled_away_or_else_not_bought(make_prices):
    prices = make_prices(100, 2)
    prices.iloc[90:, 1] = np.nan
    mix = {"use": "fixed", "weights": {"A00": 0.6, "A01": 0.4}}
    with pytest.warns(LimitWarning, match="rescale spreads"):
        assert allocate(prices, mix | {"if_ineligible": "rescale"}).weights.tolist() == [1, 0]
    trades = allocate(prices, mix, cost_bps=50).trades(capital=10_000, holdings={"A01": 3}, fractional=True)
    assert trades.table.loc["A01", "after"] == 3
    assert "A01 has no recent quote" in trades.notes[-1]
    prices = prices.assign(A00=prices["A01"] * prices["A00"], other=1.0)
    assert allocate(prices, mix | {"if_ineligible": "rescale"}).weights.tolist() == [0.6, 0.4, 0]


def test_the_move_that_a_holding_takes_across_a_long_gap_is_told(make_prices):
    prices = make_prices(300, 2)
    prices.iloc[100:200, 0] = np.nan
    prices.iloc[200:, 0] *= 3 * prices.iloc[99, 0] / prices.iloc[200, 0]
    with pytest.warns(BacktestWarning, match=r"A00 returned \+200% across its gap"):
        run_backtest(prices, "equal_weight")


@pytest.mark.parametrize(
    ("dating", "last", "is_told"),
    [
        ("ME", "2018-11-09", True),
        ("ME", "2018-11-28", False),
        ("MS", "2018-10-25", True),
        ("MS", "2018-11-01", False),
    ],
)
def test_a_running_month_among_monthly_bars_is_told(make_prices, dating, last, is_told):
    dates = pd.date_range(end="2018-10-31", periods=39, freq=dating).append(pd.to_datetime([last]))
    prices = make_prices(40, 2).set_axis(dates)
    for told in (run_backtest, allocate):
        notes = told(prices, "equal_weight", lookback=12).notes
        assert any("covers only part of a period" in note for note in notes) == is_told


@pytest.mark.parametrize(
    ("dating", "is_told"),
    [
        ("MS", True),
        ("BMS", True),
        ("W-MON", True),
        ("W-SUN", True),
        ("W-TUE", True),
        ("W-FRI", False),
        ("ME", False),
    ],
)
def test_a_slower_column_that_may_be_read_early_is_told(make_prices, dating, is_told):
    prices = make_prices(400, 3, freq="D")
    prices["A02"] = prices["A02"].resample(dating).last()
    for bars_close, expected in ((None, is_told), ("on_their_dates", False)):
        notes = run_backtest(prices, "mca", watch_only=["A02"], bars_close=bars_close).notes
        assert any("price of A02 is dated" in note for note in notes) == expected


def test_foreign_cash_has_its_share_of_the_risk(make_prices):
    convert = {"to": "EUR", "rates": make_prices(100, 1, 9).set_axis(["USD"], axis=1), "per": "EUR"}
    prices = load_prices(
        make_prices(100, 2).assign(A01=1.0), convert=convert | {"currencies": {"default": "USD"}}
    )
    weights = pd.Series({"A00": 0.2, "A01": 0.8})
    parts = weights * (prices.pct_change().iloc[-60:].cov() @ weights)
    shares = allocate(prices, {"use": "fixed", "weights": weights.to_dict()}).risk_shares
    assert shares.tolist() == pytest.approx((parts / parts.sum()).tolist())


def test_a_holding_that_the_figures_of_risk_leave_out_is_named(make_prices):
    prices = make_prices(200, 3)
    prices.iloc[:120, 2] = np.nan
    strategies = {"quick": {"use": "equal_weight", "lookback": 10}, "usual": "equal_weight"}
    (note,) = [note for note in run_backtest(prices, strategies).notes if "shares of the risk" in note]
    assert note.startswith("Strategy 'quick' held A02 ")


def test_weeks_that_start_after_a_holiday_are_still_dated_early(make_prices):
    prices = make_prices(200, 2).drop(pd.Timestamp("2020-02-17"))
    prices["A01"] = prices["A01"].groupby(prices.index.to_period("W")).head(1)
    assert any("early in its week" in note for note in run_backtest(prices, "mca", watch_only=["A01"]).notes)


def test_sundays_beside_fridays_and_early_exchange_rates_are_told(make_prices):
    fridays = make_prices(30, 2, freq="W-FRI")
    with pytest.warns(UserWarning, match="a week too early"):
        load_prices(fridays[["A00"]].join(fridays["A01"].shift(-5, "D"), how="outer"))
    rates = pd.DataFrame({"USD": 1.1}, pd.date_range("2019-12-30", periods=40, freq="W-MON"))
    with pytest.warns(UserWarning, match="The exchange rates are dated early in its week"):
        load_prices(
            make_prices(100), convert={"to": "EUR", "per": "EUR", "currencies": "USD", "rates": rates}
        )


def test_no_shares_are_counted_from_an_index_of_returns(make_prices):
    prices = load_prices(make_prices(100, 2).pct_change().dropna(), kind="returns", unit="fraction")
    with pytest.raises(ValueError, match="A00 are an index built from returns"):
        allocate(prices, "equal_weight").trades(capital=1000)
    with pytest.raises(ValueError, match="A01 are an index built from returns"):
        allocate(prices, "equal_weight", holdings={"A01": 1}, capital=1000)
    with pytest.raises(ValueError, match="A01 are an index built from returns"):
        allocate(prices, {"use": "fixed", "weights": {"A00": 0}}).trades(capital=1000, holdings={"A01": 1})


@pytest.mark.parametrize("filled", [False, True])
def test_a_weekly_price_among_daily_ones_is_told(make_prices, filled):
    prices = make_prices(200, 2)
    prices["A01"] = prices["A01"][prices.index.day_of_week == 4]
    prices = prices.ffill() if filled else prices
    for told in (run_backtest, allocate):
        assert any("A01 does not change on most bars" in note for note in told(prices, "equal_weight").notes)
    notes = run_backtest(prices, "equal_weight", benchmark="A01", watch_only=["A01"]).notes
    assert any("A01 does not change on most bars" in note for note in notes) == filled


def test_a_price_that_is_filled_forward_after_its_end_is_told(make_prices):
    prices = make_prices(200, 2)
    prices.iloc[140:, 1] = np.nan
    for given, is_told in ((prices, False), (prices.ffill(), True)):
        assert (
            any("A01 does not change" in note for note in run_backtest(given, "inverse_vol").notes) == is_told
        )


@pytest.mark.parametrize(("periods", "is_told"), [(12, True), (365, True), (260, False)])
def test_a_year_that_contradicts_the_dates_is_told(make_prices, periods, is_told):
    notes = run_backtest(make_prices(), "equal_weight", periods_per_year=periods).notes
    assert any("about 252 bars a year" in note for note in notes) == is_told


def test_momentum_whose_skip_leaves_no_bar_is_told(make_prices):
    def run(months):
        top = {"top": {"count": 1, "by": {"use": "momentum", "months": months, "skip": 1}}}
        return run_backtest(
            make_prices(30, 3, freq="QE"), {"use": "equal_weight", "select": [top]}, lookback=4
        )

    assert run(6).weights["equal_weight"].idxmax(axis=1).nunique() > 1
    with pytest.warns(LimitWarning, match="skip leaves nothing"):
        run(3)


def test_one_odd_date_hides_no_early_dating(make_prices):
    prices = make_prices(60, 3, freq="MS")
    prices = prices.rename({prices.index[20]: prices.index[20] + pd.Timedelta(days=25)})
    prices["A02"] = prices["A02"].iloc[::3]
    notes = run_backtest(prices, "mca", lookback=12, watch_only=["A02"]).notes
    assert any("A02 is dated at a month's start" in note for note in notes)
    rates = pd.DataFrame({"USD": 1 + np.arange(2000) / 1000}, pd.date_range(prices.index[0], periods=2000))
    with pytest.warns(UserWarning, match="The bars are dated the 1st"):
        euros = load_prices(
            prices[["A00"]], convert={"to": "EUR", "per": "EUR", "currencies": "USD", "rates": rates}
        )
    assert euros["A00"].iloc[0] == pytest.approx(prices["A00"].iloc[0] / 1.030)


@pytest.mark.parametrize(("measure_from", "is_told"), [(None, True), ("2021-06", False)])
def test_a_filled_benchmark_is_told_in_any_currency_on_the_dates_in_use(make_prices, measure_from, is_told):
    prices = make_prices(500, 2)
    prices["A01"] = prices["A01"].iloc[200:].reindex(prices.index).bfill()
    convert = {"to": "EUR", "rates": make_prices(500, 1, 9).set_axis(["USD"], axis=1), "per": "EUR"}
    euros = load_prices(prices, convert=convert | {"currencies": "USD"})
    notes = run_backtest(euros, "mca", benchmark="A01", watch_only=["A01"], measure_from=measure_from).notes
    assert any("A01 does not change" in note for note in notes) == is_told


def test_four_weekly_bars_are_no_months(make_prices):
    prices = make_prices(40, 4, freq="28D")
    top = {"top": {"count": 1, "by": {"use": "momentum", "months": 1}}}
    weights = run_backtest(prices, {"use": "equal_weight", "select": [top]}, lookback=4).weights[
        "equal_weight"
    ]
    for day, row in weights.iterrows():
        earlier = day - pd.DateOffset(months=1)
        if day.days_in_month - day.day < 4:
            earlier += pd.offsets.MonthEnd(0)
        assert row.idxmax() == (prices.loc[day] / prices.loc[:earlier].iloc[-1]).idxmax()


@pytest.mark.parametrize("first", ["2019-02-17", "2019-02-01"])
def test_an_odd_date_among_quarters_closes_with_its_quarter(first):
    dates = pd.to_datetime([first, "2019-04-01", "2019-07-01", "2019-10-01", "2020-01-01"])
    assert closing_dates(dates, None).equals(
        pd.date_range("2019-03", periods=5, freq="QE").as_unit(dates.unit)
    )


def test_a_short_window_is_searched_for_still_prices_too(make_prices):
    prices = make_prices(200, 2)
    prices.iloc[-38:, 1] = prices.iloc[-39, 1]
    assert any("A01 does not change" in note for note in allocate(prices, "inverse_vol", lookback=40).notes)


def test_a_short_table_of_months_with_a_running_one_closes_at_their_ends():
    dates = pd.date_range("2015-01", periods=12, freq="MS").append(pd.to_datetime(["2015-12-04"]))
    assert closing_dates(dates, None)[:11].is_month_end.all()


@pytest.mark.parametrize("halt", [slice(-15, None), slice(-18, -1)])
def test_a_halt_is_no_reason_for_leverage(make_prices, halt):
    prices = make_prices(100, 3)
    prices.iloc[-1, 0] = prices.iloc[-19, 0] * 1.001
    prices.iloc[halt, 0] = np.nan
    prices.iloc[:-22, 1:] = np.nan  # new listings, of which one is held
    strategy = {"use": "fixed", "weights": {"A00": 1, "A01": 1e-9}, "then": [{"scale": {"volatility": 0.1}}]}
    with pytest.warns(LimitWarning, match="the volatility before it"):
        weights = allocate(prices, strategy, lookback=20, covariance="EmpiricalCovariance").weights
    deviation = prices["A00"].iloc[: halt.start].pct_change().tail(20).std()
    assert weights["A00"] == pytest.approx(0.1 / (deviation * 252**0.5))


@pytest.mark.parametrize("slower", [False, True])
def test_holidays_and_slow_prices_do_not_bring_back_an_old_volatility(make_prices, slower):
    prices = make_prices(900, 1).assign(other=make_prices(900, 1, 5)["A00"])
    prices.iloc[:200, 0] = (prices.iloc[:200, 0] / prices.iloc[199, 0]) ** 5 * prices.iloc[199, 0]
    bars = np.arange(900)
    prices.loc[(bars >= 200) & (bars % 20 != 19 if slower else bars % 100 < 6), "A00"] = np.nan
    strategy = {"use": "fixed", "weights": {"A00": 1}, "then": [{"scale": {"volatility": 0.1}}]}
    returns = prices["A00"].ffill().pct_change()
    deviation = max(returns.tail(120).std(), returns.iloc[:-60].tail(120).std() * slower)
    assert allocate(prices, strategy, lookback=120).weights["A00"] == pytest.approx(
        0.1 / (deviation * 252**0.5)
    )


def test_a_strategys_own_lookback_sets_how_short_a_still_stretch_is_told(make_prices):
    prices = make_prices(300, 2)
    prices.iloc[200:219, 1] = prices.iloc[199, 1]
    for strategy, is_told in (({"use": "inverse_vol", "lookback": 20}, True), ("inverse_vol", False)):
        assert any("A01 does not change" in note for note in run_backtest(prices, strategy).notes) == is_told


def test_a_halt_is_no_reason_for_leverage_in_a_long_window_beside_a_reused_ticker(make_prices):
    prices = make_prices(700, 2)
    prices.iloc[:440, 1] *= 20
    prices.iloc[400:440, 1] = prices.iloc[-20:, 0] = prices.iloc[500:506, 0] = np.nan
    strategy = {"use": "fixed", "weights": {"A00": 0.9, "A01": 0.1}, "then": [{"scale": {"volatility": 0.1}}]}
    with pytest.warns(LimitWarning, match="the volatility before it"):
        weights = allocate(prices, strategy, lookback=252, covariance={"use": "ewma", "half_life": 5}).weights
    own = prices.assign(A01=prices["A01"].iloc[440:])
    returns = own.ffill().pct_change(fill_method=None).fillna(0).iloc[:-20].tail(252)
    assert weights.sum() == pytest.approx(0.1 / ((returns @ [0.9, 0.1]).std() * 252**0.5))


def test_a_delisting_is_no_still_price(make_prices):
    prices = make_prices(200, 2)
    prices.iloc[100:, 1] = np.nan
    assert not [note for note in run_backtest(prices, "mca", lookback=21).notes if "does not change" in note]


CANARY = {"watch": "A02", "by": {"use": "momentum", "bars": 20}}
CALMEST = {"bottom": {"count": 1, "by": {"use": "volatility", "bars": 20}}}


@pytest.mark.parametrize("blank", [slice(-15, None), slice(-18, -2)])
@pytest.mark.parametrize(
    "strategy",
    [
        {"use": "switch", **CANARY, "risk_on": "equal_weight"},
        {"use": "equal_weight", "select": {"above": {"by": CANARY["by"], "asset": "A02"}}},
        {"use": "fixed", "weights": {"A00": 0.5, "A02": 0.5}, "select": CALMEST},
    ],
)
def test_a_score_that_rests_on_an_old_price_is_told(make_prices, strategy, blank):
    prices = make_prices(120, 3)
    assert not [note for note in allocate(prices, strategy, watch_only="A02").notes if "gap" in note]
    prices.iloc[blank, 2] = np.nan
    for told in (run_backtest, allocate):
        with pytest.warns(LimitWarning, match="'A02' has a gap in its window, so its score"):
            told(prices, strategy, watch_only="A02")


def test_one_long_gap_does_not_excuse_the_next(make_prices):
    prices = make_prices(700, 2)
    stray = prices.iloc[300, 0]
    prices.iloc[100:520, 0] = np.nan
    prices.iloc[300, 0] = stray
    prices.iloc[520:, 0] *= 50
    weights = run_backtest(prices, best(bars=90), lookback=5, rebalance="daily").weights["equal_weight"]
    assert not weights.loc[prices.index[520] : prices.index[609], "A00"].any()


@pytest.mark.parametrize("since", [0, 200])
def test_a_watched_price_that_stands_still_is_told(make_prices, since):
    prices = make_prices(300, 3)
    prices.iloc[since:, 2] = prices.iloc[since, 2]
    for told in (run_backtest, allocate):
        notes = told(prices, {"use": "switch", **CANARY, "risk_on": "equal_weight"}, watch_only="A02").notes
        assert any("A02 does not change" in note for note in notes)


def test_allocate_tells_of_a_watched_price_that_is_a_few_days_old(make_prices):
    prices = make_prices(100, 3)
    prices.iloc[-4:, 2] = np.nan
    notes = allocate(prices, {"use": "switch", **CANARY, "risk_on": "equal_weight"}, watch_only="A02").notes
    assert any("A02" in note and f"{prices.index[-5]:%F}" in note for note in notes)


@pytest.mark.parametrize("lookback", [6, 60])
def test_a_fill_at_the_end_is_told_through_a_holiday_and_on_any_lookback(make_prices, lookback):
    prices = make_prices(200, 3)
    prices.iloc[-30:, 2] = prices.iloc[-31, 2]
    prices.iloc[-5, 2] = np.nan
    strategy = {"use": "switch", **CANARY, "risk_on": "equal_weight"}
    for told in (run_backtest, allocate):
        notes = told(prices, strategy, watch_only="A02", lookback=lookback).notes
        assert any("A02 does not change" in note for note in notes)


def test_cash_as_a_hurdle_or_the_benchmark_is_no_still_price(make_prices):
    strategy = {"use": "equal_weight", "select": {"above": {"by": CANARY["by"], "asset": "CASH"}}}
    result = run_backtest(make_prices(200, 2).assign(CASH=1.0), strategy, benchmark="CASH")
    assert not [note for note in result.notes if "does not change" in note]
