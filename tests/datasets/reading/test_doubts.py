"""Tables that could be misread. Where one is refused, the advice is followed to the right result."""

import io
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlwt
import yaml

from manybaskets.datasets import InputError, load_groups, load_prices

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO = {"A": [1.5, 2.5], "B": [3.5, 4.5]}


def advice(message, key):
    """The last setting of the key that the message shows, as keywords."""
    return yaml.safe_load(re.findall(rf"`({key}: [^`]+)`", message)[-1])


def bars(names, seed=0):
    random = np.random.default_rng(seed)
    closes = 50 * np.cumprod(1 + random.normal(0, 0.01, 60))
    opens = np.append(50, closes[:-1]) * (1 + random.normal(0, 0.003, 60))
    highs = np.maximum(opens, closes) * random.uniform(1, 1.01, 60)
    lows = np.minimum(opens, closes) * random.uniform(0.99, 1, 60)
    fields = [opens, highs, lows, closes, random.integers(1000, 9000, 60)]
    return pd.DataFrame(dict(zip(names, fields, strict=False)), pd.bdate_range("2024-01-01", periods=60))


@pytest.mark.parametrize("names", ["O H L C V", "Avaus Ylin Alin Päätös"])
def test_bars_under_unknown_names_are_one_asset(write, refusal, names):
    names = names.split()
    assert "Set `value_column:` to its close" in refusal(bars(names).to_csv())
    paths = [write(bars(names, seed).iloc[::-1].to_csv(), f"{seed}.csv") for seed in (1, 2)]
    found = load_prices(paths, value_column=names[3])
    assert list(found) == ["1", "2"]
    np.testing.assert_array_equal(found["2"], bars(names, 2)[names[3]])
    assert list(load_prices(paths[0], layout="wide")) == names


def test_assets_that_start_alike_are_not_taken_for_bars():
    random = np.random.default_rng(0)
    for rows in (5, 20, 60) * 8:
        moves = random.normal(0, 0.01, (rows, 1)) + random.normal(0, 0.003, (rows, 6))
        prices = pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), pd.bdate_range("2024", periods=rows))
        assert load_prices(prices).shape == (rows, 6)


def test_value_column_keeps_the_name_of_an_asset(write):
    assert list(load_prices(write("date,Gold,Oil\n2024-01-15,1,2\n"), value_column="Gold")) == ["Gold"]
    assert list(load_prices(write("date,Kurssi,Volume\n2024-01-15,1,2\n"), value_column="Kurssi")) == [
        "prices"
    ]


def test_files_with_one_unknown_column_do_not_merge(write, expect):
    paths = [
        write(f"date,px\n2024-01-15,{a}\n2024-01-16,{b}\n", f"{name}.csv") for name, (a, b) in TWO.items()
    ]
    with pytest.raises(InputError) as caught:
        load_prices(paths)
    expect(load_prices(paths, **advice(str(caught.value), "layout")), TWO)


def test_a_close_among_tickers_hides_nothing(write, refusal):
    text = "date,SPY,TLT,Close\n2024-01-15,1,2,3\n"
    message = refusal(text)
    assert list(load_prices(write(text), **advice(message, "layout"))) == ["SPY", "TLT", "Close"]
    assert load_prices(write(text), **advice(message, "value_column")).iloc[0].to_dict() == {"prices": 3}
    with pytest.warns(UserWarning, match="If Gold, Bonds are assets too"):
        load_prices(write(text.replace("SPY,TLT", "Gold,Bonds")))
    assert list(load_prices(write(text.replace("SPY,TLT", "RSI,SMA20")))) == ["prices"]


def test_a_file_without_a_header(write, expect, refusal):
    text = "2024.01.15,9,9,1,1.5,70\n2024.01.16,9,9,1,2.5,80\n"
    expect(load_prices(write(text, "A.csv"), **advice(refusal(text), "column_names")), {"A": TWO["A"]})
    assert "has 6 columns, but `column_names:` has 2" in refusal(text, column_names="date,A")
    assert "line 2, " in refusal(text.replace("2.5", "2x"), **advice(refusal(text), "column_names"))
    text = "A,Tech\nB,Oil\n"
    groups = load_groups(write(text), **advice(refusal(text, load_groups), "column_names"))
    assert groups == {"Tech": ("A",), "Oil": ("B",)}


@pytest.mark.parametrize("names", [[None, None], ["date", "sid"]])
def test_a_stacked_series_with_integer_ids(expect, names):
    wide = pd.DataFrame({10001: TWO["A"], 10002: TWO["B"]}, pd.bdate_range("2024-01-15", periods=2))
    stacked = wide.stack().rename_axis(names)
    for series in (stacked, stacked.swaplevel().sort_index()):
        expect(load_prices(series), wide.rename(columns=str).to_dict("list"))


def test_a_file_with_integers_that_could_be_ids(write, expect, refusal):
    text = "date,sid,close\n2024-01-15,1,1.5\n2024-01-15,2,3.5\n2024-01-16,1,2.5\n2024-01-16,2,4.5\n"
    expect(load_prices(write(text), **advice(refusal(text), "asset_column")), {"1": TWO["A"], "2": TWO["B"]})


@pytest.mark.parametrize(
    ("asset", "keys"),
    [("ticker", ["ticker"]), ("ticker", ["year", "ticker"]), ("ticker", ["date"]), ("sid", ["sid", "year"])],
)
def test_partitioned_parquet(tmp_path, expect, asset, keys):
    long = {"date": ["2024-01-15", "2024-01-16"] * 2, asset: ["A/B"] * 2 + ["^C"] * 2, "year": 2024}
    pd.DataFrame(long | {"close": TWO["A"] + TWO["B"]}).to_parquet(tmp_path / "all", partition_cols=keys)
    for source in (tmp_path / "all", tmp_path / "all/**/*.parquet"):
        expect(load_prices(source).sort_index(axis=1), {"A/B": TWO["A"], "^C": TWO["B"]})


@pytest.mark.parametrize(
    ("header", "day", "encoding"),
    [
        ("日期,开盘价,收盘价,成交量", "2024/1/{}", "gbk"),
        ("日期,開盤價,收盤價,成交量", "2024/1/{}", "cp950"),
        ("日付,終値,調整後終値,出来高", "2024年1月{}日", "cp932"),
        ("날짜,시가,종가,거래량", "2024년 01월 {}일", "cp949"),
    ],
)
def test_east_asian_names_and_code_pages(write, expect, header, day, encoding):
    text = f"{header}\n{day.format(15)},9,1.5,70\n{day.format(16)},9,2.5,80\n"
    for each in (encoding, "utf-8"):
        expect(load_prices(write(text.encode(each), "A.csv")), {"A": TWO["A"]})


def test_a_time_is_neither_the_date_nor_an_asset(write, expect, refusal):
    assert "no column of dates" in refusal("Time,Date,A\n170001,2024_01_15,1\n170002,2024_01_16,2\n")
    expect(load_prices(write("Time,Date,A,B\n170001,20240115,1.5,3.5\n170002,20240116,2.5,4.5\n")), TWO)
    for days, date_format in ((("240115", "240116"), "%y%m%d"), (("150124", "160124"), "%d%m%y")):
        text = "<TIME>,<DATE>,A,B\n170000,{},1.5,3.5\n180000,{},2.5,4.5\n".format(*days)
        with pytest.warns(UserWarning, match=f"read as {date_format}"):
            expect(load_prices(write(text)), TWO)
        expect(load_prices(write(text), date_format=date_format), TWO)


def test_sundays_without_fridays(write):
    days = pd.bdate_range("2024-03-04", periods=30, name="date")  # over both changes of daylight saving
    prices = pd.DataFrame({"FX": np.arange(1.0, 31)}, days)
    early = prices.shift(-1, freq="D")
    other = write(prices.add_prefix("US").to_csv(), "other.csv")
    with pytest.warns(UserWarning, match="FX have Sundays but no Fridays"):
        load_prices([write(early.to_csv()), other])
    found = load_prices([write(early.to_csv()), other], sunday_to_thursday="shift")
    assert found.to_dict() == {"FX": prices["FX"].to_dict(), "USFX": prices["FX"].to_dict()}
    assert list(load_prices(write(early.to_csv()), sunday_to_thursday="keep").index) == list(early.index)
    opens = early.shift(17, freq="h").tz_localize("America/New_York")
    for stamped in (opens, opens.tz_convert("UTC")):
        with pytest.warns(UserWarning, match="FX"):
            assert load_prices(write(stamped.to_csv())).to_dict() == prices.to_dict()


def xls(**sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows, start=2):
            for column, cell in enumerate(cells):
                style = xlwt.easyxf(num_format_str="M/D/YY" if isinstance(cell, date) else "General")
                sheet.write(row, column, cell, style)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_xls(write, expect, refusal):
    rows = [
        ["Currency", "USD"],
        ["Date", "A", "B"],
        [date(2024, 1, 15), 1.5, 3.5],
        ["Jan 16, 2024", 2.5, "4.5"],
    ]
    expect(load_prices(write(xls(About=[["Indexes"]], Levels=[*rows, ["Copyright"]]))), TWO)
    assert "Did you mean 'Levels'" in refusal(xls(Levels=rows), sheet="Level")
    assert "not a readable workbook" in refusal(xls(Levels=rows)[:2000])
    months = xls(Data=[["Date", "P"], [1871.01, 4.5], [1871.1, 4.75]])
    expect(load_prices(write(months), date_format="%Y.%m"), {"P": [4.5, 4.75]}, ["1871-01-31", "1871-10-31"])
