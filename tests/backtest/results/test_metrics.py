import numpy as np
import pandas as pd
import pytest
from scipy import stats

from manybaskets.backtest import rank_across, run_backtest
from manybaskets.backtest.results.ranks import rank


def test_a_loss_on_the_first_day_counts_in_the_drawdown(table):
    result = run_backtest(table(a=[-0.3, 0.1, 0.1]), "equal_weight", lookback=2, rebalance="daily")
    assert result.summary()["max_drawdown"].item() == pytest.approx(-0.3)


def test_metrics_follow_their_definitions(make_prices):
    prices = make_prices(411, 4, seed=2)
    result = run_backtest(prices, {"s": lambda _: [0.5, 0, 0.3, -0.1]}, cash_rate=0.04, rebalance="daily")
    returns, row = result.returns["s"], result.summary().loc["s"]
    excess, worst = returns - (1.04 ** (1 / 252) - 1), np.sort(returns)
    assert row["sharpe"] == pytest.approx(excess.mean() / excess.std() * 252**0.5)
    assert row["sortino"] == pytest.approx(
        excess.mean() / np.sqrt((excess.clip(upper=0) ** 2).mean()) * 252**0.5
    )
    assert row["calmar"] == pytest.approx(row["cagr"] / -row["max_drawdown"])
    assert len(returns) == 350
    assert row["cvar"] == pytest.approx((worst[:17].sum() + 0.5 * worst[17]) / 17.5)
    assert row[["holdings", "invested"]].tolist() == pytest.approx([3, 0.9])
    assert row["skewness"] == pytest.approx(stats.skew(returns))
    assert row["kurtosis"] == pytest.approx(stats.kurtosis(returns, fisher=False))
    assert row["seconds"] > 0


def test_dimensionality_is_measured_against_a_stated_asset(sample):
    result = run_backtest(sample.loc["2015":], "equal_weight", reference_asset="KO")
    reference = sample["KO"].pct_change().loc[result.returns.index]
    expected = stats.kurtosis(reference) / stats.kurtosis(result.returns["equal_weight"])
    assert result.summary()["dimensionality"].item() == pytest.approx(expected)
    by_default = run_backtest(sample.loc["2015":, ["KO", "AMD", "JNJ"]], "equal_weight")
    tails = sample.pct_change().loc[result.returns.index, ["KO", "AMD", "JNJ"]].kurt()
    assert by_default.reference_asset == tails.sort_values().index[1]


def test_undefined_figures_are_blank_and_rank_last(make_prices):
    summary = run_backtest(
        make_prices(), {"cash": lambda _: np.zeros(5), "mca": "mca"}, cash_rate=0.02
    ).summary()
    assert (
        summary.loc["cash", ["sharpe", "sortino", "calmar", "cdi", "kurtosis", "dimensionality"]].isna().all()
    )
    assert summary["sharpe_rank"].tolist() == [2, 1]


def test_ties_share_the_mean_rank():
    assert rank([0.5, 0.9, 0.5 + 1e-13, 0.1]).tolist() == [2.5, 1, 2.5, 4]
    assert np.isnan(rank([np.nan, np.nan])).all()


def test_ranks_across_data_sets():
    first = pd.DataFrame({"sharpe_rank": [1, 2, 3], "cdi_rank": [2.2, 1.1, 2.7]}, index=list("abc"))
    second = pd.DataFrame({"sharpe_rank": [3, 1, 2], "cdi_rank": [1.5, 1.5, 3.0]}, index=list("abc"))
    table = rank_across({"one": first, "two": second})
    assert table.reset_index().to_numpy().tolist() == [["b", 1.5, 1.25], ["a", 2, 1.75], ["c", 2.5, 3]]
