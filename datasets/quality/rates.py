"""Tells yearly rates in percent from fractions, as far as the numbers can."""

import warnings

import numpy as np
import pandas as pd

from ..errors import InputError
from ..files.options import FractionOrPercent
from ..units import warn_of_unit

# Beyond these, numbers that claim to be fractions are percentages.
_LOWEST_FRACTION = -0.1
_HIGHEST_FRACTION = 1.0
_HIGHEST_TYPICAL_FRACTION = 0.75
_HIGHEST_TYPICAL_RATE = 10.0
# Dollar rates have stayed below the first. A currency that passes it is seldom also near zero.
_HIGH = 0.25
_NEAR_ZERO = 0.03
_MANY_CHANGES = 12
_MANY_CHANGES_A_YEAR = 6


def check_rates(rates: pd.Series, unit: FractionOrPercent | None, name: str) -> None:
    """Refuse rates that are absurd as fractions. `unit` is how they were written, or None if nobody said."""
    if rates.min() <= -1 and unit == "percent":
        raise InputError(f"{name}: {_extreme(rates, rates.argmin())}, a loss of everything. Correct it.")
    if unit == "percent":
        if (typical := rates.median()) > _HIGHEST_TYPICAL_RATE:
            raise InputError(f"{name}: the typical rate would be {typical:.0%} a year. Is it a rate?")
        if problem := _out_of_range(rates):
            advice = "If that is wrong, correct it, or list a code for no value under `missing:`."
            warnings.warn(f"{name}: {problem}. {advice}", stacklevel=2)
        return
    stated = "load_rate(series, unit='percent')"
    if problem := _sign_of_percent(rates, unit):
        fix = (
            "Set `unit: percent`. If the rates are truly such, write them in percent too."
            if unit
            else f"Give yearly fractions, as in 0.03 for 3%, or give percentages through {stated}."
        )
        raise InputError(f"{name}: read as fractions, {problem}. {fix}")
    if unit is None and rates.max() > _HIGH:
        warn_of_unit(
            f"{name}: {_extreme(rates, rates.argmax())}. If the series is in percent, pass it through "
            f"{stated}. If not, unit='fraction' ends this warning.",
            "cash_rate",
        )


def _out_of_range(rates: pd.Series) -> str | None:
    if rates.max() > _HIGHEST_FRACTION or rates.median() > _HIGHEST_TYPICAL_FRACTION:
        return _extreme(rates, rates.argmax())
    if rates.min() < _LOWEST_FRACTION:
        return _extreme(rates, rates.argmin())
    return None


def _sign_of_percent(rates: pd.Series, unit: FractionOrPercent | None) -> str | None:
    if problem := _out_of_range(rates):
        return problem
    if unit is None and rates.max() > _HIGH and rates.min() < _NEAR_ZERO:
        return f"the rates would run from {rates.min():.0%} to {rates.max():.0%} a year"
    # Percentages near zero look like ordinary fractions, but for their two decimals and their unrest.
    points = 100 * rates.to_numpy()
    changes = np.count_nonzero(np.diff(points))
    years = np.ptp(rates.index.to_numpy()) / np.timedelta64(365, "D")
    is_restless = changes >= max(_MANY_CHANGES, _MANY_CHANGES_A_YEAR * years)
    if is_restless and np.allclose(points, points.round(), rtol=0, atol=1e-5):
        return f"the rate would jump by whole percentage points {changes:,} times"
    return None


def _extreme(rates: pd.Series, row: int | np.integer) -> str:
    return f"the rate on {rates.index.tolist()[row]:%Y-%m-%d} would be {rates.iloc[row]:.0%} a year"
