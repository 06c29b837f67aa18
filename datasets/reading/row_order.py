"""Which way the rows run in time, and what their disorder may show."""

import numpy as np

from .notes import Caution


def direction(days: np.ndarray, notes: list[str]) -> int:
    """-1 for newest first, so that the last row of a day is its latest either way."""
    steps = np.diff(days)
    if (steps >= 0).all():
        return 1
    if (steps <= 0).all():
        notes.append("Rows are newest first.")
        return -1
    notes.append("Rows are out of order, and were sorted by date.")
    steps = np.diff(_day_and_month_swapped(days))
    if (steps >= 0).all() or (steps <= 0).all():
        notes.append(
            Caution(
                "The rows are out of order, but would be in order with day and month swapped wherever the day is "
                "at most 12. A spreadsheet or pandas may have misread those dates, which puts their values on "
                "wrong days. Load the original text file instead. If the dates are right, sort the rows."
            )
        )
    return 1


def _day_and_month_swapped(days: np.ndarray) -> np.ndarray:
    """A day that is no month's number stays as it is."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    month_of_year = months % 12
    day_of_month = days - _first_days(months)
    swapped = _first_days(months - month_of_year + day_of_month) + month_of_year
    return np.where(day_of_month < 12, swapped, days)


def _first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
