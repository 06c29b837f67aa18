"""Returns and futures as price tables: indexes that start at 100."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from ..files.options import FractionOrPercent
from ..quality.checks import Locate, first_cell
from ..reading.notes import Caution

_START = 100.0
_LONGEST_HOLIDAY = 5  # bars
_FEWEST_RETURNS_TO_JUDGE = 12
_LEAST_VOLATILITY = 0.01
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
    months = max(_usual_days(pd.DatetimeIndex(returns.index)) / 31, 1)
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


def too_calm(returns: pd.DataFrame, unit: FractionOrPercent) -> Iterator[Caution]:
    """Fractions that were divided by 100 again. Bills are as calm, but seldom lose."""
    values = returns.to_numpy()
    if unit != "percent" or len(values) < _FEWEST_RETURNS_TO_JUDGE:
        return
    loses_often = np.count_nonzero(values < 0) > np.count_nonzero(values > 0) / 4
    yearly = returns.std().max() * np.sqrt(365 / _usual_days(pd.DatetimeIndex(returns.index)))
    if loses_often and yearly < _LEAST_VOLATILITY:
        yield Caution(
            f"With `unit: percent`, no asset has a volatility above {yearly:.2%} a year. If 0.01 is 1%, set "
            "`unit: fraction`."
        )


def lost_returns(returns: pd.DataFrame) -> Iterator[Caution]:
    """Unlike a missing price, a missing return is never made up for. A few days of it may be holidays."""
    known = returns.notna()
    is_blank = known.cummax() & known[::-1].cummax()[::-1] & ~known
    longest_holiday = _LONGEST_HOLIDAY if _usual_days(pd.DatetimeIndex(returns.index)) < 7 else 0
    if not is_blank.to_numpy().any():
        return
    is_lost = (is_blank.astype(int).rolling(longest_holiday + 1).sum() > longest_holiday).to_numpy()
    if is_lost.any():
        yield Caution(
            f"Returns of {listing(returns.columns[is_lost.any(axis=0)].tolist())} are missing between others, as on "
            f"{returns.index[is_lost.any(axis=1)][0]:%Y-%m-%d}. They count as no change: that move is lost, and is "
            "not taken when the returns resume."
        )


def not_adjusted_by_differences(backadjusted: pd.DataFrame, unadjusted: pd.DataFrame) -> Iterator[Caution]:
    """Between rolls, both tables must change by the same amount. Slower bars may all have a roll."""
    if _usual_days(pd.DatetimeIndex(backadjusted.index)) > 7:
        return
    ours, theirs = backadjusted.diff(), unadjusted.reindex_like(backadjusted).diff()
    moved = (ours.notna() & theirs.notna() & (theirs != 0)).sum()
    differ = ((ours - theirs).abs() > theirs.abs() / 100) & (theirs != 0)
    if names := moved.index[(moved >= _FEWEST_RETURNS_TO_JUDGE) & (2 * differ.sum() > moved)].tolist():
        yield Caution(
            f"The two `futures:` tables of {listing(names)} change by different amounts on most bars, so the returns "
            "are wrong. If a series is adjusted by ratios, load it as plain prices, and name it in the setting futures."
        )


def _usual_days(dates: pd.DatetimeIndex) -> int:
    """From one bar to the next."""
    days = dates.to_numpy().astype("datetime64[D]")
    return int(np.median(np.diff(days).astype(int))) if len(days) > 1 else 1


def _bar_before(dates: pd.DatetimeIndex) -> pd.Timestamp:
    first = dates.tolist()[0]
    days = dates.to_numpy().astype("datetime64[D]")
    spacing = _usual_days(dates)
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
