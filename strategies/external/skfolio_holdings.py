"""Starts a skfolio optimiser from the holdings, and lets its limit on turnover give way where it has to."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiled import Floats
from ..core.skfolio_objects import with_parameters
from ..core.window import Window
from .skfolio_checks import measured_from_holdings

# How near the limit comes to the least that can be kept.
_PRECISION = 1e-5
# A limit that is only just enough leaves the solver no room.
_ROOM = 1e-5


def weights_from_holdings(optimizer: Any, window: Window, solve: Callable[[Any], Floats]) -> Floats:
    """What `solve` gives for the optimiser. No cost or limit on trading holds back the first purchase."""
    from cvxpy import SolverError

    needs = measured_from_holdings(optimizer)
    limits = [path for path in needs if path.endswith("max_turnover")]
    if window.context.is_first_purchase:
        return solve(with_parameters(optimizer, dict.fromkeys(needs, 0.0) | dict.fromkeys(limits)))
    if not needs:
        return solve(optimizer)
    held = dict(zip(window.assets, window.holdings.tolist(), strict=True))
    optimizer = with_parameters(optimizer, dict.fromkeys(needs.values(), held))
    try:
        return solve(optimizer)
    except SolverError:
        if not limits:
            raise
    return _within_reach(optimizer, limits, window, solve)


def _within_reach(
    optimizer: Any, limits: list[str], window: Window, solve: Callable[[Any], Floats]
) -> Floats:
    """Bisect for the least that must be added to the limits, as when a holding was delisted and its money is idle."""
    from cvxpy import SolverError

    parameters = optimizer.get_params()

    def solve_with(extra: float) -> Floats:
        return solve(with_parameters(optimizer, {path: parameters[path] + extra for path in limits}))

    # If this fails too, turnover is not the cause.
    free = solve(with_parameters(optimizer, dict.fromkeys(limits)))
    too_little, enough = 0.0, float(np.abs(free - window.holdings).max())
    while enough - too_little > _PRECISION:
        middle = (too_little + enough) / 2
        try:
            solve_with(middle)
            enough = middle
        except SolverError:
            too_little = middle
    weights = solve_with(enough + _ROOM)
    window.note(
        "Its budget and other limits cannot be kept within max_turnover, which gives way by the least that keeps "
        f"them: an asset's weight changes by up to {np.abs(weights - window.holdings).max():.2%}."
    )
    return weights
