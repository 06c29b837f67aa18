"""Files that can be read in more than one way are read with a warning, and their plain siblings without."""

import warnings

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import (
    DataSource,
    InputError,
    load_dated_table,
    load_groups,
    load_holdings,
    load_members,
    load_prices,
    load_rate,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("load", "text", "said"),
    [
        (
            load_prices,
            "date,ticker,close,splitFactor\n2024-01-15,A,10,1\n2024-01-16,A,8,1.25\n",
            "without the factor",
        ),
        (
            load_prices,
            "date,A.Close,A.Open,A.High,A.Low,A.SplitFactor\n2024-01-15,9,9,9,9,1\n2024-01-16,8,8,8,8,1.2\n",
            "without the factor",
        ),
        (
            load_prices,
            "TICKER,date,PRC,DLRET\nA,2024-01-15,10,\nA,2024-01-16,8,-0.9\n",
            "without the delisting",
        ),
        (
            load_dated_table,
            "Quarter,Start,A\n2024Q1,2024-01-01,1.5\n2024Q2,2024-04-01,2.5\n",
            "dated by 'Start'",
        ),
        (load_groups, "name,group\nA,Equity\nGold and other metals,misc.\n", "line 3 is skipped as a notice"),
        (load_members, "date,ticker,is_nasdaq\n2024-01-15,A,1\n2024-01-15,B,0\n", "marked in 'is_nasdaq'"),
        (
            load_members,
            "tic,gvkeyx,from,thru\nA,3,2001-01-01,2005-01-01\nA,4,2005-01-02,\nB,3,2001-01-01,\n",
            "several indexes",
        ),
    ],
)
def test_a_doubt_is_told(write, load, text, said):
    with pytest.warns(UserWarning, match=said):
        load(write(text))


def test_a_flag_goes_before_a_weight(write):
    text = "date,ticker,weight,in_index\n2024-01-15,A,0.5,1\n2024-01-15,B,0.5,0\n"
    assert load_members(write(text))["asset"].tolist() == ["A"]


def test_ends_of_eight_digits_under_an_unknown_name_are_asked_about(write):
    path = write("ticker,start,stop\nA,20010131,20110131\nB,20010131,\n")
    with pytest.raises(InputError, match="`end_column: stop`"):
        load_members(path)
    assert load_members(path, end_column="stop")["end"].iloc[0] == pd.Timestamp("2011-01-31")


def test_a_months_riskless_return_is_not_quietly_taken_for_a_years(write):
    with pytest.warns(UserWarning, match="each period's return"):
        load_rate(
            write("date,Mkt-RF,RF\n200001,1.5,0.41\n200002,2.5,0.43\n"), unit="percent", value_column="RF"
        )
    assert load_rate(write("date,RF\n200001,5.1\n200002,5.3\n"), unit="percent").tolist() == [0.051, 0.053]


def test_fractions_read_as_percent_are_told():
    returns = pd.DataFrame({"A": np.tile([0.02, -0.01], 20)}, pd.bdate_range("2024-01-01", periods=40))
    with pytest.warns(UserWarning, match="`unit: fraction`"):
        load_prices(returns, kind="returns", unit="percent")
    assert load_prices(returns * 100, kind="returns", unit="percent")["A"].iloc[1] == pytest.approx(102)


@pytest.mark.parametrize(
    "head",
    [
        "Date,A,B\nMandate,Growth,Income\n",
        "Ticker,A,B\nBase Date,2001-03-05,2005-06-07\n",
        "Country,x,y\nCurrency,A,B\n",
    ],
)
def test_a_row_of_details_is_no_header(write, head):
    assert list(load_prices(write(f"{head}2024-01-15,1.5,2.5\n2024-01-16,1.6,2.6\n"))) == ["A", "B"]


def test_parts_of_dates_in_capitals(write):
    prices = load_prices(write("Year,MM,DD,A\n2024,1,15,1.5\n2024,1,16,1.6\n"))
    assert prices["A"].to_dict() == {pd.Timestamp("2024-01-15"): 1.5, pd.Timestamp("2024-01-16"): 1.6}


def test_a_missing_months_return_is_told_but_no_holiday():
    returns = pd.DataFrame({"A": [0.01, np.nan, 0.02, 0.01], "B": 0.01})
    with pytest.warns(UserWarning, match="Returns of A are missing between others, as on 2024-02-29"):
        load_prices(
            returns.set_axis(pd.date_range("2024-01", periods=4, freq="ME")), kind="returns", unit="fraction"
        )
    daily = load_prices(
        returns.set_axis(pd.bdate_range("2024-01", periods=4)), kind="returns", unit="fraction"
    )
    assert daily["A"].iloc[-1] == pytest.approx(100 * 1.01 * 1.02 * 1.01)


def test_futures_that_are_adjusted_by_ratios_are_told(make_prices, tmp_path):
    prices = make_prices(50, 2)
    prices.to_csv(tmp_path / "u.csv")
    prices.assign(A00=prices["A00"] * 1.2, A01=prices["A01"] + 7).to_csv(tmp_path / "b.csv")
    loaded = DataSource(futures={"backadjusted": "b.csv", "unadjusted": "u.csv"}).load(tmp_path)
    (caution,) = loaded.cautions
    assert "tables of A00 change by different amounts" in caution


@pytest.mark.parametrize("label", ["", "Week", "Month End", "Rebalance"])
@pytest.mark.parametrize("listed", ["B,A", "b,a"])
def test_a_list_of_tickers_in_another_order_is_no_header(write, label, listed):
    with pytest.warns(UserWarning, match="Two rows could be the header. The columns are named A, B, and not"):
        prices = load_prices(
            write(f"Tickers,{listed}\n{label},A,B\n2024-01-15,1.5,2.5\n2024-01-16,1.6,2.6\n")
        )
    assert prices["A"].tolist() == [1.5, 1.6]


@pytest.mark.parametrize(
    ("head", "label"),
    [
        ("{},A,B\n,USD,EUR\n", "Ticker"),
        ("{},A,B\nMandate,Growth,Income\n", "Ticker"),
        ("Fund,Alpha,Beta\n{},A,B\n", ""),
        ("Ticker,B,A\n{},A,B\nName,Alpha,Beta\n", "Month End"),
    ],
)
def test_the_advice_on_two_headers_works(write, head, label):
    rows = "2024-01-15,1.5,2.5\n2024-01-16,1.6,2.6\n"
    with pytest.warns(UserWarning, match="Write Date over the dates"):
        load_prices(write(head.format(label) + rows))
    assert list(load_prices(write(head.format("Date") + rows))) == ["A", "B"]


def test_a_missing_currency_discards_no_other(write):
    path = write("Date,A,B,C\nCurrency,GBp,GBp,n/a\n2024-01-15,150,250,9\n2024-01-16,160,260,9\n")
    with pytest.warns(UserWarning, match="divided by 100"):
        assert load_prices(path, exclude=["C"])["A"].tolist() == [1.5, 1.6]


def test_firsts_of_months_with_day_and_month_swapped():
    swapped = pd.to_datetime([f"{year}-01-{month:02}" for year in (2020, 2021) for month in range(1, 13)])
    table = pd.DataFrame({"date": swapped, "A": np.arange(24) + 1.5})
    with pytest.warns(UserWarning, match="1 to 12 January"):
        load_prices(table)


def test_a_marker_beside_members_leaves_nobody_out(write):
    with pytest.warns(UserWarning, match="`value_column: adr`"):
        members = load_members(write("date,ticker,adr\n2024-01-15,A,\n2024-01-15,B,Y\n"))
    assert members["asset"].tolist() == ["A", "B"]


def test_a_date_with_only_its_changes_is_told(write):
    with pytest.warns(UserWarning, match="half as many members on 2024-02-15"):
        load_members(
            write('date,tickers\n2024-01-31,"A,B,C,D,E"\n2024-02-15,"E,F"\n2024-02-29,"A,B,C,D,F"\n')
        )


def test_a_delisting_return_beside_a_blank_one_of_ciz_is_told(write):
    text = "PERMNO,MthCalDt,MthPrc,MthRet,DelRet\n1,2024-01-31,9,0.1,\n1,2024-02-29,10,0.1,\n1,2024-03-29,,,-0.6\n"
    with pytest.warns(UserWarning, match="without the delisting returns in 'DelRet'"):
        load_prices(write(text))


def test_euros_per_dollar_under_a_loose_name_are_questioned():
    prices = pd.DataFrame({"A": 100.0}, pd.bdate_range("2020-01-01", periods=2))

    def in_dollars(column):
        rates = prices.set_axis([column], axis=1) * 0.008
        return load_prices(prices, convert={"to": "USD", "currencies": "EUR", "per": "USD", "rates": rates})

    with pytest.warns(UserWarning, match="Name the column USDEUR to confirm"):
        in_dollars("EUR")
    assert in_dollars("USDEUR")["A"].tolist() == pytest.approx([125, 125])


def test_a_row_below_the_header_does_not_reorder_it(write):
    prices = load_prices(write("Date,A,B\nPair,B,A\n2024-01-15,1.5,2.5\n2024-01-16,1.6,2.6\n"))
    assert prices["A"].tolist() == [1.5, 1.6]


def test_a_lone_short_row_is_told(write):
    rows = [f"2024-01-{day:02},1.5,2.5" for day in range(1, 21)]
    rows[5] = "2024-01-06,2.5"
    with pytest.warns(UserWarning, match="line 7 is short"):
        load_prices(write("date,A,B\n" + "\n".join(rows) + "\n"))


def test_a_code_that_passes_for_repeated_ruin_is_told():
    returns = pd.DataFrame({"A": [1.5, 1, 1, -99, -99]}, pd.date_range("2024-01", periods=5, freq="ME"))
    with pytest.warns(UserWarning, match="`missing:`"):
        load_prices(returns, kind="returns", unit="percent")
    assert load_prices(returns, kind="returns", unit="percent", missing=-99)["A"].tolist() == pytest.approx(
        [100, 101.5, 102.515, 103.54015]
    )


def test_a_common_calendar_says_that_it_drops_an_assets_end(make_prices):
    prices = make_prices(30, 2)
    prices.iloc[20:, 0] = prices.iloc[19, 1] = np.nan
    with pytest.warns(UserWarning, match="drops the last prices of A00"):
        load_prices(prices, calendar="common")
    prices.iloc[19, 0] = np.nan
    assert len(load_prices(prices, calendar="common")) == 29


def test_a_common_calendar_says_that_it_keeps_days_before_months(make_prices):
    prices = make_prices(200, 2)
    prices["A01"] = prices["A01"].groupby(prices.index.to_period("M")).tail(1)
    with pytest.warns(UserWarning, match="shorter bars where no slower series is quoted"):
        load_prices(prices, calendar="common")
    assert len(load_prices(prices, calendar="common", start="2020-01-31")) == prices["A01"].count()


@pytest.mark.parametrize("odd", ["-99", "999", "150"])
def test_an_absurd_rate_in_percent_is_told(write, odd):
    file = write(f"date,rate\n2024-01-31,1.5\n2024-02-29,{odd}\n2024-03-29,1.6\n")
    with pytest.warns(UserWarning, match=f"2024-02-29 would be {odd}% a year"):
        load_rate(file, unit="percent")
    assert load_rate(file, unit="percent", missing=odd).tolist() == pytest.approx([0.015, 0.016])


@pytest.mark.parametrize("name", ["Daily Risk Free Rate", "daily_rf_rate", "daily_risk_free"])
def test_a_daily_riskless_return_is_told(write, name):
    with pytest.warns(UserWarning, match="read as yearly"):
        load_rate(write(f"date,{name}\n2024-01-30,0.019\n2024-01-31,0.019\n"), unit="percent")


def test_members_that_run_on_under_headings(write):
    rows = "2020-01-03,A,B,C\n2021-01-04,B,C,D\n"
    with pytest.warns(UserWarning, match="under ticker2, ticker3 are not read"):
        load_members(write(f"date,ticker,ticker2,ticker3\n{rows}"))
    cleared = write(f"date,ticker,,\n{rows}")
    assert load_members(cleared)["asset"].tolist() == list("ABCD")
    with pytest.warns(UserWarning, match="are not read"):
        load_members(pd.read_csv(cleared))


def test_remarks_without_a_heading_beside_members_are_told(write):
    rows = "2020-01-03,A,\n2020-01-03,B,\n2021-01-04,A,\n2021-01-04,C,B\n"
    with pytest.warns(UserWarning, match="give their column a heading"):
        load_members(write(f"date,ticker,\n{rows}"))
    assert load_members(write(f"date,ticker,remark\n{rows}"))["end"].notna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "words", [("Active", "Inactive"), ("Ja", "Nein"), ("t", "f"), ("Member", ""), ("*", "")]
)
def test_flags_in_unknown_words_are_told(write, words):
    rows = "2020-01-03,A,{0}\n2020-01-03,B,{0}\n2021-01-04,A,{0}\n2021-01-04,B,{1}\n".format
    with pytest.warns(UserWarning, match="write 1 or 0 in it"):
        load_members(write("date,ticker,sp\n" + rows(*words)))
    assert load_members(write("date,ticker,sp\n" + rows(1, 0)), value_column="sp")["end"].count() == 1


def test_members_with_day_and_month_swapped_are_told():
    dates = [pd.Timestamp(year, 1, month) for year in range(2019, 2023) for month in (1, 4, 7, 10)]
    with pytest.warns(UserWarning, match="day and month are swapped"):
        load_members(pd.DataFrame({"date": dates, "tickers": "A,B"}))


def test_a_title_after_a_page_number_counts(write):
    page = "Date,A,B\n2024-{0}-15,1.5,2.5\n2024-{0}-16,1.6,2.6\n".format
    with pytest.warns(UserWarning, match=r"another title \(Dividends\)"):
        load_prices(write(f"Page 1 - Prices\n{page('01')}Page 2 - Dividends\n{page('02')}"))


def test_members_as_tuples(write):
    file = write("""date,tickers\n2020-01-03,"('A', 'B')"\n2021-01-04,"('B', 'C (old)')"\n""")
    assert load_members(file)["asset"].tolist() == ["A", "B", "C (old)"]


@pytest.mark.parametrize("footer", ["Page 1/2", "Page 2 (continued)"])
def test_a_page_number_is_no_new_title(write, footer):
    page = "Date,A,B\n2024-{0}-15,1.5,2.5\n2024-{0}-16,1.6,2.6\n".format
    assert len(load_prices(write(f"Prices\n{page('01')}{footer}\n{page('02')}"))) == 4


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("date,ticker,ticker2\n2020-01-03,A,B\n2020-01-03,A,B\n2021-01-04,A,C\n", "are not read"),
        ('date,tickers,\n2020-01-03,"A,B",\n2021-01-04,"A,C",review\n', "count as members"),
    ],
)
def test_further_columns_of_members_are_told(write, text, told):
    with pytest.warns(UserWarning) as heard:
        load_members(write(text))
    assert any(told in str(each.message) for each in heard)


def test_spells_whose_dates_a_spreadsheet_half_read_are_told(write):
    spells = "ticker,start,end\nA,15/01/2020,{}\nB,{},\nC,28/02/2020,\n".format
    with pytest.warns(UserWarning, match="may have swapped"):
        load_members(write(spells("2021-11-01", "2020-02-11")))
    assert load_members(write(spells("11/01/2021", "02/11/2020")))["end"].min() == pd.Timestamp("2021-01-11")


@pytest.mark.parametrize("heading", ["Index Ticker", "fund", "Universe"])
def test_several_indexes_are_told_under_any_usual_heading(write, heading):
    with pytest.warns(UserWarning, match="several indexes"):
        load_members(write(f"{heading},ticker,start\nX,A,2020-01-15\nX,B,2020-01-15\nY,C,2020-01-15\n"))


def test_a_move_to_another_exchange_is_no_flag(write):
    rows = "2020-01-03,A,NYSE\n2020-01-03,B,NYSE\n2021-01-04,A,NYSE\n2021-01-04,B,NASDAQ\n"
    assert len(load_members(write("date,ticker,exchange\n" + rows))) == 2


def test_members_are_not_advised_a_key_that_they_lack(write):
    with pytest.raises(InputError, match=r"is not a number .* Correct it\.$"):
        load_members(write("date,ticker,weight\n2020-01-03,A,0.5%\n2020-01-03,B,<0.01%\n"))


@pytest.mark.parametrize("states", ["tf", ("Active", "Inactive", "Delisted", "Pending")])
def test_a_status_in_known_words_is_told_although_it_never_changes(write, states):
    rows = "".join(f"2020-01-03,A{number},{state}\n" for number, state in enumerate(states))
    with pytest.warns(UserWarning, match="write 1 or 0 in it"):
        load_members(write("date,ticker,sp\n" + rows))


@pytest.mark.parametrize(
    "titles", [("Futures", "Futures (continuous)"), ("Fix 10:30 Page 1", "Fix 15:00 Page 2")]
)
def test_a_time_or_a_bracket_may_be_part_of_a_title(write, titles):
    page = "{1}\nDate,A,B\n2024-{0}-15,1.5,2.5\n2024-{0}-16,1.6,2.6\n".format
    with pytest.warns(UserWarning, match="another title"):
        load_prices(write(page("01", titles[0]) + page("02", titles[1])))


@pytest.mark.parametrize(
    "name",
    [
        "Dividend Adjusted Close",
        "Close adj. for dividends",
        "close_qfq",
        "AdjC",
        "Total Return (USD)",
        "Close (split adjusted)",
    ],
)
def test_an_adjusted_close_under_an_unknown_name_is_told(write, name):
    file = write(f"Date,Open,High,Low,Close,{name}\n2024-01-15,2,3,1,2,1.5\n2024-01-16,2,3,1,2,1.6\n")
    with pytest.warns(UserWarning, match="has them, set `value_column: "):
        load_prices(file)
    assert load_prices(file, value_column=name).iloc[:, 0].tolist() == [1.5, 1.6]


@pytest.mark.parametrize("frequency", ["MS", "ME", "BMS", "BME", "QE", "YE", "W-FRI"])
@pytest.mark.parametrize("form", ["%y/%m/%d", "%y-%m-%d"])
def test_dates_that_begin_with_a_short_year_are_refused_with_their_format(write, frequency, form):
    dates = pd.date_range("2015", "2023", freq=frequency)
    rows = [f"{asset},{day:{form}},1.5\n" for asset, own in (("A", dates[-3:]), ("B", dates)) for day in own]
    file = write("ticker,date,close\n" + "".join(rows))
    with pytest.raises(InputError, match=f"date_format: '{form}'"):
        load_prices(file)
    assert load_prices(file, date_format=form).index.tolist() == dates.tolist()


@pytest.mark.parametrize("day_first", [False, True])
@pytest.mark.parametrize(
    ("first", "last", "frequency"),
    [
        ("2015", "2023", "MS"),
        ("2024", "2024-12-31", "D"),
        ("2024", "2024-03", "B"),
        ("2024", "2024-01-20", "D"),
    ],
)
def test_dates_that_end_with_a_short_year_are_read_in_any_order(write, day_first, first, last, frequency):
    dates = pd.date_range(first, last, freq=frequency)
    cells = sorted(dates.strftime("%d/%m/%y" if day_first else "%m/%d/%y"))
    file = write("date,A\n" + "".join(f"{cell},1.5\n" for cell in cells))
    with warnings.catch_warnings(action="ignore"):  # the order of the text may look like a swap
        assert load_prices(file, day_first=day_first).index.tolist() == dates.tolist()


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin"])
def test_local_midnights_in_unmarked_utc_get_their_days_back(zone):
    prices = pd.DataFrame({"A": np.linspace(10, 11, 300)}, pd.bdate_range("2023-01-02", periods=300))
    with pytest.warns(UserWarning, match="further east"):
        read = load_prices(prices.tz_localize(zone).tz_convert(None))
    assert read.index.tolist() == prices.index.tolist()


SYDNEY = pd.DataFrame({"A": np.linspace(10, 11, 260)}, pd.bdate_range("2023-01-02", periods=260))
SYDNEY_OPENS = (SYDNEY.index + pd.Timedelta(hours=10)).tz_localize("Australia/Sydney").tz_convert("UTC")


@pytest.mark.parametrize(
    "stamps", [SYDNEY_OPENS.astype(str), [int(each.timestamp()) for each in SYDNEY_OPENS]]
)
def test_opens_that_are_on_the_evening_before_in_summer_get_their_days_back(write, stamps):
    with pytest.warns(UserWarning, match="dated a day later"):
        read = load_prices(write(SYDNEY.set_axis(stamps).rename_axis("Date").to_csv()))
    assert read.index.tolist() == SYDNEY.index.tolist()


def test_bare_dates_that_are_early_in_summer_are_told(write):
    file = write(SYDNEY.set_axis(SYDNEY_OPENS.date).rename_axis("Date").to_csv())
    for rule in (None, "shift"):
        with pytest.warns(UserWarning, match="Some weeks of A run from Sunday"):
            load_prices(file, sunday_to_thursday=rule)
    assert load_prices(file, sunday_to_thursday="keep").index.date.tolist() == SYDNEY_OPENS.date.tolist()


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("trade_type", "buy", "sell"),
        ("Typ", "Kauf", "Verkauf"),
        ("Side", "B", "S"),
        ("L/S", "", "ss"),
        ("Type", "Buy", "Short Sell"),
        ("Pos", "20 Long", "15 Short"),
    ],
)
def test_a_sale_or_a_short_under_any_heading_is_told(write, heading, first, second):
    with pytest.warns(UserWarning, match=f"A has '{second}' under '{heading}'"):
        load_holdings(write(f"Ticker Symbol,{heading},Quantity\nA,{first},20\nA,{second},15\n"))
    assert load_holdings(write(f"symbol,{heading},Quantity\nA,{first},20\nA,{second},-15\n")).tolist() == [5]


def test_a_rating_or_a_term_is_no_side(write):
    text = "symbol,Market pos.,Rating,Term,Quantity\nA,Long,Sell,Short,20\nB,Short,Buy,Long,15\n"
    assert load_holdings(write(text)).tolist() == [20, -15]


def test_a_funds_size_is_no_asset(write):
    text = "Date,NAV,Shares Outstanding,Total Net Assets\n2024-01-15,1.5,10,15\n2024-01-16,1.6,20,32\n"
    assert load_prices(write(text, "A.csv")).to_dict("list") == {"A": [1.5, 1.6]}


def test_the_column_that_is_read_is_no_other_asset(write):
    rates = load_rate(write("Date,Price,Yield\n2024-01-15,99.5,1.5\n2024-01-16,99.4,1.5\n"), unit="percent")
    assert rates.tolist() == [0.015, 0.015]


def test_ends_that_may_be_last_days_or_no_ends_are_told(write):
    spells = "ticker,start,{}\nA,2019-01-02,2019-12-27\nA,2019-12-30,\nB,2019-01-02,\n".format
    with pytest.warns(UserWarning, match="A is no member on 2019-12-27.*thru"):
        load_members(write(spells("end")))
    assert load_members(write(spells("thru")))["end"].iloc[0] == pd.Timestamp("2019-12-28")
    with pytest.warns(UserWarning, match="end on the day that they start"):
        load_members(
            write("ticker,start,end\nA,2019-01-02,2019-01-02\nB,2020-01-02,2020-01-02\nC,2020-01-02,\n")
        )


def test_months_in_unmarked_utc_are_put_back_or_told():
    prices = pd.DataFrame({"A": np.linspace(10, 11, 30)}, pd.date_range("2018", periods=30, freq="MS"))
    with pytest.warns(UserWarning, match="further east"):
        read = load_prices(prices.tz_localize("Europe/Berlin").tz_convert(None))
    assert read.index.tolist() == prices.index.tolist()
    with pytest.warns(UserWarning, match="a month early"):
        load_prices(prices.tz_localize("Asia/Tokyo").tz_convert(None))


def test_the_rule_for_sundays_decides_on_stamps_without_a_zone():
    stamped = SYDNEY.tz_localize("Europe/Helsinki").tz_convert(None)
    assert (
        load_prices(stamped, sunday_to_thursday="keep").index.tolist() == stamped.index.normalize().tolist()
    )
    assert load_prices(stamped, sunday_to_thursday="shift").index.tolist() == SYDNEY.index.tolist()


def test_a_flag_under_an_unknown_name_beside_a_weight_is_told(write):
    file = write("date,ticker,weight,in_sp500\n2020-01-03,A,0.6,1\n2020-01-03,B,0.4,0\n")
    with pytest.warns(UserWarning, match="whatever 'in_sp500' says"):
        load_members(file)
    assert load_members(file, value_column="in_sp500")["asset"].tolist() == ["A"]


@pytest.mark.parametrize(("period", "filed"), [("calendardate", "datekey"), ("datadate", "rdq")])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d"])
def test_a_second_column_of_dates_is_told(write, period, filed, form):
    ends = pd.to_datetime(["2023-09-30", "2023-12-31"])
    known = ends + pd.Timedelta(days=40)
    table = pd.DataFrame({"ticker": "A", period: ends, filed: known, "score": [1.5, 2.5]})
    file = write(table.to_csv(index=False, date_format=form))
    with pytest.warns(UserWarning, match=f"dated by '{period}', although {filed} has other dates"):
        load_dated_table(file)
    assert load_dated_table(file, date_column=filed).index.tolist() == known.tolist()


@pytest.mark.parametrize("names", [("Adj Close (A)", "Adj Close (B)"), ("Price (Net)", "Price (Gross)")])
def test_a_second_column_of_the_same_meaning_is_told(write, names):
    file = write(f"Date,{','.join(names)}\n2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n")
    with pytest.warns(UserWarning, match="is not. Choose with `value_column:`"):
        load_prices(file)
    assert load_prices(file, value_column=names[1]).iloc[:, 0].tolist() == [3.5, 4.5]
    assert list(load_prices(file, layout="wide")) == list(names)


def test_an_option_under_its_stocks_symbol_is_told(write):
    for asset, kind in (("KO", "OPT"), ("RELIANCE", "FUTSTK"), ("MUV2", "Equity Option")):
        with pytest.warns(UserWarning, match=f"{asset} has '{kind}' under 'secType'"):
            load_holdings(write(f"symbol,secType,position\n{asset},STK,100\n{asset},{kind},-1\n"))


@pytest.mark.parametrize(
    ("zone", "hour", "frequency", "last"),
    [
        ("Australia/Sydney", 10, "B", "2023-12-15"),
        ("Europe/London", 0, "B", "2023-07-14"),
        ("Europe/Berlin", 0, "MS", "2023-12-15"),
        ("Asia/Tokyo", 0, "MS", "2023-12-15"),
        ("Pacific/Auckland", 0, "B", "2023-12-15"),
    ],
)
def test_a_live_last_quote_hides_no_early_stamps(write, zone, hour, frequency, last):
    days = pd.date_range("2022", last, freq=frequency, inclusive="left")
    live = pd.DatetimeIndex([f"{last} 10:29:07"])
    stamps = (days + pd.Timedelta(hours=hour)).append(live).tz_localize(zone)
    file = write("timestamp,close\n" + "".join(f"{each.timestamp():.0f},1.5\n" for each in stamps))
    with pytest.warns(UserWarning, match="further east|a day later"):
        assert load_prices(file).index.tolist() == [*days, pd.Timestamp(last)]


def test_short_years_first_are_refused_beside_a_running_month(write):
    dates = pd.date_range("2014", "2024-12", freq="MS").append(pd.to_datetime(["2024-12-06"]))
    with pytest.raises(InputError, match="could begin with its year"):
        load_prices(write("date,A\n" + "".join(f"{day:%y/%m/%d},1.5\n" for day in dates)))


def test_an_adjusted_nav_is_told(write):
    with pytest.warns(UserWarning, match="`value_column: Adjusted NAV`"):
        load_prices(write("Date,NAV,Adjusted NAV,Net Assets\n2024-01-15,2,1.5,9\n2024-01-16,1,1.6,9\n"))


@pytest.mark.parametrize(("missing", "form"), [("NA", "{}-02-15"), ("", "{}0215.0"), ("0", "{}0215")])
def test_a_second_column_of_dates_is_told_through_gaps_and_in_any_order(write, missing, form):
    rows = [
        f"A{asset},{year}-12-31,{form.format(year + 1) if asset else missing},1.5\n"
        for year in (2022, 2023)
        for asset in range(250)
    ]
    with pytest.warns(UserWarning, match="although rdq has other dates"):
        load_dated_table(write("tic,datadate,rdq,score\n" + "".join(rows)))
    assert len(load_dated_table(write("tic,datadate,divdpaydate,score\n" + "".join(rows)))) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Current Value\nA,6000\n",
        "Symbol,Price,Holdings\nA,$60,$6000\n",
        "Ticker,Target Weight\nA,0.6\n",
        "Ticker,Holding (EUR)\nA,600\n",
        "Ticker,Kurswert\nA,600\n",
        "Ticker,Bestand\nA,600\n",
        "Ticker,Shares (000s)\nA,600\n",
        "Ticker,Position EUR\nA,600\n",
    ],
)
def test_money_or_weights_in_place_of_shares_are_told(write, text):
    with pytest.warns(UserWarning, match="may be something else"):
        load_holdings(write(text))
    assert len(load_holdings(write(text), value_column=text.split("\n")[0].split(",")[-1])) == 1


@pytest.mark.parametrize("other", ["Shares (%)", "Position (USD)", "Position"])
@pytest.mark.parametrize("quantity", ["Shares Held", "Anzahl"])
def test_a_quantity_goes_before_percentages_money_and_the_rows_numbers(write, other, quantity):
    assert load_holdings(write(f"Symbol,{other},{quantity}\nA,1,100\nB,2,20\n")).tolist() == [100, 20]


def test_months_that_a_spreadsheet_mangled_are_no_footer(write):
    with pytest.raises(InputError, match="'1-Jan' is not a date"):
        load_prices(write("Date,A\nOct-99,1.5\nNov-99,1.6\nDec-99,1.7\n1-Jan,1.8\n"))


@pytest.mark.parametrize(
    "name",
    [
        "log_return",
        "logret",
        "ret_log",
        "log_daily_return",
        "A_ln_ret",
        "lret",
        "SPYLogRet",
        "logdailyret",
        "ln_ret_1d",
        "dlogret",
        "DailyLnRet",
    ],
)
def test_logarithmic_returns_are_told(write, name):
    text = "date,{}\n2024-01-15,0.01\n2024-01-16,-0.02\n".format
    with pytest.warns(UserWarning, match="compounded as simple"):
        load_prices(write(text(name)), kind="returns", unit="fraction")
    for plain in ("VOD LN Equity", "VOD LN Total Return", "Catalog Retail"):
        assert load_prices(write(text(plain)), kind="returns", unit="fraction").shape[1] == 1


def test_days_that_are_counted_from_1960_are_told(write):
    with pytest.warns(UserWarning, match="Stata, SAS or R"):
        load_prices(write("date,A\n22284,1.5\n22285,1.6\n"))


@pytest.mark.parametrize(
    "head",
    [
        "Index,A.Open,A.High,A.Low,A.Close,GOLD\n",
        "Price,Open,Open,Close,Close,GOLD\nTicker,A,B,A,B,\n",
        "Ticker,A,A,B,B,GOLD\nPrice,Close,Open,Close,Open,\n",
    ],
)
def test_a_plain_series_beside_bars_is_told(write, head):
    with pytest.warns(UserWarning, match="GOLD has no column 'Close'"):
        load_prices(write(f"{head}2024-01-15,1,2,3,4,5.5\n2024-01-16,1,2,3,4,5.6\n"))


def test_currencies_in_the_headings_are_told_if_they_differ(write):
    text = "Date,A (USD),B ({})\n2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n".format
    with pytest.warns(UserWarning, match="marked with different currencies"):
        load_prices(write(text("GBP")))
    for same_or_ticker in ("USD", "AMD", "BTC"):
        assert load_prices(write(text(same_or_ticker))).shape == (2, 2)


@pytest.mark.parametrize("heading", ["rdate", "Stichtag"])
def test_holdings_of_several_dates_are_told_under_any_heading(write, heading):
    text = "{},ticker,shares\n20231231,A,100\n20240331,A,120\n".format
    with pytest.warns(UserWarning, match="rows of A differ in date"):
        load_holdings(write(text(heading)))
    assert load_holdings(write(text("Date Acquired"))).tolist() == [220]


def test_a_blank_group_beside_a_filled_one_is_told(write):
    text = "sector,ticker,industry\nStaples,KO,Drinks\n{},PG,Soap\n".format
    with pytest.warns(UserWarning, match="'sector' is blank for PG"):
        load_groups(write(text("")))
    assert load_groups(write(text("-")))["Staples"] == ("KO",)


def test_an_adjusted_close_that_goes_on_as_a_plain_one_is_told(write, tmp_path):
    for year, field in ((2023, "Adj Close"), (2024, "Close")):
        (tmp_path / str(year)).mkdir()
        write(f"Date,{field}\n{year}-01-16,1.5\n{year}-01-17,1.6\n", f"{year}/A.csv")
    with pytest.warns(UserWarning, match="an adjusted close in one file"):
        load_prices([tmp_path / "2023", tmp_path / "2024"])


@pytest.mark.parametrize(
    "head", ["Quantity (settled),Position", "Shares (total),Holding", "Units (no.),Count"]
)
def test_an_unknown_unit_is_told_and_gives_way_to_no_vaguer_column(write, head):
    with pytest.warns(UserWarning, match="may be something else"):
        assert load_holdings(write(f"Symbol,{head}\nA,10,620.5\n")).tolist() == [10]


@pytest.mark.parametrize(
    ("heading", "days"),
    [("Date", (202401, 202402)), ("Month", ("2024-01", "2024-02")), ("rdate", (20240131.0, 20240229.0))],
)
def test_holdings_of_two_dates_are_told_beside_a_missing_date(write, heading, days):
    with pytest.warns(UserWarning, match="rows of A differ in date"):
        load_holdings(write(f"Symbol,{heading},Shares\nA,{days[0]},10\nA,{days[1]},12\nB,--,1\n"))


@pytest.mark.parametrize(("head", "label"), [("Date,ticker,{0}", "A,"), ("Date,A.Open,A.{0}", "1,")])
def test_spliced_closes_are_told_in_every_layout(write, head, label):
    files = [
        write(f"{head.format(field)}\n{year}-01-16,{label}1.5\n{year}-01-17,{label}1.6\n", f"{year}.csv")
        for year, field in ((2023, "Adjusted"), (2024, "Close"))
    ]
    with pytest.warns(UserWarning, match="an adjusted close in one file"):
        load_prices(files)


@pytest.mark.parametrize("name", ["Unnamed: 0", "index", "...1", "S.No", "unix"])
@pytest.mark.parametrize("step", [1, -1, 86400])
def test_a_count_among_the_assets_is_told(write, name, step):
    file = write(
        f"Date,A,{name}\n" + "".join(f"2024-01-{day},1.5,{500 + step * day}\n" for day in (15, 16, 17))
    )
    with pytest.warns(UserWarning, match="seems to count rows or time"):
        load_prices(file)
    assert list(load_prices(file, exclude=[name])) == ["A"]


def test_gross_returns_are_told(make_prices):
    prices = make_prices(60, 3)
    with pytest.warns(UserWarning, match="keep coming back to 1"):
        load_prices((prices / prices.shift()).dropna())
    assert load_prices(prices / prices.iloc[0]).shape == prices.shape
