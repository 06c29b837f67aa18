"""Intervals and tests for Sharpe ratios, by the studentised circular block bootstrap.

Ledoit and Wolf (2008), "Robust performance hypothesis testing with the Sharpe ratio".
"""

import math
from enum import StrEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets.errors import InputError, unknown_name
from ...strategies.compiled import Flags, Floats
from .bootstrap import SAME_SERIES, BlockDraws
from .inputs import block_length, standardised
from .multiple_tests import critical, detectable, p_values, step_down
from .standard_errors import standard_errors
from .verdicts import SharpeVerdict, VolatilityVerdict
from .volatility import volatility_p_values

_RATIOS = ("sharpe", "sharpe_low", "sharpe_high")
_DIFFERENCES = ("difference", "difference_low", "difference_high")
_SHARPE_COLUMNS = (*_RATIOS, *_DIFFERENCES, "p_value", "p_adjusted", "p_versus_best")
_LATER_COLUMNS = ("detectable_difference", "volatility_ratio", "volatility_p_adjusted")
_YEARLY = (*_RATIOS, *_DIFFERENCES, "detectable_difference")
_AGAINST_BENCHMARK = (
    *_DIFFERENCES,
    "p_value",
    "p_adjusted",
    "detectable_difference",
    "volatility_p_adjusted",
)
_RETURNS_AT_ONCE = 100_000
# For a figure that is above the benchmark's, and for one below it.
_SHARPE_WORDS = (SharpeVerdict.BETTER, SharpeVerdict.WORSE)
_VOLATILITY_WORDS = (VolatilityVerdict.HIGHER, VolatilityVerdict.LOWER)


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
    """Give each Sharpe ratio an interval, and test it against the benchmark's and the highest. Test volatility too.

    The Sharpe ratio is ``mean / std * sqrt(periods_per_year)``. A difference d with standard error s has
    ``p = (1 + #(|d* - d| / s* >= |d| / s)) / (1 + draws)``, where the stars mark a circular block bootstrap's draws.
    Volatility gets the same test on the same draws, with d the difference of two log variances.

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
        `detectable_difference` is the true difference that `verdict` would find four times in five.
        `volatility_ratio` is over the benchmark's, and `volatility_verdict` follows `volatility_p_adjusted`.
        With fewer than 30 returns or 7 blocks, nothing is tested.

    References
    ----------
    Ledoit and Wolf (2008), "Robust performance hypothesis testing with the Sharpe ratio".
    Ledoit and Wolf (2011), "Robust performance hypothesis testing with the variance".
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
    reference = int(varies[:position].sum()) if varies[position] else None
    found = {}
    if varies.any():
        deviations = excess.to_numpy(dtype=np.float64)[:, varies].std(axis=0, ddof=1)
        found["sharpe"] = series.mean(axis=0)
        if reference is not None:
            found["volatility_ratio"] = deviations / deviations[reference]
        if length is not None:
            found |= _test(BlockDraws(series, length, draws, seed), deviations, reference, level)
    figures = _yearly_columns(found, varies, position, periods_per_year)
    columns = {
        **{column: figures[column] for column in _SHARPE_COLUMNS},
        "verdict": _verdicts(_SHARPE_WORDS, figures["difference"], figures["p_adjusted"], position, level),
        **{column: figures[column] for column in _LATER_COLUMNS},
        "volatility_verdict": _verdicts(
            _VOLATILITY_WORDS,
            figures["volatility_ratio"] - 1,
            figures["volatility_p_adjusted"],
            position,
            level,
        ),
    }
    return pd.DataFrame(columns, index=pd.Index(excess.columns, name="strategy"))


def _yearly_columns(
    found: dict[str, Floats], varies: Flags, benchmark: int, periods_per_year: float
) -> dict[str, Floats]:
    """All figures for all strategies, from the figures per bar of those that vary."""
    figures = {column: np.full(len(varies), np.nan) for column in (*_SHARPE_COLUMNS, *_LATER_COLUMNS)}
    for column, values in found.items():
        figures[column][varies] = values
    figures["difference"] = figures["sharpe"] - figures["sharpe"][benchmark]
    for column in _AGAINST_BENCHMARK:
        figures[column][benchmark] = np.nan
    for column in _YEARLY:
        figures[column] *= math.sqrt(periods_per_year)
    return figures


def _verdicts(
    words: tuple[StrEnum, StrEnum], difference: Floats, p_adjusted: Floats, benchmark: int, level: float
) -> NDArray[np.str_]:
    """The first that applies. Both tests have the same words for all but a finding."""
    above, below = words
    applies = {
        SharpeVerdict.BENCHMARK: np.arange(len(difference)) == benchmark,
        SharpeVerdict.UNDEFINED: np.isnan(difference),
        SharpeVerdict.TOO_FEW_RETURNS: np.isnan(p_adjusted),
        SharpeVerdict.NOT_DISTINGUISHABLE: p_adjusted > level,
        above: difference > 0,
    }
    return np.select(list(applies.values()), [each.value for each in applies], below.value)


def _test(
    resamples: BlockDraws, deviations: Floats, reference: int | None, level: float
) -> dict[str, Floats]:
    """Some of the figures, per bar. `deviations` are the original sizes of the standardised series."""
    series = resamples.series
    sharpe = series.mean(axis=0) / series.std(axis=0)
    alone, paired, widest = resamples.distances(sharpe, reference or 0)
    rows = np.ascontiguousarray(series.T)
    own_error = standard_errors(*_moments_and_gradients(rows[:, np.newaxis], np.ones(1)), resamples.length)
    best = int(np.argmax(sharpe))
    errors = {
        rival: _errors_against(rival, rows, deviations, own_error, resamples.length)
        for rival in {best, reference}
        if rival is not None
    }
    distances = {rival: np.abs(sharpe[rival] - sharpe) / own for rival, own in errors.items()}

    shown = series.mean(axis=0)
    margin = critical(alone, level) * own_error
    figures = {"sharpe": shown, "sharpe_low": shown - margin, "sharpe_high": shown + margin}
    figures["p_versus_best"] = p_values(widest[:, None], distances[best])
    if reference is not None:
        difference = shown - shown[reference]
        margin = critical(paired, level) * errors[reference]
        figures["difference_low"] = difference - margin
        figures["difference_high"] = difference + margin
        figures["p_value"] = p_values(paired, distances[reference])
        figures["p_adjusted"] = step_down(paired, distances[reference])
        needed = detectable(paired, distances[reference], level)
        figures["detectable_difference"] = _detectable_difference(needed, errors[reference], resamples)
        figures["volatility_p_adjusted"] = volatility_p_values(resamples, deviations, reference)
    return figures


def _detectable_difference(needed: Floats, errors: Floats, resamples: BlockDraws) -> Floats:
    """`needed` standard errors, as they would be if the strategy were that far ahead.

    A higher Sharpe ratio is less certain, since it takes on the relative error of its volatility.
    """
    squares = (resamples.series - resamples.series.mean(axis=0)).T[:, np.newaxis] ** 2
    of_volatility = standard_errors(squares, np.full((len(squares), 1), 0.5), resamples.length)
    return needed * np.hypot(errors, needed * errors * of_volatility)


def _errors_against(rival: int, rows: Floats, deviations: Floats, own: Floats, length: int) -> Floats:
    """The standard error of each Sharpe ratio's difference from the rival's. `own` are those of the ratios."""
    errors = np.zeros(len(rows))
    others = np.delete(np.arange(len(rows)), rival)
    at_once = max(_RETURNS_AT_ONCE // rows.shape[1], 1)
    for start in range(0, len(others), at_once):
        some = others[start : start + at_once]
        pairs = np.column_stack([np.minimum(some, rival), np.maximum(some, rival)])
        # The paper's prewhitening depends on the units. A pair keeps its relative sizes, at a mean variance of 1.
        sizes = deviations[pairs] / np.sqrt((deviations[pairs] ** 2).mean(axis=1, keepdims=True))
        moments, gradients = _moments_and_gradients(
            rows[pairs] * sizes[..., np.newaxis], np.array([1.0, -1.0])
        )
        errors[some] = standard_errors(moments, gradients, length)
    return np.maximum(errors, np.sqrt(np.maximum(SAME_SERIES * (own[rival] ** 2 + own**2), 1e-300)))


def _moments_and_gradients(returns: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """For sums of Sharpe ratios with these signs, from sums x terms x bars of returns."""
    mean = returns.mean(axis=-1)
    variance = returns.var(axis=-1)
    scale = signs * variance**-1.5
    gradients = np.hstack([(variance + mean**2) * scale, -mean / 2 * scale])
    return np.concatenate([returns, returns**2], axis=1), gradients
