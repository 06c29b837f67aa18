"""Hierarchical risk parity, its search for the subset of highest utility, and the split across sleeves."""

from .capital import SIEFORE_LIMITS, CapitalSplit, split_capital
from .hrp import Hrp
from .hrp_utility import HrpUtility, SubsetResult, best_subset
from .sleeves import Sleeves

__all__ = [
    "SIEFORE_LIMITS",
    "CapitalSplit",
    "Hrp",
    "HrpUtility",
    "Sleeves",
    "SubsetResult",
    "best_subset",
    "split_capital",
]
