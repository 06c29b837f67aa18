"""A window in; weights out."""

from .base import STRATEGIES, Strategy
from .context import LimitWarning
from .equal_weight import EqualWeight
from .external import DatedWeights, Fixed, Skfolio
from .hierarchical import (
    SIEFORE_LIMITS,
    CapitalSplit,
    Hrp,
    HrpUtility,
    Sleeves,
    SubsetResult,
    best_subset,
    split_capital,
)
from .inverse_vol import InverseVol
from .kurtosis import (
    Comoments,
    KurtosisResult,
    MinKurtosis,
    dimensionality,
    kurtosis_gradient,
    minimize_kurtosis,
    portfolio_kurtosis,
    sample_kurtosis,
    sample_skewness,
)
from .max_div import MaxDiv
from .min_var import MinVar
from .minimum_correlation import Mca, Mca2
from .pipeline import (
    Cap,
    Constrain,
    ConstrainHistory,
    Diversify,
    DiversifyHistory,
    Filter,
    FilterDiversifyConstrain,
    Hvass,
    Scale,
    constrain,
    diversify,
    diversify_history,
    full_exposure,
)
from .registry import as_strategy
from .risk import RiskProfile, risk_profile
from .risk_parity import RiskParity
from .step import STEPS, Step
from .window import Window

__all__ = [
    "SIEFORE_LIMITS",
    "STEPS",
    "STRATEGIES",
    "Cap",
    "CapitalSplit",
    "Comoments",
    "Constrain",
    "ConstrainHistory",
    "DatedWeights",
    "Diversify",
    "DiversifyHistory",
    "EqualWeight",
    "Filter",
    "FilterDiversifyConstrain",
    "Fixed",
    "Hrp",
    "HrpUtility",
    "Hvass",
    "InverseVol",
    "KurtosisResult",
    "LimitWarning",
    "MaxDiv",
    "Mca",
    "Mca2",
    "MinKurtosis",
    "MinVar",
    "RiskParity",
    "RiskProfile",
    "Scale",
    "Skfolio",
    "Sleeves",
    "Step",
    "Strategy",
    "SubsetResult",
    "Window",
    "as_strategy",
    "best_subset",
    "constrain",
    "dimensionality",
    "diversify",
    "diversify_history",
    "full_exposure",
    "kurtosis_gradient",
    "minimize_kurtosis",
    "portfolio_kurtosis",
    "risk_profile",
    "sample_kurtosis",
    "sample_skewness",
    "split_capital",
]
