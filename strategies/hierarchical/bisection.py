"""Recursive bisection, HRP's third stage, and the kernel that runs all three on any subsets."""

import numpy as np

from ..compiled import Flags, Floats, kernel
from .linkages import link_by_scheme
from .tree import (
    ZERO,
    Indices,
    fill_distances,
    link_single,
    number_clusters,
    quasi_diagonalise,
    sort_merges,
)


@kernel
def weigh_subsets(
    corr: Floats,
    cov: Floats,
    mean: Floats,
    risk_aversion: float,
    by_utility: bool,
    scheme: int | None,
    subsets: Flags,
    utilities: Floats,
    weights: Floats,
) -> None:
    """Run HRP on each row of `subsets` and fill in its utility. `weights` ends as those of the last row."""
    count = len(corr)
    distance = np.empty((count, count))
    numbers = np.empty((5, count))
    lists = np.empty((3, 2 * count), np.uint32)
    tables = np.empty((2, count, 2), np.uint32)
    heights = numbers[0]
    precision = numbers[1]
    means = numbers[2]
    tilt = numbers[3]
    inner = numbers[4]
    members = lists[0]
    leaves = lists[1]
    scratch = lists[2]
    pairs = tables[0]
    tree = tables[1]
    fill_distances(corr, distance)
    for i in range(count):
        precision[i] = 1 / cov[i, i]
        means[i] = mean[i]
        # Problem 1 is problem 2 with all means zero.
        tilt[i] = mean[i] / risk_aversion if by_utility else 0.0
    for row in range(len(subsets)):
        size = ZERO
        for i in range(count):
            members[size] = i
            weights[i] = 0.0
            size += subsets[row, i]
        if scheme is None:
            link_single(distance, members, size, scratch, pairs, heights)
        else:
            link_by_scheme(distance, members, size, scheme, pairs, heights)
        sort_merges(pairs, heights, size, tree)
        number_clusters(tree, members, size, count, scratch)
        quasi_diagonalise(tree, members, size, count, scratch, leaves)
        _bisect(cov, precision, tilt, leaves, size, scratch, inner, weights)
        expected, variance = _moments(cov, means, weights, members, ZERO, size)
        utilities[row] = expected - risk_aversion / 2 * variance


@kernel
def _bisect(
    cov: Floats,
    precision: Floats,
    tilt: Floats,
    leaves: Indices,
    size: int,
    ends: Indices,
    inner: Floats,
    weights: Floats,
) -> None:
    """Halve the leaves down to single assets. A list runs from `i` to `ends[i]`; its head has its weight."""
    ends[0] = size
    weights[leaves[0]] = 1.0
    for start in range(size):
        while ends[start] > start + 1:
            end = int(np.int64(ends[start]))
            middle = (start + end) // 2
            _weigh_side(precision, tilt, leaves, start, middle, inner)
            _weigh_side(precision, tilt, leaves, middle, end, inner)
            left_mean, left_variance = _moments(cov, tilt, inner, leaves, start, middle)
            right_mean, right_variance = _moments(cov, tilt, inner, leaves, middle, end)
            share = _left_share(left_mean - right_mean, left_variance, right_variance)
            weights[leaves[middle]] = weights[leaves[start]] * (1 - share)
            weights[leaves[start]] *= share
            ends[start] = middle
            ends[middle] = end


@kernel
def _weigh_side(
    precision: Floats, tilt: Floats, leaves: Indices, start: int, end: int, inner: Floats
) -> None:
    """Equation 2, `w_i = ((1 - mu) / sigma + m_i) / C_ii`, or inverse variance if any is not positive."""
    if end - start == 1:
        inner[leaves[start]] = 1.0
        return
    sigma = 0.0
    mu = 0.0
    lowest = np.inf
    for k in range(start, end):
        asset = leaves[k]
        sigma += precision[asset]
        mu += precision[asset] * tilt[asset]
        lowest = tilt[asset] if tilt[asset] < lowest else lowest
    level = (1 - mu) / sigma
    slope = 1.0
    if level + lowest <= 0:
        level = 1 / sigma
        slope = 0.0
    for k in range(start, end):
        inner[leaves[k]] = precision[leaves[k]] * (level + slope * tilt[leaves[k]])


@kernel
def _left_share(lead: float, left_variance: float, right_variance: float) -> float:
    """Equation 3, `(V_right + R_left - R_right) / (V_left + V_right)`; outside (0, 1), without the R."""
    total = left_variance + right_variance
    if total == 0:
        return 0.5
    share = (right_variance + lead) / total
    return share if 0 < share < 1 else right_variance / total


@kernel
def _moments(
    cov: Floats, mean: Floats, weights: Floats, assets: Indices, start: int, end: int
) -> tuple[float, float]:
    """`w'm` and `w'Cw` over `assets[start:end]`."""
    expected = 0.0
    variance = 0.0
    for k in range(start, end):
        asset = assets[k]
        cross = 0.0
        for j in range(start, k):
            cross += cov[asset, assets[j]] * weights[assets[j]]
        expected += weights[asset] * mean[asset]
        variance += weights[asset] * (2 * cross + cov[asset, asset] * weights[asset])
    # A perfect hedge can round to just below zero.
    return float(expected), float(variance) if variance > 0 else 0.0
