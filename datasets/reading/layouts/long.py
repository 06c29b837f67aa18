"""A row for each date and asset: date,ticker,close."""

import numpy as np

from ...cells.vocabulary import ASSET, NAME, TIME, best_match, find_named, meaning
from ...errors import OptionError, listing
from ...files.options import as_written
from .columns import Columns, Layout
from .fields import FIELDS, choose_value_column, describe_choice, unread_closes


def long_layout(columns: Columns) -> Layout | None:
    asset_column = _asset_column(columns)
    if asset_column is None:
        return None
    place = choose_value_column(columns, besides=asset_column)
    field = columns.names[place]
    by = columns.table.names[asset_column] or f"column {asset_column + 1}"
    note = f"Layout: long, with the assets in {by!r}. {describe_choice(columns, field)}"
    cautions = unread_closes(columns, field, columns.names, {}, asset_column)
    return Layout({place: field}, note, asset_column, cautions=cautions, field=field)


def _asset_column(columns: Columns) -> int | None:
    options = columns.options
    places = list(columns.names)
    names = list(columns.names.values())
    if options.asset_column:
        return places[find_named(names, options.asset_column, columns.file, "asset_column")]
    dates_repeat = len(np.unique(columns.table.days)) < 0.75 * len(columns.table.days)
    found = best_match(names, ("permno", *ASSET, *NAME, "id"))
    if found is not None and len(places) > 1 and _names_assets(columns, places[found], dates_repeat):
        return places[found]
    if not dates_repeat and options.layout != "long":
        return None
    words = [place for place in places if columns.holds_words(place)]
    if len(words) == 1 and len(places) > 1:
        return words[0]
    if not words and (ids := _integer_ids(columns)) is not None:
        return ids
    if words or options.layout == "long":
        raise OptionError(
            f"{columns.file}: which column names the asset? Set `asset_column:` to one of: {listing(names)}."
        )
    return None


def _integer_ids(columns: Columns) -> int | None:
    """The column of whole numbers that recur, but never on one date, as in a stacked Series."""
    table = columns.table
    places = [place for place in range(len(table.names)) if place != table.date_column]
    for place in places[:-1]:
        name = table.names[place]
        if meaning(name) in (*FIELDS, *TIME) or not all(map(str.isdecimal, columns.sample(place))):
            continue
        cells, codes = table.body.distinct(place)
        pairs = np.unique(table.days * len(cells) + codes)
        if len(pairs) < len(codes) or len(cells) > 0.75 * len(codes):
            continue
        if len(places) == 2 and (not name or table.body.header):
            return place
        if columns.options.duplicates == "error":
            raise OptionError(
                f"{columns.file}: the dates repeat, once for each value of {name or f'column {place + 1}'}. If "
                f"it names the asset, set `asset_column: {as_written(name or 'NAME')}`. If the rows are "
                "prices within a day, set `duplicates: last`."
            )
    return None


def _names_assets(columns: Columns, place: int, dates_repeat: bool) -> bool:
    """A column of numbers named like one of assets could be the prices of a ticker such as FUND."""
    cells = columns.sample(place)
    has_field = best_match(list(columns.names.values()), columns.words) is not None
    one_code = len(set(cells)) == 1 and has_field
    is_certain = dates_repeat or one_code or meaning(columns.names[place]) in ("ticker", "symbol")
    return columns.holds_words(place) or (is_certain and all(map(str.isalnum, cells)))
