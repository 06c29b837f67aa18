"""Finds a table with a row for each asset in a grid: its header, and the column that names the asset."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..cells.number_cells import count_numbers
from ..cells.vocabulary import (
    ASSET,
    GROUP,
    NAME,
    SHARES,
    bare_code,
    best_match,
    find_named,
    fold,
    looks_like_ticker,
    meaning,
)
from ..errors import InputError, OptionError, listing
from ..files.formats import grid_from_frame, read_grids, with_column_names
from ..files.grid import CellGrid
from ..files.options import FileOptions
from ..frames import TableLike, as_pandas
from .remarks import is_prose, is_remark, is_trailer

_SEARCHED_ROWS = 50


@dataclass(frozen=True)
class AssetRows:
    """The rows below a header."""

    body: CellGrid
    names: list[str]
    asset_column: int

    @property
    def assets(self) -> list[str]:
        return [bare_code(cell) for cell in self.body.cells(self.asset_column)]

    @property
    def others(self) -> dict[int, str]:
        filled = (place for place, cells in enumerate(self.body.columns) if cells.null_count < len(cells))
        return {place: self.names[place] for place in filled if place != self.asset_column}

    def only(self, rows: list[int]) -> Self:
        return replace(self, body=self.body.take(np.array(rows, dtype=int)))

    def first_of_footer(self) -> int:
        """Where the notices and trailer records at the end begin."""
        row = len(self.body)
        while row and self._could_be_footer(row - 1):
            row -= 1
        return row

    def _could_be_footer(self, row: int) -> bool:
        cells = self.body.row(row)
        filled = [cell for cell in cells if cell]
        if not filled or is_remark(filled) or is_trailer(filled[0]):
            return True
        if not is_prose(filled) or looks_like_ticker(cells[self.asset_column]):
            return False
        # An asset may have a long name, but its row has the header's cells, and the next goes on with no sentence.
        goes_on = filled[-1].endswith(".") and all(cell[0].islower() for cell in filled[1:2])
        return goes_on or np.flatnonzero(cells)[-1] > np.flatnonzero(self.names)[-1]

    def check_row(self, row: int) -> None:
        """Refuse a row that has lost its asset, or is shifted."""
        cells = self.body.row(row)
        place = self.body.place(row)
        if not cells[self.asset_column]:
            raise InputError(
                f"{place} names no asset in {self.names[self.asset_column]!r}. Fill it in or delete the row."
            )
        if self.body.separator and any(cells[np.flatnonzero(self.names)[-1] + 1 :]):
            raise InputError(
                f"{place} has more cells than the header. Put text with {self.body.separator!r} in quotes."
            )


def _rank(grid: CellGrid, options: FileOptions) -> int:
    """2 for a sheet with a header of known words, 1 for any other of several columns, else 0."""
    words = {*ASSET, *NAME, *SHARES, *GROUP, meaning(options.asset_column or "ticker")}
    for cells in map(grid.row, range(min(len(grid) - 1, _SEARCHED_ROWS))):
        if sum(map(bool, cells)) > 1 and not words.isdisjoint(map(meaning, cells)):
            return 2
    return int(len(grid.columns) > 1)


def grid_of(source: Path | TableLike, options: FileOptions, value_name: str) -> CellGrid:
    """A Series is indexed by asset, and `value_name` says what it holds."""
    if isinstance(source, Path):
        grids = [grid for grid, _ in read_grids([source], options, lambda grid: _rank(grid, options))]
        if len(grids) > 1:
            raise InputError(
                f"{source.name} holds several tables ({listing([grid.name for grid in grids])}). Name one."
            )
        return grids[0]
    table = as_pandas(source)
    name = f"The {type(table).__name__}"
    if table.empty:
        raise InputError(f"{name} is empty.")
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name or value_name)
        if table.index.names == [None]:
            table = table.rename_axis("asset")
    return with_column_names(grid_from_frame(table, name, "asset"), options)


def find_rows(grid: CellGrid, options: FileOptions, known: tuple[str, ...]) -> AssetRows:
    """`known` are further words that show a row to be the header."""
    names, first = (grid.header[-1], 0) if grid.header else _find_header(grid, options, known)
    return rows_under(names, grid.take(np.arange(first, len(grid))), options, known)


def rows_under(names: list[str], body: CellGrid, options: FileOptions, known: tuple[str, ...]) -> AssetRows:
    if options.asset_column:
        column = find_named(names, options.asset_column, body.name, "asset_column")
    elif (column := best_match(names, (*ASSET, *NAME, "id"))) is None:
        column = next((place for place, name in enumerate(names) if meaning(name) not in known), 0)
    return AssetRows(body, names, column)


def _find_header(grid: CellGrid, options: FileOptions, known: tuple[str, ...]) -> tuple[list[str], int]:
    """The column names and the first row below them. Without a known name, the row could be an asset's."""
    rows = [grid.row(row) for row in range(min(len(grid), _SEARCHED_ROWS))]
    if options.column_names:
        return rows[0], 1
    words = {*ASSET, *NAME, *known, fold(options.asset_column or "ticker")}
    scores = [
        len({meaning(cell) for cell in row} & words) * (sum(map(bool, row)) > 1 or not row[0]) for row in rows
    ]
    if max(scores):
        best = scores.index(max(scores))
        return rows[best], best + 1
    if known == SHARES and len(grid.columns) == 2 and count_numbers(rows[0][1:]):
        return ["asset", "shares"], 0
    fullest = max(rows, key=lambda row: sum(map(bool, row)))
    if options.asset_column:
        find_named(fullest, options.asset_column, grid.name, "asset_column")
    example = ["ticker", known[0], *(f"column{place}" for place in range(3, len(fullest) + 1))]
    raise OptionError(
        f"{grid.name} needs a header of two or more columns, such as ticker,{known[0]}. If "
        f"{listing(fullest)[:200]} is its header, say which column names the asset with `asset_column:`. If "
        f"it has none, set `column_names: [{', '.join(example)}]`."
    )
