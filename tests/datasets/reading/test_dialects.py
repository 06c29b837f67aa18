import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manybaskets.datasets import InputError, decode_text, load_prices

NAN = np.nan
DATE_STYLES = [
    "%Y-%m-%d",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d/%m/%y",
    "%d-%b-%y",
    "%Y%m%d",
    "%b %d, %Y",
    "serial",
    "zone",
]
# The separator, the decimal mark and the thousands mark.
MARKS = [
    (",", ".", ""),
    (",", ".", ","),
    (";", ",", "."),
    (";", ",", "\xa0"),
    ("\t", ".", "'"),
    (",", ",", "."),
]


def spell_date(day, style):
    if style == "serial":
        return str((day - pd.Timestamp("1899-12-30")).days)
    return str(day.tz_localize("Europe/London")) if style == "zone" else day.strftime(style)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 1000),
    marks=st.sampled_from(MARKS),
    style=st.sampled_from(DATE_STYLES),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    currency=st.sampled_from(["{}", "${}", "{} €", "CHF {}"]),
    missing=st.sampled_from(["", ".", "null", "#N/A N/A", "-99.99", "NaN"]),
    date_name=st.sampled_from(["date", "DATUM", "Fecha"]),
    extras=st.sets(st.sampled_from(["long", "title", "footer", "blank", "spaces", "quotes", "newest first"])),
)
def test_every_dialect_gives_the_same_table(
    write, seed, marks, style, encoding, newline, currency, missing, date_name, extras
):
    separator, decimal, thousands = marks
    rng = np.random.default_rng(seed)
    dates = pd.bdate_range(pd.Timestamp("1995-01-01") + pd.Timedelta(days=9 * seed), periods=25, name="date")
    prices = pd.DataFrame(rng.uniform(1, 30000, (25, 4)).round(2), dates, ["NA", "7203", "Nestlé", "LOW"])
    prices.iloc[rng.integers(25, size=3), 1] = NAN

    def spell(price):
        if np.isnan(price):
            return missing.replace("99.99", f"99{decimal}99")
        return currency.format(f"{price:,.2f}".translate({ord(","): thousands, ord("."): decimal}))

    def quote(cell):
        return f'"{cell}"' if separator in cell or "quotes" in extras else cell

    header, rows = [date_name, *prices], []
    for day, row in prices.iloc[:: -1 if "newest first" in extras else 1].iterrows():
        cells = (
            [[name, spell(price)] for name, price in row.items()] if "long" in extras else [map(spell, row)]
        )
        rows += [[spell_date(day, style), *rest] for rest in cells]
    rows.insert(0, [date_name, "Symbol", "Adj. Close"] if "long" in extras else header)
    lines = [(separator + " " * ("spaces" in extras)).join(map(quote, row)) for row in rows]
    if "blank" in extras:
        lines.insert(7, separator * 2)
    lines = (
        ["Closing prices, daily", ""] * ("title" in extras)
        + lines
        + ["Source: a bank"] * ("footer" in extras)
    )
    found = load_prices(write(newline.join(lines).encode(encoding)))
    pd.testing.assert_frame_equal(found, prices, check_freq=False, check_exact=True)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024/1/15", "2024/1/16"),
        ("1/15/24", "1/16/24"),
        ("15. März 2024", "16. März 2024"),
        ("15 de enero de 2024", "16 janv. 2024"),
        ("Monday 15th January 2024", "Tue Jan 16 2024"),
        ("2024年1月15日", "2024年1月16日"),
        ("2024-01-15T23:30:00-05:00", "2024-01-16T00:00:00+09:00"),
        ("1/15/2024 4:00 PM", "1/16/2024 4:00 PM"),
        ("45306.66", "45307"),
        ("1705329000", "1705415400000"),
    ],
)
def test_dates(write, expect, first, second):
    month = "03" if "März" in first else "01"
    found = load_prices(write(f"date,A\n{first},1\n{second},2\n"))
    expect(found, {"A": [1, 2]}, [f"2024-{month}-15", f"2024-{month}-16"])


@pytest.mark.parametrize("months", [("202401", "202402"), ("2024-01", "2024M02"), ("Jan-24", "Feb 2024")])
def test_months_are_dated_at_their_end(write, expect, months):
    expect(
        load_prices(write(",A\n{},1\n{},2\n".format(*months))), {"A": [1, 2]}, ["2024-01-31", "2024-02-29"]
    )


def test_two_digit_years_are_in_the_past(write, expect):
    found = load_prices(write("date,A\n28-Dec-62,1\n28-Dec-99,2\n28-Dec-16,3\n"))
    expect(found, {"A": [1, 2, 3]}, ["1962-12-28", "1999-12-28", "2016-12-28"])


def test_day_and_month_are_never_guessed(write, expect, refusal):
    text = "date,A\n01/02/2024,1\n01/03/2024,2\n"
    assert "line 2: '01/02/2024' could be 2024-02-01 or 2024-01-02" in refusal(text)
    expect(load_prices(write(text), day_first=True), {"A": [1, 2]}, ["2024-02-01", "2024-03-01"])
    expect(load_prices(write(text), day_first=False), {"A": [1, 2]}, ["2024-01-02", "2024-01-03"])
    assert load_prices(write(text + "13/03/2024,3\n")).index[0] == pd.Timestamp("2024-02-01")


def test_a_year_in_first_place_needs_its_format(write, expect, refusal):
    text = "date,A\n24-01-15,1\n24-01-16,2\n"
    assert "date_format" in refusal(text)
    expect(load_prices(write(text), date_format="%y-%m-%d"), {"A": [1, 2]})


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1,234,567.5", 1234567.5),
        ("12,34,567.5", 1234567.5),
        ("1 234 567,5", 1234567.5),
        ("1.234.567", 1234567),
        ("R$ 12,5", 12.5),
        ("1,5E+02", 150),
        ("\uff11\uff12.5", 12.5),
        ("0,125", 0.125),
    ],
)
def test_numbers(write, expect, cell, number):
    expect(load_prices(write(f"date;A\n2024-01-15;{cell}\n2024-01-16;7\n")), {"A": [number, 7]})


def test_three_digits_after_a_mark_are_never_guessed(write, expect, refusal):
    text = "date;A\n2024-01-15;998\n2024-01-16;1.002\n"
    assert "line 3, column A: '1.002' could have a decimal mark or a thousands mark" in refusal(text)
    expect(load_prices(write(text), decimal="comma"), {"A": [998, 1002]})
    expect(load_prices(write(text), decimal="point"), {"A": [998, 1.002]})
    assert "`decimal: point`" in refusal('date,A\n2024-01-15,"1,001"\n2024-01-16,"1,002"\n')


def test_own_marks_of_missing_values(write, expect):
    found = load_prices(write("date,A,B\n2024-01-15,halted,0\n2024-01-16,1,2\n"), missing=["halted", 0])
    expect(found, {"A": [1], "B": [2]}, ["2024-01-16"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-01-16,1o2,3", "line 3, column A: '1o2' is not a number"),
        ('2024-01-16,"1,5",3', "'1,5' is not a number with a decimal point"),
        ("2024-01-16,inf,3", "not a finite number"),
        ("2024-01-16,2%,3", "`kind: returns`"),
        ("2024-02-30,1,3", "line 3: '2024-02-30' is not a date"),
        ("2024-01-1x,1,3", "line 3: '2024-01-1x' is not a date, yet"),
        (",1,3\n2024-01-17,1,3", "line 3: '' is not a date"),
        ("45307,1,3\n2024-01-17,1,3", "'45307' is not a date"),
        ("2024-01-16,1,234.5,3", "line 3 has 4 cells, but the header has 3"),
        ("2024-01-16,1,3\n2024-01-17,1", "line 4 has too few cells"),
        ('2024-01-16,1,"3\n2024-01-17,1,3', "line 3: a quote is never closed"),
        ("date,B,A\n2024-01-17,1,3", "line 3: a second header"),
        (",B,A\n2024-01-17,1,3", "line 3: a second header"),
        ("2024-01-16,0,3\n2024-01-17,1,3", "row 3: A is 0 on 2024-01-16"),
        ("2024-01-15,1.6,2.5", "A has two values on 2024-01-15: 1.5 (prices.csv, row 2) and 1.6"),
    ],
)
def test_a_fault_is_named(refusal, rows, message):
    assert message in refusal(f"date,A,B\n2024-01-15,1.5,2.5\n{rows}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,A\n", "no rows of data"),
        ("2024-01-15,1.5\n2024-01-16,2.5\n", "no header"),
        ("N225,DOW\n38000.5,39000\n38100.5,39100\n37900.5,38900\n", "no column of dates"),
        ("name,2024-01-15,2024-01-16\nA,1,2\nB,3,4\n", "Transpose"),
        ("date,A,A\n2024-01-15,1,2\n", "columns 2 and 3 are both named 'A'"),
        ("date,Close,Close\n2024-01-15,1,2\n", "columns 2 and 3 are both named 'Close'"),
        ("date,A,\n2024-01-15,1,2\n", "column 3 has values but no name"),
        ("date,A\n2024-01-15,\n2024-01-16,\n", "no prices"),
        ("date,A\n13/01/2024,1\n01/14/2024,2\n", "in one order"),
        ("date,Open,High,Low\n2024-01-15,1,2,3\n", "`value_column:`"),
        ("<!DOCTYPE html><html>", "a web page"),
        ('{"Note": "limit reached"}', "JSON"),
        (b"\xd0\xcf\x11\xe0....", "without a password"),
        (b"\x1f\x8b\x08\x00", "Cannot unpack"),
        (b"PAR1....", "not readable Parquet"),
    ],
)
def test_a_file_that_is_no_price_table_is_refused(refusal, content, message):
    assert message in refusal(content)


def test_only_western_text_is_read_without_naming_its_code_page():
    assert decode_text("Société Générale £".encode("cp1252"), "f") == "Société Générale £"
    for text, encoding in (("Газпром", "cp1251"), ("トヨタ", "cp932"), ("贵州茅台", "gbk")):
        with pytest.raises(InputError, match=r"f, line 2.*`encoding: "):
            decode_text(f"name\n{text}".encode(encoding), "f")
        assert decode_text(text.encode(encoding), "f", encoding) == text
    with pytest.raises(InputError, match="0xe9"):
        decode_text("Zürich Nestl".encode() + b"\xe9", "f")


def test_tabs_between_quoted_cells_outweigh_a_comma_in_the_title(write):
    rows = ['"date"\t"A"\t"B"', *(f'"2020-01-0{day}"\t"1{day}"\t"2{day}"' for day in (6, 7, 8))]
    found = load_prices(write("\n".join(["Closing prices, daily", "", *rows]).encode()))
    assert found.to_dict("list") == {"A": [16, 17, 18], "B": [26, 27, 28]}
