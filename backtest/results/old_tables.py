"""Says where the last row of a dated table stands long after the table has stopped."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.roles import within
from ...strategies.core.tables import DatedRows
from ..market.calendars import SHORTEST_MONTH, day_numbers
from ..settings import Settings

# In days. One long gap, as after a first row of 1900, must not excuse any other.
_LONGEST_STEP = 2 * 365
# A universe that changes often may still go a year without a change.
_QUIET_MEMBERS = 365
_LONGEST_MONTH = 31
_LONGEST_HOLE = 100


def old_strategy_tables(strategy: Strategy, used_on: pd.Timestamp) -> Iterator[str]:
    """Scores, means, forecasts, weights and any other table, at any depth. `used_on` is the last decision's date."""
    tables = {
        table: field.alias or name
        for part in within(strategy, BaseModel)
        for name, field in type(part).model_fields.items()
        if isinstance(table := getattr(part, name), DatedRows)
    }
    for table, key in tables.items():
        if _has_stopped(table, used_on):
            yield (
                f"The table of {key} ends on {table.dates[-1]:%Y-%m-%d}. Its last row stands until "
                f"{used_on:%Y-%m-%d}."
            )


def old_setting_tables(settings: Settings, last: pd.Timestamp) -> Iterator[str]:
    rate = settings.cash_rate
    if isinstance(rate, DatedRows) and _has_stopped(rate, last):
        yield (
            f"cash_rate ends on {rate.dates[-1]:%Y-%m-%d}. Its last rate, {rate.values[-1].item():.2%}, stands "
            f"until {last:%Y-%m-%d}."
        )
    members = settings.members
    if members is not None and members.has_leavers and members.has_open_ends:
        changes = members.changes
        if _is_overdue(changes, last, _QUIET_MEMBERS):
            yield (
                f"members last changes on {np.datetime64(int(changes[-1]), 'D')}. That list stands until "
                f"{last:%Y-%m-%d}."
            )


def holes_in_rates(rate: DatedRows, dates: pd.DatetimeIndex) -> Iterator[str]:
    """The longest, if a daily, weekly or monthly series has one within these dates."""
    days, bars = day_numbers(rate.dates), day_numbers(dates)
    steps = np.diff(days)
    if not len(steps) or np.median(steps) > _LONGEST_MONTH:
        return
    missed = np.diff(days.clip(bars[0], bars[-1]))
    if missed.max() > _LONGEST_HOLE:
        row = int(missed.argmax())
        yield (
            f"cash_rate has no rate between {rate.dates[row]:%Y-%m-%d} and {rate.dates[row + 1]:%Y-%m-%d}. Its rate "
            f"of {rate.values[row].item():.2%} stands until then."
        )


def _has_stopped(table: DatedRows, used_on: pd.Timestamp) -> bool:
    """A blank last row ends a table on purpose."""
    is_blank = np.isnan(table.values[-1]).all()
    return not is_blank and _is_overdue(day_numbers(table.dates), used_on, SHORTEST_MONTH)


def _is_overdue(days: Ints, used_on: pd.Timestamp, shortest_step: int) -> bool:
    """Whether the next row is over a month later than any row before it was."""
    step = _LONGEST_STEP
    if len(days) > 1:
        steps = np.diff(days)
        longest = _LONGEST_HOLE if np.median(steps) <= _LONGEST_MONTH else _LONGEST_STEP
        step = max(min(steps.max(), longest), shortest_step)
    (day,) = day_numbers(pd.DatetimeIndex([used_on]))
    return bool(day - days[-1] > step + SHORTEST_MONTH)
