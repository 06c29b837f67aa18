"""Finds which limits contradict one another, and by how much."""

from typing import NamedTuple

import numpy as np

from ...datasets.errors import InputError
from ..compiled import Floats
from .region import Region
from .solver import Polytope

TURNOVER = "max_turnover"
_NO_PRICE = 1e-9


class OutOfReachError(ArithmeticError):
    """No portfolio within the limit on turnover keeps the other limits."""

    def __init__(self) -> None:
        super().__init__("no portfolio within reach of the holdings keeps the limits")


class _OneLimit(NamedTuple):
    """One side of some of the polytope's bounds."""

    key: str
    places: slice
    is_upper: bool


def least(linear: Floats, polytope: Polytope) -> float:
    """The least `linear' x` in the polytope: infinity if it is empty, and minus infinity if there is no end."""
    return least_face(linear, polytope)[0]


def least_face(linear: Floats, polytope: Polytope) -> tuple[float, Polytope]:
    """`least`, and the points that reach it: each bound that has a price becomes an equality."""
    from scipy.optimize import linprog

    size = polytope.size
    matrix = np.vstack([polytope.matrix, -polytope.matrix])
    most = np.concatenate([polytope.upper[size:], -polytope.lower[size:]])
    finite = np.isfinite(most)
    bounds = np.column_stack([polytope.lower[:size], polytope.upper[:size]])
    options = {"primal_feasibility_tolerance": 1e-10, "presolve": False}
    result = linprog(linear, matrix[finite], most[finite], bounds=bounds, options=options)
    infeasible, unbounded = 2, 3
    if result.status in (infeasible, unbounded):
        return np.inf if result.status == infeasible else -np.inf, polytope
    if not result.success:
        raise ArithmeticError(f"the limits could not be examined: {result.message}")
    row_prices = np.zeros(len(most))
    row_prices[finite] = result.ineqlin.marginals
    upper_prices, lower_prices = np.split(row_prices, 2)
    at_upper = np.abs(np.append(result.upper.marginals, upper_prices)) > _NO_PRICE
    at_lower = np.abs(np.append(result.lower.marginals, lower_prices)) > _NO_PRICE
    lower = np.where(at_upper, polytope.upper, polytope.lower)
    upper = np.where(at_lower, polytope.lower, polytope.upper)
    return float(result.fun), Polytope(polytope.matrix, lower, upper)


def require_feasible(region: Region) -> None:
    """Raise InputError if no portfolio keeps the limits. It names a set of them from which none can be spared.

    With a limit on turnover it raises OutOfReachError, as that one can give way.
    """
    conflict = _each_limit(region)
    if not _is_empty(region, conflict):
        return
    if any(limit.key == TURNOVER for limit in conflict):
        raise OutOfReachError
    for limit in conflict[::-1]:
        others = [other for other in conflict if other is not limit]
        if _is_empty(region, others):
            conflict = others
    *others, last = conflict
    position = last.places.start - region.polytope.size
    row = region.rows[position]
    assert row is not None
    sign = 1 if last.is_upper else -1
    reach = sign * least(sign * region.polytope.matrix[position], _under(region, others)) + row.offset
    asked = (region.polytope.upper if last.is_upper else region.polytope.lower)[
        last.places.start
    ] + row.offset
    wanted, possible = ("at most", "at least") if last.is_upper else ("at least", "at most")
    cause = f"under {' and '.join(other.key for other in others)}" if others else "with these assets"
    raise InputError(
        f"limits: No portfolio of {_listed(region.assets)} keeps them all. {last.key} wants {row.subject} to be "
        f"{wanted} {_percent(asked)}, but {cause} it is {possible} {_percent(reach)}: a shortfall of "
        f"{_percent(abs(asked - reach))}. {_advice(last)}"
    )


def _each_limit(region: Region) -> list[_OneLimit]:
    weights = slice(0, len(region.assets))
    limits = [_OneLimit("min_weight", weights, False), _OneLimit("max_weight", weights, True)]
    for place, row in enumerate(region.rows, region.polytope.size):
        if row and np.isfinite(region.polytope.lower[place]):
            limits.append(_OneLimit(row.lower_key, slice(place, place + 1), False))
        if row and np.isfinite(region.polytope.upper[place]):
            limits.append(_OneLimit(row.upper_key, slice(place, place + 1), True))
    return limits


def _under(region: Region, kept: list[_OneLimit]) -> Polytope:
    lower = region.polytope.lower.copy()
    upper = region.polytope.upper.copy()
    for limit in _each_limit(region):
        if limit not in kept:
            (upper if limit.is_upper else lower)[limit.places] = np.inf if limit.is_upper else -np.inf
    return Polytope(region.polytope.matrix, lower, upper)


def _is_empty(region: Region, kept: list[_OneLimit]) -> bool:
    return least(np.zeros(region.polytope.size), _under(region, kept)) == np.inf


def _advice(broken: _OneLimit) -> str:
    if broken.key == "invested" and not broken.is_upper:
        return "Loosen one, or invest as much as they allow with 'shortfall: cash' under limits."
    return "Loosen one."


def _listed(assets: tuple[str, ...]) -> str:
    return ", ".join(assets) if len(assets) <= 5 else f"these {len(assets)} assets"


def _percent(share: float) -> str:
    return f"{round(share * 100, 10) + 0.0:.6g}%"
