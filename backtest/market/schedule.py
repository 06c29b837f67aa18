"""The calendar: when decisions fall, and how many bars make a year."""

import numpy as np
import pandas as pd

from ...strategies.compiled import Ints
from ...strategies.core.scope import Schedule
from ..settings import Settings
from .calendars import bars_per_year_after, day_numbers

_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


def scheduled_rows(dates: pd.DatetimeIndex, schedule: Schedule, first: int, settings: Settings) -> Ints:
    """The bars from `first` on whose decision can still be traded. For `never`, those on which the one could fall."""
    if schedule == "never" or isinstance(schedule, int):
        rows = np.arange(first, len(dates), 1 if schedule == "never" else min(schedule, len(dates)))
    else:
        rows = period_ends(dates, schedule)
    rows = rows + min(settings.rebalance_offset, len(dates))
    return rows[(rows >= first) & (rows < max(len(dates) - 1 - settings.lag, 0))]


def period_ends(dates: pd.DatetimeIndex, period: str) -> Ints:
    """The last bar present in each day, Monday-to-Sunday week, month, quarter or year."""
    if period in _MONTHS:
        labels = dates.to_numpy().astype("datetime64[M]").astype(np.int64) // _MONTHS[period]
    else:
        days = day_numbers(dates)
        labels = days if period == "daily" else (days + 3) // 7  # day 0 was a Thursday
    return np.flatnonzero(np.append(labels[1:] != labels[:-1], True))


def bars_in_period(dates: pd.DatetimeIndex, schedule: Schedule) -> int:
    """The usual distance between two decisions."""
    if isinstance(schedule, int):
        return schedule
    return 1 if schedule == "never" else int(np.median(np.diff(period_ends(dates, schedule), prepend=-1)))


def bars_per_year(dates: pd.DatetimeIndex, settings: Settings, start: int = 0) -> float:
    """As set, or else what agrees with the time that passed after the bar `start`."""
    return settings.periods_per_year or bars_per_year_after(dates, start)
