"""Which of several fields, such as Open, Close and Volume, holds the values."""

from collections.abc import Mapping

import numpy as np

from ...cells.number_cells import has_digits
from ...cells.vocabulary import (
    ADJUSTED,
    BAR,
    CLOSE,
    DATE,
    MAYBE_CLOSE,
    RETURN,
    TIME,
    bare_code,
    best_match,
    find_named,
    meaning,
)
from ...errors import OptionError, listing
from ...files.options import as_written
from ..notes import Caution
from .columns import Columns

FIELDS = frozenset((*ADJUSTED, *CLOSE, *MAYBE_CLOSE, *RETURN, *BAR))


def choose_field(columns: Columns, fields: Mapping[int, str]) -> str:
    """`fields` has the field of each column."""
    choices = list(dict.fromkeys(fields.values()))
    if wanted := columns.options.value_column:
        return choices[find_named(choices, wanted, columns.file, "value_column")]
    if best_match(choices, CLOSE) is not None:
        choices = [
            field for field in choices if meaning(field) not in ADJUSTED or _is_filled(columns, fields, field)
        ]
    found = best_match(choices, columns.words)
    if found is None and (len(choices) != 1 or meaning(choices[0]) in BAR):
        raise OptionError(
            f"{columns.file}: which column holds the values? Set `value_column:` to one of: "
            f"{listing(choices, 20)}. If every column is an asset, set `layout: wide`."
        )
    return choices[found or 0]


def _is_filled(columns: Columns, fields: Mapping[int, str], field: str) -> bool:
    cells = columns.table.body.columns
    return any(has_digits(cells[place]).any() for place, name in fields.items() if name == field)


def choose_value_column(columns: Columns, besides: int | None = None) -> int:
    """The place of the chosen field, where each field has one column."""
    options = columns.options
    names = {place: name for place, name in columns.names.items() if place != besides}
    if not options.value_column:
        numeric = {place: name for place, name in names.items() if not columns.holds_words(place)}
        names = {
            place: name for place, name in numeric.items() if meaning(name) not in (*DATE, *TIME)
        } or names
    field = choose_field(columns, names)
    first, *repeats = (place for place, name in names.items() if name == field)
    if repeats and options.duplicates == "error":
        raise OptionError(
            f"{columns.file}: columns {first + 1} and {repeats[0] + 1} are both named {field!r}. "
            "Name each after its asset, or keep one with `duplicates: first` or `duplicates: last`."
        )
    return repeats[-1] if repeats and options.duplicates == "last" else first


def describe_choice(columns: Columns, field: str) -> str:
    if columns.options.value_column or meaning(field) not in CLOSE:
        return f"Read {field!r}; `value_column:` chooses another."
    return (
        f"Read {field!r}, as there is no adjusted close: it may leave out dividends and splits. "
        "`value_column:` chooses another."
    )


def unread_closes(
    columns: Columns,
    field: str,
    fields: Mapping[int, str],
    assets: Mapping[int, str],
    asset_column: int | None = None,
) -> tuple[Caution, ...]:
    """For closes beside a blank adjusted close. `assets` has each column's asset, if the header names any."""
    names = list(fields.values())
    found = best_match(names, CLOSE)
    if columns.options.value_column or meaning(field) not in ADJUSTED or found is None:
        return ()
    body = columns.table.body
    is_used = columns.in_use.covers(columns.table.days)
    if asset_column is not None:
        cells, codes = body.distinct(asset_column)
        is_used &= np.array([bare_code(cell) in columns.in_use.assets for cell in cells])[codes]
    adjusted = {assets.get(place): place for place, name in fields.items() if name == field}
    for place in (place for place, name in fields.items() if name == names[found]):
        if asset_column is None and assets.get(place, body.stem) not in columns.in_use.assets:
            continue
        blank = np.flatnonzero(is_used)
        if (own := adjusted.get(assets.get(place))) is not None:
            blank = np.flatnonzero(is_used & ~has_digits(body.columns[own]))
        for row in blank[has_digits(body.columns[place].take(blank))][:1]:
            whose = f" of {assets[place]}" if assets else ""
            caution = Caution(
                f"{body.place(row)}: {field!r}{whose} is blank beside a filled {names[found]!r}. Such prices count "
                f"as missing. Fill them in, set `value_column: {as_written(names[found])}` to read that "
                f"throughout, or confirm with `value_column: {as_written(field)}`."
            )
            return (caution,)
    return ()
