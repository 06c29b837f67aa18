"""Says where a price that stands still, carried by us or filled in by the user, distorts figures."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ...datasets.errors import listing
from ...strategies import Strategy
from ...strategies.compiled import Flags, Ints, kernel
from ...strategies.core.roles import WatchesByName, within
from ...strategies.core.tables import DatedRows
from .prices import Market

# A quarterly price among monthly ones stands still on two bars of three.
_MOSTLY = 2 / 3
_DAYS_A_STRETCH = 84
_FEWEST_BARS = 12
# Of the bars. A few missing prices change little, and a year of holidays does.
_NOTABLY_OFTEN = 0.02


def stale_notes(
    market: Market, first: int, lookbacks: Collection[int], held: Flags, watched: Flags
) -> Iterator[str]:
    """From the window of the bar `first` on. Blanks in a benchmark or other `watched` asset are told elsewhere."""
    days = market.days
    first = max(first - max(*lookbacks, _FEWEST_BARS), 0) + 1
    usual = round(_DAYS_A_STRETCH * (len(days) - 1) / (days[-1] - days[0]))
    length = max(min(usual, *lookbacks), _FEWEST_BARS)
    is_still = market.own_returns[first:] == 0
    if (is_blank := market.is_blank[first:]).any():
        # A long gap has notes of its own, and so has a delisting.
        is_still &= ~is_blank | (held & market.listings.goes_on[first:] & market.closed[first:])
    starts = _first_still_stretches(is_still, length)
    starts[(starts < 0) & _stands_at_the_end(market, first)] = len(is_still) - _FEWEST_BARS
    # Cash never moves, and is none the worse for it.
    columns = [
        at
        for at in np.flatnonzero((held | watched) & (starts >= 0)).tolist()
        if market.own_returns[:, at].any()
    ]
    if stale := [market.assets[column] for column in columns]:
        since = market.dates[first + int(starts[columns].min())]
        yield (
            f"The price of {listing(stale)} does not change on most bars of a stretch, first around "
            f"{since:%Y-%m}. There it seems safer and less correlated than it is, which distorts weights, risk, beta "
            "and alpha. If prices were filled in, leave them blank, and load slower series with "
            "calendar: common."
        )


def _stands_at_the_end(market: Market, first: int) -> Flags:
    """A file that ended early may have been filled forward, but for holidays."""
    last = slice(max(first, len(market.dates) - _FEWEST_BARS), None)
    is_quoted = np.count_nonzero(~market.is_blank[last], axis=0) >= _MOSTLY * _FEWEST_BARS
    return is_quoted & ~market.own_returns[last].any(axis=0) & (len(market.dates) - first >= _FEWEST_BARS)


def gappy_reference_notes(market: Market, asset: str | None, start: int) -> Iterator[str]:
    """The default reference is among the assets with the most quotes."""
    if asset is None:
        return
    column = market.positions[asset]
    is_blank = market.closed[max(start, market.first_quoted[column]) :, column]
    if (count := np.count_nonzero(is_blank)) > _NOTABLY_OFTEN * len(is_blank):
        yield (
            f"reference_asset {asset} lacks {count:,} prices, which count as no change. That inflates its kurtosis, "
            "and with it every dimensionality. Choose an asset that is quoted on all dates."
        )


def constant_watch_notes(market: Market, strategies: Collection[Strategy]) -> Iterator[str]:
    """A rule may well take cash as its hurdle, but a switch learns nothing from it."""
    switches = [each for each in within(list(strategies), WatchesByName) if isinstance(each, Strategy)]
    switches = [each for each in switches if not any(within(getattr(each, "by", ()), DatedRows))]
    watched = sorted(
        {asset for each in switches for asset in each.watched_by_name()} & market.positions.keys()
    )
    if constant := [asset for asset in watched if not market.own_returns[:, market.positions[asset]].any()]:
        yield f"The price of {listing(constant)} does not change on any bar, although a strategy watches it."


def foreign_date_notes(market: Market, first: int, held: Mapping[str, Flags]) -> Iterator[str]:
    """For strategies, by name, whose assets all lack many of the bars from `first` on, which other columns bring."""
    is_blank = market.is_blank[first:]
    if not is_blank.any():
        return
    counts = {}
    for name, flags in held.items():
        is_listed = market.listings.goes_on[first:, flags].any(axis=1)
        is_closed = np.asarray(is_listed & is_blank[:, flags].all(axis=1))
        # A long halt has notes of its own.
        if np.count_nonzero(is_closed[1:] & ~is_closed[:-1]) > max(_NOTABLY_OFTEN * len(is_closed), 1):
            counts[repr(name)] = np.count_nonzero(is_closed)
    if counts:
        yield (
            f"On up to {max(counts.values()):,} dates none of the assets held by {listing(list(counts), 3)} has a "
            "price, while other columns do. These count as bars without a change. That shortens windows and spans in "
            "bars, and distorts beta, alpha and tracking error. Load the prices with calendar: common."
        )


@kernel
def _first_still_stretches(is_still: Flags, length: int) -> Ints:
    """By asset: the first bar of the first stretch of this length that is mostly still, or -1."""
    bars, count = is_still.shape
    starts = np.full(count, -1)
    still = np.zeros(count, dtype=np.int64)
    for t in range(bars):
        for i in range(count):
            still[i] += is_still[t, i]
            if t >= length:
                still[i] -= is_still[t - length, i]
            if still[i] >= _MOSTLY * length and starts[i] < 0 and t + 1 >= length:
                starts[i] = t + 1 - length
    return starts
