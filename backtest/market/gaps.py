"""What gaps in its prices, and a price that stands still, do to an asset's past."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...strategies.compiled import Flags, Floats, Ints, kernel
from ...strategies.core.moments import SAME_RETURN

Statuses = NDArray[np.int8]
ELIGIBLE, FLAT, SHORT_HISTORY, UNQUOTED = 0, 1, 2, 3

MOST_BARS_CARRIED = 5
# An exchange may be closed for this many days. After a longer gap, a name may be another company's.
LONGEST_CLOSURE = 35
# One that is quoted more rarely may be this late, as a multiple of the shorter of its last two intervals.
_LATEST = 1.5


class Listings(NamedTuple):
    """Bars x assets: each asset's latest run of quotes without a long gap."""

    first_bars: NDArray[np.int32]
    goes_on: Flags


@kernel
def window_statuses(
    prices: Floats, returns: Floats, own_prices: Floats, carries: Flags, lookback: int
) -> Statuses:
    """A window is flat if its returns are all equal, or if the price stands still in its own currency."""
    bars, count = prices.shape
    statuses = np.empty((bars, count), np.int8)
    # The latest bar on which each asset was quoted, had no price even by carrying, changed its return, and moved.
    quoted = np.full(count, -MOST_BARS_CARRIED - 1)
    unpriced = np.full(count, -1)
    changed = np.full(count, 0)
    moved = np.full(count, 0)
    own_price = np.full(count, np.nan)
    for t in range(bars):
        for i in range(count):
            if prices[t, i] > 0:
                quoted[i] = t
                moved[i] = moved[i] if own_prices[t, i] == own_price[i] else t
                own_price[i] = own_prices[t, i]
            elif prices[t, i] == 0 or not carries[t]:
                quoted[i] = -MOST_BARS_CARRIED - 1
            if t > 0 and abs(returns[t, i] - returns[t - 1, i]) > SAME_RETURN:
                changed[i] = t
            if t - quoted[i] > MOST_BARS_CARRIED:
                unpriced[i] = t
                statuses[t, i] = UNQUOTED
            elif t - unpriced[i] <= lookback:
                statuses[t, i] = SHORT_HISTORY
            elif t - changed[i] < lookback - 1 and t - moved[i] < lookback:
                statuses[t, i] = ELIGIBLE
            else:
                statuses[t, i] = FLAT
    return statuses


@kernel
def find_listings(prices: Floats, days: Ints, carries: Flags) -> Listings:
    bars, count = prices.shape
    listings = Listings(np.zeros((bars, count), np.int32), np.zeros((bars, count), np.bool_))
    for i in range(count):
        first = quoted = 0
        longest, last_interval = float(LONGEST_CLOSURE), np.inf
        goes_on = is_carried = False
        for t in range(bars):
            age = days[t] - days[quoted]
            if np.isnan(prices[t, i]):
                is_carried = is_carried and carries[t] and t - quoted <= MOST_BARS_CARRIED
                goes_on = goes_on and (is_carried or age <= longest)
            else:
                first = first if goes_on or prices[t, i] == 0 else t
                if t > quoted and prices[quoted, i] > 0:
                    longest = max(LONGEST_CLOSURE, _LATEST * min(age, last_interval))
                    last_interval = age
                goes_on = is_carried = prices[t, i] > 0
                quoted = t
            listings.first_bars[t, i] = first
            listings.goes_on[t, i] = goes_on
    return listings
