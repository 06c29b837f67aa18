"""Runs a plan: decide, then keep the ledger."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.checks import cost_notice, needs_holdings
from ...strategies.core.fingerprint import Identity, identity
from ..accounting.ledger import Account, Ledger
from ..accounting.orders import order_ledger
from ..decisions.days import Terms
from ..decisions.decider import Decider, Decisions
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..parallel.runtime import Runtime
from ..results.result import BacktestResult
from ..results.run import Run
from ..settings import Settings
from .plan import Plan, PlannedCell
from .sequential import SequentialDecider


def run_cells(plan: Plan, runtime: Runtime) -> Iterator[tuple[int, BacktestResult]]:
    """Each cell's position and result.

    Cells that differ only in their schedule or their accounting share their windows and weights.
    """
    groups: dict[Identity, list[int]] = {}
    for position, planned in enumerate(plan.cells):
        terms = Terms.of(planned.cell.settings, planned.cell.seed)
        groups.setdefault(identity(terms), []).append(position)
    for positions in groups.values():
        group = [plan.cells[position] for position in positions]
        yield from zip(positions, _run_group(plan, group, runtime), strict=True)


class _Job(NamedTuple):
    """A strategy with every bar that any cell needs it on. Errors show the label."""

    label: str
    strategy: Strategy
    rows: Ints


def _run_group(plan: Plan, cells: Sequence[PlannedCell], runtime: Runtime) -> Iterator[BacktestResult]:
    market = plan.market
    keys = [{name: identity(strategy) for name, strategy in each.cell.strategies.items()} for each in cells]
    jobs: dict[Identity, _Job] = {}
    variants: Counter[str] = Counter()
    for planned, own_keys in zip(cells, keys, strict=True):
        for name, key in own_keys.items():
            if needs_holdings(planned.cell.strategies[name]):
                continue
            if key in jobs:
                jobs[key] = jobs[key]._replace(rows=np.union1d(jobs[key].rows, planned.rows[name]))
            else:
                variants[name] += 1
                label = name if variants[name] == 1 else f"{name} (its variant {variants[name]} in the grid)"
                jobs[key] = _Job(label, planned.cell.strategies[name], planned.rows[name])
    first = cells[0].cell
    decided = _decide(market, Terms.of(first.settings, first.seed), jobs, runtime)
    for planned, own_keys in zip(cells, keys, strict=True):
        settings = planned.cell.settings
        in_order = _decide_in_order(market, planned, runtime)
        runs: dict[str, Run] = {}
        for name, strategy in planned.cell.strategies.items():
            decisions = in_order.get(name) or decided[own_keys[name]].on(planned.rows[name])
            ledger = _account(name, strategy, market, decisions, settings, planned.start)
            runs[name] = Run(
                strategy, decisions, ledger, settings.lag, planned.start, planned.enters_invested
            )
        periods = bars_per_year(market.dates, settings, planned.start)
        yield BacktestResult(market, runs, settings, periods, planned.start, planned.cell.seed)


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


def _decide_in_order(market: Market, planned: PlannedCell, runtime: Runtime) -> dict[str, Decisions]:
    """The strategies that see their holdings. Each is one task, so they still run beside one another."""
    cell = planned.cell
    together: dict[bytes, dict[str, Strategy]] = {}
    for name, strategy in cell.strategies.items():
        if needs_holdings(strategy):
            together.setdefault(planned.rows[name].tobytes(), {})[name] = strategy
            _announce_cost(
                market, Terms.of(cell.settings, cell.seed), _Job(name, strategy, planned.rows[name]), runtime
            )
    decided = {}
    for batch in together.values():
        rows = planned.rows[next(iter(batch))]
        parts = runtime.compute(SequentialDecider(cell.settings, cell.seed), market, batch, [rows])
        decided |= {name: whole for name, (whole,) in parts.items()}
    return decided


def _announce_cost(market: Market, terms: Terms, job: _Job, runtime: Runtime) -> None:
    assets = round(np.count_nonzero(terms.eligible(market, job.rows, terms.lookback)) / len(job.rows))
    if notice := cost_notice(job.strategy, max(assets, 1), len(job.rows), terms.lookback):
        runtime.notify(f"Strategy {job.label!r}: {notice}")


def _pieces(rows: Ints, assets: int) -> list[Ints]:
    """The same pieces for any number of workers, so that cached ones can be found again."""
    size = 64 if assets <= 100 else 16
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _account(
    name: str, strategy: Strategy, market: Market, decisions: Decisions, settings: Settings, start: int
) -> Ledger:
    if settings.execution is not None:
        return order_ledger(name, market, decisions, settings, start)
    account = Account(market, settings, decisions.rows, strategy.fixed_rates(), start)
    account.advance(decisions.weights, decisions.held, len(market.dates) - 1)
    return account.ledger
