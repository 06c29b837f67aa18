"""A column for each asset: date,SPY,TLT."""

import re

from ...cells.number_cells import count_numbers, holds_words
from ...errors import InputError, OptionError
from .columns import Columns, Layout


def wide_layout(columns: Columns) -> Layout:
    texts = [place for place in columns.names if _is_text(columns, place)]
    assets = {place: name for place, name in columns.names.items() if place not in texts}
    for place, name in assets.items():
        if not name:
            raise InputError(
                f"{columns.file}: column {place + 1} has values but no name. Name it or delete it."
            )
    if not assets:
        raise OptionError(f"{columns.file} has dates but no column of numbers. Check `separator:`.")
    text_columns = tuple(columns.names[place] or "unnamed" for place in texts)
    return Layout(assets, "Layout: wide, a column for each asset.", text_columns=text_columns)


def _is_text(columns: Columns, place: int) -> bool:
    """Numbers in an unknown notation must end in an error, not be left out as text."""
    if columns.options.layout != "wide" and columns.holds_clock(place):
        return True
    name = columns.names[place]
    if not name or name.startswith("#"):  # a vendor's error, where a series could not be fetched
        cells = columns.sample(place)
        if cells and not count_numbers(cells) and not holds_words(cells):
            return True
    return columns.holds_words(place) and not any(
        re.search(r"\d[.,]\d|^(?!\d{4}.?Q\d)\W*\d+[^\w:]*\w{0,3}$", cell) for cell in columns.sample(place)
    )
