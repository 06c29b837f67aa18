"""A checked price table as the arrays that the engine works on."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets.frames import TableLike
from ...datasets.quality.checks import checked_prices
from ...datasets.quality.currencies import mixed_currencies
from ...strategies.compiled import Flags, Floats, Ints, kernel
from ...strategies.core.moments import SAME_RETURN
from .calendars import SHORTEST_MONTH, day_numbers

Statuses = NDArray[np.int8]
ELIGIBLE, FLAT, SHORT_HISTORY, UNQUOTED = 0, 1, 2, 3

MOST_BARS_CARRIED = 5
_MOST_STATUS_BYTES = 2**27


class Market:
    """Prices and returns with the assets sorted by name, so that the order of the columns changes nothing.

    An asset without a quote is valued at its last one: its return is zero until it is quoted again. A last price
    of 0 is a total loss, from which on it has no window.
    """

    def __init__(
        self,
        dates: pd.DatetimeIndex,
        assets: tuple[str, ...],
        columns: Sequence[str],
        prices: Floats,
        returns: Floats,
        notes: Sequence[str] = (),
        has_ended: Flags | None = None,
    ) -> None:
        self.dates = dates
        self.assets = assets
        self.columns = tuple(columns)  # the assets in the order given
        self.notes = tuple(notes)  # what the checks did to the table
        # Workers receive memory maps, which are slow to slice.
        self.prices = np.asarray(prices)
        self.returns = np.asarray(returns)
        self.prices.setflags(write=False)
        self.returns.setflags(write=False)
        self.mixed_currencies: str | None = None  # what to say, where they are
        self._has_ended = has_ended
        self._statuses: dict[int, Statuses] = {}

    @classmethod
    def of(cls, prices: TableLike) -> Self:
        loaded = checked_prices(prices)
        checked = loaded.prices
        columns: list[str] = checked.columns.tolist()
        order = sorted(range(len(columns)), key=columns.__getitem__)
        values = np.ascontiguousarray(checked.to_numpy()[:, order])
        dates = pd.DatetimeIndex(checked.index)
        market = cls(dates, tuple(sorted(columns)), columns, values, _returns(values), loaded.notes)
        market.mixed_currencies = mixed_currencies(checked)
        if isinstance(prices, pd.DataFrame):
            market.mixed_currencies = market.mixed_currencies or mixed_currencies(prices)
        return market

    def part(self, first: int, stop: int, positions: Ints) -> "Market":
        """The market of some bars and some assets (by ascending position).

        It is as if nothing else had been given, except that a halt over its end brings no delisting return.
        """
        prices = np.ascontiguousarray(self.prices[first:stop, positions])
        assets = tuple(self.assets[position] for position in positions)
        has_ended = (self.has_ended & (first <= self.last_quoted) & (self.last_quoted < stop - 1))[positions]
        dates = pd.DatetimeIndex(self.dates[first:stop])
        return Market(dates, assets, assets, prices, _returns(prices), has_ended=has_ended)

    def statuses(self, lookback: int) -> Statuses:
        """Bars x assets: ELIGIBLE, or the reason why not, for the window that ends on each bar."""
        known = self._statuses.get(lookback)
        if known is None:
            known = _statuses(self.prices, self.returns, self._carries, lookback)
            kept = self._statuses if len(self._statuses) * known.nbytes < _MOST_STATUS_BYTES else {}
            self._statuses = kept | {lookback: known}
        return known

    @cached_property
    def _carries(self) -> Flags:
        """By bar: whether a missing price may be a holiday. A missing monthly price is a month without one."""
        return np.diff(day_numbers(self.dates), prepend=0) < SHORTEST_MONTH

    @cached_property
    def positions(self) -> dict[str, int]:
        return {asset: position for position, asset in enumerate(self.assets)}

    @cached_property
    def last_quoted(self) -> Ints:
        """The bar of each asset's last quote, or -1 if it has none."""
        quoted = ~np.isnan(self.prices)
        return np.where(quoted.any(axis=0), len(quoted) - 1 - np.argmax(quoted[::-1], axis=0), -1)

    @cached_property
    def has_ended(self) -> Flags:
        """By asset: its prices end, and do not merely lack the last few bars, as over a holiday."""
        if self._has_ended is not None:
            return self._has_ended
        oldest_carried = np.flatnonzero(~self._carries).max(initial=len(self.dates) - 1 - MOST_BARS_CARRIED)
        return (self.last_quoted >= 0) & (self.last_quoted < oldest_carried)

    @cached_property
    def ends_at_zero(self) -> Flags:
        return self.prices[self.last_quoted, np.arange(len(self.assets))] == 0

    @cached_property
    def last_quotes(self) -> Floats:
        """The prices, with each gap filled by the last quote before it. A total loss counts as a gap."""
        is_priced = self.prices > 0
        if is_priced.all():
            return self.prices
        return pd.DataFrame(np.where(is_priced, self.prices, np.nan)).ffill().to_numpy().copy("C")

    @cached_property
    def closed(self) -> Flags:
        """Bars x assets: no quote now, but one later."""
        return np.isnan(self.prices) & (np.arange(len(self.dates))[:, np.newaxis] < self.last_quoted)

    @cached_property
    def digest(self) -> str:
        content = hashlib.sha256(repr(self.assets).encode())
        content.update(self.dates.as_unit("us").to_numpy().tobytes())
        content.update(self.prices.data)
        return content.hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, (self.dates, self.assets, self.columns, self.prices, self.returns, (), self._has_ended)


@kernel
def _returns(prices: Floats) -> Floats:
    bars, count = prices.shape
    returns = np.zeros((bars, count))
    last = np.full(count, np.nan)
    for t in range(bars):
        for i in range(count):
            if not np.isnan(prices[t, i]):
                if not np.isnan(last[i]):
                    returns[t, i] = prices[t, i] / last[i] - 1
                last[i] = prices[t, i]
    return returns


@kernel
def _statuses(prices: Floats, returns: Floats, carries: Flags, lookback: int) -> Statuses:
    bars, count = prices.shape
    statuses = np.empty((bars, count), np.int8)
    # The latest bar on which each asset was quoted, had no price even by carrying, and changed its return.
    quoted = np.full(count, -MOST_BARS_CARRIED - 1)
    unpriced = np.full(count, -1)
    changed = np.full(count, 0)
    for t in range(bars):
        for i in range(count):
            if prices[t, i] > 0:
                quoted[i] = t
            elif prices[t, i] == 0 or not carries[t]:
                quoted[i] = -MOST_BARS_CARRIED - 1
            if t > 0 and abs(returns[t, i] - returns[t - 1, i]) > SAME_RETURN:
                changed[i] = t
            if t - quoted[i] > MOST_BARS_CARRIED:
                unpriced[i] = t
                statuses[t, i] = UNQUOTED
            elif t - unpriced[i] <= lookback:
                statuses[t, i] = SHORT_HISTORY
            else:
                statuses[t, i] = ELIGIBLE if t - changed[i] < lookback - 1 else FLAT
    return statuses
