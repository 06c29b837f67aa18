"""From a user's returns or co-moments to the objective that the searches share, and back to weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError
from ..compiled import Floats, Ints
from ..core.window import Window
from .objective import KurtosisObjective, evaluate, operations, workspace


@dataclass(frozen=True, eq=False)
class Comoments:
    """Central moments in place of returns.

    Parameters
    ----------
    cov
        `cov[i, j] = E[x_i x_j]`.
    fourth
        `fourth[i, j, k, l] = E[x_i x_j x_k x_l]`, in the same units.
    """

    cov: ArrayLike
    fourth: ArrayLike


Returns = ArrayLike | pd.DataFrame | Comoments


@dataclass(frozen=True, eq=False)
class Problem:
    """`variable[i]` is asset i's place in the objective. Assets with identical returns share one."""

    objective: KurtosisObjective
    std: Floats
    variable: Ints

    @classmethod
    def of(cls, given: Returns) -> Self:
        if isinstance(given, Comoments):
            return cls._of_comoments(given)
        return cls.of_returns(Window(given).returns)

    @classmethod
    def of_returns(cls, returns: Floats, probabilities: Floats | None = None) -> Self:
        # Ordering the assets by their contents keeps the order of the columns out of a random search.
        contents = [series.tobytes() for series in returns.T]
        places = {content: place for place, content in enumerate(sorted(set(contents)))}
        series = np.frombuffer(b"".join(places), np.float64).reshape(len(places), -1)
        if probabilities is None:
            probabilities = np.full(len(returns), 1 / len(returns))
        centred = series - (series @ probabilities)[:, None]
        std = np.sqrt((centred * centred) @ probabilities)
        objective = KurtosisObjective.of_sample(centred / std[:, None], probabilities)
        return cls(objective, std, np.array([places[content] for content in contents]))

    @classmethod
    def _of_comoments(cls, given: Comoments) -> Self:
        window = Window.from_moments(cov=given.cov)
        std = window.std
        fourth = np.asarray(given.fourth, dtype=np.float64)
        if fourth.shape != (len(std),) * 4 or not np.isfinite(fourth).all():
            raise InputError(f"The fourth co-moments must be a finite array of shape {(len(std),) * 4}.")
        fourth = fourth / np.multiply.outer(np.outer(std, std), np.outer(std, std))
        if not all(np.allclose(fourth, fourth.swapaxes(0, axis)) for axis in (1, 2, 3)):
            raise InputError("The fourth co-moments must be the same in every order of their indices.")
        first, second = np.triu_indices(len(std))
        pairs = fourth[first, second][:, first, second]
        means = window.corr[first, second]
        # Both are covariance matrices: of the returns, and of their products in pairs.
        for matrix in (window.corr, pairs - np.outer(means, means)):
            if np.linalg.eigvalsh(matrix)[0] < -1e-4 * pairs.max():
                raise InputError(
                    "No distribution has these co-moments. Give central moments, not cumulants, "
                    "in the same units as the covariance."
                )
        return cls(KurtosisObjective.of_pairs(window.corr, pairs), std, np.arange(len(std)))

    @property
    def cheapest_objective(self) -> KurtosisObjective:
        """The objective in the form that is quicker to evaluate many times."""
        by_sample, by_comoments = operations(self.objective.assets, len(self.objective.roots))
        return self.objective.as_comoments() if by_comoments < by_sample / 2 else self.objective

    def weights(self, shares: Floats) -> Floats:
        weights = (shares / self.std / np.bincount(self.variable))[self.variable]
        return weights / (shares / self.std).sum()


def portfolio_kurtosis(weights: ArrayLike, returns: Returns) -> float:
    """`m4(w) / (w'Cw)^2`, with central moments divided by T. NaN for a portfolio without variance.

    Parameters
    ----------
    weights
        One for each asset. They may be short, and need not sum to one. A Series aligns with a DataFrame's
        columns.
    returns
        Bars x assets, or their `Comoments`.

    Examples
    --------
    >>> from manybaskets.strategies import portfolio_kurtosis
    >>> returns = [[0.01, 0], [-0.01, 0], [0, 0.01], [0, -0.01]]
    >>> round(portfolio_kurtosis([1, 0], returns), 6)
    2.0
    """
    kurtosis, _ = _evaluate(weights, returns)
    return kurtosis


def kurtosis_gradient(weights: ArrayLike, returns: Returns) -> Floats | pd.Series:
    """The derivative of `portfolio_kurtosis` by each weight.

    Parameters
    ----------
    weights
        One for each asset. They may be short, and need not sum to one. A Series aligns with a DataFrame's
        columns.
    returns
        Bars x assets, or their `Comoments`.

    Returns
    -------
    ndarray or Series
        A Series if the returns are a DataFrame.

    Examples
    --------
    >>> from manybaskets.strategies import kurtosis_gradient
    >>> returns = [[0.01, 0], [-0.01, 0], [0, 0.01], [0, -0.01]]
    >>> kurtosis_gradient([2, 1], returns).round(3)
    array([ 0.384, -0.768])
    """
    _, gradient = _evaluate(weights, returns)
    return labelled(gradient, returns)


def labelled(values: Floats, returns: Returns) -> Floats | pd.Series:
    return pd.Series(values, index=returns.columns) if isinstance(returns, pd.DataFrame) else values


def _evaluate(weights: ArrayLike, returns: Returns) -> tuple[float, Floats]:
    problem = Problem.of(returns)
    if isinstance(weights, pd.Series) and isinstance(returns, pd.DataFrame):
        if strangers := [name for name in weights.index if name not in returns.columns]:
            raise InputError(f"Asset {strangers[0]!r} has a weight but no returns.")
        weights = weights.reindex(returns.columns, fill_value=0)
    values = np.asarray(weights, dtype=np.float64)
    if values.shape != problem.variable.shape or not np.isfinite(values).all():
        raise InputError(f"Give {len(problem.variable)} finite weights, one an asset.")
    shares = np.bincount(problem.variable, values) * problem.std
    gross = np.abs(shares).sum() or 1.0
    gradient = np.empty(len(shares))
    kurtosis = evaluate(problem.objective, shares / gross, gradient, workspace(problem.objective))
    if np.isinf(kurtosis):
        return np.nan, np.full(len(values), np.nan)
    return kurtosis, (gradient * problem.std / gross)[problem.variable]
