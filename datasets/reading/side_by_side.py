"""Tables that stand beside each other in one grid."""

from dataclasses import replace

from ..cells.date_cells import read_date
from ..cells.vocabulary import DATE, meaning
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .date_column import leftmost_dates


def side_by_side(grid: CellGrid, options: DatedOptions) -> list[CellGrid]:
    """Blocks with a date column each, as spreadsheet add-ins export them; else the grid itself."""
    column = None if grid.header or options.date_column else leftmost_dates(grid, options)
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
