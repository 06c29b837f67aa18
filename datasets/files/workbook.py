"""An xlsx or xls workbook to a grid for each sheet."""

import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import InputError, unknown_name
from . import size_limits
from .archives import XLS_MARK, File
from .grid import CellGrid, grid_from_rows

STORED_NUMBER = "e0"
"""Ends a number that the workbook stores as one, so that its point is never taken for a thousands mark."""
_Rows = Iterator[tuple[int, list[str]]]


def read_sheets(file: File, wanted: tuple[str, ...] | None) -> dict[str, CellGrid]:
    """The wanted sheets, or else all the visible ones."""
    rows_by_title = _xls_sheets if file.data.startswith(XLS_MARK) else _xlsx_sheets
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            return {
                title: grid_from_rows(
                    _sheet_name(file, title), title if len(wanted or ()) > 1 else file.stem, rows
                )
                for title, rows in rows_by_title(file, wanted).items()
            }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # openpyxl lets any error through, and calamine's panics are no Exception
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


def _xlsx_sheets(file: File, wanted: tuple[str, ...] | None) -> dict[str, _Rows]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    is_visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    titles = _titles(file, is_visible, wanted)
    return {title: _xlsx_rows(_sheet_name(file, title), book[title]) for title in titles}


def _xlsx_rows(name: str, sheet: Any) -> _Rows:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    for number, row in enumerate(sheet.iter_rows(), start=1):
        size_limits.check_shape(name, number, len(row))
        yield number, [_text(cell.value, cell.number_format or "") for cell in row]


def _xls_sheets(file: File, wanted: tuple[str, ...] | None) -> dict[str, _Rows]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
    is_visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata}
    return {title: _xls_rows(book.get_sheet_by_name(title)) for title in _titles(file, is_visible, wanted)}


def _xls_rows(sheet: Any) -> _Rows:
    for number, row in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        yield number, [_text(value) for value in row]


def _text(value: object, number_format: str = "") -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    is_percent = "%" in number_format and '"%' not in number_format
    number = value * 100 if is_percent else value
    text = str(int(number)) if float(number).is_integer() else repr(number)
    return text + (STORED_NUMBER if "." in text and "e" not in text else "") + ("%" if is_percent else "")
