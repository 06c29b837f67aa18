"""What a table says of its currencies, in a row above the prices or in their cells."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..cells.vocabulary import CURRENCY, meaning
from ..errors import listing
from .notes import Caution
from .table import DatedCells

_CODE = re.compile(r"[A-Za-z]{3}")


def row_of_currencies(table: DatedCells, assets: Mapping[int, str]) -> dict[str, str]:
    """Each asset's cell in a row such as Currency,USD,EUR, unless that row is the header."""
    for row in table.head:
        if meaning(row[table.date_column]) not in CURRENCY or row == table.names:
            continue
        is_detail_of_file = sum(map(bool, row)) == 2 and len(assets) > 1
        if not is_detail_of_file:
            return {asset: row[place] for place, asset in assets.items() if row[place]}
    return {}


def is_code(cell: str) -> bool:
    """Unlike Datastream's U$, or a word such as Local."""
    return _CODE.fullmatch(cell) is not None


def differing_signs(signs: Mapping[str, set[str]]) -> Iterator[Caution]:
    """A sign such as $ stands for many currencies, so it can only cast doubt."""
    assets: dict[str, list[str]] = defaultdict(list)
    for asset, own in signs.items():
        for sign in sorted(own - {""}):
            assets[sign].append(asset)
    if len(assets) > 1:
        found = "; ".join(f"{sign}: {listing(names, 4)}" for sign, names in assets.items())
        yield Caution(
            f"The prices are marked with different currencies ({found}), and the marks are not read. Bring "
            "each asset's prices to one unit, and give its currency under `convert:`."
        )
