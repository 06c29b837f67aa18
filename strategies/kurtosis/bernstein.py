"""Branch and bound with the Bernstein bound, which needs no solver.

`m4(w) - level * (w'Cw)^2` is a quartic form. On a simplex it is a weighted mean of its Bernstein
coefficients: the symmetric form at each choice of four vertices. If none is negative, the kurtosis is at least
`level` on the whole simplex. Otherwise the simplex is bisected, depth first.
"""

from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Floats, kernel, vector_kernel
from .local import assign
from .objective import KurtosisObjective
from .proof import Proof

Places = NDArray[np.uint16]

_PROVEN, _REFUTED, _UNFINISHED = range(3)
_MOST_DEPTH = 256
# Taken off every coefficient, relative to the largest, so that rounding cannot pass for a proof.
_ROUNDING = 1e-13
_RETREATS = 6
_ALL_AT_B = 4  # the last place in a line of degree four


class _CoefficientLayout(NamedTuple):
    """`corners[c]` are the four vertices of coefficient c.

    `lines[a, b, f]` are coefficients that differ only in how `degrees[f]` vertices divide between a and b,
    from all at a to all at b.
    """

    corners: Places
    lines: Places
    degrees: Places


class _Attempt(NamedTuple):
    proven: bool
    improved: bool


class BernsteinBound:
    def __init__(self, objective: KurtosisObjective) -> None:
        self._corr, tensor = objective.tensors()
        self._layout = _layout(objective.assets)
        a, b, c, d = self._layout.corners.T
        corr = self._corr
        self._fourth = tensor[a, b, c, d]
        self._squared = (corr[a, b] * corr[c, d] + corr[a, c] * corr[b, d] + corr[a, d] * corr[b, c]) / 3

    def prove(self, level: float, budget: int) -> tuple[bool, int, Floats | None]:
        """Whether kurtosis >= level was proven, the nodes spent, and a point below the level if one was met."""
        coefficients = self._fourth - level * self._squared - _ROUNDING * max(self._fourth.max(), level)
        point = np.empty(len(self._corr))
        outcome, nodes = _search(coefficients, self._corr, self._layout, budget, point)
        return outcome == _PROVEN, nodes, point if outcome == _REFUTED else None


def search_with_bernstein(proof: Proof, max_nodes: int) -> None:
    """Aim at the certificate. A depth-first search proves nothing until it ends, so a quarter of the nodes
    is kept back to prove a lower level, found by bisection, in case the certificate is out of reach."""
    bound = BernsteinBound(proof.objective)

    def attempt(level: float, budget: int) -> _Attempt:
        proven, nodes, point = bound.prove(level, budget)
        improved = point is not None and proof.offer(point)
        proof.record(nodes, level if proven else 0)
        return _Attempt(proven, improved)

    while not proof.certified and attempt(proof.target, max_nodes - max_nodes // 4 - proof.nodes).improved:
        pass
    out_of_reach = proof.target
    for _ in range(_RETREATS):
        level = (proof.lower_bound + min(out_of_reach, proof.target)) / 2
        if not proof.certified and not attempt(level, (max_nodes - proof.nodes) // 3).proven:
            out_of_reach = level


@cache
def _layout(count: int) -> _CoefficientLayout:
    corners = np.array(list(combinations_with_replacement(range(count), 4)))
    place = np.zeros((count,) * 4, dtype=np.uint16)
    place[*corners.T] = np.arange(len(corners))
    # The lines of the edge from vertex 0 to vertex 1; those of other edges follow by renaming the vertices.
    others = [rest for size in range(4) for rest in combinations_with_replacement(range(2, count), size)]
    pattern = np.array(
        [[((1,) * at_b + (0,) * 4)[: 4 - len(rest)] + rest for at_b in range(5)] for rest in others]
    )
    lines = np.zeros((count, count, len(others), 5), dtype=np.uint16)
    for a, b in zip(*np.triu_indices(count, 1), strict=True):
        renamed = np.r_[a, b, np.delete(np.arange(count), [a, b])][pattern]
        lines[a, b] = place[*np.moveaxis(np.sort(renamed), -1, 0)]
    return _CoefficientLayout(
        corners.astype(np.uint16), lines, np.array([4 - len(rest) for rest in others], np.uint16)
    )


@kernel
def _search(
    root: Floats, corr: Floats, layout: _CoefficientLayout, budget: int, point: Floats
) -> tuple[int, int]:
    count = len(corr)
    stack = np.empty((_MOST_DEPTH, len(root)))
    scores = np.empty((count, count))
    # A row for each vertex: its shares, then their product with C.
    simplices = np.zeros((_MOST_DEPTH, count, 2 * count))
    assign(stack[0], root)
    for i in range(count):
        simplices[0, i, i] = 1.0
        assign(simplices[0, i, count:], corr[i])
    top = 0
    nodes = 0
    while top >= 0:
        if nodes >= budget or top == _MOST_DEPTH - 1:
            return _UNFINISHED, nodes
        nodes += 1
        if _negatives(stack[top]) == 0:
            top -= 1
            continue
        for i in range(count):
            # The coefficient with all four corners at one vertex is the form's value there.
            if stack[top, layout.lines[0, i, 0, _ALL_AT_B] if i else 0] < 0:
                assign(point, simplices[top, i, :count])
                return _REFUTED, nodes
        a, b = _choose_edge(stack[top], simplices[top], layout.corners, scores)
        _bisect_coefficients(stack[top], stack[top + 1], layout.lines[a, b], layout.degrees)
        _bisect_vertices(simplices[top], simplices[top + 1], a, b)
        top += 1
    return _PROVEN, nodes


@kernel
def _negatives(coefficients: Floats) -> int:
    count = 0
    for c in range(len(coefficients)):
        count += coefficients[c] < 0
    return count


@vector_kernel
def _choose_edge(coefficients: Floats, vertices: Floats, corners: Places, scores: Floats) -> tuple[int, int]:
    """The edge that is longest in the metric of C, weighted by the negative coefficients that span it.

    Length alone spends most splits on edges that are not in the way of the proof.
    """
    count = len(vertices)
    scores.fill(0.0)
    for c in range(len(coefficients)):
        if coefficients[c] < 0:
            for first in range(4):
                for second in range(first + 1, 4):
                    scores[corners[c, first], corners[c, second]] -= coefficients[c]
    best = -1.0
    edge = (0, 1)
    for a in range(count):
        for b in range(a + 1, count):
            if scores[a, b] > 0:
                variance = 0.0
                for i in range(count):
                    variance += (vertices[a, i] - vertices[b, i]) * (
                        vertices[a, count + i] - vertices[b, count + i]
                    )
                if scores[a, b] * variance * variance > best:
                    best = scores[a, b] * variance * variance
                    edge = (a, b)
    return edge


@kernel
def _bisect_coefficients(near_a: Floats, near_b: Floats, lines: Places, degrees: Places) -> None:
    """De Casteljau's rule. `near_a` comes in as the whole simplex, and leaves as the half that keeps a."""
    assign(near_b, near_a)
    for line in range(len(degrees)):
        degree = np.int64(degrees[line])
        for done in range(degree):
            for k in range(degree - done):
                near_b[lines[line, k]] = (near_b[lines[line, k]] + near_b[lines[line, k + 1]]) / 2
            near_a[lines[line, done + 1]] = near_b[lines[line, 0]]


@kernel
def _bisect_vertices(near_a: Floats, near_b: Floats, a: int, b: int) -> None:
    for vertex in range(len(near_a)):
        for i in range(near_a.shape[1]):
            near_b[vertex, i] = near_a[vertex, i]
    for i in range(near_a.shape[1]):
        near_a[b, i] = near_b[a, i] = (near_a[a, i] + near_a[b, i]) / 2
