"""Strategies with their own schedules in one table, measure_from, and the benchmark."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import linregress

from manybaskets.backtest import BacktestWarning, StrategyError, resample, run_backtest, run_grid, timing_luck
from manybaskets.datasets import InputError
from manybaskets.experiments import run_experiment

MIX = {"use": "fixed", "weights": {"A00": 0.6, "A01": 0.4}}


def test_each_row_is_its_own_backtest_over_the_common_dates(make_prices):
    prices = make_prices(700)
    own = {
        "slow": {"lookback": 200, "rebalance": "yearly"},
        "quick": {"lookback": 10, "rebalance": 3},
        "plain": {},
    }
    with pytest.warns(BacktestWarning, match="measured from 2021-01-04, as 'slow' cannot"):
        together = run_backtest(
            prices, {name: {"use": "mca", **keys} for name, keys in own.items()}, lag=1, cost_bps=9
        )
    for name, keys in own.items():
        alone = run_backtest(prices, "mca", lag=1, cost_bps=9, **keys).returns["mca"]
        assert together.returns[name].tolist() == alone["2021-01-04":].tolist()
    assert together.weights["slow"].index.strftime("%F").tolist() == ["2020-12-31", "2021-12-31"]


FRICTIONS = st.sampled_from([{}, {"max_turnover": 0.02}, {"no_trade_band": 0.05}])


@given(
    st.integers(0, 1000), st.integers(30, 140), st.integers(0, 1), st.sampled_from(["weekly", 9]), FRICTIONS
)
def test_measure_from_is_the_rest_of_the_whole_run(untidy, seed, bar, lag, rebalance, frictions):
    prices = untidy(seed)
    keys = {"lookback": 8, "lag": lag, "rebalance": rebalance, "cost_bps": 20, **frictions}
    whole = run_backtest(prices, "inverse_vol", **keys)
    rest = run_backtest(prices, "inverse_vol", measure_from=prices.index[bar], **keys)
    assert rest.returns.index[0] == prices.index[bar]
    np.testing.assert_allclose(rest.returns, whole.returns.loc[prices.index[bar] :], rtol=0, atol=1e-15)
    later = whole.trades[whole.trades["date"] >= prices.index[bar]]
    np.testing.assert_allclose(rest.trades["traded"], later["traded"], atol=1e-15)


def test_never_buys_at_the_measured_start_for_free_and_holds(make_prices):
    prices = make_prices(600)
    prices.iloc[:100, 1] = np.nan
    result = run_backtest(prices, MIX | {"rebalance": "never"}, measure_from=2021, lag=1, cost_bps=50)
    held = (prices.loc["2021":] / prices.loc["2020-12-31"])[["A00", "A01"]] @ [0.6, 0.4]
    np.testing.assert_allclose((1 + result.returns["fixed"]).cumprod(), held)
    assert result.trades.empty


@pytest.mark.parametrize(
    ("day", "first"), [(2021, "2021-01-01"), ("2021-05", "2021-05-03"), ("2021-05-04", "2021-05-04")]
)
def test_measure_from_takes_a_year_a_month_or_a_day(make_prices, day, first):
    assert run_backtest(make_prices(400), "mca", measure_from=day).returns.index[0] == pd.Timestamp(first)


def test_a_measure_from_that_cannot_be_met_is_said_or_refused(make_prices):
    with pytest.warns(BacktestWarning, match="Returns start on 2020-03-30, after measure_from"):
        run_backtest(make_prices(), "mca", measure_from=2020)
    for day, message in [
        (2030, "after the last price"),
        ("soon", "Expected a date"),
        ("2020-13", "measure_from"),
    ]:
        with pytest.raises(InputError, match=message):
            run_backtest(make_prices(), "mca", measure_from=day)


def test_an_asset_as_benchmark_gets_a_row_and_six_columns(make_prices):
    prices = make_prices(400)
    prices.iloc[:90, 4] = np.nan
    result = run_backtest(
        prices, ["equal_weight", "mca"], benchmark="A04", watch_only=["A04"], cash_rate=0.03
    )
    own, index = result.returns["mca"], prices["A04"].pct_change()[result.returns.index]
    np.testing.assert_allclose(result.returns["A04"], index, atol=1e-15)
    fit = linregress(index - result.cash_returns, own - result.cash_returns)
    expected = {
        "beta": fit.slope,
        "alpha": fit.intercept * 252,
        "tracking_error": (own - index).std() * 252**0.5,
        "information_ratio": (own - index).mean() / (own - index).std() * 252**0.5,
        "up_capture": own[index > 0].mean() / index[index > 0].mean(),
        "down_capture": own[index < 0].mean() / index[index < 0].mean(),
    }
    assert result.summary().loc["mca", list(expected)].to_dict() == pytest.approx(expected)
    assert not result.weights["mca"]["A04"].any()
    assert result.significance(draws=199).equals(result.significance("A04", draws=199))
    with pytest.raises(InputError, match=r"benchmark: Unknown strategy or asset .mcaa.\. Did you mean 'mca'"):
        run_backtest(prices, "mca", benchmark="mcaa")


def test_each_data_set_and_cell_may_have_its_own_benchmark(make_prices, tmp_path):
    home, abroad = make_prices(300, 3), make_prices(300, 3, seed=1).add_prefix("x")
    experiment = {
        "datasets": {
            "home": {"frame": home, "benchmark": "A00"},
            "abroad": {"frame": abroad, "benchmark": "xA01"},
        },
        "strategies": ["mca", {"use": "hrp", "rebalance": "quarterly"}],
        "robustness": {"significance": {"draws": 199}, "resample": {"draws": 3}},
    }
    study = run_experiment(experiment, tmp_path / "out", jobs=1)
    assert [study.benchmark_of(name) for name in study.datasets] == ["A00", "xA01"]
    assert study.strategies_of("abroad") == ("mca", "hrp", "xA01")
    assert study.main("resamples", "home")["assets"].str.contains("A00").all()
    grid = run_grid(home, "mca", {"benchmark": ["A00", "A02"]}).summary()
    assert grid["strategy"].tolist() == ["mca", "A00", "mca", "A02"]


def test_timing_luck_covers_each_strategys_own_period(make_prices):
    rows = {"weekly": "mca", "monthly": {"use": "mca", "rebalance": "monthly"}}
    offsets = timing_luck(make_prices(300), rows, benchmark="A00").groupby("strategy")["offset"].max()
    assert offsets.to_dict() == {"weekly": 4, "monthly": 21, "A00": 0}


def test_a_draw_warms_up_before_its_start_and_lasts_its_years_on_a_changing_calendar(make_prices):
    dates = pd.date_range("2000", "2016", freq="ME").append(pd.bdate_range("2016-01-04", "2020"))
    prices = make_prices(len(dates), 4).set_axis(dates)
    strategy = {"use": "mca", "select": {"top": {"count": 2, "by": {"use": "momentum", "months": 24}}}}
    draws = resample(prices, strategy, draws=20, years=2, lookback=6, measure_from=2004, jobs=1).draws
    assert ((draws["end"] - draws["start"]).dt.days / 365.25).between(1.99, 2.1).all()
    assert draws["start"].min() >= pd.Timestamp("2003-12-31")
    assert (draws["start"] < "2016").mean() > 0.6
    assert draws["sharpe"].notna().all()


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([None, 40, 41]), st.sampled_from([1, 8]))
def test_contributions_add_up_to_the_total_return(untidy, seed, bar, leverage):
    prices = untidy(seed)
    rows = {
        "long-short": lambda w: np.random.default_rng(w.seed).normal(0.1, 0.4, len(w.assets)) * leverage**2,
        "deposit": {"use": "blend", "parts": ["mca", {"use": "sleeves", "sleeves": {"cash": {"rate": 0.2}}}]},
    }
    day = bar and prices.index[bar]
    result = run_backtest(
        prices, rows, lookback=8, cost_bps=30, cash_rate=0.04, borrow_bps=90, measure_from=day
    )
    parts = result.contributions.dropna(axis=1)
    np.testing.assert_allclose(
        parts.sum(), (1 + result.returns[parts.columns]).prod() - 1, rtol=1e-10, atol=1e-12
    )


def test_contributions_by_hand(table):
    prices = table(a=[0.2, 0.1], b=[-0.1, 0.0])
    keys = {"lookback": 2, "rebalance": "never", "cost_bps": 100, "cash_rate": 0.1, "periods_per_year": 1}
    parts = run_backtest(prices, lambda _: [0.5, 0.25], **keys).contributions.iloc[:, 0]
    kept = 1 - 0.0075
    assert parts.tolist() == pytest.approx([kept * 0.5 * 0.32, kept * -0.025, kept * 0.25 * 0.21, -0.0075])


def test_the_run_tells_of_a_gap_a_rate_that_ends_and_ruin(make_prices):
    prices = make_prices(400, 2)
    prices.iloc[100:107, 0] = np.nan
    prices.iloc[300:, 1] *= 0.5
    rates = pd.Series(0.02, prices.index[:200])
    with pytest.warns(BacktestWarning) as said:
        run_backtest(prices, {"levered": lambda _: {"A01": 3}}, cash_rate=rates)
    text = " ".join(str(each.message) for each in said)
    assert "cash_rate ends on 2020-10-06" in text
    assert "whole window again (A00)" in text
    assert "'levered' lost everything" in text


def test_a_yearly_row_does_not_shorten_a_draw(make_prices):
    prices = make_prices(900)
    keys = {"draws": 5, "years": 0.6, "rebalance": "monthly", "jobs": 1}
    plain = resample(prices, {"monthly": MIX}, **keys).draws
    beside = resample(prices, {"monthly": MIX, "yearly": MIX | {"rebalance": "yearly"}}, **keys).draws
    assert beside.query("strategy == 'monthly'")["cagr"].tolist() == plain["cagr"].tolist()


def test_a_grid_over_measure_from_measures_each_cell_from_its_own_date(make_prices):
    prices = make_prices(700)
    grid = run_grid(prices, ["mca", "hrp"], {"measure_from": [2021, 2022]})
    alone = [run_backtest(prices, ["mca", "hrp"], measure_from=year).summary() for year in (2021, 2022)]
    assert grid.summary()["cagr"].tolist() == pd.concat(alone)["cagr"].tolist()
    assert np.isnan(grid.overfitting_probability())


def test_the_default_window_on_monthly_prices_is_said_to_hold_back_a_rule(make_prices):
    prices = make_prices(120, 3, freq="ME")
    prices.iloc[:30, 0] = np.nan
    strategy = {
        "use": "equal_weight",
        "select": {"top": {"count": 1, "by": {"use": "momentum", "months": 6}}},
    }
    assert "after 60 returns, or 5.0 years" in run_backtest(prices, strategy).notes[0]
    assert run_backtest(prices, strategy, lookback=6).notes == ()


def test_a_ruin_before_measure_from_stays_one(make_prices):
    prices = make_prices(400, 2)
    prices.iloc[100:, 0] *= 0.5
    result = run_backtest(prices, {"use": "fixed", "weights": {"A00": 3}}, measure_from=2021)
    assert (result.ruined, result.summary()["cagr"].item()) == (["fixed"], -1)


def test_never_buys_at_the_common_start_of_a_grid(make_prices):
    prices = make_prices(400, 2)
    grid = run_grid(prices, MIX, {"lookback": [20, 200]}, rebalance="never", cost_bps=10).summary()
    growth = 0.999 * (prices.iloc[-1] / prices.iloc[200]) @ [0.6, 0.4]
    assert (1 + grid["cagr"]).pow(199 / 252).tolist() == pytest.approx([growth] * 2)


def test_what_fails_or_lacks_a_cash_rate_in_the_warm_up_is_told_and_stops_nothing(make_prices):
    prices = make_prices(400, 2)
    table = pd.DataFrame({"A00": [0.5]}, [pd.Timestamp("2020-12-01")])
    strategy, rates = {"use": "dated_weights", "weights": table}, pd.Series(0.02, prices.index[230:])
    result = run_backtest(prices, strategy, measure_from=2021, cash_rate=rates)
    assert "cash earns nothing" in result.notes[0]
    assert "on 36 dates of the warm-up" in result.notes[1]
    with pytest.raises(StrategyError, match="failed on 2020-10-30"):
        run_backtest(prices, strategy, measure_from="2020-11")


def test_a_grid_over_measure_from_or_members_gets_a_true_report(make_prices, tmp_path):
    prices = make_prices(400, 3)
    members = [pd.DataFrame({"ticker": names, "start": "2000-01-01"}) for names in (["A00", "A01"], ["A02"])]
    grid = {"measure_from": ["2020-06", 2021], "members": members}
    run_experiment({"datasets": {"d": prices}, "strategies": ["mca"], "grid": grid}, tmp_path, jobs=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Members with prices" in page
    assert "Over common dates" not in page


def test_a_flat_asset_that_is_named_does_not_start_the_backtest(make_prices):
    prices = make_prices(300, 2).assign(A01=100.0)
    prices.iloc[:100, 0] = np.nan
    assert run_backtest(prices, MIX, rebalance=1).returns.index[0] == prices.index[161]


def test_one_cells_warm_up_does_not_stop_the_grid(make_prices):
    def fails_in_march(window):
        return {"A00": 1} if window.date.month != 3 else 1 / 0

    prices, grid = make_prices(500).loc[:"2021-08"], {"rebalance": ["weekly", "yearly"]}
    assert len(run_grid(prices, fails_in_march, grid, measure_from="2021-06", jobs=1).summary()) == 2
