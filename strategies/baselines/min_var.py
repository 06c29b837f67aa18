"""Minimum variance."""

from ..compiled import Floats
from ..core.base import Strategy
from ..core.window import Window
from .least_variance import least_variance


class MinVar(Strategy):
    """The long-only portfolio of least variance.

    `min w'Cw` with `sum(w) = 1` and `w >= 0` (Markowitz, 1952).
    """

    key = "min_var"

    def allocate(self, window: Window) -> Floats:
        return least_variance(window.corr, window.std, True)
