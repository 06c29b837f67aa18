"""A column for each field of each asset, under two header rows or names such as SPY.Adjusted."""

import re
from collections import Counter
from typing import NamedTuple

from ...cells.number_cells import count_numbers
from ...cells.vocabulary import ADJUSTED, ASSET, BAR, CLOSE, MAYBE_CLOSE, looks_like_ticker, meaning
from ...errors import listing
from ..notes import Caution
from .columns import Columns, Layout
from .fields import FIELDS, choose_field, describe_choice, unread_closes

_MOST_HEADER_ROWS = 3


class _Heading(NamedTuple):
    field: str
    asset: str


def field_and_asset_layout(columns: Columns) -> Layout | None:
    if columns.options.asset_column:
        return None
    headings = _stacked_header(columns) or _joined_header(columns.names)
    if not headings:
        return None
    fields = {place: heading.field for place, heading in headings.items()}
    assets = {place: heading.asset for place, heading in headings.items()}
    field = choose_field(columns, fields)
    return Layout(
        {place: asset for place, asset in assets.items() if fields[place] == field},
        f"Layout: a column for each field and asset. {describe_choice(columns, field)}",
        cautions=unread_closes(columns, field, fields, assets) + _unread_series(columns, field, headings),
        field=field,
    )


def _unread_series(columns: Columns, field: str, headings: dict[int, _Heading]) -> tuple[Caution, ...]:
    """A plain series beside the bars has no field, or takes its neighbour's field or asset."""
    read = {heading.asset for heading in headings.values() if heading.field == field}
    if meaning(field) in ADJUSTED:  # `unread_closes` tells of these
        read |= {heading.asset for heading in headings.values() if meaning(heading.field) in CLOSE}
    counts = Counter(heading.field for heading in headings.values())
    unread = []
    for place, name in columns.names.items():
        heading = headings.get(place)
        if heading and heading.asset not in read and not columns.options.value_column:
            name = heading.asset
        elif heading and counts[heading.field] == 1 and looks_like_ticker(heading.field):
            name = heading.field
        elif heading or any(re.search(rf"(^|[._ ]){re.escape(asset)}([._ ]|$)", name) for asset in read):
            continue
        if meaning(name) not in FIELDS and count_numbers(columns.sample(place)):
            unread.append(name)
    if not unread or columns.asked_for:
        return ()
    names = listing(list(dict.fromkeys(unread)))
    return (
        Caution(
            f"{names} has no column {field!r}, and is not read. If it is an asset, give it one. "
            "If not, list the others under `assets:`."
        ),
    )


def _stacked_header(columns: Columns) -> dict[int, _Heading]:
    """From a row of fields and a row of tickers, in either order."""
    table = columns.table
    rows = [row for row in table.head[-_MOST_HEADER_ROWS:] if any(row[place] for place in columns.names)]
    places = [place for place in range(len(table.names)) if place != table.date_column]
    places = [place for place in places if any(row[place] for row in rows)]
    spread = [_fill_merged(_unnumbered([row[place] for place in places])) for row in rows]
    counts = [sum(meaning(cell) in FIELDS for cell in cells) for cells in spread]
    if len(rows) < 2 or 2 * max(counts) < len(places):
        return {}
    fields = spread[counts.index(max(counts))]
    for row, assets in reversed(list(zip(rows, spread, strict=True))):
        labelled = meaning(row[table.date_column]) in ASSET or table.body.header is not None
        headings = list(map(_Heading, fields, assets))
        tells_apart = len(set(fields)) < len(set(headings))
        if assets is not fields and all(assets) and (labelled or tells_apart):
            if len(set(headings)) < len(headings):
                headings = _by_symbol(columns, places, fields) or headings
            return dict(zip(places, headings, strict=True))
    return {}


def _by_symbol(columns: Columns, places: list[int], fields: list[str]) -> list[_Heading]:
    """From a row of symbols further up, if that tells all columns apart."""
    for row in reversed(columns.table.head):
        headings = [_Heading(field, row[place]) for field, place in zip(fields, places, strict=True)]
        is_whole = all(row[place] for place in places) and len(set(headings)) == len(headings)
        if is_whole and meaning(row[columns.table.date_column]) in ASSET:
            return headings
    return []


def _unnumbered(cells: list[str]) -> list[str]:
    """pandas reads a repeated name as Close, Close.1, Close.2, and writes it so again."""
    seen: Counter[str] = Counter()
    names = []
    for cell in cells:
        stem, _, number = cell.rpartition(".")
        name = stem if seen[stem] and number == str(seen[stem]) else cell
        seen[name] += 1
        names.append(name)
    return names


def _fill_merged(cells: list[str]) -> list[str]:
    """A merged cell keeps its text in its first column only."""
    filled = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _joined_header(names: dict[int, str]) -> dict[int, _Heading]:
    """From names such as SPY.Adjusted and Close_SPY."""
    if any(meaning(name) in FIELDS for name in names.values()):
        return {}
    headings = {place: heading for place, name in names.items() if (heading := _split_name(name))}
    fields = {meaning(heading.field) for heading in headings.values()}
    assets = {heading.asset for heading in headings.values()}
    is_complete = len(names) == len(headings) == len(assets) * len(fields)
    fits = is_complete or len(fields.intersection(BAR)) > 2
    return headings if fits and fields.difference(BAR) else {}


def _split_name(name: str) -> _Heading | None:
    """The longest field at either end of the name, and the asset that is left."""
    name = re.sub(r"^\('|'\)$", "", name)
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"', '|[ ._:|-]+", name)]
    headings = [each for left, right in cuts for each in (_Heading(left, right), _Heading(right, left))]
    headings = [each for each in headings if each.asset and meaning(each.field) in FIELDS]
    # US Value and Low Vol are names of assets.
    headings = [each for each in headings if meaning(each.field) not in MAYBE_CLOSE]
    return max(headings, key=lambda each: (meaning(each.field) not in BAR, len(each.field)), default=None)
