"""Returns and futures as price tables: indexes that start at 100."""

import numpy as np
import pandas as pd

from ..days import usual_days
from ..errors import InputError, listing
from ..files.options import FractionOrPercent
from ..quality.checks import Locate, first_cell

_START = 100.0
# Of a month or less. It grows with the root of a longer bar's length.
_LARGEST_TYPICAL_RETURN = 0.2


def prices_from_returns(returns: pd.DataFrame, unit: FractionOrPercent, locate: Locate) -> pd.DataFrame:
    """Each asset starts on the bar before its first return, added if need be, so that none is lost.

    A return of -100% gives a last price of 0.
    """
    _check_returns(returns, unit, locate)
    if returns.iloc[0].notna().any():
        dates = pd.DatetimeIndex(returns.index)
        returns = returns.reindex(dates.insert(0, _bar_before(dates)))
    prices = _START * (1 + returns).cumprod()
    if (lost := returns == -1).any(axis=None):
        prices = prices.mask(lost.cummax().shift(fill_value=False))
    started = returns.notna().cummax()
    return prices.mask(started.shift(-1, fill_value=False) & ~started, _START)


def _check_returns(returns: pd.DataFrame, unit: FractionOrPercent, locate: Locate) -> None:
    values = returns.to_numpy()
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    months = max(usual_days(pd.DatetimeIndex(returns.index)) / 31, 1)
    if len(sizes) and (typical := np.median(sizes)) > _LARGEST_TYPICAL_RETURN * np.sqrt(months):
        can_be_percent = unit == "fraction" and (values < 0).any()
        fix = "Set `unit: percent`." if can_be_percent else "If these are prices, remove `kind: returns`."
        raise InputError(f"With `unit: {unit}` the typical return would be {typical:.0%} a bar. {fix}")
    if (values < -1).any():
        raise InputError(
            f"{first_cell(returns, values < -1, locate)} as a fraction, a loss of more than everything. "
            "Check `unit:`, or list the value under `missing:` if it is a code."
        )
    if (lost := values == -1).any():
        moves_later = np.maximum.accumulate(((np.abs(values) > 0) & ~lost)[::-1])[::-1]
        if (lost & moves_later).any():
            raise InputError(
                f"{first_cell(returns, lost & moves_later, locate)} as a fraction, a total loss, yet it has later "
                "returns. Check `unit:`, delete those, or list the value under `missing:` if it is a code."
            )


def _bar_before(dates: pd.DatetimeIndex) -> pd.Timestamp:
    first = dates.tolist()[0]
    days = dates.to_numpy().astype("datetime64[D]")
    spacing = usual_days(dates)
    if spacing >= 28:
        earlier = first - pd.DateOffset(months=round(spacing / 30.4))
        return earlier + pd.offsets.MonthEnd(0) if first.day >= 26 else earlier
    on_weekdays = spacing < 5 and np.is_busday(days).all()
    return first - (pd.offsets.BDay() if on_weekdays else pd.Timedelta(days=spacing))


def prices_from_futures(backadjusted: pd.DataFrame, unadjusted: pd.DataFrame) -> pd.DataFrame:
    """Compounds (backadjusted[t] - backadjusted[t-1]) / unadjusted[t-1] over the bars that have both.

    The difference is what a held contract earns across rolls, and the unadjusted price is what it is worth.
    """
    if unmatched := list(backadjusted.columns.symmetric_difference(unadjusted.columns)):
        raise InputError(
            f"Only one of the two `futures:` tables has {listing(unmatched)}. Add what is missing, or "
            "list the contracts to use under `assets:`."
        )
    unadjusted = unadjusted.reindex(index=backadjusted.index, columns=backadjusted.columns)
    both = backadjusted.notna() & unadjusted.notna()
    backadjusted = backadjusted.where(both).ffill()
    unadjusted = unadjusted.where(both).ffill()
    returns = backadjusted.diff() / unadjusted.shift()
    if (ruined := returns.to_numpy() <= -1).any():
        raise InputError(
            f"The return of {first_cell(returns, ruined)}, a loss of everything or more. "
            "Check that the `futures:` tables are in the same units, or leave it out with `exclude:`."
        )
    return (_START * (1 + returns.fillna(0)).cumprod()).where(both)
