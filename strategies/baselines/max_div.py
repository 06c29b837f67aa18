"""Maximum diversification."""

from ..compiled import Floats
from ..core.base import Strategy
from ..core.window import Window
from .least_variance import least_variance


class MaxDiv(Strategy):
    """The long-only portfolio with the highest diversification ratio.

    `max w'sd / sqrt(w'Cw)`: minimum variance on the correlations, then scaled by one over volatility
    (Choueifaty and Coignard, 2008).
    """

    key = "max_div"

    def allocate(self, window: Window) -> Floats:
        return least_variance(window.corr, window.std, False)
