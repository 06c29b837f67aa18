"""Portfolio kurtosis `k(w) = m4(w) / (w'Cw)^2` and its gradient, from returns or from co-moments.

Kurtosis ignores leverage, so every search runs on assets scaled to unit variance. Its variables are then
shares of risk, and volatilities, however unequal, have no part in it.
"""

from typing import NamedTuple, Self

import numpy as np

from ..compiled import Floats, vector_kernel

# Below this variance a portfolio is a perfect hedge, and its kurtosis would be rounding error.
_LEAST_VARIANCE = 1e-12
_VECTOR = 16  # rows are padded with zeros to a multiple of this, which spares the loops a scalar tail


class KurtosisObjective(NamedTuple):
    """Either a sample, in `series` and `roots`, or its co-moments, in `corr` and `pairs`.

    `roots` are the square roots of the bars' probabilities, and `series` (assets x bars) are the returns times
    the square roots of those. `pairs` is `E[x_i x_j x_k x_l]`, with rows `i <= j` and columns `k <= l`.
    """

    series: Floats
    roots: Floats
    corr: Floats
    pairs: Floats

    @classmethod
    def of_sample(cls, standardised: Floats, probabilities: Floats) -> Self:
        """From assets x bars with mean 0 and variance 1."""
        assets, bars = standardised.shape
        padded = bars + -bars % _VECTOR
        series = np.zeros((assets, padded))
        roots = np.zeros(padded)
        roots[:bars] = np.sqrt(probabilities)
        series[:, :bars] = standardised * np.sqrt(roots[:bars])
        return cls(series, roots, np.empty((0, 0)), np.empty((0, 0)))

    @classmethod
    def of_pairs(cls, corr: Floats, pairs: Floats) -> Self:
        return cls(
            np.empty((len(corr), 0)), np.empty(0), np.array(corr, order="C"), np.array(pairs, order="C")
        )

    @property
    def assets(self) -> int:
        return len(self.series)

    def as_comoments(self) -> Self:
        """The same function, at a cost that does not grow with the number of bars."""
        if not len(self.roots):
            return self
        first, second = np.triu_indices(self.assets)
        pairs = np.zeros((len(first), len(first)))
        for start in range(0, len(self.roots), 1024):
            block = self.series[:, start : start + 1024]
            products = block[first] * block[second]
            pairs += products @ products.T
        return self.of_pairs((self.series * self.roots) @ self.series.T, pairs)

    def tensors(self) -> tuple[Floats, Floats]:
        """The correlation matrix and the full tensor of fourth co-moments."""
        moments = self.as_comoments()
        first, second = np.triu_indices(self.assets)
        pair = np.empty((self.assets, self.assets), dtype=np.intp)
        pair[first, second] = pair[second, first] = np.arange(len(first))
        return moments.corr, moments.pairs[pair[:, :, None, None], pair]


def operations(assets: int, bars: int) -> tuple[int, int]:
    """The multiplications in one evaluation: from the returns, and from their co-moments."""
    return 2 * assets * bars, (assets * (assets + 1) // 2) ** 2


@vector_kernel
def workspace(objective: KurtosisObjective) -> Floats:
    return np.empty(len(objective.roots) + len(objective.pairs))


@vector_kernel
def evaluate(objective: KurtosisObjective, shares: Floats, gradient: Floats, work: Floats) -> float:
    """The kurtosis, or infinity for a perfect hedge. Fills `gradient`."""
    if len(objective.roots):
        return _from_sample(objective.series, objective.roots, shares, gradient, work)
    return _from_comoments(objective.corr, objective.pairs, shares, gradient, work)


@vector_kernel
def _from_sample(series: Floats, roots: Floats, shares: Floats, gradient: Floats, portfolio: Floats) -> float:
    """With `p = w'x` and `v = E[p^2]`, the gradient is `4 E[x (p^3 - p m4 / v)] / v^2`."""
    assets, length = series.shape
    for t in range(length):
        portfolio[t] = 0.0
    for i in range(assets):
        share = shares[i]
        if share != 0:
            for t in range(length):
                portfolio[t] += share * series[i, t]
    variance = 0.0
    fourth = 0.0
    for t in range(length):
        square = portfolio[t] * portfolio[t]
        variance += square * roots[t]
        fourth += square * square
    hedged = variance < _LEAST_VARIANCE
    scale, ratio = (0.0, 0.0) if hedged else (1 / (variance * variance), fourth / variance)
    for t in range(length):
        portfolio[t] *= 4 * scale * (portfolio[t] * portfolio[t] - ratio * roots[t])
    for i in range(assets):
        total = 0.0
        for t in range(length):
            total += series[i, t] * portfolio[t]
        gradient[i] = total
    return np.inf if hedged else fourth * scale


@vector_kernel
def _from_comoments(corr: Floats, pairs: Floats, shares: Floats, gradient: Floats, weighted: Floats) -> float:
    """With `Z_ij = E[x_i x_j p^2]`, `m4 = w'Zw` and the gradient is `4 (Zw - Cw m4 / v) / v^2`."""
    assets = len(shares)
    pair = 0
    _weigh_pairs(pairs, shares, weighted)
    variance = 0.0
    fourth = 0.0
    for i in range(assets):
        gradient[i] = 0.0
        for j in range(i, assets):
            product = shares[i] * shares[j] * (1 if i == j else 2)
            variance += product * corr[i, j]
            fourth += product * weighted[pair]
            pair += 1
    # Co-moments lose twice the digits to a hedge that returns do.
    if variance < np.sqrt(_LEAST_VARIANCE):
        return np.inf
    scale = 4 / (variance * variance)
    ratio = fourth / variance
    pair = 0
    for i in range(assets):
        for j in range(i, assets):
            entry = scale * (weighted[pair] - ratio * corr[i, j]) * (0.5 if i == j else 1.0)
            gradient[i] += entry * shares[j]
            gradient[j] += entry * shares[i]
            pair += 1
    return fourth * scale / 4


@vector_kernel
def _weigh_pairs(pairs: Floats, shares: Floats, weighted: Floats) -> None:
    for column in range(len(pairs)):
        weighted[column] = 0.0
    row = 0
    for i in range(len(shares)):
        for j in range(i, len(shares)):
            product = shares[i] * shares[j] * (1 if i == j else 2)
            if product != 0:
                for column in range(len(pairs)):
                    weighted[column] += product * pairs[row, column]
            row += 1
