"""The two minimum correlation algorithms of Varadi, Kapler, Bee and Rittenhouse (2012).

Steps are numbered as in the paper's appendix.
"""

import math

import numpy as np

from .baselines.inverse_vol import scale_by_volatility
from .compiled import Floats, kernel
from .core.base import Strategy
from .core.window import Window

# Correlations this close are equal but for rounding.
_TIE = 1e-12


class Mca(Strategy):
    """Minimum correlation: favours assets whose correlations with the rest are low.

    `w_i ~ sum_j rank_j A_ij / sd_i`. Off the diagonal, `A_ij = 1 - Phi((corr_ij - mean) / spread)`, with the
    mean and standard deviation of all pairs' correlations. Rank 1 goes to the largest row mean of `A`.
    With fewer than three assets, or all correlations equal, it is inverse volatility.

    References
    ----------
    Varadi, Kapler, Bee and Rittenhouse (2012), "The Minimum Correlation Algorithm: A Practical
    Diversification Tool".

    Examples
    --------
    >>> from manybaskets.strategies import Mca, Window
    >>> corr = [[1, 0.8, 0.1], [0.8, 1, 0.2], [0.1, 0.2, 1]]
    >>> window = Window.from_moments(std=[0.01, 0.01, 0.01], corr=corr)
    >>> Mca().decide(window).round(2)
    array([0.2 , 0.17, 0.63])
    """

    key = "mca"

    def allocate(self, window: Window) -> Floats:
        return scale_by_volatility(mca_shares(window.corr), window.std)  # step 7


class Mca2(Strategy):
    """Minimum correlation 2: a milder form, which ranks assets by their raw mean correlation.

    `w_i ~ sum_j rank_j (1 - corr_ij) / sd_i`, where the diagonal of `corr` counts as zero and rank 1 goes to
    the lowest mean correlation.
    With fewer than three assets, or all correlations equal, it is inverse volatility.

    References
    ----------
    Varadi, Kapler, Bee and Rittenhouse (2012), "The Minimum Correlation Algorithm: A Practical
    Diversification Tool".

    Examples
    --------
    >>> from manybaskets.strategies import Mca2, Window
    >>> corr = [[1, 0.8, 0.1], [0.8, 1, 0.2], [0.1, 0.2, 1]]
    >>> window = Window.from_moments(std=[0.01, 0.01, 0.01], corr=corr)
    >>> Mca2().decide(window).round(2)
    array([0.27, 0.33, 0.4 ])
    """

    key = "mca2"

    def allocate(self, window: Window) -> Floats:
        return scale_by_volatility(mca2_shares(window.corr), window.std)  # step 7


@kernel
def mca_shares(corr: Floats) -> Floats:
    """Steps 2 to 6 of MCA, before normalising."""
    count = len(corr)
    mean, spread = _pair_moments(corr)  # step 2
    if spread <= _TIE:
        return np.full(count, 1.0)
    adjusted = np.zeros((count, count))
    row_means = np.zeros(count)
    for i in range(count):
        for j in range(i + 1, count):
            adjusted[i, j] = 0.5 * math.erfc((corr[i, j] - mean) / (spread * math.sqrt(2)))  # step 3
            row_means[i] += adjusted[i, j] / count  # step 4
            row_means[j] += adjusted[i, j] / count
    ranks = _ranks_from_largest(row_means)  # step 5
    shares = np.zeros(count)
    for i in range(count):
        for j in range(i + 1, count):
            shares[i] += ranks[j] * adjusted[i, j]  # step 6
            shares[j] += ranks[i] * adjusted[i, j]
    return shares


@kernel
def mca2_shares(corr: Floats) -> Floats:
    """Steps 2 to 6 of MCA2, before normalising. The correlation's diagonal counts as zero."""
    count = len(corr)
    # Steps 3 and 4 only reverse the order of the row means, and step 5 keeps nothing but that order.
    reversed_means = np.zeros(count)
    shares = np.zeros(count)
    for i in range(count):
        for j in range(count):
            reversed_means[j] -= corr[i, j] / count  # step 2
    ranks = _ranks_from_largest(reversed_means)  # step 5
    for i in range(count):
        shares[i] += ranks[i]
        for j in range(count):
            shares[j] += ranks[i] * (1 - corr[i, j])  # step 6
    return shares


@kernel
def _pair_moments(corr: Floats) -> tuple[float, float]:
    """The mean and standard deviation of the correlations above the diagonal."""
    count = len(corr)
    pairs = count * (count - 1) // 2
    total = 0.0
    squares = 0.0
    if pairs < 2:
        return 0.0, 0.0
    for i in range(count):
        for j in range(i + 1, count):
            total += corr[i, j] - corr[0, 1]
    mean = corr[0, 1] + total / pairs
    for i in range(count):
        for j in range(i + 1, count):
            squares += (corr[i, j] - mean) ** 2
    return mean, math.sqrt(squares / (pairs - 1))


@kernel
def _ranks_from_largest(values: Floats) -> Floats:
    """Rank 1 is the largest; ties share their mean rank."""
    ranks = np.empty(len(values))
    for i in range(len(values)):
        balance = 0
        for j in range(len(values)):
            balance += int(values[j] > values[i] + _TIE) - int(values[j] < values[i] - _TIE)
        ranks[i] = (len(values) + 1 + balance) / 2
    return ranks
