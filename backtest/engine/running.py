"""Runs a plan: decide, then keep the account."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.checks import cost_notice, needs_holdings
from ...strategies.core.fingerprint import Identity, identity
from ..accounting.orders import open_account, refuse_what_cannot_be_honoured
from ..decisions.days import DecisionSettings
from ..decisions.decider import Decider, Decisions
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..parallel.runtime import Runtime
from ..results.benchmark import AssetBenchmark, settings_for
from ..results.result import BacktestResult
from ..results.run import Run
from .cells import Cell
from .plan import Plan, PlannedCell
from .sequential import SequentialDecider


def run_cells(plan: Plan, runtime: Runtime) -> Iterator[tuple[int, BacktestResult]]:
    """Each cell's position and result. Cells with the same `DecisionSettings` share their windows and weights."""
    groups: dict[Identity, list[int]] = {}
    for position, planned in enumerate(plan.cells):
        settings = DecisionSettings.of(planned.cell.settings, planned.cell.seed)
        groups.setdefault(identity(settings), []).append(position)
    for positions in groups.values():
        group = [plan.cells[position] for position in positions]
        yield from zip(positions, _run_group(plan.market, group, runtime), strict=True)


class _Job(NamedTuple):
    """A strategy with every bar that any cell needs it on. Errors show the label."""

    label: str
    strategy: Strategy
    rows: Ints
    stops_from: int


def _run_group(market: Market, cells: Sequence[PlannedCell], runtime: Runtime) -> Iterator[BacktestResult]:
    shared: dict[Hashable, _Job] = {}
    keys: list[dict[str, Hashable]] = [{} for _ in cells]
    in_order: list[dict[Hashable, _Job]] = [{} for _ in cells]
    variants: dict[str, dict[Identity, int]] = {}
    for planned, own_keys, own_jobs in zip(cells, keys, in_order, strict=True):
        for name, strategy in planned.cell.strategies.items():
            job = _Job(name, strategy, planned.rows[name], planned.stops_from(name))
            key = own_keys[name] = identity(strategy), job.stops_from
            if needs_holdings(strategy):
                own_jobs[key] = job
            elif known := shared.get(key):
                shared[key] = known._replace(rows=np.union1d(known.rows, job.rows))
            else:
                known_variants = variants.setdefault(name, {})
                number = known_variants.setdefault(key[0], len(known_variants) + 1)
                label = name if number == 1 else f"{name} (its variant {number} in the grid)"
                shared[key] = job._replace(label=label)
    for_all = _decide(market, cells[0].cell, shared, runtime, in_order=False)
    for planned, own_keys, own_jobs in zip(cells, keys, in_order, strict=True):
        decided = for_all | _decide(market, planned.cell, own_jobs, runtime, in_order=True)
        runs = {name: _run(market, planned, name, decided[key]) for name, key in own_keys.items()}
        settings = planned.cell.settings
        periods = bars_per_year(market.dates, settings, planned.start)
        yield BacktestResult(market, runs, settings, periods, planned.start, planned.cell.seed)


def _decide(
    market: Market, cell: Cell, jobs: Mapping[Hashable, _Job], runtime: Runtime, *, in_order: bool
) -> dict[Hashable, Decisions]:
    """Strategies that decide on the same bars go through them together, and share their windows."""
    settings = DecisionSettings.of(cell.settings, cell.seed)
    together: dict[tuple[bytes, int], dict[Hashable, _Job]] = {}
    for key, job in jobs.items():
        together.setdefault((job.rows.tobytes(), job.stops_from), {})[key] = job
        assets = round(
            np.count_nonzero(settings.eligible(market, job.rows, settings.lookback)) / len(job.rows)
        )
        if notice := cost_notice(job.strategy, max(assets, 1), len(job.rows), settings.lookback):
            runtime.notify(f"Strategy {job.label!r}: {notice}")
    decided = {}
    for batch in together.values():
        *_, rows, stops_from = next(iter(batch.values()))
        strategies = {job.label: job.strategy for job in batch.values()}
        if in_order:
            work, pieces = SequentialDecider(cell.settings, cell.seed, stops_from), [rows]
        else:
            work, pieces = Decider(settings, stops_from), _pieces(rows, len(market.assets))
        parts = runtime.compute(work, market, strategies, pieces)
        decided |= {key: Decisions.joined(parts.pop(job.label)) for key, job in batch.items()}
    return decided


def _pieces(rows: Ints, assets: int) -> list[Ints]:
    """The same pieces for any number of workers, so that cached ones can be found again."""
    # Each piece has a fixed cost, and a long history still makes enough of them.
    usual = 128 if len(rows) > 1024 else 64
    size = usual if assets <= 100 else 16
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _run(market: Market, planned: PlannedCell, name: str, decided: Decisions) -> Run:
    strategy = planned.cell.strategies[name]
    settings = settings_for(strategy, planned.cell.settings)
    decisions = decided.on(planned.rows[name])
    if isinstance(strategy, AssetBenchmark) and name in settings.futures and settings.cash_rate:
        # Or else the interest would pile up as cash, and the contract would fade from its own row.
        decisions = decisions.repeated(len(market.dates) - 1 - settings.lag)
    if settings.execution is not None:
        refuse_what_cannot_be_honoured(name, market, decisions, settings)
    ledger = open_account(market, settings, decisions, strategy.fixed_rates()).close()
    earliest = planned.first_trades[name]
    return Run(
        strategy, market, settings, decisions, ledger, planned.start, planned.enters_invested, earliest
    )
