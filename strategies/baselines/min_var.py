"""Minimum variance."""

import numpy as np

from ..compiled import Floats
from ..core.window import Window
from ..optimisers.limited import LimitedOptimiser, best_allowed, has_limits
from ..optimisers.programs import least_quadratic
from ..optimisers.region import Region
from .least_variance import least_variance


class MinVar(LimitedOptimiser):
    """The portfolio of least variance.

    `min w'Cw` with `sum(w) = 1` and `w >= 0` (Markowitz, 1952), or else within `limits`.

    Examples
    --------
    >>> from manybaskets.strategies import MinVar, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> MinVar().decide(window).round(2)
    array([0.8, 0.2])
    """

    key = "min_var"

    def allocate(self, window: Window) -> Floats:
        if not has_limits(self):
            return least_variance(window.corr, window.std, True)
        return best_allowed(lambda region: _least_variance_in(region, window), self, window)


def _least_variance_in(region: Region, window: Window) -> Floats:
    zeros = np.zeros(len(window.assets))
    if region.allows_all_cash:
        window.note("The limits allow holding nothing, which has the least variance. Raise invested.")
        return zeros
    return least_quadratic(window.cov, zeros, region)
