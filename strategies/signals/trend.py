"""Trend."""

from typing import Any

from ...datasets.spec import mistake
from ..compiled import Floats
from ..core.window import Window
from .horizon import OneSpan


class Trend(OneSpan):
    """How far the price is above its moving average.

    `price / mean of the prices 0 to k - 1 months ago - 1` (Faber, 2007), or the same in bars.

    Examples
    --------
    >>> Trend(bars=200).bars
    200
    """

    key = "trend"

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        if self._span < 2:
            raise mistake("An average of one price is that price, so every score would be 0. Give 2 or more.")

    def score(self, window: Window) -> Floats:
        prices = self._prices(window, range(self._span))
        # As a mean of differences, so that a price that has not moved scores exactly 0.
        return (prices[0] - prices).mean(axis=0) / prices.mean(axis=0)
