"""The cells of a file, before any of them is given a meaning."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute

from . import size_limits

# Arrow generates these functions on import, where a type checker cannot see them.
compute: Any = pyarrow.compute

_INVISIBLE = re.compile("[\x00\u200b\u200e\u200f\ufeff]")
_BATCH_CELLS = 200_000


def tidy(cell: object) -> str:
    """A cell as a name: one form of each letter, single spaces, and 7203.0 as 7203."""
    if isinstance(cell, str) and cell.isascii() and cell.isprintable() and " " not in cell:
        return cell
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell)
    return " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).split())


def is_text(column: pa.Array) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


@dataclass(frozen=True)
class CellGrid:
    """Columns of text, or of typed values from Parquet and pandas. An empty cell is null."""

    name: str
    stem: str
    columns: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray | None = None
    """The cells in each line of a text file, where they differ."""
    separator: str = ""
    header: list[list[str]] | None = None
    """The header rows, where the format keeps them apart from the data."""
    partitions: Mapping[str, str] = field(default_factory=dict)
    """What the folders of a Parquet file, such as ticker=SPY, say of all its rows."""
    counts_from_1904: bool = False
    """Whether this is a sheet of a workbook whose serial numbers of days start in 1904."""
    rival_sheets: tuple[str, ...] = ()
    """The other sheets of its workbook that could be the data, where nobody chose among them."""

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[str]:
        return [tidy(column[row].as_py()) for column in self.columns]

    def cells(self, column: int, most: int | None = None) -> list[str]:
        return [tidy(cell) for cell in self.columns[column][:most].to_pylist()]

    def distinct(self, column: int) -> tuple[list[str], np.ndarray]:
        """The column's different cells, and each row's place among them."""
        encoded = compute.dictionary_encode(self.columns[column], null_encoding="encode")
        return [tidy(cell) for cell in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()

    def take(self, rows: np.ndarray) -> Self:
        """The given rows, which are in order. An unbroken run of them is not copied."""
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            columns = [column.slice(rows[0], len(rows)) for column in self.columns]
        else:
            columns = [column.take(rows) for column in self.columns]
        widths = None if self.widths is None else self.widths[rows]
        return replace(self, columns=columns, lines=self.lines[rows], widths=widths)

    def without_blank_rows(self) -> Self:
        blank = np.arange(len(self))
        for column in self.columns:
            if not len(blank):
                return self
            lengths = compute.binary_length(compute.utf8_trim(column.take(blank), " \t\xa0\x00\x1a"))
            blank = blank[lengths.fill_null(0).to_numpy() == 0]
        return self.take(np.delete(np.arange(len(self)), blank))

    def place(self, row: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"


def grid_from_rows(name: str, stem: str, rows: Iterable[tuple[int, Sequence[str]]]) -> CellGrid:
    """A grid from numbered rows of any lengths, packed in batches to keep few Python strings alive."""
    packed = []
    batch = []
    lines = []
    widths = []
    widest = 0
    for line, cells in rows:
        if any(cells):
            batch += cells
            lines.append(line)
            widths.append(len(cells))
            widest = max(widest, len(cells))
            size_limits.check_shape(name, len(lines), widest)
        if len(batch) > _BATCH_CELLS:
            packed.append(pa.array(batch, pa.string()))
            batch = []
    flat = pa.concat_arrays([*packed, pa.array(batch, pa.string())])
    flat = compute.if_else(compute.equal(flat, ""), None, flat)
    counts = np.array(widths, dtype=np.int64)
    starts = np.cumsum(counts) - counts
    columns = [flat.take(pa.array(starts + place, mask=counts <= place)) for place in range(widest)]
    return CellGrid(name, stem, columns, np.array(lines, dtype=np.int64), counts)
