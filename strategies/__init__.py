"""A window in; weights out."""

from .baselines.equal_weight import EqualWeight
from .baselines.inverse_vol import InverseVol
from .baselines.max_div import MaxDiv
from .baselines.min_var import MinVar
from .baselines.risk_parity import RiskParity
from .composition import Blend, BlendPart, Keep, Park, Switch
from .core.base import STRATEGIES, Strategy
from .core.context import LimitWarning
from .core.registry import as_strategy
from .core.risk import RiskProfile, risk_profile
from .core.rules import Above, Bottom, Top
from .core.signal import SIGNALS, Signal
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
from .optimisers.limits import Limits
from .optimisers.max_sharpe import MaxSharpe
from .optimisers.mean_variance import MeanVariance
from .optimisers.project import Project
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
from .signals import DatedScores, Momentum, Trend, Volatility

__all__ = [
    "SIEFORE_LIMITS",
    "SIGNALS",
    "STEPS",
    "STRATEGIES",
    "Above",
    "Blend",
    "BlendPart",
    "Bottom",
    "Cap",
    "CapitalSplit",
    "Comoments",
    "Constrain",
    "ConstrainHistory",
    "DatedScores",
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
    "Keep",
    "KurtosisResult",
    "LimitWarning",
    "Limits",
    "MaxDiv",
    "MaxSharpe",
    "Mca",
    "Mca2",
    "MeanVariance",
    "MinKurtosis",
    "MinVar",
    "Momentum",
    "Park",
    "Project",
    "RiskParity",
    "RiskProfile",
    "Scale",
    "Signal",
    "Skfolio",
    "Sleeves",
    "Step",
    "Strategy",
    "SubsetResult",
    "Switch",
    "Top",
    "Trend",
    "Volatility",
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
