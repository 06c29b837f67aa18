"""A date as a user writes it in a key."""

import re
from datetime import date, datetime
from typing import Any

import pandas as pd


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
