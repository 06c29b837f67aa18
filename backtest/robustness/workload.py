"""How long a study will take. Each key has a limit of its own, but their products can still be endless."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from ...datasets.errors import InputError
from ...strategies.core.durations import SECONDS_WORTH_A_NOTICE, in_minutes_or_hours
from ..engine.plan import Plan
from ..market.prices import Market

MOST_HOURS = 1_000
# Rough times of one core, with quick strategies on the sample.
_SECONDS_A_BACKTEST = 2e-3
_SECONDS_A_PRICE = 1e-7
_SECONDS_A_RETURN_TESTED = 1.5e-6
_SECONDS_A_BLOCK_DRAWN = 1e-8


class Workload(NamedTuple):
    seconds: float
    product: str  # the counts that multiply to it
    advice: str


def work_of_backtests(prices: int, strategies: int, count: int, unit: str, advice: str) -> Workload:
    each = _SECONDS_A_BACKTEST + _SECONDS_A_PRICE * prices
    return Workload(each * strategies * count, f"{count:,} {unit} x {_strategies(strategies)}", advice)


def work_of_cells(plan: Plan) -> Workload:
    strategies = len(plan.cells[0].cell.strategies)
    return work_of_backtests(
        plan.market.prices.size, strategies, len(plan.cells), "cells", "use fewer of either"
    )


def work_of_draws(market: Market, strategies: int, draws: int, assets: int | None) -> Workload:
    """A draw keeps the earlier history of its assets."""
    assets = min(assets or len(market.assets) // 2, len(market.assets))
    return work_of_backtests(assets * len(market.dates), strategies, draws, "resampled draws", "lower draws")


def work_of_tests(plan: Plan, draws: int, block: int | None) -> Workload:
    strategies, cells = len(plan.cells[0].cell.strategies), len(plan.cells)
    blocks = plan.returns / (block or plan.returns ** (1 / 3))
    each = _SECONDS_A_RETURN_TESTED * plan.returns + _SECONDS_A_BLOCK_DRAWN * blocks * draws
    product = (
        f"{cells:,} cell{'s' * (cells > 1)} x {_strategies(strategies)} x {draws:,} draws of significance"
    )
    return Workload(each * strategies * cells, product, "lower draws, or turn significance off")


def announce(works: Iterable[Workload]) -> None:
    """Warn of a long study, and refuse an endless one."""
    works = list(works)
    seconds = sum(work.seconds for work in works)
    if seconds < SECONDS_WORTH_A_NOTICE:
        return
    largest = max(works)
    estimate = (
        f"This takes roughly {in_minutes_or_hours(seconds)} of one core, or longer with slow strategies. "
        f"The largest part is {largest.product}: {largest.advice}"
    )
    if seconds > MOST_HOURS * 3600:
        raise InputError(f"{estimate}. The limit is {MOST_HOURS:,} hours.")
    warnings.warn(f"{estimate} to shorten it.", stacklevel=3)


def _strategies(count: int) -> str:
    return "1 strategy" if count == 1 else f"{count:,} strategies"
