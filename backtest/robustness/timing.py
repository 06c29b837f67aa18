"""Rebalance-timing luck: the same backtest, started on each bar of the rebalancing period."""

from dataclasses import replace
from typing import Unpack

import pandas as pd

from ...datasets.errors import InputError
from ...datasets.frames import TableLike
from ...datasets.spec import keywords_from
from ..engine.cells import Cell, Strategies, cell_of
from ..engine.plan import Plan, market_for, plan_backtests, plan_dates
from ..engine.running import run_cells
from ..market.prices import Market
from ..market.schedule import bars_in_period
from ..parallel.runtime import Runtime
from ..results.ranks import sharpe_ranks
from ..settings import Settings, SettingsKeywords
from .workload import Workload, announce, work_of_backtests

# What is kept of each backtest in a study of many.
HEADLINE = ("cagr", "volatility", "sharpe", "max_drawdown", "turnover", "cdi")
MOST_OFFSETS = 2_000


@keywords_from(Settings)
def timing_luck(
    prices: TableLike,
    strategies: Strategies,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Unpack[SettingsKeywords],
) -> pd.DataFrame:
    """`run_backtest` for each `rebalance_offset` in a strategy's rebalancing period, over common dates.

    Parameters
    ----------
    prices : DataFrame, or a polars or Arrow table
        Dates x assets, adjusted for dividends and splits. A blank is a date without a quote.
    strategies : strategy, list or dict by name
        Each is a key such as "mca", a mapping as in an experiment file, a Strategy, a skfolio optimiser or
        a function of a Window.
    seed : int
        The seed of everything random.
    jobs : int, optional
        The most workers to use; every core by default. It changes no result.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    DataFrame
        One row a strategy and offset, with the headline metrics and `sharpe_rank`.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> timing_luck(prices, "mca", rebalance="weekly")["offset"].tolist()
    [0, 1, 2, 3, 4]
    """
    cell = cell_of(strategies, settings, seed)
    market = market_for(prices, [cell])
    announce([work_of_offsets(market, cell)])
    plan = plan_backtests(market, _offset_cells(market, cell))
    with Runtime(jobs, scheduler) as runtime:
        return run_offsets(plan, runtime)


def plan_offsets(market: Market, checked: Cell) -> Plan:
    return plan_dates(market, _offset_cells(market, checked))


def _periods(market: Market, cell: Cell) -> dict[str, int]:
    return {
        name: bars_in_period(market.dates, strategy.own_rebalance or cell.settings.rebalance)
        for name, strategy in cell.strategies.items()
    }


def work_of_offsets(market: Market, cell: Cell) -> Workload:
    offsets = min(max(_periods(market, cell).values()), MOST_OFFSETS)
    return work_of_backtests(
        market.prices.size, len(cell.strategies), offsets, "offsets", "leave timing luck out"
    )


def _offset_cells(market: Market, cell: Cell) -> list[Cell]:
    period = max(_periods(market, cell).values())
    if period > min(len(market.dates), MOST_OFFSETS):
        raise InputError(
            f"Timing luck would try {period:,} offsets, one for each bar between two rebalances. The limit is the "
            f"number of bars, or {MOST_OFFSETS:,}. Rebalance more often, or leave timing luck out."
        )
    return [
        replace(cell, settings=cell.settings.replace({"rebalance_offset": offset}))
        for offset in range(period)
    ]


def run_offsets(plan: Plan, runtime: Runtime) -> pd.DataFrame:
    tables = []
    for offset, result in run_cells(plan, runtime):
        table = pd.DataFrame(
            [{"strategy": name, "offset": offset} | result.figures(name) for name in result.runs]
        )
        tables.append(
            table.loc[:, ["strategy", "offset", *HEADLINE]].assign(
                sharpe_rank=sharpe_ranks(table["sharpe"], table["max_drawdown"])
            )
        )
    # A longer period of one strategy adds no offsets to the others.
    rows = pd.concat(tables, ignore_index=True)
    periods = _periods(plan.market, plan.cells[0].cell)
    return rows.loc[rows["offset"] < [periods[name] for name in rows["strategy"]]].reset_index(drop=True)
