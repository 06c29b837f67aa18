"""Each refusal that names an option is followed, and leads to the right table."""

import re

import pytest
import yaml
from openpyxl import Workbook

from manybaskets.datasets import InputError, load_dated_table, load_groups, load_holdings, load_prices

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A = [1.5, 2.5]
B = [3.5, 4.5]
TWO = {"A": A, "B": B}


def table(header, first="1.5,3.5", second="2.5,4.5", days=("2024-01-15", "2024-01-16")):
    return f"{header}\n{days[0]},{first}\n{days[1]},{second}\n".lstrip()


def long(header, first="A", second="B", extra=""):
    rows = zip([15, 16, 15, 16], [first, first, second, second], A + B, strict=True)
    return header + "".join(f"\n2024-01-{day},{asset},{extra}{price}" for day, asset, price in rows)


def followed(message, advice):
    """Keywords from settings that the message spells out, or from (key, value) where it leaves the value open."""
    keywords = {}
    for setting in advice:
        if isinstance(setting, str):
            assert f"`{setting}`" in message
            keywords |= yaml.safe_load(setting)
        else:
            assert f"`{setting[0]}:" in message
            keywords |= [setting]
    return keywords


REPEATED = table("date,A,B") + "2024-01-16,2.5,9\n"
PRICES = [
    (table("date,Газ,B").encode("cp1251"), {}, [("encoding", "cp1251")], {"Газ": A, "B": B}),
    (table("date,A,B").replace(",", "~"), {}, [("separator", "~")], TWO),
    (table("date,A,B").replace(",", ";"), {"separator": ","}, [("separator", ";")], TWO),
    (table(""), {}, ["column_names: [date, SPY, TLT]"], {"SPY": A, "TLT": B}),
    (table("", days=("2024,1,15", "2024,1,16")), {}, [("column_names", "year,month,day,A,B")], TWO),
    (table(""), {"column_names": "date,A"}, [("column_names", "date,A,B")], TWO),
    (table("date,A,B"), {"table": 2}, [("table", 1)], TWO),
    (table("date,A,B"), {"date_column": "Dates of"}, [("date_column", "date")], TWO),
    ("A,when,B\n1.5,45306,3.5\n2.5,45307,4.5\n", {}, [("date_column", "when")], TWO),
    (table("date,A,B", days=("2024_01_15", "2024_01_16")), {}, ["date_format: '%Y_%m_%d'"], TWO),
    (table("date,A,B", days=("15012024", "16012024")), {}, ["date_format: '%d%m%Y'"], TWO),
    (table("on,A,B", days=("01152024", "01162024")), {"date_column": "on"}, ["date_format: '%m%d%Y'"], TWO),
    (table("date,A,B", days=("2024+015", "2024+016")), {}, [("date_format", "%Y+%j")], TWO),
    (table("date,A,B", days=("2024/15/01", "2024/16/01")), {}, [("date_format", "%Y/%d/%m")], TWO),
    (table("date,A,B", days=("24/01/15", "24/01/16")), {}, ["date_format: '%y/%m/%d'"], TWO),
    (table("date,A,B", days=("15/01/2024", "16/01/2024")), {"day_first": False}, [("day_first", True)], TWO),
    ("date;A\n2024-01-15;1.500\n2024-01-16;2.500\n", {}, ["decimal: point"], {"A": A}),
    ("date;A\n2024-01-15;1.500\n2024-01-16;2.500\n", {}, ["decimal: comma"], {"A": [1500, 2500]}),
    (
        table("date,Close,Change,Bid", '1.500,"0,5",1.5', '2.500,"0,5",2.5'),
        {},
        ["decimal: point"],
        {"prices": A},
    ),
    (table("date,A,B") + "2024-01-17,halt,halt\n", {}, [("missing", "halt")], TWO),
    (table("date,A,A"), {}, ["duplicates: first"], {"A": A}),
    (table("date,A,A"), {}, ["duplicates: last"], {"A": B}),
    (table("date,Close,Close"), {}, ["duplicates: last"], {"prices": B}),
    (REPEATED, {}, ["duplicates: first"], TWO),
    (REPEATED, {}, ["duplicates: last"], {"A": A, "B": [3.5, 9]}),
    (table("date,Open,High,Low", "1,1.5,1", "2,2.5,2"), {}, [("value_column", "High")], {"prices": A}),
    (
        table("date,OPEN,LOW,HIGH", "1.5,3.5,1", "2.5,4.5,2"),
        {},
        ["layout: wide"],
        {"OPEN": A, "LOW": B, "HIGH": [1, 2]},
    ),
    (table("date,A,Price (USD)"), {}, ["value_column: Price (USD)"], {"prices": B}),
    (table("date,A,Price"), {}, ["layout: wide"], {"A": A, "Price": B}),
    (table("date,Close,Open"), {"value_column": "Clos"}, [("value_column", "Close")], {"prices": A}),
    (long("date,ticker,size,px", extra="7,"), {}, [("value_column", "px")], TWO),
    (long("date,who,where,close", extra="X,"), {}, [("asset_column", "who")], TWO),
    (long("date,sid #,close", "1", "2"), {}, ['asset_column: "sid #"'], {"1": A, "2": B}),
    (long("date,trades,close", "1", "2"), {}, ["duplicates: last"], {"prices": B}),
    (table("date,A,B"), {"assets": "C"}, [("assets", "A")], {"A": A}),
    (table("date,A,B"), {"exclude": "A,B"}, [("exclude", "A")], {"B": B}),
    (table("date,A,B"), {"start": 2025}, [("start", 2024)], TWO),
    (table("date,A,B"), {"start": 2025, "end": 2024}, [("start", 2024)], TWO),
    (table("date,A,B"), {"unit": "percent"}, [("unit", None)], TWO),
]


@pytest.mark.parametrize(("content", "options", "advice", "wanted"), PRICES)
def test_prices(write, refusal, expect, content, options, advice, wanted):
    keywords = followed(refusal(content, **options), advice)
    expect(load_prices(write(content), **options | keywords), wanted)


@pytest.mark.parametrize(
    ("days", "advice", "dates"),
    [
        (("01/02/2024", "01/03/2024"), "day_first: true", ["2024-02-01", "2024-03-01"]),
        (("01/02/2024", "01/03/2024"), "day_first: false", ["2024-01-02", "2024-01-03"]),
        (("1871.09", "1871.1"), "date_format: '%Y.%m'", ["1871-09-30", "1871-10-31"]),
        (("1871.1", "1871.2"), "date_format: '%Y.%m'", ["1871-01-31", "1871-02-28"]),
    ],
)
def test_dates(write, refusal, expect, days, advice, dates):
    text = table("Date,A,B", days=days)
    expect(load_prices(write(text), **followed(refusal(text), [advice])), TWO, dates)


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        (table("date,A", "1%", "-2%"), {}, ["kind: returns", "unit: percent"]),
        (table("date,A", "1", "-2"), {"kind": "returns"}, ["unit: percent"]),
        (table("date,A", "0.01", "-0.02"), {"kind": "returns"}, ["unit: fraction"]),
        (table("date,PERMNO,RET", "10001,0.01", "10001,-0.02"), {}, ["kind: returns", "unit: fraction"]),
    ],
)
def test_returns(write, refusal, text, options, advice):
    prices = load_prices(write(text), **options | followed(refusal(text, **options), advice))
    assert prices.iloc[:, 0].tolist() == pytest.approx([100, 101, 98.98])


@pytest.mark.parametrize(
    ("load", "text", "options", "advice", "wanted"),
    [
        (load_groups, "KO,Drinks\n", {}, ["column_names: [ticker, group]"], {"Drinks": ("KO",)}),
        (load_groups, "kind,who\nDrinks,KO\n", {}, [("asset_column", "who")], {"Drinks": ("KO",)}),
        (
            load_groups,
            "ticker,kind\nKO,Drinks\n",
            {"columns": "x"},
            [("columns", "kind")],
            {"Drinks": ("KO",)},
        ),
        (load_holdings, "ticker,held,cost\nKO,5,9\n", {}, [("value_column", "held")], {"KO": 5}),
        (load_holdings, "who,held\nKO,5\n", {"value_column": "held"}, [("asset_column", "who")], {"KO": 5}),
        (load_holdings, "KO,5,9\n", {}, ["column_names: [ticker, shares, column3]"], {"KO": 5}),
        (load_holdings, 'ticker,shares\nKO,"1,200"\n', {}, ["decimal: point"], {"KO": 1200}),
    ],
)
def test_lists_of_assets(write, refusal, load, text, options, advice, wanted):
    keywords = followed(refusal(text, load, **options), advice)
    assert dict(load(write(text), **options | keywords)) == wanted


def test_names_for_a_table_that_has_them(write, expect):
    frame = load_prices(write(table("date,A,B")))
    with pytest.raises(InputError, match="Remove `column_names:`"):
        load_prices(frame, column_names="date,C,D")
    expect(load_prices(frame), TWO)


def workbook(path, sheets):
    book = Workbook()
    book.active.append(["A disclaimer"])
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    return path


def settings_offered(path):
    with pytest.raises(InputError) as caught:
        load_dated_table(path)
    return [yaml.safe_load(setting) for setting in re.findall(r"`(sheet: [^`]+)`", str(caught.value))]


@pytest.mark.parametrize("title", ["Stocks", "Stocks, daily", "No", "1.10", "Part #2"])
def test_several_sheets(tmp_path, expect, title):
    path = workbook(tmp_path / "book.xlsx", {"Small": table("date,C", "7", "8"), title: table("date,A,B")})
    one, several = settings_offered(path)
    expect(load_dated_table(path, **one), TWO)
    expect(load_dated_table(path, **several), {"C": [7, 8]} | TWO)


def test_no_sheet_is_recognised(tmp_path, expect):
    path = workbook(tmp_path / "book.xlsx", {"Data": table("date,A,B", days=("2024_01_15", "2024_01_16"))})
    (sheet,) = settings_offered(path)
    with pytest.raises(InputError) as caught:
        load_dated_table(path, **sheet)
    expect(load_dated_table(path, **sheet, **followed(str(caught.value), ["date_format: '%Y_%m_%d'"])), TWO)
