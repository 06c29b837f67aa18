"""Rebalance-timing luck: the same backtest, started on each bar of the rebalancing period."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .engine import Cell, prepare, run_cells
from .market import Market
from .ranks import rank
from .runtime import Runtime
from .schedule import period_ends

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


def run_offsets(market: Market, cell: Cell, runtime: Runtime) -> pd.DataFrame:
    period = cell.settings.rebalance
    if not isinstance(period, int):
        period = int(np.median(np.diff(period_ends(market.dates, period), prepend=-1)))
    cells = [
        replace(cell, settings=cell.settings.replace({"rebalance_offset": offset}))
        for offset in range(period)
    ]
    tables = []
    for offset, result in run_cells(market, cells, runtime):
        table = pd.DataFrame(
            [{"strategy": name, "offset": offset} | result.figures(name) for name in result.runs]
        )
        tables.append(
            table.loc[:, ["strategy", "offset", *HEADLINE]].assign(sharpe_rank=rank(table["sharpe"]))
        )
    return pd.concat(tables, ignore_index=True)
