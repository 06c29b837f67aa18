"""Doubts about tables from which prices are compounded."""

import re
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
import pandas as pd

from ..days import usual_days
from ..errors import listing
from ..files.options import FractionOrPercent
from ..reading.notes import Caution

_LOGARITHMIC = re.compile(
    r"log(arithmic)? ?(daily|weekly|monthly|total|excess)? ?ret(?!ail)|\b(ln ?|l)ret|ret(urns?)? ?(ln|log)\b"
)
_LONGEST_HOLIDAY = 6  # bars
_FEWEST_RETURNS_TO_JUDGE = 12
_LEAST_VOLATILITY = 0.01
_LEAST_DAILY_MOVE = 0.001  # a peg moves less


def too_calm(returns: pd.DataFrame, unit: FractionOrPercent) -> Iterator[Caution]:
    """Fractions that were divided by 100 again. Bills are as calm, but seldom lose."""
    values = returns.to_numpy()
    if unit != "percent" or len(values) < _FEWEST_RETURNS_TO_JUDGE:
        return
    loses_often = np.count_nonzero(values < 0) > np.count_nonzero(values > 0) / 4
    yearly = returns.std().max() * np.sqrt(365 / usual_days(pd.DatetimeIndex(returns.index)))
    if loses_often and yearly < _LEAST_VOLATILITY:
        yield Caution(
            f"With `unit: percent`, no asset has a volatility above {yearly:.2%} a year. If 0.01 is 1%, set "
            "`unit: fraction`."
        )


def gross_returns(prices: pd.DataFrame) -> Iterator[Caution]:
    """A price stays near its last value. One plus a return stays near 1 instead."""
    values = prices.to_numpy()
    if len(values) < _FEWEST_RETURNS_TO_JUDGE or (np.abs(values[-1] - 1) > 0.5).any():
        return
    from_one, from_last = np.nansum(np.abs(values[1:] - 1)), np.nansum(np.abs(np.diff(values, axis=0)))
    if from_last > max(from_one, _LEAST_DAILY_MOVE * np.count_nonzero(~np.isnan(values))):
        yield Caution(
            "The prices keep coming back to 1. If 1.01 means a return of 1%, subtract 1 and set `kind: returns`."
        )


def logarithmic(headings: Iterable[str]) -> Iterator[Caution]:
    """LN alone is London's mark in a ticker."""
    if names := [name for name in dict.fromkeys(headings) if _LOGARITHMIC.search(_words(name))]:
        yield Caution(
            f"{listing(names, 3)} is compounded as simple returns. If they are logarithmic, turn each into "
            "exp(r) - 1 first. If not, rename the column."
        )


def _words(name: str) -> str:
    return " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def repeated_ruin(returns: pd.DataFrame) -> Iterator[Caution]:
    """Nothing loses 99% again and again. A loss of everything is checked where prices are compounded."""
    values = returns.to_numpy()
    counts = np.count_nonzero((values <= -0.99) & (values > -1), axis=0)
    if names := list(map(str, returns.columns[counts > 1])):
        yield Caution(
            f"{listing(names)} loses 99% or more several times. If that is a code for no value, list it under "
            "`missing:`."
        )


def lost_returns(returns: pd.DataFrame, start: date | None, end: date | None) -> Iterator[Caution]:
    """Unlike a missing price, a missing return is never made up for. A few days of it may be holidays."""
    known = returns.notna().to_numpy()
    is_lost = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1] & ~known
    holiday = _LONGEST_HOLIDAY if usual_days(pd.DatetimeIndex(returns.index)) < 7 else 0
    # Shrinking each gap removes the short ones, and growing it again restores the others.
    for _ in range(holiday):
        is_lost[:-1] &= is_lost[1:]
    for _ in range(holiday):
        is_lost[1:] |= is_lost[:-1]
    is_used = np.zeros((len(returns), 1), dtype=bool)
    is_used[returns.index.slice_indexer(start and str(start), end and str(end))] = True
    rows, columns = np.nonzero(is_lost & is_used)
    if len(rows):
        yield Caution(
            f"Returns of {listing(returns.columns[np.unique(columns)].tolist())} are missing between others, as on "
            f"{returns.index[rows[0]]:%Y-%m-%d}. They count as no change: that move is lost, and is "
            "not taken when the returns resume."
        )


def not_adjusted_by_differences(backadjusted: pd.DataFrame, unadjusted: pd.DataFrame) -> Iterator[Caution]:
    """Between rolls, both tables must change by the same amount. Slower bars may all have a roll."""
    if usual_days(pd.DatetimeIndex(backadjusted.index)) > 7:
        return
    ours, theirs = backadjusted.diff(), unadjusted.reindex_like(backadjusted).diff()
    moved = (ours.notna() & theirs.notna() & (theirs != 0)).sum()
    differ = ((ours - theirs).abs() > theirs.abs() / 100) & (theirs != 0)
    is_wrong = (moved >= _FEWEST_RETURNS_TO_JUDGE) & (2 * differ.sum() > moved)
    if names := list(map(str, moved.index[is_wrong.to_numpy()])):
        yield Caution(
            f"The two `futures:` tables of {listing(names)} change by different amounts on most bars, so the returns "
            "are wrong. If a series is adjusted by ratios, load it as plain prices, and name it in the setting futures."
        )
