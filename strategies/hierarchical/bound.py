"""The long-only quadratic optimum of the utility, which no subset's HRP weights can beat."""

import numpy as np

from ..compiled import Flags, Floats

# Relative to the problem's scale. It keeps each step solvable where the covariance is singular.
_RIDGE = 1e-13
# Relative to the largest slope of the utility: a difference that is only rounding, and one that surely is not.
_ROUNDING = 1e-15
_CLEAR_LOSS = 1e-9


def utility_bound(mean: Floats, cov: Floats, risk_aversion: float) -> float:
    """`max w'm - (a / 2) w'Cw` over `w >= 0` with `sum(w) = 1`.

    The value is the highest point of the tangent plane at the solution. A concave function lies below
    its tangent planes, so an error in the solution can only raise the bound.
    """
    curvature = risk_aversion * cov
    scale = max(np.ptp(mean), curvature.diagonal().max())
    weights = _active_set((mean - mean.max()) / scale, curvature / scale + _RIDGE * np.eye(len(mean)))
    risk = curvature @ weights
    return float((mean - risk).max() + weights @ risk / 2)


def reaches_bound(mean: Floats, cov: Floats, risk_aversion: float, weights: Floats, held: Flags) -> bool:
    """Whether these weights are the quadratic optimum, and any share of an asset not held would be a clear loss.

    They are if no asset lies above them on their tangent plane. An asset that ties, such as a copy of one that is
    held, makes it false: the search then goes on, so that stopping never decides a tie.
    """
    slopes = mean - risk_aversion * (weights[held] @ cov[held])
    gains = slopes - slopes @ weights
    scale = np.abs(slopes).max()
    return bool((gains < np.where(held, _ROUNDING, -_CLEAR_LOSS) * scale).all())


def _active_set(mean: Floats, curvature: Floats) -> Floats:
    """From the best single asset, admit the one with the steepest gradient until none is steeper."""
    weights = np.zeros(len(mean))
    weights[np.argmax(mean - curvature.diagonal() / 2)] = 1.0
    for _ in range(10 * len(mean)):
        gradient = mean - curvature @ weights
        steepest = np.argmax(gradient)
        if weights[steepest] > 0 or gradient[steepest] - gradient @ weights < _RIDGE:
            break
        held = np.append(np.flatnonzero(weights), steepest)
        while ((target := _optimum(mean[held], curvature[np.ix_(held, held)])) < 0).any():
            reach = np.full(len(held), np.inf)
            np.divide(weights[held], weights[held] - target, out=reach, where=target < 0)
            weights[held] += reach.min() * (target - weights[held])
            weights[held[reach.argmin()]] = 0.0
            held = np.delete(held, reach.argmin())
        weights[held] = target
    return weights


def _optimum(mean: Floats, curvature: Floats) -> Floats:
    """The best weights that sum to one, of any sign."""
    system = np.pad(curvature, (0, 1), constant_values=1.0)
    system[-1, -1] = 0.0
    return np.linalg.solve(system, np.append(mean, 1.0))[:-1].astype(np.float64)
