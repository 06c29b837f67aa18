import numpy as np
import pytest

from manybaskets.datasets import GroupSource, load_dated_table, load_groups, load_holdings, load_rate

SECTORS = """Members, by sector
name,Ticker,sector,industry,added
"Toyota, Ltd",7203,Cars,Cars,1999-01-04
National Bank,NA,Finance,Finance,2001-05-01
Visa,V,Finance,Payments,
Unknown,X,,N/A,
Source: an exchange
"""


def test_groups_overlap_and_a_shared_label_does_not_merge(write, tmp_path):
    assert load_groups(write(SECTORS)) == {
        "Cars": ("7203",),
        "sector: Finance": ("NA", "V"),
        "industry: Finance": ("NA",),
        "Payments": ("V",),
    }
    source = GroupSource(path="prices.csv", columns="Sector", asset_column="name")
    assert source.load(tmp_path) == {"Cars": ("Toyota, Ltd",), "Finance": ("National Bank", "Visa")}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SECTORS, {"columns": ["sectr"]}, "Did you mean 'sector'"),
        ("AAPL,Tech\nXOM,Energy\n", {}, "needs a header"),
        ("ticker,sector\n,Tech\n", {}, "line 2 names no asset"),
        ("ticker,sector\nXOM,Oil, Gas\n", {}, "line 2 has more cells"),
        ("ticker,sector\nA,Tech\nB,TECH.\n", {}, "line 3: 'TECH.' looks like the group 'Tech'"),
        ("ticker,sector\n", {}, "no asset in a group"),
    ],
)
def test_faulty_groups(refusal, text, options, message):
    assert message in refusal(text, load_groups, **options)


@pytest.mark.parametrize(
    "text",
    [
        "ticker,shares\nNA,1200.5\n7203,-3\n",
        "NA,1200.5\n7203,-3\n",
        "Depot\nName;Symbol;Stück;Wert\nBank;NA;1.000,5;9\nToyota;7203;(3);9\nBank;NA;200;9\nSumme;;;27\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*Skipped totals")
def test_holdings(write, text):
    assert load_holdings(write(text)).to_dict() == {"NA": 1200.5, "7203": -3}


def test_faulty_holdings(refusal):
    assert "line 2: A has no number of shares" in refusal("ticker,shares\nA,\nB,1\n", load_holdings)
    assert "no column of share counts" in refusal("ticker,weight\nA,0.5\n", load_holdings)


@pytest.mark.parametrize(
    "text",
    [
        "date,A,B\n2024-01-15,5%,-99.99\n2024-01-16,0,\n",
        "date,asset,weight\n2024-01-15,A,0.05\n2024-01-15,B,\u221299.99\n2024-01-16,A,0\n",
    ],
)
def test_dated_tables_hold_any_finite_number(write, expect, text):
    expect(load_dated_table(write(text)), {"A": [0.05, 0], "B": [-99.99, np.nan]})


def test_rates_need_their_unit(write, refusal):
    text = "observation_date,DTB3\n2024-01-12,5.25\n2024-01-15,.\n2024-01-16,-0.5\n"
    rates = load_rate(write(text), unit="percent")
    assert dict(zip(rates.index.day, rates, strict=True)) == {12: 0.0525, 16: -0.005}
    assert "needs `unit: percent`" in refusal(text, load_rate)
    assert "Set `unit: percent`" in refusal(text, load_rate, unit="fraction")
    two = "date,DTB3,DGS10\n2024-01-12,5,4\n"
    assert "`value_column:`" in refusal(two, load_rate, unit="percent")
    assert list(load_rate(write(two), unit="percent", value_column="DGS10")) == [0.04]
