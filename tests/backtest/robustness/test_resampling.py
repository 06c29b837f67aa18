import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import StrategyError, resample, run_backtest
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


MIX = {"use": "fixed", "weights": {"A01": 0.6, "A04": 0.4}}


@pytest.mark.parametrize(
    "holder",
    [
        MIX,
        {"use": "dated_weights", "weights": pd.DataFrame(MIX["weights"], pd.to_datetime(["2020-01-01"]))},
        {"use": "sleeves", "risky": MIX | {"weights": {"A01": 1}}, "sleeves": {"bonds": {"column": "A04"}}},
    ],
    ids=["fixed", "dated", "sleeves"],
)
def test_assets_held_by_name_are_in_every_draw(make_prices, holder):
    prices, both = make_prices(220, 8), {"holder": holder, "equal_weight": "equal_weight"}
    with pytest.warns(UserWarning, match=r"names \(A01 and A04\), and 1 more"):
        study = resample(prices, both, benchmark="holder", **SMALL | {"draws": 8})
    assert study.draws["assets"].nunique() > 2
    wins = []
    for _, row in study.draws.query("strategy == 'holder'").iterrows():
        assets = row["assets"].split(", ")
        assert len(assets) == 3
        part = prices.iloc[prices.index.get_loc(row["start"]) - 20 :].loc[: row["end"], assets]
        alone = run_backtest(part, both, lookback=20, jobs=1).summary()["sharpe"]
        assert row["sharpe"] == alone["holder"]
        wins.append(alone["equal_weight"] > alone["holder"])
    assert study.summary().loc["equal_weight", "win_rate"] == np.mean(wins)


@pytest.mark.parametrize(("assets", "size", "note"), [(1, 2, "only the dates vary"), (None, 5, "3 more")])
def test_the_size_of_draws_with_named_assets(make_prices, assets, size, note):
    with pytest.warns(UserWarning, match=note):
        draws = resample(make_prices(220, 8), MIX, **SMALL | {"assets": assets}).draws
    assert set(draws["assets"].str.count(",") + 1) == {size}


def test_limits_groups_and_costs_apply_to_the_assets_that_were_drawn(make_prices):
    prices = make_prices(220, 6)
    steps = [
        {"cap": {"max_weight": {"A00": 0.1}}},
        {"constrain": {"groups": {"g": ["A01"]}, "max_long": 0.2}},
    ]
    limited = {"limited": {"use": "equal_weight", "then": steps}, "plain": "equal_weight"}
    draws = resample(prices, limited, asset_cost_bps={"A02": 500}, **SMALL | {"draws": 30}).draws
    free = resample(prices, "equal_weight", **SMALL | {"draws": 30}).draws
    for name, touched in (("limited", "A00|A01|A02"), ("plain", "A02")):
        differs = ~np.isclose(draws.loc[draws["strategy"] == name, "cagr"], free["cagr"])
        assert differs.tolist() == free["assets"].str.contains(touched).tolist()
        assert 0 < differs.sum() < 30


@pytest.mark.parametrize(("benchmark", "whose"), [("late", "every"), ("mca", "its")])
def test_a_draw_without_a_trade_is_neither_won_nor_lost(make_prices, benchmark, whose):
    prices = make_prices(260, 6)

    def late(window):
        assert window.date > prices.index[170]
        return window.mean * 0 + 0.1

    with pytest.warns(UserWarning) as said:
        study = resample(prices, {"late": late, "mca": "mca"}, benchmark=benchmark, on_error="hold", **SMALL)
    sharpe = study.draws.pivot(index="draw", columns="strategy", values="sharpe").dropna()
    assert 0 < len(sharpe) < 14
    rival = "mca" if benchmark == "late" else "late"
    row = study.summary().loc[rival]
    assert (row["win_rate"], row["compared"]) == ((sharpe[rival] > sharpe[benchmark]).mean(), len(sharpe))
    assert [str(each.message) for each in said] == list(study.notes)
    assert f"took no risk, in {14 - len(sharpe)} of 14 draws" in study.notes[0]
    assert f"left out of {whose} win rate" in study.notes[0]


def test_an_error_names_the_draw_its_dates_and_its_assets(make_prices):
    def fussy(window):
        return None if "A03" in window.assets else np.full(3, 1 / 3)

    prices = make_prices(220, 6)
    draws = resample(prices, "mca", **SMALL).draws
    first = draws.loc[draws["assets"].str.contains("A03")].iloc[0]
    place = rf"draw {first.draw} .*\({first.start:%Y-%m-%d} to {first.end:%Y-%m-%d}, with {first.assets}\)"
    with pytest.raises(StrategyError, match=f"{place}: Strategy 'fussy' failed"):
        resample(prices, fussy, **SMALL)


def test_the_holidays_of_a_named_asset_fail_no_draw(make_prices):
    prices = make_prices(220, 6)
    prices.iloc[1::3, 1] = np.nan
    with pytest.warns(UserWarning) as said:
        draws = resample(prices, MIX, rebalance="daily", **SMALL).draws
    assert draws["sharpe"].notna().all()
    assert str(said[-1].message) == "fixed waited for a quote on some dates in 14 of 14 draws."
