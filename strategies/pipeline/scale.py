"""One factor for all weights."""

from itertools import compress
from typing import Annotated

import numpy as np
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.units import LEVERAGE, VOLATILITY
from ..compiled import Floats
from ..core.step import Step
from ..core.window import Window
from .bounds import SLACK
from .dust import USUAL_DUST, Dust, without_feeding_dust

# Below this share of its assets' volatility, a portfolio's volatility is rounding error.
_RISKLESS = 1e-6


class Scale(Step):
    """Multiply all weights to reach a gross exposure or a volatility.

    Gross exposure is `sum |w|`, and volatility is `sqrt(w'Cw * periods_per_year)`. Cash stays cash.

    Examples
    --------
    >>> from manybaskets.strategies import EqualWeight, Scale, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> EqualWeight(then=[Scale(gross=1.5)]).decide(window).round(2)
    array([0.75, 0.75])
    """

    key = "scale"

    gross: Annotated[float | None, LEVERAGE] = Field(
        default=None,
        gt=0,
        description="The sum of the positions' sizes; 1 if unset. With volatility, its maximum.",
    )
    volatility: Annotated[float | None, VOLATILITY] = Field(
        default=None, gt=0, description="The yearly volatility to aim for."
    )
    only_down: bool = Field(default=False, description="Never scale up, so that earlier limits hold.")
    dust: Dust = USUAL_DUST

    def apply(self, weights: Floats, window: Window) -> Floats:
        return without_feeding_dust(
            lambda given: self._scaled(given, window), weights, window, self.dust, self.key
        )

    def _scaled(self, weights: Floats, window: Window) -> Floats:
        if not weights.any():
            return weights.copy()
        factors = [
            target / now if now else np.inf for now, target in self._measures(weights, window).values()
        ]
        factor = min([*factors, 1.0] if self.only_down else factors)
        if factor == np.inf:
            raise InputError(
                "scale: the portfolio has no volatility in this window, so no leverage reaches the target. "
                "Set 'gross' as a maximum, or use a longer lookback."
            )
        return weights * factor

    def breach(self, weights: Floats, window: Window) -> str | None:
        for name, (now, target) in self._measures(weights, window).items():
            if now > target + SLACK:
                return f"the {name} is {now:.2%}, above its {target:.2%}."
        return None

    def _measures(self, weights: Floats, window: Window) -> dict[str, tuple[float, float]]:
        """The present value and the target of each thing that has a target."""
        measures = {}
        if self.gross is not None or self.volatility is None:
            measures["gross exposure"] = float(np.abs(weights).sum()), self.gross or 1.0
        if self.volatility is not None:
            measures["volatility"] = _volatility(weights[: len(window.assets)], window), self.volatility
        return measures


def _volatility(weights: Floats, window: Window) -> float:
    variance = max(weights @ window.cov @ weights, _variance_before_gaps(weights, window))
    if variance <= (_RISKLESS * (np.abs(weights) @ window.std)) ** 2:
        return 0.0
    return float(np.sqrt(variance * window.periods_per_year))


def _variance_before_gaps(weights: Floats, window: Window) -> float:
    """A holding seems calm while its last price stands in a gap, and would be levered up into its reopening."""
    held = tuple(compress(window.assets, weights))
    variance = 0.0
    for asset, returns in window.context.day.returns_before_gaps(held, window.context.lookback).items():
        window.note(
            f"{asset!r} has a long gap in its window, so scale takes the volatility before it, if higher."
        )
        variance = max(variance, float(np.var(returns @ weights[weights != 0], ddof=1)))
    return variance
