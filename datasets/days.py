"""Days: as a user writes one in a key, and on which a bar closed."""

import re
from datetime import date, datetime
from typing import Any, Literal

import numpy as np
import pandas as pd

LONG_WEEKEND = 4  # days from one close to the next

BarsClose = Literal["on_their_dates", "at_period_end"]
BARS_CLOSE = (
    "on_their_dates or at_period_end. By default the latter if nearly all bars are dated the 1st of a month."
)
DATED_THE_FIRST = (
    "The bars are dated the 1st, and each is taken as its period's last close, as Yahoo's are. So {} at the period's "
    "end. If the prices are those of the 1st, set `bars_close: on_their_dates`."
)


def as_day(given: Any, *, last: bool = False) -> date | None:
    """A month or a year stands for its first day, or for its last."""
    if isinstance(given, datetime):
        return given.date()
    if given is None or isinstance(given, date):
        return given
    if not re.fullmatch(r"\d{4}(-\d\d?){0,2}|\d{8}", str(given)):
        raise ValueError(f"Expected a date such as 2020-01-31, a month or a year, not {given!r}.")
    period: Any = pd.Period(str(given))
    day = period.asfreq("D", how="end" if last else "start")
    return date(day.year, day.month, day.day)


def are_dated_the_first(dates: pd.DatetimeIndex) -> bool:
    """Vendors give other dates to a listing's first bar, and to the running month."""
    days = dates.to_numpy().astype("datetime64[D]")[:-1]
    is_the_first = days == days.astype("datetime64[M]")
    return bool(is_the_first.sum() > 1 and _nearly_all(is_the_first))


def _nearly_all(flags: np.ndarray) -> bool:
    """But for the first, and for a tenth of the others."""
    return bool(flags[1:].mean() >= 0.9)


def are_four_weekly(span: Any, gaps: Any) -> Any:
    """Whether so many bars in this time are too close for months. A holiday moves a bar by a few days."""
    return (gaps >= 4) & (span <= (28 * gaps + 4) * np.timedelta64(1, "D"))


def closing_dates(dates: pd.DatetimeIndex, bars_close: BarsClose | None) -> pd.DatetimeIndex:
    """The days on which the bars' prices were taken: their own, or the last of their week, month, quarter or year."""
    at_period_end = bars_close == "at_period_end" if bars_close else are_dated_the_first(dates)
    days = dates.to_numpy().astype("datetime64[D]")
    if not at_period_end or len(days) < 2 or (spacing := np.median(np.diff(days).astype(int))) < 7:
        return dates
    if spacing < 28 or (
        not are_dated_the_first(dates) and are_four_weekly(days[-2] - days[1], len(days) - 3)
    ):
        ends = np.where(np.is_busday(days), np.busday_offset(days, 0, roll="forward", weekmask="Fri"), days)
    else:
        months = days.astype("datetime64[M]").astype(np.int64)
        length = round(spacing / 30.4)
        # Bars that are dated within their periods stand for those of the calendar.
        phase = np.bincount(months % length).argmax() if are_dated_the_first(dates) else 0
        firsts = months - (months - phase) % length
        ends = (firsts + length).astype("datetime64[M]").astype("datetime64[D]") - np.timedelta64(1, "D")
    # An extra bar within a period ends the one before it.
    ends[:-1] = np.where(ends[:-1] < ends[1:], ends[:-1], days[1:] - np.timedelta64(1, "D"))
    return pd.DatetimeIndex(ends, name=dates.name).as_unit(dates.unit)


def early_dating(dates: pd.DatetimeIndex) -> str | None:
    """Words for how weekly or slower bars are dated, if that is at their periods' start. The last may have any date.

    Yahoo and others date a period's last close so. A pandas week ends on Sunday, so this is no proof.
    """
    days = dates.to_numpy().astype("datetime64[D]")[:-1]
    if len(days) < 4:
        return None
    spacing = np.median(np.diff(days).astype(int))
    is_early_in_month = days - days.astype("datetime64[M]") <= np.timedelta64(4, "D")
    if spacing >= 28 and _nearly_all(is_early_in_month):
        return "at a month's start"
    if 7 <= spacing <= 28 and _nearly_all(np.is_busday(days, weekmask="Sun Mon Tue Wed")):
        return "early in its week"
    return None


def usual_days(dates: pd.DatetimeIndex) -> int:
    """From one bar to the next."""
    days = dates.to_numpy().astype("datetime64[D]")
    return int(np.median(np.diff(days).astype(int))) if len(days) > 1 else 1
