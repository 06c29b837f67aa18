"""A doubtful table gets a warning, and its harmless sibling gets none."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import InputError, check_prices, load_members, load_prices, load_rate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO = {"A": [1.5, 2.5], "B": [3.5, 4.5]}
ROWS = "2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n"
DAYS = pd.bdate_range("2024-01-01", periods=60, name="Date")


@pytest.mark.parametrize("word", ["Yen", "LOC", "nan", "All"])
def test_a_word_overrides_no_currency(write, word):
    convert = {"to": "USD", "currencies": "EUR", "rates": pd.DataFrame({"EURUSD": 2.0}, DAYS)}
    prices = load_prices(write(f"Date,A,B\nCurrency,{word},{word}\n{ROWS}"), convert=convert)
    assert prices["A"].tolist() == [3, 5]


@pytest.mark.parametrize("cells", ["GBp,Euro", "CHF,€", "EUR,Net"])
def test_a_code_beside_a_word_is_not_read(write, expect, cells):
    with pytest.warns(UserWarning, match="marks are not read"):
        expect(load_prices(write(f"Date,A,B\nCurrency,{cells}\n{ROWS}")), TWO)


def test_two_signs_of_the_dollar(write, expect):
    expect(load_prices(write("Date,A,B\n2024-01-15,$1.5,US$3.5\n2024-01-16,$2.5,US$4.5\n")), TWO)


@pytest.mark.parametrize("options", [{"exclude": "B"}, {"start": "2024-01-16"}])
def test_an_unused_blank_adjusted_close(write, options):
    rows = "2024-01-15,A,2,1\n2024-01-15,B,4,\n2024-01-16,A,3,2\n2024-01-16,B,5,4\n"
    path = write("Date,Ticker,Close,Adj Close\n" + rows)
    assert load_prices(path, **options)["A"].iloc[-1] == 2
    with pytest.warns(UserWarning, match="is blank beside"):
        load_prices(path)


def test_only_returns_that_are_used_can_be_lost():
    returns = pd.DataFrame(0.01, DAYS, ["A", "B"])
    options = {"kind": "returns", "unit": "fraction"}
    returns.iloc[10:16, 1] = np.nan
    load_prices(returns, **options)
    returns.iloc[16, 1] = np.nan
    load_prices(returns, start=DAYS[17], **options)
    load_prices(returns, end=DAYS[9], **options)
    with pytest.warns(UserWarning, match="Returns of B are missing"):
        load_prices(returns, start=DAYS[14], **options)


def test_a_steady_century_of_short_years(write):
    year = pd.Timestamp.today().year
    days = pd.date_range(f"{year - 98}-01-01", f"{year + 1}-12-31", freq="ME")
    text = "Date,A\n" + "".join(f"{day:%m/%d/%y},1.5\n" for day in days)
    assert load_prices(write(text)).index.tolist() == days.tolist()


def test_zeros_that_fill_dlret_delist_nobody(write):
    rows = [f"{asset},2024-01-{day},10,0.01,0," for asset in (1, 2) for day in (15, 16)]
    with pytest.warns(UserWarning, match=r"1 asset \(2\) is coded as unknown"):
        prices = load_prices(write("PERMNO,date,PRC,RET,DLRET,DLSTCD\n" + "\n".join(rows) + "233\n"))
    assert "delisted" not in prices.attrs


def test_a_return_that_equals_dlret(write):
    text = "PERMNO,date,PRC,RET,DLRET\n1,2024-01-15,10,0.01,\n1,2024-01-16,,-0.5,-0.5\n"
    with pytest.warns(UserWarning, match="counts twice"):
        load_prices(write(text))
    assert load_prices(write(text.replace(",-0.5,", ",,")))["1"].tolist() == [10, 5]


@pytest.mark.parametrize("step", [1, -1])
def test_dates_with_day_and_month_swapped(step):
    misread = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in DAYS]
    prices = pd.DataFrame({"A": 1.5}, pd.DatetimeIndex(misread))[::step]
    with pytest.warns(UserWarning, match="day and month swapped"):
        check_prices(prices)
    assert len(check_prices(prices.sample(frac=1, random_state=0))) == 60


def test_a_header_under_another_title(write):
    text = "KO\nDate,Close\n2024-01-15,1\n2024-01-16,2\n\nXOM\nDate,Close\n2024-01-17,3\n"
    with pytest.warns(UserWarning, match=r"another title \(XOM\)"):
        load_prices(write(text))
    assert load_prices(write(text.replace("XOM", "KO"))).iloc[:, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "yes", "no", "warning"),
    [
        ("weight", "9.5", "", "leaves out 1 row"),
        ("weight", "9.5", "0.00", "leaves out 1 row"),
        ("flag", "x", "", "leaves out 1 row"),
        ("sp500", "1.0", "0.0", "only the rows marked"),
    ],
)
def test_a_listed_row_that_is_no_member(write, name, yes, no, warning):
    path = write(f"date,ticker,{name}\n2024-01-31,A,{yes}\n2024-01-31,B,{no}\n2024-02-29,A,{yes}\n")
    with pytest.warns(UserWarning, match=warning):
        assert load_members(path)["asset"].tolist() == ["A"]
    assert load_members(path, value_column=name)["asset"].tolist() == ["A"]


@pytest.mark.parametrize(
    "name", ["Bill (% per month)", "CDI % a.d.", "Taxa a.m.", "daily rate", "Annual (bps)", "SOFRINDEX"]
)
def test_a_heading_that_is_no_yearly_rate(write, name):
    with pytest.warns(UserWarning, match="read as yearly"):
        load_rate(write(f"date,{name}\n2024-01-15,0.01\n2024-01-16,0.01\n"), unit="percent")


@pytest.mark.parametrize("name", ["Daily Overnight Index Average", "Daily (% per annum)", "CDI % a.a."])
def test_a_heading_of_a_yearly_rate(write, name):
    rates = load_rate(write(f"date,{name}\n2024-01-15,1.5\n2024-01-16,1.5\n"), unit="percent")
    assert rates.tolist() == [0.015, 0.015]


def test_exchange_rates_in_pence():
    prices = pd.DataFrame({"A": 100.0}, DAYS)
    convert = {"to": "USD", "currencies": "GBP", "per": "USD"}
    with pytest.raises(InputError, match="GBp is not read"):
        load_prices(prices, convert=convert | {"rates": pd.DataFrame({"GBp": 80.0}, DAYS)})
    found = load_prices(prices, convert=convert | {"rates": pd.DataFrame({"USDGBP": 0.8}, DAYS)})
    assert found["A"].iloc[0] == pytest.approx(125)
