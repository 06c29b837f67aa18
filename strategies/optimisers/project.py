"""The nearest portfolio within limits."""

from collections.abc import Collection

import numpy as np
from pydantic import Field

from ..compiled import Floats
from ..core.step import Step
from ..core.window import Window
from .limits import Limits, allowed
from .programs import least_quadratic
from .region import Region


class Project(Step):
    """Move to the nearest portfolio that keeps the limits.

    `min sum((w - given)^2)`. Fixed-rate holdings stay as they are, and count as invested.

    Examples
    --------
    >>> from manybaskets.strategies import InverseVol, Limits, Project, Window
    >>> window = Window.from_moments(std=[0.01, 0.04], corr=[[1, 0], [0, 1]])
    >>> InverseVol(then=[Project(limits=Limits(min_weight=0.3))]).decide(window).round(2)
    array([0.7, 0.3])
    """

    key = "project"

    limits: Limits = Field(description="Floors, caps, group ranges and more, as for the optimisers.")

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether its answer depends on what is held."""
        return self.limits.max_turnover is not None

    def apply(self, weights: Floats, window: Window) -> Floats:
        count = len(window.assets)
        region = self._allowed(weights, window)
        result = weights.copy()
        if region.excess(weights[:count]) > 1e-14:
            result[:count] = least_quadratic(np.eye(count), -weights[:count], region)
        return result

    def breach(self, weights: Floats, window: Window) -> str | None:
        return next(self._allowed(weights, window).breaches(weights[: len(window.assets)]), None)

    def check_names(self, assets: Collection[str]) -> None:
        self.limits.check_names(assets)

    def _allowed(self, weights: Floats, window: Window) -> Region:
        return allowed(self.limits, window, tuple(weights[len(window.assets) :].tolist()))
