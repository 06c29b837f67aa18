"""The highest Sharpe ratio."""

from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np
from pydantic import model_validator

from ...datasets.spec import mistake
from ..compiled import Floats
from ..core.window import Window
from ..pipeline.bounds import SLACK
from .limited import limits_in_force, region_of
from .limits import region_on
from .means import ReturnSeeker
from .programs import highest_ratio, nearest
from .region import Region
from .turnover import breaches_of, forced_turnover, least_turnover, within_reach


class MaxSharpe(ReturnSeeker):
    """The portfolio within the limits that has the highest Sharpe ratio.

    `max w'm / sqrt(w'Cw)`, with means m over cash (Sharpe, 1966). Where no allowed portfolio has `w'm > 0`, it
    holds cash, and says so. Under `max_turnover` it moves into cash and out of it in steps.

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
        limits = limits_in_force(self)
        region = region_of(self, window)
        most = None if window.context.is_first_purchase else limits.max_turnover
        solve = partial(highest_ratio, means, window.cov)
        is_in_cash = most is not None and _is_partly_in_cash(region, window, most)
        if not is_in_cash and (weights := within_reach(solve, region, window, most)) is not None:
            return weights
        if most is None:
            window.note("No portfolio within the limits is expected to beat cash, so max_sharpe holds cash.")
            return np.zeros(len(means))
        aim = solve(region)
        if aim is None:
            window.note(
                "No portfolio within the limits is expected to beat cash, so max_sharpe moves towards cash as far "
                "as max_turnover allows."
            )
            return _towards(np.zeros(len(means)), region.down_to_cash, window, most)
        window.note(
            f"No portfolio within reach {'invests enough' if is_in_cash else 'is expected to beat cash'}, so "
            "max_sharpe moves as far as max_turnover allows towards what it would hold without that limit."
        )
        return _towards(aim, region.down_to_cash if is_in_cash else region, window, most)

    def breaches(self, weights: Floats, window: Window) -> Iterator[str]:
        limits = limits_in_force(self)
        if limits.max_turnover is not None:
            on_the_way = region_on(limits, window, True).down_to_cash
            if not any(breaches_of(weights[: len(window.assets)], on_the_way, window, limits.max_turnover)):
                return iter(())
        return super().breaches(weights, window)


def _is_partly_in_cash(region: Region, window: Window, most: float) -> bool:
    """Whether it holds less than the limits want invested, and cannot get back within them in one step."""
    invested = window.holdings.sum() + 2 * forced_turnover(window)
    return invested < region.least_invested - SLACK and least_turnover(region, window) > most


def _towards(aim: Floats, region: Region, window: Window, most: float) -> Floats:
    """Along the straight line from the holdings, and from there into the region if they have drifted out of it."""
    trades = aim - window.holdings
    whole_way = np.abs(trades).sum() / 2
    left = max(most - forced_turnover(window), 0.0)
    step = aim if whole_way <= left else window.holdings + trades * (left / whole_way)
    return within_reach(partial(nearest, step), region, window, most)
