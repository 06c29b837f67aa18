"""Minimum kurtosis and portfolio dimensionality."""

from .dimensionality import dimensionality, sample_kurtosis, sample_skewness
from .problem import Comoments, kurtosis_gradient, portfolio_kurtosis
from .search import KurtosisResult, minimize_kurtosis
from .strategy import MinKurtosis

__all__ = [
    "Comoments",
    "KurtosisResult",
    "MinKurtosis",
    "dimensionality",
    "kurtosis_gradient",
    "minimize_kurtosis",
    "portfolio_kurtosis",
    "sample_kurtosis",
    "sample_skewness",
]
