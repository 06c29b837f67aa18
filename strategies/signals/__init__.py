"""The built-in signals."""

from .dated_scores import DatedScores
from .momentum import Momentum
from .trend import Trend
from .volatility import Volatility

__all__ = ["DatedScores", "Momentum", "Trend", "Volatility"]
