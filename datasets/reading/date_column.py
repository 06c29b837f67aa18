"""Which column of a grid holds the dates, and in what form."""

from typing import NamedTuple

import numpy as np

from ..cells.date_cells import YEARS, DateStyle, Reading, read_date
from ..cells.dates import is_in_order, six_digit_format
from ..cells.vocabulary import (
    ASSET,
    DATE,
    TIME,
    YEAR_AND_MONTH,
    YEAR_AND_QUARTER,
    find_named,
    fold,
    looks_like_ticker,
    meaning,
)
from ..errors import InputError, OptionError, listing
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from ..files.workbook import STORED_NUMBER
from .date_parts import (
    first_year,
    part_columns,
    top_cells,
    top_row,
    with_octobers_spelt,
    with_parts_joined,
    with_quarters_spelt,
)
from .header import dates_across

_DECIMAL_MONTHS = "%Y.%m"
_FORMATS_TO_OFFER = (
    _DECIMAL_MONTHS,
    "%Y_%m_%d",
    "%Y_%m",
    "%d%m%Y",
    "%m%d%Y",
    "%d%m%y",
    "%m%d%y",
    "%y%m%d",
    "%m.%Y",
)
_SEARCHED_ROWS = 20
_CELLS_TRIED = 40


class FoundDates(NamedTuple):
    """A grid with whole dates in `column`, and the format that they need, if any."""

    grid: CellGrid
    column: int
    date_format: str | None


def find_dates(grid: CellGrid, options: DatedOptions) -> FoundDates | None:
    """Years count only where the grid has no finer dates, or has them further down, in another table."""
    column = _named_or_leftmost_dates(grid, options)
    if column is None:
        if options.date_column or options.date_format:
            return None
        return _leftmost_years(grid, options)
    if options.date_format == _DECIMAL_MONTHS:
        grid = with_octobers_spelt(grid, column)
    if options.date_format:
        return FoundDates(grid, column, options.date_format)
    cells = top_cells(grid, column)
    if six_digit_format(cells):
        return FoundDates(grid, column, six_digit_format(grid.distinct(column)[0]))
    first = next((row for row, cell in enumerate(cells) if read_date(cell)), len(cells))
    if 0 < first < len(cells) and meaning(cells[first - 1]) in YEAR_AND_QUARTER:
        return FoundDates(with_quarters_spelt(grid, column), column, None)
    if first < len(cells) and sum(map(str.isdecimal, cells[:first])) < 2:
        return FoundDates(grid, column, None)  # a lone year above the dates is a detail of the file
    found = _years(grid, column, cells[:first], options)
    if found is None and first == len(cells):  # `date_column` may name the months beside the years
        found = _leftmost_years(grid, options, with_part=column)
    return found or FoundDates(grid, column, None)


def _leftmost_years(grid: CellGrid, options: DatedOptions, with_part: int | None = None) -> FoundDates | None:
    for column in range(len(grid.columns)):
        found = _years(grid, column, top_cells(grid, column), options)
        if found and (with_part is None or found.grid.columns[with_part].null_count == len(grid)):
            return found
    return None


def _years(grid: CellGrid, column: int, cells: list[str], options: DatedOptions) -> FoundDates | None:
    first = first_year(grid, column, cells, options.date_column)
    if first is None:
        return None
    names = top_row(grid, first - 1)
    parts = part_columns(names, top_row(grid, first), names[column])
    others = [name for place, name in enumerate(names) if place not in (column, *parts.values())]
    if not options.date_column and any(map(_surely_names_dates, others)):
        return None  # the true dates are there, in a form that needs `date_format`
    if parts:
        return FoundDates(with_parts_joined(grid, column, parts), column, None)
    return FoundDates(grid, column, YEARS)


def _surely_names_dates(name: str) -> bool:
    is_ticker = looks_like_ticker(name) and name not in ("DATE", "MONTH", "PERIOD")
    return meaning(name) in DATE and meaning(name) not in TIME and not is_ticker


def _named_or_leftmost_dates(grid: CellGrid, options: DatedOptions) -> int | None:
    """The leftmost column with dates, unless it holds times or other dates and a later one is named Date."""
    column = leftmost_dates(grid, options)
    if column is None or options.date_column:
        return column
    cells = top_cells(grid, column)
    first = next((row for row, cell in enumerate(cells) if cell[:1].isdecimal()), 0)
    name = meaning(cells[first - 1]) if first else ""
    could_be_clock = name in TIME and len(cells[first]) <= len("160000")
    if not name or (name in DATE and not could_be_clock):
        return column
    for other, title in enumerate(grid.header[-1] if grid.header else grid.row(first - 1)):
        if meaning(title) in DATE and meaning(title) not in TIME:
            below = top_cells(grid, other)[first:]
            is_dated = read_date(below[0], options.date_format) or six_digit_format(below)
            if could_be_clock and meaning(title) == "date":
                return other
            # One date on every row is the day of the export.
            if is_dated and (could_be_clock or len(grid.distinct(other)[0]) > first + 1):
                return other
    return column


def leftmost_dates(grid: CellGrid, options: DatedOptions) -> int | None:
    """The leftmost column with dates. Dates that could be plain numbers need a name or the first place."""
    periods = []
    unnamed = []
    for column in range(len(grid.columns)):
        cells = top_cells(grid, column)
        if options.date_column:
            if fold(options.date_column) in map(fold, cells):
                return column
            continue
        if six_digit_format(cells) and any(
            meaning(cell) in DATE and meaning(cell) not in TIME for cell in cells
        ):
            return column
        dates = {
            row: found for row, cell in enumerate(cells) if (found := read_date(cell, options.date_format))
        }
        if not dates or 2 * len(dates) < sum(map(bool, cells[min(dates) :][:10])) - 2:
            continue
        if all(found.style == DateStyle.QUARTERS for found in dates.values()):
            periods.append(column)  # a column of days says better when a quarter's figure was known
            continue
        named = any(meaning(cell) in DATE for cell in cells[: max(dates)])
        mostly = 2 * len(dates) >= sum(map(bool, cells)) or column == 0
        if named or (mostly and not any(found.could_be_number for found in dates.values())):
            return column
        name = meaning(cells[min(dates) - 1]) if min(dates) else ""
        are_codes = name in ASSET and len({cells[row] for row in dates}) < len(dates)
        if name in (*YEAR_AND_MONTH, *YEAR_AND_QUARTER):
            periods.append(column)
        elif mostly and not are_codes and _is_number_of_a_date(list(dates.values()), column):
            unnamed.append(column)
    if periods and not any(unnamed):  # beyond the first column, unnamed dates are days, which say more
        return periods[0]
    return next(iter(unnamed), None)


def _is_number_of_a_date(readings: list[Reading], column: int) -> bool:
    """An index level near 40,000 would pass for Excel's dates, but it does not keep to one direction."""
    days = np.array([reading.day_first or 0 for reading in readings])
    return readings[-1].style == DateStyle.YYYYMMDD or (
        column == 0 and (readings[0].style == DateStyle.YYYYMM or is_in_order(days))
    )


def no_dates(grid: CellGrid, options: DatedOptions) -> InputError:
    """The refusal of a grid in which no dated row is found, with the advice that fits it."""
    rows = grid.header or [grid.row(row) for row in range(min(len(grid), _SEARCHED_ROWS))]
    names = max(rows, key=lambda row: sum(map(bool, row)))
    if options.date_column and not any(fold(options.date_column) in map(fold, row) for row in rows):
        find_named(names, options.date_column, grid.name, "date_column")
    if len(grid) == 1 and not grid.header:
        return InputError(f"{grid.name} has no rows of data below its header: {listing(names)[:200]}")
    if sum(read_date(name) is not None for name in names) > len(names) / 2:
        return dates_across(grid.name)
    problem = f"{grid.name} has no column of dates."
    if advice := _format_advice(grid, options):
        return OptionError(f"{problem} {advice}")
    return OptionError(
        f"{problem} It ends with: {listing(grid.row(len(grid) - 1), 4)[:200]}. "
        "Set `date_column: NAME`, the format as in `date_format: '%y%m%d'`, or `separator:`. "
        "If the file has no header, give one with `column_names:`."
    )


def _format_advice(grid: CellGrid, options: DatedOptions) -> str | None:
    """For the first column that is named like dates, the formats that read its first cells."""
    words = {meaning(options.date_column)} if options.date_column else set(DATE).difference(TIME)
    for column in range(len(grid.columns)):
        cells = top_cells(grid, column)
        row = next((row for row, cell in enumerate(cells) if meaning(cell) in words), len(cells))
        below = [cell for cell in cells[row + 1 :][:_CELLS_TRIED] if cell[:1].isdecimal()]
        if not below:
            continue
        fitting = [each for each in _FORMATS_TO_OFFER if all(read_date(cell, each) for cell in below)]
        settings = " or ".join(f"`date_format: '{each}'`" for each in fitting)
        fix = (
            settings
            or "`date_format:` to its form, with %Y for the year, %m for the month and %d for the day"
        )
        return f"{cells[row]!r} holds {below[0].removesuffix(STORED_NUMBER)!r}. Set {fix}."
    return None
