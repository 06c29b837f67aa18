"""Whether the rows of one asset in a table of positions may be added up."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ..cells.date_cells import DateStyle, read_date
from ..cells.number_cells import Notation, read_numbers
from ..cells.vocabulary import CLOSE, CURRENCY, NAME, SHARES, best_match, fold, meaning
from ..errors import InputError, listing
from ..files.options import NumberOptions
from .asset_rows import AssetRows
from .notes import Caution
from .other_dates import is_filled

_DIRECTION = ("side", "longshort", "direction", "positiontype", "marketpos", "marketposition")
_SALE_OR_SHORT = re.compile(
    r"([\d.,]+ )?short( sell| sale)?|(sell|sold|sale)\b.*|sld|verkauf|vente|venta|venda|vendita|verkoop|卖出|売却?|매도"
)
# Under these, Sell is an opinion, and Short a time.
_NO_SIDE = re.compile("rating|recommend|consensus|term|period|duration|maturity|size")
_CONTRACT = re.compile("(opt|fut)(stk|idx)?|fop|put|call|(equity|stock|index)?(option|future)s?")
_OF_A_PURCHASE = re.compile("acqui|open|purchase|bought|kauf|holdingperiod")
_DETAILS = {
    "report": ("reportdate", "asof", "asofdate", "positiondate", "statementdate", "valuationdate"),
    "currency": CURRENCY,
    "exchange": ("exchange", "listingexchange", "exch", "market", "venue", "mic"),
}
_WIDEST_PRICE_RATIO = 1.25  # between two listings of one share


def lots_of(table: AssetRows, shares: np.ndarray, options: NumberOptions) -> pd.DataFrame:
    """By asset: `shares`, negative for a short, `price`, and the details in which rows may differ."""
    is_short = [fold(cell) == "short" for cell in _cells(table, _DIRECTION)]
    columns = {"shares": np.where(is_short, -np.abs(shares), shares), "price": _prices(table, options)}
    details = {detail: _cells(table, words) for detail, words in _DETAILS.items()}
    return pd.DataFrame({**columns, **details, "date": _dates(table)}, index=table.assets)


def _dates(table: AssetRows) -> list[str]:
    """Each row's cells in the columns of dates, but for those of a lot's purchase."""
    dated = [table.body.cells(place) for place in table.others if _dates_the_rows(table, place)]
    return [" ".join(filter(None, cells)) for cells in zip(*dated, strict=True)] or [""] * len(table.body)


def _dates_the_rows(table: AssetRows, place: int) -> bool:
    name = table.names[place]
    if meaning(name) in SHARES or _OF_A_PURCHASE.search(fold(name)):
        return False
    cells = list(filter(is_filled, table.body.cells(place)))
    return meaning(name) == "date" or (bool(cells) and all(map(_is_date, cells)))


def _is_date(cell: str) -> bool:
    found = read_date(cell.removesuffix(".0"))
    return found is not None and (not found.could_be_number or found.style == DateStyle.YYYYMMDD)


def unread_sides(table: AssetRows, lots: pd.DataFrame) -> Iterator[Caution]:
    """A sale or a short that is marked under an unknown heading counts as a purchase."""
    is_long = lots["shares"].to_numpy() > 0
    for place, name in table.others.items():
        if meaning(name) in NAME or _NO_SIDE.search(fold(name)):
            continue
        cells = table.body.cells(place)
        has_letters_for_sides = {cell.upper() for cell in cells} <= {"", "B", "L", "S", "SS"}
        for row in np.flatnonzero(is_long).tolist():
            if _SALE_OR_SHORT.fullmatch(cells[row].casefold()) or (
                has_letters_for_sides and cells[row].upper() in ("S", "SS")
            ):
                yield Caution(
                    f"{table.assets[row]} has {cells[row]!r} under {name!r}, but its shares count as held. Write a "
                    "short with a minus sign. If this is a list of trades, export the positions instead."
                )
                return


def unread_contracts(table: AssetRows) -> Iterator[Caution]:
    """Brokers' programs list an option or a future under the symbol of what it is on."""
    for place, name in table.others.items():
        for asset, cell in zip(table.assets, table.body.cells(place), strict=True):
            if _CONTRACT.fullmatch(fold(cell)) and meaning(name) not in NAME:
                yield Caution(
                    f"{asset} has {cell!r} under {name!r}, but its quantity counts as shares of {asset}. Delete the "
                    "rows of options and futures."
                )
                return


def check_lots(lots: pd.DataFrame, file: str) -> list[Caution]:
    """Refuse rows that cannot be one holding, and tell of those that may not be."""
    if len(dates := _values(lots, "report")) > 1:
        raise InputError(
            f"{file} has the positions of several dates ({listing(dates)}). Keep the rows of the latest."
        )
    cautions = []
    for asset, rows in lots.loc[lots.index.duplicated(keep=False)].groupby(level=0, sort=False):
        prices = rows.loc[rows["price"] > 0, "price"]
        for detail in ("currency", "exchange", "date"):
            if len(values := _values(rows, detail)) < 2:
                continue
            differ = f"rows of {asset} differ in {detail} ({listing(values)})"
            if detail != "date" and prices.max() > _WIDEST_PRICE_RATIO * prices.min():
                raise InputError(
                    f"{file}: the {differ} and in price, so they are not one holding. Give each listing its "
                    "own symbol, as the prices spell it."
                )
            cautions.append(Caution(f"The {differ}, and were added up as lots of one holding."))
    return cautions


def _values(lots: pd.DataFrame, detail: str) -> list[str]:
    return sorted(set(lots[detail].tolist()) - {""})


def _cells(table: AssetRows, words: tuple[str, ...]) -> list[str]:
    place = best_match(table.names, words)
    return [""] * len(table.body) if place is None else table.body.cells(place)


def _prices(table: AssetRows, options: NumberOptions) -> np.ndarray:
    """They only serve as a check, so a column that cannot be read counts as none."""
    place = best_match(table.names, (*CLOSE, "markprice", "shareprice", "currentprice"))
    if place is not None:
        with suppress(InputError):
            return read_numbers(table.body, {place: table.names[place]}, options, Notation(None), [])[:, 0]
    return np.full(len(table.body), np.nan)
