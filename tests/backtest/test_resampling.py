import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import resample, run_backtest
from manybaskets.datasets import InputError

THREE = {"equal_weight": "equal_weight", "mca": "mca", "twin": "equal_weight"}
SMALL = {"draws": 14, "assets": 3, "years": 0.25, "lookback": 20, "jobs": 1}


def test_each_draw_is_a_backtest_of_its_assets_and_dates(ragged):
    prices = ragged()
    draws = resample(prices, THREE, cost_bps=5, **SMALL).draws
    assert len(draws) == 14 * 3
    assert draws["assets"].nunique() > 5
    for _, row in draws.iterrows():
        first = prices.index.get_loc(row["start"]) - 20
        part = prices.iloc[first:].loc[: row["end"], row["assets"].split(", ")]
        alone = run_backtest(part, THREE, lookback=20, cost_bps=5, jobs=1).summary().loc[row["strategy"]]
        assert row[["sharpe", "sharpe_rank"]].tolist() == alone[["sharpe", "sharpe_rank"]].tolist()


def test_draws_depend_on_the_seed_alone(ragged):
    many, few = (resample(ragged(), THREE, **SMALL | {"draws": count}).draws for count in (14, 4))
    pd.testing.assert_frame_equal(many.iloc[:12], few)
    assert not resample(ragged(), THREE, seed=1, **SMALL).draws["start"].equals(many["start"])


def test_assets_are_drawn_without_knowing_whether_they_last(ragged):
    prices = ragged()
    draws = resample(prices, "mca", **SMALL | {"draws": 60}).draws
    assert (draws["assets"].str.contains("A03") & (draws["end"] > prices.index[160])).any()
    assert not (draws["assets"].str.contains("A00") & (draws["start"] < prices.index[90])).any()


def test_win_rates_and_rank_distribution(ragged):
    study = resample(ragged(), THREE, **SMALL)
    sharpe = study.draws.pivot(index="draw", columns="strategy", values="sharpe")
    wins = (sharpe["mca"] > sharpe["equal_weight"]).mean()
    assert 0 < wins < 1
    assert study.summary()["win_rate"].to_dict() == {"equal_weight": 0.5, "mca": wins, "twin": 0.5}
    assert study.rank_distribution().loc["mca", [1, 3]].tolist() == pytest.approx([wins, 1 - wins])
    np.testing.assert_allclose(study.rank_distribution().sum(axis=1), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assets": 7}, "at most 6"),
        ({"years": 3}, "756 bars"),
        ({"benchmark": "mcaa"}, "'mca'"),
        ({"draws": 0}, "draws"),
    ],
)
def test_impossible_sizes_are_refused(ragged, options, message):
    with pytest.raises(InputError, match=message):
        resample(ragged(), THREE, **SMALL | options)
