"""The one timeline: the start from which a backtest is measured, and then the bars on which each strategy decides."""

from functools import cached_property

import numpy as np

from ...datasets.errors import InputError
from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.checks import lookbacks_of, why_not_ready
from ...strategies.core.context import Context
from ...strategies.core.roles import GivesWeights
from ...strategies.core.scope import narrows
from ...strategies.core.window import cut_window
from ..decisions.days import Days, DecisionSettings
from ..market.prices import Market
from ..market.schedule import scheduled_rows
from .cells import Cell

_DATES_AT_A_TIME = 64


class Timeline:
    """Nothing is decided before the bar `earliest`.

    Under `measure_from`, a strategy waits for the assets that it cannot do without. Otherwise it fails.
    """

    def __init__(self, market: Market, cell: Cell, earliest: int = 0) -> None:
        self._market = market
        self._cell = cell
        self._earliest = earliest
        self._settings = DecisionSettings.of(cell.settings, cell.seed)
        self._waits_for_named = cell.settings.measure_from is not None
        self._scheduled: dict[str, Ints] = {}
        self._reason = ""  # why the last date that was tried would not do

    @cached_property
    def first_trades(self) -> dict[str, int]:
        """The first bar on which each strategy can buy."""
        return {name: self._first_decision(name) + self._cell.settings.lag for name in self._cell.strategies}

    def measured_after(self) -> int:
        """The bar before the first return on or after `measure_from`."""
        if (day := self._cell.settings.measure_from) is None:
            return 0
        dates = self._market.dates
        if (first := int(np.searchsorted(dates.to_numpy(), np.datetime64(day)))) == len(dates):
            raise InputError(f"measure_from: {day} is after the last price, of {dates[-1]:%Y-%m-%d}.")
        return max(first - 1, 0)

    def rows(self, name: str, start: int) -> Ints:
        """All of a strategy's decisions. If its schedule has none by the bar `start`, it buys on that bar."""
        rows = self._scheduled[name]
        last = start - self._cell.settings.lag
        if len(rows) and rows[0] <= last:
            return rows
        opening = self.first_ready(self._cell.strategies[name], np.arange(last, -1, -1))
        return np.append(opening or last, rows)

    def first_ready(self, strategy: Strategy, rows: Ints, *, waits_for_named: bool = False) -> int | None:
        """The first of the rows on which it has all that it needs."""
        waits_for_named |= self._waits_for_named
        lookback = self._settings.lookback
        rows = rows[rows >= min(lookbacks_of(strategy, lookback))]
        self._reason = ""
        for first in range(0, len(rows), _DATES_AT_A_TIME):
            for day in Days(self._market, rows[first : first + _DATES_AT_A_TIME], self._settings):
                window = cut_window(Context(day, lookback, note=lambda *_: None, holdings={}), ())
                try:
                    reason = why_not_ready(strategy, window, waits_for_named=waits_for_named)
                except Exception:
                    # A signal that raises is the run's to report, with its date, or to hold on.
                    return day.row
                if reason is None:
                    return day.row
                self._reason = f"Even on {day.date:%Y-%m-%d}, {reason}. "
        return None

    def _first_decision(self, name: str) -> int:
        strategy, settings, dates = self._cell.strategies[name], self._cell.settings, self._market.dates
        schedule = strategy.own_rebalance or settings.rebalance
        anchor = self._earliest
        if isinstance(strategy, GivesWeights) and not narrows(strategy):
            # A flat or watched asset that it names does not start the backtest.
            offered = self._settings.eligible(self._market, np.arange(anchor, len(dates)), settings.lookback)
            anchor += int(offered.any(axis=1).argmax())
        if isinstance(schedule, int) or schedule == "never":
            anchor = self.first_ready(strategy, np.arange(anchor, len(dates))) or anchor
        rows = possible = scheduled_rows(dates, schedule, anchor, settings)
        if self._earliest:
            # In a stretch of the history, a slow schedule buys when the backtest's own begins, not a year later.
            usual = 1 if settings.rebalance in ("yearly", "never") else settings.rebalance
            possible = np.union1d(rows, scheduled_rows(dates, usual, self._earliest, settings)[:1])
        first = self.first_ready(strategy, possible)
        if first is None:
            raise InputError(
                f"Strategy {name!r}: No date can be traded in these {len(dates) - self._earliest} bars, with "
                f"rebalance: {schedule} and lag: {settings.lag}. {self._advice(strategy)}"
            )
        self._scheduled[name] = rows[:0] if schedule == "never" else rows[rows >= first]
        return first

    def require_ready_on_the_last_bar(self, name: str) -> None:
        strategy, bars = self._cell.strategies[name], len(self._market.dates)
        if self.first_ready(strategy, np.array([bars - 1])) is None:
            raise InputError(
                f"Strategy {name!r} cannot decide on the last of these {bars} dates. {self._advice(strategy)}"
            )

    def _advice(self, strategy: Strategy) -> str:
        lookback = strategy.own_lookback or self._settings.lookback
        members = " Only members count, and assets under watch_only that it names."
        return (
            f"{self._reason}An asset needs {lookback + 1} prices that move by a decision (lookback: {lookback}). Lower "
            f"lookback or a signal's span, or bring a longer history without a gap of over five weeks."
            f"{members if self._settings.members else ''}"
        )
