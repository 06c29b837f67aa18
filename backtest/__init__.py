"""Schedule, ledger, metrics, statistics and parallel runs."""

from .decisions import StrategyError
from .engine import run_backtest
from .grid import GridResult, run_grid
from .notices import BacktestWarning
from .ranks import rank_across
from .resampling import Resamples, resample
from .result import BacktestResult
from .settings import Execution, Settings
from .timing import timing_luck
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
