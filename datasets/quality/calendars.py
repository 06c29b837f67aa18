"""Which dates of a table are bars. No price is ever moved to an earlier date."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ..cells.vocabulary import counted
from ..days import LONG_WEEKEND
from ..errors import listing
from ..reading.notes import Caution

_FREQUENCIES = {"year": "Y", "quarter": "Q", "month": "M", "week": "W"}
# Fewer periods in a row with one price each could be the ragged edge of faster data.
_FEWEST_SLOW_PERIODS = 3
_LONG_WEEKEND = np.timedelta64(LONG_WEEKEND, "D")
_FEW_BARS = 3
_WEEK = np.timedelta64(7, "D")


def without_blank_dates(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if not _first_asset_has_gaps(prices):
        return prices
    blank = prices.isna().to_numpy().all(axis=1)
    if not blank.any():
        return prices
    notes.append(f"Dropped {counted(blank.sum(), 'date')} without any price.")
    return prices.loc[~blank]


def without_watched_end(prices: pd.DataFrame, watched: Collection[str], notes: list[str]) -> pd.DataFrame:
    """Where the file of a watched asset runs on, all the others would seem delisted."""
    rows = np.flatnonzero(prices.loc[:, ~prices.columns.isin(list(watched))].notna().to_numpy().any(axis=1))
    if not len(rows):
        return prices
    if between := rows[-1] + 1 - rows[0] - len(rows):
        notes.append(
            Caution(
                f"On {counted(between, 'date')} only assets under watch_only have a price. These count as bars in "
                "every window and schedule. Drop them, or set `calendar: common`."
            )
        )
    if after := len(prices) - 1 - rows[-1]:
        notes.append(
            Caution(
                f"The prices end on {prices.index[rows[-1]]:%Y-%m-%d}, but for those under watch_only. The backtest "
                f"leaves out their {counted(after, 'later date')}, so nothing counts as delisted on that day."
            )
        )
    return prices.iloc[: rows[-1] + 1]


def _first_asset_has_gaps(table: pd.DataFrame) -> bool:
    """If not, every row is a bar of its own, and the other columns need no look."""
    return table.iloc[:, 0].hasnans


def _periods(table: pd.DataFrame, period: str) -> pd.PeriodIndex:
    return pd.DatetimeIndex(table.index).to_period(_FREQUENCIES[period])


def one_bar_a_period(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Where slow series date a week, month, quarter or year differently, join them on its latest date."""
    if not _first_asset_has_gaps(table):
        return table
    quoted = table.notna().to_numpy()
    if (quoted[1:] & quoted[:-1]).any(axis=1).all():
        return table
    for period in _FREQUENCIES:
        table = _join_within(table, period, notes)
    return table


def _join_within(table: pd.DataFrame, period: str, notes: list[str]) -> pd.DataFrame:
    quoted = table.notna().to_numpy()
    rows = np.flatnonzero(quoted.any(axis=1))
    if not len(rows):
        return table
    codes, _ = pd.factorize(_periods(table, period)[rows])
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    is_slow = np.add.reduceat(quoted[rows], firsts, dtype=np.int16).max(axis=1) == 1
    stretches = np.cumsum(~is_slow)
    is_slow &= np.bincount(stretches, is_slow)[stretches] >= _FEWEST_SLOW_PERIODS
    lasts = rows[np.append(firsts[1:], len(rows)) - 1][codes]
    moves = is_slow[codes] & (rows < lasts)
    if not moves.any():
        return table
    sources = rows[moves]
    targets = lasts[moves]
    values = table.to_numpy(copy=True)
    dates = table.index.to_numpy().astype("datetime64[D]")
    np.fmax.at(values, targets, values[sources])  # of each asset, all but one are NaN
    assets = listing(table.columns[np.flatnonzero(quoted[sources].any(axis=0))].tolist())
    furthest = int((dates[targets] - dates[sources]).max().astype(int))
    notes.append(
        Caution(
            f"The assets have one price a {period}, on different dates, such as {dates[sources[0]]} and "
            f"{dates[targets[0]]}. Each such {period} is now one bar on its latest date, which moves "
            f"{counted(quoted[sources].sum(), 'price')} of {assets} later by up to {counted(furthest, 'day')}. "
            "To pair them otherwise, give them the same dates."
        )
    )
    if period == "week" and np.is_busday(dates[targets], weekmask="Sun").all():
        notes.append(
            Caution(
                "A price of a Sunday is paired with those of the week before it. If it is the next week's close, as "
                "Investing.com's are, it is used a week too early: move it to the next Friday."
            )
        )
    return pd.DataFrame(values, table.index, table.columns).drop(table.index[sources])


def common_calendar(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Only the dates on which every asset has a price, apart from assets not yet or no longer listed."""
    quoted = prices.notna().to_numpy()
    listed = np.maximum.accumulate(quoted) & np.maximum.accumulate(quoted[::-1])[::-1]
    lacking = listed & ~quoted
    kept = np.asarray(~lacking.any(axis=1))
    dates = prices.index.to_numpy()
    steps = (np.diff(dates[has_price]) for has_price in quoted.T)
    slowest = max((np.median(each) for each in steps if len(each)), default=_WEEK)
    period = "week" if slowest <= _WEEK else "month"
    periods = _periods(prices, period)
    # Among daily series a lost week is a halt, which no older price may paper over.
    if slowest >= _WEEK and not periods.isin(periods[kept]).all():
        prices, rescued = _bridge_weekends(prices, lacking, periods, ~periods.isin(periods[kept]))
        kept[rescued] = True
        if len(rescued):
            notes.append(
                Caution(
                    f"`calendar: common` found no date with every price in {counted(len(rescued), period)}. "
                    f"Each keeps one bar, such as {prices.index[rescued[0]]:%Y-%m-%d}, with prices up to "
                    f"{_LONG_WEEKEND} old."
                )
            )
    notes.append(f"Dropped {counted((~kept).sum(), 'date')} on which a listed asset has no price.")
    lost = ~periods.isin(periods[kept])
    if lost.any():
        names = [str(name) for name in periods[lost].unique()]
        absences = lacking[lost].sum(axis=0)
        assets = listing(prices.columns[2 * absences >= absences.max()].tolist())
        notes.append(
            Caution(
                f"`calendar: common` leaves no bar in {counted(len(names), period)} ({listing(names, 3)}), "
                f"mainly for want of prices of {assets}. The next return spans the gap. Use `exclude:` or "
                "`calendar: union` to keep them."
            )
        )
    notes += _lost_ends(prices, kept)
    if slowest >= _WEEK and (close := np.count_nonzero(np.diff(dates[kept]) < slowest / 2)) > _FEW_BARS:
        notes.append(
            Caution(
                f"`calendar: common` keeps {close:,} shorter bars where no slower series is quoted. "
                "Windows then mix bars of different lengths: set `start:` and `end:` to the slower dates."
            )
        )
    return prices.loc[kept]


def _lost_ends(prices: pd.DataFrame, kept: np.ndarray) -> Iterator[Caution]:
    """An asset that ends on a dropped date loses its last move, which may be a bankruptcy or a takeover."""
    last = len(prices) - 1 - prices.notna().to_numpy()[::-1].argmax(axis=0)
    is_lost = ~kept[last] & (last < np.flatnonzero(kept).max(initial=0))
    if assets := list(map(str, prices.columns[is_lost])):
        yield Caution(
            f"`calendar: common` drops the last prices of {listing(assets)}, so a holder is paid an earlier one, and "
            "misses any loss or takeover. `calendar: union` keeps them."
        )


def _bridge_weekends(
    prices: pd.DataFrame, lacking: np.ndarray, periods: pd.PeriodIndex, lost: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """Complete one row of each lost period from its own last few days, where they have every price."""
    values = prices.to_numpy(copy=True)
    dates = prices.index.to_numpy()
    rescued = []
    for period in periods[lost].unique():
        rows = np.flatnonzero(periods == period)
        for row in rows:
            recent = rows[(rows <= row) & (dates[row] - dates[rows] <= _LONG_WEEKEND)]
            if not np.isnan(values[recent][:, lacking[row]]).all(axis=0).any():
                values[row] = pd.DataFrame(values[recent]).ffill().to_numpy()[-1]
                rescued.append(row)
                break
    return pd.DataFrame(values, prices.index, prices.columns), np.array(rescued, dtype=int)
