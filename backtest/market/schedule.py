"""The calendar: when decisions fall, and how many bars make a year."""

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Ints
from ..settings import Settings
from .calendars import bars_per_year_after
from .prices import ELIGIBLE, Market


def decision_rows(market: Market, settings: Settings) -> Ints:
    """The bars on which targets are decided: from the first with an eligible asset, to the last that can trade."""
    any_eligible = (market.statuses(settings.lookback) == ELIGIBLE).any(axis=1)
    if isinstance(settings.rebalance, int):
        rows = np.arange(np.argmax(any_eligible), len(market.dates), settings.rebalance)
    else:
        rows = period_ends(market.dates, settings.rebalance)
    rows = rows + settings.rebalance_offset
    rows = rows[rows + settings.lag < len(market.dates) - 1]
    if not any_eligible[rows].any():
        raise InputError(
            f"No date can be traded in these {len(market.dates)} bars. An asset needs {settings.lookback + 1} prices "
            f"that move (lookback: {settings.lookback}) by a rebalance date (rebalance: {settings.rebalance}), and "
            f"{settings.lag + 1} more after it. Lower lookback, rebalance more often, or bring a longer history."
        )
    return rows[np.argmax(any_eligible[rows]) :]


def period_ends(dates: pd.DatetimeIndex, period: str) -> Ints:
    """The last bar present in each day, Monday-to-Sunday week, month or quarter."""
    if period in ("daily", "weekly"):
        days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
        labels = days if period == "daily" else (days + 3) // 7  # day 0 was a Thursday
    else:
        months = dates.to_numpy().astype("datetime64[M]").astype(np.int64)
        labels = months if period == "monthly" else months // 3
    return np.flatnonzero(np.append(labels[1:] != labels[:-1], True))


def bars_per_year(dates: pd.DatetimeIndex, settings: Settings, start: int = 0) -> float:
    """As set, or else what agrees with the time that passed after the bar `start`."""
    return settings.periods_per_year or bars_per_year_after(dates, start)
