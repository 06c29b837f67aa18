"""When each strategy of a cell decides, and from when they are all measured."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...datasets.errors import InputError
from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.checks import lacks, lookbacks_of, needs_holdings, part_lacks, starts_at_once
from ...strategies.core.context import Context
from ...strategies.core.window import cut_window
from ..decisions.days import Days, Terms
from ..market.prices import ELIGIBLE, FLAT, Market
from ..market.schedule import scheduled_rows
from ..settings import Settings
from .cells import Cell

_DATES_AT_A_TIME = 64


class CellDates(NamedTuple):
    rows: Mapping[str, Ints]
    start: int  # the bar before the first measured return
    enters_invested: bool  # whether a first purchase on that bar belongs to the warm-up


def cell_dates(market: Market, cell: Cell, earliest: int = 0, start: int = 0) -> CellDates:
    """Nothing is decided before the bar `earliest`, or measured before the bar `start`."""
    settings = cell.settings
    wanted = measured_after(market, cell)
    readiness = _Readiness(market, cell, waits_for_named=wanted is not None)
    rows = {name: readiness.rows(name, earliest) for name in cell.strategies}
    start = max(start, wanted or 0, *(int(own[0]) + settings.lag for own in rows.values()))
    for name, strategy in cell.strategies.items():
        past = rows[name][rows[name] + settings.lag <= start]
        if (strategy.own_rebalance or settings.rebalance) == "never":
            rows[name] = np.array([readiness.first_ready(strategy, past[::-1])])
        elif wanted is not None and not _remembers(cell, strategy):
            rows[name] = rows[name][_last_fresh_start(market, past + settings.lag) :]
    return CellDates(rows, start, start == wanted)


def measured_after(market: Market, cell: Cell) -> int | None:
    """The bar before the first return on or after `measure_from`."""
    if (day := cell.settings.measure_from) is None:
        return None
    first = int(np.searchsorted(market.dates.to_numpy(), np.datetime64(day)))
    if first == len(market.dates):
        raise InputError(f"measure_from: {day} is after the last price, of {market.dates[-1]:%Y-%m-%d}.")
    return max(first - 1, 0)


def first_common_bar(market: Market, cell: Cell) -> int:
    """The first bar on which every strategy could decide with all that it names, whatever its schedule."""
    readiness = _Readiness(market, cell, waits_for_named=True)
    bars = np.arange(len(market.dates))
    firsts = [readiness.first_ready(strategy, bars) or 0 for strategy in cell.strategies.values()]
    return max(measured_after(market, cell) or 0, *firsts)


def _remembers(cell: Cell, strategy: Strategy) -> bool:
    """Whether what it holds after a rebalance depends on what it held before."""
    settings = cell.settings
    holds_back = settings.no_trade_band or settings.max_turnover or settings.on_error == "hold"
    return bool(holds_back or settings.execution or needs_holdings(strategy))


def _last_fresh_start(market: Market, trade_bars: Ints) -> int:
    """The position of the last trade that waits for no quote. Earlier decisions leave no trace after it."""
    waits = market.closed[trade_bars] & ~np.isnan(market.last_quotes[trade_bars])
    fresh = np.flatnonzero(~waits.any(axis=1))
    return int(fresh[-1]) if len(fresh) else 0


class _Readiness:
    """Finds the bars on which a strategy has all that it needs."""

    def __init__(self, market: Market, cell: Cell, waits_for_named: bool) -> None:
        self._market = market
        self._cell = cell
        self._terms = Terms.of(cell.settings, cell.seed)
        self._waits_for_named = waits_for_named
        self._reason = ""

    def rows(self, name: str, earliest: int) -> Ints:
        strategy = self._cell.strategies[name]
        schedule = strategy.own_rebalance or self._cell.settings.rebalance
        dates = self._market.dates
        anchor = earliest
        if isinstance(schedule, int) or schedule == "never":
            anchor = self.first_ready(strategy, np.arange(earliest, len(dates))) or earliest
        rows = scheduled_rows(dates, schedule, anchor, self._cell.settings)
        if earliest:
            rows = self._opened_in_time(rows, earliest)
        first = self.first_ready(strategy, rows)
        if first is None:
            raise InputError(self._never(name, schedule, len(dates) - earliest))
        return rows[rows >= first]

    def _opened_in_time(self, rows: Ints, earliest: int) -> Ints:
        """In a stretch of the history, a slow schedule buys when the backtest's own begins, not up to a year later."""
        settings = self._cell.settings
        schedule = 1 if settings.rebalance in ("yearly", "never") else settings.rebalance
        opening = scheduled_rows(self._market.dates, schedule, earliest, settings)[:1]
        return rows if len(rows) and (rows[0] <= opening).all() else np.concatenate([opening, rows])

    def first_ready(self, strategy: Strategy, rows: Ints) -> int | None:
        is_plain = starts_at_once(strategy, waits_for_named=self._waits_for_named)
        self._reason = ""
        for first in range(0, len(rows), _DATES_AT_A_TIME):
            some = rows[first : first + _DATES_AT_A_TIME]
            if not is_plain:
                found = self._ask(strategy, some)
            else:
                offered = self._terms.eligible(self._market, some, self._terms.lookback).any(axis=1)
                found = int(some[offered][0]) if offered.any() else None
            if found is not None:
                return found
        return None

    def _ask(self, strategy: Strategy, rows: Ints) -> int | None:
        shortest = min(lookbacks_of(strategy, self._terms.lookback))
        has_windows = np.isin(self._market.statuses(shortest)[rows], (ELIGIBLE, FLAT)).any(axis=1)
        for day in Days(self._market, rows[has_windows], self._terms):
            window = cut_window(Context(day, self._terms.lookback, note=lambda *_: None), ())
            try:
                reason = (part_lacks if self._waits_for_named else lacks)(strategy, window)
            except Exception:
                # A signal that raises is the run's to report, with its date, or to hold on.
                return day.row
            if reason is None:
                return day.row
            self._reason = f"Even on {day.date:%Y-%m-%d}, {reason}."
        return None

    def _never(self, name: str, schedule: str | int, bars: int) -> str:
        if self._reason:
            return (
                f"Strategy {name!r} can never start. {self._reason} Bring a longer history, or shorten its lookback "
                f"or its signal's span.{only_members(self._cell.settings)}"
            )
        settings = self._cell.settings
        lookback = self._cell.strategies[name].own_lookback or settings.lookback
        whose = (
            "" if (lookback, schedule) == (settings.lookback, settings.rebalance) else f"Strategy {name!r}: "
        )
        return (
            f"{whose}No date can be traded in these {bars} bars. An asset needs {lookback + 1} prices that move "
            f"(lookback: {lookback}) by a rebalance date (rebalance: {schedule}), and {settings.lag + 1} more after "
            f"it. Lower lookback, rebalance more often, or bring a longer history.{only_members(settings)}"
        )


def only_members(settings: Settings) -> str:
    """The end of a message on why no asset is eligible."""
    return (
        "" if settings.members is None else " Only members count, and assets under watch_only that it names."
    )


def why_not_on_the_last_bar(market: Market, cell: Cell, strategy: Strategy) -> str | None:
    (day,) = Days(market, np.array([len(market.dates) - 1]), Terms.of(cell.settings, cell.seed))
    return lacks(strategy, cut_window(Context(day, cell.settings.lookback, note=lambda *_: None), ()))
