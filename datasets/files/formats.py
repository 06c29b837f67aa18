"""Files of every format, and DataFrames, to grids."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError, OptionError, listing
from . import size_limits
from .archives import File, find_files, unpack
from .delimited import read_delimited
from .grid import CellGrid, tidy
from .options import FileOptions, as_written
from .workbook import read_sheets

_RANK_OF_A_COVER = 1
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"
_SPREADSHEET_MARKUP = rb"(?s)\s*<.*urn:schemas-microsoft-com:office:(spreadsheet|excel)"
_OTHER_FORMATS = {
    rb"\s*<(?i:!doctype|html|\?xml|head|table)": "a web page or XML, as a failed download leaves",
    rb'\s*(\{\s*"|\[\s*[{\[])': "JSON",
    rb"%PDF": "a PDF",
    rb"version https://git-lfs": "a Git LFS pointer whose content has not been pulled",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "compressed with neither zip nor gzip",
    rb"(?s:.{257})ustar": "a tar archive",
    rb"\x80[\x02-\x05]|ARROW1|\x89HDF|\x89PNG|SQLite format": "a binary file",
}


def read_grids(
    paths: Iterable[Path], options: FileOptions, rank: Callable[[CellGrid], int]
) -> Iterator[tuple[CellGrid, list[str]]]:
    """Every table under the paths, with notes on its reading. Of a workbook, the sheet with the highest `rank`."""
    for path in dict.fromkeys(file for given in paths for file in find_files(given)):
        for file in unpack(path):
            notes: list[str] = []
            for grid in _grids(file, options, rank, notes):
                if not len(grid):
                    raise InputError(f"{grid.name} is empty.")
                yield with_column_names(grid, options), notes.copy()


def with_column_names(grid: CellGrid, options: FileOptions) -> CellGrid:
    """The grid under a first row of `column_names`, if they are given."""
    names = list(options.column_names or ())
    if not names:
        return grid
    if grid.header:
        raise InputError(f"{grid.name} has names for its columns. Remove `column_names:`.")
    filled = max(place for place, cells in enumerate(grid.columns, 1) if cells.null_count < len(cells))
    if not filled <= len(names) <= len(grid.columns):
        raise InputError(
            f"{grid.name} has {filled} columns, but `column_names:` has {len(names)}. Give a name for each."
        )
    columns = [
        pa.concat_arrays([pa.array([name], cells.type), cells])
        for name, cells in zip(names, grid.columns, strict=False)
    ]
    widths = None if grid.widths is None else np.insert(grid.widths, 0, len(names))
    return replace(grid, columns=columns, lines=np.insert(grid.lines, 0, 0), widths=widths)


def _grids(
    file: File, options: FileOptions, rank: Callable[[CellGrid], int], notes: list[str]
) -> list[CellGrid]:
    if file.is_workbook:
        return _choose_sheets(file, options, rank, notes)
    if file.data.startswith(b"PAR1"):
        notes.append("Parquet.")
        return [replace(_read_parquet(file), partitions=file.partitions)]
    _refuse_other_formats(file)
    return [read_delimited(file, options, notes).without_blank_rows()]


def _refuse_other_formats(file: File) -> None:
    start = file.data[:1024]
    as_ascii = start.lstrip(_BYTE_ORDER_MARKS).replace(b"\0", b"")  # whichever Unicode encoding it has
    if re.match(_SPREADSHEET_MARKUP, as_ascii):
        raise InputError(
            f"{file.name} is a spreadsheet written as XML or HTML, which is not read. Open it in Excel or "
            "LibreOffice, and save it as xlsx."
        )
    for pattern, what in _OTHER_FORMATS.items():
        if re.match(pattern, start) or re.match(pattern, as_ascii):
            raise InputError(f"{file.name} is {what}. Save the table as CSV, xlsx or Parquet.")


def _choose_sheets(
    file: File, options: FileOptions, rank: Callable[[CellGrid], int], notes: list[str]
) -> list[CellGrid]:
    sheets = {title: grid.without_blank_rows() for title, grid in read_sheets(file, options.sheet).items()}
    if options.sheet:
        notes.append(f"Workbook, sheet {', '.join(options.sheet)}.")
        return [sheets[title] for title in options.sheet]
    ranks = {title: rank(grid) for title, grid in sheets.items() if len(grid)}
    chosen = _sheet_with_data(file, sheets, ranks)
    notes.append(f"Workbook, sheet {chosen}.")
    rivals = tuple(title for title in ranks if title != chosen and ranks[title] > _RANK_OF_A_COVER)
    return [replace(sheets[chosen], rival_sheets=rivals)]


def _sheet_with_data(file: File, sheets: dict[str, CellGrid], ranks: dict[str, int]) -> str:
    if not ranks:
        raise InputError(f"{file.name} is empty.")
    best = max(ranks.values())
    titles = [title for title in ranks if ranks[title] == best]
    if len(titles) == 1:
        return titles[0]
    largest = max(titles, key=lambda title: len(sheets[title]) * len(sheets[title].columns))
    choice = as_written(largest)
    if "," in largest:
        choice = f"[{choice}]"  # outside a list, a comma parts two names
    if not best:
        raise OptionError(
            f"{file.name} has no sheet with a table of the expected kind, among: {listing(titles)}. Name the "
            f"one with the data, as in `sheet: {choice}`, to be told what it lacks."
        )
    raise OptionError(
        f"{file.name} has several sheets with data. Choose one with `sheet: {choice}`, or several "
        f"with `sheet: [{', '.join(map(as_written, titles))}]`."
    )


def _read_parquet(file: File) -> CellGrid:
    from pyarrow.parquet import ParquetFile

    try:
        parquet = ParquetFile(pa.BufferReader(file.data))
        size_limits.check_shape(file.name, parquet.metadata.num_rows, parquet.metadata.num_columns)
        return grid_from_frame(parquet.read().to_pandas(), file.name, file.stem)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file.name} is not readable Parquet ({error}). Export it again.") from None


def grid_from_frame(frame: pd.DataFrame, name: str, stem: str) -> CellGrid:
    """The index becomes the first columns, and each level of the column names a header row."""
    size_limits.check_shape(name, *frame.shape)
    index = frame.index
    counts_rows = index.name is None and index.dtype.kind == "i" and not (index.to_numpy() > 9999).all()
    levels = [] if counts_rows else [index.get_level_values(level) for level in range(index.nlevels)]
    corner = [tidy(level.name) for level in levels]
    header = [
        corner + [tidy(label) for label in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    columns = [_array(pd.Series(level)) for level in levels] + [_array(cells) for _, cells in frame.items()]
    return CellGrid(name, stem, columns, np.arange(1, len(frame) + 1), header=header)


def _array(cells: pd.Series) -> pa.Array:
    """Numbers stay numbers. All else becomes text, which is read as a file's would be."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.end_time.dt.normalize()
    if cells.dtype.kind in "iuf":
        return pa.array(cells.to_numpy(dtype=float, na_value=np.nan), from_pandas=True)
    codes, distinct = pd.factorize(cells)
    texts = pa.array([str(cell) or None for cell in distinct], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))
