"""Dates that are given as a year, or in separate columns for the year, the month and the day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ..cells.date_cells import month_number
from ..cells.number_cells import count_numbers
from ..cells.vocabulary import (
    DATE,
    DAY,
    MONTH,
    OTHER_PERIOD,
    QUARTER,
    YEAR,
    YEAR_AND_MONTH,
    YEAR_AND_QUARTER,
    fold,
    meaning,
)
from ..files.grid import CellGrid

_SEARCHED_ROWS = 200
_YEAR = re.compile(r"(1[7-9]|2[01])\d\d")
_PART = re.compile(r"[HMQWq]?\d\d?(\.0)?")
_TICKERS = ("DAY", "DIA", "MON", "TAG")
_TICKERS_EVEN_AMONG_CAPITALS = ("MO", "DY")
_FEWEST_UNNAMED_YEARS = 3


def top_cells(grid: CellGrid, column: int) -> list[str]:
    return [row[column] for row in grid.header or []] + grid.cells(column, _SEARCHED_ROWS)


def top_row(grid: CellGrid, row: int) -> list[str]:
    """The row at that place of `top_cells`."""
    header = grid.header or []
    if row < len(header):
        return header[row]
    return grid.row(row - len(header))


def first_year(grid: CellGrid, column: int, cells: list[str], date_column: str | None) -> int | None:
    """Where years begin among the column's top cells. Since they could be prices, they need a name or an order."""
    first = next((row for row, cell in enumerate(cells) if _YEAR.fullmatch(cell.removesuffix(".0"))), None)
    if not first or count_numbers(top_row(grid, first)) < 2:
        return None
    name = cells[first - 1]
    if meaning(name) in (*YEAR, *DATE) or (date_column and fold(date_column) in map(fold, cells[:first])):
        return first
    run = cells[first : first + _FEWEST_UNNAMED_YEARS]
    years = [int(cell) for cell in run if _YEAR.fullmatch(cell)]
    is_in_order = set(np.diff(years).tolist()) in (set(), {1}, {-1})
    if column == 0 and is_in_order and (not name or len(years) == _FEWEST_UNNAMED_YEARS):
        return first
    return None


def part_columns(names: list[str], first_row: list[str], year: str) -> dict[str, int]:
    """The places of the columns that narrow a year down. Cells and case must agree: DIA is a ticker."""
    tickers = _TICKERS_EVEN_AMONG_CAPITALS + (() if year.isupper() else _TICKERS)
    meanings = {
        place: meaning(name)
        for place, (name, cell) in enumerate(zip(names, first_row, strict=True))
        if (_PART.fullmatch(cell) or month_number(cell)) and name not in tickers
    }
    places = {}
    for part, words in (
        ("month", MONTH),
        ("day", (*DAY, "date")),
        ("quarter", QUARTER),
        ("period", OTHER_PERIOD),
    ):
        for place, word in meanings.items():
            if word in words:
                places.setdefault(part, place)
    if "month" in places:
        return {part: place for part, place in places.items() if part in ("month", "day")}
    return dict(list(places.items())[:1])


def with_parts_joined(grid: CellGrid, year_column: int, parts: dict[str, int]) -> CellGrid:
    """The grid with whole dates in its column of years, and with the other parts' columns emptied."""
    cells = {part: grid.cells(place) for part, place in parts.items()}
    dates = [
        _joined(year, {part: column[row] for part, column in cells.items()})
        for row, year in enumerate(grid.cells(year_column))
    ]
    columns = _with_cells(grid, year_column, dates).columns
    header = grid.header and [row.copy() for row in grid.header]
    for place in parts.values():
        columns[place] = pa.nulls(len(grid), pa.string())
        for row in header or ():
            row[place] = ""
    return replace(grid, columns=columns, header=header)


def _joined(year: str, parts: dict[str, str]) -> str:
    """A part that cannot be read stays in the text, which is then refused as no date."""
    year = year.removesuffix(".0")
    if not _YEAR.fullmatch(year):
        return year
    parts = {part: cell.removesuffix(".0") or "?" for part, cell in parts.items()}
    if "quarter" in parts:
        return f"{year}-Q{parts['quarter'].lstrip('Qq')}"
    if "month" not in parts:
        ((part, cell),) = parts.items()
        if cell.startswith(("M", "Q")):
            return year + cell
        return f"{year} {part} {cell}"
    month = month_number(parts["month"]) or parts["month"].removeprefix("M")
    if "day" in parts:
        return f"{year}-{month}-{parts['day']}"
    return f"{year}-{month}"


def with_quarters_spelt(grid: CellGrid, column: int) -> CellGrid:
    """20241 as 2024-Q1, since it would pass for one of Excel's serial numbers."""
    return _with_cells(
        grid, column, [re.sub(r"^(\d{4})(\d)$", r"\1-Q\2", cell) for cell in grid.cells(column)]
    )


def with_octobers_spelt(grid: CellGrid, column: int) -> CellGrid:
    """Beside 1871.09, 1871.1 is October: a spreadsheet has taken it for a number and dropped its 0."""
    cells = grid.cells(column)
    if not any(re.fullmatch(r"\d{4}\.0\d", cell) for cell in cells):
        return grid
    return _with_cells(grid, column, [re.sub(r"^\d{4}\.1$", r"\g<0>0", cell) for cell in cells])


def _with_cells(grid: CellGrid, column: int, cells: list[str]) -> CellGrid:
    columns = grid.columns.copy()
    columns[column] = pa.array([cell or None for cell in cells], pa.string())
    return replace(grid, columns=columns)


_PARTS_OF_DATES = {
    **dict.fromkeys(YEAR, lambda dates: dates.year),
    **dict.fromkeys(QUARTER, lambda dates: dates.quarter),
    **dict.fromkeys(MONTH, lambda dates: dates.month),
    **dict.fromkeys(DAY, lambda dates: dates.day),
    **dict.fromkeys(YEAR_AND_MONTH, lambda dates: 100 * dates.year + dates.month),
    **dict.fromkeys(YEAR_AND_QUARTER, lambda dates: 10 * dates.year + dates.quarter),
}


def restates_dates(body: CellGrid, column: int, name: str, days: np.ndarray) -> bool:
    """Whether a column named like a part of the date holds just that. DAY is a ticker too."""
    part_of = _PARTS_OF_DATES.get(meaning(name))
    if part_of is None:
        return False
    dates = pd.DatetimeIndex(days[:_SEARCHED_ROWS].astype("datetime64[D]"))
    cells = [cell.removesuffix(".0").lstrip("0") for cell in body.cells(column, _SEARCHED_ROWS)]
    return cells == list(map(str, part_of(dates)))
