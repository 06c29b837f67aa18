"""The groups of assets, from a table with a row for each asset."""

import os
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Unpack

from pydantic import Field

from ..cells.date_cells import read_date
from ..cells.number_cells import count_numbers
from ..cells.vocabulary import (
    ASSET,
    GROUP,
    NAME,
    find_named,
    meaning,
)
from ..errors import InputError, listing
from ..files.grid import CellGrid
from ..files.options import (
    FileKeywords,
    FileOptions,
    GivenNames,
    Names,
    OneFile,
    absolute,
    validate_keywords,
)
from ..frames import TableLike, is_table
from ..reading.asset_rows import AssetRows, find_rows, grid_of
from ..reading.remarks import is_prose, is_remark, is_total
from ..spec import keywords_from
from .group_table import GroupTable

_NO_GROUP = ("", "-", "n/a", "#n/a", "#n/a n/a", "nan", "null")


def _read_list(source: Path | TableLike, options: FileOptions, known: tuple[str, ...]) -> AssetRows:
    """The rows that name an asset. `known` are further words that show a row to be the header."""
    table = find_rows(grid_of(source, options, known[0]), options, known)
    footer = table.first_of_footer()
    for row in range(footer, len(table.body)):
        if sum(map(bool, table.body.row(row))) > 1 and is_prose(list(filter(None, table.body.row(row)))):
            warnings.warn(
                f"{table.body.place(row)} is skipped as a notice, and names no asset.", stacklevel=2
            )
    rows = [row for row in range(footer) if _names_asset(table, row)]
    return table.only(rows)


def _names_asset(table: AssetRows, row: int) -> bool:
    """False for totals, remarks and a repeated header."""
    cells = table.body.row(row)
    filled = [cell for cell in cells if cell]
    if not filled or is_remark(filled) or cells == table.names:
        return False
    if is_total(cells[table.asset_column] or filled[0]):
        return False
    table.check_row(row)
    return True


def _warn_of_blanks(table: AssetRows, place: int) -> None:
    """A group in another column would hide them from the run. A merged cell is blank below its first row."""
    cells = table.body.cells(place)
    if any(cells) and (blank := [asset for asset, cell in zip(table.assets, cells, strict=True) if not cell]):
        warnings.warn(
            f"{table.body.name}: {table.names[place]!r} is blank for {listing(blank)}, which none of its groups "
            "counts. Repeat the text of merged cells in each row, write - for no group, or choose "
            "others with `columns:`.",
            stacklevel=2,
        )


def _refuse_two_spellings(table: AssetRows, place: int) -> None:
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
        assets = table.assets
        members: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
        places = self._places(table)
        for place in places:
            _refuse_two_spellings(table, place)
            if len(places) > 1:
                _warn_of_blanks(table, place)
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
        return GroupTable(groups)

    def _places(self, table: AssetRows) -> list[int]:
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
    >>> import pandas as pd
    >>> load_groups(pd.DataFrame({"ticker": ["KO", "PEP", "XOM"], "sector": ["Drinks", "Drinks", "Oil"]}))
    {'Drinks': ('KO', 'PEP'), 'Oil': ('XOM',)}
    """
    if is_table(path):
        return validate_keywords(_GroupOptions, **options)._read(path)
    return validate_keywords(GroupSource, path=path, **options).load(Path())
