"""Schedule, ledger, metrics, statistics and parallel runs."""

from .decisions.decider import StrategyError
from .engine.single import run_backtest
from .results.notices import BacktestWarning
from .results.ranks import rank_across
from .results.result import BacktestResult
from .robustness.grid import GridResult, run_grid
from .robustness.resampling import Resamples, resample
from .robustness.timing import timing_luck
from .settings import Execution, Settings
from .trading import Allocation, TradeList, allocate

__all__ = [
    "Allocation",
    "BacktestResult",
    "BacktestWarning",
    "Execution",
    "GridResult",
    "Resamples",
    "Settings",
    "StrategyError",
    "TradeList",
    "allocate",
    "rank_across",
    "resample",
    "run_backtest",
    "run_grid",
    "timing_luck",
]
