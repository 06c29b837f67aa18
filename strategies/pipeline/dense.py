"""Sums of correlated exposure over a dense matrix, on one thread or several."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from ..compiled import Floats, Ints, kernel, vector_kernel

# How far a matrix may be from symmetric, from a unit diagonal and from [-1, 1]. Single precision passes.
ROUNDING = 1e-6

_ROWS_PER_BLOCK = 96
_MOST_BLOCKS = 24
_BAND = 8

Spread = Callable[..., list[Any]]


@kernel
def block_edges(count: int) -> Ints:
    """Rows that cut the upper triangle into blocks of equal area.

    Each block has sums of its own. The cuts depend on the size alone, so threads cannot change a rounding.
    """
    blocks = max(1, min(count // _ROWS_PER_BLOCK, _MOST_BLOCKS))
    edges = np.empty(blocks + 1, dtype=np.int64)
    for block in range(blocks + 1):
        edges[block] = count - int(count * np.sqrt(1 - block / blocks))
    return edges


@contextmanager
def spread_over_blocks(blocks: int, threads: int) -> Iterator[Spread]:
    """Yields a function that runs `work(*arguments, first, last)` once for each thread's range of blocks."""
    threads = min(threads, blocks)
    if threads == 1:
        yield lambda work, *arguments: [work(*arguments, 0, blocks)]
        return
    own, *others = pairwise(blocks * thread // threads for thread in range(threads + 1))
    with ThreadPoolExecutor(len(others)) as pool:

        def spread(work: Callable[..., Any], *arguments: Any) -> list[Any]:
            started = [pool.submit(work, *arguments, *share) for share in others]
            return [work(*arguments, *own), *(future.result() for future in started)]

        yield spread


@vector_kernel
def correlated_exposure(first: float, second: float, correlation: float) -> float:
    """Equation 11 without a branch: `|w_i w_j c^2|` where `w_i w_j c` is positive, or else 0."""
    product = first * second * correlation
    return (product if product > 0.0 else 0.0) * abs(correlation)


@vector_kernel
def dense_sums(weights: Floats, corr: Floats, edges: Ints, sums: Floats, first: int, last: int) -> None:
    """Section 2.2, off the diagonal. Each pair is read once and counts for both of its assets."""
    count = len(weights)
    for block in range(first, last):
        partial = sums[block]
        for j in range(count):
            partial[j] = 0.0
        for i in range(edges[block], edges[block + 1]):
            weight = weights[i]
            total = 0.0
            if weight != 0.0:
                # Unsigned indices spare the test for a negative one, which would stop vectorisation.
                for j in range(np.uint64(i + 1), np.uint64(count)):
                    exposure = correlated_exposure(weight, weights[j], corr[i, j])
                    partial[j] += exposure
                    total += exposure
                partial[i] += total


@kernel
def count_faults(corr: Floats, edges: Ints, first: int, last: int) -> int:
    """Entries that no correlation matrix can have. Bands of rows keep the mirrored reads in the cache."""
    faults = 0
    for top in range(edges[first], edges[last], _BAND):
        bottom = min(top + _BAND, edges[last])
        for i in range(top, bottom):
            faults += not abs(corr[i, i] - 1) <= ROUNDING
        for j in range(np.uint64(top), np.uint64(len(corr))):
            for i in range(np.uint64(top), np.uint64(bottom)):
                value = corr[i, j]
                faults += not ((abs(value) <= 1 + ROUNDING) & (abs(value - corr[j, i]) <= ROUNDING))
    return faults
