from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import DataSource, InputError, check_prices, load_prices

NAN = np.nan
THREE_DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
FRENCH = """This file was created for a test, using the 202402 database.
Missing data are indicated by -99.99 or -999.

  Value Weighted Returns -- Monthly
,Food ,Soda
202401,  10.00, -99.99
202402, -10.00,  -5.00

  Equal Weighted Returns -- Monthly
,Food ,Soda
202401,   1.00, -99.99
202402,  -1.00,   2.00

  Value Weighted Returns -- Annual
,Food ,Soda
  2024,  -1.00, -99.99

Copyright 2024
"""


def test_returns_keep_their_first_return(write, expect, refusal):
    months = ["2023-12-31", "2024-01-31", "2024-02-29"]
    percent = {"kind": "returns", "unit": "percent"}
    expect(load_prices(write(FRENCH), **percent), {"Food": [100, 110, 99], "Soda": [NAN, 100, 95]}, months)
    second = load_prices(write(FRENCH), table=2, **percent)
    expect(second, {"Food": [100, 101, 99.99], "Soda": [NAN, 100, 102]}, months)
    assert "looks like returns" in refusal(FRENCH)
    assert "looks like returns" in refusal(FRENCH, repair="nonpositive")
    assert "`unit: fraction`" in refusal(FRENCH, kind="returns")
    assert "Set `unit: percent`" in refusal(FRENCH, kind="returns", unit="fraction")


@pytest.mark.parametrize("freq", ["B", "D", "W-FRI", "ME", "MS"])
@pytest.mark.parametrize("skip", [0, 1])
def test_returns_give_back_their_prices(make_prices, freq, skip):
    prices = make_prices(30, 2, freq=freq)
    found = load_prices(prices.pct_change()[skip:], kind="returns", unit="fraction")
    pd.testing.assert_frame_equal(found, 100 * prices / prices.iloc[0], check_freq=False, rtol=1e-12)


def test_impossible_returns_are_refused(refusal):
    options = {"kind": "returns", "unit": "fraction"}
    text = "date,A\n2024-01-15,0.01\n2024-01-16,-1\n2024-01-17,0.01\n"
    assert "row 3: A is -1 on 2024-01-16" in refusal(text, **options)
    assert "remove `kind: returns`" in refusal("date,A\n2024-01-15,100\n2024-01-16,101\n", **options)


def test_futures(write, expect, tmp_path):
    write("date,CL,GC\n2024-01-15,-99.99,10\n2024-01-16,-89.99,11\n2024-01-17,-99.99,14\n", "back.csv")
    write("date,GC,CL\n2024-01-15,20,50\n2024-01-16,,40\n2024-01-17,25,30\n", "plain.csv")
    source = DataSource(futures={"backadjusted": "back.csv", "unadjusted": "plain.csv"})
    expect(
        source.resolved(tmp_path).load(Path()).prices,
        {"CL": [100, 120, 90], "GC": [100, NAN, 120]},
        THREE_DAYS,
    )
    write("date,CL\n2024-01-15,50\n", "plain.csv")
    with pytest.raises(InputError, match="tables has GC"):
        source.load(tmp_path)


def test_futures_reproduce_the_reference(shared):
    from manybaskets.backtest import run_backtest

    files = {key: f"futures_{key}.csv.gz" for key in ("backadjusted", "unadjusted")}
    prices = DataSource(futures=files, start="1990-01-01", end="2012-08-31").load(shared / "data").prices
    table = pd.read_csv(shared / "reference" / "mca_universes_summary.csv", index_col=[0, 1]).loc["futures"]
    found = run_backtest(
        prices,
        list(table.index),
        lookback=60,
        rebalance="monthly",
        on_missing_quote="last_quote",
        periods_per_year=252,
        jobs=1,
    ).summary()
    columns = [column for column in table if not column.endswith("_rank")]
    np.testing.assert_allclose(found.loc[table.index, columns], table[columns], rtol=0, atol=1e-6)


def test_only_the_chosen_dates_and_assets_are_judged(write, expect, refusal):
    text = "date,7203,BAD,B\n2024-01-12,0,1,1\n2024-01-15,1,1x,3\n2024-01-16,2,-1,4\n2024-01-17,1,1,1\n"
    dates = {"start": "2024-01-15", "end": date(2024, 1, 16)}
    expect(load_prices(write(text), assets=["B", 7203], **dates), {"B": [3, 4], "7203": [1, 2]})
    expect(load_prices(write(text), exclude="BAD", **dates), {"7203": [1, 2], "B": [3, 4]})
    assert list(load_prices(write(text), assets="B, 7203", **dates)) == ["B", "7203"]
    assert "Did you mean '7203'" in refusal(text, assets=7302)
    assert "run from 2024-01-12 to 2024-01-17" in refusal(text, assets="B", start=2025)


def test_calendars(write, expect):
    path = write("date,A,B,LATE\n2024-01-15,1,1,\n2024-01-16,2,,2\n2024-01-17,3,3,3\n")
    assert len(load_prices(path)) == 3
    expect(
        load_prices(path, calendar="common"), {"A": [1, 3], "B": [1, 3], "LATE": [NAN, 3]}, THREE_DAYS[::2]
    )


def test_sample_and_simulation(sample):
    found = DataSource(sample="sp500", start=2020, end="2020-02", assets=["KO"]).load(Path()).prices
    pd.testing.assert_frame_equal(found, sample.loc["2020-01":"2020-02", ["KO"]])
    source = DataSource(simulate={})
    np.testing.assert_array_equal(source.load(Path()).prices, source.simulate.prices())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of"),
        ({"sample": "sp500", "path": "a.csv"}, "not sample and path"),
        ({"sample": "sp500", "decimal": "comma"}, "`decimal:` applies to `path:`"),
        ({"path": "a.csv", "unit": "percent"}, "only to `kind: returns`"),
        ({"path": "a.csv", "start": 2021, "end": 2020}, "is after"),
        ({"path": "a.csv", "start": "01/02/2020"}, "such as 2020-01-31"),
        ({"path": "a.csv", "encoding": "klingon"}, "Unknown encoding"),
        ({"tickers": ["SPY", True]}, "in quotes"),
    ],
)
def test_contradictory_keys_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        DataSource(**keys)


def test_a_misspelt_keyword_is_an_input_error(refusal):
    assert "Did you mean 'day_first'" in refusal("", dayfirst=True)


def test_a_source_survives_being_saved(tmp_path):
    source = DataSource(path="a.csv", assets=7203, repair="spikes", missing=[0, "x"], separator="tab")
    source = source.resolved(tmp_path)
    assert source.path == (tmp_path.resolve() / "a.csv",)
    assert DataSource.model_validate(source.model_dump(mode="json")) == source


def test_small_prices_are_not_taken_for_returns(make_prices):
    prices = make_prices() / 1e4
    pd.testing.assert_frame_equal(check_prices(prices), prices)


def test_a_clean_frame_is_not_copied_or_changed(make_prices):
    prices = make_prices().rename_axis("when")
    checked = check_prices(prices)
    assert np.shares_memory(checked.to_numpy(), prices.to_numpy())
    assert (checked.index.name, prices.index.name) == ("date", "when")


@pytest.mark.parametrize(
    "disguise",
    [
        lambda prices: prices[::-1],
        lambda prices: prices.tz_localize("Asia/Tokyo"),
        lambda prices: prices.shift(16, freq="h"),
        lambda prices: prices.to_period("D"),
        lambda prices: prices.set_axis(prices.index.date),
        lambda prices: prices.set_axis(prices.index.strftime("%d.%m.%Y")),
        lambda prices: prices.reset_index(),
        lambda prices: prices.astype(object),
        lambda prices: prices.astype("Float64"),
        lambda prices: prices.set_axis([7203, 6758], axis=1),
        lambda prices: pd.concat([prices, prices[:3]]),
        lambda prices: pd.concat({"Close": prices, "Volume": prices * 0}, axis=1),
        lambda prices: prices.rename_axis(columns="ticker").stack(),
    ],
)
def test_any_form_of_a_frame_gives_the_same_table(make_prices, disguise):
    prices = make_prices(30, 2).set_axis(["7203", "6758"], axis=1)
    prices.iloc[4, 0] = NAN
    given = disguise(prices)
    before = given.copy()
    pd.testing.assert_frame_equal(check_prices(given), prices, check_freq=False, check_exact=True)
    assert given.equals(before)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda prices: prices.to_numpy(), "not ndarray"),
        (lambda prices: prices[:0], "empty"),
        (lambda prices: prices * NAN, "no prices"),
        (lambda prices: prices.reset_index(drop=True), "no column of dates"),
        (lambda prices: prices.pct_change(), "looks like returns"),
        (lambda prices: prices.pct_change().abs(), "looks like returns"),
        (lambda prices: prices.assign(A01=0.0), "A01 is 0 on 2020-01-01"),
        (lambda prices: prices.assign(A01=np.inf), "A01 is inf"),
        (lambda prices: prices.assign(A01="halted"), "columns of text: A01"),
        (lambda prices: prices.set_axis(["A", "A"], axis=1), "both named 'A'"),
        (lambda prices: pd.concat([prices, prices[:1] * 2]), "two values on 2020-01-01"),
        (lambda prices: prices.set_axis([*prices.index[:-1], pd.NaT]), "row 30: '' is not a date"),
    ],
)
def test_a_frame_gets_the_checks_of_a_file(make_prices, spoil, message):
    with pytest.raises(InputError, match=message):
        check_prices(spoil(make_prices(30, 2)))
