"""The paper's branch and bound, with its bounds LP1, LP2 and MILP (Barkhagen et al., section 3.2).

It maximises `f / g`, where `f = (w'Cw)^2` and `g = m4` are both convex. Over a simplex, f lies below the affine
function through its values at the vertices, and g lies above its least value and above its tangent planes.
"""

import heapq
from functools import cache
from itertools import accumulate, permutations

import numpy as np

from ..compiled import Floats
from .objective import KurtosisObjective
from .proof import Proof

# HiGHS meets constraints to 1e-7 and closes a MILP's gap to 1e-6, so its optima are widened by more than that.
_SOLVER_SLACK = 2e-6


class LinearBound:
    """LP1 with no `cuts`; LP2 with `cuts` more tangent planes a vertex; the MILP if `piecewise`."""

    def __init__(self, objective: KurtosisObjective, cuts: int, piecewise: bool) -> None:
        self._corr, tensor = objective.tensors()
        count = objective.assets
        self._tensor = tensor.reshape(count * count, -1)
        corners = np.eye(count)
        centre = np.full((1, count), 1 / count)
        self._tangent_points = np.vstack(
            [centre, *(corners + (centre - corners) * k / cuts for k in range(cuts))]
        )
        self._knots, self._pieces = _barycentric_subdivision(count) if piecewise else (corners, None)
        self._least_fourth = self._find_least_fourth()

    def __call__(self, vertices: Floats) -> tuple[float, Floats]:
        """A lower bound on kurtosis over the simplex with these rows, and the point where it is reached.

        With Charnes and Cooper's `y = lambda / g`, the ratio is `max f'y` subject to `plane'y <= 1`.
        """
        knots = self._knots @ vertices
        fourths, slopes = self._fourth(self._tangent_points @ vertices)
        # A quartic's tangent plane at c is `slope'w - 3 g(c)`.
        planes = np.vstack([slopes @ knots.T - 3 * fourths[:, None], np.full(len(knots), self._least_fourth)])
        squared = self._squared_variance(knots)
        scale = fourths[0] / squared.max()
        most, mix = _maximise(squared / squared.max(), planes / fourths[0], self._pieces)
        return scale / (most * (1 + _SOLVER_SLACK)), mix @ knots / mix.sum()

    def kurtosis(self, shares: Floats) -> float:
        return float(self._fourth(shares[None])[0][0] / self._squared_variance(shares[None])[0])

    def _squared_variance(self, points: Floats) -> Floats:
        return ((points @ self._corr) * points).sum(axis=1) ** 2

    def _fourth(self, points: Floats) -> tuple[Floats, Floats]:
        """g and its gradient at each row."""
        rows, count = points.shape
        squares = (points[:, :, None] * points[:, None, :]).reshape(rows, -1)
        cubes = ((squares @ self._tensor).reshape(rows, count, count) * points[:, None, :]).sum(axis=2)
        return (cubes * points).sum(axis=1), 4 * cubes

    def _find_least_fourth(self) -> float:
        """A floor under g that holds even if the solver stops early: the lowest point of a tangent plane."""
        from scipy.optimize import LinearConstraint, minimize

        def log_fourth(point: Floats) -> tuple[float, Floats]:
            (fourth,), (slope,) = self._fourth(point[None])
            return np.log(fourth), slope / fourth

        count = len(self._corr)
        simplex = {"bounds": [(0, 1)] * count, "constraints": LinearConstraint(np.ones(count), 1, 1)}
        point = minimize(
            log_fourth, self._tangent_points[0], jac=True, method="SLSQP", tol=1e-14, **simplex
        ).x
        (fourth,), (slope,) = self._fourth(point[None])
        return max(slope.min() - 3 * fourth, (np.linalg.eigvalsh(self._corr)[0] / count) ** 2)


def search_best_first(proof: Proof, bound: LinearBound, max_nodes: int) -> None:
    """Bisect the simplex with the lowest bound, until all are fathomed or the nodes run out."""
    partition: list[tuple[float, int, Floats]] = []
    simplices = [np.eye(proof.objective.assets)]
    while not proof.certified and proof.nodes + len(simplices) <= max_nodes:
        for number, vertices in enumerate(simplices, proof.nodes):
            lower_bound, point = bound(vertices)
            if bound.kurtosis(point) < proof.kurtosis:
                proof.offer(point)
            heapq.heappush(partition, (lower_bound, number, vertices))
        lower_bound, _, vertices = heapq.heappop(partition)
        proof.record(len(simplices), lower_bound)
        simplices = _bisect_longest_edge(vertices)


def _bisect_longest_edge(vertices: Floats) -> list[Floats]:
    lengths = ((vertices[:, None] - vertices) ** 2).sum(axis=2)
    a, b = np.unravel_index(lengths.argmax(), lengths.shape)
    halves = [vertices.copy(), vertices.copy()]
    halves[0][a] = halves[1][b] = (vertices[a] + vertices[b]) / 2
    return halves


@cache
def _barycentric_subdivision(count: int) -> tuple[Floats, Floats]:
    """The barycentre of each face, and which of them (rows) are vertices of each of the n! pieces (columns)."""
    faces = (np.arange(1, 2**count)[:, None] >> np.arange(count)) & 1
    orders = list(permutations(range(count)))
    pieces = np.zeros((len(faces), len(orders)))
    for piece, order in enumerate(orders):
        pieces[[face - 1 for face in accumulate(2**vertex for vertex in order)], piece] = 1
    return faces / faces.sum(axis=1, keepdims=True), pieces


def _maximise(gains: Floats, planes: Floats, pieces: Floats | None) -> tuple[float, Floats]:
    """The most that `gains'y` can be with `planes y <= 1`, and that y. With `pieces`, y lies in one of them."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    if pieces is None:
        solution = milp(-gains, constraints=LinearConstraint(planes, ub=1))
    else:
        knots, choices = pieces.shape
        is_choice = np.r_[np.zeros(knots), np.ones(choices)]
        most_y = 1 / planes.min(axis=1).max()
        rows = np.block(
            [[planes, np.zeros((len(planes), choices))], [np.eye(knots), -most_y * pieces], [is_choice]]
        )
        solution = milp(
            np.r_[-gains, np.zeros(choices)],
            constraints=LinearConstraint(rows, ub=np.r_[np.ones(len(planes)), np.zeros(knots), 1]),  # pyright: ignore[reportArgumentType]
            integrality=is_choice,
            bounds=Bounds(0, np.inf),
            options={"mip_rel_gap": 1e-7},
        )
    if not solution.success:
        raise RuntimeError(f"HiGHS could not bound a simplex: {solution.message}")
    return -solution.fun, np.maximum(solution.x[: len(gains)], 0)
