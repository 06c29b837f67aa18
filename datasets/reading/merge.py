"""Values from many rows, columns and files to one table, with each date and asset once."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..cells.dates import date_index
from ..cells.vocabulary import counted
from ..errors import OptionError
from ..files import size_limits

# Two exports of one price may differ in their last digits.
_AGREEMENT = 1e-9


@dataclass(frozen=True)
class AssetValues:
    """One asset's values from one file, oldest first unless the file is in no order."""

    asset: str
    days: np.ndarray
    values: np.ndarray
    file: str
    lines: np.ndarray
    clocks: np.ndarray | None = None
    """The time of day of each value, where the dates have one (see zones.py)."""
    returns: np.ndarray | None = None
    """Total returns, where the values are unadjusted prices that are yet to follow them (see crsp.py)."""

    def without_blanks(self) -> Self:
        """The blanks beside another asset's dates must not bring their days into the calendar."""
        quoted = ~np.isnan(self.values)
        return replace(
            self, days=self.days[quoted], values=self.values[quoted], lines=self.lines[quoted], clocks=None
        )


def merge(quotes: list[AssetValues], duplicates: str, notes: list[str]) -> pd.DataFrame:
    """Dates by assets, on the union of all calendars. Nothing is filled."""
    by_asset: dict[str, list[AssetValues]] = defaultdict(list)
    for part in quotes:
        by_asset[part.asset].append(part)
    # The columns of a wide file share one array of days, which is looked up once.
    calendars = {id(part.days): part.days for part in quotes}
    days = np.unique(np.concatenate(list(calendars.values())))
    size_limits.check_shape("The merged table", len(days), len(by_asset))
    rows = {key: np.searchsorted(days, calendar) for key, calendar in calendars.items()}
    once = {key: len(found) == np.count_nonzero(np.bincount(found)) for key, found in rows.items()}
    values = np.full((len(days), len(by_asset)), np.nan, order="F")
    repeated = 0
    for column, parts in enumerate(by_asset.values()):
        if len(parts) == 1 and once[id(parts[0].days)]:
            values[rows[id(parts[0].days)], column] = parts[0].values
        else:
            kept_days, kept, dropped = one_a_day(parts, duplicates)
            values[np.searchsorted(days, kept_days), column] = kept
            repeated += dropped
    if repeated:
        how = "they agree" if duplicates == "error" else f"the {duplicates} of each date is kept"
        notes.append(f"Dropped {counted(repeated, 'value')} on repeated dates: {how}.")
    return pd.DataFrame(values, index=date_index(days), columns=list(by_asset), copy=False)


def one_a_day(parts: list[AssetValues], duplicates: str) -> tuple[np.ndarray, np.ndarray, int]:
    """One asset's days with a value, in order, those values, and how many repeats were dropped."""
    days = np.concatenate([part.days for part in parts])
    values = np.concatenate([part.values for part in parts])
    order = np.argsort(days, kind="stable")
    order = order[~np.isnan(values[order])]
    days = days[order]
    values = values[order]
    repeats = np.flatnonzero(days[1:] == days[:-1])
    clashes = repeats[~np.isclose(values[repeats], values[repeats + 1], rtol=_AGREEMENT, atol=0)]
    if len(clashes) and duplicates == "error":
        at = int(clashes[0])
        one, other = (f"{values[place]:.10g} ({_origin(parts, order[place])})" for place in (at, at + 1))
        are_files = len({part.file for part in parts}) > 1
        otherwise = (
            "If a column tells the rows apart, they are different series: keep one, or make it the asset. "
            "If it has their true dates, set `date_column:`."
        )
        if are_files:
            otherwise = "If each file holds another asset, set `layout: one_asset` instead."
        raise OptionError(
            f"{parts[0].asset} has two values on {np.datetime64(int(days[at]), 'D')}: {one} and {other}. "
            "Delete one, or choose with `duplicates: first` or `duplicates: last` (which makes intraday prices "
            f"daily; intraday returns must be compounded to days first). {otherwise}"
        )
    dropped = repeats if duplicates == "last" else repeats + 1
    return np.delete(days, dropped), np.delete(values, dropped), len(dropped)


def _origin(parts: list[AssetValues], place: int) -> str:
    files = np.repeat(np.arange(len(parts)), [len(part.days) for part in parts])
    return f"{parts[files[place]].file}, row {np.concatenate([part.lines for part in parts])[place]}"
