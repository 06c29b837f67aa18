"""One rolling backtest, from Python."""

from typing import Unpack

from ...datasets.frames import TableLike
from ...datasets.spec import keywords_from
from ..parallel.runtime import Runtime
from ..results.result import BacktestResult
from ..results.warning import warn_of_notes
from ..settings import Settings, SettingsKeywords
from .cells import Strategies, cell_of
from .plan import market_for, plan_backtests
from .running import run_cells


@keywords_from(Settings)
def run_backtest(
    prices: TableLike,
    strategies: Strategies,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Unpack[SettingsKeywords],
) -> BacktestResult:
    """Backtest strategies side by side: decide on past prices, trade, and keep the ledger.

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
    BacktestResult
        Returns, weights, metrics and tests. `manybaskets.reports.write_report` draws its full report.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> result = run_backtest(prices, ["equal_weight", "mca"], rebalance="monthly", cost_bps=10)
    >>> result.summary().index.tolist()
    ['equal_weight', 'mca']
    """
    cell = cell_of(strategies, settings, seed)
    plan = plan_backtests(market_for(prices, [cell]), [cell])
    with Runtime(jobs, scheduler) as runtime:
        ((_, result),) = run_cells(plan, runtime)
    warn_of_notes(result)
    return result
