"""The rolling backtest: schedule, decide, keep the ledger."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..datasets.errors import InputError, unknown_name
from ..datasets.spec import plain_errors
from ..strategies import LimitWarning, Strategy, as_strategy
from ..strategies.compiled import Ints
from .decisions import Decider, Decisions
from .ledger import Ledger, keep_ledger
from .market import ELIGIBLE, Market
from .result import BacktestResult, Run
from .runtime import Runtime
from .schedule import bars_per_year, decision_rows
from .settings import Settings


@dataclass(frozen=True)
class Cell:
    """One backtest to run: named strategies under one set of assumptions."""

    strategies: Mapping[str, Strategy]
    settings: Settings
    seed: int


def run_backtest(
    prices: pd.DataFrame,
    strategies: Any,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> BacktestResult:
    """Backtest strategies on a dates x assets table of prices.

    `strategies` is one strategy, a list, or a dict by name. Each is a key such as "mca", a mapping as in an
    experiment file, a Strategy, a skfolio optimiser or a function of a Window. `settings` are the fields of
    `Settings`: lookback=60, rebalance="weekly", lag=0, cost_bps=0 and more. `jobs` is the most workers to use
    (every core by default) and `scheduler` the address of a Dask cluster; neither changes the result.
    """
    market, cell = prepare(prices, strategies, settings, seed)
    with Runtime(jobs, scheduler) as runtime:
        ((_, result),) = run_cells(market, [cell], runtime)
    warn_of_broken_limits(result)
    return result


def prepare(
    prices: pd.DataFrame, strategies: Any, settings: Mapping[str, Any], seed: int
) -> tuple[Market, Cell]:
    """Check what a Python caller gave."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    with plain_errors():
        cell = Cell(name_strategies(strategies), Settings.model_validate(settings), int(seed))
    market = Market.of(prices)
    check_names(cell, market.assets)
    return market, cell


def name_strategies(given: Any) -> dict[str, Strategy]:
    if isinstance(given, Mapping) and "use" not in given:
        pairs = [(str(name), as_strategy(entry)) for name, entry in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | Strategy)
        pairs = [_named(entry) for entry in (given if several and not hasattr(given, "fit") else [given])]
    names = [name for name, _ in pairs]
    if not names:
        raise InputError("Give at least one strategy.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"Two strategies are called {twice[0]!r}. Give each its own name, as the keys of a dict."
        )
    return dict(pairs)


def _named(entry: Any) -> tuple[str, Strategy]:
    if isinstance(entry, Mapping) and "name" in entry:
        return str(entry["name"]), as_strategy({key: value for key, value in entry.items() if key != "name"})
    strategy = as_strategy(entry)
    return strategy.default_name(), strategy


def check_names(cell: Cell, assets: Collection[str]) -> None:
    """Refuse an asset's name, in a strategy or the settings, that is not in the data."""
    for name, strategy in cell.strategies.items():
        check_strategy_names(name, strategy, assets)
    check_setting_names(cell, assets)


def check_setting_names(cell: Cell, assets: Collection[str]) -> None:
    sleeves = [sleeve for strategy in cell.strategies.values() for sleeve in strategy.fixed_rates()]
    for asset in cell.settings.asset_cost_bps:
        if asset not in assets and asset not in sleeves:
            raise InputError(f"asset_cost_bps: {unknown_name('asset', asset, assets)}")


def check_strategy_names(name: str, strategy: Strategy, assets: Collection[str]) -> None:
    try:
        strategy.check_names(assets)
    except InputError as error:
        raise InputError(f"Strategy {name!r}: {error}") from error
    if taken := [sleeve for sleeve in strategy.fixed_rates() if sleeve in assets]:
        raise InputError(
            f"Strategy {name!r}: {taken[0]!r} is an asset with prices. Rename the fixed-rate holding."
        )


def run_cells(
    market: Market, cells: Sequence[Cell], runtime: Runtime
) -> Iterator[tuple[int, BacktestResult]]:
    """Each cell's position and result, over the dates that all cells cover.

    Cells that differ only in their schedule or their accounting share their windows and weights.
    """
    groups: dict[str, tuple[Decider, list[int]]] = {}
    start = 0
    for position, cell in enumerate(cells):
        reference = cell.settings.reference_asset
        if reference is not None and reference not in market.assets:
            raise InputError(f"reference_asset: {unknown_name('asset', reference, market.assets)}")
        decider = decider_for(market, cell)
        groups.setdefault(decider.identity, (decider, []))[1].append(position)
        if len(cells) > 1:
            start = max(start, int(decision_rows(market, cell.settings)[0]) + cell.settings.lag)
    for decider, positions in groups.values():
        results = _run_group(market, decider, [cells[position] for position in positions], start, runtime)
        yield from zip(positions, results, strict=True)


def decider_for(market: Market, cell: Cell) -> Decider:
    settings = cell.settings
    periods = bars_per_year(market.dates, settings)
    return Decider(settings.lookback, settings.covariance, settings.on_error == "hold", periods, cell.seed)


def _run_group(
    market: Market, decider: Decider, cells: Sequence[Cell], start: int, runtime: Runtime
) -> Iterator[BacktestResult]:
    schedules = {
        (c.settings.rebalance, c.settings.rebalance_offset, c.settings.lag): c.settings for c in cells
    }
    rows = {schedule: decision_rows(market, settings) for schedule, settings in schedules.items()}
    all_rows = np.unique(np.concatenate(list(rows.values())))
    labels, distinct = _distinct_strategies(cells)
    _announce_costs(market, decider, distinct, all_rows, runtime)
    parts = runtime.compute(decider, market, distinct, _pieces(all_rows, len(market.assets)))
    decided = {label: Decisions.joined(parts.pop(label)) for label in distinct}
    for cell in cells:
        settings, periods = cell.settings, decider.periods_per_year
        own_rows = rows[settings.rebalance, settings.rebalance_offset, settings.lag]
        runs: dict[str, Run] = {}
        for name, strategy in cell.strategies.items():
            decisions = decided[labels[id(strategy)]].on(own_rows)
            ledger = _account(name, strategy, market, decisions, settings, periods)
            runs[name] = Run(decisions, ledger, tuple(strategy.fixed_rates()))
        yield BacktestResult(
            market, runs, settings, periods, max(start, int(own_rows[0]) + settings.lag), cell.seed
        )


def _distinct_strategies(cells: Sequence[Cell]) -> tuple[dict[int, str], dict[str, Strategy]]:
    """A label for each strategy object, which errors show, and the strategies by label."""
    labels: dict[int, str] = {}
    distinct: dict[str, Strategy] = {}
    for cell in cells:
        for name, strategy in cell.strategies.items():
            if id(strategy) not in labels:
                labels[id(strategy)] = name if name not in distinct else f"{name} ({strategy})"
                distinct[labels[id(strategy)]] = strategy
    return labels, distinct


def _announce_costs(
    market: Market, decider: Decider, strategies: Mapping[str, Strategy], rows: Ints, runtime: Runtime
) -> None:
    assets = round(np.count_nonzero(market.statuses(decider.lookback)[rows] == ELIGIBLE) / len(rows))
    for name, strategy in strategies.items():
        if notice := strategy.cost_notice(max(assets, 1), len(rows), decider.lookback):
            runtime.notify(f"Strategy {name!r}: {notice}")


def _pieces(rows: Ints, assets: int) -> list[Ints]:
    """The same pieces for any number of workers, so that cached ones can be found again."""
    size = 64 if assets <= 100 else 16
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _account(
    name: str, strategy: Strategy, market: Market, decisions: Decisions, settings: Settings, periods: float
) -> Ledger:
    if settings.execution is None:
        return keep_ledger(market, decisions, settings, periods, strategy.fixed_rates())
    from .trading.orders import order_ledger

    return order_ledger(name, market, decisions, settings, periods)


def warn_of_broken_limits(result: BacktestResult) -> None:
    for name, run in result.runs.items():
        if breaches := [note for note in run.decisions.notes if note.kind == "limit"]:
            dates, first = len({note.row for note in breaches}), breaches[0]
            when = f"on {dates} dates, first on {result.market.dates[first.row]:%Y-%m-%d}"
            warnings.warn(f"Strategy {name!r}, {when}: {first.text}", LimitWarning, stacklevel=3)
