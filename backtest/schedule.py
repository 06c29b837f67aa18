"""The calendar: when decisions fall, and how many bars make a year."""

import numpy as np
import pandas as pd

from ..datasets.errors import InputError
from ..strategies.compiled import Ints
from .market import ELIGIBLE, Market
from .settings import Settings

_DAY = np.timedelta64(1, "D")
# The usual gap between bars in days, as a range, and the bars a year that it means.
_SLOWER_THAN_DAILY = ((6, 8, 52), (27, 33, 12), (88, 94, 4), (360, 370, 1))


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


def bars_per_year(dates: pd.DatetimeIndex, settings: Settings) -> float:
    """As set, or else 252, 365, 52, 12, 4 or 1 from the spacing of the dates."""
    if settings.periods_per_year is not None:
        return settings.periods_per_year
    gaps = np.diff(dates.to_numpy()) / _DAY
    usual = float(np.median(gaps)) if len(gaps) else 0.0
    if 0.9 <= usual <= 1.1:
        # A market that closes for the weekend skips days after about one bar in five.
        return 365 if len(gaps) >= 7 and np.mean(gaps > 1.5) < 0.07 else 252
    for shortest, longest, bars in _SLOWER_THAN_DAILY:
        if shortest <= usual <= longest:
            return bars
    raise InputError(
        f"The bars are usually {usual:.3g} days apart, which is not daily, weekly, monthly, quarterly or yearly. "
        "Say how many make a year with periods_per_year."
    )
