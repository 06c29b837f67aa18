"""Maximum diversification."""

from ..compiled import Floats
from ..core.base import Strategy
from ..core.window import Window
from .least_variance import least_variance


class MaxDiv(Strategy):
    """The long-only portfolio with the highest diversification ratio.

    `max w'sd / sqrt(w'Cw)`: minimum variance on the correlations, then scaled by one over volatility
    (Choueifaty and Coignard, 2008).

    Examples
    --------
    >>> from manybaskets.strategies import MaxDiv, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> MaxDiv().decide(window).round(2)
    array([0.67, 0.33])
    """

    key = "max_div"

    def allocate(self, window: Window) -> Floats:
        return least_variance(window.corr, window.std, False)
