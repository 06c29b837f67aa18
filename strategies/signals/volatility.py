"""Volatility."""

from typing import Any

import numpy as np

from ...datasets.spec import mistake
from ...datasets.units import VOLATILITY
from ..compiled import Floats
from ..core.window import Window
from .horizon import OneSpan


class Volatility(OneSpan):
    """The yearly standard deviation of the returns over a span.

    `sd * sqrt(bars a year)` with `ddof=1`, of the returns since the price k months or bars ago.

    Examples
    --------
    >>> Volatility(months=3).months
    3
    """

    key = "volatility"

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        if self.bars == 1:
            raise mistake("A standard deviation needs 2 returns or more.", "bars")

    def check_level(self, level: float) -> None:
        VOLATILITY.validate(level, "level")

    def score(self, window: Window) -> Floats:
        bars = self._bars_back(window, self._span)
        if bars < 2:
            return np.full(len(window.assets), np.nan)
        prices = window.context.day.prices(range(bars, -1, -1), window.assets, window.note)
        return (prices[1:] / prices[:-1]).std(axis=0, ddof=1) * np.sqrt(window.periods_per_year)
