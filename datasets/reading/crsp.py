"""The numbers of CRSP's stock files: codes, midpoints, delisting returns, and prices that follow the returns."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from string import ascii_letters
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..cells.number_cells import Notation, read_numbers
from ..cells.vocabulary import counted, meaning
from ..errors import InputError, listing
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .crsp_delistings import (
    counted_once,
    includes_delisting,
    marked_as_delisted,
    maybe_counted_twice,
    unexplained_ends,
    unknown_delistings,
)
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


@dataclass(frozen=True)
class CrspRows:
    """The cells with their columns' names, and the asset and the day of each row."""

    body: CellGrid
    names: list[str]
    assets: np.ndarray
    days: np.ndarray


class CrspValues(NamedTuple):
    """Each row's value, and its return too if the value is a price that is to follow the returns."""

    values: np.ndarray
    returns: np.ndarray | None
    delisted: dict[str, str]  # by asset, the day whose value takes in its delisting return


def read_crsp(
    rows: CrspRows, columns: CrspColumns, options: DatedOptions, notation: Notation, notes: list[str]
) -> CrspValues:
    body = rows.body

    def read(column: dict[int, str], codes: tuple[float, ...]) -> np.ndarray:
        return read_numbers(body, column, options, Notation(notation.unit, codes, _LETTERS), notes)[:, 0]

    # A negative price is the midpoint of bid and ask, and 0 stands where there is neither.
    prices = np.abs(read(columns.price, (0.0,))) if columns.price else None
    if prices is not None and not columns.returns:
        return CrspValues(prices, None, {})
    codes = (*notation.codes, *_RETURN_CODES)
    returns = read(columns.returns, codes)
    has_delisting_return = includes_delisting(body, rows.names) & ~np.isnan(returns)
    if columns.delisting:
        delisting = _without_filled_zeros(rows, read(columns.delisting, codes))
        _refuse_repeated_delistings(rows, delisting)
        notes += counted_once(list(rows.assets[has_delisting_return & (np.abs(delisting) > 0)]))
        delisting = np.where(has_delisting_return, np.nan, delisting)
        notes += maybe_counted_twice(list(rows.assets[(returns == delisting) & (delisting != 0)]))
        has_delisting_return |= ~np.isnan(delisting)
        returns = np.where(np.isnan(delisting), returns, (1 + np.nan_to_num(returns)) * (1 + delisting) - 1)
        prices = None if prices is None else prices * (1 + np.nan_to_num(delisting))
    delisted = _known_delistings(rows, columns, has_delisting_return, notes)
    if prices is None:
        return CrspValues(returns, None, delisted)
    for row in np.flatnonzero(returns < -1)[:1]:
        raise InputError(
            f"{body.place(row)}: a return of {returns[row]:g} loses more than everything. Write returns as "
            "fractions, or list the value under `missing:` if it is a code."
        )
    return CrspValues(prices, returns, delisted)


def _without_filled_zeros(rows: CrspRows, delisting: np.ndarray) -> np.ndarray:
    """An asset is delisted once, so zeros stand for blanks where any has several, or where no row is blank."""
    is_zero = delisting == 0
    filled_days = pd.Series(np.where(np.isnan(delisting), np.nan, rows.days))
    is_full = len(delisting) > 1 and not np.isnan(delisting).any()
    if is_zero.any() and (is_full or filled_days.groupby(rows.assets).nunique().to_numpy().max() > 1):
        return np.where(is_zero, np.nan, delisting)
    return delisting


def _refuse_repeated_delistings(rows: CrspRows, delisting: np.ndarray) -> None:
    delisted_on: dict[str, int] = {}
    for row in np.flatnonzero(np.abs(delisting) > 0).tolist():
        if delisted_on.setdefault(rows.assets[row], rows.days[row]) != rows.days[row]:
            raise InputError(
                f"{rows.body.place(row)}: {rows.assets[row]} has a delisting return on several dates, as when "
                "tables are joined on PERMNO alone. Keep it only on the row of the delisting."
            )


def _known_delistings(
    rows: CrspRows, columns: CrspColumns, has_return: np.ndarray, notes: list[str]
) -> dict[str, str]:
    """The day of each delisting return. The other delisted ones get a warning."""
    days = rows.days[has_return].astype("datetime64[D]").astype(str)
    known = dict(zip(rows.assets[has_return].tolist(), days.tolist(), strict=True))
    marked = dict.fromkeys(rows.assets[marked_as_delisted(rows.body, rows.names)])
    notes += unknown_delistings([asset for asset in marked if asset not in known])
    is_legacy = meaning(*columns.returns.values()) in ("ret", "retx")
    if is_legacy and not columns.delisting and not marked:
        notes += unexplained_ends(rows.assets, rows.days)
    return known


def missing_rows(quotes: list[AssetValues]) -> list[Caution]:
    """CRSP has a row even for a halt, so one that lacks was filtered out, and took its return with it."""
    if not quotes:
        return []
    calendar = np.unique(np.concatenate([part.days for part in quotes]))
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    for part in quotes:
        parts[part.asset].append(np.searchsorted(calendar, part.days))
    bars = {asset: np.unique(np.concatenate(own)) for asset, own in parts.items()}
    listed, present = np.zeros((2, len(calendar)), dtype=int)
    for own in bars.values():
        listed[own[0] : own[-1] + 1] += 1
        present[own] += 1
    # A date that few have, such as that of a delisting, is no part of the calendar.
    is_usual = 2 * present >= listed
    assets = [
        asset for asset, own in bars.items() if is_usual[own].sum() < is_usual[own[0] : own[-1] + 1].sum()
    ]
    if not assets:
        return []
    return [
        Caution(
            f"Rows are missing from the history of {counted(len(assets), 'asset')} ({listing(assets)}), as after "
            "a filter on price or size. Their returns count as 0, so a crash in them is lost. Export every row, "
            "and filter with `members:` instead."
        )
    ]


def adjusted_by_returns(
    quotes: list[AssetValues], duplicates: str, end: date | None, notes: list[str]
) -> list[AssetValues]:
    """Prices that come with returns become adjusted closes, over all the files that hold the asset."""
    by_asset: dict[str, list[AssetValues]] = defaultdict(list)
    for part in quotes:
        if part.returns is not None:
            by_asset[part.asset].append(part)
    adjusted = []
    unlinked = []
    for asset, parts in by_asset.items():
        series, is_linked = _adjusted(parts, duplicates, end)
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


def _adjusted(parts: list[AssetValues], duplicates: str, end: date | None) -> tuple[AssetValues, bool]:
    """The returns compounded to the last price up to `end`, and whether each price but the first has a return."""
    return_days, returns, _ = one_a_day([replace(part, values=part.returns) for part in parts], duplicates)
    price_days, prices, _ = one_a_day(parts, duplicates)
    days, rows = np.unique(np.concatenate([part.days for part in parts]), return_index=True)
    growth = np.ones(len(days))
    growth[np.searchsorted(days, return_days)] += returns
    levels = np.cumprod(growth)
    at_prices = levels[np.searchsorted(days, price_days)]
    is_used = price_days <= np.datetime64(end or date.max, "D").astype(np.int64)
    usable = np.flatnonzero((at_prices > 0) & (prices > 0) & is_used)
    scale = prices[usable[-1]] / at_prices[usable[-1]] if len(usable) else _LEVEL_WITHOUT_A_PRICE
    quoted = np.isin(days, return_days) | np.isin(days, price_days)
    quoted &= (
        np.append(levels[0], levels[:-1]) > 0
    )  # a total loss needs a price before it, and has none after
    lines = np.concatenate([part.lines for part in parts])[rows]
    files = listing(list(dict.fromkeys(part.file for part in parts)), 3)
    series = AssetValues(parts[0].asset, days, np.where(quoted, scale * levels, np.nan), files, lines)
    return series, bool(np.isin(days[quoted][1:], return_days).all())
