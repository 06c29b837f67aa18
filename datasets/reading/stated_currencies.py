"""What a table says of its currencies, in a row above the prices or in their cells."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..cells.currency_codes import is_currency_code
from ..cells.number_cells import holds_words
from ..cells.vocabulary import CURRENCY, meaning
from ..errors import listing
from .notes import Caution
from .table import DatedCells

_SAME_SIGN = {"US$": "$", "U$": "$"}


def row_of_currencies(table: DatedCells, assets: Mapping[int, str]) -> tuple[dict[str, str], bool]:
    """Each asset's cell in a row such as Currency,USD,EUR, and whether the row is of codes, each over a name."""
    for row in table.head:
        if meaning(row[table.date_column]) not in CURRENCY or row == table.names:
            continue
        filled = {
            place: cell
            for place, cell in enumerate(row)
            if place != table.date_column and holds_words([cell])
        }
        is_detail_of_file = sum(map(bool, row)) == 2 and len(assets) > 1
        if not is_detail_of_file:
            is_of_codes = all(table.names[place] and is_currency_code(cell) for place, cell in filled.items())
            return {asset: filled[place] for place, asset in assets.items() if place in filled}, is_of_codes
    return {}, False


def differing_signs(signs: Mapping[str, set[str]]) -> Iterator[Caution]:
    """A sign such as $ stands for many currencies, so it can only cast doubt."""
    assets: dict[str, list[str]] = defaultdict(list)
    for asset, own in signs.items():
        for sign in sorted({_SAME_SIGN.get(each, each) for each in own if each}):
            assets[sign].append(asset)
    if len(assets) > 1:
        found = "; ".join(f"{sign}: {listing(names, 4)}" for sign, names in assets.items())
        yield Caution(
            f"The prices are marked with different currencies ({found}), and the marks are not read. Bring "
            "each asset's prices to one unit, and give its currency under `convert:`."
        )
