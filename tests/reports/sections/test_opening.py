"""The five answers, on histories that were made to have them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.reports import print_study
from manybaskets.reports.sections import tables
from manybaskets.reports.sections.cash import idle_shares
from manybaskets.reports.sections.holdings import trading_costs
from manybaskets.reports.sections.opening import opening
from manybaskets.reports.sections.remarks import remarks
from manybaskets.reports.tabulation.results import study_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def fixed(name, **weights):
    return {"name": name, "use": "fixed", "weights": weights}


def told(prices, strategies, **settings):
    study = study_of(run_backtest(prices, strategies, **settings))
    said = opening(study, "prices")
    assert len(said) <= 5
    assert not [each for each in said if ". " in each or re.search(r"\b(nan|inf)\b", each)]
    return said, study


@pytest.fixture(scope="module")
def prices():
    """After the first window, each column has exactly this daily mean and deviation."""
    moments = {"plain": (4, 100), "quiet": (1.8, 50), "wild": (6, 200), "star": (40, 100), "twin": (4.6, 100)}
    noise = pd.DataFrame(
        np.random.default_rng(0).normal(size=(1071, 5)), pd.bdate_range("2015-01-05", periods=1071)
    )
    noise = (noise - noise.iloc[65:].mean()) / noise.iloc[65:].std()
    means, deviations = np.array(list(moments.values())).T / 10_000
    return (100 * (1 + noise * deviations + means).cumprod()).set_axis(list(moments), axis=1)


def test_a_small_lead_may_be_luck_and_cash_is_told_from_calm(prices, capsys):
    strategies = [fixed(name, **{name: 1}) for name in ("plain", "twin", "quiet", "wild")]
    said, study = told(prices, [*strategies, fixed("half", plain=0.5)])
    gap = study.main("significance").set_index("strategy").loc["twin", "detectable_difference"]
    assert said[0] == "twin ranks first, with a Sharpe ratio of 0.730 against 0.635 for the benchmark, plain."
    assert said[1] == (
        "That lead may be luck: at the 5% level no strategy can be told apart from twin, and twin would need a "
        f"true Sharpe ratio {gap:.2f} above the benchmark's for 4 years of returns "
        "to show it four times in five."
    )
    assert said[2] == (
        "quiet is calmer than the benchmark by more than luck, with a volatility of 7.9% against 15.9%; "
        "half is calmer only by holding cash."
    )
    assert said[4] == "Nothing in the prices looks suspect."
    assert tables.risk_verdicts(study, "prices") == {
        "plain": "benchmark",
        "twin": "may be luck",
        "quiet": "calmer",
        "wild": "riskier",
        "half": "calmer by cash",
    }
    print_study(study)
    assert " ".join(said) in " ".join(capsys.readouterr().out.split())


def test_a_wide_lead_is_more_than_luck(prices):
    said, study = told(prices, [fixed(name, **{name: 1}) for name in ("plain", "star", "wild")])
    assert said[1] == "That lead is more than luck, at the 5% level, over every other strategy."
    assert said[2] == "No strategy is calmer than the benchmark by more than luck, and wild is more volatile."
    assert "star is better" in " ".join(remarks(study, "prices"))


def test_calm_that_is_partly_cash_says_so(prices):
    said, _ = told(prices, [fixed("plain", plain=1), fixed("both", quiet=0.5)])
    assert said[2].endswith("4.0% against 15.9%; both owes part of that to cash.")


def test_the_costs_sentence_agrees_with_a_run_that_pays_them(prices):
    days = prices.index
    churned = pd.DataFrame({"twin": np.resize([1.0, 0], len(days))}, days).assign(
        copy=lambda each: 1 - each["twin"]
    )
    strategies = [fixed("plain", plain=1), {"name": "busy", "use": "dated_weights", "weights": churned}]
    prices = prices.assign(copy=prices["twin"])
    free, _ = told(prices, strategies)
    costly, _ = told(prices, strategies, cost_bps=10)
    assert free[0].startswith("busy ranks first")
    assert costly[0].startswith("The benchmark, plain, ranks first")
    assert free[3] == (
        "Trading is free here; at 10 basis points plain would lead, and busy would fall behind the benchmark."
    )
    assert costly[3] == (
        "These figures are after trading costs; without them busy would lead, "
        "and it is costs that put busy behind the benchmark."
    )


@pytest.mark.parametrize(("asset", "verdict"), [("star", "by more than luck"), ("plain", "by luck alone")])
def test_one_strategy_is_compared_with_nothing(prices, asset, verdict):
    said, _ = told(prices, [fixed("only", **{asset: 1})])
    assert said[0].startswith("only has a Sharpe ratio")
    assert verdict in said[1]
    assert not re.search("benchmark|lead|calm|first", " ".join(said))


def test_a_tie_has_no_single_leader(prices):
    said, _ = told(prices, [fixed("a", star=1), fixed("b", star=1)])
    assert said[0].startswith("a and b tie for first")
    assert said[1] == "With equal Sharpe ratios there is no lead to test."
    assert "a and b would still lead" in said[3]
    said, _ = told(prices, [fixed("plain", plain=1), fixed("a", star=1), fixed("b", star=1)])
    assert said[1].startswith("That lead is more than luck")


def test_a_ruined_benchmark_is_no_yardstick(prices):
    crashed = prices.copy()
    crashed.iloc[-10:, 3] *= 0.5
    said, _ = told(crashed, [fixed("levered", star=4), fixed("plain", plain=1), fixed("quiet", quiet=1)])
    assert not re.search("benchmark|levered", " ".join(said))
    assert said[2].startswith("Without a test, quiet is the calmest")
    assert said[4] == "The prices hold 1 suspect move (see the data findings)."


@pytest.mark.parametrize("bars", [66, 67, 75])
def test_a_short_history_claims_nothing(prices, bars):
    said, _ = told(prices.iloc[:bars], [fixed("plain", plain=1), fixed("quiet", quiet=1)])
    assert not re.search("more than luck|may be luck|calmer", " ".join(said))
    assert re.search("too few returns|no ranking", " ".join(said))


def test_without_the_tests_nothing_is_called_luck_or_skill(prices):
    _, study = told(prices, [fixed("plain", plain=1), fixed("part", plain=0.25)])
    kept = {name: rows for name, rows in study.tables.items() if name != "significance"}
    assert opening(replace(study, tables=kept), "prices")[1:3] == [
        "Whether that is luck was not tested.",
        "Without a test, part is the calmest, with a volatility of 4.0% and 75% in cash.",
    ]


@pytest.mark.parametrize("benchmark", [{"plain": 1.3, "twin": -0.3}, {"plain": 2}, {"plain": 1, "twin": -1}])
def test_only_more_cash_than_the_benchmark_is_called_cash(prices, benchmark):
    strategies = [fixed("geared", **benchmark), fixed("plain", plain=1), fixed("hedged", quiet=1, plain=-0.3)]
    said, study = told(prices, strategies)
    assert said[2].startswith("hedged and plain are calmer than the benchmark by more than luck")
    assert "cash" not in said[2]
    assert idle_shares(study, "prices").tolist() == pytest.approx([0, 0, 0], abs=1e-12)


def test_cash_follows_the_drift_and_old_results_fall_back_to_the_trades(prices):
    kept = fixed("kept", star=0.5) | {"rebalance": "never"}
    said, study = told(prices, [fixed("wild", wild=1), kept])
    value = np.cumprod([1, *(1 + study.wide_returns("prices")["kept"])])
    assert idle_shares(study, "prices")["kept"] == pytest.approx(np.mean(0.5 / value[:-1]))
    assert tables.risk_verdicts(study, "prices")["kept"] == "calmer"
    assert said[2].endswith("kept owes part of that to cash.")
    old = replace(study, tables={**study.tables, "summary": study.tables["summary"].drop(columns="cash")})
    assert idle_shares(old, "prices").tolist() == pytest.approx([0, 0.5])


def test_the_lead_over_the_benchmark_is_answered_before_the_runners_up(prices):
    strategies = [fixed("plain", plain=1), fixed("a", star=1), fixed("b", echo=1)]
    echo = (1 + np.roll(prices["star"].pct_change().fillna(0), 100)).cumprod()
    said, _ = told(prices.assign(echo=echo), strategies)
    leader, other = ("a", "b") if said[0].startswith("a ") else ("b", "a")
    assert said[1] == (
        "That lead over the benchmark is more than luck, at the 5% level, "
        f"but {other} cannot be told apart from {leader}."
    )
    said, _ = told(prices, [fixed("plain", plain=1), fixed("twin", twin=1), fixed("loser", star=-1)])
    assert said[1].startswith(
        "That lead may be luck: at the 5% level the benchmark cannot be told apart from twin, and"
    )


def test_nothing_is_measured_against_ruin_and_ruin_shows_no_sharpe_ratio(prices, capsys):
    crashed = prices.copy()
    crashed.iloc[-10:, 3] *= 0.5
    _, study = told(crashed, [fixed("levered", star=4), fixed("plain", plain=1)], benchmark="levered")
    summary = study.main("summary").set_index("strategy")
    assert summary.loc[:, "beta":"down_capture"].isna().to_numpy().tolist() == [[True] * 6] * 2
    assert "The benchmark lost everything, so nothing is measured against it." in remarks(study, "prices")
    assert summary.loc["levered", "sharpe"] > 0
    print_study(study)
    assert re.search(r"levered +2 +ruined +-100", capsys.readouterr().out)
    assert tables.further_metrics(study, "prices").cells()[-1][1].text == "ruined"


def test_the_break_even_cost_is_against_the_benchmark(prices):
    _, study = told(prices, ["equal_weight", fixed("low", quiet=1)], benchmark="quiet")
    table = trading_costs(study, "prices")
    assert "that of quiet" in table.caption
    assert table.rows.set_index("strategy")["bps"].isna().to_dict() == {
        "equal_weight": False,
        "low": False,
        "quiet": True,
    }
