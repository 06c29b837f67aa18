"""Inverse volatility."""

import numpy as np

from ..compiled import Floats, kernel
from ..core.base import Strategy
from ..core.window import Window


class InverseVol(Strategy):
    """Weights in proportion to one over volatility.

    `w_i = (1 / sd_i) / sum_j (1 / sd_j)`. Varadi et al. (2012) call this risk parity.

    Examples
    --------
    >>> from manybaskets.strategies import InverseVol, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> InverseVol().decide(window).round(2)
    array([0.67, 0.33])
    """

    key = "inverse_vol"

    def allocate(self, window: Window) -> Floats:
        return scale_by_volatility(np.ones(len(window.assets)), window.std)


@kernel
def scale_by_volatility(shares: Floats, std: Floats) -> Floats:
    """From shares of risk to weights that sum to one: `w_i ~ shares_i / std_i`."""
    weights = np.empty(len(std))
    total = 0.0
    for i in range(len(std)):
        weights[i] = shares[i] / std[i]
        total += weights[i]
    for i in range(len(std)):
        weights[i] /= total
    return weights
