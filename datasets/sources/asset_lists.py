"""Tables with a row for each asset: its groups, or the shares held."""

import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from ..cells.date_cells import read_date
from ..cells.number_cells import Notation, count_numbers, read_numbers
from ..cells.vocabulary import (
    ASSET,
    GROUP,
    NAME,
    SHARES,
    TOTAL,
    best_match,
    find_named,
    fold,
    listing,
    meaning,
)
from ..errors import InputError
from ..files.formats import grid_from_frame, read_grids
from ..files.grid import CellGrid
from ..files.options import (
    FileKeywords,
    FileOptions,
    GivenNames,
    Names,
    NumberKeywords,
    NumberOptions,
    OneFile,
    absolute,
    validate_keywords,
)
from ..frames import TableLike, as_pandas, is_table
from ..spec import keywords_from

_SEARCHED_ROWS = 50
_NO_GROUP = ("", "-", "n/a", "#n/a", "#n/a n/a", "nan", "null")
_NOT_SHARES = ("weight", "weights", "value", "marketvalue", "amount", "price", "percent", "allocation", "")


@dataclass(frozen=True)
class _AssetList:
    body: CellGrid
    names: list[str]
    asset_column: int

    @property
    def others(self) -> dict[int, str]:
        filled = (place for place, cells in enumerate(self.body.columns) if cells.null_count < len(cells))
        return {place: self.names[place] for place in filled if place != self.asset_column}


def _grid_of_file(path: Path, options: FileOptions) -> CellGrid:
    grids = [grid for grid, _ in read_grids([path], options, lambda grid: len(grid.columns) > 1)]
    if len(grids) > 1:
        raise InputError(
            f"{path.name} holds several tables ({listing([grid.name for grid in grids])}). Name one."
        )
    return grids[0]


def _grid_of_table(given: TableLike, value_name: str) -> CellGrid:
    """A Series is indexed by asset, and `value_name` says what it holds."""
    table = as_pandas(given)
    name = f"The {type(table).__name__}"
    if table.empty:
        raise InputError(f"{name} is empty.")
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name or value_name)
        if table.index.names == [None]:
            table = table.rename_axis("asset")
    return grid_from_frame(table, name, "asset")


def _read_list(source: Path | TableLike, options: FileOptions, known: tuple[str, ...]) -> _AssetList:
    """The rows that name an asset. `known` are further words that show a row to be the header."""
    grid = _grid_of_file(source, options) if isinstance(source, Path) else _grid_of_table(source, known[0])
    names, first = (grid.header[-1], 0) if grid.header else _find_header(grid, options, known)
    if options.asset_column:
        column = find_named(names, options.asset_column, grid.name, "asset_column")
    elif (column := best_match(names, (*ASSET, *NAME, "id"))) is None:
        column = next((place for place, name in enumerate(names) if meaning(name) not in known), 0)
    rows = [row for row in range(first, len(grid)) if _names_asset(grid, row, column, names)]
    return _AssetList(grid.take(np.array(rows, dtype=int)), names, column)


def _find_header(grid: CellGrid, options: FileOptions, known: tuple[str, ...]) -> tuple[list[str], int]:
    """The column names and the first row below them. Without a known name, the row could be an asset's."""
    rows = [grid.row(row) for row in range(min(len(grid), _SEARCHED_ROWS))]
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
    raise InputError(
        f"{grid.name} needs a header of two or more columns, such as ticker,{known[0]}. If "
        f"{listing(fullest)[:200]} is its header, say which column names the asset with `asset_column:`."
    )


def _names_asset(grid: CellGrid, row: int, column: int, names: list[str]) -> bool:
    """False for totals, remarks and a repeated header. A row that has lost its asset is an error."""
    cells = grid.row(row)
    filled = [cell for cell in cells if cell]
    is_remark = len(filled) == 1 and (" " in filled[0] or not fold(filled[0]))
    if not filled or is_remark or cells == names or meaning(cells[column] or filled[0]) in TOTAL:
        return False
    if not cells[column]:
        raise InputError(
            f"{grid.place(row)} names no asset in {names[column]!r}. Fill it in or delete the row."
        )
    if grid.separator and any(cells[np.flatnonzero(names)[-1] + 1 :]):
        raise InputError(
            f"{grid.place(row)} has more cells than the header. Put text with {grid.separator!r} in quotes."
        )
    return True


def _refuse_two_spellings(table: _AssetList, place: int) -> None:
    """They would make two groups, each with the whole limit."""
    spellings: dict[str, str] = {}
    for row, label in enumerate(table.body.cells(place)):
        first = spellings.setdefault("".join(label.casefold().split()).rstrip(".,;"), label)
        if first != label and label.casefold() not in _NO_GROUP and first.casefold() not in _NO_GROUP:
            raise InputError(
                f"{table.body.place(row)}: {label!r} looks like the group {first!r} above it. Spell them alike."
            )


class _GroupOptions(FileOptions):
    columns: Names | None = Field(
        default=None, description="The columns to group by; by default all but names, dates and numbers."
    )

    def _read(self, source: Path | TableLike) -> dict[str, tuple[str, ...]]:
        known = (*GROUP, *map(meaning, self.columns or ()))
        table = _read_list(source, self, known)
        assets = table.body.cells(table.asset_column)
        members: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
        for place in self._places(table):
            _refuse_two_spellings(table, place)
            for asset, label in zip(assets, table.body.cells(place), strict=True):
                if label.casefold() not in _NO_GROUP:
                    members[label][table.names[place]][asset] = None
        if not members:
            raise InputError(f"{table.body.name} puts no asset in a group. Add rows such as AAPL,Technology.")
        groups = {}
        for label, by_column in members.items():
            agree = len({frozenset(found) for found in by_column.values()}) == 1
            groups |= {
                label if agree else f"{name}: {label}": tuple(found) for name, found in by_column.items()
            }
        return groups

    def _places(self, table: _AssetList) -> list[int]:
        if self.columns:
            places = [find_named(table.names, name, table.body.name, "columns") for name in self.columns]
        elif len(table.others) == 1:
            places = list(table.others)
        else:
            places = [place for place, name in table.others.items() if _holds_labels(table.body, place, name)]
        for name in (table.names[place] for place in places if table.names.count(table.names[place]) > 1):
            raise InputError(f"{table.body.name} has two columns named {name!r}. Rename or delete one.")
        return places


class GroupKeywords(FileKeywords, total=False):
    """The options of `GroupSource`, as `load_groups` takes them."""

    columns: GivenNames | None


class GroupSource(_GroupOptions, OneFile):
    """A table with a row for each asset and a column for each way to group them."""

    def load(self, base: Path) -> dict[str, tuple[str, ...]]:
        """The assets of each label. A label that two columns use for different assets is 'column: label'.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        return self._read(absolute(self.path, base))


def _holds_labels(body: CellGrid, place: int, name: str) -> bool:
    cells = [cell for cell in body.cells(place) if cell]
    is_data = 2 * max(count_numbers(cells), sum(read_date(cell) is not None for cell in cells)) > len(cells)
    return meaning(name) in GROUP or not (is_data or meaning(name) in (*ASSET, *NAME))


@keywords_from(_GroupOptions)
def load_groups(
    path: str | os.PathLike[str] | TableLike, **options: Unpack[GroupKeywords]
) -> dict[str, tuple[str, ...]]:
    """Read the groups of assets from a table such as ticker,sector.

    Parameters
    ----------
    path
        A file, or a pandas, polars or Arrow table. A Series is indexed by asset.

    Returns
    -------
    dict
        The assets of each label. A label that two columns use for different assets is 'column: label'.

    Examples
    --------
    >>> load_groups(pd.DataFrame({"ticker": ["KO", "PEP", "XOM"], "sector": ["Drinks", "Drinks", "Oil"]}))
    {'Drinks': ('KO', 'PEP'), 'Oil': ('XOM',)}
    """
    if is_table(path):
        return validate_keywords(_GroupOptions, **options)._read(path)
    return validate_keywords(GroupSource, path=path, **options).load(Path())


@keywords_from(NumberOptions)
def load_holdings(path: str | os.PathLike[str] | TableLike, **options: Unpack[NumberKeywords]) -> pd.Series:
    """Read the shares held from a table such as ticker,shares.

    Parameters
    ----------
    path
        A file, or a pandas, polars or Arrow table. A Series is indexed by asset.

    Returns
    -------
    pandas.Series
        Share counts by asset. The lots of one asset are added up.

    Examples
    --------
    >>> load_holdings(pd.DataFrame({"ticker": ["KO", "XOM", "KO"], "shares": [10, 4, 5]})).to_dict()
    {'KO': 15.0, 'XOM': 4.0}
    """
    chosen = validate_keywords(NumberOptions, **options)
    source = path if is_table(path) else absolute(Path(path), Path())
    table = _read_list(source, chosen, SHARES)
    place = _shares_column(table, chosen)
    body = table.body
    shares = read_numbers(body, {place: table.names[place]}, chosen, Notation(None), [])[:, 0]
    assets = pd.Index(body.cells(table.asset_column), name="asset")
    for row in np.flatnonzero(np.isnan(shares))[:1]:
        raise InputError(
            f"{body.place(row)}: {assets[row]} has no number of shares. Write one, or delete the row."
        )
    return pd.Series(pd.Series(shares, index=assets).groupby(level=0, sort=False).sum(), name="shares")


def _shares_column(table: _AssetList, options: NumberOptions) -> int:
    if options.value_column:
        return find_named(table.names, options.value_column, table.body.name, "value_column")
    if (place := best_match(table.names, SHARES)) is not None:
        return place
    if len(others := table.others) == 1 and meaning(*others.values()) not in _NOT_SHARES:
        return next(iter(others))
    raise InputError(
        f"{table.body.name} has no column of share counts among: {listing(table.names)}. Name it 'shares'."
    )
