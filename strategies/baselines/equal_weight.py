"""Equal weights."""

import numpy as np

from ..compiled import Floats
from ..core.base import Strategy
from ..core.window import Window


class EqualWeight(Strategy):
    """The same weight for every eligible asset.

    `w_i = 1 / n`.

    References
    ----------
    DeMiguel, Garlappi and Uppal (2009), "Optimal Versus Naive Diversification".

    Examples
    --------
    >>> from manybaskets.strategies import EqualWeight, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> EqualWeight().decide(window).round(2)
    array([0.5, 0.5])
    """

    key = "equal_weight"

    def allocate(self, window: Window) -> Floats:
        count = len(window.assets)
        return np.full(count, 1 / count)
