"""What a workbook's formats, its date system and a table's other columns say of a cell."""

import io
from datetime import date

import pytest
import xlwt
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from manybaskets.datasets import InputError, load_dated_table, load_groups, load_holdings, load_prices

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO = {"A": [1.5, 2.5], "B": [3.5, 4.5]}
TABLE = [["date", "A", "B"], ["2024-01-15", 1.5, 3.5], ["2024-01-16", 2.5, 4.5]]


def xlsx(sheets, shown_as="General", from_1904=False):
    book = Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
            for cell in sheet[sheet.max_row][1:]:
                cell.number_format = shown_as
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(sheets, shown_as="General", from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    styles = [xlwt.easyxf(), xlwt.easyxf(num_format_str=shown_as)]
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, styles[column > 0])
    book.save(content := io.BytesIO())
    return content.getvalue()


both_formats = pytest.mark.parametrize("workbook", [xlsx, xls])


@both_formats
@pytest.mark.parametrize(
    ("shown_as", "as_fraction", "as_percent"),
    [
        ("0.00%", 1, 1),
        ("0.0%;[Red]-0.0%", 1, 1),
        ('0.0%" 年"', 1, 1),
        ('0.00"%"', 0.01, 0.01),
        ('0.00" %"', 0.01, 0.01),
        (r"0.00\%", 0.01, 0.01),
        ("0.00_%", 1, 0.01),
        ("General", 1, 0.01),
    ],
)
def test_a_number_is_what_it_is_shown_as(write, expect, workbook, shown_as, as_fraction, as_percent):
    # xls keeps a run of short numbers, one short number and a long one in three ways.
    rows = [["date", "A", "B"], ["2024-01-15", 0.25, 0.5], ["2024-01-16", 0.123456789, 2]]
    path = write(workbook({"About": [["Made up"]], "Data": rows}, shown_as))
    for unit, factor in (("fraction", as_fraction), ("percent", as_percent)):
        wanted = {"A": [0.25 * factor, 0.123456789 * factor], "B": [0.5 * factor, 2 * factor]}
        expect(load_dated_table(path, unit=unit), wanted)


@both_formats
@pytest.mark.parametrize(("from_1904", "day_zero"), [(False, date(1899, 12, 30)), (True, date(1904, 1, 1))])
def test_serial_numbers_count_from_the_workbooks_own_day(write, expect, workbook, from_1904, day_zero):
    rows = [TABLE[0], *([(date.fromisoformat(day) - day_zero).days, *rest] for day, *rest in TABLE[1:])]
    expect(load_prices(write(workbook({"Data": rows}, from_1904=from_1904))), TWO)


@both_formats
def test_a_cover_sheet_is_passed_over(write, expect, workbook):
    cover = [["Disclaimer", "Made up"], ["As of", "2024-01-17"], ["2024-01-17", "First edition"]]
    expect(load_prices(write(workbook({"Cover": cover, "Data": TABLE}))), TWO)
    assets = write(workbook({"Cover": cover, "Data": [["ticker", "sector", "shares"], ["KO", "Drinks", 5]]}))
    assert load_groups(assets) == {"Drinks": ("KO",)}
    assert load_holdings(assets).to_dict() == {"KO": 5}


@both_formats
def test_a_name_that_is_stored_as_a_number(write, workbook):
    assert list(load_prices(write(workbook({"Data": [["date", 0.25, 2], *TABLE[1:]]})))) == ["0.25", "2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_spreadsheet_in_xml_is_named_as_one(refusal, encoding):
    text = '\ufeff<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>'
    assert "save it as xlsx" in refusal(text.encode(encoding))


@pytest.mark.parametrize(
    ("mark", "beside", "closes"),
    [
        (".", "0,28%", [121264, 120928]),
        (".", "3,31B", [121264, 120928]),
        (".", "1.200.300", [121264, 120928]),
        (".", "0.28%", [121.264, 120.928]),
        (".", "up, 2", [121.264, 120.928]),
        (",", "0.28%", [121264, 120928]),
        (",", "0,28%", [121.264, 120.928]),
    ],
)
def test_columns_that_are_not_read_tell_the_decimal_mark(write, expect, mark, beside, closes):
    text = f'Date,Close,Change\n2024-01-15,"121{mark}264","{beside}"\n2024-01-16,"120{mark}928","{beside}"\n'
    expect(load_prices(write(text)), {"prices": closes})


@both_formats
def test_a_bonds_price_may_show_a_percent_sign(write, expect, workbook):
    expect(load_prices(write(workbook({"Data": TABLE}, '0.00"%"'))), TWO)


@both_formats
def test_a_sheet_is_passed_over_only_if_it_cannot_be_the_data(write, expect, workbook):
    for summary in ([["Year", "A"], [2019, 0.1], [2020, 0.2]], TABLE[:2]):
        path = write(workbook({"Summary": summary, "Data": TABLE}))
        with pytest.warns(UserWarning, match="dated numbers in Summary too"):
            expect(load_prices(path), TWO)
        expect(load_prices(path, sheet="Data"), TWO)
    with pytest.raises(InputError, match="several sheets"):
        load_prices(write(workbook({"Prices": TABLE[1:], "Dividends": TABLE})))
    sheets = {"Held": [["Holding", "Quantity"], ["SPY", 1]], "Watched": [["Symbol", "Quantity"], ["TLT", 5]]}
    with pytest.raises(InputError, match="several sheets"):
        load_holdings(write(workbook(sheets)))
