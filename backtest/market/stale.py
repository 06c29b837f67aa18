"""Says where a price that stands still, carried by us or filled in by the user, distorts figures."""

from collections.abc import Iterator

import numpy as np

from ...datasets.errors import listing
from ...strategies.compiled import Flags
from .calendars import day_numbers
from .prices import Market

# A quarterly price among monthly ones stands still on two bars of three.
_MOSTLY = 2 / 3
_DAYS_A_STRETCH = 84
_FEWEST_BARS = 12


def stale_notes(market: Market, first: int, held: Flags, compared: Flags | bool = False) -> Iterator[str]:
    """After the bar `first`. A benchmark is `compared` on its own dates, so its blanks do no harm."""
    days = day_numbers(market.dates)
    length = max(round(_DAYS_A_STRETCH * (len(days) - 1) / (days[-1] - days[0])), _FEWEST_BARS)
    is_still = market.own_returns == 0
    for column in np.flatnonzero(held | compared).tolist():
        if (is_blank := np.isnan(market.prices[:, column])).any():
            # A long gap has notes of its own.
            is_still[is_blank & ~(held[column] & market.listings.goes_on[:, column]), column] = False
    stretches = max((len(days) - 1 - max(first, 0)) // length, 0)
    recent = is_still[len(days) - stretches * length :].reshape(stretches, length, len(held))
    is_stale = (np.count_nonzero(recent, axis=1) >= _MOSTLY * length) & (held | compared)
    if is_stale.any():
        # Cash never moves, and is none the worse for it.
        is_stale &= market.own_returns.any(axis=0)
    if is_stale.any():
        stale = np.array(market.assets)[is_stale.any(axis=0)].tolist()
        since = market.dates[len(days) - (stretches - int(is_stale.any(axis=1).argmax())) * length]
        yield (
            f"The price of {listing(stale)} does not change on most bars for months, first around {since:%Y-%m}. "
            "There it seems safer and less correlated than it is, which distorts weights, risk, beta and alpha. Leave "
            "prices blank where they were filled in, and load slower series with calendar: common."
        )
