"""Normal inverse Gaussian (NIG) margins, as functions of a standard normal variable."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

_REACH = 10.0  # normal deviations; the chance of a draw beyond them is 1e-23
_CELLS = 2**14
_NORMALS = np.linspace(-_REACH, _REACH, _CELLS + 1)
_HERMITE_TERMS = 48
_MOST_KURTOSIS = 200


@dataclass(frozen=True)
class Margin:
    """The normal inverse Gaussian (NIG) distribution with mean 0, variance 1 and this shape.

    Parameters
    ----------
    skewness
        The third standardised moment.
    kurtosis
        The fourth, not the excess: above `3 + 5 skewness^2 / 3`, and at most 200. 3 without skew is the normal.

    Examples
    --------
    >>> Margin(skewness=0, kurtosis=3).from_normal(np.array([-2.0, 1.0])).round(6)
    array([-2.,  1.])
    """

    skewness: float
    kurtosis: float

    def __post_init__(self) -> None:
        least = 3 + 5 * self.skewness * self.skewness / 3  # a power would raise where this overflows
        if not (self.kurtosis > least or self._is_normal):
            raise InputError(
                f"A skewness of {self.skewness:g} needs a kurtosis above {least:.4g}, not {self.kurtosis:g}. "
                "The normal distribution has kurtosis 3: add 3 to an excess kurtosis."
            )
        if self.kurtosis > _MOST_KURTOSIS:
            raise InputError(f"A kurtosis can be at most {_MOST_KURTOSIS}, not {self.kurtosis:g}.")

    @property
    def _is_normal(self) -> bool:
        return self.skewness == 0 and self.kurtosis == 3

    def from_normal(self, normals: NDArray[np.float64]) -> NDArray[np.float64]:
        """The quantile transform `F^-1(Phi(z))`, from a table.

        Parameters
        ----------
        normals
            Values of a standard normal variable, in any shape.
        """
        table = _quantiles(self)
        position = (np.clip(normals, -_REACH, _REACH) + _REACH) * (_CELLS / (2 * _REACH))
        cell = np.minimum(position.astype(np.intp), _CELLS - 1)
        low = table[cell]
        return low + (position - cell) * (table[cell + 1] - low)

    @property
    def hermite(self) -> NDArray[np.float64]:
        """The transform's coefficients on the orthonormal Hermite polynomials of degree 1, 2, ..."""
        coefficients = _hermite_rule() @ _quantiles(self)[::8]
        return coefficients / np.linalg.norm(coefficients)


@lru_cache(maxsize=256)
def _quantiles(margin: Margin) -> NDArray[np.float64]:
    """The quantiles at `_NORMALS`.

    With steepness `z = delta gamma` and asymmetry `r = beta / alpha`, the skewness is `3r / sqrt(z)` and the
    kurtosis is `3 + 3 (1 + 4r^2) / z`.
    """
    if margin._is_normal:
        return _NORMALS
    from scipy.interpolate import CubicSpline

    steepness = 3 / (margin.kurtosis - 3 - 4 * margin.skewness**2 / 3)
    asymmetry = min(max(margin.skewness * np.sqrt(steepness) / 3, -1 + 1e-12), 1 - 1e-12)
    mode = np.arctanh(asymmetry)
    offsets = np.linspace(-1, 1, 801) * 2 * np.arcsinh(np.sqrt(45 / steepness))
    normals = _normal_scores(offsets, steepness, mode)
    values = np.sqrt(steepness) * (np.sinh(mode + offsets) - np.sinh(mode)) / np.cosh(mode)
    return CubicSpline(normals, values[1:-1])(_NORMALS)


def _normal_scores(offsets: NDArray[np.float64], steepness: float, mode: float) -> NDArray[np.float64]:
    """`Phi^-1(F(x))` at the inner points `x = mu + delta sinh(mode + offset)`, a scale that smooths F."""
    from scipy.special import k1e, ndtri

    nodes, weights = np.polynomial.legendre.leggauss(3)
    inside = offsets[:-1, None] + (offsets[1] - offsets[0]) * (nodes + 1) / 2
    density = k1e(steepness * np.cosh(mode) * np.cosh(mode + inside))
    masses = (density * np.exp(-2 * steepness * np.sinh(inside / 2) ** 2)) @ weights
    masses /= masses.sum()
    # Each tail is summed from its own end, to keep its digits.
    below = np.cumsum(masses)[:-1]
    above = np.cumsum(masses[::-1])[-2::-1]
    return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))


@lru_cache(maxsize=1)
def _hermite_rule() -> NDArray[np.float64]:
    normals = _NORMALS[::8]
    density = np.exp(-(normals**2) / 2)
    polynomials = np.polynomial.hermite_e.hermevander(normals, _HERMITE_TERMS).T[1:]
    norms = np.sqrt(np.cumprod(np.arange(1.0, _HERMITE_TERMS + 1)))
    return polynomials / norms[:, None] * (density / density.sum())
