"""Schedule, ledger, metrics, statistics and parallel runs."""

from .decisions import StrategyError
from .engine import run_backtest
from .ranks import rank_across
from .result import BacktestResult
from .settings import Execution, Settings

__all__ = ["BacktestResult", "Execution", "Settings", "StrategyError", "rank_across", "run_backtest"]
