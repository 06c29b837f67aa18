"""The plan of some backtests on one market: checked, with each strategy's decision bars and the common start."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from ...datasets.errors import InputError, unknown_name
from ...datasets.frames import TableLike
from ...datasets.spec import MOST_WHOLE_NUMBER
from ...strategies.compiled import Ints
from ...strategies.core.checks import check_size, named_assets
from ...strategies.core.fingerprint import identity
from ..market.prices import Market
from ..results.benchmark import AssetBenchmark
from . import checks
from .binding import Binder
from .cells import Cell
from .timeline import Timeline


class Subject(NamedTuple):
    """What a check is about: a strategy by its name, or with None the settings."""

    strategy: str | None
    on_these_prices: bool  # False for a name that no data set has


# Wraps each check, so that a caller can say where in its own input a mistake lies.
Locator = Callable[[Subject], AbstractContextManager[object]]


def _unlocated(_: Subject) -> AbstractContextManager[object]:
    return nullcontext()


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Strategy {name!r}: {error}") from error


@dataclass(frozen=True, eq=False)
class PlannedCell:
    """A cell as it will run. `rows` has the bars on which each of its strategies decides."""

    cell: Cell
    rows: Mapping[str, Ints]
    start: int = 0
    enters_invested: bool = False
    first_trades: Mapping[str, int] = field(default_factory=dict)  # as each could trade alone

    def measured_rows(self, name: str) -> Ints:
        """From the decision that is held over the first return."""
        rows = self.rows[name]
        return rows[np.searchsorted(rows + self.cell.settings.lag, self.start, side="right") - 1 :]

    def stops_from(self, name: str) -> int:
        """The bar from which a failure stops the run. What fails in the warm-up before `measure_from` does not."""
        if self.cell.settings.on_error == "hold":
            return MOST_WHOLE_NUMBER
        return int(self.measured_rows(name)[0]) if self.cell.settings.measure_from else 0


@dataclass(frozen=True, eq=False)
class Plan:
    """Cells with the same `measure_from` are measured over the same dates. `start` is the latest of their starts."""

    market: Market
    cells: Sequence[PlannedCell]
    start: int

    @property
    def returns(self) -> int:
        return len(self.market.dates) - 1 - self.start


def market_for(prices: TableLike, cells: Sequence[Cell]) -> Market:
    """The market, which assets that are only watched do not prolong."""
    watched = set.intersection(*(set(cell.settings.watch_only) for cell in cells))
    for position, name in _distinct(cells, by_settings=False) if watched else ():
        watched -= named_assets(cells[position].strategies[name], also_watched=False)
    return Market.of(prices, watched)


def plan_backtests(
    market: Market, cells: Sequence[Cell], elsewhere: Collection[str] = (), locate: Locator = _unlocated
) -> Plan:
    """Find every mistake that shows without real work. Cells may also name the assets `elsewhere`."""
    cells = _ready(market, cells, elsewhere, locate)
    with locate(Subject(None, on_these_prices=True)):
        cells = [_with_benchmark(_with_futures(cell, market), market) for cell in cells]
        plan = plan_dates(market, cells)
    for position, name in _distinct(cells, by_settings=True):
        planned = plan.cells[position]
        with locate(Subject(name, on_these_prices=True)):
            checks.try_known_decisions(
                name, market, planned.cell, planned.measured_rows(name), planned.stops_from(name)
            )
    return plan


def plan_dates(market: Market, cells: Sequence[Cell], earliest: int = 0, start: int = 0) -> Plan:
    """Plan variations of cells that `plan_backtests` has passed.

    Nothing is decided before the bar `earliest`, or measured before the bar `start`.
    """
    timelines = [Timeline(market, cell, earliest) for cell in cells]
    first_trades: dict[date | None, int] = {}
    for cell, timeline in zip(cells, timelines, strict=True):
        day = cell.settings.measure_from
        first_trades[day] = max(first_trades.get(day, start), *timeline.first_trades.values())
    planned = []
    for cell, timeline in zip(cells, timelines, strict=True):
        first_trade = first_trades[cell.settings.measure_from]
        common = max(first_trade, timeline.measured_after())
        checks.check_measurement(market, cell, common)
        rows = {name: timeline.rows(name, common) for name in cell.strategies}
        planned.append(PlannedCell(cell, rows, common, common > first_trade, timeline.first_trades))
    return Plan(market, planned, max(each.start for each in planned))


def plan_template(market: Market, cell: Cell) -> PlannedCell:
    """A cell of which only parts will run, each through `plan_dates`. The whole need not be tradable."""
    (cell,) = _ready(market, [cell], (), _unlocated)
    return PlannedCell(_with_benchmark(_with_futures(cell, market), market), {})


def plan_last_bar(market: Market, cell: Cell, elsewhere: Collection[str] = ()) -> Cell:
    """For one decision, on the last bar, whatever the schedule."""
    (cell,) = _ready(market, [cell], elsewhere, _unlocated)
    for name in cell.strategies:
        Timeline(market, cell).require_ready_on_the_last_bar(name)
    return _with_futures(cell, market)


def check_names(cells: Sequence[Cell], assets: Collection[str], locate: Locator = _unlocated) -> None:
    """Refuse an asset's name, in a strategy or the settings, that is not among `assets`."""
    for position, name in _distinct(cells, by_settings=False):
        with locate(Subject(name, on_these_prices=False)), _about(name):
            checks.check_strategy_names(cells[position].strategies[name], assets)
    with locate(Subject(None, on_these_prices=False)):
        for cell in cells:
            checks.check_setting_names(cell, assets)


def _ready(market: Market, cells: Sequence[Cell], elsewhere: Collection[str], locate: Locator) -> list[Cell]:
    """Checked and bound, so that no strategy needs the order of the columns or the benchmark."""
    check_names(cells, dict.fromkeys([*market.assets, *elsewhere]), locate)
    with locate(Subject(None, on_these_prices=True)):
        for settings in {cell.settings.members: cell.settings for cell in cells}.values():
            checks.check_members(market, settings)
    for position, name in _distinct(cells, by_settings=False):
        with locate(Subject(name, on_these_prices=True)), _about(name):
            check_size(cells[position].strategies[name], len(market.assets))
    binder = Binder(market, tuple(elsewhere))
    bound_cells = []
    for cell in cells:
        strategies = {}
        for name in cell.strategies:
            with locate(Subject(name, on_these_prices=True)), _about(name):
                strategies[name] = binder.bound(cell.strategies[name], cell)
        with locate(Subject(None, on_these_prices=True)):
            bound_cells.append(Cell(strategies, binder.settings(cell), cell.seed))
    return bound_cells


def _with_benchmark(cell: Cell, market: Market) -> Cell:
    """With a bought-and-held row, if the benchmark is an asset and no strategy has that name."""
    name = cell.settings.benchmark
    if name is None or name in cell.strategies:
        return cell
    if name not in market.assets:
        raise InputError(
            f"benchmark: {unknown_name('strategy or asset', name, [*cell.strategies, *market.assets])}"
        )
    return replace(cell, strategies={**cell.strategies, name: AssetBenchmark.of(name)})


def _with_futures(cell: Cell, market: Market) -> Cell:
    """The setting has the contracts among these assets, be they named there or known to the prices."""
    named = {*cell.settings.futures, *market.facts.futures}
    futures = tuple(asset for asset in market.columns if asset in named)
    checks.check_unconverted(market, futures)
    if futures == cell.settings.futures:
        return cell
    return replace(cell, settings=cell.settings.model_copy(update={"futures": futures}))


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
