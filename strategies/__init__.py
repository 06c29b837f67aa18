"""A window in; weights out."""

from .base import STRATEGIES, Strategy
from .equal_weight import EqualWeight
from .external import *
from .hierarchical import *
from .inverse_vol import InverseVol
from .kurtosis import *
from .max_div import MaxDiv
from .min_var import MinVar
from .minimum_correlation import Mca, Mca2
from .pipeline import *
from .registry import as_strategy
from .risk import RiskProfile, risk_profile
from .risk_parity import RiskParity
from .step import STEPS, LimitWarning, Step
from .window import Window
