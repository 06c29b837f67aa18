"""Lines a table of factor returns up with a backtest's bars: the periods that both cover whole."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...datasets.days import LONG_WEEKEND
from ...datasets.errors import InputError
from ...strategies.compiled import Flags, Floats, Ints
from ..market.calendars import as_of_dates, bars_per_year_after, day_numbers


class Frequency(NamedTuple):
    """Rows of this frequency are from `fewest_days` to `most_days` apart."""

    name: str
    fewest_days: int
    most_days: int
    per_year: int | None  # None is as the dates show
    months: int = 0  # of a calendar period, which any date within it stands for


_DAILY = Frequency("daily", 1, LONG_WEEKEND + 1, None)
_FREQUENCIES = (
    _DAILY,
    Frequency("weekly", 6, 10, 52),
    Frequency("monthly", 27, 35, 12, months=1),
    Frequency("quarterly", 85, 97, 4, months=3),
    Frequency("yearly", 360, 371, 1, months=12),
)


class WholePeriods(NamedTuple):
    """Each is a row of the table, and the returns after one bar up to another."""

    frequency: Frequency
    per_year: float
    rows: Ints
    after: Ints
    last: Ints

    def compound(self, returns: Floats, start: int) -> Floats:
        """From returns that begin after the bar `start`."""
        spans = zip(self.after - start, self.last - start, strict=True)
        return np.array([np.prod(1 + returns[first:stop]) - 1 for first, stop in spans], dtype=np.float64)


def whole_periods(table: pd.DatetimeIndex, dates: pd.DatetimeIndex, start: int) -> WholePeriods:
    """For a table with rows on these dates, and returns after the bar `start`."""
    frequency = _frequency_of(table)
    opens, closes = _bounds(table, frequency)
    days = day_numbers(dates)
    after, opens_on_a_bar = _closing_bars(opens, dates, frequency)
    last, closes_on_a_bar = _closing_bars(closes, dates, frequency)
    is_regular = closes - opens <= frequency.most_days
    rows = np.flatnonzero(is_regular & opens_on_a_bar & closes_on_a_bar & (after >= start) & (last > after))
    within = np.count_nonzero(is_regular & (opens >= days[start]) & (closes <= days[-1]))
    if len(rows) < within / 2:
        raise InputError(
            f"The factors are {frequency.name}, and only {len(rows):,} of {within:,} periods begin and end on a date "
            "of the prices. Bring daily prices, or factors with the dates of the prices. If each bar is its "
            "period's last close, however it is dated, set bars_close: at_period_end."
        )
    per_year = frequency.per_year or bars_per_year_after(table[: rows[-1] + 1], rows[0]) if len(rows) else 0
    return WholePeriods(frequency, per_year, rows, after[rows], last[rows])


def _frequency_of(table: pd.DatetimeIndex) -> Frequency:
    if len(table) < 2:
        raise InputError("The factors have only one date. Bring a longer table.")
    spacing = float(np.median(np.diff(day_numbers(table))))
    for frequency in _FREQUENCIES:
        if frequency.fewest_days <= spacing <= frequency.most_days:
            return frequency
    raise InputError(
        f"The factors' rows are {spacing:g} days apart. Bring daily, weekly, monthly, quarterly or yearly returns."
    )


def _bounds(table: pd.DatetimeIndex, frequency: Frequency) -> tuple[Ints, Ints]:
    """The last day before each row's period, and the last day in it, as day numbers."""
    if not frequency.months:
        closes = day_numbers(table)
        # The first row does not show when its period began.
        return np.append(closes[0], closes[:-1]), closes
    months = table.to_numpy().astype("datetime64[M]").astype(np.int64)
    firsts = months - months % frequency.months
    if len(twice := np.flatnonzero(np.diff(firsts) == 0)):
        raise InputError(
            f"The factors are {frequency.name}, but {table[twice[0]]:%Y-%m-%d} and {table[twice[0] + 1]:%Y-%m-%d} "
            "are in one period. Keep one row for each."
        )
    return _day_before(firsts), _day_before(firsts + frequency.months)


def _day_before(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) - 1


def _closing_bars(ends: Ints, dates: pd.DatetimeIndex, frequency: Frequency) -> tuple[Ints, Flags]:
    """The last bar by each of these days, and whether the market stayed closed from that bar to that day."""
    days = day_numbers(dates)
    bars = np.maximum(np.searchsorted(days, ends, side="right") - 1, 0)
    if frequency is _DAILY:
        return bars, days[bars] == ends
    if frequency.months:
        return bars, day_numbers(as_of_dates(dates, bars)) == ends
    next_days = (np.stack([days[bars], ends]) + 1).astype("datetime64[D]")
    is_holiday = np.append(np.diff(days) <= _DAILY.most_days, False)[bars]
    return bars, (days[bars] <= ends) & (is_holiday | (np.busday_count(*next_days) == 0))
