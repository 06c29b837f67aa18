"""Equal weights."""

import numpy as np

from ..compiled import Floats
from ..core.base import Strategy
from ..core.window import Window


class EqualWeight(Strategy):
    """The same weight for every eligible asset."""

    key = "equal_weight"

    def allocate(self, window: Window) -> Floats:
        count = len(window.assets)
        return np.full(count, 1 / count)
