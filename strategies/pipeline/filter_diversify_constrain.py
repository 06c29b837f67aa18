"""The whole pipeline of Pedersen (2022), "Portfolio Group Constraints", sections 1 and 10."""

from collections.abc import Collection, Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from ...datasets.units import LEVERAGE, POSITION
from ..compiled import Floats
from ..core.base import Strategy
from ..core.roles import SetsLimits
from ..core.step import Step
from ..core.window import Window
from .bounds import SLACK
from .forecast_filter import Filter, forecast_of
from .group_constraints import Constrain
from .hvass import Diversify

_USUAL_WEIGHT = 0.1


class FilterDiversifyConstrain(Strategy, SetsLimits):
    """Hold assets with good forecasts, shrink correlated ones, and keep groups within limits.

    `w = constrain(diversify(filter(max_weight)))`, by the steps `Filter`, `Diversify` and `Constrain`. Last,
    each side is scaled down to its gross limit. It is never scaled up, which would break the limits.

    References
    ----------
    Pedersen (2022), "Portfolio Group Constraints", sections 1 and 10.

    Examples
    --------
    >>> from manybaskets.strategies import FilterDiversifyConstrain, Window
    >>> window = Window.from_moments(
    ...     std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.001, -0.001], assets=["a", "b"]
    ... )
    >>> FilterDiversifyConstrain(max_weight=0.3).decide(window).round(2)
    array([0.3, 0. ])
    """

    key = "filter_diversify_constrain"

    max_weight: Annotated[float | None, POSITION] = Field(
        default=None,
        gt=0,
        description="A full position before it is diversified. If unset, 10% or 1/n if more.",
    )
    shorts: bool = Field(
        default=False, description="Sell short where the forecast is below minus min_return."
    )
    filter: Filter = Field(default_factory=Filter, description="The settings of the filter step.")
    diversify: Diversify = Field(default_factory=Diversify, description="The settings of the diversify step.")
    constrain: Constrain | None = Field(
        default=None, description="The settings of the constrain step, if any."
    )
    gross_long: Annotated[float, LEVERAGE] = Field(
        default=1.0, ge=0, description="The most held long in all."
    )
    gross_short: Annotated[float, LEVERAGE] = Field(
        default=1.0, ge=0, description="The most sold short in all, as a positive size."
    )

    def allocate(self, window: Window) -> Floats:
        count = len(window.assets)
        weights = np.full(count, self.max_weight or max(_USUAL_WEIGHT, 1 / count))
        if self.shorts:
            weights[forecast_of(self.filter, window) < 0] *= -1
        for step in self._stages():
            weights = step.apply(weights, window)
        for side, limit in ((weights > 0, self.gross_long), (weights < 0, self.gross_short)):
            if (total := abs(weights[side].sum())) > limit:
                weights[side] *= limit / total
        return weights

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        for step in self._stages():
            step.check_names(assets)

    def _stages(self) -> tuple[Step, ...]:
        return self.filter, self.diversify, *([self.constrain] if self.constrain else [])

    def breaches(self, weights: Floats, window: Window) -> Iterator[str]:
        """A sentence for each group limit or gross limit that the weights break.

        Parameters
        ----------
        weights
            The targets after all steps.
        window
            The one that they were decided on.
        """
        if self.constrain and (breach := self.constrain.breach(weights, window)):
            yield breach
        for side, sign, limit in (("long", 1, self.gross_long), ("short", -1, self.gross_short)):
            if (total := np.maximum(sign * weights, 0).sum()) > limit + SLACK:
                yield f"the portfolio is {total:.2%} {side}, above its gross_{side} of {limit:.2%}."
