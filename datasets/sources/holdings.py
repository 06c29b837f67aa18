"""The shares held, from a plain list or a broker's export of positions."""

import os
import re
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from typing import Unpack

import numpy as np
import pandas as pd

from ..cells.currency_codes import currency_in_heading
from ..cells.number_cells import (
    Notation,
    count_numbers,
    currency_signs,
    decimal_mark,
    holds_words,
    read_numbers,
)
from ..cells.vocabulary import CLOSE, SHARES, TOTAL, best_match, find_named, fold, looks_like_ticker, meaning
from ..errors import InputError, OptionError, listing
from ..files.options import NumberKeywords, NumberOptions, absolute, validate_keywords
from ..frames import TableLike, is_table
from ..reading.asset_rows import AssetRows, grid_of
from ..reading.lots import check_lots, lots_of, unread_contracts, unread_sides
from ..reading.notes import Caution, cautions_among
from ..reading.remarks import is_remark, is_total
from ..reading.statements import SIDES, position_tables
from ..spec import keywords_from
from ..tickers import match_tickers

_NOT_SHARES = ("weight", "weights", "value", "marketvalue", "amount", "price", "percent", "allocation", "")
_MENTIONS_CASH = re.compile(r"\b(cash|pending|money market|sweep)\b", re.IGNORECASE)
# Two stars mark the fund that holds an account's cash. CASH alone, in capitals, is a ticker.
_IS_CASH = re.compile(r".*\*\*|(?!CASH$)(?i:([a-z]{3} )?cash( (&|and) .*| balance| \(.*)?|pending activity)")
_NO_PURCHASE = re.compile(r"\b(sell|sold|sale|dividend)\b", re.IGNORECASE)
_MOST_ROWS_NAMED = 20
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class LoadedHoldings:
    """Share counts by asset, and a sentence on each rule that skipped or joined rows."""

    shares: pd.Series
    cautions: tuple[str, ...]


@keywords_from(NumberOptions)
def load_holdings(path: str | os.PathLike[str] | TableLike, **options: Unpack[NumberKeywords]) -> pd.Series:
    """Read the shares held from a table such as ticker,shares, or from a broker's export of positions.

    A warning names the rows that were skipped, such as cash, totals and a table of transactions.

    Parameters
    ----------
    path
        A file, or a pandas, polars or Arrow table. A Series is indexed by asset.

    Returns
    -------
    pandas.Series
        Share counts by asset. The lots of one asset are added up.

    Examples
    --------
    >>> load_holdings(pd.DataFrame({"ticker": ["KO", "XOM", "KO"], "shares": [10, 4, 5]})).to_dict()
    {'KO': 15.0, 'XOM': 4.0}
    """
    source = path if is_table(path) else Path(path)
    loaded = read_holdings(source, validate_keywords(NumberOptions, **options))
    for caution in loaded.cautions:
        warnings.warn(caution, stacklevel=2)
    return loaded.shares


def read_holdings(source: Path | TableLike, options: NumberOptions | None = None) -> LoadedHoldings:
    """As `load_holdings`, for a caller that shows the cautions itself."""
    options = options or NumberOptions()
    grid = grid_of(absolute(source, Path()) if isinstance(source, Path) else source, options, SHARES[0])
    notes: list[str] = []
    skipped: dict[str, list[str]] = defaultdict(list)
    tables = position_tables(grid, options, notes)
    lots = pd.concat([_read_lots(table, options, skipped, notes) for table in tables])
    notes += [
        Caution(f"Skipped {what}: {listing(rows, _MOST_ROWS_NAMED)}.") for what, rows in skipped.items()
    ]
    lots.index = pd.Index(_one_ticker(list(map(str, lots.index)), notes), name="asset")
    notes += check_lots(lots, grid.name)
    by_asset = lots.groupby(level="asset", sort=False)["shares"]
    notes += [_doubt(str(asset)) for asset, counts in by_asset if _begins_with_its_sum(counts.to_numpy())]
    cautions = tuple(f"{grid.name}: {note}" for note in cautions_among(notes))
    return LoadedHoldings(pd.Series(by_asset.sum(), name="shares"), cautions)


def _read_lots(
    table: AssetRows, options: NumberOptions, skipped: dict[str, list[str]], notes: list[str]
) -> pd.DataFrame:
    """The rows that are positions. The other rows are added to `skipped`, by what they are."""
    if options.decimal is None:
        # Prices settle what a count such as 1,200 leaves open.
        place = best_match(table.names, SHARES) or 0
        columns = [table.body.columns[place], *table.body.columns]
        options = options.model_copy(update={"decimal": decimal_mark(columns, [])})
    place = _shares_column(table, options)
    rows = [table.body.row(row) for row in range(len(table.body))]
    repeated = _lots_beside_a_summary(table)
    footer = table.first_of_footer()
    kept = []
    for row, cells in enumerate(rows):
        if not any(cells) or cells == table.names:
            continue
        what = _other_than_position(table, cells, place)
        if row in repeated:
            what = "lots that their summary counts"
        elif what is None and row >= footer:
            what = "titles and remarks"
        if what is None:
            table.check_row(row)
            kept.append(row)
        else:
            skipped[what].append(_row_name(table, row))
    table = table.only(kept)
    shares = read_numbers(table.body, {place: table.names[place]}, options, Notation(None), [])[:, 0]
    _check_counts(table, shares)
    if not options.value_column and _may_be_no_counts(table, place):
        notes.append(
            Caution(
                f"{table.names[place]!r} is read as numbers of shares, but may be something else. Bring the "
                "numbers of shares, or confirm it with `value_column:`."
            )
        )
    lots = lots_of(table, shares, options)
    notes += [*unread_sides(table, lots), *unread_contracts(table)]
    assets = table.assets
    if _begins_with_its_sum(shares[::-1]) and _mentions_total(assets[-1]):
        skipped["totals"].append(_row_name(table, len(assets) - 1))
        return lots.iloc[:-1]
    return lots


def _is_another_measure(table: AssetRows, place: int) -> bool:
    """Money, percentages or the rows' numbers."""
    name = table.names[place]
    if meaning(name) == "position" and table.body.cells(place, 3) in (["1", "2"], ["1", "2", "3"]):
        return True
    signs = currency_signs(table.body.columns[place])
    return bool(re.search("[%$€£¥]", name) or currency_in_heading(name) or (signs and any(signs[0])))


def _may_be_no_counts(table: AssetRows, place: int) -> bool:
    name = table.names[place]
    is_known = meaning(name) in (*SHARES, "amount") and fold(name).replace(meaning(name), "", 1) in (
        "",
        *SHARES,
    )
    return not is_known or _is_another_measure(table, place)


def _mentions_total(text: str) -> bool:
    return any(fold(word) in TOTAL for word in text.split())


def _row_name(table: AssetRows, row: int) -> str:
    cells = table.body.row(row)
    label = shorten(cells[table.asset_column] or next(filter(None, cells)), _LONGEST_LABEL, placeholder="...")
    return f"{'line' if table.body.separator else 'row'} {table.body.lines[row]} ({label})"


def _other_than_position(table: AssetRows, cells: list[str], shares_column: int) -> str | None:
    """What the row is, if no position. One with a count of shares needs a plain label to be skipped."""
    filled = [cell for cell in cells if cell]
    asset = cells[table.asset_column]
    label = asset or filled[0]
    count = [cells[shares_column]]
    if is_total(label):
        return "totals"
    if _IS_CASH.fullmatch(label):
        return "cash and pending activity"
    if is_remark(filled) or not (asset or count_numbers(filled)):
        return "titles and remarks"
    if count_numbers(count) or holds_words(count):
        return "totals" if not asset and any(map(is_total, filled)) else None
    # A ticker that has lost its count must stay an error, though its fund be called Total Market.
    texts = [label] if looks_like_ticker(asset) else filled
    if any(map(_mentions_total, texts)):
        return "totals"
    if any(map(_MENTIONS_CASH.search, texts)):
        return "cash and pending activity"
    if len(filled) == 1 and len(cells) > 2 and not looks_like_ticker(label):
        return "titles and remarks"
    return None


def _lots_beside_a_summary(table: AssetRows) -> set[int]:
    """Where a column marks each row as Summary or Lot, the lots of the assets that have both."""
    assets = table.assets
    for place in table.others:
        kinds = [fold(cell) for cell in table.body.cells(place)]
        summed = {asset for asset, kind in zip(assets, kinds, strict=True) if kind == "summary"}
        if summed:
            return {row for row, kind in enumerate(kinds) if kind == "lot" and assets[row] in {*summed, ""}}
    return set()


def _check_counts(table: AssetRows, shares: np.ndarray) -> None:
    body = table.body
    for row in np.flatnonzero(np.isnan(shares))[:1]:
        raise InputError(
            f"{body.place(row)}: {table.assets[row]} has no number of shares. Write one, or delete the row."
        )
    side = best_match(table.names, SIDES)
    for row, action in enumerate([] if side is None else body.cells(side)):
        if _NO_PURCHASE.search(action) and shares[row] > 0:
            raise InputError(
                f"{body.place(row)}: {action!r} shows this to be a list of transactions, whose shares do not "
                "add up to what is held. Export the positions instead."
            )


def _shares_column(table: AssetRows, options: NumberOptions) -> int:
    if options.value_column:
        return find_named(table.names, options.value_column, table.body.name, "value_column")
    plain = ["" if _is_another_measure(table, place) else name for place, name in enumerate(table.names)]
    for names in (plain, table.names):
        if (place := best_match(names, SHARES)) is not None:
            return place
    if (place := best_match(table.names, ("amount",))) is not None and _counts_shares(table, place, options):
        return place
    if len(others := table.others) == 1 and meaning(*others.values()) not in _NOT_SHARES:
        return next(iter(others))
    raise OptionError(
        f"{table.body.name} has no column of share counts among: {listing(table.names)}. Name it 'shares', "
        "or choose it with `value_column:`."
    )


def _counts_shares(table: AssetRows, amount: int, options: NumberOptions) -> bool:
    """An amount may be money. It is shares if, times the price, it gives another column."""
    numbers = {}
    for place, name in table.others.items():
        try:
            numbers[place] = read_numbers(table.body, {place: name}, options, Notation(None), [])[:, 0]
        except InputError:
            continue
    price = best_match(table.names, CLOSE)
    if price is None or price not in numbers or amount not in numbers:
        return False
    worth = numbers.pop(amount) * numbers.pop(price)
    return any(np.isclose(values, worth, rtol=1e-3).any() for values in numbers.values())


def _one_ticker(assets: list[str], notes: list[str]) -> list[str]:
    """Spellings of one ticker take the first that is in capitals, or else the first."""
    usual: dict[str, str] = {}
    for asset in sorted(dict.fromkeys(assets), key=lambda asset: not asset.isupper()):
        usual[asset] = match_tickers([asset], usual.values()).get(asset, asset)
    if respelt := [f"{asset} as {name}" for asset, name in usual.items() if asset != name]:
        notes.append(Caution(f"Counted {listing(respelt)}."))
    return [usual[asset] for asset in assets]


def _begins_with_its_sum(counts: np.ndarray) -> bool:
    return len(counts) > 2 and bool(np.isclose(counts[0], counts[1:].sum()))


def _doubt(asset: str) -> Caution:
    return Caution(
        f"The first row of {asset} equals the sum of its other rows, and all were added up. If it is their "
        "summary, delete it."
    )
