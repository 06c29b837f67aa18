"""The filter, which Pedersen's papers only sketch: hold the assets whose forecast is high enough."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...datasets.spec import mistake
from ...datasets.units import YEARLY_RETURN, Unit, warn_of_unit
from ..compiled import Floats
from ..core.step import Step
from ..core.tables import DatedTable
from ..core.window import Window
from .bounds import require_known

# A level far below zero is a way to keep every position, so it is never refused.
_LOW_LEVEL = Unit(usual=YEARLY_RETURN.usual)


class Filter(Step):
    """Keep the positions whose forecast return is high enough. What is dropped goes to cash.

    A long position keeps all of its weight if `forecast > min_return`. With `full_return`, it keeps the share
    `(forecast - min_return) / (full_return - min_return)`, between 0 and 1. A short one uses `-forecast`.

    References
    ----------
    Pedersen (2022), "Portfolio Group Constraints", which sketches the filter.

    Examples
    --------
    >>> from manybaskets.strategies import EqualWeight, Filter, Window
    >>> window = Window.from_moments(
    ...     std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.001, -0.001], assets=["a", "b"]
    ... )
    >>> EqualWeight(then=[Filter(min_return=0.05)]).decide(window).round(2)
    array([0.5, 0. ])
    """

    key = "filter"

    min_return: float = Field(default=0.0, description="The yearly forecast that an asset must exceed.")
    full_return: float | None = Field(
        default=None, description="If set, the weight rises linearly from zero at min_return to full here."
    )
    forecasts: DatedTable | None = Field(
        default=None, description="Yearly returns, dates x assets, in place of the window's mean return."
    )
    allow_absent: bool = Field(
        default=False, description="Allow forecasts for assets that are not in the data."
    )

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.full_return is not None and self.full_return <= self.min_return:
            raise mistake(f"It must be above min_return, which is {self.min_return:g}.", "full_return")
        return self

    def model_post_init(self, context: Any, /) -> None:
        """The levels are in the unit of the forecasts, which a table may give in percent."""
        levels = {"min_return": self.min_return, "full_return": self.full_return or 0.0}
        typical = self._typical_forecast()
        if typical <= 1:
            for key, level in levels.items():
                (YEARLY_RETURN if level > 0 else _LOW_LEVEL).validate(level, key)
        elif 0 < max(map(abs, levels.values())) < 1:
            warn_of_unit(
                f"They look like percentages, with a median size of {typical:g}, but min_return and full_return "
                "like fractions. Give all as fractions, as in 0.08 for 8%.",
                "forecasts",
            )

    def apply(self, weights: Floats, window: Window) -> Floats:
        result = weights.copy()
        count = len(window.assets)
        forecasts = forecast_of(self, window)
        if self.forecasts is not None and np.isnan(forecasts).all():
            window.note(
                "filter has no forecast for any asset, so all is cash. To start later, set measure_from."
            )
        expected = np.sign(weights[:count]) * forecasts
        if self.full_return is None:
            result[:count] *= expected > self.min_return
        else:
            share = (expected - self.min_return) / (self.full_return - self.min_return)
            # fmax, unlike maximum, turns a missing forecast into 0.
            result[:count] *= np.minimum(np.fmax(share, 0.0), 1.0)
        return result

    def check_names(self, assets: Collection[str]) -> None:
        if self.forecasts is not None:
            require_known(self.forecasts.assets, assets, "filter.forecasts", self.allow_absent)

    def _typical_forecast(self) -> float:
        """The median size of the table's forecasts, or 0 if there are none."""
        sizes = np.empty(0) if self.forecasts is None else np.abs(self.forecasts.values)
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0


def forecast_of(step: Filter, window: Window) -> Floats:
    """Yearly returns, NaN where the step's table has none by the window's date."""
    if step.forecasts is None:
        return window.mean * window.periods_per_year
    latest = step.forecasts.latest(window.as_of, window.assets)
    return np.full(len(window.assets), np.nan) if latest is None else latest
