"""The long-only quadratic program behind minimum variance and maximum diversification."""

import numpy as np

from ..compiled import Floats, Ints, vector_kernel

# Gradients and pivots are on the scale of correlations; below these they are rounding error.
_SMALLEST_GRADIENT = 1e-13
_SMALLEST_PIVOT = 1e-14


@vector_kernel
def least_variance(corr: Floats, std: Floats, by_weight: bool) -> Floats:
    """Long-only weights that sum to one and minimise variance per unit of weight, or else per unit of volatility.

    With `z = w * std` and a budget `a`, `min z'Rz + (a'z - 1)^2` over `z >= 0` has the same direction as
    `min z'Rz` with `a'z = 1`. That is non-negative least squares with the Gram matrix `R + aa'`, which the
    active-set method of Lawson and Hanson solves exactly, also where `R` is singular.
    """
    count = len(std)
    budget = np.ones(count)
    lowest = np.inf
    if by_weight:
        for i in range(count):
            lowest = min(lowest, std[i])
        for i in range(count):
            budget[i] = lowest / std[i]
    weights = _active_set(corr, budget)
    total = 0.0
    for i in range(count):
        weights[i] /= std[i]
        total += weights[i]
    for i in range(count):
        weights[i] /= total
    return weights


@vector_kernel
def _active_set(corr: Floats, budget: Floats) -> Floats:
    count = len(budget)
    solution = np.zeros(count)
    gradient = np.empty(count)
    trial = np.empty(count)
    held = np.empty(count, np.int64)
    factor = np.empty((count, count))
    size = int(np.int64(0))
    for _ in range(30 * count):
        _descent_direction(corr, budget, solution, held, size, gradient)
        if not _admit_best(corr, budget, gradient, held, size, factor, trial):
            return solution
        size += 1
        while not _move_towards(trial, solution, held, size):
            size = _drop_zeros(corr, budget, solution, held, size, factor)
            _solve(factor, budget, held, size, trial)
    raise ArithmeticError("the active-set method did not finish")


@vector_kernel
def _descent_direction(
    corr: Floats, budget: Floats, solution: Floats, held: Ints, size: int, out: Floats
) -> None:
    unspent = 1.0
    for k in range(size):
        unspent -= budget[held[k]] * solution[held[k]]
    for j in range(len(out)):
        out[j] = budget[j] * unspent
    for k in range(size):
        row = held[k]
        amount = solution[held[k]]
        for j in range(len(out)):
            out[j] -= corr[row, j] * amount
    for k in range(size):
        out[held[k]] = 0.0


@vector_kernel
def _admit_best(
    corr: Floats, budget: Floats, gradient: Floats, held: Ints, size: int, factor: Floats, trial: Floats
) -> bool:
    """Append the asset that lowers the objective fastest, passing over those that the held ones span."""
    while True:
        best = -1
        steepest = _SMALLEST_GRADIENT
        for j in range(len(gradient)):
            # The margin gives a tie between duplicates to the first, whatever the rounding.
            if gradient[j] > steepest:
                best = j
                steepest = gradient[j] * (1 + 1e-9)
        if best < 0:
            return False
        held[size] = best
        if _extend_factor(corr, budget, held, size, factor) > _SMALLEST_PIVOT:
            _solve(factor, budget, held, size + 1, trial)
            if trial[size] > 0:
                return True
        gradient[best] = 0.0


@vector_kernel
def _extend_factor(corr: Floats, budget: Floats, held: Ints, row: int, factor: Floats) -> float:
    """Compute one more row of the Cholesky factor of the held assets' Gram matrix. Returns its pivot."""
    asset = held[row]
    remainder = 0.0
    for k in range(row + 1):
        remainder = corr[asset, held[k]] + budget[asset] * budget[held[k]]
        for m in range(k):
            remainder -= factor[row, m] * factor[k, m]
        factor[row, k] = remainder / factor[k, k] if k < row else np.sqrt(remainder)
    return float(remainder)


@vector_kernel
def _solve(factor: Floats, budget: Floats, held: Ints, size: int, out: Floats) -> None:
    for k in range(size):
        remainder = budget[held[k]]
        for m in range(k):
            remainder -= factor[k, m] * out[m]
        out[k] = remainder / factor[k, k]
    for k in range(size - 1, -1, -1):
        value = out[k] / factor[k, k]
        out[k] = value
        for m in range(k):
            out[m] -= factor[k, m] * value


@vector_kernel
def _move_towards(trial: Floats, solution: Floats, held: Ints, size: int) -> bool:
    """Go as far towards `trial` as keeps every weight non-negative. True if that is all the way."""
    reach = 1.0
    blocking = -1
    for k in range(size):
        share = solution[held[k]] / (solution[held[k]] - trial[k])
        if trial[k] <= 0 and share <= reach:
            reach = share
            blocking = k
    for k in range(size):
        solution[held[k]] += reach * (trial[k] - solution[held[k]])
    if blocking >= 0:
        solution[held[blocking]] = 0.0
    return blocking < 0


@vector_kernel
def _drop_zeros(corr: Floats, budget: Floats, solution: Floats, held: Ints, size: int, factor: Floats) -> int:
    kept = int(np.int64(0))
    for k in range(size):
        if solution[held[k]] <= 0:
            solution[held[k]] = 0.0
            continue
        held[kept] = held[k]
        if kept < k:
            _extend_factor(corr, budget, held, kept, factor)
        kept += 1
    return kept
