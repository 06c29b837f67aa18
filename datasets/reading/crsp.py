"""The numbers of CRSP's stock files: codes, midpoints, delisting returns, and prices that follow the returns."""

from collections import defaultdict
from dataclasses import dataclass, replace
from string import ascii_letters

import numpy as np

from ..cells.number_cells import Notation, read_numbers
from ..cells.vocabulary import counted, listing
from ..errors import InputError
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .merge import AssetValues, one_a_day
from .notes import Caution

_RETURN_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# As SAS and Stata write their missing values.
_LETTERS = (*ascii_letters, *(f".{letter}" for letter in ascii_letters))
_LEVEL_WITHOUT_A_PRICE = 100.0


@dataclass(frozen=True)
class CrspColumns:
    """The place and name of each column to read. At least one of the first two is given."""

    price: dict[int, str]
    returns: dict[int, str]
    delisting: dict[int, str]


def read_crsp(
    body: CellGrid, columns: CrspColumns, options: DatedOptions, notation: Notation, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's value, and its return too if the value is a price that is to follow the returns."""

    def read(column: dict[int, str], codes: tuple[float, ...]) -> np.ndarray:
        return read_numbers(body, column, options, Notation(notation.unit, codes, _LETTERS), notes)[:, 0]

    # A negative price is the midpoint of bid and ask, and 0 stands where there is neither.
    prices = np.abs(read(columns.price, (0.0,))) if columns.price else None
    if prices is not None and not columns.returns:
        return prices, None
    codes = (*notation.codes, *_RETURN_CODES)
    returns = read(columns.returns, codes)
    if columns.delisting:
        delisting = read(columns.delisting, codes)
        returns = np.where(np.isnan(delisting), returns, (1 + np.nan_to_num(returns)) * (1 + delisting) - 1)
        prices = None if prices is None else prices * (1 + np.nan_to_num(delisting))
    if prices is None:
        return returns, None
    for row in np.flatnonzero(returns < -1)[:1]:
        raise InputError(
            f"{body.place(row)}: a return of {returns[row]:g} loses more than everything. Write returns as "
            "fractions, or list the value under `missing:` if it is a code."
        )
    return prices, returns


def adjusted_by_returns(quotes: list[AssetValues], duplicates: str, notes: list[str]) -> list[AssetValues]:
    """Prices that come with returns become adjusted closes, over all the files that hold the asset."""
    by_asset: dict[str, list[AssetValues]] = defaultdict(list)
    for part in quotes:
        if part.returns is not None:
            by_asset[part.asset].append(part)
    adjusted = []
    unlinked = []
    for asset, parts in by_asset.items():
        series, is_linked = _adjusted(parts, duplicates)
        adjusted.append(series)
        if not is_linked:
            unlinked.append(asset)
    if unlinked:
        notes.append(
            Caution(
                f"A later price of {counted(len(unlinked), 'asset')} ({listing(unlinked)}) has no return, as "
                "after a long halt. The move up to that price counts as 0."
            )
        )
    return adjusted + [part for part in quotes if part.returns is None]


def _adjusted(parts: list[AssetValues], duplicates: str) -> tuple[AssetValues, bool]:
    """The returns compounded to end at the last price, and whether each price but the first has a return."""
    return_days, returns, _ = one_a_day([replace(part, values=part.returns) for part in parts], duplicates)
    price_days, prices, _ = one_a_day(parts, duplicates)
    days, rows = np.unique(np.concatenate([part.days for part in parts]), return_index=True)
    growth = np.ones(len(days))
    growth[np.searchsorted(days, return_days)] += returns
    levels = np.cumprod(growth)
    at_prices = levels[np.searchsorted(days, price_days)]
    usable = np.flatnonzero((at_prices > 0) & (prices > 0))
    scale = prices[usable[-1]] / at_prices[usable[-1]] if len(usable) else _LEVEL_WITHOUT_A_PRICE
    quoted = np.isin(days, return_days) | np.isin(days, price_days)
    quoted &= (
        np.append(levels[0], levels[:-1]) > 0
    )  # a total loss needs a price before it, and has none after
    lines = np.concatenate([part.lines for part in parts])[rows]
    files = listing(list(dict.fromkeys(part.file for part in parts)), 3)
    series = AssetValues(parts[0].asset, days, np.where(quoted, scale * levels, np.nan), files, lines)
    return series, bool(np.isin(days[quoted][1:], return_days).all())
