import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import DataSource, InputError, load_prices
from manybaskets.datasets.files import size_limits

NAN = np.nan
TWO = {"A": [1.5, 2.5], "B": [3.5, 4.5]}
WIDE = "date,A,B\n2024-01-15,1.5,3.5\n2024-01-16,2.5,4.5\n"
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-15,9,9,9,8,1.5,100\n2024-01-16,9,9,9,7,2.5,100\n"


@pytest.mark.parametrize(
    "text",
    [
        YAHOO,
        "timestamp,open,high,low,close,volume\n2024-01-16,9,9,9,2.5,1\n2024-01-15,9,9,9,1.5,1\n",
        "Date, Close/Last, Volume, Open\n01/16/2024, $2.5, 1, $9\n01/15/2024, $1.5, 1, $9\n",
        '"Fecha","Último","Vol.","% var."\n"16.01.2024","2,50","1,2M","1,3%"\n"15.01.2024","1,50","","0%"\n',
        "\ufeffDate,PX_OPEN,PX_LAST,EPS\n1/16/24,9,2.5,#N/A N/A\n1/15/24,9,1.5,#N/A N/A\n",
        "Währung;EUR\nDatum;Erster;Hoch;Tief;Schlusskurs\n15.01.2024;9;9;9;1,5\n16.01.2024;9;9;9;2,5\n",
        "Date,NAV\n2024-01-15,1.5\n2024-01-16,2.5\n",
    ],
)
def test_a_file_of_one_asset_is_named_after_the_file(write, expect, text):
    expect(load_prices(write(text, "BRK.B.csv")), {"BRK.B": [1.5, 2.5]})


@pytest.mark.parametrize(
    "text",
    [
        "ticker,date,close,adj_close\nA,20240115,9,1.5\nA,20240116,9,2.5\nB,20240116,9,4.5\nB,20240115,9,3.5\n",
        "when,what,mark\n2024-01-15,A,1.5\n2024-01-15,B,3.5\n2024-01-16,a,2.5\n2024-01-16,B ,4.5\n",
        "Price,Close,Close,Low,Low\nTicker,A,B,A,B\nDate,,,,\n2024-01-15,1.5,3.5,1,1\n2024-01-16,2.5,4.5,1,1\n",
        "Ticker,A,A,B,B\nPrice,Low,Close,Low,Close\nDate,,,,\n2024-01-15,1,1.5,1,3.5\n2024-01-16,1,2.5,1,4.5\n",
        ",A,,B,\nDates,PX_LAST,PX_LOW,PX_LAST,PX_LOW\n2024-01-15,1.5,1,3.5,1\n2024-01-16,2.5,1,4.5,1\n",
        "Index,A.Close,A.Adjusted,B.Close,B.Adjusted\n2024-01-15,9,1.5,9,3.5\n2024-01-16,9,2.5,9,4.5\n",
        "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n1/15/2024,1.5,,1/16/2024,4.5\n1/16/2024,2.5,,1/15/2024,3.5\n",
        '"A" "B"\n"2024-01-15" 1.5 3.5\n"2024-01-16" 2.5 4.5\n',
        ",date,A,B\n0,2024-01-15,1.5,3.5\n1,2024-01-16,2.5,4.5\n",
        "A,B,note,date\n1.5,3.5,ok,2024-01-15\n2.5,4.5,,2024-01-16\n",
        "sep=;\nExported;2024-02-01\ndate;A;B\n;USD;USD\n2024-01-15;1.5;3.5\n2024-01-16;2.5;4.5\nTotal;4;8\n",
        "date,A,B\n2024-01-15,1.5,3.5\nPage 2\ndate,A,B\n2024-01-16,2.5,4.5\n",
        "Time,Date,A,B\n16:00,2024-01-15,1.5,3.5\n16:00,2024-01-16,2.5,4.5\n",
        WIDE + WIDE,
    ],
)
def test_layouts_of_several_assets(write, expect, text):
    expect(load_prices(write(text)), TWO)


@pytest.mark.parametrize(
    "names", [["LOW", "OPEN", "NAV", "DAY", "SPY"], ["High Beta", "Low Beta"], ["NA", "7203", "0700", "null"]]
)
def test_tickers_that_look_like_something_else_stay(write, expect, names):
    ones = ",1" * len(names)
    found = load_prices(write(f"date,{','.join(names)}\n2024-01-15{ones}\n2024-01-16{ones}\n"))
    expect(found, {name: [1, 1] for name in names})
    rows = "".join(f"2024-01-15,{name},1\n" for name in names)
    assert list(load_prices(write(f"date,ticker,price\n{rows}"))) == names


def test_a_numeric_code_names_its_asset(write, expect):
    expect(load_prices(write("code,date,close\n7203,2024-01-15,5\n7203,2024-01-16,6\n")), {"7203": [5, 6]})


def test_the_chosen_column_is_shown_and_can_be_overridden(write, expect, refusal):
    path = write(YAHOO, "A.csv")
    assert any("Read 'Adj Close'" in note for note in DataSource(path=path).load(Path()).notes)
    expect(load_prices(path, value_column="close"), {"A": [8, 7]})
    assert load_prices(path, layout="wide").shape == (2, 6)
    assert "Did you mean 'Close'" in refusal(YAHOO, value_column="Clse")


def test_duplicates_are_settled_by_the_option(write, expect):
    intraday = "time,A\n2024-01-16 16:00,4\n2024-01-16 10:00,3\n2024-01-15 16:00,2\n2024-01-15 10:00,1\n"
    expect(load_prices(write(intraday), duplicates="last"), {"A": [2, 4]})
    expect(load_prices(write(intraday), duplicates="first"), {"A": [1, 3]})
    expect(load_prices(write(WIDE.replace("B", "A")), duplicates="last"), {"A": TWO["B"]})


def test_folders_patterns_lists_and_archives(write, expect, tmp_path):
    other = "Date,Close\n2024-01-16,3\n2024-01-17,4\n"
    paths = [write(YAHOO, "in [1]/7203.T.csv"), write(gzip.compress(other.encode()), "in [1]/NA.CSV.gz")]
    write("About these files", "in [1]/README.txt")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("__MACOSX/._NA.csv", b"\x00\x05")
        for path in paths:
            archive.write(path, f"data/{path.name}")
    dates = ["2024-01-15", "2024-01-16", "2024-01-17"]
    for source in (paths, tmp_path / "in [1]", tmp_path / "in [1]" / "*", str(tmp_path / "all.zip")):
        expect(load_prices(source), {"7203.T": [1.5, 2.5, NAN], "NA": [NAN, 3, 4]}, dates)
    with pytest.raises(InputError, match=r"Did you mean 'all\.zip'"):
        load_prices(tmp_path / "al.zip")
    with pytest.raises(InputError, match="No file matches"):
        load_prices(tmp_path / "*.tsv")


def test_files_of_the_same_assets_join_unless_they_disagree(write, expect):
    first = write("date,A,B\n2024-01-15,1.5,3.5\n", "old.csv")
    expect(load_prices([first, write(WIDE)]), TWO)
    with pytest.raises(InputError, match=r"1\.5 \(old\.csv, row 2\) and 1\.4 \(prices\.csv, row 2\)"):
        load_prices([first, write(WIDE.replace("1.5", "1.4"))])


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_typed_formats(make_prices, tmp_path, suffix):
    prices, path = make_prices(20, 3).round(3), tmp_path / f"prices.{suffix}"
    prices.iloc[0] = 100.0
    prices.iloc[3, 1] = NAN
    long = prices.rename_axis(columns="ticker").stack().rename("close").reset_index()
    for table in (
        prices,
        prices.reset_index(),
        long,
        pd.concat({"Open": prices * 2, "Close": prices}, axis=1),
    ):
        table.to_parquet(path) if suffix == "parquet" else table.to_excel(path)
        pd.testing.assert_frame_equal(load_prices(path), prices, check_freq=False, check_exact=True)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_of_many_blocks(make_prices, write, monkeypatch, refusal, newline):
    monkeypatch.setattr("manybaskets.datasets.files.delimited._BLOCK_BYTES", 1024)
    prices = make_prices(400, 3)
    text = prices.to_csv(lineterminator=newline) + newline
    pd.testing.assert_frame_equal(load_prices(write(text)), prices, check_freq=False, check_exact=True)
    assert "line 403, column A01: 'x'" in refusal(text + "2030-01-01,1,x,1")


def test_sheets(write, expect, tmp_path):
    table, path = pd.read_csv(write(YAHOO)), tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Prices"]}).to_excel(book, sheet_name="Notes")
        for name in "AB":
            table.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match=r"`sheet: \[A, B\]`"):
        load_prices(path)
    expect(load_prices(path, sheet="B"), {"book": [1.5, 2.5]})
    expect(load_prices(path, sheet=["A", "B"]), {"A": [1.5, 2.5], "B": [1.5, 2.5]})


def test_a_percentage_in_a_workbook_is_divided_once(expect, tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in (["date", "A", "B"], ["2024-01-16", 0.025, 2.5]):
        book.active.append(row)
    book.active["B2"].number_format = "0.0%"
    book.save(tmp_path / "returns.xlsx")
    found = load_prices(tmp_path / "returns.xlsx", kind="returns", unit="percent")
    expect(found, {"A": [100, 102.5], "B": [100, 102.5]})


def test_limits(refusal, monkeypatch, tmp_path):
    monkeypatch.setattr(size_limits, "MOST_BYTES", 5000)
    monkeypatch.setattr(size_limits, "MOST_CELLS", 8)
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", WIDE * 200)
    for content in (WIDE * 200, gzip.compress(WIDE.encode() * 200), (tmp_path / "big.zip").read_bytes()):
        assert "once unpacked" in refusal(content)
    for content in (WIDE, "Title\n" + WIDE, pd.DataFrame(np.ones((3, 3)), columns=list("abc")).to_parquet()):
        assert "over the limit of 8 cells" in refusal(content)
    nested = WIDE.encode()
    for _ in range(5):
        nested = gzip.compress(nested)
    assert "nests archives" in refusal(nested)


@pytest.mark.parametrize(
    ("name", "asset", "bars", "last_date", "last_price"),
    [
        ("alpha_vantage", None, 149, "2021-08-17", "close"),
        ("bloomberg_excel_fields", None, 149, "2025-02-28", "PX_LAST"),
        ("investing_es", None, 149, "2023-11-01", "Último"),
        ("investing_us", None, 149, "2025-03-21", "Price"),
        ("nasdaq_com", None, 149, "2020-12-07", " Close/Last"),
        ("stooq", None, 149, "2005-09-27", "Close"),
        ("yahoo_csv", None, 149, "2016-05-03", "Adj Close"),
        ("yahoo_old_csv", None, 149, "2016-03-16", "Adj Close"),
        ("fred", "DEXMXUS", 144, "2013-11-14", "DEXMXUS"),
    ],
)
def test_vendor_files_of_one_asset(shared, name, asset, bars, last_date, last_price):
    path, spanish = shared / "data" / "vendor" / f"{name}.csv", name == "investing_es"
    marks = {"decimal": ",", "thousands": ".", "dtype": {0: str}} if spanish else {"thousands": ","}
    raw = pd.read_csv(path, index_col=0, na_values=".", **marks)[last_price].dropna()
    raw.index = pd.to_datetime(raw.index, format="mixed", dayfirst=spanish)
    raw = raw.astype(str).str.strip(" $").astype(float).sort_index()
    found = load_prices(path)
    assert (list(found), len(found), found.index[-1]) == ([asset or name], bars, pd.Timestamp(last_date))
    pd.testing.assert_series_equal(found.iloc[:, 0], raw, check_names=False, rtol=1e-12)


def test_vendor_files_of_several_assets(shared):
    folder, loosely = shared / "data" / "vendor", {"check_names": False, "rtol": 1e-12}
    path = folder / "long_date_ticker_3names.csv"
    raw = pd.read_csv(path, parse_dates=["date"]).pivot(index="date", columns="ticker", values="adj_close")
    pd.testing.assert_frame_equal(load_prices(path), raw, **loosely)
    path = folder / "yfinance_multi_ticker.csv"
    raw = pd.read_csv(path, header=[0, 1], index_col=0, parse_dates=True)["Close"]
    pd.testing.assert_frame_equal(load_prices(path), raw, **loosely)
    for name, titles in (("french_5_industry_daily", 9), ("french_49_industry_monthly", 11)):
        raw = pd.read_csv(folder / f"{name}.csv", skiprows=titles, index_col=0).replace(-99.99, NAN)
        found = load_prices(folder / f"{name}.csv", kind="returns", unit="percent")
        assert list(found) == [column.strip() for column in raw]
        np.testing.assert_allclose((found / found.ffill().shift() - 1)[1:], raw / 100, atol=1e-12)


@pytest.mark.parametrize("header", ["Date,Close,AdjustmentClose", "日付,終値,終値調整値"])
def test_japanese_vendors_adjusted_closes(write, expect, header):
    found = load_prices(write(f"{header}\n2024-01-15,104,52\n2024-01-16,53,53\n", "7203.csv"))
    expect(found, {"7203": [52, 53]})
