"""Finds a dated table in a grid: its date column, header and rows, among titles and footers."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..cells.date_cells import YEARS, read_date
from ..cells.dates import read_dates
from ..cells.number_cells import count_numbers, holds_words
from ..cells.vocabulary import DATE, counted, meaning
from ..errors import InputError, OptionError, listing
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .date_column import find_dates, no_dates
from .header import as_names, fit_header, header_row, refuse_dates_across, refuse_periods_across
from .notes import Caution
from .other_dates import counted_from_another_day, dates_passed_over
from .remarks import is_label, is_summary

_SEARCHED_ROWS = 200
_MOST_TITLES_LISTED = 20
_PAGE = re.compile(r"(?i)\bpage \d+( ?(of|/) ?\d+)?|\(cont(inued|'?d)?\.?\)")


@dataclass(frozen=True)
class DatedCells:
    """`body` has the dated rows, `head` the rows above them, and `names` the header among those."""

    body: CellGrid
    head: list[list[str]]
    names: list[str]
    date_column: int
    days: np.ndarray


def rank_as_table(grid: CellGrid, options: DatedOptions) -> int:
    """3 for dated numbers, 2 for yearly ones or a single row, 1 for dates alone, as on a cover, else 0."""
    if len(grid.columns) < 2 or (found := find_dates(grid, options)) is None:
        return 0
    grid, column, date_format = found
    rows = (
        cells
        for cells in map(grid.row, range(min(len(grid), _SEARCHED_ROWS)))
        if read_date(cells[column], date_format) and count_numbers(cells[:column] + cells[column + 1 :])
    )
    count = len(list(islice(rows, 2)))
    if count == 2 and date_format != YEARS:
        return 3
    return 2 if count else 1


def find_table(grid: CellGrid, options: DatedOptions, notes: list[str]) -> DatedCells:
    """The table that the options ask for, by default the first."""
    titles = []
    for number in range(1, options.table):
        finder = _Finder(grid, options)
        _, rest = finder.split([])
        titles.append(f"{number} ({finder.title})")
        if rest is None:
            raise OptionError(
                f"{grid.name} holds {counted(number, 'table')}, so `table: {options.table}` fails. "
                f"Choose from: {listing(titles, _MOST_TITLES_LISTED)}."
            )
        grid = rest
    finder = _Finder(grid, options)
    notes += finder.doubts
    body, rest = finder.split(notes)
    if rest is not None or options.table > 1:
        notes.append(f"Read table {options.table} ({finder.title}) of several; `table:` chooses another.")
    names = fit_header(body, as_names(finder.names), finder.header_width, finder.column, notes)
    if not options.layout:
        refuse_dates_across(grid.name, names, [row[finder.column] for row in finder.head])
        if finder.options.date_format == YEARS:
            refuse_periods_across(grid.name, names)
    days = read_dates(body, finder.column, finder.options, notes)
    if finder.options.date_format not in (options.date_format, YEARS):
        notes.append(
            Caution(
                f"Dates of six digits are read as {finder.options.date_format}, the order that keeps them "
                "closest together. Confirm or change it with `date_format:`."
            )
        )
    notes += counted_from_another_day(body, finder.column, days)
    if not options.date_column:
        notes += dates_passed_over(body, names, finder.column, days, options.date_format)
    return DatedCells(body, finder.head, names, finder.column, days)


def _title(cells: list[str]) -> str:
    return _PAGE.sub("", " ".join(filter(None, cells))).strip(" -|,")


class _Finder:
    """Tells the rows of a grid's first table from the other rows."""

    def __init__(self, grid: CellGrid, options: DatedOptions) -> None:
        found = find_dates(grid, options)
        if found is None:
            raise no_dates(grid, options)
        grid, self.column, date_format = found
        self.grid = grid
        self.options = options.model_copy(update={"date_format": date_format})
        self.dated = self._dated_rows()
        self.first = 0 if grid.header else self._first_row(options)
        self.head = grid.header or [grid.row(row) for row in range(self.first)]
        self.header_row, self.doubts = (0, []) if options.column_names else self._header_row()
        self.title = next((row[0] for row in self.head[-2:-1] if row[0]), "untitled")
        self.names = self.head[self.header_row]
        self.header_width = None if grid.widths is None else int(grid.widths[self.header_row])

    def _dated_rows(self) -> np.ndarray:
        cells, codes = self.grid.distinct(self.column)
        readings = [read_date(cell, self.options.date_format) for cell in cells]
        dated = np.array([reading is not None for reading in readings])[codes]
        if len(codes) > 1 and (last := readings[codes[-1]]) and (before := readings[codes[-2]]):
            # A number alone on the last line counts the file's rows or bytes.
            is_count = last.could_be_number and last.style != before.style
            dated[-1] = not is_count or bool(self._others(self.grid.row(len(codes) - 1)))
        return dated

    def _header_row(self) -> tuple[int, list[Caution]]:
        if self.grid.header:
            return header_row(self.head, self.grid, self.column, self.options)
        # The first unbroken run of dated rows shows which columns are in use, and needs no copy.
        length = np.argmin(np.append(self.dated[self.first :], False))
        rows = self.grid.take(self.first + np.arange(length))
        return header_row(self.head, rows, self.column, self.options)

    def _others(self, cells: list[str]) -> list[str]:
        return [cell for place, cell in enumerate(cells) if cell and place != self.column]

    def _first_row(self, options: DatedOptions) -> int:
        """A date that stands alone is a title, and a date in a row of words is a name or a detail."""
        for row in map(int, np.flatnonzero(self.dated[:_SEARCHED_ROWS])):
            others = self._others(self.grid.row(row))
            if self.dated[row : row + 2].all() or count_numbers(others):
                return row
        raise no_dates(self.grid, options)

    def split(self, notes: list[str]) -> tuple[CellGrid, CellGrid | None]:
        """The table's dated rows, and the grid from the next table on, if there is one."""
        if self.grid.header:
            return self.grid, None
        skipped = list(range(self.header_row))
        titles: list[str] = []
        end = len(self.grid)
        for row in map(int, np.flatnonzero(~self.dated)):
            if row <= self.header_row:
                continue
            if row > self.first and self._starts_table(row):
                end = row - 1
                break
            self._check_skippable(row)
            if row > self.first and self.header_row and self.grid.row(row) == self.names:
                titles += self._new_titles(row)
            skipped.append(row)
        if titles:
            notes.append(
                Caution(
                    f"The header comes again under another title ({listing(titles, 3)}), and the rows below are read "
                    "as more of the same series. If they are not, put each table in a file of its own. If they are, "
                    "delete those titles."
                )
            )
        # The rows of a stacked header are used, not skipped.
        lines = [str(self.grid.lines[row]) for row in skipped if row < end and not self._in_header(row)]
        if lines:
            notes.append(f"Skipped as titles, remarks or totals: line {listing(lines)}.")
        rows = self.first + np.flatnonzero(self.dated[self.first : end])
        rest = self.grid.take(np.arange(end, len(self.grid))) if end < len(self.grid) else None
        return self.grid.take(rows), rest

    def _new_titles(self, header: int) -> list[str]:
        """The lines just above a repeated header that are not above the first."""
        after_dates = int(np.flatnonzero(self.dated[:header])[-1]) + 1
        rows = [cells for cells in map(self.grid.row, range(after_dates, header)) if cells not in self.head]
        known = {_title(cells) for cells in self.head} | {""}
        titles = [_title(cells) for cells in rows if not count_numbers(self._others(cells))]
        return [title[:60] for title in titles if title not in known]

    def _in_header(self, row: int) -> bool:
        return row < self.first and meaning(self.head[row][self.column]) in ("price", "ticker", *DATE)

    def _holds_names(self, cells: list[str]) -> bool:
        """Words in the first cell alone are a title, such as that of a group of rows."""
        return any(cells[1:]) and holds_words(self._others(cells))

    def _starts_table(self, row: int) -> bool:
        """A title and then a header start a new table, unless it carries on after a page break."""
        cells = self.grid.row(row)
        is_header = cells == self.names or (self._holds_names(cells) and not cells[self.column])
        if not is_header or self.dated[row - 1] or row + 1 == len(self.grid):
            return False
        if cells != self.names or not self.dated[row + 1]:
            return count_numbers(self._others(self.grid.row(row + 1))) > 0
        dates = self.grid.columns[self.column]
        return dates[row + 1].as_py() in dates[:row].to_pylist()

    def _check_skippable(self, row: int) -> None:
        """Numbers without a date are never dropped, except totals, averages and labelled rows below the table."""
        cells = self.grid.row(row)
        label = cells[self.column]
        others = self._others(cells)
        is_footer = not self.dated[row:].any()
        if cells == self.names or (row < self.first and self._in_header(row)):
            return
        if not count_numbers(others):
            is_over_dates = meaning(label) in ("", meaning(self.names[self.column]), *DATE)
            if is_over_dates and self._holds_names(cells) and row > self.first and not is_footer:
                raise InputError(
                    f"{self.grid.place(row)}: a second header names other columns than the first. "
                    "Put each table in a file of its own."
                )
        elif not is_summary(label) and not (is_footer and self._is_labelled(row, cells)):
            raise InputError(
                f"{self.grid.place(row)}: {label[:60]!r} is not a date, yet its row holds numbers. Correct "
                "the date or delete the row. If a date spans several rows, write it in each."
            )

    def _is_labelled(self, row: int, cells: list[str]) -> bool:
        """A first cell that dated rows have too is an asset, whose row has lost its date."""
        if cells[self.column]:
            return is_label(cells[self.column])
        first_cells = self.grid.take(np.flatnonzero(self.dated[:row])).distinct(0)[0]
        return is_label(cells[0]) and cells[0] not in first_cells
