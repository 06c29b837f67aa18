"""Finds a dated table in a grid: its date column, header and rows, among titles and footers."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..cells.date_cells import DateStyle, Reading, read_date
from ..cells.dates import read_dates, six_digit_format
from ..cells.number_cells import count_numbers, holds_words
from ..cells.vocabulary import DATE, TIME, counted, find_named, fold, meaning
from ..errors import InputError, OptionError, listing
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .notes import Caution

_SEARCHED_ROWS = 200
_FRACTION = re.compile(r"-?\d+[.,]\d+(e0)?")


@dataclass(frozen=True)
class DatedCells:
    """`body` has the dated rows, `head` the rows above them, and `names` the header among those."""

    body: CellGrid
    head: list[list[str]]
    names: list[str]
    date_column: int
    days: np.ndarray


def has_dates(grid: CellGrid, options: DatedOptions) -> bool:
    found = _find_date_column(grid, options)
    return found is not None and len(grid.columns) > 1


def find_table(grid: CellGrid, options: DatedOptions, notes: list[str]) -> DatedCells:
    """The table that the options ask for, by default the first."""
    for number in range(1, options.table):
        _, rest = _Finder(grid, options).split([])
        if rest is None:
            raise OptionError(
                f"{grid.name} holds {counted(number, 'table')}, so `table: {options.table}` fails."
            )
        grid = rest
    finder = _Finder(grid, options)
    body, rest = finder.split(notes)
    if rest is not None or options.table > 1:
        title = next((row[0] for row in finder.head[-2:-1] if row[0]), "untitled")
        notes.append(f"Read table {options.table} ({title}) of several; `table:` chooses another.")
    names = _fit_header(body, finder.names, finder.header_width, finder.column, notes)
    days = read_dates(body, finder.column, finder.options, notes)
    if finder.options.date_format != options.date_format:
        notes.append(
            Caution(
                f"Dates of six digits are read as {finder.options.date_format}, the order that keeps them "
                "closest together. Confirm or change it with `date_format:`."
            )
        )
    return DatedCells(body, finder.head, names, finder.column, days)


def _top_cells(grid: CellGrid, column: int) -> list[str]:
    return [row[column] for row in grid.header or []] + grid.cells(column, _SEARCHED_ROWS)


def _find_date_column(grid: CellGrid, options: DatedOptions) -> int | None:
    """The leftmost column with dates, unless it holds times or other dates and a later one is named Date."""
    column = _leftmost_dates(grid, options)
    if column is None or options.date_column:
        return column
    cells = _top_cells(grid, column)
    first = next((row for row, cell in enumerate(cells) if cell[:1].isdecimal()), 0)
    name = meaning(cells[first - 1]) if first else ""
    could_be_clock = name in TIME and len(cells[first]) <= len("160000")
    if not name or (name in DATE and not could_be_clock):
        return column
    for other, title in enumerate(grid.header[-1] if grid.header else grid.row(first - 1)):
        if meaning(title) in DATE and meaning(title) not in TIME:
            below = _top_cells(grid, other)[first:]
            is_dated = read_date(below[0], options.date_format) or six_digit_format(below)
            if could_be_clock and meaning(title) == "date":
                return other
            # One date on every row is the day of the export.
            if is_dated and (could_be_clock or len(grid.distinct(other)[0]) > first + 1):
                return other
    return column


def _leftmost_dates(grid: CellGrid, options: DatedOptions) -> int | None:
    """The leftmost column with dates. Dates that could be plain numbers need a name or the first place."""
    unnamed = None
    for column in range(len(grid.columns)):
        cells = _top_cells(grid, column)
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
        named = any(meaning(cell) in DATE for cell in cells[: max(dates)])
        mostly = 2 * len(dates) >= sum(map(bool, cells)) or column == 0
        if named or (mostly and not any(found.could_be_number for found in dates.values())):
            return column
        if unnamed is None and mostly and _is_number_of_a_date(list(dates.values()), column):
            unnamed = column
    return unnamed


def _is_number_of_a_date(readings: list[Reading], column: int) -> bool:
    """An index level near 40,000 would pass for Excel's dates, but it does not keep to one direction."""
    steps = np.diff([reading.day_first or 0 for reading in readings])
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    return readings[-1].style == DateStyle.YYYYMMDD or (
        column == 0 and (readings[0].style == DateStyle.YYYYMM or bool(is_sorted))
    )


class _HeaderScore(NamedTuple):
    """How much a row looks like the header. Earlier fields count for more."""

    could_be_header: bool
    names_the_dates: bool
    distinct_names: int
    has_letters: bool
    row: int


class _Finder:
    """Tells the rows of a grid's first table from the other rows."""

    def __init__(self, grid: CellGrid, options: DatedOptions) -> None:
        self.grid = grid
        column = _find_date_column(grid, options)
        if column is None:
            raise _no_dates(grid, options)
        self.column = column
        cells, codes = grid.distinct(column)
        if not options.date_format and six_digit_format(_top_cells(grid, column)):
            options = options.model_copy(update={"date_format": six_digit_format(cells)})
        self.options = options
        self.dated = np.array([read_date(cell, options.date_format) is not None for cell in cells])[codes]
        self.first = 0 if grid.header else self._first_row(options)
        self.head = grid.header or [grid.row(row) for row in range(self.first)]
        self.header_row = 0 if options.column_names else self._header_row()
        self.names = self.head[self.header_row]
        self.header_width = None if grid.widths is None else int(grid.widths[self.header_row])

    def _others(self, cells: list[str]) -> list[str]:
        return [cell for place, cell in enumerate(cells) if cell and place != self.column]

    def _first_row(self, options: DatedOptions) -> int:
        """A date that stands alone is a title, and a date in a row of words is a name or a detail."""
        for row in map(int, np.flatnonzero(self.dated[:_SEARCHED_ROWS])):
            others = self._others(self.grid.row(row))
            if self.dated[row : row + 2].all() or count_numbers(others):
                return row
        raise _no_dates(self.grid, options)

    def _header_row(self) -> int:
        def likelihood(row: int) -> _HeaderScore:
            others = self._others(self.head[row])
            is_data = any(map(_FRACTION.fullmatch, others))
            is_named = meaning(self.head[row][self.column]) in DATE and len(others) >= widest / 2
            has_letters = any(map(str.isalpha, "".join(others)))
            return _HeaderScore(bool(others) and not is_data, is_named, len(set(others)), has_letters, row)

        widest = max((len(self._others(row)) for row in self.head), default=0)
        best = max(map(likelihood, range(len(self.head))), default=None)
        if best is None or not (best.could_be_header or (self.grid.header and widest)):
            raise OptionError(
                f"{self.grid.place(self.first)}: no header of two or more columns is above these dates. "
                f"The line holds {listing(self.grid.row(self.first))[:200]}. Give a name for each column, as in "
                "`column_names: [date, SPY, TLT]` or `column_names: [date, open, high, low, close, volume]`, "
                "or set `separator:`."
            )
        return best.row

    def split(self, notes: list[str]) -> tuple[CellGrid, CellGrid | None]:
        """The table's dated rows, and the grid from the next table on, if there is one."""
        if self.grid.header:
            return self.grid, None
        skipped = list(range(self.header_row))
        end = len(self.grid)
        for row in map(int, np.flatnonzero(~self.dated)):
            if row <= self.header_row:
                continue
            if row > self.first and self._starts_table(row):
                end = row - 1
                break
            self._check_skippable(row)
            skipped.append(row)
        # The rows of a stacked header are used, not skipped.
        lines = [str(self.grid.lines[row]) for row in skipped if row < end and not self._in_header(row)]
        if lines:
            notes.append(f"Skipped as titles, remarks or totals: line {listing(lines)}.")
        rows = self.first + np.flatnonzero(self.dated[self.first : end])
        rest = self.grid.take(np.arange(end, len(self.grid))) if end < len(self.grid) else None
        return self.grid.take(rows), rest

    def _in_header(self, row: int) -> bool:
        return row < self.first and meaning(self.head[row][self.column]) in ("price", "ticker", *DATE)

    def _starts_table(self, row: int) -> bool:
        """A title and then a header start a new table, unless it carries on after a page break."""
        cells = self.grid.row(row)
        is_header = cells == self.names or (holds_words(self._others(cells)) and not cells[self.column])
        if not is_header or self.dated[row - 1] or row + 1 == len(self.grid):
            return False
        if cells != self.names or not self.dated[row + 1]:
            return count_numbers(self._others(self.grid.row(row + 1))) > 0
        dates = self.grid.columns[self.column]
        return dates[row + 1].as_py() in dates[:row].to_pylist()

    def _check_skippable(self, row: int) -> None:
        """Numbers without a date are never dropped, except a labelled row of totals below the table."""
        cells = self.grid.row(row)
        label = cells[self.column]
        others = self._others(cells)
        is_footer = not self.dated[row:].any()
        if cells == self.names or (row < self.first and self._in_header(row)):
            return
        if not count_numbers(others):
            is_header = meaning(label) in ("", meaning(self.names[self.column]), *DATE) and holds_words(
                others
            )
            if is_header and row > self.first and not is_footer:
                raise InputError(
                    f"{self.grid.place(row)}: a second header names other columns than the first. "
                    "Put each table in a file of its own."
                )
        elif not (is_footer and _is_label(label or cells[0])):
            raise InputError(
                f"{self.grid.place(row)}: {label[:60]!r} is not a date, yet its row holds numbers. Correct "
                "the date or delete the row."
            )


def _is_label(cell: str) -> bool:
    return len(re.findall(r"[^\W\d]", cell)) > 2 * len(re.findall(r"\d", cell))


def _no_dates(grid: CellGrid, options: DatedOptions) -> InputError:
    rows = grid.header or [grid.row(row) for row in range(min(len(grid), 20))]
    names = max(rows, key=lambda row: sum(map(bool, row)))
    if options.date_column:
        find_named(names, options.date_column, grid.name, "date_column")
    if len(grid) == 1 and not grid.header:
        return InputError(f"{grid.name} has no rows of data below its header: {listing(names)[:200]}")
    if sum(read_date(name) is not None for name in names) > len(names) / 2:
        return InputError(
            f"{grid.name} seems to have its dates across the top. Transpose it, to a row for each date."
        )
    return OptionError(
        f"{grid.name} has no column of dates. It ends with: {listing(grid.row(len(grid) - 1), 4)[:200]}. "
        "Set `date_column: NAME`, the format as in `date_format: '%y%m%d'`, or `separator:`."
    )


def _fit_header(
    body: CellGrid, names: list[str], width: int | None, date_column: int, notes: list[str]
) -> list[str]:
    """The names by column, once it is clear that no row of a text file is shifted or cut off."""
    if body.widths is None or width is None or not body.separator:
        return names
    overflows = [column.is_valid().to_numpy(False) for column in body.columns[width:]]
    one_more = len(overflows) == 1 and (body.widths > width).all() and overflows[0].any()
    if one_more and date_column == 0 and meaning(names[0]) not in ("", *DATE):
        return ["", *names[:-1]]  # R leaves out the name of the row labels
    for row in np.flatnonzero(np.any(overflows, axis=0))[:1]:
        raise InputError(
            f"{body.place(row)} has {body.widths[row]} cells, but the header has {width}. Put numbers that "
            f"contain {body.separator!r} in quotes, or name every column."
        )
    short = np.flatnonzero(body.widths < np.flatnonzero(names)[-1] + 1)
    if list(short) == [len(body) - 1] and len(body) > 2:
        raise InputError(
            f"{body.place(-1)} has too few cells: the file looks cut off. Complete or delete it."
        )
    if len(short):
        notes.append("Some rows have fewer cells than the header; their last columns are read as missing.")
    return names


def side_by_side(grid: CellGrid, options: DatedOptions) -> list[CellGrid]:
    """Blocks with a date column each, as spreadsheet add-ins export them; else the grid itself."""
    column = None if grid.header or options.date_column else _leftmost_dates(grid, options)
    above = [] if column is None else grid.cells(column, 20)
    row = next((row for row, cell in enumerate(above) if meaning(cell) in DATE), None)
    if row is None or column is None or row + 1 == len(grid):
        return [grid]
    names = grid.row(row)
    below = grid.row(row + 1)
    starts = [place for place, name in enumerate(names) if name == above[row] and read_date(below[place])]
    if len(starts) < 2 or starts[0] != 0:
        return [grid]
    blocks = []
    for start, end in zip(starts, [*starts[1:], len(names)], strict=True):
        title = next(filter(None, grid.row(row - 1)[start:end]), "") if row else ""
        block = replace(grid, columns=grid.columns[start:end], stem=title or grid.stem, widths=None)
        blocks.append(block.without_blank_rows())
    return blocks
