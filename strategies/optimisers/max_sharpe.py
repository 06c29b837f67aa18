"""The highest Sharpe ratio."""

from typing import Self

import numpy as np
from pydantic import model_validator

from ...datasets.spec import mistake
from ..compiled import Floats
from ..core.window import Window
from .limited import limits_in_force
from .limits import allowed
from .means import ReturnSeeker
from .programs import highest_ratio


class MaxSharpe(ReturnSeeker):
    """The portfolio within the limits that has the highest Sharpe ratio.

    `max w'm / sqrt(w'Cw)`, with means m over cash (Sharpe, 1966). Where no allowed portfolio has `w'm > 0`, it
    holds cash, and says so.

    Examples
    --------
    >>> from manybaskets.strategies import MaxSharpe, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.0003, 0.0004])
    >>> MaxSharpe().decide(window).round(2)
    array([0.75, 0.25])
    """

    key = "max_sharpe"

    @model_validator(mode="after")
    def _refuse_zero_means(self) -> Self:
        if self.means == "zero":
            raise mistake("With means of zero, every Sharpe ratio is zero. Use min_var.", "means")
        return self

    def optimum(self, means: Floats, window: Window) -> Floats:
        weights = highest_ratio(means, window.cov, allowed(limits_in_force(self), window))
        if weights is None:
            window.note("No portfolio within the limits is expected to beat cash, so max_sharpe holds cash.")
            return np.zeros(len(means))
        return weights
