"""The studentised circular block bootstrap, for Sharpe ratios and for log variances.

Each is a function of two means, of the returns and of their squares, so every draw needs only the sums of those two
over its blocks. A draw's standard error comes from its blocks.
"""

from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Floats, Ints, vector_kernel

# A difference whose variance is below this share of its two sides' is rounding error between equal series.
SAME_SERIES = 1e-12
_LEAST_VARIANCE = 1e-12
_DRAWS_AT_ONCE = 250


class Distances(NamedTuple):
    """How far each draw is from the sample, in its own standard errors."""

    alone: Floats  # draws x strategies
    paired: Floats  # the same for the difference from the reference
    widest: Floats  # by draw, over all pairs of Sharpe ratios


class BlockDraws(NamedTuple):
    """Resamples of standardised returns, bars x strategies. Every figure gets the same ones."""

    series: Floats
    length: int  # of a block
    draws: int
    seed: int

    def distances(self, sample: Floats, reference: int, *, of_variance: bool = False) -> Distances:
        """From the `sample` of Sharpe ratios, or with `of_variance` of log variances."""
        means = _block_means(self.series, self.length)
        blocks = len(means) // self.length
        random = np.random.default_rng(self.seed)
        parts = []
        for first in range(0, self.draws, _DRAWS_AT_ONCE):
            starts = random.integers(len(means), size=(min(_DRAWS_AT_ONCE, self.draws - first), blocks))
            parts.append(_distances(means, starts, sample, reference, of_variance))
        return Distances(*map(np.concatenate, zip(*parts, strict=True)))


def _block_means(series: Floats, length: int) -> Floats:
    """For the block that starts on each bar and wraps around the end: each series' mean, then its mean square."""
    both = np.hstack([series, series * series])
    sums = np.cumsum(np.vstack([np.zeros_like(both[:1]), both, both[: length - 1]]), axis=0)
    return np.ascontiguousarray((sums[length:] - sums[:-length]) / length)


@vector_kernel
def _distances(
    means: Floats, starts: Ints, sample: Floats, reference: int, of_variance: bool
) -> tuple[Floats, Floats, Floats]:
    draws = len(starts)
    count = len(sample)
    alone = np.empty((draws, count))
    paired = np.empty((draws, count))
    widest = np.zeros(draws)
    work = np.empty((2 * count, starts.shape[1]))
    drawn = np.empty(count)
    variances = np.empty(count)
    for draw in range(draws):
        _estimate(means, starts[draw], of_variance, work, drawn)
        for i in range(count):
            drawn[i] -= sample[i]
            variances[i] = _covariance(work, i, i)
        for i in range(count):
            alone[draw, i] = abs(drawn[i]) / np.sqrt(variances[i]) if variances[i] else np.inf
            for j in range(count):
                is_widest_too = j < i and not of_variance
                if not is_widest_too and j != reference:
                    continue
                both = variances[i] + variances[j]
                variance = max(both - 2 * _covariance(work, i, j), SAME_SERIES * both, 1e-300)
                distance = abs(drawn[i] - drawn[j]) / np.sqrt(variance)
                widest[draw] = max(widest[draw], distance)
                if j == reference:
                    paired[draw, i] = distance
    return alone, paired, widest


@vector_kernel
def _estimate(means: Floats, starts: Ints, of_variance: bool, work: Floats, figures: Floats) -> None:
    """The figures of these blocks, and in the first rows of `work` each block's part in them, by the delta method."""
    count = len(figures)
    blocks = len(starts)
    for b in range(blocks):
        for i in range(2 * count):
            work[i, b] = means[starts[b], i]
    for i in range(count):
        mean = 0.0
        square = 0.0
        for b in range(blocks):
            mean += work[i, b]
            square += work[count + i, b]
        mean = mean / blocks
        square = square / blocks
        variance = square - mean * mean
        # A draw may find a strategy in cash throughout.
        varies = variance > _LEAST_VARIANCE
        if of_variance:
            scale = 1 / variance if varies else 0.0
            figures[i] = np.log(max(variance, _LEAST_VARIANCE))
            for b in range(blocks):
                work[i, b] = scale * (work[count + i, b] - square - 2 * mean * (work[i, b] - mean))
        else:
            scale = variance**-1.5 if varies else 0.0
            figures[i] = mean * variance * scale
            for b in range(blocks):
                work[i, b] = scale * (square * (work[i, b] - mean) - mean / 2 * (work[count + i, b] - square))


@vector_kernel
def _covariance(parts: Floats, i: int, j: int) -> float:
    """Of two figures, were the blocks independent."""
    total = 0.0
    for b in range(parts.shape[1]):
        total += parts[i, b] * parts[j, b]
    return total / parts.shape[1] ** 2
