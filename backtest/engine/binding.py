"""Tells strategies and covariance estimators what only the plan knows: the columns' order, and the benchmark."""

from typing import Any

from ...strategies.core.roles import within
from ...strategies.core.universe import BindsToUniverse, Universe, bound
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..settings import Settings
from .cells import Cell


class Binder:
    """An object that cells share is bound once for each universe, and stays shared."""

    def __init__(self, market: Market, elsewhere: tuple[str, ...]) -> None:
        self._market = market
        self._elsewhere = elsewhere
        self._known: dict[tuple[Any, ...], Any] = {}

    def settings(self, cell: Cell) -> Settings:
        settings = cell.settings
        covariance = self.bound(settings.covariance, cell)
        if covariance is settings.covariance:
            return settings
        return settings.model_copy(update={"covariance": covariance})

    def bound(self, value: Any, cell: Cell) -> Any:
        settings, market = cell.settings, self._market
        benchmark = settings.benchmark
        if benchmark in cell.strategies or benchmark not in market.positions:
            benchmark = None
        key = id(value), benchmark, settings.watch_only, settings.periods_per_year
        if key not in self._known:
            self._known[key] = value
            if any(True for _ in within(value, BindsToUniverse)):
                periods = bars_per_year(market.dates, settings)
                universe = Universe(market.columns, periods, settings.watch_only, benchmark, self._elsewhere)
                self._known[key] = bound(value, universe)
        return self._known[key]
