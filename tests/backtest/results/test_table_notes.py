import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import allocate, run_backtest

pytestmark = pytest.mark.filterwarnings("ignore::manybaskets.strategies.LimitWarning")
DATES = pd.date_range("2015-01-31", periods=72, freq="ME")
NAMES = list("ABCDEF")
PRICES = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.03, (72, 6)).cumprod(axis=0), DATES, NAMES)
TABLE = pd.DataFrame([[0.05, 0.06, 0.07, 0.08, 0.09, 0.1]] * 72, DATES, NAMES)


def run(strategy="equal_weight", prices=PRICES, **settings):
    return run_backtest(prices, strategy, lookback=12, **settings)


def ranked(table, rule="top", **size):
    by = {"use": "table", "scores": table}
    return {"use": "equal_weight", "select": [{rule: {**(size or {"count": 2}), "by": by}}]}


USERS = {
    "scores": ranked,
    "weights": lambda table: {"use": "dated_weights", "weights": table},
    "means": lambda table: {"use": "max_sharpe", "means": table},
    "forecasts": lambda table: {"use": "equal_weight", "then": [{"filter": {"forecasts": table}}]},
}


@pytest.mark.parametrize("key", USERS)
def test_a_table_that_stopped_is_told_by_backtest_and_allocate(key):
    stopped = USERS[key](TABLE.loc[:"2017"])
    said = f"The table of {key} ends on 2017-12-31."
    assert any(said in note for note in run(stopped).notes)
    assert any(said in note for note in allocate(PRICES, stopped, lookback=12).notes)


@pytest.mark.parametrize(
    ("table", "is_told"),
    [
        (TABLE, False),
        (TABLE.iloc[:-2], False),
        (TABLE.iloc[:-4], True),
        (TABLE.iloc[::12], False),
        (TABLE.iloc[:36:12], True),
        (TABLE.iloc[:1], True),
        (TABLE.iloc[:36].rename({DATES[0]: pd.Timestamp("1990-01-31")}), True),
        (TABLE.iloc[:36].reindex(DATES[:37]), False),
    ],
)
def test_a_table_is_judged_by_its_own_steps(table, is_told):
    assert any("ends on" in note for note in run(USERS["weights"](table)).notes) is is_told


def test_allocate_tells_of_an_old_cash_rate():
    notes = allocate(PRICES, "equal_weight", lookback=12, cash_rate=TABLE.loc[:"2017", "A"]).notes
    assert any("cash_rate ends on 2017-12-31" in note for note in notes)


@pytest.mark.parametrize(
    ("rule", "size", "scored", "said"),
    [
        ("top", {"count": 3}, "AB", "top chose 2 in place of 3, as 4 of 6 assets have no score"),
        ("bottom", {"count": 3}, "A", "bottom chose 1 in place of 3"),
        ("top", {"share": 0.5}, "AB", "top chose 1 in place of 3"),
        ("top", {"share": 0.5}, "ABCD", None),
        ("top", {"count": 3}, "ABC", None),
        ("top", {"count": 9}, "ABCDEF", None),
    ],
)
def test_too_few_scores_are_told(rule, size, scored, said):
    details = set(run(ranked(TABLE[list(scored)], rule, **size)).events.query("kind == 'note'")["detail"])
    assert [said in detail for detail in details] == ([True] if said else [])


def test_scores_on_their_own_dates_fill_the_count_once_carried_forward():
    filings = TABLE.where(np.tile(np.eye(6, dtype=bool), (12, 1)))
    assert "repeat in it the scores" in run(ranked(filings)).events["detail"].iloc[0]
    assert allocate(PRICES, ranked(filings.ffill()), lookback=12).weights.tolist() == [0, 0, 0, 0, 0.5, 0.5]


def spells(**ends):
    return pd.DataFrame({"ticker": NAMES, "start": DATES[:6], "end": [ends.get(name) for name in NAMES]})


@pytest.mark.parametrize(
    ("members", "prices", "is_told"),
    [
        (spells(), PRICES, True),
        (spells(**dict.fromkeys(NAMES, "2020-12-31")), PRICES, True),
        (TABLE, PRICES, True),
        (spells(A="2020-06-30"), PRICES, False),
        (spells(), PRICES.assign(A=PRICES["A"].iloc[:40]), False),
        (spells().iloc[1:], PRICES.assign(A=PRICES["A"].iloc[:40]), True),
    ],
)
def test_members_without_a_leaver_are_survivors(members, prices, is_told):
    assert any("survivors" in note for note in run(prices=prices, members=members).notes) is is_told


def test_members_that_stopped_changing_are_told():
    assert run(members=spells(A="2020-06-30")).notes == ()
    (note,) = run(members=spells(A="2016-06-30")).notes
    assert "members last changes on 2016-06-30" in note


@pytest.mark.parametrize("setting", [-0.5, {"A": -0.5, "B": -0.5}])
def test_a_delisting_return_in_the_prices_does_not_count_twice(setting):
    prices = PRICES.assign(A=PRICES["A"].iloc[:40], B=PRICES["B"].iloc[:40])
    unmarked = run(prices=prices, delisting_return=setting)
    prices.attrs["delisted"] = {"A": str(prices.index[39].date())}
    once = run(prices=prices, delisting_return={"B": -0.5})
    marked = run(prices=prices, delisting_return=setting)
    pd.testing.assert_frame_equal(marked.returns, once.returns)
    assert any("not applied to A, whose prices hold" in note for note in marked.notes)
    assert marked.market.digest != unmarked.market.digest


def test_rates_by_year_are_said_to_count_in_the_next_year(make_prices):
    rates = pd.Series([0.02, 0.01], pd.to_datetime(["2019-12-31", "2020-12-31"]))
    for given, is_told in ((rates, True), (rates.shift(1, "D"), False)):
        notes = run_backtest(make_prices(), "equal_weight", cash_rate=given).notes
        assert any("in the next year" in note for note in notes) == is_told


def test_a_hole_in_the_cash_rates_is_told(make_prices):
    prices = make_prices(400)
    rates = pd.Series(0.05, prices.index)
    for missing, is_told in ((200, True), (20, False)):
        notes = run_backtest(prices, "equal_weight", cash_rate=rates.drop(rates.index[100:][:missing])).notes
        assert any(f"no rate between {rates.index[99]:%F}" in note for note in notes) == is_told


def test_an_old_hole_does_not_hide_that_the_rates_stop(make_prices):
    prices = make_prices(400)
    rates = pd.Series(0.05, pd.to_datetime(["2001-01-01"]).append(prices.index[:200]))
    assert any("cash_rate ends on" in note for note in run_backtest(prices, "mca", cash_rate=rates).notes)


@pytest.mark.parametrize(
    ("blank", "is_told"),
    [(slice(0, 100), True), (slice(90, 95), True), (slice(100, None), True), (slice(-1, None), False)],
)
def test_blank_rows_of_weights_are_said_to_be_cash(make_prices, blank, is_told):
    prices = make_prices(200, 2)
    weights = prices * 0 + 0.5
    weights.iloc[blank] = np.nan
    events = run_backtest(prices, {"use": "dated_weights", "weights": weights}, rebalance="daily").events
    assert events["detail"].str.contains("wholly blank").any() == is_told


def test_a_filter_says_when_it_has_no_forecast_yet(make_prices):
    prices = make_prices(200, 2)
    step = {"filter": {"forecasts": prices.iloc[150:] * 0 + 0.1}}
    events = run_backtest(prices, {"use": "equal_weight", "then": [step]}, rebalance="daily").events
    assert (
        events.loc[events["detail"].str.contains("no forecast"), "date"].tolist()
        == prices.index[60:150].tolist()
    )


@pytest.mark.parametrize(("measure_from", "is_told"), [(None, True), ("2020-08", False)])
def test_a_first_purchase_that_is_not_paid_for_is_told(make_prices, measure_from, is_told):
    strategies = {"quick": "equal_weight", "slow": {"use": "equal_weight", "lookback": 100}}
    notes = run_backtest(make_prices(200), strategies, cost_bps=50, measure_from=measure_from).notes
    assert any("first purchase of 'quick' came before" in note for note in notes) == is_told


@pytest.mark.parametrize(("dating", "is_told"), [("BMS", True), ("BME", False)])
def test_rows_that_wait_most_of_a_period_are_told(make_prices, dating, is_told):
    prices = make_prices(400, 2)
    weights = (prices / 1000).resample(dating).first()
    notes = run_backtest(prices, {"use": "dated_weights", "weights": weights}, rebalance="monthly").notes
    assert any("most of a period later" in note for note in notes) == is_told


@pytest.mark.parametrize(("rebalance", "is_told"), [("never", True), ("daily", False)])
def test_rows_after_the_last_decision_are_told(make_prices, rebalance, is_told):
    prices = make_prices(300, 2)
    weights = pd.DataFrame({"A00": [0.2, 0.5, 0.9]}, prices.index[[0, 100, 200]])
    notes = run_backtest(prices, {"use": "dated_weights", "weights": weights}, rebalance=rebalance).notes
    assert (
        any("2 of the table's 3 rows" in note and "no decision follows" in note for note in notes) == is_told
    )


def test_a_row_that_no_schedule_could_reach_is_not_told():
    assert not [
        note for note in run(USERS["weights"](TABLE.cumsum() / 100), lag=1).notes if "never held" in note
    ]
