"""Who was in a universe, and when. Spells, dated lists and dated tables all become spells."""

import os
import re
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import Field

from ..cells.date_cells import read_date
from ..cells.dates import read_dates
from ..cells.vocabulary import ASSET, DATE, NAME, best_match, fold, meaning
from ..errors import InputError, listing
from ..files.formats import grid_from_frame, read_grids, with_column_names
from ..files.grid import CellGrid
from ..files.options import (
    DatedOptions,
    FileKeywords,
    FileOptions,
    Name,
    OneFile,
    absolute,
    validate_keywords,
)
from ..frames import TableLike, as_pandas, is_table
from ..reading.remarks import is_prose
from ..spec import keywords_from
from .member_cells import (
    END,
    LAYOUTS,
    NO_DATE,
    SEARCHED_ROWS,
    MemberCells,
    is_split_within_lists,
    member_flags,
    refuse_changes,
    refuse_log,
    refuse_partial_lists,
    refuse_switches,
    refuse_unnamed_end,
)
from .member_doubts import (
    WEIGHT,
    marks_in,
    warn_of_doubtful_ends,
    warn_of_half_read_dates,
    warn_of_later_columns,
    warn_of_no_weight,
    warn_of_several_indexes,
    warn_of_swapped_dates,
    warn_of_unused_flag,
    warn_of_unused_marks,
)
from .member_lists import lists_by_date, warn_of_short_lists
from .spells import Spell, joined_spells, spells_of, spells_table

_MEMBER = (*ASSET, "constituent", "constituents", "members", "components", "assets", "gvkey", "id")
_START = (
    *("start", "startdate", "startdt", "mbrstartdt", "from", "fromdate", "datefrom", "validfrom", "since"),
    *("added", "dateadded", "addeddate", "adddate", "datefirstadded", "joined", "entry", "entrydate"),
    *("begin", "begindate", "begdt", "in", "indate", "inclusiondate", "effectivefrom"),
)
# These name the last day as a member, as CRSP and Compustat do.
_LAST_DAY = ("thru", "through", "thrudate", "mbrenddt", "ending")
_FLAG = ("member", "ismember", "inindex", "included", "flag", *WEIGHT, "value")
_FROM_LISTS = "from_dated_lists"


class _MemberOptions(FileOptions):
    start_column: Name | None = Field(default=None, description="The column of the first days as a member.")
    end_column: Name | None = Field(default=None, description="The column of the ends of the spells.")
    date_column: Name | None = Field(default=None, description="The column that dates each list.")
    value_column: Name | None = Field(default=None, description="In lists, a column that is 0 for no member.")
    day_first: bool | None = Field(default=None, description="Whether 01/02/2024 is 1 February.")
    date_format: str | None = Field(default=None, description="A strptime format, such as %y%m%d.")

    def _read(self, source: Path | TableLike) -> pd.DataFrame:
        table = self._cells(self._grid(source))
        asset = table.column(self.asset_column, "asset_column", _MEMBER)
        if asset is not None and not self.asset_column and table.holds_flags(asset):
            asset = None  # a ticker such as SYM
        start = None if self.date_column else table.column(self.start_column, "start_column", _START)
        if start is not None and table.holds_dates(start) and asset is None:
            asset = best_match(table.names, (*NAME, "member"))
        if asset is not None:
            warn_of_several_indexes(table, asset)
        if asset is not None and start is not None:
            spells = self._spells(table, asset, start)
            from_lists = isinstance(source, pd.DataFrame) and is_from_lists(source)
        else:
            lists = self._lists(table, asset)
            warn_of_short_lists(lists, table.body.name)
            spells = spells_of(lists)
            from_lists = True
        if not spells:
            raise InputError(f"{table.body.name} names no member. {LAYOUTS}")
        members = spells_table(joined_spells(spells))
        members.attrs[_FROM_LISTS] = from_lists
        return members

    def _grid(self, source: Path | TableLike) -> CellGrid:
        if isinstance(source, Path):
            grids = [grid for grid, _ in read_grids([source], self, lambda grid: len(grid.columns) > 1)]
            if len(grids) > 1:
                raise InputError(f"{source.name} holds {len(grids)} tables. Name one.")
            if not self.separator and is_split_within_lists(grids[0]):
                return self.model_copy(update={"separator": ","})._grid(source)
            return grids[0]
        given = as_pandas(source)
        frame = given.to_frame(given.name or "member") if isinstance(given, pd.Series) else given
        if frame.empty:
            raise InputError(f"The {type(given).__name__} of members is empty.")
        if frame.index.names == [None] and best_match(list(map(str, frame.columns)), _START) is not None:
            is_named = frame.index.dtype.kind == "O"
            frame = frame.rename_axis("id") if is_named else frame.reset_index(drop=True)
        frame = frame.apply(lambda cells: cells.map(_as_text) if cells.dtype == object else cells)
        return with_column_names(
            grid_from_frame(pd.DataFrame(frame), f"The {type(given).__name__}", "members"), self
        )

    def _cells(self, grid: CellGrid) -> MemberCells:
        """The header is the last row above the dates."""
        if grid.header:
            return MemberCells(grid, grid.header[-1])
        rows = [grid.row(row) for row in range(min(len(grid), SEARCHED_ROWS))]
        for row, (above, cells) in enumerate(pairwise(rows), start=1):
            is_header = sum(map(bool, above)) > (1 if above[0] else 0)
            if is_header and any(read_date(cell, self.date_format) for cell in cells):
                if any(read_date(cell, self.date_format) and not cell.isdecimal() for cell in above):
                    break
                known = [at for at in range(row) if best_match(rows[at], _START) is not None]
                header = known[-1] if known else row - 1
                return MemberCells(grid.take(np.arange(header + 1, _first_notice(grid))), rows[header])
        raise InputError(
            f"{grid.name} needs a header (or `column_names:`), and dates below it. If it has both, set "
            f"`separator:` or `date_format:`. {LAYOUTS}"
        )

    def _days(self, table: MemberCells, places: list[int]) -> np.ndarray:
        """Columns x rows, NaN without a date. Read together, so that day and month have one order."""
        body = table.body
        cells = [cell for place in places for cell in body.cells(place)]
        is_open = {cell: bool(NO_DATE.fullmatch(fold(cell))) for cell in set(cells)}
        dated = np.flatnonzero([not is_open[cell] for cell in cells])
        stacked = replace(
            body, columns=[pa.array(cells, pa.string())], lines=np.tile(body.lines, len(places)), widths=None
        )
        days = np.full(len(cells), np.nan)
        if len(dated):
            options = DatedOptions(day_first=self.day_first, date_format=self.date_format)
            days[dated] = read_dates(stacked.take(dated), 0, options, [])
            warn_of_half_read_dates([cells[row] for row in dated], days[dated], body.name)
        return days.reshape(len(places), -1)

    def _spells(self, table: MemberCells, asset: int, start: int) -> list[Spell]:
        end = table.column(self.end_column, "end_column", END)
        if end is None:
            refuse_unnamed_end(table, table.others(asset, start))
            (starts,) = self._days(table, [start])
            ends = np.full(len(starts), np.nan)
        else:
            starts, ends = self._days(table, [start, end])
        starts = np.where(np.isnan(starts), -np.inf, starts)
        ends = np.where(np.isnan(ends), np.inf, ends)
        assets = table.body.cells(asset)
        for row, name in enumerate(assets):
            if not name:
                raise InputError(f"{table.body.place(row)} names no asset. Fill it in or delete the row.")
            if ends[row] < starts[row]:
                raise InputError(
                    f"{table.body.place(row)}: {name} leaves before it joins. Correct the dates."
                )
        if end is not None:
            ends = ends + _is_last_day(table, end, ends)
        spells = list(map(Spell, assets, starts.tolist(), ends.tolist()))
        if end is not None and meaning(table.names[end]) not in _LAST_DAY:
            warn_of_doubtful_ends(spells, table.names[end], table.body.name)
        return spells

    def _lists(self, table: MemberCells, asset: int | None) -> dict[float, set[str]]:
        """The members on each date."""
        date = table.column(self.date_column, "date_column", DATE)
        if date is None and not table.names[0] and table.holds_dates(0):
            date = 0
        if date is None:
            raise InputError(f"{table.body.name} has the columns {listing(table.names)}. {LAYOUTS}")
        (days,) = self._days(table, [date])
        for row in np.flatnonzero(np.isnan(days))[:1]:
            raise InputError(f"{table.body.place(row)} has no date. Fill it in or delete the row.")
        warn_of_swapped_dates(days, table.body.name)
        refuse_changes(table, table.others(date, asset))
        file = table.body.name
        if asset is None:
            places = [place for place in table.others(date) if table.names[place]]
            names = np.array(table.names, dtype=object)[places]
            rows = [names[flags].tolist() for flags in member_flags(table, places)]
            return lists_by_date(days, rows, file)
        flag = self._flag_column(table, table.others(date, asset))
        refuse_log(table, table.others(date, asset, flag), asset, days)
        if flag is None:
            warn_of_unused_marks(table, asset, table.others(date, asset))
        is_member = np.ones(len(days), dtype=bool) if flag is None else member_flags(table, [flag])[:, 0]
        # A list without quotes runs on into columns without a name.
        overflow = [place for place in table.others(date) if place > asset and not table.names[place]]
        lists = lists_by_date(days, _names_by_row(table, [asset, *overflow], is_member), file)
        refuse_partial_lists(table, lists)
        later = [place for place in table.others(date, flag) if place > asset]
        has_many_rows = len(days) >= 2 * len(np.unique(days))
        has_lists_in_cells = any(len(_names_in(cell)) > 1 for cell in table.body.distinct(asset)[0])
        warn_of_later_columns(table, later, is_whole=has_many_rows or has_lists_in_cells)
        if flag is not None and not is_member.all():
            refuse_switches(table, pd.DataFrame({"day": days, "asset": table.body.cells(asset)}), is_member)
            if not self.value_column:
                warn_of_no_weight(table, flag, is_member)
        return lists

    def _flag_column(self, table: MemberCells, others: list[int]) -> int | None:
        if self.value_column:
            return table.column(self.value_column, "value_column", ())
        named = {fold(table.names[place]): place for place in reversed(others)}
        flags = [place for place in others if marks_in(table, place) == {"0", "1"}]
        if name := next(filter(named.__contains__, _FLAG), None):
            if flags and name in (*WEIGHT, "value") and named[name] not in flags:
                warn_of_unused_flag(table, named[name], flags[0])
            return named[name]
        if not flags:
            return None
        warnings.warn(
            f"{table.body.name}: only the rows marked in {table.names[flags[0]]!r} count as members. Confirm or "
            "change that with `value_column:`, or delete the column if every row is a member.",
            stacklevel=2,
        )
        return flags[0]


def is_from_lists(members: pd.DataFrame) -> bool:
    """Whether the spells of `load_members` were dated lists, whose month ends count as a dated table's do."""
    return bool(members.attrs.get(_FROM_LISTS))


def _is_last_day(table: MemberCells, end: int, ends: np.ndarray) -> np.ndarray:
    """By spell: whether it is still a member on its end, by the column's name or as the file stops there."""
    if meaning(table.names[end]) in _LAST_DAY:
        return np.ones(len(ends), dtype=bool)
    is_latest = ends == ends.max(initial=-np.inf)
    is_read_already = tuple(table.names) == Spell._fields
    return is_latest & (is_latest.sum() > 1 and not is_read_already)


def _first_notice(grid: CellGrid) -> int:
    """Where the lines of prose at the end begin."""
    row = len(grid)
    while row and len(filled := [cell for cell in grid.row(row - 1) if cell]) == 1 and is_prose(filled):
        row -= 1
    return row


def _as_text(cell: object) -> object:
    return ",".join(map(str, cell)) if isinstance(cell, list | tuple | set | np.ndarray) else cell


def _names_by_row(table: MemberCells, places: list[int], is_member: np.ndarray) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [()] * len(is_member)
    for place in places:
        cells, codes = table.body.distinct(place)
        names = [tuple(_names_in(cell)) for cell in cells]
        for row, code in zip(np.flatnonzero(is_member).tolist(), codes[is_member].tolist(), strict=True):
            rows[row] += names[code]
    return rows


def _names_in(cell: str) -> list[str]:
    """A single space may be part of a name, as in BRK B."""
    parts = re.split(r"[,;|]", re.sub(r"^\((.*)\)$", r"\1", cell).strip("[]{}"))
    return [name for part in parts if (name := part.strip(" '\""))]


class MemberKeywords(FileKeywords, total=False):
    """The options of `MemberSource`, as `load_members` takes them."""

    start_column: str | int | None
    end_column: str | int | None
    date_column: str | int | None
    value_column: str | int | None
    day_first: bool | None
    date_format: str | None


class MemberSource(_MemberOptions, OneFile):
    """The members of an index or another universe: spells, dated lists, or a dated table."""

    def load(self, base: Path) -> pd.DataFrame:
        """A row for each spell, as `load_members` gives.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        return self._read(absolute(self.path, base))


@keywords_from(_MemberOptions)
def load_members(path: str | os.PathLike[str] | TableLike, **options: Unpack[MemberKeywords]) -> pd.DataFrame:
    """Read who was in a universe and when, for the setting `members`.

    Parameters
    ----------
    path
        A file, or a pandas, polars or Arrow table. It holds spells (ticker,start,end), dated lists
        (date,ticker), or dates by assets with 0 and 1 or weights.

    Returns
    -------
    pandas.DataFrame
        A row for each spell: `asset` is a member from `start` until the day before `end`. An open end is NaT.

    Examples
    --------
    >>> load_members(pd.DataFrame({"date": ["2023-01-31", "2024-01-31"], "tickers": ["KO,GE", "KO"]}))
      asset      start        end
    0    GE 2023-01-31 2024-01-31
    1    KO 2023-01-31        NaT
    """
    if is_table(path):
        return validate_keywords(_MemberOptions, **options)._read(path)
    return validate_keywords(MemberSource, path=path, **options).load(Path())
