"""Tables with a right and a wrong reading: the right one is taken, or the doubt is told with advice that works."""

import io

import pandas as pd
import pytest

from manybaskets.datasets import InputError, load_dated_table, load_members, load_prices, load_rate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO = {"A": [1.5, 2.5], "B": [3.5, 4.5]}
ROWS = "2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n"


@pytest.mark.parametrize("is_ticker_first", [False, True])
def test_two_header_rows_that_went_through_pandas(write, expect, is_ticker_first):
    closes = pd.DataFrame(TWO, pd.Index(["2024-01-15", "2024-01-16"], name="Date"))
    table = pd.concat({"Open": closes + 1, "Close": closes}, axis=1, names=["Price", "Ticker"])
    if is_ticker_first:
        table = table.swaplevel(axis=1).sort_index(axis=1)
    again = pd.read_csv(io.StringIO(table.to_csv()))
    expect(load_prices(write(again.to_csv(index=False))), TWO)


@pytest.mark.parametrize("padding", ["", " "])
def test_a_blank_among_spaces_moves_no_price(write, expect, padding):
    text = f"Date A B\n2024-01-15      3.5{padding}\n2024-01-16  2.5 4.5\n"
    with pytest.raises(InputError, match="Write NA"):
        load_prices(write(text))
    expect(load_prices(write(text.replace("      ", "  NA  "))), TWO | {"A": [None, 2.5]})


@pytest.mark.parametrize(
    ("joins", "leaves"),
    [
        ("Inclusion into Index", "Exclusion from Index"),
        ("Included", "Excluded"),
        ("Added to index", "Removed from index"),
        ("A", "D"),
    ],
)
def test_a_log_is_no_list(refusal, joins, leaves):
    log = f"date,ticker,what\n2020-01-02,X,{joins}\n2020-01-02,Y,{joins}\n2021-01-04,X,{leaves}\n"
    assert "tells in 'what' of changes" in refusal(log, load_members)


@pytest.mark.parametrize(
    "text",
    [
        "date,ticker,remark\n2020-01-02,A,\n2020-01-02,B,To be removed\n2021-01-04,A,\n",
        "index,date,ticker\n1,2020-01-02,A\n2,2020-01-02,B\n1,2021-01-04,A\n",
        "index,date,ticker\nSP,2020-01-02,A\n,2020-01-02,B\nSP,2021-01-04,A\n",
        "ticker,start,asof\nA,20200102,20240131\nB,20200102,20240131\n",
    ],
)
def test_a_column_beside_the_members_is_no_alarm(write, text):
    members = load_members(write(text))
    assert members["asset"].tolist() == ["A", "B"]
    assert pd.isna(members["end"].iloc[0])


def test_a_row_of_currencies_is_kept(write, expect):
    path = write("Name,A,B\nCurrency,USD,EUR\n" + ROWS)
    with pytest.warns(UserWarning, match="not in one known currency"):
        assert load_prices(path).attrs["currencies"] == {"A": "USD", "B": "EUR"}
    rates = pd.DataFrame({"EURUSD": 2.0}, pd.to_datetime(["2024-01-15", "2024-01-16"]))
    expect(load_prices(path, convert={"to": "USD", "rates": rates}), TWO | {"B": [7, 9]})
    expect(load_prices(write("Currency,GBp\nDate,A,B\n" + ROWS)), TWO)


@pytest.mark.parametrize(
    "text",
    [
        "date,A,B\n2024-01-15,$1.5,€3.5\n2024-01-16,$2.5,€4.5\n",
        "date,A\n2024-01-15,250 GBX\n2024-01-16,2.51 GBP\n",
        "date,ticker,close\n2024-01-15,A,$1.5\n2024-01-15,B,€3.5\n",
        "Name,A,B\nCURRENCY,U$,E\n" + ROWS,
    ],
)
def test_differing_signs_of_currency_are_told(write, text):
    with pytest.warns(UserWarning, match="marked with different currencies"):
        load_prices(write(text))


def test_one_sign_of_currency_is_no_alarm(write):
    prices = load_prices(write("date,A,B\n2024-01-15,$1.5,$$ER: none\n2024-01-16,2.5,$4.5\n"))
    assert prices.iloc[-1].tolist() == [2.5, 4.5]


@pytest.mark.parametrize(("written", "given"), [("%m/%d/%y", None), ("%b-%y", None), ("%b-%y", "%b-%y")])
def test_two_digit_years_on_both_sides_of_the_turn_are_refused(write, written, given):
    def load(months):
        text = "date,A\n" + "".join(f"{month:{written}},1.5\n" for month in months)
        return load_prices(write(text), date_format=given)

    months = pd.date_range(end=str(pd.Timestamp.today().year - 1), periods=12 * 99, freq="ME")
    with pytest.raises(InputError, match="four-digit years"):
        load(months)
    assert load(months[-480:]).index.tolist() == months[-480:].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,Adj Close\n2024-01-15,1.5,1.4\n2024-01-16,2.5,null\n",
        "Date,Ticker,Close,Adj Close\n2024-01-15,A,1.5,1.4\n2024-01-16,A,2.5,\n",
        "Price,Close,Close,Adj Close\nTicker,A,B,B\n2024-01-15,1.5,3.5,3.4\n2024-01-16,2.5,4.5,4.4\n",
    ],
)
def test_a_partly_blank_adjusted_close_is_told(write, text):
    path = write(text, "A.csv")
    with pytest.warns(UserWarning, match="`value_column: Close`"):
        load_prices(path)
    assert load_prices(path, value_column="Close")["A"].tolist() == [1.5, 2.5]
    assert load_prices(path, value_column="Adj Close").shape[1] == 1


def test_an_empty_adjusted_close_is_passed_over(write, expect):
    head = "Price,Close,Close,Adj Close\nTicker,A,B,GONE\n"
    expect(load_prices(write(head + ROWS.replace("\n", ",\n"))), TWO)


@pytest.mark.parametrize(
    "name", ["t30ret", "RF_monthly", "rf_1m", "T-Bill return", "return", "Risk Free Rate"]
)
def test_a_bills_return_is_not_quietly_a_yearly_rate(write, name):
    with pytest.warns(UserWarning, match="each period's return"):
        load_rate(write(f"date,{name}\n1990-01-31,0.005\n1990-02-28,0.006\n"), unit="fraction")


@pytest.mark.parametrize("name", ["risk_free_rate", "rate", "RF (annual)"])
def test_a_low_yearly_rate_is_no_alarm(write, name):
    path = write(f"date,{name}\n2020-06-30,0.14\n2020-07-31,0.09\n", "rf.csv")
    assert load_rate(path, unit="percent").tolist() == pytest.approx([0.0014, 0.0009])


def test_a_delisting_that_the_return_includes_counts_once(write):
    path = write("permno,date,ret,mthdelflg,dlret\n1,20240131,0.1,N,\n1,20240229,-0.05,P,-0.05\n")
    with pytest.warns(UserWarning, match="DLRET is not added"):
        prices = load_prices(path, kind="returns", unit="fraction")
    assert prices["1"].tolist() == pytest.approx([100, 110, 104.5])


@pytest.mark.parametrize(
    "head",
    [
        "Security,Apple Inc,Microsoft Corp\nBusiness Date,A,B\n",
        "Fund,Alpha,Beta\nNAV Date,A,B\n",
        "ISIN,IE00X1,IE00X2\nnav_date,A,B\n",
        "Ticker,A,B\nInception Date,Jan 2001,Mar 2005\n",
        "Title,x,y\nPublication date,10-Jan-2024,11-Jan-2024\nSeries ID,A,B\n",
    ],
)
def test_which_of_several_rows_names_the_assets(write, expect, head):
    expect(load_prices(write(head + ROWS)), TWO)


def test_mo_is_a_month_unless_it_is_in_capitals(write, expect):
    expect(load_prices(write("Year,Mo,Dy,A,B\n2024,1,15,1.5,3.5\n2024,1,16,2.5,4.5\n")), TWO)
    assert list(load_dated_table(write("YEAR,MO,KO\n2023,1,2\n2024,2,1\n"))) == ["MO", "KO"]


@pytest.mark.parametrize(
    "text",
    [
        "Quarter,Date,A\n2023Q3,2023-09-29,1.5\n2023Q4,2024-02-15,2.5\n",
        "date,ticker,close,splitFactor\n2024-01-15,A,1.5,1.0\n2024-01-16,A,2.5,\n",
        "date,ticker,close,adj_factor\n2024-01-15,A,1.5,1\n2024-01-16,A,2.5,1\n2024-01-16,B,2.5,3\n",
    ],
)
def test_a_column_that_changes_nothing_is_no_alarm(write, text):
    assert load_prices(write(text))["A"].tolist() == [1.5, 2.5]
