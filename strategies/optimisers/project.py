"""The nearest portfolio within limits."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from ..compiled import Floats
from ..core.step import Step
from ..core.window import Window
from ..pipeline.bounds import SLACK
from .limits import Limits, allowed, refuse_stray_limits, region_on
from .programs import nearest
from .region import Region
from .turnover import breaches_of, within_reach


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

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_limits(cls, given: Any) -> Any:
        refuse_stray_limits(given, cls.model_fields)
        return given

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether its answer depends on what is held."""
        return self.limits.max_turnover is not None

    def apply(self, weights: Floats, window: Window) -> Floats:
        given, fixed = _split(weights, window)
        region = allowed(self.limits, window, self.needs_holdings, fixed)
        result = within_reach(partial(nearest, given), region, window, self.limits.max_turnover)
        if not given.all():
            self._note_purchases(given, result, region, window)
        return np.append(result, fixed)

    def breach(self, weights: Floats, window: Window) -> str | None:
        final, fixed = _split(weights, window)
        region = region_on(self.limits, window, self.needs_holdings, fixed)
        return next(breaches_of(final, region, window, self.limits.max_turnover), None)

    def check_names(self, assets: Collection[str]) -> None:
        self.limits.check_names(assets)

    def _note_purchases(self, given: Floats, result: Floats, region: Region, window: Window) -> None:
        """What an asset's own floor asks for, or what could not yet be sold, is no surprise."""
        expected = np.maximum(region.floors, window.holdings if self.needs_holdings else 0.0).clip(0)
        bought = np.flatnonzero((given == 0) & (result > expected + SLACK))
        if len(bought):
            window.note(
                f"project bought assets that had been left out ({len(bought)} in all, {result[bought].sum():.2%} "
                f"of the capital); {window.assets[bought[0]]!r} is one. To hold cash instead, give it "
                "'invested: {min: 0, max: 1}', or put it before the step that drops them."
            )


def _split(weights: Floats, window: Window) -> tuple[Floats, tuple[float, ...]]:
    """Those of the assets, and those of the fixed-rate holdings."""
    count = len(window.assets)
    return weights[:count], tuple(weights[count:].tolist())
