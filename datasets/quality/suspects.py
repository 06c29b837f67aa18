"""What is suspect in a price table. Findings are for the user to judge: nothing is changed here."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..cells.vocabulary import counted
from ..frames import TableLike
from .checks import check_prices
from .moves import THREE_FOR_TWO, MedianMoves, Move, find_moves

KINDS = ("spike", "split", "jump", "empty", "stale", "gap", "hole", "sparse", "delisting", "listing")
"""Most serious first."""

_WHOLE_MARKET = -1
_SHORTEST_STALE_RUN = 10
_LONGEST_CARRY = 5  # the bars for which a backtest carries a missing price forward
_SPARSE_SHARE = 1 / 3
_LONGEST_CLOSURE_DAYS = 7


class Finding(NamedTuple):
    """`column` may be `_WHOLE_MARKET`. `size` ranks findings of one kind, and `ratio` is a move's."""

    kind: str
    column: int
    first: int
    last: int
    size: float
    detail: str
    ratio: float = 1.0


def find_suspects(prices: TableLike) -> pd.DataFrame:
    """List what looks faulty in a table of prices: spikes, splits, stale runs, gaps and the like.

    Parameters
    ----------
    prices
        A DataFrame from `load_prices` or `check_prices`. Any other kind of table is checked first.

    Returns
    -------
    pandas.DataFrame
        A row for each finding, most serious first. The columns are `kind`, `asset` (empty for the whole
        market), `date`, `end` and `detail`.

    Examples
    --------
    >>> prices = pd.DataFrame({"KO": [60, 61, 60, 610, 61, 62, 61]}, pd.bdate_range("2024-01-01", periods=7))
    >>> find_suspects(prices)[["kind", "asset", "date"]]
        kind asset       date
    0  spike    KO 2024-01-04
    """
    if not isinstance(prices, pd.DataFrame):
        prices = check_prices(prices)
    names = dict(enumerate(map(str, prices.columns))) | {_WHOLE_MARKET: ""}
    found = sorted(
        scan(prices), key=lambda one: (KINDS.index(one.kind), -one.size, one.first, names[one.column])
    )
    return pd.DataFrame(
        {
            "kind": pd.Series([one.kind for one in found], dtype=str),
            "asset": pd.Series([names[one.column] for one in found], dtype=str),
            "date": prices.index.take([one.first for one in found]),
            "end": prices.index.take([one.last for one in found]),
            "detail": pd.Series([one.detail for one in found], dtype=str),
        }
    )


def scan(prices: pd.DataFrame) -> Iterator[Finding]:
    """One column at a time, so that memory stays near the size of the table."""
    values = prices.to_numpy(dtype=float)
    market = MedianMoves(values)
    bars = len(values)
    listed = np.zeros(bars, dtype=int)
    quoted = np.zeros(bars, dtype=int)
    for column in range(values.shape[1]):
        is_quoted = ~np.isnan(values[:, column])
        rows = np.flatnonzero(is_quoted)
        if not len(rows):
            yield Finding("empty", column, 0, bars - 1, 0, "has no price at all")
            continue
        listed[rows[0] : rows[-1] + 1] += 1
        quoted += is_quoted
        quotes = values[:, column][rows]
        if quotes[-1] == 0:
            yield Finding("jump", column, rows[-1], rows[-1], np.inf, "falls to 0, a total loss")
        priced = quotes > 0
        yield from (_describe(move, column) for move in find_moves(quotes[priced], rows[priced], market))
        yield from _stale_runs(quotes, rows, column)
        yield from _absences(rows, bars, column)
    yield from _sparse_days(listed, quoted)
    yield from _holes(prices.index.to_numpy())


def _describe(move: Move, column: int) -> Finding:
    detail = f"{move.before:.6g} to {move.after:.6g} ({move.after / move.before - 1:+,.0%})"
    if move.kind == "spike":
        detail += " and back"
    elif move.ratio > 1:
        detail += f", like a 1-for-{move.ratio:g} reverse split"
    elif move.ratio == THREE_FOR_TWO:
        detail += ", perhaps a 3-for-2 split"
    elif move.ratio < 1:
        detail += f", like a {1 / move.ratio:g}-for-1 split"
    size = abs(np.log(move.after / move.before))
    return Finding(move.kind, column, move.first, move.last, size, detail, move.ratio)


def _runs(marked: np.ndarray, shortest: int = 1) -> list[list[int]]:
    """The start and the end (exclusive) of each run of True."""
    runs = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= shortest].tolist()


def _stale_runs(quotes: np.ndarray, rows: np.ndarray, column: int) -> Iterator[Finding]:
    for start, end in _runs(quotes[1:] == quotes[:-1], _SHORTEST_STALE_RUN - 1):
        bars = end - start + 1
        yield Finding(
            "stale", column, rows[start], rows[end], bars, f"stays at {quotes[start]:.6g} for {bars:,} bars"
        )


def _absences(rows: np.ndarray, bars: int, column: int) -> Iterator[Finding]:
    if rows[0] > _LONGEST_CARRY:
        yield Finding(
            "listing", column, rows[0], rows[0], 0, f"first price, {rows[0]:,} bars after the start"
        )
    if (after := bars - 1 - rows[-1]) > _LONGEST_CARRY:
        yield Finding(
            "delisting", column, rows[-1], rows[-1], 0, f"last price, {after:,} bars before the end"
        )
    missing = np.diff(rows) - 1
    for at in np.flatnonzero(missing > _LONGEST_CARRY).tolist():
        yield Finding(
            "gap", column, rows[at] + 1, rows[at + 1] - 1, missing[at], f"no price for {missing[at]:,} bars"
        )


def _sparse_days(listed: np.ndarray, quoted: np.ndarray) -> Iterator[Finding]:
    blank = listed - quoted
    listed[-1] = listed[-2:].max()  # a last bar that is only partly in is no delisting
    blank[-1] = listed[-1] - quoted[-1]
    for start, end in _runs((blank >= _SPARSE_SHARE * listed) & (blank > 0)):
        worst = start + int(blank[start:end].argmax())
        detail = f"no price for {blank[worst]:,} of {counted(listed[worst], 'listed asset')}"
        yield Finding("sparse", _WHOLE_MARKET, start, end - 1, blank[worst] / listed[worst], detail)


def _holes(dates: np.ndarray) -> Iterator[Finding]:
    days = np.diff(dates).astype("timedelta64[D]").astype(int)
    if len(days):
        for at in np.flatnonzero(days > max(_LONGEST_CLOSURE_DAYS, 1.8 * np.median(days))).tolist():
            yield Finding(
                "hole", _WHOLE_MARKET, at, at + 1, days[at], f"{days[at]:,} days from one bar to the next"
            )
