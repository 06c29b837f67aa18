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
Indices = NDArray[np.uint32]
# Numba would compile a kernel once more for a literal 0 among its arguments.
ZERO = cast(int, np.int64(0))
# The columns of a tree.
LEFT, RIGHT = range(2)


@kernel
def fill_distances(corr: Floats, distance: Floats) -> None:
    """`d = sqrt((1 - corr) / 2)`."""
    for i in range(len(corr)):
        for j in range(len(corr)):
            distance[i, j] = np.sqrt((1 - corr[i, j]) / 2)


@kernel
def link_single(
    distance: Floats, members: Indices, size: int, waiting: Indices, pairs: Indices, heights: Floats
) -> None:
    """Prim's spanning tree of the members, in O(n^2): each merge's height, and an asset of each side."""
    # Past the merges made so far, `heights` holds each waiting asset's distance from the tree.
    for k in range(size - 1):
        waiting[k] = members[k + 1]
        heights[k] = np.inf
    newest = members[0]
    for k in range(size - 1):
        nearest = k
        lowest = np.inf
        for i in range(k, size - 1):
            reach = distance[newest, waiting[i]]
            reach = reach if reach < heights[i] else heights[i]
            heights[i] = reach
            if reach < lowest:
                nearest = i
                lowest = reach
        pairs[k, LEFT] = newest
        pairs[k, RIGHT] = waiting[nearest]
        newest = waiting[nearest]
        # Shifting keeps the waiting assets in order, which gives a tie to the first.
        for i in range(nearest, k, -1):
            waiting[i] = waiting[i - 1]
            heights[i] = heights[i - 1]
        heights[k] = lowest


@kernel
def sort_merges(pairs: Indices, heights: Floats, size: int, tree: Indices) -> None:
    """Copy the merges into `tree`, lowest first. Counting ranks is stable and has no branch to mispredict."""
    for k in range(size - 1):
        rank = 0
        height = heights[k]
        for i in range(size - 1):
            rank += (heights[i] < height) | ((heights[i] == height) & (i < k))
        tree[rank, LEFT] = pairs[k, LEFT]
        tree[rank, RIGHT] = pairs[k, RIGHT]


@kernel
def number_clusters(tree: Indices, members: Indices, size: int, count: int, parent: Indices) -> None:
    """Replace the asset that stands for each side of a merge by the number of its cluster."""
    for k in range(size):
        parent[members[k]] = members[k]
        parent[count + k] = count + k
    for k in range(size - 1):
        for side in range(2):
            asset = root = tree[k, side]
            while parent[root] != root:
                root = parent[root]
            parent[root] = parent[asset] = count + k
            tree[k, side] = root
        if tree[k, LEFT] > tree[k, RIGHT]:
            tree[k, LEFT], tree[k, RIGHT] = tree[k, RIGHT], tree[k, LEFT]


@kernel
def quasi_diagonalise(
    tree: Indices, members: Indices, size: int, count: int, places: Indices, leaves: Indices
) -> None:
    """List the members in the tree's order from left to right, which puts similar assets side by side."""
    # `places` holds each cluster's size on the way up, and where it starts on the way down.
    for k in range(size):
        places[members[k]] = 1
    for k in range(size - 1):
        places[count + k] = places[tree[k, LEFT]] + places[tree[k, RIGHT]]
    places[count + size - 2 if size > 1 else members[0]] = 0
    for k in range(size - 2, -1, -1):
        start = places[count + k]
        left = tree[k, LEFT]
        right = tree[k, RIGHT]
        places[right] = start + places[left]
        places[left] = start
    for k in range(size):
        leaves[places[members[k]]] = members[k]
