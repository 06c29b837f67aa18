"""Parquet in folders such as ticker=SPY, which keeps that column in the folder's name alone."""

import re
from dataclasses import replace

import pyarrow as pa

from ..cells.date_cells import read_date
from ..cells.vocabulary import ASSET, DATE, NAME, fold, meaning
from ..files.grid import CellGrid
from ..files.options import DatedOptions

# As Arrow, Spark, DuckDB and polars name the files of a partition.
_GENERATED_STEM = re.compile(r"part[-._].*|data(_\d+)?|[\da-f]{32}-\d+|0{7}\d|0")
_PERIODS = ("year", "quarter", "month", "week", "day", *DATE)


def with_partitions(grid: CellGrid, options: DatedOptions) -> CellGrid:
    """Folders that give the asset or the date become columns. Any other but a period names the file."""
    if not grid.partitions or not grid.header or not len(grid):
        return grid
    added = {key: value for key, value in grid.partitions.items() if _is_wanted(key, value, grid, options)}
    labels = [value for key, value in grid.partitions.items() if meaning(key) not in _PERIODS]
    is_generated = _GENERATED_STEM.fullmatch(grid.stem)
    return replace(
        grid,
        stem=(labels[-1] if labels else "asset") if is_generated else grid.stem,
        columns=[*grid.columns, *(pa.repeat(value, len(grid)) for value in added.values())],
        header=[[*row, *added] for row in grid.header],
    )


def _is_wanted(key: str, value: str, grid: CellGrid, options: DatedOptions) -> bool:
    if any(fold(key) in map(fold, row) for row in grid.header or ()):
        return False
    if fold(key) in (fold(options.asset_column or ""), fold(options.date_column or "")):
        return True
    if meaning(key) in DATE and read_date(value, options.date_format):
        readings = [read_date(cell, options.date_format) for cell in grid.row(0)]
        return not any(reading and not reading.could_be_number for reading in readings)
    return meaning(key) in (*ASSET, *NAME) and options.layout != "wide"
