"""Convex quadratic programs, by DAQP and PIQP. An answer is returned only once it has been checked.

DAQP's active sets are exact and quick with few variables. PIQP's interior points take many, and what DAQP fails at.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Flags, Floats, vector_kernel

# These are relative to the largest variable, with an objective whose coefficients are about 1.
_FEASIBLE = 1e-11
_STATIONARY = 1e-10
# DAQP's time grows with the cube of the variables, and passes PIQP's at about this many.
_MOST_FOR_DAQP = 160
_BATCH = 40
# Variances this many times apart, as of stocks and a bill fund, can defeat both solvers.
_WIDE_RANGE = 1e3
_MOST_BATCHES = 12
_DAQP_EQUALITY = 5
_DAQP_SETTINGS = {"primal_tol": 1e-12, "dual_tol": 1e-14, "eps_prox": -1e-5, "eta_prox": 1e-12}


@dataclass(frozen=True, eq=False)
class Polytope:
    """`lower <= (x, matrix @ x) <= upper`: the bounds of the variables come first, then those of the rows."""

    matrix: Floats
    lower: Floats
    upper: Floats

    @property
    def size(self) -> int:
        return self.matrix.shape[1]

    @cached_property
    def senses(self) -> NDArray[np.intc]:
        return np.where(self.lower == self.upper, _DAQP_EQUALITY, 0).astype(np.intc)

    def values(self, point: Floats) -> Floats:
        """What `lower` and `upper` bound."""
        return np.concatenate([point, self.matrix @ point])

    def excess(self, point: Floats) -> float:
        """By how much the point breaks the bound that it breaks most."""
        values = self.values(point)
        return float(np.maximum(self.lower - values, values - self.upper).max())


class _Optimum(NamedTuple):
    point: Floats
    multipliers: Floats  # positive at an upper bound, negative at a lower one


def minimise(quadratic: Floats, linear: Floats, polytope: Polytope) -> Floats | None:
    """The x in the polytope with the least `x' quadratic x / 2 + linear' x`, or None if none was found."""
    point = _by_either_solver(quadratic, linear, polytope)
    return _in_units_of_risk(quadratic, linear, polytope) if point is None else point


def _in_units_of_risk(quadratic: Floats, linear: Floats, polytope: Polytope) -> Floats | None:
    """The same program in variables of equal variance. Those that have none take the unit of the safest."""
    variances = np.diag(quadratic)
    lowest = variances.min(where=variances > 0, initial=np.inf)
    if not variances.max() > _WIDE_RANGE * lowest:
        return None
    units = np.sqrt(variances.max() / np.maximum(variances, lowest))
    matrix = polytope.matrix * units
    # A row with a safe asset would now be too long for the solvers' absolute tolerances.
    lengths = np.abs(matrix).max(axis=1, initial=1.0)
    divisors = np.concatenate([units, lengths])
    scaled = Polytope(matrix / lengths[:, np.newaxis], polytope.lower / divisors, polytope.upper / divisors)
    point = _by_either_solver(quadratic * np.outer(units, units), linear * units, scaled)
    if point is None:
        return None
    point = np.clip(point * units, polytope.lower[: polytope.size], polytope.upper[: polytope.size])
    return point if polytope.excess(point) <= _FEASIBLE * max(1.0, np.abs(point).max()) else None


def _by_either_solver(quadratic: Floats, linear: Floats, polytope: Polytope) -> Floats | None:
    quadratic, linear = _normalised(quadratic, linear)
    if polytope.size > 2 * _BATCH and len(polytope.matrix) < _MOST_FOR_DAQP:
        found = _by_batches(quadratic, linear, polytope)
        if found is not None:
            return found
    if polytope.size <= _MOST_FOR_DAQP:
        optimum = _by_active_set(quadratic, linear, polytope)
        if optimum is not None:
            return optimum.point
    return _by_interior_point(quadratic, linear, polytope)


def _by_active_set(quadratic: Floats, linear: Floats, polytope: Polytope) -> _Optimum | None:
    import daqp

    matrix, lower, upper = polytope.matrix, polytope.lower, polytope.upper
    solve: Any = daqp.solve  # pyright: ignore[reportAttributeAccessIssue]
    point, _, flag, details = solve(
        quadratic, linear, matrix, upper, lower, polytope.senses, **_DAQP_SETTINGS
    )
    if flag > 0 and _is_optimal(quadratic, linear, matrix, lower, upper, point, details["lam"]):
        return _Optimum(point, details["lam"])
    return None


def _by_batches(quadratic: Floats, linear: Floats, polytope: Polytope) -> Floats | None:
    """Of many assets, most stay at their floors. Free a batch at a time, until no other would help by rising."""
    floors = polytope.lower[: polytope.size]
    if not np.isfinite(floors).all():
        return None
    free = np.zeros(polytope.size, dtype=np.bool_)
    wanted = np.argsort(quadratic.mean(axis=1) + linear, kind="stable")
    for _ in range(_MOST_BATCHES):
        free[wanted[:_BATCH]] = True
        if free.sum() > _MOST_FOR_DAQP:
            return None
        point = np.where(free, 0.0, floors)
        rows = quadratic[free]
        part = _by_active_set(rows[:, free], linear[free] + rows @ point, _restricted(polytope, free, point))
        if part is None:
            wanted = wanted[_BATCH:]
            if not len(wanted):
                return None
            continue
        point[free] = part.point
        slopes = quadratic @ point + linear + part.multipliers[len(rows) :] @ polytope.matrix
        slopes[free] = 0.0
        wanted = np.argsort(slopes, kind="stable")[: np.count_nonzero(slopes < -_FEASIBLE)]
        if not len(wanted):
            return point
        free[free] = part.multipliers[: len(rows)] >= 0
    return None


def _restricted(polytope: Polytope, free: Flags, others: Floats) -> Polytope:
    """The polytope of the free variables, with the rest held at `others`."""
    kept = np.concatenate([free, np.ones(len(polytope.matrix), dtype=np.bool_)])
    taken = polytope.values(others)
    matrix = np.ascontiguousarray(polytope.matrix[:, free])
    return Polytope(matrix, (polytope.lower - taken)[kept], (polytope.upper - taken)[kept])


def _by_interior_point(quadratic: Floats, linear: Floats, polytope: Polytope) -> Floats | None:
    import piqp

    library: Any = piqp
    size = polytope.size
    lower, upper = polytope.lower[size:], polytope.upper[size:]
    equal = lower == upper
    ranged = ~equal & (np.isfinite(lower) | np.isfinite(upper))
    solver = library.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = 1e-11
    solver.settings.eps_duality_gap_abs = 1e-14
    solver.settings.eps_duality_gap_rel = 1e-12
    solver.setup(
        *(np.asfortranarray(quadratic), linear),
        *(np.asfortranarray(polytope.matrix[equal]), lower[equal]),
        *(np.asfortranarray(polytope.matrix[ranged]), lower[ranged], upper[ranged]),
        *(polytope.lower[:size], polytope.upper[:size]),
    )
    if solver.solve() != library.PIQP_SOLVED:
        return None
    result = solver.result
    multipliers = np.zeros(len(polytope.lower))
    multipliers[:size] = result.z_bu - result.z_bl
    multipliers[size:][ranged] = result.z_u - result.z_l
    return _on_its_bounds(_Optimum(np.array(result.x), multipliers), polytope)


def _on_its_bounds(optimum: _Optimum, polytope: Polytope) -> Floats | None:
    """An interior point stops just short of the bounds that hold it. The least move onto them leaves no dust."""
    size = polytope.size
    values = polytope.values(optimum.point)
    nearest = np.where(values - polytope.lower <= polytope.upper - values, polytope.lower, polytope.upper)
    gaps = np.abs(values - nearest)
    tolerance = _FEASIBLE * max(1.0, np.abs(optimum.point).max())
    touching = (gaps <= tolerance) | (polytope.lower == polytope.upper)
    for binding in (touching | (gaps < np.abs(optimum.multipliers)), touching):
        free = ~binding[:size]
        point = np.where(free, optimum.point, nearest[:size])
        rows = polytope.matrix[binding[size:]]
        point[free] += np.linalg.lstsq(rows[:, free], nearest[size:][binding[size:]] - rows @ point)[0]
        if polytope.excess(point) <= tolerance:
            return np.clip(point, polytope.lower[:size], polytope.upper[:size])
    return None


@vector_kernel
def _normalised(quadratic: Floats, linear: Floats) -> tuple[Floats, Floats]:
    """The solvers' tolerances are absolute, and a daily variance is small."""
    scale = 0.0
    for i in range(len(linear)):
        scale += (quadratic[i, i] + abs(linear[i])) / len(linear)
    factor = 1 / scale if scale > 0 else 1.0
    return quadratic * factor, linear * factor


@vector_kernel
def _is_optimal(
    quadratic: Floats,
    linear: Floats,
    matrix: Floats,
    lower: Floats,
    upper: Floats,
    point: Floats,
    multipliers: Floats,
) -> bool:
    """The conditions of Karush, Kuhn and Tucker. Puts a variable that is a rounding off its bound onto it."""
    size = len(point)
    scale = 1.0
    for i in range(size):
        scale = max(scale, abs(point[i]))
    tolerance = _FEASIBLE * scale
    for k in range(len(lower)):
        value = point[k] if k < size else 0.0
        for i in range(0 if k < size else size):
            value += matrix[k - size, i] * point[i]
        least = upper[k] if multipliers[k] > _STATIONARY else lower[k]
        most = lower[k] if multipliers[k] < -_STATIONARY else upper[k]
        if not least - tolerance <= value <= most + tolerance:
            return False
    for i in range(size):
        slope = linear[i] + multipliers[i]
        for j in range(size):
            slope += quadratic[i, j] * point[j]
        for k in range(len(matrix)):
            slope += multipliers[size + k] * matrix[k, i]
        if not abs(slope) <= _STATIONARY * scale:
            return False
    for i in range(size):
        if point[i] <= lower[i] + tolerance:
            point[i] = lower[i]
        elif point[i] >= upper[i] - tolerance:
            point[i] = upper[i]
    return True
