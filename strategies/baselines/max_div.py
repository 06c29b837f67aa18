"""Maximum diversification."""

from ...datasets.errors import InputError
from ..compiled import Floats
from ..core.window import Window
from ..optimisers.limited import LimitedOptimiser, best_allowed, has_limits
from ..optimisers.programs import highest_ratio
from .least_variance import least_variance


class MaxDiv(LimitedOptimiser):
    """The portfolio with the highest diversification ratio.

    `max w'sd / sqrt(w'Cw)`: minimum variance on the correlations, then scaled by one over volatility
    (Choueifaty and Coignard, 2008). It is long-only and fully invested, or else within `limits`.

    Examples
    --------
    >>> from manybaskets.strategies import MaxDiv, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> MaxDiv().decide(window).round(2)
    array([0.67, 0.33])
    """

    key = "max_div"

    def allocate(self, window: Window) -> Floats:
        if not has_limits(self):
            return least_variance(window.corr, window.std, False)
        weights = best_allowed(lambda region: highest_ratio(window.std, window.cov, region), self, window)
        if weights is None:
            raise InputError(
                "limits: They allow no positive diversification ratio. Allow more long positions."
            )
        return weights
