"""The meta-Gaussian model: NIG margins joined by a Gaussian copula (Barkhagen et al., appendix B)."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .margin import Margin

_SLACK = 1e-8
_BLOCK = 2**17  # values transformed at a time, which bounds the memory
# Gauss-Hermite nodes along each axis, by the number of different assets in a co-moment.
_NODES = {1: 128, 2: 96, 3: 48, 4: 28}


class MetaGaussian:
    """Returns with mean 0, variance 1, the given margins and the given linear correlation.

    Parameters
    ----------
    margins
        The distribution of each asset.
    correlation
        A matrix, or one number for all pairs.
    nearest
        Where no Gaussian copula yields the correlation, take one that comes close in place of an error.

    Examples
    --------
    >>> model = MetaGaussian([Margin(skewness=-0.5, kurtosis=6)] * 2, correlation=0.3)
    >>> returns = model.simulate(draws=20_000, seed=0)
    >>> print(np.corrcoef(returns.T)[0, 1].round(1))
    0.3
    """

    def __init__(self, margins: Sequence[Margin], correlation: ArrayLike, *, nearest: bool = False) -> None:
        self.margins = tuple(margins)
        self._columns: dict[Margin, list[int]] = {}
        for position, margin in enumerate(self.margins):
            self._columns.setdefault(margin, []).append(position)
        count = len(self.margins)
        target = np.asarray(correlation, dtype=np.float64)
        self._root: NDArray[np.float64] | None = None
        if target.ndim == 0 and len(self._columns) == 1 and target >= 0:
            self._common = float(_invert(self.margins[:1], target.reshape(1, 1), nearest)[0, 0])
        else:
            target = np.array(np.broadcast_to(target, (count, count)))
            np.fill_diagonal(target, 1)
            self._root = _square_root(_invert(self.margins, target, nearest), nearest)

    @property
    def copula_correlation(self) -> NDArray[np.float64]:
        """The correlation of the normal variables, adjusted so that the returns have the one asked for."""
        if self._root is not None:
            return self._root.T @ self._root
        return self._common + (1 - self._common) * np.eye(len(self.margins))

    def simulate(self, draws: int, seed: int) -> NDArray[np.float64]:
        """Draws x assets. More draws from one seed extend the fewer.

        Parameters
        ----------
        draws
            How many returns of each asset.
        seed
            The same seed gives the same returns.
        """
        values = np.random.default_rng(seed).standard_normal((draws, len(self.margins)))
        rows = max(_BLOCK // len(self.margins), 64)
        for first in range(0, draws, rows):
            values[first : first + rows] = self._to_returns(self._correlate(values[first : first + rows]))
        return values

    def scenarios(self, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Scenarios x assets and their probabilities: a fixed rule for integrals over the tails.

        Fourth moments come from rare returns, so each Sobol point has its deviation along one asset doubled,
        and its probability lowered to match (importance sampling).

        Parameters
        ----------
        count
            How many scenarios: a power of two.
        """
        normals = self._correlate(_even_normals(count, len(self.margins)))
        stretched = np.arange(count) * len(self.margins) // count
        normals += normals[np.arange(count), stretched, None] * self.copula_correlation[stretched]
        # The density of N(0, 4) over that of N(0, 1) is exp(3 z^2 / 8) / 2.
        odds = np.exp(0.375 * normals * normals) @ np.bincount(stretched, minlength=len(self.margins))
        return self._to_returns(normals), 1 / odds / (1 / odds).sum()

    def _to_returns(self, normals: NDArray[np.float64]) -> NDArray[np.float64]:
        for margin, columns in self._columns.items():
            normals[:, columns] = margin.from_normal(normals[:, columns])
        return normals

    def _correlate(self, normals: NDArray[np.float64]) -> NDArray[np.float64]:
        if self._root is not None:
            return normals @ self._root
        # The square root of a constant correlation matrix is a multiple of I plus one common factor.
        own = np.sqrt(1 - self._common)
        common = np.sqrt(1 + (len(self.margins) - 1) * self._common) - own
        return own * normals + common * normals.mean(axis=1, keepdims=True)

    def fourth_comoments(self) -> NDArray[np.float64]:
        """The tensor `E[x_i x_j x_k x_l]`, by Gauss-Hermite quadrature. Equal integrals are taken once."""
        copula = self.copula_correlation
        known = {}
        tensor = np.empty((len(copula),) * 4)
        for indices in combinations_with_replacement(range(len(copula)), 4):
            assets = sorted(set(indices), key=indices.count, reverse=True)
            factors = tuple((self.margins[asset], indices.count(asset)) for asset in assets)
            part = copula[np.ix_(assets, assets)]
            if (key := (factors, (part.round(12) + 0.0).tobytes())) not in known:
                known[key] = _expectation(factors, part)
            for order in set(permutations(indices)):
                tensor[order] = known[key]
        return tensor


@lru_cache(maxsize=1)
def _even_normals(count: int, assets: int) -> NDArray[np.float64]:
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    # Half a step of the points' grid keeps them off zero.
    return ndtri(Sobol(assets, seed=0).random(count) + 2.0**-31)  # pyright: ignore[reportCallIssue]


def _invert(margins: Sequence[Margin], target: NDArray[np.float64], nearest: bool) -> NDArray[np.float64]:
    """The copula's correlations, by Newton's method on Mehler's series `corr = sum_k a_k b_k r^k`."""
    by_margin = {margin: margin.hermite for margin in set(margins)}
    series = np.array([by_margin[margin] for margin in margins]).T
    series = series[: np.flatnonzero(np.abs(series).max(axis=1) > 1e-6)[-1] + 1]
    copula = target
    value = target
    for _ in range(50):
        value = np.zeros_like(target)
        slope = np.zeros_like(target)
        for coefficients in series[::-1]:
            value += np.outer(coefficients, coefficients)
            slope = slope * copula + value
            value *= copula
        before = copula
        copula = np.clip(copula - (value - target) / slope, -1, 1)
        if np.abs(copula - before).max() < 1e-10:
            break
    miss = np.abs(value - target)
    if not nearest and miss.max() > _SLACK:
        first, second = np.unravel_index(miss.argmax(), miss.shape)
        raise InputError(
            f"Assets {first + 1} and {second + 1} cannot have a correlation of {target[first, second]:g}: "
            f"with their skewness and kurtosis the limit is {value[first, second]:.4f}."
        )
    return copula


def _square_root(copula: NDArray[np.float64], nearest: bool) -> NDArray[np.float64]:
    """The symmetric root, which exists for a singular matrix too. `nearest` drops negative eigenvalues."""
    values, vectors = np.linalg.eigh(copula)
    if values[0] < -_SLACK and not nearest:
        raise InputError(
            "These correlations cannot hold together: the copula's matrix is not positive semidefinite. "
            "Move them towards 0; one correlation for all pairs must be above -1 / (assets - 1)."
        )
    root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T
    return root / np.linalg.norm(root, axis=0)


def _expectation(factors: Sequence[tuple[Margin, int]], copula: NDArray[np.float64]) -> float:
    """The mean of a product of powers of margins."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES[len(factors)])
    axes = np.ix_(*[nodes] * len(factors))
    # A triangular root gives the first factor, which has the highest power, an axis of its own.
    root = np.linalg.qr(_square_root(copula, nearest=True)).R.T
    product = np.ones(())
    for row, (margin, power) in enumerate(factors):
        normals = np.asarray(sum(root[row, axis] * axes[axis] for axis in range(row + 1)))
        product = product * margin.from_normal(normals) ** power
    for _ in factors:
        product = product @ (weights / weights.sum())
    return float(product)
