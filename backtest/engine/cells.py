"""The rolling backtest: schedule, decide, keep the ledger."""

import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import plain_errors
from ...strategies import LimitWarning, Strategy, as_strategy
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import Identity, identity
from ...strategies.core.roles import check_size
from ..accounting.ledger import Account, Ledger
from ..accounting.orders import order_ledger
from ..decisions.days import Terms
from ..decisions.decider import Decider, Decisions, Note
from ..market.prices import Market
from ..market.schedule import bars_per_year, decision_rows
from ..parallel.runtime import Runtime
from ..results.notices import BacktestWarning, gist
from ..results.result import BacktestResult
from ..results.run import Run
from ..settings import Settings
from .preflight import check_settings

_MOST_WARNINGS = 5  # for one strategy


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
        try:
            check_size(strategy, len(assets))
        except InputError as error:
            raise InputError(f"Strategy {name!r}: {error}") from error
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
    groups: dict[Identity, list[int]] = {}
    schedules = [_schedules(market, cell) for cell in cells]
    start = max(
        int(rows[0]) + cell.settings.lag
        for cell, schedule in zip(cells, schedules, strict=True)
        for rows in schedule.values()
    )
    for position, cell in enumerate(cells):
        check_settings(market, cell.settings)
        groups.setdefault(identity(Terms.of(cell.settings, cell.seed)), []).append(position)
    for positions in groups.values():
        group = [(cells[position], schedules[position]) for position in positions]
        yield from zip(positions, _run_group(market, group, start, runtime), strict=True)


def _schedules(market: Market, cell: Cell) -> dict[str, Ints]:
    """The bars on which each strategy decides."""
    return dict.fromkeys(cell.strategies, decision_rows(market, cell.settings))


class _Job(NamedTuple):
    """A strategy with every bar that any cell needs it on. Errors show the label."""

    label: str
    strategy: Strategy
    rows: Ints


def _run_group(
    market: Market, cells: Sequence[tuple[Cell, Mapping[str, Ints]]], start: int, runtime: Runtime
) -> Iterator[BacktestResult]:
    keys = [{name: identity(strategy) for name, strategy in cell.strategies.items()} for cell, _ in cells]
    jobs: dict[Identity, _Job] = {}
    variants: Counter[str] = Counter()
    for (cell, schedule), own_keys in zip(cells, keys, strict=True):
        for name, key in own_keys.items():
            if key in jobs:
                jobs[key] = jobs[key]._replace(rows=np.union1d(jobs[key].rows, schedule[name]))
            else:
                variants[name] += 1
                label = name if variants[name] == 1 else f"{name} (its variant {variants[name]} in the grid)"
                jobs[key] = _Job(label, cell.strategies[name], schedule[name])
    first, _ = cells[0]
    decided = _decide(market, Terms.of(first.settings, first.seed), jobs, runtime)
    for (cell, schedule), own_keys in zip(cells, keys, strict=True):
        settings = cell.settings
        runs: dict[str, Run] = {}
        for name, strategy in cell.strategies.items():
            decisions = decided[own_keys[name]].on(schedule[name])
            ledger = _account(name, strategy, market, decisions, settings)
            runs[name] = Run(strategy, decisions, ledger, settings.lag, start)
        periods = bars_per_year(market.dates, settings, start)
        yield BacktestResult(market, runs, settings, periods, start, cell.seed)


def _decide(
    market: Market, terms: Terms, jobs: Mapping[Identity, _Job], runtime: Runtime
) -> dict[Identity, Decisions]:
    """Strategies that decide on the same bars go through them together, and share their windows."""
    together: dict[bytes, dict[Identity, _Job]] = {}
    for key, job in jobs.items():
        together.setdefault(job.rows.tobytes(), {})[key] = job
        _announce_cost(market, terms, job, runtime)
    decided = {}
    for batch in together.values():
        rows = next(iter(batch.values())).rows
        strategies = {job.label: job.strategy for job in batch.values()}
        parts = runtime.compute(Decider(terms), market, strategies, _pieces(rows, len(market.assets)))
        decided |= {key: Decisions.joined(parts.pop(job.label)) for key, job in batch.items()}
    return decided


def _announce_cost(market: Market, terms: Terms, job: _Job, runtime: Runtime) -> None:
    assets = round(np.count_nonzero(terms.eligible(market, job.rows, terms.lookback)) / len(job.rows))
    if notice := job.strategy.cost_notice(max(assets, 1), len(job.rows), terms.lookback):
        runtime.notify(f"Strategy {job.label!r}: {notice}")


def _pieces(rows: Ints, assets: int) -> list[Ints]:
    """The same pieces for any number of workers, so that cached ones can be found again."""
    size = 64 if assets <= 100 else 16
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _account(
    name: str, strategy: Strategy, market: Market, decisions: Decisions, settings: Settings
) -> Ledger:
    if settings.execution is not None:
        return order_ledger(name, market, decisions, settings)
    account = Account(market, settings, decisions.rows, strategy.fixed_rates())
    account.advance(decisions.weights, decisions.held, len(market.dates) - 1)
    return account.ledger


def warn_of_broken_limits(result: BacktestResult) -> None:
    """Tell a Python caller of the strategies' notes, and of each rule that changed the answer."""
    for name, run in result.runs.items():
        kinds: dict[str, list[Note]] = {}
        for note in run.decisions.notes:
            if note.kind != "held":
                kinds.setdefault(gist(note.text), []).append(note)
        for notes in list(kinds.values())[:_MOST_WARNINGS]:
            dates, first = len({note.row for note in notes}), notes[0]
            when = f"on {dates} dates, first on {result.market.dates[first.row]:%Y-%m-%d}"
            warnings.warn(f"Strategy {name!r}, {when}: {first.text}", LimitWarning, stacklevel=3)
    for note in result.notes:
        warnings.warn(note, BacktestWarning, stacklevel=3)
