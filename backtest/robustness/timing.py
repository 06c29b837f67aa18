"""Rebalance-timing luck: the same backtest, started on each bar of the rebalancing period."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..engine.cells import Cell, prepare, run_cells
from ..market.prices import Market
from ..market.schedule import period_ends
from ..parallel.runtime import Runtime
from ..results.ranks import sharpe_ranks

# What is kept of each backtest in a study of many.
HEADLINE = ("cagr", "volatility", "sharpe", "max_drawdown", "turnover", "cdi")


def timing_luck(
    prices: pd.DataFrame,
    strategies: Any,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """`run_backtest` for each `rebalance_offset` in the period, over common dates: one row a strategy and offset."""
    market, cell = prepare(prices, strategies, settings, seed)
    with Runtime(jobs, scheduler) as runtime:
        return run_offsets(market, cell, runtime)


def offset_cells(market: Market, cell: Cell) -> list[Cell]:
    period = cell.settings.rebalance
    if not isinstance(period, int):
        period = int(np.median(np.diff(period_ends(market.dates, period), prepend=-1)))
    return [
        replace(cell, settings=cell.settings.replace({"rebalance_offset": offset}))
        for offset in range(period)
    ]


def run_offsets(market: Market, cell: Cell, runtime: Runtime) -> pd.DataFrame:
    tables = []
    for offset, result in run_cells(market, offset_cells(market, cell), runtime):
        table = pd.DataFrame(
            [{"strategy": name, "offset": offset} | result.figures(name) for name in result.runs]
        )
        tables.append(
            table.loc[:, ["strategy", "offset", *HEADLINE]].assign(
                sharpe_rank=sharpe_ranks(table["sharpe"], table["max_drawdown"])
            )
        )
    return pd.concat(tables, ignore_index=True)
