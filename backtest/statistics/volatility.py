"""Whether a strategy's volatility differs from the benchmark's, and whether only cash makes it lower.

Ledoit and Wolf (2011), "Robust performance hypothesis testing with the variance".
"""

import numpy as np

from ...strategies.compiled import Floats
from .bootstrap import SAME_SERIES, BlockDraws
from .multiple_tests import step_down
from .standard_errors import standard_errors

# Not all of it, since holdings beside cash drift down just when markets are wild.
_EXPLAINED_BY_CASH = 0.9


def volatility_p_values(resamples: BlockDraws, deviations: Floats, reference: int) -> Floats:
    """For each log variance's difference from the reference's, allowing for all those tests.

    `deviations` are the original sizes of the standardised series.
    """
    series = resamples.series
    drawn = resamples.distances(np.log(series.var(axis=0)), reference, of_variance=True).paired
    differences = 2 * np.log(deviations / deviations[reference])
    return step_down(drawn, np.abs(differences) / _sample_errors(series, reference, resamples.length))


def only_from_cash(volatility_ratio: float, share_at_work: float) -> bool:
    """Whether a strategy is calmer than the benchmark, and cash explains nine tenths of that, in logs.

    `share_at_work` is what it keeps out of cash, as a multiple of what the benchmark does.
    """
    return volatility_ratio < 1 and share_at_work <= volatility_ratio**_EXPLAINED_BY_CASH


def _sample_errors(series: Floats, reference: int, length: int) -> Floats:
    """The standard error of each difference. A log variance's does not depend on the scale of the returns."""
    rows = np.ascontiguousarray(series.T)
    errors = np.empty(len(rows))
    for position in range(len(rows)):
        pair = rows[[position, reference]]
        scale = np.array([1.0, -1.0]) / pair.var(axis=1)
        gradient = np.concatenate([-2 * pair.mean(axis=1) * scale, scale])
        moments = np.concatenate([pair, pair**2])
        errors[position] = standard_errors(moments[np.newaxis], gradient[np.newaxis], length).item()
    return np.maximum(errors, np.sqrt(SAME_SERIES / len(series)))
