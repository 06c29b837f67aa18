"""Says where a price that stands still, carried by us or filled in by the user, distorts figures."""

from collections.abc import Iterator

import numpy as np

from ...datasets.errors import listing
from ...strategies.compiled import Flags
from .prices import Market

# Weekly prices among daily ones stand still on four bars of five.
_MOSTLY = 2 / 3
_FEWEST_BARS = 30


def stale_notes(market: Market, matters: Flags) -> Iterator[str]:
    """About those of the assets that matter, as they are held or compared with."""
    moves = market.returns != 0
    counts = np.count_nonzero(moves, axis=0)
    matters = matters & (counts > 1)
    first, last = moves.argmax(axis=0), len(moves) - 1 - moves[::-1].argmax(axis=0)
    assets = np.array(market.assets)
    is_slow = (last - first >= _FEWEST_BARS) & (counts < (1 - _MOSTLY) * (last - first))
    if slow := assets[matters & is_slow].tolist():
        yield (
            f"The price of {listing(slow)} does not change on most bars, so it seems less correlated with the others "
            "than it is. That distorts weights, risk, beta and alpha. Bring all prices at one frequency: leave a "
            "missing price blank, and set calendar: common."
        )
    if frozen := assets[matters & (market.last_quoted - last >= _FEWEST_BARS)].tolist():
        yield (
            f"The price of {listing(frozen)} stands still for its last {_FEWEST_BARS} bars or more, which counts as "
            "a time without risk or return. If it was filled forward after its end, leave those dates blank."
        )
