"""A column for each asset: date,SPY,TLT."""

import re
from itertools import pairwise

from ...cells.number_cells import count_numbers, holds_words
from ...cells.vocabulary import DATE, meaning
from ...errors import InputError, OptionError
from ..notes import Caution
from .columns import ROW_NUMBER_NAMES, Columns, Layout

_COUNTER = re.compile(
    r"unnamed: \d.*|\.\.\.\d+|level_\d|s\w?\.? ?no\.?|row.?(id|no|num\w*)?|unix.*|epoch|序号", re.IGNORECASE
)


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
    cautions = tuple(
        Caution(
            f"{name!r} is read as an asset, but seems to count rows or time. If so, list it under `exclude:`."
        )
        for place, name in assets.items()
        if name in columns.in_use.assets and name not in columns.asked_for and _counts(columns, place)
    )
    return Layout(
        assets, "Layout: wide, a column for each asset.", text_columns=text_columns, cautions=cautions
    )


def _counts(columns: Columns, place: int) -> bool:
    """Whole numbers that only rise or only fall, under a name that tools give to such a column."""
    name = columns.names[place]
    if meaning(name) not in (*ROW_NUMBER_NAMES, *DATE) and not _COUNTER.fullmatch(name):
        return False
    cells = columns.sample(place)
    if len(set(cells)) < len(cells):
        return False
    return all(map(str.isdecimal, cells)) and len({int(b) > int(a) for a, b in pairwise(cells)}) == 1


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
