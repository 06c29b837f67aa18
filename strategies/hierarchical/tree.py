"""Tree clustering by single linkage, and quasi-diagonalisation: HRP's first two stages.

A tree has one row a merge, holding the two clusters merged. As in SciPy, an asset's number is its
position, merge `k` makes cluster `count + k`, and the lower number comes first. HRP bisects the order
of the leaves, so ties are broken exactly as SciPy breaks them.
"""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..compiled import Floats, kernel

# Unsigned, so that compiled code does not test each index for being negative.
Positions = NDArray[np.uint32]
# Numba would compile a kernel once more for a literal 0 among its arguments.
ZERO = cast(int, np.int64(0))


@kernel
def fill_distances(corr: Floats, distance: Floats) -> None:
    """`d = sqrt((1 - corr) / 2)`."""
    for i in range(len(corr)):
        for j in range(len(corr)):
            distance[i, j] = np.sqrt((1 - corr[i, j]) / 2)


@kernel
def link_single(
    distance: Floats, members: Positions, size: int, waiting: Positions, pairs: Positions, heights: Floats
) -> None:
    """Prim's spanning tree of the members, in O(n^2): each merge's height, and an asset of each side."""
    # Past the merges made so far, `heights` holds each waiting asset's distance from the tree.
    for k in range(size - 1):
        waiting[k], heights[k] = members[k + 1], np.inf
    newest = members[0]
    for k in range(size - 1):
        nearest, lowest = k, np.inf
        for i in range(k, size - 1):
            reach = distance[newest, waiting[i]]
            reach = reach if reach < heights[i] else heights[i]
            heights[i] = reach
            if reach < lowest:
                nearest, lowest = i, reach
        pairs[k, 0], pairs[k, 1] = newest, waiting[nearest]
        newest = waiting[nearest]
        # Shifting keeps the waiting assets in order, which gives a tie to the first.
        for i in range(nearest, k, -1):
            waiting[i], heights[i] = waiting[i - 1], heights[i - 1]
        heights[k] = lowest


@kernel
def sort_merges(pairs: Positions, heights: Floats, size: int, tree: Positions) -> None:
    """Copy the merges into `tree`, lowest first. Counting ranks is stable and has no branch to mispredict."""
    for k in range(size - 1):
        rank, height = 0, heights[k]
        for i in range(size - 1):
            rank += (heights[i] < height) | ((heights[i] == height) & (i < k))
        tree[rank, 0], tree[rank, 1] = pairs[k, 0], pairs[k, 1]


@kernel
def number_clusters(tree: Positions, members: Positions, size: int, count: int, parent: Positions) -> None:
    """Replace the asset that stands for each side of a merge by the number of its cluster."""
    for k in range(size):
        parent[members[k]], parent[count + k] = members[k], count + k
    for k in range(size - 1):
        for side in range(2):
            asset = root = tree[k, side]
            while parent[root] != root:
                root = parent[root]
            parent[root] = parent[asset] = count + k
            tree[k, side] = root
        if tree[k, 0] > tree[k, 1]:
            tree[k, 0], tree[k, 1] = tree[k, 1], tree[k, 0]


@kernel
def quasi_diagonalise(
    tree: Positions, members: Positions, size: int, count: int, places: Positions, leaves: Positions
) -> None:
    """List the members in the tree's order from left to right, which puts similar assets side by side."""
    # `places` holds each cluster's size on the way up, and where it starts on the way down.
    for k in range(size):
        places[members[k]] = 1
    for k in range(size - 1):
        places[count + k] = places[tree[k, 0]] + places[tree[k, 1]]
    places[count + size - 2 if size > 1 else members[0]] = 0
    for k in range(size - 2, -1, -1):
        start, left, right = places[count + k], tree[k, 0], tree[k, 1]
        places[right] = start + places[left]
        places[left] = start
    for k in range(size):
        leaves[places[members[k]]] = members[k]
