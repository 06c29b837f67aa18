"""Price moves that look like faults: spikes that reverse, splits, and other huge jumps.

A move is measured in logs between one quote and the next. It must stand out from the asset's own moves
around that date and from the market's move on it, so a crash is not a fault.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

THREE_FOR_TWO = 1 / 1.5

_SMALLEST_SPIKE = np.log(1.15)
_SMALLEST_JUMP = np.log(1.8)
_LARGEST_MARKET_MOVE = np.log(1.5)  # beyond it the whole row is in doubt
_TIMES_TYPICAL = 10
_NEIGHBOURS = 20
_LONGEST_SPIKE = 5
_LEFT_OF_SPIKE = 0.2
_FEWEST_FOR_MARKET = 3
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_SPLIT_TOLERANCES = np.where(_SPLIT_RATIOS < 2, 0.01, np.where(_SPLIT_RATIOS < 3, 0.03, 0.05))


class Move(NamedTuple):
    """`first` and `last` are the rows with the suspect prices. `ratio` is that of the split it resembles."""

    kind: str
    first: int
    last: int
    before: float
    after: float
    ratio: float = 1.0


class MedianMoves:
    """The median move of all assets, worked out only for the bars that are asked for."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self._moves: dict[tuple[int, int], float] = {}

    def move(self, start: int, end: int) -> float:
        if (start, end) not in self._moves:
            ratios = self._values[end] / self._values[start]
            ratios = ratios[ratios > 0]
            median = float(np.log(np.median(ratios))) if len(ratios) >= _FEWEST_FOR_MARKET else 0.0
            self._moves[start, end] = median if abs(median) < _LARGEST_MARKET_MOVE else 0.0
        return self._moves[start, end]


def find_moves(quotes: np.ndarray, rows: np.ndarray, market: MedianMoves) -> Iterator[Move]:
    """The suspect moves among one asset's quotes, which lie in the given rows of the table."""
    moves = np.log(quotes[1:] / quotes[:-1])
    explained = -1
    for at in map(int, _outliers(moves)):
        own = moves[at] - market.move(rows[at], rows[at + 1])
        if at <= explained or abs(own) < max(_SMALLEST_SPIKE, abs(moves[at]) * 0.6):
            continue
        before = quotes[at]
        after = quotes[at + 1]
        if (back := _reversal(moves, at)) is not None:
            explained = back
            yield Move("spike", rows[at + 1], rows[back], before, after)
        elif ratio := _split_ratio(moves[at], own):
            # Real losses of a third are too common for one to be called a split, and then repaired.
            yield Move(
                "jump" if ratio == THREE_FOR_TWO else "split",
                rows[at + 1],
                rows[at + 1],
                before,
                after,
                ratio,
            )
        elif abs(own) >= _SMALLEST_JUMP:
            yield Move("jump", rows[at + 1], rows[at + 1], before, after)


def _outliers(moves: np.ndarray) -> np.ndarray:
    """Large moves that dwarf the median move nearby. Unchanged prices are left out: a tick is no outlier."""
    large = np.flatnonzero(np.abs(moves) >= _SMALLEST_SPIKE)
    if not len(large):
        return large
    changed = np.flatnonzero(moves)
    width = min(2 * _NEIGHBOURS + 1, len(changed))
    starts = np.clip(np.searchsorted(changed, large) - _NEIGHBOURS, 0, len(changed) - width)
    nearby = np.abs(moves[changed[starts[:, None] + np.arange(width)]])
    typical = np.sort(nearby, axis=1)[:, (width - 1) // 2] if width > 2 else 0.0
    return large[np.abs(moves[large]) >= _TIMES_TYPICAL * typical]


def _reversal(moves: np.ndarray, at: int) -> int | None:
    """The single move, soon after, that undoes this one and brings the price back to where it was."""
    later = moves[at + 1 : at + 1 + _LONGEST_SPIKE]
    left = np.maximum(np.abs(moves[at] + later), np.abs(moves[at] + np.cumsum(later)))
    found = np.flatnonzero(left < _LEFT_OF_SPIKE * abs(moves[at]))
    return at + 1 + int(found[0]) if len(found) else None


def _split_ratio(move: float, own: float) -> float | None:
    """The round ratio that the move is near, with or without the market's move. Never 2-for-3."""
    misses = np.abs(np.abs([[move], [own]]) - np.log(_SPLIT_RATIOS)).min(axis=0)
    nearest = misses.argmin()
    ratio = float(_SPLIT_RATIOS[nearest])
    if misses[nearest] > _SPLIT_TOLERANCES[nearest] or (move > 0 and ratio < 2):
        return None
    return ratio if move > 0 else 1 / ratio
