import numpy as np
import pytest
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from manybaskets.strategies import Window
from manybaskets.strategies.hierarchical import tree
from manybaskets.strategies.hierarchical.linkages import SCHEMES, link_by_scheme


def our_tree(corr, name):
    count = len(corr)
    distance, heights = np.empty((count, count)), np.empty(count)
    members, scratch = np.arange(count, dtype=np.uint32), np.empty(2 * count, np.uint32)
    (pairs, merges), leaves = np.empty((2, count, 2), np.uint32), np.empty(count, np.uint32)
    tree.fill_distances(corr, distance)
    if name == "single":
        tree.link_single(distance, members, count, scratch, pairs, heights)
    else:
        link_by_scheme(distance, members, count, SCHEMES[name], pairs, heights)
    tree.sort_merges(pairs, heights, count, merges)
    tree.number_clusters(merges, members, count, count, scratch)
    tree.quasi_diagonalise(merges, members, count, count, scratch, leaves)
    return merges[:-1], leaves


def random(rng, count):
    return Window(rng.normal(size=(30, count))).corr


def clustered(rng, count):
    factors = rng.normal(size=(80, 4))[:, rng.integers(4, size=count)]
    return Window(factors + rng.normal(size=(80, count)) * rng.uniform(0.2, 1, count)).corr


def duplicated(rng, count):
    return Window(rng.normal(size=(30, count))[:, rng.integers(count // 2 + 1, size=count)]).corr


def tied(rng, count):
    upper = np.triu(rng.integers(3, size=(count, count)) / (2 * count), 1)
    return Window.from_moments(cov=upper + upper.T + np.eye(count)).corr


def all_equal(rng, count):
    return Window.from_moments(cov=0.5 + 0.5 * np.eye(count)).corr


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("make", [random, clustered, duplicated, tied, all_equal])
def test_each_linkage_gives_scipys_tree_and_leaf_order(name, make):
    rng = np.random.default_rng(0)
    for count in [*range(2, 40), 150]:
        corr = make(rng, count)
        expected = linkage(squareform(np.sqrt((1 - corr) / 2)), name)
        merges, leaves = our_tree(corr, name)
        np.testing.assert_array_equal(merges, expected[:, :2])
        np.testing.assert_array_equal(leaves, leaves_list(expected))
