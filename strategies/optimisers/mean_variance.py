"""Mean-variance utility, less a penalty on trading."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...datasets.units import SMALL_FRACTION
from ..compiled import Floats
from ..core.window import Window
from .limited import best_allowed, limits_in_force
from .means import ReturnSeeker
from .programs import least_quadratic
from .region import Region
from .turnover import with_turnover


class MeanVariance(ReturnSeeker):
    """The portfolio within the limits that has the highest mean-variance utility.

    `max w'm - (risk_aversion / 2) w'Cw - turnover_penalty * sum|w - holdings|`, with yearly moments and means m
    over cash (Markowitz, 1952).

    Examples
    --------
    >>> from manybaskets.strategies import MeanVariance, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.0002, 0.0007])
    >>> MeanVariance(risk_aversion=5).decide(window).round(2)
    array([0.6, 0.4])
    """

    key = "mean_variance"

    risk_aversion: float = Field(default=1.0, gt=0, description="The weight of half the variance.")
    turnover_penalty: Annotated[float, SMALL_FRACTION] = Field(
        default=0.0, ge=0, description="The yearly return that each unit bought or sold must earn."
    )

    def optimum(self, means: Floats, window: Window) -> Floats:
        risk = window.cov * (self.risk_aversion * window.periods_per_year)

        def solve(region: Region) -> Floats:
            if not self.turnover_penalty or window.context.is_first_purchase:
                return least_quadratic(risk, -means, region)
            if limits_in_force(self).max_turnover is None:
                region = with_turnover(region, window, np.inf)
            one_way_turnover = region.polytope.matrix[-1]
            linear = 2 * self.turnover_penalty * one_way_turnover
            linear[: len(means)] -= means
            return least_quadratic(risk, linear, region)

        return best_allowed(solve, self, window)
