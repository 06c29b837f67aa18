"""Tells one asset's open, high, low and close by their numbers, whatever their names."""

from itertools import permutations

import numpy as np

from ...cells.number_cells import Notation, read_numbers
from ...errors import InputError
from .columns import Columns

_MOST_COLUMNS = 16
_SAMPLED_ROWS = 120
_FEWEST_ROWS_WITHOUT_VOLUME = 15
# Vendors' bars have a few faulty rows.
_USUALLY = 0.97
_MOSTLY = 0.7
# A bar's typical range: at most this share of the price, and this many typical moves.
_WIDEST_RANGE = 0.2
_MOST_MOVES_IN_A_RANGE = 6


def sample_numbers(columns: Columns) -> np.ndarray:
    """Some rows, oldest first, of the columns of positive numbers. No column if there are too many for bars."""
    table = columns.table
    rows = np.arange(min(len(table.body), _SAMPLED_ROWS))
    found = []
    if len(columns.names) <= _MOST_COLUMNS:
        body = table.body.take(rows)
        marks = [columns.options.decimal] if columns.options.decimal else ["point", "comma"]
        notations = [columns.options.model_copy(update={"decimal": mark}) for mark in marks]
        for place, name in columns.names.items():
            for options in notations:
                try:
                    values = read_numbers(body, {place: name}, options, Notation(None), [])[:, 0]
                except InputError:
                    continue  # the other mark, or text, which is no part of a bar
                if (values > 0).mean() > _MOSTLY:
                    found.append(values)
                break
    numbers = np.reshape(found, (len(found), len(rows))).T[np.argsort(table.days[rows], kind="stable")]
    return numbers[(numbers > 0).all(axis=1)]


def has_volume(numbers: np.ndarray) -> bool:
    """Whether a column has whole numbers far from the others' level, which change more than they do."""
    if len(numbers) < 3 or numbers.shape[1] < 2:
        return False
    moves = np.median(np.abs(np.diff(np.log(numbers), axis=0)), axis=0)
    is_whole = (numbers % 1 == 0).all(axis=0)
    return bool((is_whole & (moves > 0.1) & (moves > 5 * moves.min()) & (numbers.max(axis=0) > 100)).any())


def are_bars(numbers: np.ndarray) -> bool:
    """Whether a high and a low closely enclose other columns, as separate assets' prices do not for long."""
    if len(numbers) < 3 or numbers.shape[1] < 4:
        return False
    is_above = (numbers[:, :, None] >= numbers[:, None, :]).mean(axis=0) >= _USUALLY
    is_above &= ~is_above.T
    for high, low in np.argwhere(is_above.astype(int) @ is_above):
        inside = numbers[:, is_above[high] & is_above[:, low]]
        width = np.median(numbers[:, high] - numbers[:, low])
        move = np.median(np.abs(np.diff(inside, axis=0)))
        if width > min(_WIDEST_RANGE * np.median(inside), _MOST_MOVES_IN_A_RANGE * move):
            continue
        is_count = (numbers % 1 == 0).all(axis=0) & (numbers.min(axis=0) > 10 * inside.max())
        if has_volume(numbers) or (is_count.any() and inside.shape[1] > 1):
            return True
        if any(_opens_at_the_close(*pair) for pair in permutations(inside.T, 2)):
            return True
    return False


def _opens_at_the_close(opens: np.ndarray, closes: np.ndarray) -> bool:
    """Whether each open is nearer the last close than the next close is, and bars both rise and fall."""
    if len(opens) < _FEWEST_ROWS_WITHOUT_VOLUME:
        return False
    gap = np.median(np.abs(opens[1:] - closes[:-1]))
    turns = np.count_nonzero(np.diff(np.sign(closes - opens))) / len(opens)
    return bool(gap < 0.75 * np.median(np.abs(np.diff(closes))) and turns > 0.3)
