"""An xlsx workbook to a grid for each sheet."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, unknown_name
from . import limits
from .archives import File
from .grid import CellGrid, grid_from_rows

STORED_NUMBER = "e0"
"""Ends a number that the workbook stores as one, so that its point is never taken for a thousands mark."""


def read_sheets(file: File, wanted: tuple[str, ...] | None) -> dict[str, CellGrid]:
    """The wanted sheets, or else all the visible ones."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            titles = wanted or [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
            for title in titles:
                if title not in sheets:
                    raise InputError(f"{file.name}: {unknown_name('sheet', title, sheets)}")
            return {title: _read_sheet(file, sheets[title], len(wanted or ()) > 1) for title in titles}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its XML and zip readers through
        raise InputError(
            f"{file.name} is not a readable workbook ({error}). Save it again as xlsx."
        ) from None


def _read_sheet(file: File, sheet: Any, one_of_several: bool) -> CellGrid:
    name = f"{file.name}, sheet {sheet.title}"
    return grid_from_rows(name, sheet.title if one_of_several else file.stem, _rows(name, sheet))


def _rows(name: str, sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    for number, row in enumerate(sheet.iter_rows(), start=1):
        limits.check_shape(name, number, len(row))
        yield number, [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    is_percent = "%" in cell.number_format and '"%' not in cell.number_format
    number = value * 100 if is_percent else value
    text = str(int(number)) if float(number).is_integer() else repr(number)
    return text + (STORED_NUMBER if "." in text and "e" not in text else "") + ("%" if is_percent else "")
