"""Says where a price that stands still, carried by us or filled in by the user, distorts figures."""

from collections.abc import Collection, Iterator

import numpy as np

from ...datasets.errors import listing
from ...strategies.compiled import Flags
from .calendars import day_numbers
from .prices import Market

# A quarterly price among monthly ones stands still on two bars of three.
_MOSTLY = 2 / 3
_DAYS_A_STRETCH = 84
_FEWEST_BARS = 12


def stale_notes(
    market: Market, first: int, lookbacks: Collection[int], held: Flags, compared: Flags | bool = False
) -> Iterator[str]:
    """From the window of the bar `first` on. A benchmark is `compared` on its own dates, so its blanks do no harm."""
    days = day_numbers(market.dates)
    first = max(first - max(lookbacks), 0) + 1
    usual = round(_DAYS_A_STRETCH * (len(days) - 1) / (days[-1] - days[0]))
    length = max(min(usual, *lookbacks), _FEWEST_BARS)
    is_still = market.own_returns[first:] == 0
    stale: dict[str, int] = {}
    for column in np.flatnonzero((held | compared) & (is_still.sum(axis=0) >= _MOSTLY * length)).tolist():
        counts = is_still[:, column]
        if (is_blank := np.isnan(market.prices[first:, column])).any():
            # A long gap has notes of its own.
            counts = counts & (~is_blank | (held[column] & market.listings.goes_on[first:, column]))
        totals = np.append(0, counts.cumsum())
        starts = np.flatnonzero(totals[length:] - totals[:-length] >= _MOSTLY * length)
        # Cash never moves, and is none the worse for it.
        if len(starts) and market.own_returns[:, column].any():
            stale[market.assets[column]] = first + int(starts[0])
    if stale:
        since = market.dates[min(stale.values())]
        yield (
            f"The price of {listing(list(stale))} does not change on most bars of a stretch, first around "
            f"{since:%Y-%m}. There it seems safer and less correlated than it is, which distorts weights, risk, beta "
            "and alpha. If prices were filled in, leave them blank, and load slower series with "
            "calendar: common."
        )
