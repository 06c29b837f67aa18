from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import allocate, run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import LimitWarning, Mca, Signal, Strategy, Window, as_strategy

MOMENTUM = {"use": "momentum", "bars": 30}


def weights(prices, strategy, **settings):
    return run_backtest(prices, {"it": strategy}, jobs=1, **{"lookback": 20, **settings}).weights["it"]


def scored(**scores):
    return lambda window: scores


def on_scores(make_prices, **keys):
    return weights(make_prices(40, 5), {"use": "equal_weight", **keys}).iloc[0].tolist()


BY = scored(A00=1, A01=3, A02=3, A03=-2)


@pytest.mark.parametrize(
    ("select", "expected"),
    [
        ([{"top": {"count": 1, "by": BY}}], [0, 1, 0, 0, 0]),
        ([{"top": {"count": 9, "by": BY}}], [0.25, 0.25, 0.25, 0.25, 0]),
        ([{"top": {"share": 0.7, "by": BY}}], [0, 0.5, 0.5, 0, 0]),
        ([{"bottom": {"share": 0.1, "by": BY}}], [0, 0, 0, 1, 0]),
        ([{"above": {"by": BY, "level": 1}}], [0, 0.5, 0.5, 0, 0]),
        ([{"above": {"by": BY, "asset": "A01"}}], [0, 0, 0, 0, 0]),
        ([{"bottom": {"count": 2, "by": BY}}, {"above": {"by": BY}}], [1, 0, 0, 0, 0]),
        ([{"above": {"by": BY}}, {"bottom": {"count": 2, "by": BY}}], [0.5, 0.5, 0, 0, 0]),
    ],
)
def test_rules_choose_in_order_with_ties_by_name_and_never_without_a_score(make_prices, select, expected):
    assert on_scores(make_prices, select=select) == expected


def test_keep_leaves_cash_and_park_invests_it(make_prices):
    keep = {"keep": {"by": BY}}
    assert on_scores(make_prices, then=[keep]) == [0.2, 0.2, 0.2, 0, 0]
    parked = on_scores(make_prices, exclude="A04", then=[keep, {"park": {"asset": "A04"}}])
    assert parked == [0.25, 0.25, 0.25, 0, 0.25]
    nothing = [{"above": {"by": BY, "level": 9}}]
    assert on_scores(make_prices, select=nothing, then=[{"park": {"asset": "A04"}}]) == [0, 0, 0, 0, 1]


@pytest.mark.parametrize("covariance", [None, "ledoit_wolf"])
def test_the_allocator_weighs_the_chosen_as_if_there_were_no_others(make_prices, covariance):
    prices = make_prices(120, 6)
    found = weights(prices, Mca(select=[{"top": {"count": 3, "by": MOMENTUM}}]), covariance=covariance)
    for date, row in found.iloc[::4].iterrows():
        best = prices.pct_change(30).loc[date].nlargest(3).index
        alone = allocate(prices.loc[:date, best], "mca", lookback=20, covariance=covariance).weights
        np.testing.assert_allclose(row, alone.reindex(row.index, fill_value=0), atol=1e-14)


def test_a_blend_adds_its_parts_also_where_one_holds_a_new_listing_or_a_fixed_rate(make_prices):
    prices = make_prices(160, 4)
    prices.iloc[:90, 0] = np.nan
    deposit = {"use": "sleeves", "risky": "hrp", "sleeves": {"bank": {"rate": 0.3 / 2}}}
    short = {"use": "min_var", "lookback": 8}
    inner = {"use": "blend", "parts": [short, deposit]}
    found = weights(prices, {"use": "blend", "parts": [{"share": 0.6, **inner}, (0.3, "mca")]})
    parts = [weights(prices, each).reindex_like(found).fillna(0) for each in (short, deposit, "mca")]
    np.testing.assert_allclose(found, 0.3 * sum(parts), atol=1e-15)
    assert found["bank"].max() > 0


def test_steps_of_a_blend_see_a_shorter_window_while_a_part_holds_a_new_listing(make_prices):
    prices = make_prices(160, 3)
    prices.iloc[:90, 0] = np.nan
    parts = [{"use": "equal_weight", "lookback": 5}, "equal_weight"]
    with pytest.warns(LimitWarning, match="steps see only 5 returns"):
        found = weights(prices, {"use": "blend", "parts": parts, "then": [{"scale": {"volatility": 0.1}}]})
    date = found.index[found["A00"] > 0][0]
    returns = prices.pct_change().loc[:date].iloc[-5:] @ found.loc[date]
    assert returns.std() * 252**0.5 == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("more", "expected"), [({}, [2 / 3, 1 / 6]), ({"any": True}, [0, 0.5]), ({"level": -3}, [1, 0])]
)
def test_a_switch_moves_the_share_of_watched_assets_that_are_down(make_prices, more, expected):
    switch = {
        "use": "switch",
        "watch": ["A01", "A02", "A03"],
        "by": BY,
        "risk_on": {"use": "equal_weight", "assets": ["A00"]},
        "risk_off": {"use": "fixed", "weights": {"A04": 0.5}},
    }
    row = weights(make_prices(40, 5), switch | more, watch_only=["A01", "A04"]).iloc[0]
    assert row[["A00", "A04"]].tolist() == pytest.approx(expected)


def test_fixed_weights_that_a_rule_does_not_choose_stay_in_cash(make_prices):
    strategy = {"use": "fixed", "weights": {"A00": 0.6, "A03": 0.4}, "select": [{"above": {"by": BY}}]}
    assert weights(make_prices(40, 5), strategy).iloc[0].tolist() == [0.6, 0, 0, 0, 0]


def test_a_watched_only_asset_goes_to_those_who_name_it(make_prices):
    rows = {"all": "equal_weight", "named": {"use": "equal_weight", "assets": ["A00", "A01"]}}
    result = run_backtest(make_prices(100, 3), rows, watch_only="A00")
    assert [table.iloc[0].tolist() for table in result.weights.values()] == [[0, 0.5, 0.5], [0.5, 0.5, 0]]
    assert result.notes == ()


def test_a_users_own_signal_needs_only_a_class(make_prices):
    class Calm(Signal):
        bars: int = 10

        def score(self, window):
            return -window.prices(bars=self.bars).pct_change().std()

    prices = make_prices(100, 4)
    mine = weights(prices, {"use": "hrp", "select": {"top": {"count": 2, "by": Calm()}}})
    ours = weights(
        prices, {"use": "hrp", "select": {"bottom": {"count": 2, "by": {"use": "volatility", "bars": 10}}}}
    )
    assert mine.equals(ours)


def test_a_class_of_the_first_release_keeps_its_own_names(make_prices):
    class Recent(Strategy):
        lookback: int = 3
        assets: int = 1
        exclude: ClassVar[str] = "kept"

        def select(self, window):
            return np.argsort(-window.returns[-self.lookback :].sum(axis=0))[: self.assets]

        def allocate(self, window):
            assert (len(window.returns), self.exclude) == (20, "kept")
            return dict.fromkeys(np.array(window.assets)[self.select(window)], 1 / self.assets)

    class Child(Recent):
        pass

    prices = make_prices(60, 4)
    found = weights(prices, Child(lookback=1, assets=2).replace({"assets": 1}))
    assert found.idxmax(axis=1).equals(prices.pct_change().loc[found.index].idxmax(axis=1))
    assert not weights(prices, Recent(own_assets=["A00", "A01"]))[["A02", "A03"]].any(axis=None)


def test_a_class_that_overrides_decide_gets_the_chosen_assets_once(make_prices):
    class Halved(Mca):
        def decide(self, window, warn=print):
            return super().decide(window, warn) / 2

    prices, select = make_prices(100, 8), [{"top": {"share": 0.5, "by": MOMENTUM}}]
    assert weights(prices, Halved(select=select)).equals(weights(prices, Mca(select=select)) / 2)


def test_own_terms_work_on_a_window_built_by_hand(make_prices):
    returns = make_prices(61, 3).pct_change().iloc[1:]
    found = as_strategy({"use": "min_var", "lookback": 20, "exclude": ["A01"]}).decide(Window(returns))
    alone = as_strategy("min_var").decide(Window(returns.iloc[-20:, [0, 2]]))
    assert found.tolist() == [alone[0], 0, alone[1]]


def never_called(window):
    raise AssertionError("Work began before the mistake was found.")


TABLE = pd.DataFrame({"A00": [1.0]}, index=pd.to_datetime(["2020-01-01"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assets": ["A0O"]}, "assets: Unknown asset 'A0O'"),
        ({"exclude": ["a01"]}, "Did you mean 'A01'"),
        ({"assets": ["A00"], "exclude": ["A00"]}, "leave it no asset"),
        ({"rebalance": "annual"}, "Did you mean 'yearly'"),
        ({"rebalance": "hourly"}, "Choose from: daily"),
        ({"lookback": 500}, "501 prices"),
        ({"select": [{"top": {"by": MOMENTUM}}]}, "either count"),
        ({"select": [{"top": {"count": 0, "by": MOMENTUM}}]}, "count"),
        ({"select": [{"top": {"share": 50, "by": MOMENTUM}}]}, "share"),
        ({"select": [{"best": {}}]}, "Choose from: top, bottom, above"),
        (
            {"select": [{"above": {"by": {"use": "momentum", "months": 12}}}]},
            "no asset has a score by momentum",
        ),
        ({"select": [{"above": {"by": {"use": "momentm", "months": 1}}}]}, "Did you mean 'momentum'"),
        ({"select": [{"above": {"by": "trend"}}]}, "either months"),
        ({"select": [{"above": {"by": {"use": "trend", "months": 1}}}]}, "2 or more"),
        ({"select": [{"above": {"by": MOMENTUM | {"skip": 30}}}]}, "leaves nothing"),
        ({"select": [{"above": {"by": MOMENTUM | {"weights": [1, 2]}}}]}, "one weight for each"),
        ({"select": [{"above": {"by": MOMENTUM, "level": 10}}]}, "For 10%, write 0.1"),
        ({"select": [{"above": {"by": MOMENTUM, "asset": "A9"}}]}, "Unknown asset 'A9'"),
        ({"assets": "A00", "select": [{"above": {"by": MOMENTUM, "asset": "A00"}}]}, "never be above itself"),
        (
            {"select": [{"above": {"by": {"use": "table", "scores": TABLE}, "level": 1}}]},
            "nothing could ever pass",
        ),
        ({"then": [{"park": {"asset": "TLT"}}]}, "park: Unknown asset"),
        ({"then": [{"keep": {"by": MOMENTUM, "asset": "TLT"}}]}, "keep: Unknown asset"),
        ({"use": "blend", "parts": [{"use": "mca", "share": 60}, {"use": "hrp", "share": 40}]}, "write 0.6"),
        ({"use": "blend", "parts": [{"use": "mca", "share": 0.6}, "hrp"]}, "every part a share"),
        ({"use": "blend", "parts": [{"use": "mca", "rebalance": "daily"}]}, "dates of its whole"),
        ({"use": "blend", "parts": [{"use": "mca", "assets": ["B"]}]}, "Unknown asset 'B'"),
        (
            {"use": "blend", "assets": ["A00"], "parts": [{"use": "fixed", "weights": {"A01": 1}}]},
            "holds 'A01'",
        ),
        ({"use": "switch", "watch": ["X"], "by": MOMENTUM, "risk_on": "mca"}, "switch: Unknown asset 'X'"),
    ],
)
def test_a_mistake_is_named_before_any_work(make_prices, keys, message):
    with pytest.raises(InputError, match=message):
        run_backtest(make_prices(), {"first": never_called, "it": {"use": "mca"} | keys}, jobs=1)


def test_a_signal_reads_a_watched_asset_by_name(make_prices):
    def relative(window):
        prices, index = window.prices(bars=30), window.prices(bars=30, assets="A00")["A00"]
        return prices.iloc[-1] / prices.iloc[0] - index.iloc[-1] / index.iloc[0]

    prices, keys = make_prices(120, 4), {"watch_only": "A00", "measure_from": "2020-03"}
    ours = weights(prices, Mca(select={"above": {"by": MOMENTUM, "asset": "A00"}}), **keys)
    assert weights(prices, Mca(select={"above": {"by": relative}}), **keys).equals(ours)
