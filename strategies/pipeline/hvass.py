"""Hvass diversification: Pedersen (2022), "Fast Portfolio Diversification"."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.spec import Spec, plain_errors
from ..compiled import Floats, kernel
from ..core.base import Strategy
from ..core.step import Step
from ..core.window import Window
from .dense import block_edges, dense_sums
from .exposure import AnyCorrelations, Summer, sparse_summer, summer_for
from .inputs import AnyWeights, by_iteration, labelled, read_weights
from .sparse import pairs_of_dense

_MAX_ITER = 1000


class _DiversifySettings(Spec):
    threshold: float = Field(
        default=0.0, ge=0, le=1, description="Correlations smaller in size count as zero."
    )
    tol: float = Field(
        default=1e-10, gt=0, description="Stop when each full exposure is this close to its target."
    )
    max_iter: int = Field(
        default=_MAX_ITER, ge=1, le=10**9, description="More iterations than this are an error."
    )

    def _diversified(self, targets: Floats, corr: Floats) -> Floats:
        if self.threshold:
            return self._iterate(targets, sparse_summer(pairs_of_dense(corr, self.threshold)))
        weights, gap = _iterate_dense(targets, corr, self.tol, self.max_iter)
        return self._converged(weights, gap)

    def _iterate(
        self, targets: Floats, summer: Summer, record: Callable[[Floats], None] | None = None
    ) -> Floats:
        """The general algorithm of section 3.1."""
        weights = targets.copy()
        gap = np.inf
        for _ in range(self.max_iter):
            gap = _update_weights(weights, targets, summer(weights))
            if record:
                record(weights.copy())
            if not self.tol <= gap < np.inf:
                break
        return self._converged(weights, gap)

    def _converged(self, weights: Floats, gap: float) -> Floats:
        if gap == np.inf:
            raise InputError(
                "The weights are too large to diversify. Give them as fractions of the portfolio."
            )
        if gap >= self.tol:
            raise InputError(
                f"Diversification did not converge in max_iter={self.max_iter} iterations: a full exposure "
                f"is still {gap:.3g} from its target, and tol is {self.tol:g}. Raise max_iter or tol."
            )
        return weights


class _DiversifyOptions(_DiversifySettings):
    threads: int = Field(default=1, ge=1)

    def summer(self, corr: Any, count: int, labels: pd.Index | None) -> AbstractContextManager[Summer]:
        return summer_for(corr, count, labels, self.threshold, self.threads)


class Diversify(Step, _DiversifySettings):
    """Shrink correlated positions until each full exposure equals the weight that came in.

    It repeats `w_i <- w_i target_i / exposure_i`, where
    `exposure_i = sign(w_i) sqrt(sum_j max(w_i w_j c_ij, 0) |c_ij|)`. What is cut goes to cash.

    References
    ----------
    Pedersen (2022), "Fast Portfolio Diversification".

    Examples
    --------
    >>> from manybaskets.strategies import Diversify, EqualWeight, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0.75], [0.75, 1]])
    >>> EqualWeight(then=[Diversify()]).decide(window).round(2)
    array([0.4, 0.4])
    """

    key = "diversify"

    def apply(self, weights: Floats, window: Window) -> Floats:
        result = weights.copy()
        count = len(window.assets)
        result[:count] = self._diversified(result[:count], window.corr)
        return result


class Hvass(Strategy, _DiversifySettings):
    """Equal weights, shrunk for their correlations, with the remainder in cash.

    It finds the weights at which each `exposure_i = sign(w_i) sqrt(sum_j max(w_i w_j c_ij, 0) |c_ij|)` is `1 / n`.

    References
    ----------
    Pedersen (2022), "Fast Portfolio Diversification".

    Examples
    --------
    >>> from manybaskets.strategies import Hvass, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0.75], [0.75, 1]])
    >>> Hvass().decide(window).round(2)
    array([0.4, 0.4])
    """

    key = "hvass"

    def allocate(self, window: Window) -> Floats:
        count = len(window.assets)
        return self._diversified(np.full(count, 1 / count), window.corr)


@dataclass(frozen=True)
class DiversifyHistory:
    """Iterations x assets. The first row has the original weights, and the last has the result.

    Attributes
    ----------
    weights
        The weights in each iteration.
    exposures
        Their full exposures.
    """

    weights: pd.DataFrame
    exposures: pd.DataFrame


def full_exposure(
    weights: AnyWeights, corr: AnyCorrelations, *, threshold: float = 0.0, threads: int = 1
) -> Floats | pd.Series:
    """Each asset's exposure, direct and through the positions that move with it (equation 5).

    `exposure_i = sign(w_i) sqrt(sum_j max(w_i w_j c_ij, 0) |c_ij|)`.

    Parameters
    ----------
    weights
        One for each asset, long or short: a Series, a mapping or an array.
    corr
        An array; a DataFrame, which aligns with a Series by label; or a scipy.sparse matrix, which may hold
        one triangle and omit the diagonal.
    threshold
        Correlations smaller in size count as zero.
    threads
        They share the work on a dense matrix, and never change the result.

    Returns
    -------
    Series or ndarray
        A Series if the weights have labels.

    References
    ----------
    Pedersen (2022), "Fast Portfolio Diversification".

    Examples
    --------
    >>> from manybaskets.strategies import full_exposure
    >>> full_exposure([0.4, 0.4], [[1, 0.75], [0.75, 1]]).round(2)
    array([0.5, 0.5])
    """
    options = _options(threshold=threshold, threads=threads)
    values, labels = read_weights(weights)
    with options.summer(corr, len(values), labels) as summer:
        return labelled(_exposures(values, summer(values)), labels)


def diversify(
    weights: AnyWeights,
    corr: AnyCorrelations,
    tol: float = 1e-6,
    *,
    threshold: float = 0.0,
    max_iter: int = _MAX_ITER,
    threads: int = 1,
) -> Floats | pd.Series:
    """Smaller weights whose full exposures equal the given, long or short, weights.

    It repeats `w_i <- w_i target_i / exposure_i` (equation 17).

    Parameters
    ----------
    weights
        One for each asset, long or short: a Series, a mapping or an array.
    corr
        An array; a DataFrame, which aligns with a Series by label; or a scipy.sparse matrix, which may hold
        one triangle and omit the diagonal.
    tol
        It stops once the exposures that an update starts from are this close to their targets (equation
        18).
    threshold
        Correlations smaller in size count as zero.
    max_iter
        More iterations than this are an error.
    threads
        They share the work on a dense matrix, and never change the result.

    Returns
    -------
    Series or ndarray
        A Series if the weights have labels.

    References
    ----------
    Pedersen (2022), "Fast Portfolio Diversification".

    Examples
    --------
    >>> from manybaskets.strategies import diversify
    >>> diversify([0.5, 0.5], [[1, 0.75], [0.75, 1]]).round(2)
    array([0.4, 0.4])
    """
    options = _options(threshold=threshold, tol=tol, max_iter=max_iter, threads=threads)
    targets, labels = read_weights(weights)
    with options.summer(corr, len(targets), labels) as summer:
        return labelled(options._iterate(targets, summer), labels)


def diversify_history(
    weights: AnyWeights,
    corr: AnyCorrelations,
    tol: float = 1e-6,
    *,
    threshold: float = 0.0,
    max_iter: int = _MAX_ITER,
    threads: int = 1,
) -> DiversifyHistory:
    """The weights and full exposures in each iteration of `diversify`.

    Parameters
    ----------
    weights, corr, tol, threshold, max_iter, threads
        As in `diversify`.

    Examples
    --------
    >>> from manybaskets.strategies import diversify_history
    >>> diversify_history([0.5, 0.5], [[1, 0.75], [0.75, 1]]).weights[0].round(2).tolist()
    [0.5, 0.4, 0.4]
    """
    options = _options(threshold=threshold, tol=tol, max_iter=max_iter, threads=threads)
    targets, labels = read_weights(weights)
    rows = [targets]
    with options.summer(corr, len(targets), labels) as summer:
        options._iterate(targets, summer, rows.append)
        exposures = [_exposures(row, summer(row)) for row in rows]
    return DiversifyHistory(by_iteration(np.array(rows), labels), by_iteration(np.array(exposures), labels))


def _options(**given: Any) -> _DiversifyOptions:
    with plain_errors():
        return _DiversifyOptions(**given)


@kernel
def _exposures(weights: Floats, sums: Floats) -> Floats:
    """Equations 10 and 13: the asset's own squared weight, plus its correlated exposures."""
    exposures = np.empty(len(weights))
    for i in range(len(weights)):
        exposures[i] = weights[i] * weights[i]
    for block in range(len(sums)):
        for i in range(len(weights)):
            exposures[i] += sums[block, i]
    for i in range(len(weights)):
        # The square of a tiny weight underflows, but an exposure is never less than its weight.
        exposures[i] = np.copysign(max(np.sqrt(exposures[i]), abs(weights[i])), weights[i])
    return exposures


@kernel
def _update_weights(weights: Floats, targets: Floats, sums: Floats) -> float:
    """Equation 17, in place and for all assets together. Returns the largest gap of equation 18."""
    exposures = _exposures(weights, sums)
    gap = 0.0
    for i in range(len(weights)):
        gap = max(gap, abs(exposures[i] - targets[i]))
        if weights[i] != 0.0:
            # In this order the factor is at most 1, so not even rounding makes a weight grow.
            weights[i] = targets[i] * (weights[i] / exposures[i])
    return gap


@kernel
def _iterate_dense(targets: Floats, corr: Floats, tol: float, max_iter: int) -> tuple[Floats, float]:
    """Section 3.1 in one call, since a backtest's windows are small enough for Python's overhead to count."""
    edges = block_edges(len(targets))
    weights = targets.copy()
    sums = np.empty((len(edges) - 1, len(targets)))
    gap = np.inf
    for _ in range(max_iter):
        dense_sums(weights, corr, edges, sums, int(np.int64(0)), len(sums))
        gap = _update_weights(weights, targets, sums)
        if not tol <= gap < np.inf:
            break
    return weights, gap
