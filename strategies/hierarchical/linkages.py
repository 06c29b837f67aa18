"""The six other linkages of the paper's Figure 1, by the algorithms of Müllner (2011), arXiv:1109.2378.

A cluster lives in the slot of its last member. `between` holds the distances between slots, and `sizes`
is zero for a slot that has been merged away. Arithmetic and ties follow SciPy, so that the trees are equal.
"""

from typing import Literal

import numpy as np

from ..compiled import Floats, Ints, kernel
from .tree import LEFT, RIGHT, ZERO, Indices

Linkage = Literal["single", "complete", "average", "weighted", "ward", "centroid", "median"]

_COMPLETE, _AVERAGE, _WEIGHTED, _WARD, _CENTROID, _MEDIAN = range(6)
# Single linkage is None, a type of its own to Numba, which then leaves this file uncompiled.
SCHEMES: dict[Linkage, int | None] = {
    "single": None,
    "complete": _COMPLETE,
    "average": _AVERAGE,
    "weighted": _WEIGHTED,
    "ward": _WARD,
    "centroid": _CENTROID,
    "median": _MEDIAN,
}


@kernel
def link_by_scheme(
    distance: Floats, members: Indices, size: int, scheme: int, pairs: Indices, heights: Floats
) -> None:
    """An asset of each side of each merge, and a height that sorts the merges."""
    between = np.empty((size, size))
    sizes = np.empty(size)
    for i in range(size):
        sizes[i] = 1.0
        for j in range(size):
            between[i, j] = distance[members[i], members[j]]
    if scheme in (_CENTROID, _MEDIAN):
        _merge_closest_first(between, sizes, scheme, pairs, heights)
    else:
        _merge_along_chains(between, sizes, scheme, pairs, heights)
    for k in range(size - 1):
        pairs[k, LEFT], pairs[k, RIGHT] = members[pairs[k, LEFT]], members[pairs[k, RIGHT]]


@kernel
def _merge(between: Floats, sizes: Floats, scheme: int, first: int, second: int) -> None:
    """Figure 1's update of the distance from the merged cluster to each other one."""
    n_i = sizes[first]
    n_j = sizes[second]
    d_ij = between[first, second]
    sizes[first] = 0.0
    sizes[second] = n_i + n_j
    for other in range(len(sizes)):
        n_k = sizes[other]
        d_ik = between[first, other]
        d_jk = between[second, other]
        if n_k == 0 or other == second:
            continue
        if scheme == _COMPLETE:
            merged = max(d_ik, d_jk)
        elif scheme == _AVERAGE:
            merged = (n_i * d_ik + n_j * d_jk) / (n_i + n_j)
        elif scheme == _WEIGHTED:
            merged = (d_ik + d_jk) / 2
        else:
            merged = np.sqrt(max(_squared_update(scheme, n_i, n_j, n_k, d_ij, d_ik, d_jk), 0.0))
        between[second, other] = between[other, second] = merged


@kernel
def _squared_update(
    scheme: int, n_i: float, n_j: float, n_k: float, d_ij: float, d_ik: float, d_jk: float
) -> float:
    if scheme == _WARD:
        part = 1 / (n_i + n_j + n_k)
        return (n_i + n_k) * part * d_ik * d_ik + (n_j + n_k) * part * d_jk * d_jk - n_k * part * d_ij * d_ij
    if scheme == _CENTROID:
        return (n_i * d_ik * d_ik + n_j * d_jk * d_jk - n_i * n_j * d_ij * d_ij / (n_i + n_j)) / (n_i + n_j)
    return (d_ik * d_ik + d_jk * d_jk) / 2 - d_ij * d_ij / 4


@kernel
def _nearest(between: Floats, sizes: Floats, slot: int, start: int) -> int:
    """The first of the clusters from `start` on that are closest to `slot`."""
    nearest = -1
    lowest = np.inf
    for other in range(start, len(sizes)):
        if between[slot, other] < lowest and sizes[other] > 0 and other != slot:
            nearest = other
            lowest = between[slot, other]
    return nearest


@kernel
def _merge_along_chains(between: Floats, sizes: Floats, scheme: int, pairs: Indices, heights: Floats) -> None:
    """The nearest-neighbour chain: follow nearest neighbours until two are each other's, and merge them."""
    chain = np.empty(len(sizes), np.int64)
    length = 0
    for k in range(len(sizes) - 1):
        if length == 0:
            chain[0] = 0
            length = 1
            while sizes[chain[0]] == 0:
                chain[0] += 1
        while True:
            tip = chain[length - 1]
            nearest = _nearest(between, sizes, tip, ZERO)
            if length > 1 and between[tip, chain[length - 2]] <= between[tip, nearest]:
                break
            chain[length] = nearest
            length += 1
        length -= 2
        first = min(tip, chain[length])
        second = max(tip, chain[length])
        pairs[k, LEFT] = first
        pairs[k, RIGHT] = second
        heights[k] = between[first, second]
        _merge(between, sizes, scheme, first, second)


@kernel
def _merge_closest_first(
    between: Floats, sizes: Floats, scheme: int, pairs: Indices, heights: Floats
) -> None:
    """The generic algorithm: a heap of slots by a lower bound on the distance to their nearest later one."""
    last = len(sizes) - 1
    heap = np.empty(last, np.int64)
    neighbour = np.empty(last, np.int64)
    bound = np.empty(last)
    for slot in range(last):
        heap[slot] = slot
        _renew(between, sizes, slot, neighbour, bound)
    for place in range(last - 1, -1, -1):
        _sink(heap, last, bound, place)
    for k in range(last):
        length = last - k
        while bound[heap[0]] != between[heap[0], neighbour[heap[0]]]:
            _renew(between, sizes, heap[0], neighbour, bound)
            _sink(heap, length, bound, ZERO)
        first = int(heap[0])
        second = int(neighbour[heap[0]])
        heap[0] = heap[length - 1]
        _sink(heap, length - 1, bound, ZERO)
        # Here a merge can be lower than the one before, so the order of merging is the height.
        pairs[k, LEFT] = first
        pairs[k, RIGHT] = second
        heights[k] = k
        _merge(between, sizes, scheme, first, second)
        for slot in range(second):
            if neighbour[slot] == first:
                neighbour[slot] = second
            if sizes[slot] > 0 and between[second, slot] < bound[slot]:
                neighbour[slot] = second
                bound[slot] = between[second, slot]
                _reorder(heap, length - 1, bound, slot)
        if second < last:
            _renew(between, sizes, second, neighbour, bound)
            _reorder(heap, length - 1, bound, second)


@kernel
def _renew(between: Floats, sizes: Floats, slot: int, neighbour: Ints, bound: Floats) -> None:
    neighbour[slot] = _nearest(between, sizes, slot, slot + 1)
    bound[slot] = between[slot, neighbour[slot]]


@kernel
def _reorder(heap: Ints, length: int, bound: Floats, slot: int) -> None:
    """Move a slot whose bound has changed to its place in the heap."""
    place = ZERO
    while heap[place] != slot:
        place += 1
    while place > 0 and bound[heap[(place - 1) // 2]] > bound[slot]:
        above = (place - 1) // 2
        heap[place] = heap[above]
        heap[above] = slot
        place = above
    _sink(heap, length, bound, place)


@kernel
def _sink(heap: Ints, length: int, bound: Floats, place: int) -> None:
    while 2 * place + 1 < length:
        below = 2 * place + 1
        if below + 1 < length and bound[heap[below + 1]] < bound[heap[below]]:
            below += 1
        if bound[heap[place]] <= bound[heap[below]]:
            return
        heap[place], heap[below] = heap[below], heap[place]
        place = below
