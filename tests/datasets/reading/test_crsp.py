import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import DataSource, load_prices

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAN = np.nan
MONTHS = ("2010-01-29", "2010-02-26", "2010-03-31", "2010-04-30")
RETURNS = {"kind": "returns", "unit": "fraction"}
# 11111 splits 2 for 1, is renamed, and has a row for each of two dividends. 22222 takes its old ticker.
LEGACY = """PERMNO,NAMEENDT,date,TICKER,DLRET,PRC,RET,RETX
11111,2010-02-28,2010-01-29,AA,,40,C,C
11111,2010-02-28,2010-02-26,AA,,-44,0.1,0.1
11111,2020-12-31,2010-03-31,BB,,20,-0.1,-0.1
11111,2020-12-31,2010-04-30,BB,A,21,0.1,0.05
11111,2020-12-31,2010-04-30,BB,A,21,0.1,0.05
22222,2010-04-12,2010-01-29,,,0,-99,B
22222,2010-04-12,2010-02-26,AA,,10,-66.0,C
22222,2010-04-12,2010-03-31,AA,-0.25,8,-0.2,-0.2
22222,2010-04-12,2010-04-30,AA,,,B,B
"""
ADJUSTED = {"11111": [21 / 1.1 / 0.9 / 1.1, 21 / 1.1 / 0.9, 21 / 1.1, 21], "22222": [NAN, 10, 6, NAN]}


def test_prices_follow_the_returns_and_end_at_the_last_price(write, expect):
    expect(load_prices(write(LEGACY)), ADJUSTED, MONTHS)
    expect(load_prices(write(LEGACY.lower())), ADJUSTED, MONTHS)
    expect(load_prices(write(LEGACY.replace("11111", "11111.0"))), ADJUSTED, MONTHS)
    expect(load_prices(pd.read_csv(io.StringIO(LEGACY))), ADJUSTED, MONTHS)
    expect(load_prices(write(LEGACY), assets=22222), {"22222": [10, 6]}, MONTHS[1:3])


def test_a_split_between_two_files_is_no_crash(write, expect):
    table = pd.read_csv(io.StringIO(LEGACY))
    parts = table.groupby(table["date"] < "2010-03")
    paths = [write(part.iloc[::-1].to_csv(index=False), f"{early}.csv") for early, part in parts]
    expect(load_prices(paths).sort_index(axis=1), ADJUSTED, MONTHS)


def test_returns_alone(write, expect, refusal):
    text = pd.read_csv(io.StringIO(LEGACY)).drop(columns="PRC").to_csv(index=False)
    assert "`kind: returns` and `unit: fraction`" in refusal(text)
    wanted = {"11111": [100, 110, 99, 108.9], "22222": [NAN, 100, 60, NAN]}
    expect(load_prices(write(text), **RETURNS), wanted, MONTHS)


def test_the_security_is_its_permno_beside_any_price(write, expect):
    text = "ticker,permno,date,close\nAA,1,20100129,2\nBB,1,20100226,3\n"
    expect(load_prices(write(text)), {"1": [2, 3]}, MONTHS[:2])


def test_unadjusted_prices_warn(write, expect):
    with pytest.warns(UserWarning, match="not adjusted.*RET"):
        found = load_prices(write(LEGACY), value_column="prc")
    expect(found, {"11111": [40, 44, 20, 21], "22222": [NAN, 10, 8, NAN]}, MONTHS)


@pytest.mark.parametrize("period", ["Mth", "Dly"])
def test_the_newer_returns_hold_the_delisting_already(write, expect, period):
    text = (
        f"PERMNO,SecInfoStartDt,Ticker,YYYYMM,{period}CalDt,{period}Prc,{period}Ret,DelRet,DLRET\n"
        "33333,2001-05-07,CC,201001,2010-01-29,10,0.02,,\n"
        "33333,2001-05-07,CC,201002,2010-02-26,11,0.1,,\n"
        "33333,2001-05-07,,201003,2010-03-31,,-0.5,-0.5,-0.5\n"
    )
    expect(load_prices(write(text)), {"33333": [10, 11, 5.5]}, MONTHS[:3])


def test_a_price_without_a_return_is_said(write, expect):
    text = "permno,date,prc,ret\n1,20100129,5,0\n1,20100226,,\n1,20100331,9,C\n1,20100430,9.9,0.1\n"
    loaded = DataSource(path=write(text)).load(Path())
    assert "counts as 0" in loaded.cautions[0]
    expect(loaded.prices, {"1": [9, 9, 9.9]}, (MONTHS[0], *MONTHS[2:]))


def test_a_total_loss_ends_at_zero(write, expect, refusal):
    wanted = {**ADJUSTED, "22222": [NAN, 10, 0, NAN]}
    expect(load_prices(write(LEGACY.replace("-0.25", "-1"))), wanted, MONTHS)
    assert load_prices(write(LEGACY + "33333,2010-01-04,2010-01-29,,-1,,B,B\n"))["33333"].isna().all()
    text = "date,A,B\n2010-02-26,1,1\n2010-03-31,-100,0\n2010-04-30,0,0\n"
    found = load_prices(write(text), kind="returns", unit="percent", start="2010-02")
    expect(found, {"A": [101, 0, NAN], "B": [101, 101, 101]}, MONTHS[1:])
    assert "more than everything" in refusal(text.replace("-100", "-101"), kind="returns", unit="percent")
    assert "line 9: a return of -1.4" in refusal(LEGACY.replace("-0.25", "-1.5"))


def test_the_level_is_that_of_the_last_price_that_is_used(write, expect):
    expect(load_prices(write(LEGACY), end="2010-02"), {"11111": [40, 44], "22222": [NAN, 10]}, MONTHS[:2])


def test_a_delisting_return_on_every_row_is_refused(refusal):
    text = "permno,date,prc,ret,dlret\n1,20100129,5,0,-0.3\n1,20100226,5,0,-0.3\n"
    assert "line 3: 1 has a delisting return on several dates" in refusal(text)


def test_an_unknown_delisting_return_is_named(write):
    with pytest.warns(UserWarning, match=r"1 asset \(22222\) is coded as unknown"):
        load_prices(write(LEGACY.replace("-0.25", "S")))


@pytest.mark.parametrize("options", [{}, RETURNS])
def test_rows_that_were_filtered_out_are_said(write, options):
    rows = [f"{permno},{month},5,0.01\n" for permno in (1, 2, 3) for month in MONTHS]
    stray = write("permno,date,prc,ret\n" + "".join(rows) + "4,2010-02-10,5,0.01\n")
    assert not any("missing" in note for note in DataSource(path=stray, **options).load(Path()).notes)
    del rows[5]
    filtered = DataSource(path=write("permno,date,prc,ret\n" + "".join(rows)), **options).load(Path())
    assert "Rows are missing from the history of 1 asset (2)" in filtered.cautions[0]
