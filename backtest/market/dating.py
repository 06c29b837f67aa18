"""Says where the date of a price may not be what it seems."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...datasets.days import early_dating
from ...datasets.errors import listing
from ..settings import Settings
from .calendars import SLOW_BAR
from .prices import Market

_RECENT_BARS = 20
_MOST_OF_A_PERIOD = 0.7


def dating_notes(market: Market, settings: Settings) -> Iterator[str]:
    if _ends_within_a_period(market.dates):
        yield (
            f"The last bar, of {market.dates[-1]:%Y-%m-%d}, covers only part of a period, but counts as a whole one. "
            "To leave it out, end the prices a bar earlier."
        )
    if (settings.bars_close or market.facts.bars_close) == "on_their_dates" or not market.closed.any():
        return
    skipped = np.count_nonzero(market.closed, axis=0) - market.first_quoted
    slower: dict[str, list[str]] = {}
    for column in np.flatnonzero(skipped > (market.last_quoted - market.first_quoted) / 2).tolist():
        quoted = pd.DatetimeIndex(market.dates[~market.is_blank[:, column]])
        is_slower = len(quoted) > 1 and np.median(np.diff(market.dates.get_indexer(quoted))) > 1
        if is_slower and (dating := early_dating(quoted)):
            slower.setdefault(dating, []).append(market.assets[column])
    for dating, assets in slower.items():
        yield (
            f"The price of {listing(assets)} is dated {dating}, and comes less often than others. If these are the "
            "periods' last closes, as Yahoo's are, or figures that come out later, they are used too early, and the "
            "results are wrong. Date each on the day when it was known, or set bars_close: on_their_dates."
        )


def _ends_within_a_period(dates: pd.DatetimeIndex) -> bool:
    """Vendors add a bar for the month that is still running."""
    days = dates[-_RECENT_BARS:].to_numpy().astype("datetime64[D]")
    gaps = np.diff(days)
    if len(gaps) < 2 or gaps[:-1].min() < SLOW_BAR:
        return False
    months = days.astype("datetime64[M]")
    is_second_in_its_month = months[-1] == months[-2] and (months[1:-1] != months[:-2]).all()
    return bool(is_second_in_its_month or gaps[-1] / np.median(gaps[:-1]) < _MOST_OF_A_PERIOD)
