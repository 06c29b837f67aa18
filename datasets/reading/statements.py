"""The tables of positions in a broker's statement, among its other tables."""

from itertools import takewhile

import numpy as np

from ..cells.number_cells import count_numbers
from ..cells.vocabulary import ASSET, NAME, SHARES, fold, meaning
from ..files.grid import CellGrid
from ..files.options import NumberOptions
from .asset_rows import AssetRows, find_rows, rows_under
from .notes import Caution

SIDES = ("action", "side", "transactiontype", "buysell")
"""The names of a column that tells purchases from sales."""
_OF_TRANSACTIONS = frozenset((*SIDES, "tradedate", "settlementdate", "rundate", "datetime", "proceeds"))
_KNOWN = frozenset((*ASSET, *NAME, *SHARES, *_OF_TRANSACTIONS, "date", "amount", "currency"))


def position_tables(grid: CellGrid, options: NumberOptions, notes: list[str]) -> list[AssetRows]:
    """The likeliest table, and the others under the same header, as those of further accounts are."""
    if grid.header or options.column_names:
        return [find_rows(grid, options, SHARES)]
    rows = [grid.row(row) for row in range(len(grid))]
    asset_words = {fold(options.asset_column)} if options.asset_column else {*ASSET, *NAME}
    share_words = {fold(options.value_column)} if options.value_column else set(SHARES)
    headers = [row for row, cells in enumerate(rows) if _is_header(cells)]
    fitting = [row for row in headers if _has(rows[row], asset_words) and _has(rows[row], share_words)]
    if not fitting:
        return [find_rows(grid, options, SHARES)]
    best = max(fitting, key=lambda row: (not _has(rows[row], _OF_TRANSACTIONS), _has(rows[row], set(ASSET))))
    # The first cell may name the section, as in Long Open Positions.
    chosen = [row for row in fitting if rows[row][1:] == rows[best][1:]]
    spans = [_span(rows, row, headers) for row in chosen]
    used = {*chosen, *(row for span in spans for row in span)}
    left = [row for row in range(len(rows)) if row not in used and sum(map(bool, rows[row])) > 1]
    # What stands above a file's only header is its title.
    if left and (len(headers) > 1 or left[-1] > best):
        notes.append(Caution(f"Skipped what is outside the table of positions: {_lines(grid.lines, left)}."))
    if len(chosen) > 1:
        notes.append(
            Caution(f"Added up the {len(chosen)} tables of positions at {_lines(grid.lines, chosen)}.")
        )
    return [
        rows_under(rows[row], grid.take(np.array(span, dtype=int)), options, SHARES)
        for row, span in zip(chosen, spans, strict=True)
    ]


def _has(cells: list[str], words: set[str] | frozenset[str]) -> bool:
    return any(meaning(cell) in words or fold(cell) in words for cell in cells)


def _is_header(cells: list[str]) -> bool:
    return len({meaning(cell) for cell in cells} & _KNOWN) > 1 and not count_numbers(cells)


def _span(rows: list[list[str]], header: int, headers: list[int]) -> list[int]:
    """The rows up to the next header. Where each row starts with its section's name, only that section's."""
    below = range(header + 1, next((row for row in headers if row > header), len(rows)))
    section = rows[header][0]
    if section and below and rows[below[0]][0] == section:
        return list(takewhile(lambda row: rows[row][0] == section, below))
    return list(below)


def _lines(lines: np.ndarray, rows: list[int]) -> str:
    runs = np.split(np.array(rows), np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [f"{lines[run[0]]} to {lines[run[-1]]}" if len(run) > 1 else str(lines[run[0]]) for run in runs]
    return f"line{'s' if len(rows) > 1 else ''} {', '.join(spans)}"
