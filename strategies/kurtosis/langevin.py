"""Multistart projected gradient Langevin dynamics, GLD (Barkhagen et al., section 4)."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..compiled import Floats, kernel
from .local import FINE, FINE_ITERATIONS, ROUGH, ROUGH_ITERATIONS, assign, change_holdings, polish
from .objective import KurtosisObjective, evaluate, workspace

_BATCH = 8  # paths that share a random stream and a finish; fixed, so that threads cannot change the result
_MOST_MOVES = 64


def langevin_search(
    objective: KurtosisObjective,
    paths: int,
    steps: int,
    step_size: float,
    noise: float,
    seed: int,
    threads: int,
) -> tuple[Floats, float]:
    """The best shares found, and their kurtosis."""

    def run(first: int) -> tuple[Floats, float]:
        random = np.random.default_rng([seed, first])
        size = min(_BATCH, paths - first)
        ends = random.standard_exponential((size, objective.assets))
        values = follow_paths(objective, ends, steps, step_size, noise / objective.assets, random)
        best = ends[values.argmin()]
        return best, change_holdings(objective, best, _MOST_MOVES)

    batches = range(0, paths, _BATCH)
    if threads == 1:
        found = list(map(run, batches))
    else:
        with ThreadPoolExecutor(threads) as pool:
            found = list(pool.map(run, batches))
    ends, kurtoses = zip(*found, strict=True)
    shares = ends[kurtoses.index(min(kurtoses))]
    return shares, polish(objective, shares, FINE, FINE_ITERATIONS)


@kernel
def follow_paths(
    objective: KurtosisObjective,
    ends: Floats,
    steps: int,
    step_size: float,
    spread: float,
    random: np.random.Generator,
) -> Floats:
    """From each row: `w <- project(w - step_size * grad k + spread * N(0, I))`, then polish the best seen.

    The rows come in as exponential draws, which are uniform on the simplex once scaled, and leave as local
    minima. Returns their kurtosis.
    """
    paths, count = ends.shape
    values = np.empty(paths)
    point = np.empty(count)
    gradient = np.empty(count)
    work = workspace(objective)
    for path in range(paths):
        end = ends[path]
        total = 0.0
        for i in range(count):
            total += end[i]
        for i in range(count):
            point[i] = end[i] = end[i] / total
        best = evaluate(objective, point, gradient, work)
        for _ in range(steps):
            for i in range(count):
                point[i] += spread * random.standard_normal() - step_size * gradient[i]
            project(point)
            value = evaluate(objective, point, gradient, work)
            if value < best:
                best = value
                assign(end, point)
        values[path] = polish(objective, end, ROUGH, ROUGH_ITERATIONS)
    return values


@kernel
def project(point: Floats) -> None:
    """Move to the nearest point of the simplex, by Michelot's method, which needs no sort."""
    cut = -np.inf
    kept = len(point) + 1
    while True:
        total = 0.0
        count = 0
        for value in point:
            total += value if value > cut else 0.0
            count += value > cut
        if count >= kept or count == 0:
            break
        cut = (total - 1) / count
        kept = count
    for i in range(len(point)):
        point[i] = max(point[i] - cut, 0.0)
