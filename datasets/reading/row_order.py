"""Which way the rows run in time, and what their disorder may show."""

from collections.abc import Iterator

import numpy as np

from ..cells.dates import is_in_order
from .notes import Caution

_MONTHS = 12


def direction(days: np.ndarray, notes: list[str]) -> int:
    """-1 for newest first, so that the last row of a day is its latest either way."""
    if len(days) > _MONTHS and (days[[0, -1]] - _new_year(days[[0, -1]]) < _MONTHS).all():
        notes += _all_in_early_january(days)
    steps = np.diff(days)
    if (steps >= 0).all():
        return 1
    if (steps <= 0).all():
        notes.append("Rows are newest first.")
        return -1
    notes.append("Rows are out of order, and were sorted by date.")
    if is_in_order(_day_and_month_swapped(days)):
        notes.append(
            Caution(
                "The rows are out of order, but would be in order with day and month swapped wherever the day is "
                "at most 12. A spreadsheet or pandas may have misread those dates, which puts their values on "
                "wrong days. Load the original text file instead. If the dates are right, sort the rows."
            )
        )
    return 1


def _new_year(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def _all_in_early_january(days: np.ndarray) -> Iterator[Caution]:
    """The firsts of months, with day and month swapped, are still in order."""
    new_years = _new_year(days)
    years = len(np.unique(new_years))
    if (days - new_years < _MONTHS).all() and 1 < years < len(np.unique(days)) / 3:
        yield Caution(
            "Every date is from 1 to 12 January. If they are the firsts of months, day and month are swapped: load "
            "the original text file, with `day_first`."
        )


def _day_and_month_swapped(days: np.ndarray) -> np.ndarray:
    """A day that is no month's number stays as it is."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    month_of_year = months % 12
    day_of_month = days - _first_days(months)
    swapped = _first_days(months - month_of_year + day_of_month) + month_of_year
    return np.where(day_of_month < 12, swapped, days)


def _first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
