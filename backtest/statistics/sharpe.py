"""Intervals and tests for Sharpe ratios, by the studentised circular block bootstrap.

Ledoit and Wolf (2008), "Robust performance hypothesis testing with the Sharpe ratio". A Sharpe ratio is a function of
two means, of the returns and of their squares, so every draw needs only the sums of those two over its blocks.
The standard error comes from a prewhitened kernel in the sample, and from the blocks in a draw.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets.errors import InputError, unknown_name
from ...strategies.compiled import Flags, Floats, Ints, vector_kernel
from .inputs import block_length, standardised
from .standard_errors import standard_errors
from .verdicts import SharpeVerdict

_RATIOS = ("sharpe", "sharpe_low", "sharpe_high")
_DIFFERENCES = ("difference", "difference_low", "difference_high")
_AGAINST_BENCHMARK = (*_DIFFERENCES, "p_value", "p_adjusted")
COLUMNS = (*_RATIOS, *_AGAINST_BENCHMARK, "p_versus_best")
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
    """Give each Sharpe ratio an interval, and test it against the benchmark's and the highest.

    The Sharpe ratio is ``mean / std * sqrt(periods_per_year)``. A difference d with standard error s has
    ``p = (1 + #(|d* - d| / s* >= |d| / s)) / (1 + draws)``, where the stars mark a circular block bootstrap's draws.

    Parameters
    ----------
    excess : pandas.DataFrame
        Dates x strategies of returns over cash, with no missing value.
    benchmark : str
        The column that the others are tested against.
    periods_per_year : float
        Bars in a year, such as 252.
    level : float, default 0.05
        The chance of a false finding that is accepted, below 0.5.
    draws : int, default 1999
        Bootstrap samples, from 99 to 100,000.
    block : int, optional
        Bars in a block. By default the cube root of the number of returns.
    seed : int, default 0
        Seeds the bootstrap.

    Returns
    -------
    pandas.DataFrame
        One row a strategy. `sharpe` and its `difference` from the benchmark's are yearly, each with a `_low` and a
        `_high` bound that are not adjusted. `p_value` tests the difference, `p_adjusted` allows for all such tests,
        and `verdict` follows it. `p_versus_best` tests against the highest ratio, allowing for every pair.
        With fewer than 30 returns or 7 blocks, nothing is tested.

    References
    ----------
    Ledoit and Wolf (2008), "Robust performance hypothesis testing with the Sharpe ratio".
    Romano and Wolf (2005), "Stepwise multiple testing as formalized data snooping".

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (250, 2))
    >>> excess = pd.DataFrame(noise + [0, 0.005], columns=["plain", "skilled"])
    >>> compare_sharpe(excess, benchmark="plain", periods_per_year=252, draws=199)["verdict"].tolist()
    ['benchmark', 'better']
    """
    if benchmark not in excess.columns:
        raise InputError(unknown_name("benchmark", benchmark, map(str, excess.columns)))
    length = block_length(len(excess), level, draws, block, seed)
    series, varies = standardised(excess)
    position = excess.columns.tolist().index(benchmark)
    found = {}
    if length is not None and varies.any():
        reference = int(varies[:position].sum()) if varies[position] else None
        deviations = excess.to_numpy(dtype=np.float64)[:, varies].std(axis=0, ddof=1)
        found = _test(series, deviations, reference, level, draws, length, seed)
    elif varies.any():
        found = {"sharpe": series.mean(axis=0)}
    figures = _yearly_columns(found, varies, position, periods_per_year)
    table = pd.DataFrame(figures, index=pd.Index(excess.columns, name="strategy"))
    return table.assign(verdict=_verdicts(figures["difference"], figures["p_adjusted"], position, level))


def _yearly_columns(
    found: dict[str, Floats], varies: Flags, benchmark: int, periods_per_year: float
) -> dict[str, Floats]:
    """All COLUMNS for all strategies, from the figures per bar of those that vary."""
    figures = {column: np.full(len(varies), np.nan) for column in COLUMNS}
    for column, values in found.items():
        figures[column][varies] = values
    figures["difference"] = figures["sharpe"] - figures["sharpe"][benchmark]
    for column in _AGAINST_BENCHMARK:
        figures[column][benchmark] = np.nan
    for column in (*_RATIOS, *_DIFFERENCES):
        figures[column] *= math.sqrt(periods_per_year)
    return figures


def _verdicts(difference: Floats, p_adjusted: Floats, benchmark: int, level: float) -> NDArray[np.str_]:
    """The first that applies."""
    applies = {
        SharpeVerdict.BENCHMARK: np.arange(len(difference)) == benchmark,
        SharpeVerdict.UNDEFINED: np.isnan(difference),
        SharpeVerdict.TOO_FEW_RETURNS: np.isnan(p_adjusted),
        SharpeVerdict.NOT_DISTINGUISHABLE: p_adjusted > level,
        SharpeVerdict.BETTER: difference > 0,
    }
    return np.select(list(applies.values()), [each.value for each in applies], SharpeVerdict.WORSE.value)


def _test(
    series: Floats,
    deviations: Floats,
    reference: int | None,
    level: float,
    draws: int,
    length: int,
    seed: int,
) -> dict[str, Floats]:
    """Some of COLUMNS, per bar. `series` are standardised, and `deviations` are their original sizes."""
    means = _block_means(series, length)
    sharpe = series.mean(axis=0) / series.std(axis=0)
    alone, paired, widest = _bootstrap(means, sharpe, reference or 0, draws, len(series) // length, seed)
    own_error, errors = _sample_errors(series, deviations, length)
    distances = np.abs(sharpe[:, None] - sharpe) / errors

    shown = series.mean(axis=0)
    margin = _critical(alone, level) * own_error
    figures = {"sharpe": shown, "sharpe_low": shown - margin, "sharpe_high": shown + margin}
    figures["p_versus_best"] = _p_values(widest[:, None], distances[np.argmax(sharpe)])
    if reference is not None:
        difference = shown - shown[reference]
        margin = _critical(paired, level) * errors[reference]
        figures["difference_low"] = difference - margin
        figures["difference_high"] = difference + margin
        figures["p_value"] = _p_values(paired, distances[reference])
        figures["p_adjusted"] = _step_down(paired, distances[reference])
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
    mean = returns.mean(axis=-1)
    variance = returns.var(axis=-1)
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
    random = np.random.default_rng(seed)
    parts = []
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
    draws = len(starts)
    count = len(sharpe)
    alone = np.empty((draws, count))
    paired = np.empty((draws, count))
    widest = np.zeros(draws)
    work = np.empty((2 * count, starts.shape[1]))
    drawn = np.empty(count)
    spread = np.empty((count, count))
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
    count = len(sharpe)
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
