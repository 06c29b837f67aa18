"""Schedule, ledger, metrics, statistics and parallel runs."""

from .decisions.decider import StrategyError
from .engine.single import run_backtest
from .parallel.attempts import WorkerError
from .results.notices import BacktestWarning
from .results.ranks import rank_across
from .results.result import BacktestResult
from .robustness.factors import FactorRegression, factor_regression
from .robustness.grid import GridResult, run_grid
from .robustness.resampling import Resamples, resample
from .robustness.timing import timing_luck
from .robustness.walk_forward import WalkForward, walk_forward
from .settings import Execution, Settings
from .trading import Allocation, TradeList, allocate

__all__ = [
    "Allocation",
    "BacktestResult",
    "BacktestWarning",
    "Execution",
    "FactorRegression",
    "GridResult",
    "Resamples",
    "Settings",
    "StrategyError",
    "TradeList",
    "WalkForward",
    "WorkerError",
    "allocate",
    "factor_regression",
    "rank_across",
    "resample",
    "run_backtest",
    "run_grid",
    "timing_luck",
    "walk_forward",
]
