"""An asset as the benchmark, on its own dates."""

import numpy as np
import pytest
from scipy.stats import linregress

from manybaskets.backtest import (
    BacktestWarning,
    allocate,
    factor_regression,
    resample,
    run_backtest,
    walk_forward,
)
from manybaskets.backtest.robustness.trials import Trials
from manybaskets.backtest.statistics import model_confidence_set
from manybaskets.datasets import InputError, load_prices
from manybaskets.reports.sections.opening import opening
from manybaskets.reports.tabulation.results import study_of

INDEX = {"benchmark": "A02", "watch_only": ["A02"], "jobs": 1}
QUOTED = {
    "weekly": (lambda index: index[index.index.day_of_week == 4], 52),
    "monthly": (lambda index: index.groupby(index.index.to_period("M")).tail(1), 12),
    "ends early": (lambda index: index.iloc[:600], 252),
}


@pytest.mark.parametrize("kind", QUOTED)
def test_returns_are_compounded_between_its_quotes(make_prices, kind):
    prices, (thinned, per_year) = make_prices(1100, 3), QUOTED[kind]
    prices["A02"] = thinned(prices["A02"])
    with pytest.warns(BacktestWarning, match="The benchmark A02 is quoted on"):
        result = run_backtest(
            prices, "mca", cash_rate=0.03, delisting_return=-0.5, measure_from="2020-09", **INDEX
        )
    levels = (1 + result.returns[["mca"]].assign(cash=result.cash_returns)).cumprod()
    levels = levels.reindex(result.holdings["mca"].index, fill_value=1).assign(index=prices["A02"])
    own, cash, index = levels.dropna().pct_change().dropna().T.to_numpy()
    fit, summary = linregress(index - cash, own - cash), result.summary()
    assert summary.loc["mca", ["beta", "alpha"]].tolist() == pytest.approx(
        [fit.slope, fit.intercept * per_year]
    )
    assert summary.loc["mca", "tracking_error"] == pytest.approx((own - index).std(ddof=1) * per_year**0.5)
    assert summary.loc["A02", "cagr"] == pytest.approx(np.prod(1 + index) ** (per_year / len(index)) - 1)
    sharpe = [(each - cash).mean() / (each - cash).std(ddof=1) * per_year**0.5 for each in (own, index)]
    assert result.significance(draws=99)["sharpe"].tolist() == pytest.approx(sharpe)


def test_a_copy_that_ends_early_is_no_easier_to_beat_in_draws_or_walking_forward(make_prices):
    prices = make_prices(1100, 1).assign(A02=lambda table: table["A00"].iloc[:800])
    draws = resample(prices, "equal_weight", draws=8, years=1, **INDEX)
    assert draws.summary().loc["equal_weight", "win_rate"] == 0.5
    assert "No draw ends after its last price" in draws.notes[0]
    result = run_backtest(prices, ["equal_weight"], **INDEX)
    walk = walk_forward(result, 1, draws=99)
    assert walk.summary["difference"].tolist() == pytest.approx([0, 0, np.nan], nan_ok=True, abs=1e-9)
    assert walk.picks["strategy"].iloc[-1] == "equal_weight"
    years = len(walk.returns) / 252
    assert (1 + walk.summary["cagr"].iloc[0]) ** years == pytest.approx(
        (1 + walk.returns["walk_forward"]).prod()
    )
    with pytest.raises(InputError, match="A02 has no two prices"):
        run_backtest(prices, "equal_weight", measure_from=2024, **INDEX)


def test_it_is_not_held_in_whole_shares(make_prices):
    prices = make_prices(200, 3) * [1, 1, 70]
    result = run_backtest(
        prices, "equal_weight", execution={"capital": 10_000, "whole_shares": True}, **INDEX
    )
    np.testing.assert_allclose(
        result.returns["A02"], prices["A02"].pct_change()[result.returns.index], atol=1e-15
    )


def test_a_watched_file_that_runs_on_delists_nothing_and_one_with_more_dates_is_told(make_prices):
    prices = make_prices(300, 3)
    prices.iloc[200:, :2] = np.nan
    longer, cut = (
        run_backtest(each, "mca", delisting_return=-0.3, **INDEX) for each in (prices, prices.iloc[:200])
    )
    assert longer.returns.equals(cut.returns)
    assert "leaves out their 100 later dates" in longer.notes[0]
    assert len(run_backtest(prices, {"use": "fixed", "weights": {"A02": 1}}, **INDEX).returns) > 200
    prices.iloc[100, :2] = np.nan
    assert "On 1 date only assets under watch_only" in run_backtest(prices, "mca", **INDEX).notes[0]


def test_closes_that_may_be_dated_at_their_periods_start_are_refused_or_told(make_prices):
    prices = make_prices(400, 3, freq="D")
    monthly = prices.assign(A02=prices["A02"].resample("MS").last())
    with pytest.raises(InputError, match="dated the 1st"):
        run_backtest(monthly, "mca", **INDEX)
    assert run_backtest(monthly, "mca", bars_close="on_their_dates", **INDEX).benchmark == "A02"
    weekly = prices.assign(A02=prices["A02"][prices.index.day_of_week == 0])
    assert any("dated early in its week" in note for note in run_backtest(weekly, "mca", **INDEX).notes)


def test_the_opening_sets_no_figures_of_different_dates_side_by_side(make_prices):
    prices = make_prices(500, 3)
    prices.iloc[300:, 2] = np.nan
    text = " ".join(opening(study_of(run_backtest(prices, ["mca", "hrp"], cost_bps=5, **INDEX)), "prices"))
    assert "is compared on its own" in text
    assert not any(words in text for words in ("for the benchmark", "behind the benchmark", "calmer"))


@pytest.mark.parametrize("is_open", [lambda days: days.day_of_week < 5, lambda days: days.day != 15])
@pytest.mark.parametrize("watched", [[], ["COIN"]])
def test_dates_that_only_the_benchmark_has_are_told_with_advice_that_works(make_prices, is_open, watched):
    prices = make_prices(400, 1, freq="D").set_axis(["COIN"], axis=1)
    prices["FUND"] = prices["COIN"].where(is_open(prices.index))
    strategy, terms = {"use": "fixed", "weights": {"FUND": 1}}, {"benchmark": "COIN", "watch_only": watched}
    for told in (run_backtest, allocate):
        assert any(
            "none of the assets held by 'fixed'" in note for note in told(prices, strategy, **terms).notes
        )
    common = run_backtest(load_prices(prices, calendar="common"), strategy, **terms)
    assert common.summary().loc["fixed", ["beta", "alpha"]].tolist() == pytest.approx([1, 0], abs=1e-12)
    assert not [note for note in common.notes if "none of the assets" in note]


@pytest.mark.parametrize(("filled", "is_told"), [(12, True), (3, False)])
def test_one_that_was_filled_forward_at_its_end_is_told(make_prices, filled, is_told):
    prices = make_prices(300, 3)
    prices.iloc[-filled:, 2] = np.nan
    notes = run_backtest(prices.ffill(), "mca", **INDEX).notes
    assert any("A02 does not change" in note for note in notes) == is_told


@pytest.mark.parametrize(("end", "is_told"), [(600, True), (1100, False)])
def test_a_walk_forward_says_that_it_holds_it_past_its_end(make_prices, end, is_told):
    prices = make_prices(1100, 3)
    prices["A02"] = (prices["A02"] * 1.01 ** np.arange(1100)).iloc[:end]
    walk = walk_forward(
        run_backtest(prices, "mca", lookback=5, measure_from="2020-01-20", **INDEX), 1, draws=99
    )
    assert any("still held it after its last price" in note for note in walk.notes) == is_told


@pytest.mark.parametrize("kind", ["weekly", "ends early"])
def test_it_gets_no_alpha_from_the_dates_that_it_lacks(make_prices, kind):
    prices = make_prices(1100, 3)
    factors = prices[["A02"]].pct_change().dropna().set_axis(["market"], axis=1)
    whole = factor_regression(run_backtest(prices, "mca", **INDEX), factors).terms["estimate"]
    assert whole["A02"].tolist() == pytest.approx([0, 1], abs=1e-9)
    result = run_backtest(prices.assign(A02=QUOTED[kind][0](prices["A02"])), "mca", **INDEX)
    with pytest.warns(BacktestWarning, match="A02 lacks a price .* left out of the regression"):
        thinned = factor_regression(result, factors).terms["estimate"]
    assert thinned["A02"].isna().all()
    assert thinned["mca"].notna().all()


def test_a_holiday_at_each_years_end_leaves_it_in_the_regression(make_prices):
    prices = make_prices(1100, 3)
    factors = prices[["A02"]].resample("ME").last().pct_change().dropna().set_axis(["market"], axis=1)
    prices.loc[prices.groupby(prices.index.year).tail(1).index[:-1], "A02"] = np.nan
    found = factor_regression(run_backtest(prices, "mca", **INDEX), factors)
    assert found.terms.loc[("A02", "market"), "estimate"] == pytest.approx(1, abs=0.05)
    assert "takes its last one there" in found.notes[0]


def test_as_the_reference_it_has_one_dimension_and_its_gaps_are_told(make_prices):
    prices = make_prices(1100, 3)
    prices.iloc[500:, 2] *= 0.5
    prices["A02"] = QUOTED["weekly"][0](prices["A02"])
    result = run_backtest(prices, "mca", reference_asset="A02", **INDEX)
    assert result.summary().loc["A02", "dimensionality"] == pytest.approx(1)
    assert any("reference_asset A02 lacks" in note for note in result.notes)


@pytest.mark.parametrize("kind", QUOTED)
def test_lacking_many_dates_it_is_no_rival_for_the_best(make_prices, kind):
    prices = make_prices(1100, 3)
    prices["A02"] = QUOTED[kind][0](prices["A02"] * 1.003 ** np.arange(1100))
    result = run_backtest(prices, ["mca", "equal_weight"], **INDEX)
    expected = model_confidence_set(result.excess_returns.drop(columns="A02"), draws=199, seed=result.seed)
    assert result.confidence_set(draws=199)["p_value"].dropna().to_dict() == expected["p_value"].to_dict()
    assert any("A02 lacks too many dates" in note for note in result.notes)
    trials = Trials()
    trials.add(0, result)
    assert np.isnan(trials.deflated_sharpe()).tolist() == [False, False, True]


def test_it_leaves_a_strategy_with_the_same_returns_among_the_trials(make_prices):
    prices = make_prices(1100, 3)
    prices.iloc[np.arange(303, 1090, 4), 2] = np.nan
    rows = {"mca": "mca", "index": {"use": "fixed", "weights": {"A02": 1}, "rebalance": "never"}}
    with_it, without = Trials(), Trials()
    with_it.add(0, run_backtest(prices, rows, **INDEX))
    without.add(0, run_backtest(prices, rows, watch_only=["A02"], jobs=1))
    assert len(with_it) == 2
    assert with_it.deflated_sharpe()[:2] == without.deflated_sharpe()


def test_one_blank_leaves_its_dimensionality_beside_a_reference_that_ends(make_prices):
    prices = make_prices(1100, 3)
    prices.iloc[400:] *= [1, 0.9, 1]
    prices.iloc[700:] *= [1, 1, 0.9]
    prices.iloc[500:, 1] = np.nan
    blank = prices.copy()
    blank.iloc[900, 2] = np.nan
    whole, found = (
        run_backtest(each, "mca", reference_asset="A01", **INDEX).summary().loc["A02", "dimensionality"]
        for each in (prices, blank)
    )
    assert found == pytest.approx(whole, rel=0.02)


def test_the_walk_forward_ranks_it_on_its_own_dates(make_prices):
    prices = make_prices(1100, 3)
    prices["A02"] = QUOTED["monthly"][0](prices["A02"] * 1.004 ** np.arange(1100))
    pick = walk_forward(run_backtest(prices, "mca", **INDEX), years=2).picks.iloc[-1]
    monthly = prices["A02"].dropna().pct_change().loc["2022":"2023"]
    assert pick["strategy"] == "A02"
    assert pick["past_sharpe"] == pytest.approx(monthly.mean() / monthly.std() * (252 * 24 / 520) ** 0.5)


def test_a_fall_in_a_hole_at_the_start_of_a_picks_dates_counts(make_prices):
    prices = make_prices(1100, 3)
    prices["A02"] *= 1.01 ** np.arange(1100)
    prices.loc["2023-06":, "A02"] *= 0.001
    prices.loc["2022-12-20":"2023-11-30", "A02"] = np.nan
    pick = walk_forward(run_backtest(prices, "mca", **INDEX), years=1).picks.iloc[-1]
    assert pick["past_sharpe"] < 3
