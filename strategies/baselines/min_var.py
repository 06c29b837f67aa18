"""Minimum variance."""

from ..compiled import Floats
from ..core.base import Strategy
from ..core.window import Window
from .least_variance import least_variance


class MinVar(Strategy):
    """The long-only portfolio of least variance.

    `min w'Cw` with `sum(w) = 1` and `w >= 0` (Markowitz, 1952).

    Examples
    --------
    >>> from manybaskets.strategies import MinVar, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> MinVar().decide(window).round(2)
    array([0.8, 0.2])
    """

    key = "min_var"

    def allocate(self, window: Window) -> Floats:
        return least_variance(window.corr, window.std, True)
