import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import BacktestWarning, run_backtest


def moving_on(prices, bar, before, after):
    def strategy(window):
        if window.date < prices.index[bar]:
            return before
        return after() if callable(after) else after

    return {"s": strategy}


def run(prices, strategies, **settings):
    return run_backtest(prices, strategies, jobs=1, **{"lookback": 5, "rebalance": "daily", **settings})


@pytest.fixture
def calm(make_prices):
    return 100 + make_prices(60, 2) * 1e-9


def test_a_limit_on_turnover_is_told_with_its_length_and_size(calm):
    with pytest.warns(BacktestWarning, match="For 29 bars .* to 97% .* through max_turnover"):
        result = run(calm, moving_on(calm, 20, {"A00": 1}, {"A01": 1}), max_turnover=0.0305)
    assert result.events[["kind", "date"]].to_numpy().tolist() == [["off_target", calm.index[20]]]


@pytest.mark.parametrize(
    ("blank", "settings", "cause"),
    [
        (slice(0), {"no_trade_band": 0.2}, "no_trade_band"),
        (slice(20, 40), {}, "waits for a quote"),
        (slice(20, None), {"rebalance": 15}, "targets in delisted assets"),
        (slice(0), {"execution": {"capital": 380, "whole_shares": True}}, "whole shares and fixed fees"),
    ],
)
def test_each_cause_is_named(calm, blank, settings, cause):
    calm.iloc[blank, 1] = np.nan
    strategy = moving_on(calm, 20, {"A00": 0.5, "A01": 0.5}, {"A00": 0.35, "A01": 0.65})
    found = run(calm, strategy, on_error="hold", **settings).events.query("kind == 'off_target'")
    assert cause in found["detail"].iloc[-1]


def test_drift_is_told_only_where_a_rebalance_was_due(calm):
    calm.iloc[30:, 0] *= 2
    assert run(calm, "equal_weight", rebalance="never").notes == ()
    failing = moving_on(calm, 20, [0.5, 0.5], lambda: 1 / 0)
    assert "through dates on which it failed" in run(calm, failing, on_error="hold").notes[-1]


def test_a_holiday_is_too_short_to_be_told(calm):
    calm.iloc[20:23, 1] = np.nan
    assert set(run(calm, moving_on(calm, 20, {"A00": 1}, {"A01": 1})).events["kind"]) == {"wait"}


def test_a_single_week_counts(calm):
    result = run(calm, moving_on(calm, 20, {"A00": 1}, {"A01": 1}), rebalance="weekly", max_turnover=0.5)
    assert "For 5 bars" in result.notes[-1]


def test_one_wait_does_not_take_the_blame_from_whole_shares(calm):
    calm.iloc[20, 1] = np.nan
    orders = {"capital": 380, "whole_shares": True}
    assert "whole shares" in run(calm, lambda _: [0.35, 0.65], execution=orders).notes[-1]


@pytest.mark.parametrize("limit", [None, 1])
def test_a_limit_that_never_binds_is_not_blamed(make_prices, limit):
    prices = 100 + make_prices(160, 5) / 100
    prices.iloc[29:42, 0] = np.nan
    prices.iloc[35:, 1] *= 1.7
    ends = [prices.index[28], *[pd.NaT] * 4]
    members = pd.DataFrame({"asset": prices.columns, "start": prices.index[0], "end": ends})
    settings = {"rebalance": 10, "lag": 4, "no_trade_band": 0.3, "lookback": 10, "max_turnover": limit}
    result = run(prices, "equal_weight", members=members, **settings)
    assert "no_trade_band" in result.notes[-1]
    assert "max_turnover" not in result.notes[-1]


def test_the_band_is_not_blamed_for_what_a_halt_ties_up(make_prices):
    prices = 100 + make_prices(300, 4) / 1000
    prices.iloc[100:-1, 0] = np.nan
    (note,) = [
        note for note in run(prices, "equal_weight", no_trade_band=0.05).notes if "away from the" in note
    ]
    assert note.endswith("through waits for a quote.")


def test_a_sale_beyond_the_limit_on_turnover_is_told(calm):
    members = pd.DataFrame({"ticker": ["A00", "A01"], "start": "2000-01-01", "end": [None, calm.index[30]]})
    strategy = {"use": "equal_weight"}
    with pytest.warns(BacktestWarning, match=f"{calm.index[30]:%Y-%m-%d}: The turnover of 1 trade .* 27.0%"):
        run(calm, strategy, members=members, max_turnover=0.02)
    assert not [
        note for note in run(calm, strategy, members=members, max_turnover=0.5).notes if "above" in note
    ]


@pytest.mark.parametrize(("capital", "is_told"), [(100_000, True), (1e8, False)])
def test_an_asset_that_is_too_dear_for_its_share_is_named(make_prices, capital, is_told):
    prices = make_prices(40, 2) * [1, 500]
    execution = {"capital": capital, "whole_shares": True}
    notes = run(prices, {"use": "fixed", "weights": {"A00": 0.95, "A01": 0.05}}, execution=execution).notes
    assert any("holds none of A01" in note for note in notes) == is_told
