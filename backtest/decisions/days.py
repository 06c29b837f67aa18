"""The market as strategies may see it: one close at a time, and nothing later."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, listing
from ...strategies.compiled import Flags, Floats, Ints
from ...strategies.core.covariance import CovarianceEstimator
from ...strategies.core.moments import Moments
from ...strategies.core.tables import DatedRows
from ..market.calendars import bars_per_year_until, rows_months_before
from ..market.gaps import ELIGIBLE, SHORT_HISTORY, UNQUOTED
from ..market.members import current_members
from ..market.prices import Market
from ..settings import Settings
from ..universe_keys import Membership

# An estimator may weigh little else, however long its window is.
_RECENT_BARS = 60
_LARGE_GAP = 0.2  # of those


@dataclass(frozen=True)
class DecisionSettings:
    """Everything besides the prices and the strategy on which a decision depends."""

    lookback: int
    covariance: CovarianceEstimator | None
    periods_per_year: float | None
    seed: int
    watch_only: frozenset[str]
    futures: frozenset[str]
    cash_rate: float | DatedRows
    members: Membership | None

    @staticmethod
    def of(settings: Settings, seed: int) -> "DecisionSettings":
        estimator = (
            None if settings.covariance is None or settings.covariance.is_sample else settings.covariance
        )
        periods = settings.periods_per_year and float(settings.periods_per_year)
        return DecisionSettings(
            lookback=settings.lookback,
            covariance=estimator,
            periods_per_year=periods,
            seed=seed,
            watch_only=frozenset(settings.watch_only),
            futures=frozenset(settings.futures),
            cash_rate=settings.cash_rate,
            members=settings.members,
        )

    def eligible(
        self, market: Market, rows: Ints, lookback: int, invited: frozenset[str] = frozenset()
    ) -> Flags:
        """Rows x assets: on offer, with a whole window of prices that move. A watched asset must be invited."""
        on_offer = current_members(market, self.members, rows)
        for asset in market.positions.keys() & self.watch_only:
            on_offer[:, market.positions[asset]] = asset in invited
        return on_offer & (market.statuses(lookback)[rows] == ELIGIBLE)


class Days:
    """Some decision dates, and what is cheaper to work out for all of them at once."""

    def __init__(self, market: Market, rows: Ints, settings: DecisionSettings) -> None:
        self.market = market
        self.rows = rows
        self.settings = settings
        self._eligible: dict[tuple[int, frozenset[str]], list[tuple[str, ...]]] = {}
        self._bars_since: dict[int, list[int]] = {}
        self._columns: dict[tuple[str, ...], Ints] = {}

    def __iter__(self) -> Iterator["MarketDay"]:
        return (MarketDay(self, position, row) for position, row in enumerate(self.rows.tolist()))

    @cached_property
    def dates(self) -> list[pd.Timestamp]:
        return pd.DatetimeIndex(self.market.dates[self.rows]).tolist()

    @cached_property
    def as_of(self) -> list[pd.Timestamp]:
        return self.market.as_of(self.rows).tolist()

    @cached_property
    def periods_per_year(self) -> list[float]:
        if self.settings.periods_per_year is not None:
            return [self.settings.periods_per_year] * len(self.rows)
        return bars_per_year_until(self.market.dates, self.rows, self.settings.lookback).tolist()

    def eligible(self, lookback: int, invited: frozenset[str] = frozenset()) -> list[tuple[str, ...]]:
        if (lookback, invited) not in self._eligible:
            flags = self.settings.eligible(self.market, self.rows, lookback, invited)
            changes = [True, *(flags[1:] != flags[:-1]).any(axis=1).tolist()]
            names, assets = [], ()
            for position, changed in enumerate(changes[: len(flags)]):
                if changed:
                    assets = tuple(self.market.assets[i] for i in np.flatnonzero(flags[position]).tolist())
                names.append(assets)
            self._eligible[lookback, invited] = names
        return self._eligible[lookback, invited]

    def bars_since(self, months: int) -> list[int]:
        if months not in self._bars_since:
            self._bars_since[months] = (
                self.rows - rows_months_before(self.market.dates, self.rows, months)
            ).tolist()
        return self._bars_since[months]

    def columns(self, assets: tuple[str, ...]) -> Ints:
        found = self._columns.get(assets)
        if found is None:
            positions = self.market.positions
            found = self._columns[assets] = np.array([positions[asset] for asset in assets], dtype=np.int64)
        return found


class MarketDay:
    """One close. Each of its windows is built once, shown to every strategy, and dropped with it."""

    __slots__ = ("_days", "_moments", "position", "row")

    def __init__(self, days: Days, position: int, row: int) -> None:
        self._days = days
        self._moments: dict[tuple[int, tuple[str, ...]], Moments] = {}
        self.position = position
        self.row = row

    @property
    def assets(self) -> tuple[str, ...]:
        return self._days.market.assets

    @property
    def date(self) -> pd.Timestamp:
        return self._days.dates[self.position]

    @property
    def as_of(self) -> pd.Timestamp:
        return self._days.as_of[self.position]

    @property
    def seed(self) -> int:
        return self._days.settings.seed

    @property
    def periods_per_year(self) -> float:
        return self._days.periods_per_year[self.position]

    @property
    def cash_rate(self) -> float:
        rate = self._days.settings.cash_rate
        if not isinstance(rate, DatedRows):
            return rate
        if (latest := rate.latest(self.as_of, rate.assets)) is None:
            raise InputError(f"cash_rate starts on {rate.dates[0]:%Y-%m-%d}. Bring earlier rates")
        return latest.item()

    @property
    def futures(self) -> frozenset[str]:
        return self._days.settings.futures

    @property
    def watch_only(self) -> frozenset[str]:
        return self._days.settings.watch_only

    def is_halted(self, asset: str) -> bool:
        market = self._days.market
        column = market.positions.get(asset)
        return (
            column is not None and market.statuses(self._days.settings.lookback)[self.row, column] == UNQUOTED
        )

    def eligible(self, lookback: int, invited: frozenset[str] = frozenset()) -> tuple[str, ...]:
        return self._days.eligible(lookback, invited)[self.position]

    def with_gaps(self, assets: tuple[str, ...], lookback: int) -> list[str]:
        if assets is self.eligible(lookback):
            return []
        statuses = self._days.market.statuses(lookback)[self.row, self._days.columns(assets)]
        return list(compress(assets, (statuses >= SHORT_HISTORY).tolist()))

    def returns_before_gaps(self, assets: tuple[str, ...], lookback: int) -> dict[str, Floats]:
        market = self._days.market
        columns = [market.positions[asset] for asset in assets]
        recent = min(lookback, _RECENT_BARS)
        found = {}
        for asset in self.with_gaps(assets, lookback):
            quoted = np.flatnonzero(~market.is_blank[: self.row + 1, market.positions[asset]])
            gaps = np.append(quoted[1:], self.row + 1) - np.maximum(quoted, self.row - recent) - 1
            if not len(before := quoted[gaps > _LARGE_GAP * recent]) or before[0] == 0:
                continue
            bars = np.arange(max(before[0] + 1 - lookback, 0), before[0] + 1)
            # What came before an asset's own long gap may be another company's.
            is_listed = bars[:, np.newaxis] > market.listings.first_bars[self.row, columns]
            found[asset] = market.returns[np.ix_(bars, columns)] * is_listed
        return found

    def has_window(self, asset: str, lookback: int) -> bool:
        market = self._days.market
        column = market.positions.get(asset)
        first_bars, goes_on = market.listings
        return (
            column is not None
            and goes_on[self.row, column]
            and first_bars[self.row, column] + lookback <= self.row
        )

    def moments(self, lookback: int, assets: tuple[str, ...]) -> Moments:
        found = self._moments.get((lookback, assets))
        if found is None:
            market = self._days.market
            past = market.returns[max(self.row + 1 - lookback, 0) : self.row + 1]
            # Always a copy: a view would lead back to the future.
            returns = past.copy() if assets == market.assets else past.take(self._days.columns(assets), 1)
            found = self._moments[lookback, assets] = Moments(returns, assets)
        return found

    def bars_since(self, months: int) -> int:
        return self._days.bars_since(months)[self.position]

    def dates(self, bars: int) -> pd.DatetimeIndex:
        past = self._days.market.dates.to_numpy()[max(self.row - bars, 0) : self.row + 1]
        return pd.DatetimeIndex(past.copy(), name="date")

    def prices(
        self, bars_back: Iterable[int], assets: tuple[str, ...], note: Callable[[str], None]
    ) -> Floats:
        market = self._days.market
        rows = [self.row - back for back in bars_back]
        if max(rows) > self.row:
            raise ValueError("A price can only be of the past.")
        prices = market.last_quotes.take(rows, 0, mode="clip")
        if assets != market.assets:
            prices = prices.take(self._days.columns(assets), 1)
        if min(rows) < 0:
            prices[np.array(rows) < 0] = np.nan
        if min(rows) >= 0 and np.isnan(prices).any():
            self._note_holiday(min(rows), assets, note)
        if market.has_long_gaps:
            earlier = (
                np.array(rows)[:, np.newaxis]
                < market.listings.first_bars[self.row, self._days.columns(assets)]
            )
            if lost := np.flatnonzero((earlier & ~np.isnan(prices)).any(axis=0)).tolist():
                names = listing([repr(assets[position]) for position in lost], 1)
                note(
                    f"{names} has a long gap, and no signal reaches across it to what may be another company."
                )
            prices[earlier] = np.nan
        return prices

    def _note_holiday(self, row: int, assets: tuple[str, ...], note: Callable[[str], None]) -> None:
        market = self._days.market
        among = np.zeros(len(market.assets), dtype=np.bool_)
        among[self._days.columns(assets)] = True
        is_closed = market.open_on_holiday(among) & (market.first_quoted > row)
        if is_closed.any() and market.first_quoted[among].min() <= row:
            names = listing([repr(asset) for asset in compress(market.assets, is_closed)], 3)
            note(
                f"A signal looks back to the first days of its assets, when {names} had no price. If a market was "
                f"closed, start the data on {market.dates[market.first_quoted[is_closed].max()]:%Y-%m-%d}."
            )
