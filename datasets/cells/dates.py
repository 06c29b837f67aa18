"""A column of dates, read as a whole."""

import re
from collections import Counter
from typing import NoReturn

import numpy as np
import pandas as pd

from ..errors import InputError, OptionError
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .date_cells import YEARS, DateStyle, Reading, read_date

_FEWEST_MONTHS = 6  # fewer dates may be a series by chance
_LONGEST_STEP = 24  # months
_HALF_A_CENTURY = 50 * 365
_NEARLY_A_CENTURY = 99 * 365
_DAYS_FROM_1900_TO_1904 = 1462
_DESCRIPTIONS = {
    DateStyle.MONTHS: "months, dated at the end of the month",
    DateStyle.YYYYMM: "yyyymm, dated at the end of the month",
    DateStyle.QUARTERS: "quarters, dated at the end of the quarter",
    YEARS: "years, dated at the end of the year",
}
_UNCLEAR_CENTURY = "is in an unclear century. Write four-digit years."
_SIX_DIGIT_FORMATS = ("%y%m%d", "%d%m%y", "%m%d%y")


def date_index(days: np.ndarray) -> pd.DatetimeIndex:
    """Days as an index, in the resolution that this version of pandas gives to parsed dates."""
    resolution = pd.to_datetime(["2000-01-01"]).to_numpy().dtype
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype(resolution), name="date")


def six_digit_format(cells: list[str]) -> str | None:
    """For days such as 230201, the order that fits them all and keeps them closest. None for yyyymm."""
    numbers = {cell for cell in cells if cell.isdecimal()}
    if not numbers or 2 * len(numbers) < len(set(cells)) - 2 or any(len(cell) != 6 for cell in numbers):
        return None
    months = [reading for cell in numbers if (reading := read_date(cell)) and reading.day_first is not None]
    if 4 * len(months) >= 3 * len(numbers):
        return None
    spans = {}
    for date_format in _SIX_DIGIT_FORMATS:
        readings = [read_date(cell, date_format) for cell in numbers]
        if all(readings):
            spans[date_format] = np.ptp([reading.day_first or 0 for reading in readings if reading])
    closest = [date_format for date_format, span in spans.items() if span == min(spans.values())]
    return closest[0] if len(closest) == 1 else None


def read_dates(grid: CellGrid, column: int, options: DatedOptions, notes: list[str]) -> np.ndarray:
    """Each row's day since 1970. The order of day and month is the one that fits every row."""
    cells, codes = grid.distinct(column)
    found = [read_date(cell, options.date_format) for cell in cells]
    dates = _DateColumn(grid, cells, codes, found)
    days, order = dates.choose_order(options.day_first)
    dates.check_years(days)
    style = order if dates.style == DateStyle.DAY_AND_MONTH else dates.style
    if style == DateStyle.EXCEL and grid.counts_from_1904:
        days += _DAYS_FROM_1900_TO_1904
        style = f"{style}, which this workbook counts from 1904"
    notes.append(f"Dates are {_DESCRIPTIONS.get(style, style)}.")
    return days[codes]


def is_in_order(days: np.ndarray) -> bool:
    """Oldest or newest first."""
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_steady(days: np.ndarray) -> bool:
    return is_in_order(days) and bool(np.abs(np.diff(days)).max() <= _HALF_A_CENTURY)


def _is_likelier(days: np.ndarray, otherwise: np.ndarray) -> bool:
    """Of two readings of the same cells."""
    if np.isnan(days).any() or _is_monthly_series(otherwise, days):
        return False
    is_neater = len(days) >= _FEWEST_MONTHS and is_in_order(days) and not is_in_order(otherwise)
    return is_neater or np.ptp(days) < np.ptp(otherwise) or _is_monthly_series(days, otherwise)


def _is_monthly_series(days: np.ndarray, otherwise: np.ndarray) -> bool:
    """Whether the dates have a month each in one reading, and crowd into fewer months in the other."""
    if len(days) < _FEWEST_MONTHS:
        return False
    dates = np.sort(days).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    steps = np.diff(months).astype(int)
    is_crowded = len(
        np.unique(otherwise.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]"))
    ) < len(days)
    # The days of one month would pass for years, but not for years' ends.
    is_plausible = steps.min() < 12 or ((dates - months).astype(int) >= 27).all()
    return bool(is_crowded and is_plausible and steps.min() > 0 and steps.max() <= _LONGEST_STEP)


class _DateColumn:
    """The different cells of a date column and what each could mean."""

    def __init__(
        self, grid: CellGrid, cells: list[str], codes: np.ndarray, found: list[Reading | None]
    ) -> None:
        self.grid = grid
        self.cells = cells
        self.codes = codes
        self.readings = [reading or Reading("", None, None) for reading in found]
        self.style = Counter(reading.style for reading in self.readings).most_common(1)[0][0]
        for place, reading in enumerate(self.readings):
            stray_number = reading.could_be_number and reading.style != self.style
            if stray_number or (reading.month_first is None and reading.day_first is None):
                self.refuse(
                    place, "is not a date. Correct it, or give the format as in `date_format: '%y%m%d'`."
                )

    def refuse(self, place: int, problem: str, error: type[InputError] = OptionError) -> NoReturn:
        row = int(np.argmax(self.codes == place))
        raise error(f"{self.grid.place(row)}: {self.cells[place]!r} {problem}")

    def choose_order(self, day_first: bool | None) -> tuple[np.ndarray, str]:
        by_month = np.array([reading.month_first for reading in self.readings], dtype=float)
        by_day = np.array([reading.day_first for reading in self.readings], dtype=float)
        if day_first is None:
            day_first = bool(np.isnan(by_day).sum() < np.isnan(by_month).sum())
            differ = np.flatnonzero(by_month != by_day)
            if len(differ) and not np.isnan(by_month + by_day).any():
                one, other = (np.datetime64(int(days[differ[0]]), "D") for days in (by_day, by_month))
                self.refuse(
                    differ[0],
                    f"could be {one} or {other}, and no other date settles it. Set `day_first: true` for the "
                    "former or `day_first: false` for the latter.",
                )
        days, order = (by_day, "day/month/year") if day_first else (by_month, "month/day/year")
        for place in np.flatnonzero(np.isnan(days))[:1]:
            self.refuse(
                place, f"is no date as {order}. Write all dates in one order, and check `day_first:`."
            )
        return days.astype(np.int64), order

    def check_years(self, days: np.ndarray) -> None:
        """Two-digit years may be first instead of last, or in another century."""
        has_short_years = any(reading.short_year for reading in self.readings)
        if has_short_years:
            year_first = np.array([reading.year_first for reading in self.readings], dtype=float)
            if _is_likelier(year_first, days):
                form = next(iter(re.findall("[-/.]", self.cells[0])), "/").join(("%y", "%m", "%d"))
                self.refuse(0, f"could begin with its year. Give the format, as in `date_format: '{form}'`.")
        is_short = np.array([reading.short_year or "%y" in reading.style for reading in self.readings])
        # Years on both sides of the turn come out a century apart, as 2027 and 1928 do, and with a leap.
        if is_short.any() and np.ptp(days[is_short]) >= _NEARLY_A_CENTURY and not _is_steady(days):
            self.refuse(int(np.where(is_short, days, days.min()).argmax()), _UNCLEAR_CENTURY, InputError)
        if has_short_years and np.diff(np.sort(days)).max(initial=0) > _HALF_A_CENTURY:
            self.refuse(int(days.argmin()), _UNCLEAR_CENTURY, InputError)
