"""The plan of some backtests on one market: checked, with each strategy's decision bars and the common start."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from ...datasets.errors import InputError, unknown_name
from ...strategies import Blend, Fixed, Strategy
from ...strategies.compiled import Ints
from ...strategies.core.checks import starts_at_once
from ...strategies.core.fingerprint import identity
from ..market.prices import Market
from . import checks
from .cells import Cell
from .dates import cell_dates, only_members, why_not_on_the_last_bar


class Subject(NamedTuple):
    """What a check is about: a strategy by its name, or with None the settings."""

    strategy: str | None
    on_these_prices: bool  # False for a name that no data set has


# Wraps each check, so that a caller can say where in its own input a mistake lies.
Locator = Callable[[Subject], AbstractContextManager[object]]


def _unlocated(_: Subject) -> AbstractContextManager[object]:
    return nullcontext()


@dataclass(frozen=True, eq=False)
class PlannedCell:
    """A cell as it will run. `rows` has the bars on which each of its strategies decides."""

    cell: Cell
    rows: Mapping[str, Ints]
    start: int = 0
    enters_invested: bool = False

    def measured_after(self, start: int) -> "PlannedCell":
        return self if start == self.start else replace(self, start=start, enters_invested=False)

    def first_trade(self, name: str) -> int:
        return int(self.rows[name][0]) + self.cell.settings.lag


@dataclass(frozen=True, eq=False)
class Plan:
    """Cells with the same `measure_from` are measured over the same dates. `start` is the latest of their starts."""

    market: Market
    cells: Sequence[PlannedCell]
    start: int

    @property
    def returns(self) -> int:
        return len(self.market.dates) - 1 - self.start


def plan_backtests(
    market: Market, cells: Sequence[Cell], elsewhere: Collection[str] = (), locate: Locator = _unlocated
) -> Plan:
    """Find every mistake that shows without real work. Cells may also name the assets `elsewhere`."""
    _check_cells(market, cells, elsewhere, locate)
    with locate(Subject(None, on_these_prices=True)):
        cells = [_with_benchmark(cell, market) for cell in cells]
        plan = plan_dates(market, cells)
    for position, name in _distinct(cells, by_settings=True):
        planned = plan.cells[position]
        with locate(Subject(name, on_these_prices=True)):
            checks.try_known_decisions(name, market, planned.cell, planned.rows[name])
    return plan


def plan_dates(market: Market, cells: Sequence[Cell], earliest: int = 0, start: int = 0) -> Plan:
    """Plan variations of cells that `plan_backtests` has passed.

    Nothing is decided before the bar `earliest`, or measured before the bar `start`.
    """
    planned = [_plan_cell(market, cell, earliest, start) for cell in cells]
    latest: dict[date | None, int] = {}
    for each in planned:
        day = each.cell.settings.measure_from
        latest[day] = max(latest.get(day, 0), each.start)
    planned = [each.measured_after(latest[each.cell.settings.measure_from]) for each in planned]
    return Plan(market, planned, max(latest.values()))


def plan_template(market: Market, cell: Cell) -> PlannedCell:
    """A cell of which only parts will run, each through `plan_dates`. The whole need not be tradable."""
    _check_cells(market, [cell], (), _unlocated)
    return PlannedCell(_with_benchmark(cell, market), {})


def plan_last_bar(market: Market, cell: Cell, elsewhere: Collection[str] = ()) -> PlannedCell:
    """One decision, on the last bar, whatever the schedule."""
    _check_cells(market, [cell], elsewhere, _unlocated)
    planned = PlannedCell(cell, dict.fromkeys(cell.strategies, np.array([len(market.dates) - 1])))
    for name, strategy in cell.strategies.items():
        if reason := why_not_on_the_last_bar(market, cell, strategy):
            if not starts_at_once(strategy, waits_for_named=False):
                raise InputError(f"Strategy {name!r} cannot decide on the last date: {reason}.")
            lookback = cell.settings.lookback
            raise InputError(
                f"No asset is eligible on the last of these {len(market.dates)} dates. One needs {lookback + 1} "
                f"prices that move, up to that date (lookback: {lookback}). Lower lookback, or bring a longer history."
                f"{only_members(cell.settings)}"
            )
    return planned


def check_names(cells: Sequence[Cell], assets: Collection[str], locate: Locator = _unlocated) -> None:
    """Refuse an asset's name, in a strategy or the settings, that is not among `assets`."""
    for position, name in _distinct(cells, by_settings=False):
        with locate(Subject(name, on_these_prices=False)):
            checks.check_strategy_names(name, cells[position].strategies[name], assets)
    with locate(Subject(None, on_these_prices=False)):
        for cell in cells:
            checks.check_setting_names(cell, assets)


def _check_cells(market: Market, cells: Sequence[Cell], elsewhere: Collection[str], locate: Locator) -> None:
    check_names(cells, dict.fromkeys([*market.assets, *elsewhere]), locate)
    with locate(Subject(None, on_these_prices=True)):
        for settings in {cell.settings.members: cell.settings for cell in cells}.values():
            checks.check_members(market, settings)
    for position, name in _distinct(cells, by_settings=False):
        with locate(Subject(name, on_these_prices=True)):
            checks.check_strategy_size(name, cells[position].strategies[name], len(market.assets))


def _with_benchmark(cell: Cell, market: Market) -> Cell:
    """With a bought-and-held row, if the benchmark is an asset and no strategy has that name."""
    name = cell.settings.benchmark
    if name is None or name in cell.strategies:
        return cell
    if name not in market.assets:
        raise InputError(
            f"benchmark: {unknown_name('strategy or asset', name, [*cell.strategies, *market.assets])}"
        )
    return replace(cell, strategies={**cell.strategies, name: _bought_and_held(name)})


@cache
def _bought_and_held(asset: str) -> Strategy:
    # As the part of a whole, it waits for an asset that lists late.
    return Blend.model_validate({"parts": [Fixed(weights={asset: 1})], "rebalance": "never"})


def _plan_cell(market: Market, cell: Cell, earliest: int, start: int) -> PlannedCell:
    checks.check_reference_asset(market, cell.settings)
    planned = PlannedCell(cell, *cell_dates(market, cell, earliest, start))
    checks.check_accounting(market, cell.settings, min(map(planned.first_trade, planned.rows)))
    return planned


def _distinct(cells: Sequence[Cell], *, by_settings: bool) -> Iterator[tuple[int, str]]:
    """The cell's position and the name of each strategy: once, or once for each distinct settings."""
    seen = set()
    for position, cell in enumerate(cells):
        # A single cell repeats nothing, and need not pay for fingerprints.
        settings = identity(cell.settings) if by_settings and len(cells) > 1 else None
        for name, strategy in cell.strategies.items():
            # A grid shares one object among the cells that leave a strategy equal.
            key = (name, id(strategy), settings)
            if key not in seen:
                seen.add(key)
                yield position, name
