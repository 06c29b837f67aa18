"""A checked price table, with its facts, as the arrays that the engine works on."""

import hashlib
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...datasets.days import closing_dates
from ...datasets.facts import OWN_PRICES, MarketFacts, facts_of
from ...datasets.frames import TableLike
from ...datasets.quality.calendars import without_watched_end
from ...datasets.quality.checks import checked_prices
from ...strategies.compiled import Flags, Floats, Ints, kernel
from .calendars import SHORTEST_MONTH, as_of_dates, day_numbers
from .gaps import MOST_BARS_CARRIED, UNQUOTED, Listings, Statuses, find_listings, window_statuses

_LONGEST_OPENING_HOLIDAY = 14  # days
_MOST_STATUS_BYTES = 2**27


class Market:
    """Prices and returns with the assets sorted by name, so that the order of the columns changes nothing.

    An asset without a quote is valued at its last one: its return is zero until it is quoted again. A last price
    of 0 is a total loss, from which on it has no window.
    """

    def __init__(
        self,
        dates: pd.DatetimeIndex,
        columns: Sequence[str],
        prices: Floats,
        returns: Floats,
        facts: MarketFacts,
        notes: Sequence[str] = (),
        has_ended: Flags | None = None,
    ) -> None:
        self.dates = dates
        self.assets = tuple(sorted(columns))
        self.columns = tuple(columns)  # the assets in the order given
        self.facts = facts
        self.notes = tuple(notes)  # what the checks did to the table
        # Workers receive memory maps, which are slow to slice.
        self.prices = np.asarray(prices)
        self.returns = np.asarray(returns)
        self.prices.setflags(write=False)
        self.returns.setflags(write=False)
        self.is_blank = np.isnan(self.prices)
        self._has_ended = has_ended
        self._statuses: dict[int, Statuses] = {}

    @classmethod
    def of(cls, prices: TableLike, watched: Collection[str] = ()) -> Self:
        """It ends with the last price of an asset that is not among the `watched`."""
        loaded = checked_prices(prices)
        checked, notes = loaded.prices, list(loaded.notes)
        if watched:
            checked = without_watched_end(checked, watched, notes)
        columns: list[str] = checked.columns.tolist()
        order = sorted(range(len(columns)), key=columns.__getitem__)
        values = np.ascontiguousarray(checked.to_numpy()[:, order])
        dates = pd.DatetimeIndex(checked.index)
        return cls(dates, columns, values, _returns(values), facts_of(loaded.prices), notes)

    def part(self, stop: int, positions: Ints) -> "Market":
        """The market before the bar `stop`, of some assets (by ascending position).

        It is as if nothing else had been given, except that a halt over its end brings no delisting return.
        """
        prices = np.ascontiguousarray(self.prices[:stop, positions])
        assets = [self.assets[position] for position in positions]
        has_ended = (self.has_ended & (self.last_quoted < stop - 1))[positions]
        dates = pd.DatetimeIndex(self.dates[:stop])
        return Market(dates, assets, prices, _returns(prices), self.facts, has_ended=has_ended)

    def flags(self, assets: Collection[str]) -> Flags:
        return np.array([asset in assets for asset in self.assets])

    def table(self, name: str) -> Floats | None:
        """A side table as bars x assets, NaN where it has no value."""
        if name not in self.facts.tables:
            return None
        aligned = self.facts.tables[name].frame.reindex(index=self.dates, columns=list(self.assets))
        return np.ascontiguousarray(aligned.to_numpy(dtype=np.float64))

    def statuses(self, lookback: int) -> Statuses:
        """Bars x assets: ELIGIBLE, or the reason why not, for the window that ends on each bar."""
        known = self._statuses.get(lookback)
        if known is None:
            known = window_statuses(self.prices, self.returns, self._own_prices, self._carries, lookback)
            for column in np.flatnonzero(self.ends_delisted).tolist():
                known[self.last_quoted[column] :, column] = UNQUOTED
            kept = self._statuses if len(self._statuses) * known.nbytes < _MOST_STATUS_BYTES else {}
            self._statuses = kept | {lookback: known}
        return known

    def as_of(self, rows: Ints) -> pd.DatetimeIndex:
        """For each row, the date up to which a dated table may be read."""
        return as_of_dates(self.dates, rows, self.facts.dropped_days)

    @cached_property
    def listings(self) -> Listings:
        return find_listings(self.prices, self.days, self._carries)

    @cached_property
    def has_long_gaps(self) -> bool:
        return bool((self.listings.first_bars[-1] > self.first_quoted).any())

    @cached_property
    def own_returns(self) -> Floats:
        """In each asset's own currency."""
        if self._own_prices is self.prices:
            return self.returns
        return _returns(self._own_prices)

    @cached_property
    def _own_prices(self) -> Floats:
        own = self.table(OWN_PRICES)
        if own is None:
            return self.prices
        own = np.where(np.isnan(own), self.prices, own)
        own.setflags(write=False)
        return own

    @cached_property
    def _carries(self) -> Flags:
        """By bar: whether a missing price may be a holiday. A missing monthly price is a month without one."""
        return np.diff(self.days, prepend=0) < SHORTEST_MONTH

    @cached_property
    def days(self) -> Ints:
        return day_numbers(self.dates)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {asset: position for position, asset in enumerate(self.assets)}

    @cached_property
    def first_quoted(self) -> Ints:
        return np.argmin(self.is_blank, axis=0)

    def open_on_holiday(self, among: Flags) -> Flags:
        """Those whose prices begin just after the first of them, as when a market was closed and none was listed."""
        days = self.days[self.first_quoted]
        is_quoted = ~self.is_blank[self.first_quoted, np.arange(len(days))]
        waits = days - days.min(where=among & is_quoted, initial=days.max())
        return among & (waits > 0) & (waits <= _LONGEST_OPENING_HOLIDAY)

    @cached_property
    def last_quoted(self) -> Ints:
        """The bar of each asset's last quote, or -1 if it has none."""
        last = len(self.dates) - 1 - np.argmin(self.is_blank[::-1], axis=0)
        return np.where(self.is_blank[last, np.arange(len(last))], -1, last)

    @cached_property
    def has_ended(self) -> Flags:
        """By asset: its prices end, and do not merely lack the last few bars, as over a holiday."""
        if self._has_ended is not None:
            return self._has_ended
        oldest_carried = np.flatnonzero(~self._carries).max(initial=len(self.dates) - 1 - MOST_BARS_CARRIED)
        return (self.last_quoted >= 0) & (self.last_quoted < oldest_carried)

    @cached_property
    def ends_delisted(self) -> Flags:
        """By asset: its last price is what a holder got at its delisting, and no quote to buy at."""
        flags = np.zeros(len(self.assets), dtype=np.bool_)
        if not self.facts.delisted:
            return flags
        closes = closing_dates(self.dates, self.facts.bars_close)
        for asset in self.positions.keys() & self.facts.delisted.keys():
            column = self.positions[asset]
            flags[column] = closes[self.last_quoted[column]] >= pd.Timestamp(self.facts.delisted[asset])
        return flags & (self.last_quoted >= 0)

    @cached_property
    def last_tradable(self) -> Ints:
        """The last bar on which each asset can be bought."""
        return self.last_quoted - self.ends_delisted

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
        return self.is_blank & (np.arange(len(self.dates))[:, np.newaxis] < self.last_quoted)

    @cached_property
    def digest(self) -> str:
        """Of the prices, and of the facts that reach a decision other than through the settings."""
        content = hashlib.sha256(repr(self.assets).encode())
        content.update(self.dates.as_unit("us").to_numpy().tobytes())
        content.update(self.prices.data)
        facts = [
            *self.facts.dropped_days,
            *self.facts.tables.values(),
            *map(str, sorted(self.facts.delisted.items())),
        ]
        content.update(" ".join(facts).encode())
        return content.hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, (self.dates, self.columns, self.prices, self.returns, self.facts, (), self._has_ended)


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
