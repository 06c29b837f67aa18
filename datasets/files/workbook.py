"""An xlsx or xls workbook to a grid for each sheet."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ..errors import InputError, unknown_name
from . import size_limits
from .archives import XLS_MARK, File
from .grid import CellGrid, grid_from_rows

STORED_NUMBER = "e0"
"""Ends a number that the workbook stores as one, so that its point is never taken for a thousands mark."""
PERCENT_AS_TEXT = f"{STORED_NUMBER} %"
"""Ends a number whose format only shows the sign. A bond's price may have it."""
_Rows = Iterator[tuple[int, list[str]]]
# In a number format: quoted text, an escaped sign, a sign that only pads or fills, and a colour or condition.
_NOT_A_CODE = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_YEAR_OF_THE_MAC_EPOCH = 1904
_SERIAL_OF_THE_YEAR_9000 = 2_593_225


class _Book(NamedTuple):
    rows_by_title: dict[str, _Rows]
    counts_from_1904: bool


def read_sheets(file: File, wanted: tuple[str, ...] | None) -> dict[str, CellGrid]:
    """The wanted sheets, or else all the visible ones."""
    read_book = _xls_sheets if file.data.startswith(XLS_MARK) else _xlsx_sheets
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = read_book(file, wanted)
            grids = {}
            for title, rows in book.rows_by_title.items():
                stem = title if len(wanted or ()) > 1 else file.stem
                grid = grid_from_rows(_sheet_name(file, title), stem, rows)
                grids[title] = replace(grid, counts_from_1904=book.counts_from_1904)
            return grids
    except InputError:
        raise
    except Exception as error:  # both libraries let any error through
        raise InputError(
            f"{file.name} is not a readable workbook ({error}). Save it again as xlsx, without a password."
        ) from None


def _sheet_name(file: File, title: str) -> str:
    return f"{file.name}, sheet {title}"


def _titles(file: File, is_visible: Mapping[str, bool], wanted: tuple[str, ...] | None) -> list[str]:
    for title in wanted or ():
        if title not in is_visible:
            raise InputError(f"{file.name}: {unknown_name('sheet', title, is_visible)}")
    return list(wanted or (title for title, visible in is_visible.items() if visible))


def _xlsx_sheets(file: File, wanted: tuple[str, ...] | None) -> _Book:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    is_visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    titles = _titles(file, is_visible, wanted)
    rows = {title: _xlsx_rows(_sheet_name(file, title), book[title]) for title in titles}
    return _Book(rows, book.epoch.year == _YEAR_OF_THE_MAC_EPOCH)


def _xlsx_rows(name: str, sheet: Any) -> _Rows:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    for number, row in enumerate(sheet.iter_rows(), start=1):
        size_limits.check_shape(name, number, len(row))
        yield number, [_text(cell.value, cell.number_format or "") for cell in row]


def _xls_sheets(file: File, wanted: tuple[str, ...] | None) -> _Book:
    import xlrd

    # It logs to standard output unless told otherwise, and is strict about flaws that Excel passes over.
    book = xlrd.open_workbook(
        file_contents=file.data,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    is_visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    rows = {title: _xls_rows(book, title) for title in _titles(file, is_visible, wanted)}
    return _Book(rows, counts_from_1904=bool(book.datemode))


def _xls_rows(book: Any, title: str) -> _Rows:
    import xlrd

    formats = {key: each.format_str or "" for key, each in book.format_map.items()}
    by_style = {position: formats.get(style.format_key, "") for position, style in enumerate(book.xf_list)}

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ""
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _SERIAL_OF_THE_YEAR_9000:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return str(moment.time() if cell.value < 1 else moment).removesuffix(" 00:00:00")
        return _text(cell.value, by_style.get(cell.xf_index, ""))

    for number, row in enumerate(book.sheet_by_name(title).get_rows(), start=1):
        yield number, [text(cell) for cell in row]


def _text(value: object, number_format: str) -> str:
    """A number keeps all its digits, and the percent sign that it is shown with."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    factor, sign = _percent_shown(number_format)
    number = value * factor
    text = str(int(number)) if float(number).is_integer() else repr(number)
    if "e" in text:
        return text + sign.removeprefix(STORED_NUMBER)
    if "." in text and sign != PERCENT_AS_TEXT:
        return text + STORED_NUMBER + sign
    return text + sign


@lru_cache(maxsize=2**10)
def _percent_shown(number_format: str) -> tuple[int, str]:
    """The factor and the sign. Only a bare % multiplies: one that is quoted or escaped is mere text."""
    if "%" in _NOT_A_CODE.sub("", number_format):
        return 100, "%"
    if any("%" in quoted + escaped for quoted, escaped in _NOT_A_CODE.findall(number_format)):
        return 1, PERCENT_AS_TEXT
    return 1, ""
