"""Skewness, kurtosis and dimensionality of a series of returns."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...datasets.errors import InputError, unknown_name

# Differences this small, relative to the values, are rounding.
_ROUNDING = 1e-14


class _Shape(NamedTuple):
    skewness: float
    kurtosis: float


def sample_skewness(returns: ArrayLike) -> float:
    """`m3 / m2^1.5`, with central moments divided by T. NaN for a constant series.

    Parameters
    ----------
    returns
        One series of returns.

    Examples
    --------
    >>> from manybaskets.strategies import sample_skewness
    >>> round(sample_skewness([0, 0, 0, 0, 0.05]), 6)
    1.5
    """
    return _shape(returns).skewness


def sample_kurtosis(returns: ArrayLike) -> float:
    """`m4 / m2^2`, with central moments divided by T, so the normal has 3. NaN for a constant series.

    Parameters
    ----------
    returns
        One series of returns.

    Examples
    --------
    >>> from manybaskets.strategies import sample_kurtosis
    >>> round(sample_kurtosis([0, 0, 0, 0, 0.05]), 6)
    3.25
    """
    return _shape(returns).kurtosis


def dimensionality(
    portfolio_returns: ArrayLike,
    reference_returns: ArrayLike,
    *,
    by: Literal["kurtosis", "skewness"] = "kurtosis",
) -> float:
    """How many independent copies of the reference asset would be as close to normal as the portfolio is.

    It is `nu(reference) / nu(portfolio)`, where `nu` is excess kurtosis or squared skewness (Barkhagen et
    al., "Optimising portfolio diversification and dimensionality"). NaN unless both are positive.

    Parameters
    ----------
    portfolio_returns, reference_returns
        One series of returns each. Their lengths may differ.
    by
        The measure `nu`.

    Examples
    --------
    >>> from manybaskets.strategies import dimensionality
    >>> round(dimensionality([0.01, -0.01] + [0] * 6, [0.01, -0.01] + [0] * 10), 6)
    3.0
    """
    if by not in ("kurtosis", "skewness"):
        raise InputError(unknown_name("measure", by, ("kurtosis", "skewness")))
    portfolio, reference = (
        kurtosis - 3 if by == "kurtosis" else skewness * skewness
        for skewness, kurtosis in map(_shape, (portfolio_returns, reference_returns))
    )
    return reference / portfolio if portfolio > _ROUNDING and reference > _ROUNDING else math.nan


def _shape(returns: ArrayLike) -> _Shape:
    values = np.asarray(returns, dtype=np.float64)
    if values.ndim != 1:
        raise InputError(f"Give one series of returns, not an array of shape {values.shape}.")
    if len(values) < 2 or not math.isfinite(mean := float(values.mean())):
        return _Shape(math.nan, math.nan)
    centred = values - mean
    squares = centred * centred
    variance = float(squares.mean())
    if math.sqrt(variance) <= _ROUNDING * abs(mean):
        return _Shape(math.nan, math.nan)
    squares /= variance
    return _Shape(float((squares * centred).mean()) / math.sqrt(variance), float((squares * squares).mean()))
