"""Minimum kurtosis and portfolio dimensionality."""

from .dimensionality import dimensionality, sample_kurtosis, sample_skewness

__all__ = ["dimensionality", "sample_kurtosis", "sample_skewness"]
