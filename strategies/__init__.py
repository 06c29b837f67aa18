"""A window in; weights out."""

from .baselines.equal_weight import EqualWeight
from .baselines.inverse_vol import InverseVol
from .baselines.max_div import MaxDiv
from .baselines.min_var import MinVar
from .baselines.risk_parity import RiskParity
from .core.base import STRATEGIES, Strategy
from .composition import Blend, BlendPart, Keep, Park, Switch
from .core.rules import Above, Bottom, Top
from .core.signal import SIGNALS, Signal
from .signals import DatedScores, Momentum, Trend, Volatility
from .core.context import LimitWarning
from .core.registry import as_strategy
from .core.risk import RiskProfile, risk_profile
from .core.step import STEPS, Step
from .core.window import Window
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

__all__ = [
    "Blend",
    "BlendPart",
    "Keep",
    "Park",
    "Switch",
    "Above",
    "Bottom",
    "Top",
    "SIGNALS",
    "Signal",
    "DatedScores",
    "Momentum",
    "Trend",
    "Volatility",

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
