"""Members, delisting returns, total losses and currencies, through the whole engine."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import BacktestWarning, resample, run_backtest, run_grid
from manybaskets.backtest.trading import allocate
from manybaskets.datasets import InputError, load_members, load_prices
from manybaskets.experiments import run_experiment

pytestmark = pytest.mark.filterwarnings("ignore::manybaskets.backtest.BacktestWarning")

DATES = pd.bdate_range("2020-10-01", periods=120)
PLAIN = {"lookback": 10, "rebalance": 10, "jobs": 1}
LEDGERS = [{}, {"execution": {}}, {"on_missing_quote": "last_quote"}]
SPELLS = pd.DataFrame(
    [
        ("A", DATES[0], None),
        ("BRK.B", DATES[0], DATES[30]),
        ("BRK.B", DATES[70], None),
        ("C", DATES[40], DATES[95]),
        ("D", DATES[0], None),
        ("GONE", DATES[0], DATES[50]),
    ],
    columns=["ticker", "start", "end"],
)


@pytest.fixture
def prices():
    returns = np.random.default_rng(0).normal(0, 0.01, (len(DATES), 5))
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), DATES, ["A", "BRK-B", "C", "D", "SPY"])


def members_on(date):
    current = SPELLS[(SPELLS["start"] <= date) & ~(SPELLS["end"] <= date)]
    return {name.replace(".", "-") for name in current["ticker"]} - {"GONE"}


def held(weights):
    return set(weights.index[weights != 0])


def test_only_members_are_held_and_the_run_says_how_many_had_prices(prices):
    prices["NEW"] = prices["A"].iloc[-3:]
    result = run_backtest(prices, ["equal_weight", "min_var"], members=SPELLS, **PLAIN)
    for date, weights in result.weights["equal_weight"].iterrows():
        assert held(weights) == members_on(date)
        alone = allocate(prices.loc[:date, sorted(members_on(date))], "min_var", lookback=10).weights
        np.testing.assert_allclose(result.weights["min_var"].loc[date, alone.index], alone, atol=1e-12)
    assert result.members.to_dict("index") == {
        2020: {"members": 4, "priced": 3},
        2021: {"members": 3, "priced": 3},
    }
    assert "in 2020, 3 of 4 members have prices" in result.notes[0]
    assert result.events.empty


@pytest.mark.parametrize("limit", [{"no_trade_band": 0.5}, {"max_turnover": 0.001}])
@pytest.mark.filterwarnings("ignore::manybaskets.datasets.UnitWarning")
def test_one_that_has_left_is_sold_in_full(prices, limit):
    spells = SPELLS.drop(2)
    result = run_backtest(prices, "equal_weight", members=spells, **limit, **PLAIN)
    prices.loc[DATES[31] :, "BRK-B"] *= 3
    later = run_backtest(prices, "equal_weight", members=spells, **limit, **PLAIN)
    pd.testing.assert_frame_equal(later.returns, result.returns)


def test_what_is_held_by_name_need_not_be_a_member(prices):
    strategies = {
        "fixed": {"use": "fixed", "weights": {"SPY": 1}},
        "parked": {"use": "hvass", "then": [{"park": {"asset": "SPY"}}]},
        "hvass": "hvass",
    }
    result = run_backtest(prices, strategies, members=SPELLS, benchmark="SPY", **PLAIN)
    for name in ("fixed", "SPY"):
        np.testing.assert_allclose(result.returns[name], prices["SPY"].pct_change().iloc[11:], atol=1e-14)
    pd.testing.assert_frame_equal(result.weights["parked"].iloc[:, :4], result.weights["hvass"].iloc[:, :4])
    invited = {"use": "equal_weight", "assets": ["SPY", "A"]}
    assert allocate(prices, invited, members=SPELLS, watch_only=["SPY"]).weights["SPY"] == 0.5


def test_a_draw_shows_only_members(prices):
    seen = []

    def watching(window):
        seen.append(set(window.assets) <= members_on(window.date))
        return np.full(len(window.assets), 1 / len(window.assets))

    resample(prices, {"watching": watching}, members=SPELLS, draws=8, years=0.2, **PLAIN)
    assert len(seen) > 20
    assert all(seen)


@pytest.mark.parametrize("ledger", LEDGERS)
@pytest.mark.parametrize("loss", [-0.3, -1.0])
def test_a_delisting_return_is_a_last_price_that_no_window_sees(prices, ledger, loss):
    prices.loc[DATES[43] :, "C"] = np.nan
    prices.loc[DATES[-3] :, "D"] = np.nan
    strategies = ["equal_weight", "inverse_vol"]
    plain = run_backtest(prices, strategies, **ledger, **PLAIN)
    result = run_backtest(prices, strategies, delisting_return={"default": loss}, **ledger, **PLAIN)
    pd.testing.assert_frame_equal(result.weights["inverse_vol"], plain.weights["inverse_vol"])
    values = prices.ffill()
    values.loc[DATES[43] :, "C"] *= 1 + loss
    growth = (1 + result.returns["equal_weight"]).cumprod()
    stretch = values.loc[DATES[40] : DATES[50]]
    np.testing.assert_allclose(
        growth[stretch.index] / growth[DATES[40]], (stretch / stretch.iloc[0]).mean(axis=1)
    )
    np.testing.assert_allclose(result.returns.loc[DATES[51] :], plain.returns.loc[DATES[51] :], atol=1e-9)
    lost = growth[DATES[40]] / 5 * prices.at[DATES[42], "C"] / prices.at[DATES[40], "C"] * loss
    change = (result.contributions - plain.contributions).at[("asset", "C"), "equal_weight"]
    assert change == pytest.approx(lost)
    told = result.events.query("kind == 'delisting_return'")
    assert told[["asset", "date"]].to_numpy().tolist() == [["C", DATES[43]]]
    assert any("delisting_return" in note for note in result.notes)


@pytest.mark.parametrize("ledger", LEDGERS)
@pytest.mark.parametrize("lag", [0, 4])
def test_a_total_loss_is_a_delisting_return_of_minus_one(prices, ledger, lag):
    prices.loc[DATES[43] :, "C"] = np.nan
    expected = run_backtest(prices, "inverse_vol", delisting_return={"c": -1}, lag=lag, **ledger, **PLAIN)
    prices.loc[DATES[43], "C"] = 0
    result = run_backtest(prices, "inverse_vol", delisting_return=-0.5, lag=lag, **ledger, **PLAIN)
    pd.testing.assert_frame_equal(result.returns, expected.returns)
    assert result.contributions.sum().item() == pytest.approx((1 + result.returns).prod().item() - 1)
    assert "A last price of 0 counts as a total loss (C)." in result.notes
    assert np.isfinite(result.summary()["sharpe"]).all()


@pytest.mark.parametrize("ledger", LEDGERS[:2])
def test_a_halt_is_no_escape_from_a_total_loss(prices, ledger):
    prices.loc[DATES[43] :, "C"] = np.nan
    prices.loc[DATES[65], "C"] = 0
    all_in = {"use": "fixed", "weights": {"C": 1}, "if_ineligible": "cash"}
    result = run_backtest(prices, {"all_in": all_in}, **ledger, **PLAIN)
    assert result.ruined == ["all_in"]
    assert result.returns.at[DATES[65], "all_in"] == -1


def test_a_halt_over_the_end_of_a_draw_is_no_delisting(prices):
    prices.loc[DATES[60] : DATES[110], "C"] = np.nan
    draws = [
        resample(prices, "equal_weight", delisting_return=loss, draws=10, assets=5, years=0.2, **PLAIN).draws
        for loss in (0, -0.9)
    ]
    pd.testing.assert_frame_equal(*draws)


def test_grids_the_cache_and_files_tell_the_settings_apart(prices, tmp_path):
    prices.loc[DATES[85] :, "D"] = np.nan
    SPELLS.to_csv(tmp_path / "all.csv", index=False)
    SPELLS.drop(3).to_csv(tmp_path / "few.csv", index=False)
    grid = {"members": [SPELLS, SPELLS.drop(3), None], "delisting_return": [0, -0.5]}
    expected = [
        run_backtest(prices, "min_var", members=members, delisting_return=loss, **PLAIN)
        .summary()["cagr"]
        .item()
        for members in grid["members"]
        for loss in grid["delisting_return"]
    ]
    assert len(set(expected)) == 6
    assert run_grid(prices, "min_var", grid, **PLAIN).table["cagr"].tolist() == pytest.approx(expected)
    for name, wanted in (("all", expected[1]), ("few", expected[3]), ("all", expected[1])):
        experiment = {
            "datasets": {"own": {"frame": prices, "members": str(tmp_path / f"{name}.csv")}},
            "backtest": {"lookback": 10, "rebalance": 10, "delisting_return": -0.5},
            "strategies": ["min_var"],
        }
        run_experiment(experiment, tmp_path / "out", jobs=1, report=False)
        assert pd.read_csv(tmp_path / "out/summary.csv")["cagr"].item() == pytest.approx(wanted)


def test_allocate_says_why_and_sells_what_has_left(prices):
    prices.loc[DATES[100] :, "D"] = np.nan
    prices.loc[DATES[-1], "BRK-B"] = 0
    settings = {"members": SPELLS, "delisting_return": -0.5, "max_turnover": 0.01, "lookback": 10}
    allocation = allocate(prices, "equal_weight", **settings)
    assert allocation.left_out == {
        "BRK-B": "a total loss",
        "C": "no longer a member",
        "D": "no recent quote",
        "SPY": "not a member",
    }
    trades = allocation.trades(capital=10_000, holdings={"A": 10, "BRK-B": 10, "C": 20, "D": 30})
    assert trades.table.loc[["C", "D"], "after"].tolist() == [0, 0]
    assert trades.table.at["D", "price"] == prices.at[DATES[99], "D"] / 2
    assert "BRK-B is a total loss" in trades.notes[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"members": SPELLS.tail(1)}, "none of them has prices"),
        ({"members": SPELLS.head(1).assign(start="2030-01-31")}, "no asset is one between"),
        ({"members": "members.csv"}, "load_members"),
        ({"delisting_return": -30}, "-0.3 for a loss of 30%"),
        ({"delisting_return": {"SPI": -0.3}}, "Did you mean 'SPY'"),
    ],
)
def test_mistakes(prices, settings, message):
    with pytest.raises(InputError, match=message):
        run_backtest(prices, "equal_weight", **settings, **PLAIN)


def test_a_converted_backtest_equals_one_converted_by_hand(prices):
    rates = (prices[["A", "C"]] / 90).set_axis(["USD", "GBP"], axis=1).iloc[::2]
    daily = rates.reindex(DATES).ffill()
    by_hand = prices.div(daily["USD"], axis=0).assign(D=prices["D"] / 100 / daily["GBP"])
    convert = {"to": "EUR", "currencies": {"default": "USD", "D": "GBp"}, "rates": rates, "per": "EUR"}
    found, expected = (
        run_backtest(each, "mca", **PLAIN) for each in (load_prices(prices, convert=convert), by_hand)
    )
    np.testing.assert_allclose(found.returns, expected.returns, atol=1e-13)


def test_mixed_currencies_warn_and_get_no_trade_list(prices):
    prices.attrs["currencies"] = dict.fromkeys(prices, "USD") | {"D": "GBP"}
    with pytest.warns(BacktestWarning, match="GBP: D"):
        run_backtest(prices, "equal_weight", **PLAIN)
    with pytest.warns(BacktestWarning, match="GBP: D"), pytest.raises(InputError, match="convert:"):
        allocate(prices, "equal_weight").trades(capital=10_000)
    assert len(allocate(prices.drop(columns="D"), "equal_weight").trades(capital=10_000).table) == 4


def test_membership_takes_the_hindsight_out_of_the_sp500(shared):
    prices = load_prices(shared / "data/sp498.csv.gz", end="2025-06")
    for members, cagr in (
        (None, 0.1611084),
        (load_members(shared / "data/studies/sp500_membership.csv.gz"), 0.1236435),
    ):
        result = run_backtest(
            prices, "equal_weight", rebalance="monthly", measure_from=2001, members=members, jobs=1
        )
        assert result.figures("equal_weight")["cagr"] == pytest.approx(cagr, abs=5e-8)
    assert result.members.loc[2001].tolist() == [493, 188]


def test_members_that_run_out_are_said_and_a_clean_run_says_nothing(prices):
    spells = pd.DataFrame({"ticker": ["A", "C"], "start": DATES[0], "end": pd.NaT})
    assert run_backtest(prices, "equal_weight", members=spells, **PLAIN).notes == ()
    assert held(allocate(prices, "equal_weight", members=spells.assign(end=DATES[-1])).weights) == {"A", "C"}
    expired = spells.assign(end=pd.Timestamp("2020-12-31"))
    (note,) = run_backtest(prices, "equal_weight", members=expired, **PLAIN).notes
    assert "no members from 2021-01-01 among" in note
    with pytest.raises(InputError, match="no members from 2021-01-01"):
        allocate(prices, "equal_weight", members=expired)


def test_a_listed_asset_that_is_no_member_is_named(prices):
    listing = {"pair": {"use": "equal_weight", "assets": ["SPY", "A"]}}
    for watched, is_named in (([], True), (["SPY"], False)):
        notes = run_backtest(prices, listing, members=SPELLS, watch_only=watched, **PLAIN).notes
        assert any("'pair' lists SPY" in note for note in notes) == is_named


@pytest.mark.parametrize("dates", [["2020-09-30", "2020-10-31"], ["2020-09", "2020-10"]])
def test_a_list_of_a_weekend_month_end_counts_on_the_last_bar_but_a_spell_does_not(prices, dates):
    lists = load_members(pd.DataFrame({"date": dates, "tickers": ["A,C", "A,D"]}))
    spells = pd.DataFrame(lists.to_dict("list"))
    for members, wanted in ((lists, {"A", "D"}), (spells, {"A", "C"})):
        result = run_backtest(prices, "equal_weight", members=members, lookback=10, rebalance="monthly")
        assert held(result.weights["equal_weight"].loc["2020-10-30"]) == wanted


def test_only_fast_bars_may_end_early_for_a_holiday(prices):
    prices.loc[DATES[-2] :, "C"] = np.nan
    settings = {"lookback": 10, "rebalance": 1, "delisting_return": -0.3}
    all_in = {"all_in": {"use": "fixed", "weights": {"C": 1}, "if_ineligible": "cash"}}
    daily = run_backtest(prices, all_in, **settings)
    assert daily.returns["all_in"].iloc[-2] == 0
    assert any("not applied to C" in note for note in daily.notes)
    monthly = prices.set_axis(pd.date_range("2010-01-31", periods=len(DATES), freq="ME"))
    assert run_backtest(monthly, all_in, **settings).returns["all_in"].iloc[-2] == pytest.approx(-0.3)


def test_a_holding_may_join_its_share_class_to_its_ticker(prices):
    trades = allocate(prices, "equal_weight").trades(capital=10_000, holdings={"BRKB": 3})
    assert trades.table.at["BRK-B", "held"] == 3
    assert "The holding BRKB is counted as BRK-B." in trades.notes


def test_a_study_tells_of_conversion_and_of_the_samples_survivors(tmp_path):
    convert = {"to": "GBP", "currencies": "GBp"}
    sample = {"sample": "sp500", "start": 2022, "assets": ["KO", "PEP"], "convert": convert}
    experiment = {"datasets": {"own": sample}, "strategies": ["equal_weight"], "backtest": {"lookback": 10}}
    run_experiment(experiment, tmp_path, jobs=1, report=False)
    assert "Converted from 1/100 GBP to GBP: KO, PEP." in (tmp_path / "notes.csv").read_text()
    assert "only survivors" in (tmp_path / "survivors.csv").read_text()
