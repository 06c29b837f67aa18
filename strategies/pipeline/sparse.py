"""Sums of correlated exposure over the pairs that have a correlation."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Floats, Ints, kernel, vector_kernel
from .dense import ROUNDING, correlated_exposure

Positions = NDArray[np.uint32]
# One triangle by rows: where each row starts, then each pair's column and correlation.
Pairs = tuple[Ints, Positions, Floats]


@vector_kernel
def sparse_sums(weights: Floats, starts: Ints, columns: Positions, values: Floats, sums: Floats) -> None:
    """Section 2.3, off the diagonal."""
    partial = sums[0]
    for i in range(len(weights)):
        partial[i] = 0.0
    for i in range(len(weights)):
        weight = weights[i]
        total = 0.0
        for pair in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            exposure = correlated_exposure(weight, float(weights[columns[pair]]), values[pair])
            partial[columns[pair]] += exposure
            total += exposure
        partial[i] += total


@kernel
def pairs_of_dense(corr: Floats, threshold: float) -> Pairs:
    """The pairs above the diagonal whose correlation is at least `threshold` in size."""
    count = len(corr)
    kept = 0
    for i in range(count):
        for j in range(np.uint64(i + 1), np.uint64(count)):
            kept += abs(corr[i, j]) >= threshold
    starts = np.zeros(count + 1, dtype=np.int64)
    columns = np.empty(kept + 1, dtype=np.uint32)
    values = np.empty(kept + 1)
    kept = 0
    for i in range(count):
        for j in range(np.uint64(i + 1), np.uint64(count)):
            # Without a branch: a pair that is dropped is overwritten by the next one.
            columns[kept] = j
            values[kept] = corr[i, j]
            kept += abs(corr[i, j]) >= threshold
        starts[i + 1] = kept
    return starts, columns, values


@kernel
def pairs_of_sparse(starts: Ints, columns: Positions, values: Floats, lower: bool, threshold: float) -> Pairs:
    """The pairs of one triangle whose correlation is at least `threshold` in size."""
    new_starts = np.zeros(len(starts), dtype=np.int64)
    kept = 0
    new_columns = np.empty(len(values), dtype=np.uint32)
    new_values = np.empty(len(values))
    for i in range(len(starts) - 1):
        for pair in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = columns[pair]
            value = values[pair]
            new_columns[np.uint64(kept)] = j
            new_values[np.uint64(kept)] = value
            kept += ((j < i) == lower) & (j != i) & (abs(value) >= threshold)
        new_starts[i + 1] = kept
    return new_starts, new_columns, new_values


@kernel
def survey(starts: Ints, columns: Positions, values: Floats) -> tuple[int, int, int]:
    """The numbers of correlations above the diagonal, below it, and out of range. The diagonal is 0 or 1."""
    above = 0
    below = 0
    faults = 0
    for i in range(len(starts) - 1):
        for pair in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = columns[pair]
            value = values[pair]
            above += (j > i) & (value != 0.0)
            below += (j < i) & (value != 0.0)
            faults += not abs(value) <= 1 + ROUNDING
            faults += (j == i) & (value != 0.0) & (value < 1 - ROUNDING)
    return above, below, faults


@kernel
def is_symmetric(starts: Ints, columns: Positions, values: Floats) -> bool:
    """For rows with sorted columns: each row's cursor meets the mirror images of its pairs in order."""
    cursors = starts.copy()
    for i in range(len(starts) - 1):
        for pair in range(cursors[i], starts[i + 1]):
            j = columns[pair]
            mirrored = 0.0
            if j == i:
                continue
            while j > i and cursors[j] < starts[j + 1] and columns[cursors[j]] <= i:
                if columns[cursors[j]] == i:
                    mirrored = values[cursors[j]]
                elif abs(values[cursors[j]]) > ROUNDING:
                    return False
                cursors[j] += 1
            if abs(values[pair] - mirrored) > ROUNDING:
                return False
    return True
