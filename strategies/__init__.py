"""A window in; weights out."""

from .base import STRATEGIES, Strategy
from .equal_weight import EqualWeight
from .external import *
from .hierarchical import *
from .inverse_vol import InverseVol
from .kurtosis import *
from .pipeline import *
from .registry import as_strategy
from .step import STEPS, LimitWarning, Step
from .window import Window
