"""Hierarchical risk parity, its search for the subset of highest utility, and the split across sleeves."""

from .hrp import Hrp

__all__ = ["Hrp"]
