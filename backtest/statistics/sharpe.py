"""Intervals and tests for Sharpe ratios, by the studentised circular block bootstrap.

Ledoit and Wolf (2008), "Robust performance hypothesis testing with the Sharpe ratio". A Sharpe ratio is a function of
two means, of the returns and of their squares, so every draw needs only the sums of those two over its blocks.
The standard error comes from a prewhitened kernel in the sample, and from the blocks in a draw.
"""

import math

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, unknown_name
from ...strategies.compiled import Floats, Ints, vector_kernel
from .inputs import block_length, standardised
from .standard_errors import standard_errors

COLUMNS = (
    *("sharpe", "sharpe_low", "sharpe_high", "difference", "difference_low", "difference_high"),
    *("p_value", "p_adjusted", "p_versus_best"),
)
_YEARLY = 6  # the first columns are Sharpe ratios
# A difference whose variance is below this share of its two sides' is rounding error between equal series.
_SAME_SERIES = 1e-12
_DRAWS_AT_ONCE = 250
_RETURNS_AT_ONCE = 100_000


def compare_sharpe(
    excess: pd.DataFrame,
    *,
    benchmark: str,
    periods_per_year: float,
    level: float = 0.05,
    draws: int = 1999,
    block: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """From dates x strategies of returns over cash to one row a strategy. Sharpe ratios are yearly.

    `p_value` tests the `difference` from the benchmark, and `p_adjusted` allows for all such tests. `p_versus_best`
    tests the difference from the highest Sharpe ratio, allowing for every pair. The intervals are not adjusted.
    """
    if benchmark not in excess.columns:
        raise InputError(unknown_name("benchmark", benchmark, map(str, excess.columns)))
    length = block_length(len(excess), level, draws, block, seed)
    series, varies = standardised(excess)
    figures = np.full((len(varies), len(COLUMNS)), np.nan)
    position = excess.columns.tolist().index(benchmark)
    if length is not None and varies.any():
        reference = int(varies[:position].sum()) if varies[position] else None
        deviations = excess.to_numpy(dtype=np.float64)[:, varies].std(axis=0, ddof=1)
        figures[varies] = _test(series, deviations, reference, level, draws, length, seed)
    elif varies.any():
        figures[varies, 0] = series.mean(axis=0)
    figures[:, 3] = figures[:, 0] - figures[position, 0]
    figures[position, 3:8] = np.nan
    figures[:, :_YEARLY] *= math.sqrt(periods_per_year)
    verdicts = np.select(
        [
            np.arange(len(varies)) == position,
            np.isnan(figures[:, 3]),
            np.isnan(figures[:, 7]),
            figures[:, 7] > level,
            figures[:, 3] > 0,
        ],
        ["benchmark", "undefined", "too few returns", "not distinguishable", "better"],
        "worse",
    )
    table = pd.DataFrame(figures, index=pd.Index(excess.columns, name="strategy"), columns=list(COLUMNS))
    return table.assign(verdict=verdicts)


def _test(
    series: Floats,
    deviations: Floats,
    reference: int | None,
    level: float,
    draws: int,
    length: int,
    seed: int,
) -> Floats:
    """Strategies x COLUMNS, per bar. `series` are standardised, and `deviations` are their original sizes."""
    bars, count = series.shape
    means = _block_means(series, length)
    sharpe = series.mean(axis=0) / series.std(axis=0)
    alone, paired, widest = _bootstrap(means, sharpe, reference or 0, draws, bars // length, seed)
    own_error, errors = _sample_errors(series, deviations, length)
    distances = np.abs(sharpe[:, None] - sharpe) / errors

    figures, shown = np.full((count, len(COLUMNS)), np.nan), series.mean(axis=0)
    margin = _critical(alone, level) * own_error
    figures[:, :3] = np.column_stack([shown, shown - margin, shown + margin])
    figures[:, 8] = _p_values(widest[:, None], distances[np.argmax(sharpe)])
    if reference is not None:
        difference, margin = shown - shown[reference], _critical(paired, level) * errors[reference]
        figures[:, 4], figures[:, 5] = difference - margin, difference + margin
        figures[:, 6] = _p_values(paired, distances[reference])
        figures[:, 7] = _step_down(paired, distances[reference])
    return figures


def _sample_errors(series: Floats, deviations: Floats, length: int) -> tuple[Floats, Floats]:
    """The standard error of each Sharpe ratio, and of the difference of each pair."""
    rows = np.ascontiguousarray(series.T)
    own = standard_errors(*_moments_and_gradients(rows[:, np.newaxis], np.ones(1)), length)
    errors = np.zeros((len(rows), len(rows)))
    firsts, seconds = np.triu_indices(len(rows), 1)
    at_once = max(_RETURNS_AT_ONCE // len(series), 1)
    for start in range(0, len(firsts), at_once):
        first, second = firsts[start : start + at_once], seconds[start : start + at_once]
        pairs = np.column_stack([first, second])
        # The paper's prewhitening depends on the units. A pair keeps its relative sizes, at a mean variance of 1.
        sizes = deviations[pairs] / np.sqrt((deviations[pairs] ** 2).mean(axis=1, keepdims=True))
        moments, gradients = _moments_and_gradients(
            rows[pairs] * sizes[..., np.newaxis], np.array([1.0, -1.0])
        )
        errors[first, second] = errors[second, first] = standard_errors(moments, gradients, length)
    least = np.sqrt(np.maximum(_SAME_SERIES * (own[:, np.newaxis] ** 2 + own**2), 1e-300))
    return own, np.maximum(errors, least)


def _moments_and_gradients(returns: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """For sums of Sharpe ratios with these signs, from sums x terms x bars of returns."""
    mean, variance = returns.mean(axis=-1), returns.var(axis=-1)
    scale = signs * variance**-1.5
    gradients = np.hstack([(variance + mean**2) * scale, -mean / 2 * scale])
    return np.concatenate([returns, returns**2], axis=1), gradients


def _block_means(series: Floats, length: int) -> Floats:
    """For the block that starts on each bar and wraps around the end: each series' mean, then its mean square."""
    both = np.hstack([series, series * series])
    sums = np.cumsum(np.vstack([np.zeros_like(both[:1]), both, both[: length - 1]]), axis=0)
    return np.ascontiguousarray((sums[length:] - sums[:-length]) / length)


def _bootstrap(
    means: Floats, sharpe: Floats, reference: int, draws: int, blocks: int, seed: int
) -> tuple[Floats, Floats, Floats]:
    """Each draw's studentised distances from the sample: by strategy, against the reference, and over all pairs."""
    random, parts = np.random.default_rng(seed), []
    for first in range(0, draws, _DRAWS_AT_ONCE):
        starts = random.integers(len(means), size=(min(_DRAWS_AT_ONCE, draws - first), blocks))
        parts.append(_distances(means, starts, sharpe, reference))
    alone, paired, widest = map(np.concatenate, zip(*parts, strict=True))
    return alone, paired, widest


def _critical(drawn: Floats, level: float) -> Floats:
    return np.sort(drawn, axis=0)[len(drawn) - int(level * (len(drawn) + 1))]


def _p_values(drawn: Floats, observed: Floats) -> Floats:
    # The slack lets two series that are equal but for rounding get exactly 1.
    return (1 + (drawn >= observed - 1e-6).sum(axis=0)) / (1 + len(drawn))


def _step_down(drawn: Floats, observed: Floats) -> Floats:
    """Romano and Wolf's adjustment: each statistic against the largest of the draws of itself and all weaker ones."""
    order = np.argsort(observed, kind="stable")
    ascending = _p_values(np.maximum.accumulate(drawn[:, order], axis=1), observed[order])
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(ascending[::-1])[::-1]
    return adjusted


@vector_kernel
def _distances(means: Floats, starts: Ints, sharpe: Floats, reference: int) -> tuple[Floats, Floats, Floats]:
    draws, count = len(starts), len(sharpe)
    alone, paired, widest = np.empty((draws, count)), np.empty((draws, count)), np.zeros(draws)
    work, drawn, spread = np.empty((2 * count, starts.shape[1])), np.empty(count), np.empty((count, count))
    for draw in range(draws):
        _estimate(means, starts[draw], work, drawn, spread)
        for i in range(count):
            alone[draw, i] = abs(drawn[i] - sharpe[i]) / np.sqrt(spread[i, i]) if spread[i, i] else np.inf
            for j in range(count):
                distance = abs(drawn[i] - sharpe[i] - (drawn[j] - sharpe[j])) / _error(spread, i, j)
                widest[draw] = max(widest[draw], distance)
                if j == reference:
                    paired[draw, i] = distance
    return alone, paired, widest


@vector_kernel
def _estimate(means: Floats, starts: Ints, work: Floats, sharpe: Floats, spread: Floats) -> None:
    """The Sharpe ratios of these blocks, and by the delta method their covariance, were the blocks independent."""
    count, blocks = len(sharpe), len(starts)
    for b in range(blocks):
        for i in range(2 * count):
            work[i, b] = means[starts[b], i]
    for i in range(count):
        mean, square = 0.0, 0.0
        for b in range(blocks):
            mean += work[i, b]
            square += work[count + i, b]
        mean, square = mean / blocks, square / blocks
        variance = square - mean * mean
        # A draw may find a strategy in cash throughout.
        scale = variance**-1.5 if variance > 1e-12 else 0.0
        sharpe[i] = mean * variance * scale
        for b in range(blocks):
            work[i, b] = scale * (square * (work[i, b] - mean) - mean / 2 * (work[count + i, b] - square))
        for j in range(i + 1):
            total = 0.0
            for b in range(blocks):
                total += work[i, b] * work[j, b]
            spread[i, j] = spread[j, i] = total / blocks**2


@vector_kernel
def _error(spread: Floats, i: int, j: int) -> float:
    """The standard error of the difference between two Sharpe ratios."""
    both = spread[i, i] + spread[j, j]
    return np.sqrt(max(both - 2 * spread[i, j], _SAME_SERIES * both, 1e-300))
