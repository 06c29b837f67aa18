"""Each strategy's deepest falls, with their dates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MOST_FALLS = 5
# A value this near its peak has only been rounded away from it.
_AT_THE_PEAK = 1e-12


class _Fall(NamedTuple):
    """Positions among the values. `recovery` is beyond the last of them if the peak was never regained."""

    depth: float
    peak: int
    trough: int
    recovery: int


def growth_of_one(returns: pd.DataFrame, start: object) -> pd.DataFrame:
    """With a first row for the starting capital, dated `start`."""
    values = np.vstack([np.ones(returns.shape[1]), np.cumprod(1 + returns.to_numpy(), axis=0)])
    return pd.DataFrame(values, returns.index.insert(0, start), returns.columns)


def worst_drawdowns(growth: pd.DataFrame) -> pd.DataFrame:
    """Deepest first within each strategy. `days` run from the peak to the recovery, or else to the last date."""
    falls = [(name, fall) for name, values in growth.items() for fall in _falls(values.to_numpy())]
    dates = pd.DatetimeIndex(growth.index)
    peaks = dates.take([fall.peak for _, fall in falls])
    ends = dates.take([min(fall.recovery, len(dates) - 1) for _, fall in falls])
    return pd.DataFrame(
        {
            "strategy": pd.Series([name for name, _ in falls], dtype="str"),
            "depth": np.array([fall.depth for _, fall in falls]),
            "peak": peaks,
            "trough": dates.take([fall.trough for _, fall in falls]),
            "recovery": ends.where(np.array([fall.recovery < len(dates) for _, fall in falls], bool)),
            "days": pd.Series(ends - peaks).dt.days,
        }
    )


def _falls(values: NDArray[np.float64]) -> Iterator[_Fall]:
    below = values / np.maximum.accumulate(values) - 1
    peaks = np.flatnonzero(below > -_AT_THE_PEAK)
    recoveries = np.append(peaks[1:], len(values))
    depths = np.minimum.reduceat(below, peaks)
    for spell in np.argsort(depths, kind="stable")[:MOST_FALLS]:
        if depths[spell] <= -_AT_THE_PEAK:
            peak = int(peaks[spell])
            recovery = int(recoveries[spell])
            yield _Fall(float(depths[spell]), peak, peak + int(below[peak:recovery].argmin()), recovery)
