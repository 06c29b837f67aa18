"""Which rows are the table, its header and its dates. The layouts are vendors', and the numbers made up."""

import pandas as pd
import pytest

from manybaskets.datasets import DataSource, load_dated_table, load_groups, load_holdings, load_prices

TWO = {"A": [1.5, 2.5], "B": [3.5, 4.5]}
ROWS = "2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n"
MONTHS = ["2023-12-31", "2024-01-31"]
YEARS = ["2023-12-31", "2024-12-31"]
QUARTERS = ["2023-12-31", "2024-03-31"]
NAN = float("nan")
quiet = pytest.mark.filterwarnings("error::UserWarning")


@quiet
@pytest.mark.parametrize(
    "text",
    [
        "Drawn from North, South, East, and West\n\n,A,B\n" + ROWS,
        "Name,A,B\nCURRENCY,U$,U$\n" + ROWS,
        "date,A,B\n" + ROWS + "Averages\n2015-2024,2.0,4.0\n5Y avg,2.0,4.0\n",
        "date,A,B\nMean,2.0,4.0\n" + ROWS.replace("3.5\n", "3.5\nAverage 2024,2.0,4.0\n"),
        "date,A,B\n" + ROWS + '"A notice, with commas, and\na second line, of 2024\nand a third."\n',
        '"Above, too, a notice\nmay stand."\ndate,A,B\n' + ROWS,
        "date,A,B\n" + ROWS + "TRAILER,2\n",
        "date,A,B\n" + ROWS + "58231\n",
        "date,year,month,A,B\n2024-01-15,2024,1,1.5,3.5\n2024-01-16,2024,1,2.5,4.5\n",
        "Year,Month,Day,A,B\n2024,1,15,1.5,3.5\n2024,1,16,2.5,4.5\n",
        'Name,A,#ERROR,B,#ERROR\n1/15/2024,1.5,"$$ER: 1,NONE",3.5,"$$ER: 1,NONE"\n1/16/2024,2.5,,4.5,\n',
    ],
)
def test_what_surrounds_a_table_changes_nothing(write, expect, text):
    expect(load_prices(write(text)), TWO)


@quiet
@pytest.mark.parametrize(
    ("header", "first", "second", "dates"),
    [
        ("year,month", "2023,12", "2024,1", MONTHS),
        ("Monat,Jahr", "Dez,2023", "Jan,2024", MONTHS),
        ("year,month", "2023.0,12.0", "2024.0,1.0", MONTHS),
        ("Year,Period", "2023,M12", "2024,M01", MONTHS),
        ("year,quarter", "2023,4", "2024,Q1", QUARTERS),
        ("date", "2023Q4", "Q1 2024", QUARTERS),
        ("yyyyq", "20234", "20241", QUARTERS),
        ("Year", "2023", "2024", YEARS),
        ("Time Period", "2023", "2024", YEARS),
        ("", "2023", "2024", YEARS),
    ],
)
def test_periods_are_dated_at_their_end(write, expect, header, first, second, dates):
    path = write(f"{header},A,B\n{first},1.5,3.5\n{second},2.5,4.5\n")
    expect(load_prices(path), TWO, dates)
    if header:
        expect(load_prices(pd.read_csv(path)), TWO, dates)
    for name in filter(None, header.split(",")):
        expect(load_prices(path, date_column=name), TWO, dates)


def test_year_and_month_in_a_long_table(write, expect):
    text = "ticker,year,month,close\nA,2023,12,1.5\nA,2024,1,2.5\nB,2023,12,3.5\nB,2024,1,4.5\n"
    expect(load_prices(write(text)), TWO, MONTHS)


def test_crsp_is_dated_by_its_months_only_without_its_days(write, expect):
    text = "PERMNO,YYYYMM,MthPrc,MthRet\n10001,202312,10,0\n10001,202401,11,0.1\n"
    expect(load_prices(write(text)), {"10001": [10, 11]}, MONTHS)
    text = "PERMNO,YYYYMM,MthCalDt,MthPrc,MthRet\n10001,202312,20231229,10,0\n10001,202401,20240131,11,0.1\n"
    expect(load_prices(write(text)), {"10001": [10, 11]}, ["2023-12-29", "2024-01-31"])


def test_every_stacked_table_can_be_reached(write, expect, refusal):
    periods = [("202312", "202401")] * 2 + [("  2023", "  2024")] * 2 + [("202312", "202401")]
    text = "Made up, and, with, commas\n" + "".join(
        f"\n  Part {number}\n,A,B\n{first},{number},3.5\n{second},2.5,4.5\n"
        for number, (first, second) in enumerate(periods, start=1)
    )
    for number, dates in enumerate([MONTHS, MONTHS, YEARS, YEARS, MONTHS], start=1):
        expect(load_dated_table(write(text), table=number), TWO | {"A": [number, 2.5]}, dates)
    assert "4 (Part 4), 5 (Part 5)" in refusal(text, table=6)


def test_names_that_look_like_something_else(write, expect, refusal):
    expect(load_prices(write("date,1.10,DAY\n" + ROWS)), {"1.10": TWO["A"], "DAY": TWO["B"]})
    expect(load_prices(write("date,2024-03,2024-06\n" + ROWS)), {"2024-03": TWO["A"], "2024-06": TWO["B"]})
    yearly = "Year,DIA,MON\n2023,1.5,3.5\n2024,2.5,4.5\n"
    expect(load_prices(write(yearly)), {"DIA": TWO["A"], "MON": TWO["B"]}, YEARS)
    assert "it holds '1.10'. If that is an asset's name, write Date" in refusal(",1.10,B\n" + ROWS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2024" + ",1.5" * 12, "Transpose"),
        (",,2024-01,2024-02,2024-03\nFund,Launch,Return,Return,Return\nA,2001-05-15,1,2,3\n", "Transpose"),
        ("year,month,A\n2023,12,1.5\n2024,13,2.5\n", "line 3: '2024-13' is not a date"),
        ("year,month,A\n2023,12,1.5\n2024,,2.5\n2024,2,3.5\n", "line 3: '2024-?' is not a date"),
        ("year,week,A\n2024,1,1.5\n2024,2,2.5\n", "no column of dates"),
        ("Year,Date,A\n2024,2024_01_15,1.5\n2024,2024_01_16,2.5\n", "`date_format: '%Y_%m_%d'`"),
        ("GOLD,SPY\n1950,400\n1962,401\n1941,402\n", "no column of dates"),
        ("ticker,date,close\nA,2024-01-15,1.5\nA,2024-01-16,2.5\nA,,3.5\n", "line 4: '' is not a date"),
        ('date,A\n2024-01-12,1\n"2024-01-15,1.5\n2024-01-16,2.5"\n', "line 3: a quote is never closed"),
    ],
)
def test_no_date_is_made_up_and_no_row_lost(refusal, text, message):
    assert message in refusal(text)


def test_funds_under_the_titles_of_their_groups(write, expect):
    text = (
        "Scheme Code;Scheme Name;Net Asset Value;Sale Price;Date\n \nOpen Schemes (Equity)\n \nFirst House\n"
        "100001;Alpha;1.5;;15-Jan-2024\n100001;Alpha;2.5;;16-Jan-2024\n \nOpen Schemes (Debt)\nSecond House\n"
        "100002;Beta;N.A.;;15-Jan-2024\n100002;Beta;4.5;;16-Jan-2024\n"
    )
    expect(load_prices(write(text)), {"100001": TWO["A"], "100002": [NAN, 4.5]})


@quiet
@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "date,close,high,low,open,volume,adjClose,adjHigh,splitFactor",
            "{day}T00:00:00.000Z,9,9,9,9,9,{price},9,1",
        ),
        ("Date,Open,High,Low,Close,Adjusted_close,Volume", "{day},9,9,9,9,{price},9"),
        ("Date,Open,High,Low,Close,Volume,Turnover,Unadjusted Close,Dividend", "{day},9,9,9,{price},9,9,9,0"),
        (
            "Security,A,\nStart Date,2024-01-01,\n,,\nDate,PX_LAST,TOT_RETURN_INDEX_GROSS_DVDS",
            "{day},9,{price}",
        ),
        ("Date ,series ,OPEN ,HIGH ,LOW ,PREV. CLOSE ,close ,VOLUME ", '{day},EQ,9,9,9,9,{price},"9,99,999"'),
        ('"Unit:","Percent"\n"Multiplier:","1"\n"Time Period","A"', "{day},{price}"),
    ],
)
def test_exports_of_one_series(write, expect, header, row):
    rows = [row.format(day="2024-01-15", price=1.5), row.format(day="2024-01-16", price=2.5)]
    expect(load_prices(write("\n".join([header, *rows]), "A.csv")), {"A": TWO["A"]})


def test_a_close_beside_its_factor_for_splits_is_not_read_in_silence(write, expect):
    text = "gvkey,datadate,tic,ajexdi,prccd\n001001,20240115,A,4,40\n001001,20240116,A,1,10\n"
    with pytest.warns(UserWarning, match="'prccd' is read without the factor in 'ajexdi'"):
        expect(load_prices(write(text), value_column="prccd"), {"A": [40, 10]})


def test_skipped_rows_are_listed(write, tmp_path):
    notes = DataSource(path=write("date,A,B\nMean,2.0,4.0\n" + ROWS + "58231\n")).load(tmp_path).notes
    assert "Skipped as titles, remarks or totals: line 2, 5." in notes


POSITIONS = "Account,Symbol,Quantity,MarkPrice,Side\nU1,KO,600,10,Long\nU1,EOS,40,50,Short\n"
DIVIDENDS = "Account,Symbol,ExDate,PayDate,Quantity,GrossRate\nU1,KO,20240109,20240116,500,0.2\n"
CASH = "Account,Opening,Ending\nU1,70,80\n"


def enveloped(*sections):
    inner = "".join(f"BOS,S{place},A title\n{text}EOS,S{place},2,99\n" for place, text in enumerate(sections))
    return f"BOF,U1,query,1,20240115\nBOA,U1\n{inner}EOA,U1\nEOF\n"


@pytest.mark.filterwarnings("ignore:prices.csv. Skipped")
@pytest.mark.parametrize(
    "text",
    [
        POSITIONS + DIVIDENDS,
        DIVIDENDS + POSITIONS,
        POSITIONS + CASH,
        "Symbol,Side,Quantity\nKO,Buy,5\n" + POSITIONS,
        enveloped(POSITIONS),
        enveloped(DIVIDENDS, POSITIONS, "Opening,Ending\n70,80\n"),
        enveloped("Symbol,Quantity\nKO,600\nEOS,-40\n"),
        "Symbol,Quantity,Price,Pay Date\nKO,600,10,2024-01-16\nEOS,-40,50,\n",
        "Symbol,Quantity,Ex-Date\nKO,600,2024-01-16\nEOS,-40,\n",
        "ticker,shares\nKO,600\nEOS,-40\nAverage,280\nTRAILER,2\n",
        "ticker,shares\nKO,600\nEOS,-40\nPrices are as of March 3, 2024, and may be delayed.\n",
    ],
)
def test_positions_among_other_records(write, text):
    assert load_holdings(write(text)).to_dict() == {"KO": 600, "EOS": -40}


def test_dividends_alone_are_no_positions(refusal):
    assert "line 1: this table lists dividends" in refusal(DIVIDENDS, load_holdings)


@pytest.mark.parametrize(
    "notice",
    ['"A notice, with a comma.\nIt goes on,\nand on."', "Holdings may change, and so may sectors.", "EOF,2"],
)
def test_a_notice_is_in_no_group(write, notice):
    text = f"ticker,sector\nAVG,Software\nmy old fund,large value\n{notice}\n"
    assert load_groups(write(text)) == {"Software": ("AVG",), "large value": ("my old fund",)}


def test_a_year_among_a_files_details_is_no_table(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("Year,Version\n2024,2\n\nDate,A,B\n2024-01-02,1.5,2.5\n2024-01-03,1.6,2.6\n")
    assert load_prices(path).to_dict("list") == {"A": [1.5, 1.6], "B": [2.5, 2.6]}


def test_large_yearly_returns_are_not_taken_for_percentages(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("Year,A\n2020,0.3\n2021,-0.25\n2022,0.4\n")
    prices = load_prices(path, kind="returns", unit="fraction")
    assert prices["A"].tolist() == pytest.approx([100, 130, 97.5, 136.5])


@pytest.mark.parametrize(
    "text",
    [
        "period,date,A,B\n2023Q3,2024-01-15,1.5,3.5\n2023Q4,2024-01-16,2.5,4.5\n",
        "Quarter,Filed,A,B\nQ3 2023,2024-01-15,1.5,3.5\nQ4 2023,2024-01-16,2.5,4.5\n",
        "Year,Mth,Date,A,B\n2024,1,15,1.5,3.5\n2024,1,16,2.5,4.5\n",
        "Year,2024,x\nValuation,A,B\n2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n",
        "Time Period,Daily,Close\nNAV Date,A,B\n2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n",
        "Name,First Inc,Second Inc\n,A,B\n2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n",
    ],
)
def test_the_finest_dates_and_the_lowest_header_are_read(write, text):
    prices = load_prices(write(text))
    assert prices.to_dict("list") == {"A": [1.5, 2.5], "B": [3.5, 4.5]}
    assert prices.index.strftime("%F").tolist() == ["2024-01-15", "2024-01-16"]


def test_a_ticker_with_whole_numbers_is_no_part_of_the_date(write):
    assert list(load_dated_table(write("Year,Month,SPY,DIA\n2020,1,2,1\n2020,2,1,2\n"))) == ["SPY", "DIA"]


@pytest.mark.parametrize("label", ["2020-0131", "2021-2022"])
def test_a_mistyped_date_is_no_span_of_years(refusal, label):
    assert "is not a date" in refusal(f"Date,A\n2020-01-30,1.5\n{label},1.6\n2020-02-03,1.7\n")


@pytest.mark.parametrize("names", [["Q1", "Q2", "Q3", "Q4"], [f"M{month:02}" for month in range(1, 13)]])
def test_years_by_periods_are_refused_unless_they_are_assets(write, refusal, names):
    text = f"Year,{','.join(names)}\n" + "".join(f"{year}{',1.5' * len(names)}\n" for year in (2020, 2021))
    assert "`layout: wide`" in refusal(text)
    assert list(load_prices(write(text), layout="wide")) == names


def test_assets_with_ordinary_words_for_names_are_kept(write):
    text = "name,group,note\nMedia,Equity,Few.\nEmerging market local bonds,Bonds,Hard currency only.\n"
    groups = load_groups(write(text), columns="group")
    assert groups == {"Equity": ("Media",), "Bonds": ("Emerging market local bonds",)}


@pytest.mark.parametrize(
    "head",
    [
        "Title,one,two,three\nDescription,First,Second,Third\nPublication date,x,x,y\nSeries ID,A,B,C\n",
        "SYMBOL,A,B,C\nNAME,First,Second,Third\nTYPE,Price,Price,Total\nDATE,Close,Close,Close\n",
    ],
)
def test_of_many_rows_above_the_dates_that_of_the_codes_names_the_assets(write, head):
    assert list(load_prices(write(f"{head}2024-01-15,1.5,2.5,3.5\n2024-01-16,1.6,2.6,3.6\n"))) == [
        "A",
        "B",
        "C",
    ]
