"""How much time the bars stand for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets.days import LONG_WEEKEND, are_four_weekly
from ...strategies.compiled import Floats, Ints

USUAL_BARS_A_YEAR = (365, 252, 52, 12, 4, 1)
DAYS_A_YEAR = 365.25
SHORTEST_MONTH = 27  # days between the last business days of two months, at least

_AGREEMENT = 0.05
# A year this far from the rest follows another calendar, even if the whole still comes near a usual figure.
_OTHER_CALENDAR = 0.12
# A few bars say little about the calendar: one week's holiday must not make it unusual.
_SLACK_DAYS = 7
_FEWEST_RETURNS = 20
# From one month's first trading day to the next, after the longest holidays.
SLOW_BAR = np.timedelta64(20, "D")
_DAY = np.timedelta64(1, "D")
_MONTH = np.timedelta64(1, "M")


def day_numbers(dates: pd.DatetimeIndex) -> Ints:
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def bars_per_year_after(dates: pd.DatetimeIndex, start: int) -> float:
    """The figure for the returns after the bar `start`: the usual one where the dates agree with it."""
    days = day_numbers(dates)
    days = days[max(min(start, len(days) - 1 - _FEWEST_RETURNS), 0) :]
    returns, passed = len(days) - 1, max(int(days[-1] - days[0]), 1)
    figure = float(_bars_per_year(np.array([returns]), np.array([passed]))[0])
    years = max(int(passed / DAYS_A_YEAR), 1)
    by_year = np.histogram(days[1:], years, (days[0], days[0] + passed))[0] * years * DAYS_A_YEAR / passed
    is_even = years == 1 or (np.abs(by_year - figure) <= _OTHER_CALENDAR * figure + 1).all()
    if figure in USUAL_BARS_A_YEAR and is_even:
        return int(figure)
    return max(returns, 1) * DAYS_A_YEAR / passed


def bars_per_year_until(dates: pd.DatetimeIndex, rows: Ints, lookback: int) -> Floats:
    """For each row the usual figure, if the year before and the window agree with one, or else the window's own."""
    days = day_numbers(dates)
    last = np.maximum(rows, min(_SLACK_DAYS, len(days) - 1))
    window_start = np.maximum(last - max(lookback, _SLACK_DAYS), 0)
    first = np.minimum(np.searchsorted(days, days[last] - 365), window_start)
    figures = _bars_per_year(last - first, days[last] - days[first])
    counted = _counted(last - window_start, days[last] - days[window_start])
    # A year of monthly and then daily bars passes through 52.
    agrees = np.abs(np.log(counted / figures)) < 1
    return np.where(np.isin(figures, USUAL_BARS_A_YEAR) & agrees, figures, counted)


def years_per_bar(dates: pd.DatetimeIndex, periods_per_year: float | None) -> Floats:
    """The time over which rates accrue up to each bar: an equal part of a usual year, or else the days that passed."""
    if periods_per_year is not None:
        return np.full(len(dates), 1 / periods_per_year)
    days = day_numbers(dates)
    periods = bars_per_year_until(dates, np.arange(len(days)), 1)
    passed = np.diff(days, prepend=days[0]) / DAYS_A_YEAR
    return np.where(np.isin(periods, USUAL_BARS_A_YEAR), 1 / periods, passed)


def accrued(yearly: Floats, years: Floats) -> Floats:
    """The return that compounds to a yearly rate, over this much time."""
    return np.expm1(np.log1p(yearly) * years)


def as_of_dates(dates: pd.DatetimeIndex, rows: Ints, dropped_days: Sequence[str] = ()) -> pd.DatetimeIndex:
    """For each row its date, or its month's end if no market opens in between.

    A table's row of that later date can know no later price. On `dropped_days` a market was open too.
    """
    days = day_numbers(dates)
    own = days[rows].astype("datetime64[D]")
    month_end = _last_days(own.astype("datetime64[M]"))
    since = days[rows] - days[np.maximum(rows - 1, 0)]
    open_days = np.sort(np.append(days, np.array(dropped_days, dtype="datetime64[D]").astype(np.int64)))
    following = np.append(open_days, np.iinfo(np.int64).max)[np.searchsorted(open_days, days[rows], "right")]
    is_last = (following > month_end.astype(np.int64)) & ((month_end - own).astype(np.int64) < LONG_WEEKEND)
    # Weekly bars do not show which days were holidays.
    is_daily = (since <= LONG_WEEKEND) & (following - days[rows] <= LONG_WEEKEND + 1)
    only_weekend = (np.busday_count(own + _DAY, month_end + _DAY) == 0) & ~_opens_on_weekends(days, rows)
    closed = is_daily | only_weekend | (since >= SHORTEST_MONTH)
    return pd.DatetimeIndex(np.where(is_last & closed, month_end, own)).as_unit(dates.unit)


def rows_months_before(dates: pd.DatetimeIndex, rows: Ints, months: int) -> Ints:
    """For each row the last on or before the same day this many months earlier, or -1.

    A date in the last four days of its month counts as the month's end, and looks back to month ends. So does a
    monthly or slower bar, however it is dated.
    """
    days = day_numbers(dates).astype("datetime64[D]")
    month = days[rows].astype("datetime64[M]")
    is_month_end = _last_days(month) - days[rows] < LONG_WEEKEND * _DAY
    is_long = np.diff(days, prepend=days[0] - SLOW_BAR) >= SLOW_BAR
    before = np.maximum(rows - 12, 0)
    is_month_end |= (
        is_long[rows]
        & is_long[np.maximum(rows - 1, 0)]
        & ~are_four_weekly(days[rows] - days[before], rows - before)
    )
    earlier = month - months * _MONTH
    same_day = earlier.astype("datetime64[D]") + (days[rows] - month.astype("datetime64[D]"))
    month_end = _last_days(earlier)
    return np.minimum(
        np.searchsorted(days, np.where(is_month_end, month_end, same_day), side="right") - 1, rows
    )


def _last_days(months: Any) -> NDArray[np.datetime64]:
    return (months + _MONTH).astype("datetime64[D]") - _DAY


def _opens_on_weekends(days: Ints, rows: Ints) -> NDArray[np.bool_]:
    weekend_bars = np.cumsum(~np.is_busday(days.astype("datetime64[D]")))
    return weekend_bars[rows] > weekend_bars[np.maximum(rows - 7, 0)]


def _counted(returns: Ints, days: Ints) -> Floats:
    return np.maximum(returns, 1) * DAYS_A_YEAR / np.maximum(days, 1)


def _bars_per_year(returns: Ints, days: Ints) -> Floats:
    counted = _counted(returns, days)
    usual = np.array(USUAL_BARS_A_YEAR, dtype=np.float64)
    nearest = usual[np.argmin(np.abs(np.log(counted[:, np.newaxis] / usual)), axis=1)]
    # Less than a week does not show whether weekends are open.
    nearest[(nearest == 365) & (returns < 7)] = 252
    agrees = np.abs(returns / nearest * DAYS_A_YEAR - days) <= _AGREEMENT * days + _SLACK_DAYS
    return np.where(agrees, nearest, counted)
