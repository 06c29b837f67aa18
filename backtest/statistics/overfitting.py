"""How much of the best of many backtests is selection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist
from typing import Self

import numpy as np

from ...strategies.compiled import Floats
from ...strategies.kurtosis.dimensionality import sample_kurtosis, sample_skewness
from ..variation import NO_VARIATION

BLOCKS = 16
_NUMBERS_AT_ONCE = 100_000
_NORMAL = NormalDist()


@dataclass(frozen=True, slots=True)
class Trial:
    """All that is kept of one backtest's returns over cash. Make one with `Trial.of`.

    Parameters
    ----------
    bars : int
        The number of returns.
    sharpe : float
        Their mean over their standard deviation, per bar. NaN if they never vary.
    skewness : float
        Their skewness.
    kurtosis : float
        Their kurtosis; a normal distribution has 3.
    sums : numpy.ndarray
        Two rows: the sums of the returns, and of their squares, in each of 16 equal stretches.

    Examples
    --------
    >>> import numpy as np
    >>> trial = Trial.of(np.array([0.01, 0.02, 0.03]))
    >>> trial.bars, round(trial.sharpe, 6)
    (3, 2.0)
    """

    bars: int
    sharpe: float
    skewness: float
    kurtosis: float
    sums: Floats

    @classmethod
    def of(cls, excess: Floats) -> Self:
        """Summarise one backtest.

        Parameters
        ----------
        excess : numpy.ndarray
            Its returns over cash, one a bar.

        Returns
        -------
        Trial
        """
        deviation = float(excess.std(ddof=1)) if len(excess) > 2 else 0.0
        sharpe = float(excess.mean()) / deviation if deviation > NO_VARIATION else math.nan
        blocks = excess[: len(excess) // BLOCKS * BLOCKS].reshape(BLOCKS, -1)
        sums = np.array([blocks.sum(axis=1), (blocks * blocks).sum(axis=1)])
        return cls(len(excess), sharpe, sample_skewness(excess), sample_kurtosis(excess), sums)


def deflated_sharpe(trials: Sequence[Trial]) -> list[float]:
    """Give the confidence that each Sharpe ratio is above the best that as many unskilled trials would get.

    For a ratio S per bar over T bars it is ``Phi((S - H) * sqrt((T - 1) / V))``, with
    ``V = 1 - skewness * S + (kurtosis - 1) / 4 * S**2``. For N trials and Euler's constant g, the hurdle is
    ``H = std(all S) * ((1 - g) * Phi^-1(1 - 1 / N) + g * Phi^-1(1 - 1 / (N * e)))``, or 0 for one trial.

    Parameters
    ----------
    trials : sequence of Trial
        Every backtest that was tried, over the same dates.

    Returns
    -------
    list of float
        A probability for each trial; NaN for one that never varies.

    References
    ----------
    Bailey and López de Prado (2014), "The deflated Sharpe ratio".

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (3, 320))
    >>> trials = [Trial.of(noise[0] + 0.01), Trial.of(noise[1]), Trial.of(noise[2])]
    >>> [confidence > 0.95 for confidence in deflated_sharpe(trials)]
    [True, False, False]
    """
    ratios = [trial.sharpe for trial in trials if not math.isnan(trial.sharpe)]
    hurdle = 0.0
    if len(ratios) > 1:
        typical, rare = (_NORMAL.inv_cdf(1 - 1 / (len(ratios) * factor)) for factor in (1, math.e))
        hurdle = float(np.std(ratios, ddof=1)) * ((1 - np.euler_gamma) * typical + np.euler_gamma * rare)
    return [_probabilistic_sharpe(trial, hurdle) for trial in trials]


def _probabilistic_sharpe(trial: Trial, hurdle: float) -> float:
    variance = 1 - trial.skewness * trial.sharpe + (trial.kurtosis - 1) / 4 * trial.sharpe**2
    if not variance > 0:
        return math.nan
    return _NORMAL.cdf((trial.sharpe - hurdle) * math.sqrt((trial.bars - 1) / variance))


def overfitting_probability(trials: Sequence[Trial]) -> float:
    """Give how often the best trial on half of the dates is not above the median on the rest.

    The dates are cut into 16 stretches. The probability is ``failures / 12870``, over every choice of 8 of them,
    with trials ranked by Sharpe ratio.

    Parameters
    ----------
    trials : sequence of Trial
        Every backtest that was tried, over the same dates.

    Returns
    -------
    float
        NaN with fewer than two trials that vary, or fewer than two bars a stretch.

    References
    ----------
    Bailey, Borwein, López de Prado and Zhu (2017), "The probability of backtest overfitting".

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (3, 320))
    >>> trials = [Trial.of(noise[0] + 0.01), Trial.of(noise[1]), Trial.of(noise[2])]
    >>> overfitting_probability(trials)
    0.0
    """
    varying = [trial for trial in trials if not math.isnan(trial.sharpe)]
    if len(varying) < 2 or varying[0].bars < 2 * BLOCKS:
        return math.nan
    sums = np.stack([trial.sums for trial in varying], axis=-1)
    bars = varying[0].bars // BLOCKS * BLOCKS // 2
    halves = np.array(
        [np.isin(range(BLOCKS), half) for half in combinations(range(BLOCKS), BLOCKS // 2)], float
    )
    failures = 0
    for chosen in np.array_split(
        halves, min(len(halves), len(halves) * len(varying) // _NUMBERS_AT_ONCE + 1)
    ):
        inside, outside = _sharpe(chosen @ sums, bars), _sharpe((1 - chosen) @ sums, bars)
        winner = np.take_along_axis(outside, inside.argmax(axis=1)[:, None], axis=1)
        failures += int(np.count_nonzero((outside > winner).sum(axis=1) >= (outside < winner).sum(axis=1)))
    return failures / len(halves)


def _sharpe(sums: Floats, bars: int) -> Floats:
    """Zero for a half that a trial spent in cash."""
    mean, square = sums / bars
    deviation = np.sqrt(np.maximum(square - mean * mean, 0))
    return np.divide(mean, deviation, out=np.zeros_like(mean), where=deviation > NO_VARIATION)
