"""The tables of positions in a broker's statement, among its other tables."""

from itertools import takewhile

import numpy as np

from ..cells.number_cells import count_numbers
from ..cells.vocabulary import ASSET, CLOSE, NAME, SHARES, fold, meaning
from ..errors import InputError
from ..files.grid import CellGrid
from ..files.options import NumberOptions
from .asset_rows import AssetRows, find_rows, rows_under
from .notes import Caution

SIDES = ("action", "side", "transactiontype", "buysell")
"""The names of a column that tells purchases from sales."""
_OF_TRANSACTIONS = frozenset((*SIDES, "tradedate", "settlementdate", "rundate", "datetime", "proceeds"))
_OF_DIVIDENDS = frozenset(("exdate", "exdividenddate", "paydate", "paymentdate", "recorddate"))
_OF_PAYMENTS = frozenset(("grossrate", "grossamount", "netamount"))
_OF_VALUATIONS = frozenset(
    ("value", "positionvalue", "marketvalue", "mktval", "currentvalue", "totalvalue", "markprice", *CLOSE)
)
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
    envelope = _envelope(rows)
    ends = sorted({*headers, *envelope})
    best = max(
        fitting, key=lambda row: _likeness(rows[row], [rows[below] for below in _span(rows, row, ends)])
    )
    if _lists_dividends(rows[best]) and _has(rows[best], _OF_PAYMENTS):
        raise InputError(
            f"{grid.place(best)}: this table lists dividends, whose shares need not be those held. Export "
            "the positions instead."
        )
    # The first cell may name the section, as in Long Open Positions.
    chosen = [row for row in fitting if rows[row][1:] == rows[best][1:]]
    spans = [_span(rows, row, ends) for row in chosen]
    used = {*chosen, *envelope, *(row for span in spans for row in span)}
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


def _lists_dividends(header: list[str]) -> bool:
    """Positions may show their next dividend too, but beside what they are worth."""
    return _has(header, _OF_DIVIDENDS) and not _has(header, _OF_VALUATIONS)


def _likeness(header: list[str], body: list[list[str]]) -> tuple[bool, ...]:
    """How much a table looks like positions. Earlier entries count for more."""
    # A side that is long or short belongs to a position, and not to a trade.
    names = [
        name
        for place, name in enumerate(header)
        if meaning(name) not in SIDES or not any(fold(cells[place]) in ("long", "short") for cells in body)
    ]
    lists_events = _has(names, _OF_TRANSACTIONS) or _lists_dividends(header)
    return not lists_events, _has(header, set(ASSET)), not _has(header, _OF_DIVIDENDS)


def _envelope(rows: list[list[str]]) -> set[int]:
    """The records that open and close a file, an account and a section: BOF to EOF, BOA to EOA, BOS to EOS."""
    if rows[0][0] != "BOF":
        return set()
    # EOS is a ticker too, so a record must pair with another by its second cell.
    opened = {
        (cells[0][1:], cells[1])
        for cells in rows
        if cells[0] in ("BOA", "BOS") and not count_numbers(cells[2:])
    }
    closed = {(cells[0][1:], cells[1]) for cells in rows if cells[0] in ("EOA", "EOS")}
    paired = opened & closed
    inner = {row for row, cells in enumerate(rows) if (cells[0][1:], cells[1]) in paired}
    if rows[-1][0] == "EOF":
        return {0, *inner, len(rows) - 1}
    return {0, *inner}


def _span(rows: list[list[str]], header: int, ends: list[int]) -> list[int]:
    """The rows up to the next table. Where each row starts with its section's name, only that section's."""
    below = range(header + 1, next((row for row in ends if row > header), len(rows)))
    first = rows[header][0]
    if not first or not below:
        return list(below)
    if rows[below[0]][0] == first:
        return list(takewhile(lambda row: rows[row][0] == first, below))
    # Another table's header may have no known name, yet begin as this one does.
    return list(takewhile(lambda row: rows[row][0] != first or count_numbers(rows[row]), below))


def _lines(lines: np.ndarray, rows: list[int]) -> str:
    runs = np.split(np.array(rows), np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [f"{lines[run[0]]} to {lines[run[-1]]}" if len(run) > 1 else str(lines[run[0]]) for run in runs]
    return f"line{'s' if len(rows) > 1 else ''} {', '.join(spans)}"
