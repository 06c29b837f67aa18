"""One rolling backtest, from Python."""

from typing import Unpack

import pandas as pd

from ..market.prices import Market
from ..parallel.runtime import Runtime
from ..results.result import BacktestResult
from ..results.warning import warn_of_notes
from ..settings import SettingsKeywords
from .cells import Strategies, cell_of
from .plan import plan_backtests
from .running import run_cells


def run_backtest(
    prices: pd.DataFrame,
    strategies: Strategies,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Unpack[SettingsKeywords],
) -> BacktestResult:
    """Backtest strategies on a table of prices."""
    cell = cell_of(strategies, settings, seed)
    plan = plan_backtests(Market.of(prices), [cell])
    with Runtime(jobs, scheduler) as runtime:
        ((_, result),) = run_cells(plan, runtime)
    warn_of_notes(result)
    return result
