"""The limit on turnover, which gives way where the other limits cannot be kept within it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..compiled import Floats
from ..core.window import Window
from ..pipeline.bounds import SLACK
from .conflicts import TURNOVER, OutOfReachError, least_face, require_feasible
from .region import LimitRow, Region

Answer = TypeVar("Answer")


def halted_holdings(window: Window) -> dict[str, float]:
    """Those outside the window that could not be sold, and still cannot. Until a sale is tried, one may be delisted."""
    account = window.context.account
    if account is None:
        return {}
    halted = filter(window.context.day.is_halted, account.waiting)
    return {
        name: account.holdings[name]
        for name in halted
        if name in account.holdings and name not in window.assets
    }


def forced_turnover(window: Window) -> float:
    """That of the assets that are held but not in the window, which are sold in any case unless they are halted."""
    outside = set(window.context.day.assets).difference(window.assets, halted_holdings(window))
    return sum(abs(weight) for name, weight in (window.context.holdings or {}).items() if name in outside) / 2


def with_turnover(region: Region, window: Window, most: float) -> Region:
    """With a last row for the one-way turnover."""
    row = LimitRow("the turnover", "", TURNOVER, forced_turnover(window))
    return region.with_distance(row, window.holdings, 0.5, most)


def within_reach(
    solve: Callable[[Region], Answer], region: Region, window: Window, most: float | None
) -> Answer:
    """`solve` within the limit on turnover, or else within the least turnover that reaches the region."""
    if most is None or window.context.is_first_purchase:
        return solve(region)
    try:
        return solve(with_turnover(region, window, most))
    except ArithmeticError as error:
        needed, closest = _closest(region, window)
        # A limit that is just enough leaves a solver no room either.
        if needed < most - SLACK and not isinstance(error, OutOfReachError):
            raise
    if needed == np.inf:
        require_feasible(region)
    answer = solve(closest)
    if answer is not None and needed > most + SLACK:
        window.note(
            f"The other limits cannot be kept within the max_turnover of {most:.2%}, so the turnover is the "
            f"least that keeps them, {needed:.2%}."
        )
    return answer


def least_turnover(region: Region, window: Window) -> float:
    """From the holdings into the region; infinite if it is empty."""
    return _closest(region, window)[0]


def _closest(region: Region, window: Window) -> tuple[float, Region]:
    """The least turnover, and the portfolios that have it. As a limit, it would leave a solver no room."""
    measured = with_turnover(region, window, np.inf)
    row = measured.rows[-1]
    assert row is not None
    distance, face = least_face(measured.polytope.matrix[-1], measured.polytope)
    return distance + row.offset, replace(measured, polytope=face)


def breaches_of(weights: Floats, region: Region, window: Window, most: float | None) -> Iterator[str]:
    """How the weights break the limits. Turnover that the region itself forces breaks none."""
    if most is None or window.context.is_first_purchase:
        return region.breaches(weights)
    if any(with_turnover(region, window, most).breaches(weights)):
        most = max(most, least_turnover(region, window))
    return with_turnover(region, window, most).breaches(weights)
