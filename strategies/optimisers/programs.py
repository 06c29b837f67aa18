"""The two kinds of optimum within a region: of a quadratic, and of a ratio to volatility."""

from typing import NoReturn

import numpy as np

from ...datasets.errors import InputError
from ..compiled import Floats
from ..pipeline.bounds import SLACK
from .conflicts import least, require_feasible
from .region import Region
from .solver import Polytope, minimise

# A weight this near to a bound, to zero or to its holding is there but for rounding.
_ROUNDING = 2e-11
# Nobody means a position of this many times the capital.
_ENDLESS = 1e6
_NO_RISK = 1e-12
_DUST = 1e-8


def least_quadratic(quadratic: Floats, linear: Floats, region: Region) -> Floats:
    """The weights with the least `w' quadratic w / 2 + linear' x`, where x is the weights or all variables."""
    count, size = len(region.assets), region.polytope.size
    if size > count:
        quadratic = _padded(quadratic, size)
        linear = _padded(linear, size)
    point = minimise(quadratic, linear, region.polytope)
    if point is None or point @ point > _ENDLESS**2:
        require_feasible(region)
        if point is not None or _falls_forever(quadratic, linear, region.polytope):
            _refuse_unbounded()
        _give_up()
    weights = point[:count]
    return _checked(weights, region) if size > count or _has_dust(weights) else weights


def nearest(weights: Floats, region: Region) -> Floats:
    """The portfolio of the region that is nearest to the weights, in the sum of squares."""
    if region.excess(weights) <= 1e-14:
        return weights
    return least_quadratic(np.eye(len(weights)), -weights, region)


def highest_ratio(gains: Floats, cov: Floats, region: Region) -> Floats | None:
    """The weights with the highest `w' gains / sqrt(w' cov w)`, or None if none have `w' gains > 0`.

    In `y = k w` with `y' gains = 1`, that is the least `y' cov y` within the limits multiplied by k.
    """
    cone = region.cone
    gains = gains / (np.abs(gains).max() or 1.0)
    scaled = Polytope(
        np.vstack([cone.matrix, _padded(gains, cone.size)]),
        np.append(cone.lower, 1),
        np.append(cone.upper, 1),
    )
    point = minimise(_padded(cov, cone.size), np.zeros(cone.size), scaled)
    if point is None:
        require_feasible(region)
        if -least(-_padded(gains, region.polytope.size), region.polytope) > 1 / _ENDLESS:
            _give_up()
        return None
    direction, multiple = point[: len(gains)], point[-1]
    if np.abs(direction).max() > _ENDLESS * multiple:
        require_feasible(region)
        _refuse_unbounded()
    weights = _largest(direction / multiple, region)
    if weights @ cov @ weights <= _NO_RISK * (weights**2 @ np.diag(cov)):
        size = region.polytope.size
        if _falls_forever(_padded(cov, size), -_padded(gains, size), region.polytope):
            _refuse_unbounded()
    return _checked(weights, region)


def _has_dust(weights: Floats) -> bool:
    return bool(np.count_nonzero(np.abs(weights) >= _DUST) < np.count_nonzero(weights))


def _without_dust(weights: Floats, region: Region) -> Floats:
    """Among many optima, nothing pushes a weight to zero. The nearest portfolio without the dust is as good."""
    polytope = region.polytope
    dust = np.flatnonzero((np.abs(weights) < _DUST) & (region.floors <= 0) & (region.caps >= 0))
    if (np.abs(weights[dust]) <= _ROUNDING).all():
        return weights
    lower, upper = polytope.lower.copy(), polytope.upper.copy()
    lower[dust] = upper[dust] = 0.0
    distance = _padded(np.eye(len(weights)), polytope.size)
    point = minimise(distance, -_padded(weights, polytope.size), Polytope(polytope.matrix, lower, upper))
    return weights if point is None else point[: len(weights)]


def _largest(weights: Floats, region: Region) -> Floats:
    """A ratio is the same for every multiple of a portfolio. Take the largest that the limits allow."""
    allowed_excess = max(region.excess(weights), 0.0) + 1e-14

    def fits(factor: float) -> bool:
        return region.excess(factor * weights) <= allowed_excess * factor

    low = 1 + SLACK
    if not fits(low):
        return weights
    high = _ENDLESS / np.abs(weights).max()
    if fits(high):
        _refuse_unbounded()
    while low < (middle := np.sqrt(low * high)) < high:
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low * weights


def _checked(weights: Floats, region: Region) -> Floats:
    """Without the rounding that would make a trade or a holding, and certain to keep the limits."""
    weights = _without_dust(weights, region).copy()
    for exact in (np.zeros(len(weights)), region.floors, region.caps):
        np.copyto(weights, exact, where=np.abs(weights - exact) <= _ROUNDING)
    unmoved = np.abs(weights[region.anchored] - region.anchors) <= _ROUNDING
    weights[region.anchored[unmoved]] = region.anchors[unmoved]
    if not region.excess(weights) <= SLACK:
        _give_up()
    return weights


def _falls_forever(quadratic: Floats, linear: Floats, polytope: Polytope) -> bool:
    """Whether some direction without risk lowers the objective, and never meets a limit."""
    size = polytope.size
    variances, directions = np.linalg.eigh(quadratic)
    risky = directions[:, variances > _NO_RISK * variances.max()].T
    lower = np.where(np.isfinite(polytope.lower), 0.0, -np.inf)
    upper = np.where(np.isfinite(polytope.upper), 0.0, np.inf)
    lower[:size] = np.maximum(lower[:size], -1)
    upper[:size] = np.minimum(upper[:size], 1)
    zeros = np.zeros(len(risky))
    rays = Polytope(np.vstack([polytope.matrix, risky]), np.append(lower, zeros), np.append(upper, zeros))
    return least(linear / (np.abs(linear).max() or 1.0), rays) < -1 / _ENDLESS


def _padded(values: Floats, size: int) -> Floats:
    """A vector or a square matrix, with zeros for the variables that it leaves out."""
    padded = np.zeros((size,) * values.ndim)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _refuse_unbounded() -> NoReturn:
    raise InputError(
        "limits: The problem is unbounded: ever larger positions are no worse, so no portfolio is the best. "
        "Set max_gross, or both min_weight and max_weight."
    )


def _give_up() -> NoReturn:
    raise ArithmeticError(
        "no solver reached an optimum that keeps the limits. Loosen limits that leave almost no room, or use a "
        "longer lookback or 'covariance: ledoit_wolf'"
    )
