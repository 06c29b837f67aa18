"""Finds a table with a row for each asset in a grid: its header, and the column that names the asset."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..cells.number_cells import count_numbers
from ..cells.vocabulary import ASSET, NAME, SHARES, TOTAL, bare_code, best_match, find_named, fold, meaning
from ..errors import InputError, OptionError, listing
from ..files.formats import grid_from_frame, read_grids, with_column_names
from ..files.grid import CellGrid
from ..files.options import FileOptions
from ..frames import TableLike, as_pandas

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


def is_remark(filled: list[str]) -> bool:
    return len(filled) == 1 and (" " in filled[0] or not fold(filled[0]))


def is_total(label: str) -> bool:
    """SUM, in capitals, is a ticker."""
    return meaning(label) in TOTAL and label != "SUM"


def grid_of(source: Path | TableLike, options: FileOptions, value_name: str) -> CellGrid:
    """A Series is indexed by asset, and `value_name` says what it holds."""
    if isinstance(source, Path):
        grids = [grid for grid, _ in read_grids([source], options, lambda grid: len(grid.columns) > 1)]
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
    raise OptionError(
        f"{grid.name} needs a header of two or more columns, such as ticker,{known[0]}. If "
        f"{listing(fullest)[:200]} is its header, say which column names the asset with `asset_column:`. If "
        f"it has none, set `column_names: [ticker, {known[0]}]`."
    )
