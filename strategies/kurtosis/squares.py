"""Quartic forms as sums of squares, and the step that turns a guess at such a sum into a true lower bound.

The kurtosis is at least `level` for all `w >= 0` if

    m4(w) - level * (w'Cw)^2 = z'Qz + sum over i < j of w_i w_j w'S_ij w + N(w),

where z lists the products `w_i w_j`, Q and each S_ij are positive semidefinite, and N has no negative
coefficient. Nothing here trusts the solver that proposes them.

Symmetric arrays are packed: each distinct entry stands once, times the root of how often it occurs, which keeps
inner products. A quartic form is its packed tensor, and z is the packed `ww'`.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy import linalg
from scipy import sparse

from ..compiled import Floats, Ints
from .objective import KurtosisObjective

_EPSILON = float(np.finfo(np.float64).eps)
_MOMENT_ROUNDING = 1e-13  # of a co-moment, relative to the largest
_LARGEST = 1e100  # beyond it a guess could overflow
_SHRINKAGES = (0.0, 0.5, 1.0)
_LEAST_VARIANCE = 1e-5  # the square of a smaller eigenvalue is lost in rounding


class Decomposition(NamedTuple):
    """A guess at the identity, which need not hold."""

    level: float
    remainder: Floats  # N
    gram: Floats  # Q, packed
    pair_grams: Floats  # a packed S_ij in each row


class Quartics:
    """The two forms of a problem, and the linear maps between forms and the matrices that square to them.

    `to_gram` gives a form's least Q, and its transpose gives the form `z'Qz`. The transpose of `to_pair_grams`
    gives the form of the S_ij.
    """

    def __init__(self, objective: KurtosisObjective) -> None:
        corr, fourth = objective.tensors()
        self.assets = len(corr)
        self._corr = corr
        corners = np.array(list(combinations_with_replacement(range(self.assets), 4))).T
        place = np.zeros(fourth.shape, dtype=np.intp)
        place[*corners] = np.arange(corners.shape[1])
        self._place = place[*np.sort(np.indices(fourth.shape), axis=0)]
        self._roots = np.sqrt(np.bincount(self._place.ravel()))
        self.fourth = self._form(fourth)
        self.squared_variance = self._form(np.multiply.outer(corr, corr))
        self.to_gram = self._gram_map()
        self.to_pair_grams = self._pair_gram_map()
        self._largest_moment = float(np.abs(fourth).max())
        self._yardsticks = _yardsticks(corr)

    def lower_bound(self, guess: Decomposition) -> float:
        """A level that no long-only portfolio's kurtosis is below, however poor the guess.

        N and the S_ij are clipped into their cones, and whatever the identity then lacks goes into Q. So it
        holds, but Q may have a negative eigenvalue, by which the level is lowered.
        """
        if not all((np.abs(part) < _LARGEST).all() for part in guess):
            return -np.inf
        terms = [-self.fourth, guess.level * self.squared_variance, np.maximum(guess.remainder, 0)]
        terms.append(self.to_gram.T @ guess.gram)
        clipped = _pack(_nearest_semidefinite(_unpack(guess.pair_grams)))
        terms.append(self.to_pair_grams.T @ clipped.ravel())
        gram = _unpack(guess.gram - self.to_gram @ np.sum(terms, axis=0))
        # Both are errors of the identity at |w| = 1: from the sums above, and from the co-moments themselves.
        rounding = _EPSILON * len(gram) * sum(map(linalg.norm, [*terms, guess.gram, clipped]))
        rounding += _MOMENT_ROUNDING * self.assets**2 * max(self._largest_moment, abs(guess.level))
        shortfalls = [yardstick.shortfall(gram, float(rounding)) for yardstick in self._yardsticks]
        return guess.level - min(shortfalls, default=np.inf)

    def squared_variance_at(self, shares: Floats) -> float:
        """`(w'Cw)^2`, with the shares scaled to a length of one."""
        return float(shares @ self._corr @ shares / (shares @ shares)) ** 2

    def portfolios(self, moments: Floats) -> Floats:
        """Rows of shares that the relaxation's moments, a packed `E[w_i w_j w_k w_l]`, point to.

        Row i is `E[w_i^3 w]`. If the moments are those of several optima, it favours those that hold most of i.
        """
        own = np.arange(self.assets)
        rows = np.maximum((moments / self._roots)[self._place[own, own, own]], 0)
        rows = rows[np.isfinite(rows).all(axis=1) & (rows.sum(axis=1) > 0)]
        return rows / rows.sum(axis=1, keepdims=True)

    def _form(self, tensor: Floats) -> Floats:
        return np.bincount(self._place.ravel(), tensor.ravel()) / self._roots

    def _gram_map(self) -> sparse.csr_array:
        first, second, scales = _packing(self.assets)
        rows, columns, outer_scales = _packing(len(first))
        places = self._place[first[rows], second[rows], first[columns], second[columns]]
        return self._selection(places, outer_scales * scales[rows] * scales[columns])

    def _pair_gram_map(self) -> sparse.csr_array:
        first, second, scales = _packing(self.assets)
        places = self._place[np.triu_indices(self.assets, 1)][:, first, second]
        return self._selection(places.ravel(), np.tile(scales, len(places)))

    def _selection(self, places: Ints, scales: Floats) -> sparse.csr_array:
        """The map from a form to its tensor's entries at `places`, times `scales`."""
        entries = (scales / self._roots[places], (np.arange(len(places)), places))
        return sparse.csr_array(entries, shape=(len(places), len(self._roots)))


class _Yardstick(NamedTuple):
    """A positive definite G with `least * |w|^4 <= z'Gz <= (w'Cw)^2` for all `w >= 0`."""

    gram: Floats
    whitening: Floats  # the inverse root of G
    least: float

    def shortfall(self, gram: Floats, rounding: float) -> float:
        """An s >= 0 with `z'Qz - rounding * |w|^4 >= -s (w'Cw)^2` for all `w >= 0`."""
        relative = linalg.eigvalsh(self.whitening @ gram @ self.whitening)
        shift = max(-float(relative[0]), 0.0)
        # That eigenvalue is only as accurate as G is well conditioned, so a plain one checks it.
        lowest = linalg.eigvalsh(gram + shift * self.gram)[0]
        rounding += _EPSILON * len(gram) * float(linalg.norm(gram) + shift * linalg.norm(self.gram))
        return shift + max(rounding - float(lowest), 0.0) / self.least


def _yardsticks(corr: Floats) -> list[_Yardstick]:
    """Each has `z'Gz = (w'Dw)^2`, where D is C with its positive correlations shrunk.

    Then `w'Dw <= w'Cw` for all `w >= 0`. D is often far better conditioned than C, so the same error of the
    solver costs less. A D that is nearly singular proves nothing, and is left out.
    """
    positive = np.maximum(corr, 0) * (1 - np.eye(len(corr)))
    yardsticks = []
    for shrinkage in _SHRINKAGES:
        lowered = corr - shrinkage * positive
        values, vectors = linalg.eigh(lowered)
        least = float(values[0]) - _MOMENT_ROUNDING * len(corr)
        if least > _LEAST_VARIANCE:
            whitening = _kronecker_square(vectors / np.sqrt(values) @ vectors.T)
            yardsticks.append(_Yardstick(_kronecker_square(lowered), whitening, least**2))
    return yardsticks


def _kronecker_square(matrix: Floats) -> Floats:
    """The symmetric one, for which `z'Gz = (w' matrix w)^2`."""
    first, second, scales = _packing(len(matrix))
    straight = matrix[np.ix_(first, first)] * matrix[np.ix_(second, second)]
    crossed = matrix[np.ix_(first, second)] * matrix[np.ix_(second, first)]
    return (straight + crossed) * np.outer(scales, scales) / 2


def _packing(size: int) -> tuple[Ints, Ints, Floats]:
    """The row, column and scale of each packed entry of a symmetric matrix, in the order that SCS uses."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def _pack(matrices: Floats) -> Floats:
    rows, columns, scales = _packing(matrices.shape[-1])
    return matrices[..., rows, columns] * scales


def _unpack(packed: Floats) -> Floats:
    size = int(np.sqrt(2 * packed.shape[-1]))
    rows, columns, scales = _packing(size)
    matrices = np.empty((*packed.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = packed / scales
    return matrices


def _nearest_semidefinite(matrices: Floats) -> Floats:
    values, vectors = linalg.eigh(matrices)
    factors = vectors * np.sqrt(np.maximum(values, 0))[..., np.newaxis, :]
    return factors @ factors.swapaxes(-1, -2)
