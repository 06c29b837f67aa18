"""The market as strategies may see it: one close at a time, and nothing later."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Flags, Floats, Ints
from ...strategies.core.covariance import CovarianceEstimator
from ...strategies.core.moments import Moments
from ...strategies.core.tables import DatedRows
from ..market.calendars import as_of_dates, bars_per_year_until, rows_months_before
from ..market.members import current_members
from ..market.prices import ELIGIBLE, FLAT, Market
from ..settings import Settings
from ..universe_keys import Membership


@dataclass(frozen=True)
class Terms:
    """Everything besides the prices and the strategy on which a decision depends."""

    lookback: int
    covariance: CovarianceEstimator | None
    hold_on_error: bool
    periods_per_year: float | None
    seed: int
    watch_only: tuple[str, ...]
    cash_rate: float | DatedRows
    members: Membership | None

    @staticmethod
    def of(settings: Settings, seed: int) -> "Terms":
        estimator = (
            None if settings.covariance is None or settings.covariance.is_sample else settings.covariance
        )
        periods = settings.periods_per_year and float(settings.periods_per_year)
        return Terms(
            lookback=settings.lookback,
            covariance=estimator,
            hold_on_error=settings.on_error == "hold",
            periods_per_year=periods,
            seed=seed,
            watch_only=tuple(sorted(settings.watch_only)),
            cash_rate=settings.cash_rate,
            members=settings.members,
        )

    def eligible(self, market: Market, rows: Ints, lookback: int) -> Flags:
        """Rows x assets: on offer, with a whole window of prices that move."""
        eligible = market.statuses(lookback)[rows] == ELIGIBLE
        for asset in market.positions.keys() & self.watch_only:
            eligible[:, market.positions[asset]] = False
        return eligible if self.members is None else eligible & current_members(market, self.members, rows)


class Days:
    """Some decision dates, and what is cheaper to work out for all of them at once."""

    def __init__(self, market: Market, rows: Ints, terms: Terms) -> None:
        self.market = market
        self.rows = rows
        self.terms = terms
        self._eligible: dict[int, list[tuple[str, ...]]] = {}
        self._bars_since: dict[int, list[int]] = {}
        self._columns: dict[tuple[str, ...], Ints] = {}

    def __iter__(self) -> Iterator["MarketDay"]:
        return (MarketDay(self, position, row) for position, row in enumerate(self.rows.tolist()))

    @cached_property
    def dates(self) -> list[pd.Timestamp]:
        return pd.DatetimeIndex(self.market.dates[self.rows]).tolist()

    @cached_property
    def as_of(self) -> list[pd.Timestamp]:
        return as_of_dates(self.market.dates, self.rows).tolist()

    @cached_property
    def periods_per_year(self) -> list[float]:
        if self.terms.periods_per_year is not None:
            return [self.terms.periods_per_year] * len(self.rows)
        return bars_per_year_until(self.market.dates, self.rows, self.terms.lookback).tolist()

    def eligible(self, lookback: int) -> list[tuple[str, ...]]:
        if lookback not in self._eligible:
            flags = self.terms.eligible(self.market, self.rows, lookback)
            changes = [True, *(flags[1:] != flags[:-1]).any(axis=1).tolist()]
            names, assets = [], ()
            for position, changed in enumerate(changes[: len(flags)]):
                if changed:
                    assets = tuple(self.market.assets[i] for i in np.flatnonzero(flags[position]).tolist())
                names.append(assets)
            self._eligible[lookback] = names
        return self._eligible[lookback]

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
        return self._days.terms.seed

    @property
    def periods_per_year(self) -> float:
        return self._days.periods_per_year[self.position]

    @property
    def cash_rate(self) -> float:
        rate = self._days.terms.cash_rate
        if not isinstance(rate, DatedRows):
            return rate
        if (latest := rate.latest(self.as_of, rate.assets)) is None:
            raise InputError(f"cash_rate starts on {rate.dates[0]:%Y-%m-%d}. Bring earlier rates")
        return latest.item()

    def eligible(self, lookback: int) -> tuple[str, ...]:
        return self._days.eligible(lookback)[self.position]

    def has_window(self, asset: str, lookback: int) -> bool:
        market = self._days.market
        column = market.positions.get(asset)
        return column is not None and market.statuses(lookback)[self.row, column] in (ELIGIBLE, FLAT)

    def moments(self, lookback: int, assets: tuple[str, ...]) -> Moments:
        found = self._moments.get((lookback, assets))
        if found is None:
            market = self._days.market
            past = market.returns[max(self.row + 1 - lookback, 0) : self.row + 1]
            # Always a copy: a view would lead back to the future.
            returns = past.copy() if assets == market.assets else past.take(self._days.columns(assets), 1)
            found = self._moments[lookback, assets] = Moments(returns, assets)
        return found

    def moving(self, assets: Collection[str], lookback: int) -> list[str]:
        market = self._days.market
        statuses = market.statuses(lookback)[self.row]
        return [a for a in assets if a in market.positions and statuses[market.positions[a]] == ELIGIBLE]

    def watch_only(self) -> frozenset[str]:
        return frozenset(self._days.terms.watch_only)

    def bars_since(self, months: int) -> int:
        return self._days.bars_since(months)[self.position]

    def dates(self, bars: int) -> pd.DatetimeIndex:
        past = self._days.market.dates.to_numpy()[max(self.row - bars, 0) : self.row + 1]
        return pd.DatetimeIndex(past.copy(), name="date")

    def prices(self, bars_back: Iterable[int], assets: tuple[str, ...]) -> Floats:
        rows = [self.row - back for back in bars_back]
        if max(rows) > self.row:
            raise ValueError("A price can only be of the past.")
        prices = self._days.market.last_quotes.take(rows, 0, mode="clip")
        if min(rows) < 0:
            prices[np.array(rows) < 0] = np.nan
        return prices if assets == self.assets else prices.take(self._days.columns(assets), 1)
