"""Which columns of a dated table hold the values, and of which assets."""

import re
from dataclasses import dataclass

import numpy as np

from ..cells.number_cells import holds_words
from ..cells.vocabulary import (
    ADJUSTED,
    ASSET,
    BAR,
    CLOSE,
    DATE,
    MAYBE_CLOSE,
    NAME,
    RETURN,
    best_match,
    find_named,
    listing,
    meaning,
)
from ..errors import InputError
from ..files.grid import is_text
from ..files.options import DatedOptions
from .table import Table

_FIELDS = frozenset((*ADJUSTED, *CLOSE, *MAYBE_CLOSE, *RETURN, *BAR))
_SAMPLED_CELLS = 50


@dataclass(frozen=True)
class Layout:
    """The value columns by place, each with its asset. In a long table `asset_column` names them instead."""

    columns: dict[int, str]
    asset_column: int | None = None


def find_layout(table: Table, options: DatedOptions, words: tuple[str, ...], notes: list[str]) -> Layout:
    """`words` are the names of the wanted field, best first."""
    return _Columns(table, options, words, notes).layout()


class _Columns:
    def __init__(self, table: Table, options: DatedOptions, words: tuple[str, ...], notes: list[str]) -> None:
        self.table, self.options, self.words, self.notes = table, options, words, notes
        self.file = table.body.name
        self.names = {
            place: name
            for place, name in enumerate(table.names)
            if place != table.date_column and (name or self._sample(place)) and not self._counts_rows(place)
        }

    def layout(self) -> Layout:
        if self.options.layout == "wide":
            return self._wide()
        if not self.options.asset_column and (pairs := self._stacked_header() or self._joined_header()):
            field = self._field([field for field, _ in pairs.values()])
            self.notes.append(f"Layout: a column for each field and asset. {self._reading(field)}")
            return Layout({place: asset for place, (name, asset) in pairs.items() if name == field})
        asset_column = self._asset_column()
        if asset_column is not None:
            place, field = self._value_column(besides=asset_column)
            by = self.names[asset_column] or f"column {asset_column + 1}"
            self.notes.append(f"Layout: long, with the assets in {by!r}. {self._reading(field)}")
            return Layout({place: field}, asset_column)
        if not self._is_one_asset():
            return self._wide()
        place, field = self._value_column()
        self.notes.append(f"Layout: one asset, named after its file. {self._reading(field)}")
        return Layout(
            {place: self.table.body.stem if meaning(field) in _FIELDS or self._has_bars() else field}
        )

    def _sample(self, place: int) -> list[str]:
        filled = self.table.body.columns[place].drop_null()
        step = max(1, len(filled) // _SAMPLED_CELLS)
        cells = filled.take(np.arange(0, len(filled), step)).to_pylist()
        return [text for cell in cells if (text := str(cell).strip().removesuffix(".0"))]

    def _holds_words(self, place: int) -> bool:
        filled = self.table.body.columns[place].drop_null()
        if not len(filled) or not is_text(filled) or str(filled[0].as_py()).replace(".", "", 1).isdecimal():
            return False  # the usual case, settled without a sample
        return holds_words([cell for cell in self._sample(place) if cell not in self.options.missing])

    def _counts_rows(self, place: int) -> bool:
        """Whether this is the column of row numbers that pandas and R write."""
        if place > 0 or meaning(self.table.names[0]) not in ("", "unnamed0", "index", "id", "no", "nr", "x"):
            return False
        cells = self.table.body.cells(0, _SAMPLED_CELLS)
        return all(map(str.isdecimal, cells)) and (
            not self.table.names[0] or cells[:2] in (["0", "1"], ["1", "2"])
        )

    def _wide(self) -> Layout:
        names = self.names
        words = [
            place for place in names if self._holds_words(place) and not self._has_prices_in_words(place)
        ]
        if words:
            self.notes.append(f"Left out columns of text: {listing([names[p] or 'unnamed' for p in words])}.")
        columns = {place: name for place, name in names.items() if place not in words}
        for place in (place for place, name in columns.items() if not name):
            raise InputError(f"{self.file}: column {place + 1} has values but no name. Name it or delete it.")
        if not columns:
            raise InputError(f"{self.file} has dates but no column of numbers. Check `separator:`.")
        self.notes.append("Layout: wide, a column for each asset.")
        return Layout(columns)

    def _has_prices_in_words(self, place: int) -> bool:
        """Numbers in an unknown notation must end in an error, not be left out as text."""
        return any(re.search(r"\d[.,]\d|^\W*\d+[^\w:]*\w{0,3}$", cell) for cell in self._sample(place))

    def _stacked_header(self) -> dict[int, tuple[str, str]]:
        """Field and asset of each column, from a row of fields and a row of tickers in either order."""
        rows = [row for row in self.table.head[-3:] if any(row[place] for place in self.names)]
        places = [place for place in range(len(self.table.names)) if place != self.table.date_column]
        places = [place for place in places if any(row[place] for row in rows)]
        spread = [_fill_merged([row[place] for place in places]) for row in rows]
        counts = [sum(meaning(cell) in _FIELDS for cell in cells) for cells in spread]
        if len(rows) < 2 or 2 * max(counts) < len(places):
            return {}
        fields = spread[counts.index(max(counts))]
        for row, assets in reversed(list(zip(rows, spread, strict=True))):
            labelled = meaning(row[self.table.date_column]) in ASSET or self.table.body.header is not None
            pairs = list(zip(fields, assets, strict=True))
            tells_apart = len(set(fields)) < len(set(pairs))
            if assets is not fields and all(assets) and (labelled or tells_apart):
                return dict(zip(places, pairs, strict=True))
        return {}

    def _joined_header(self) -> dict[int, tuple[str, str]]:
        """Field and asset of each column, from names such as SPY.Adjusted and Close_SPY."""
        if any(meaning(name) in _FIELDS for name in self.names.values()):
            return {}
        pairs = {place: pair for place, name in self.names.items() if (pair := _split_name(name))}
        fields = {meaning(field) for field, _ in pairs.values()}
        complete = len(pairs) == len(self.names) and len({asset for _, asset in pairs.values()}) * len(fields)
        fits = complete == len(pairs) or len(fields.intersection(BAR)) > 2
        return pairs if fits and fields.difference(BAR) else {}

    def _asset_column(self) -> int | None:
        places, names = list(self.names), list(self.names.values())
        if self.options.asset_column:
            return places[find_named(names, self.options.asset_column, self.file, "asset_column")]
        dates_repeat = len(np.unique(self.table.days)) < 0.75 * len(self.table.days)
        found = best_match(names, (*ASSET, *NAME, "id"))
        if found is not None and len(places) > 1:
            cells = self._sample(places[found])
            whole_numbers = all(map(str.isalnum, cells))
            one_code = len(set(cells)) == 1 and best_match(names, self.words) is not None
            is_certain = dates_repeat or one_code or meaning(names[found]) in ("ticker", "symbol")
            if self._holds_words(places[found]) or (is_certain and whole_numbers):
                return places[found]
        if not dates_repeat and self.options.layout != "long":
            return None
        words = [place for place in places if self._holds_words(place)]
        if len(words) == 1 and len(places) > 1:
            return words[0]
        if words or self.options.layout == "long":
            raise InputError(
                f"{self.file}: which column names the asset? Set `asset_column:` to one of: {listing(names)}."
            )
        return None

    def _has_bars(self) -> bool:
        """LOW and OPEN are tickers too, so a few such names among many others do not count."""
        bars = sum(meaning(name) in BAR for name in self.names.values())
        return bars >= 3 and 8 * bars >= len(self.names)

    def _is_one_asset(self) -> bool:
        meanings = [meaning(name) for name in self.names.values()]
        certain = set(meanings) & {*ADJUSTED, *CLOSE}
        only_fields = _FIELDS.issuperset(meanings) and len(set(meanings) - set(BAR)) == 1
        return bool(self.options.value_column or certain or only_fields or self._has_bars())

    def _value_column(self, besides: int | None = None) -> tuple[int, str]:
        names = {place: name for place, name in self.names.items() if place != besides}
        if not self.options.value_column:
            numeric = {place: name for place, name in names.items() if not self._holds_words(place)}
            names = {place: name for place, name in numeric.items() if meaning(name) not in DATE} or names
        field = self._field(list(names.values()))
        places = [place for place, name in names.items() if name == field]
        if len(places) > 1 and self.options.duplicates == "error":
            raise InputError(
                f"{self.file}: columns {places[0] + 1} and {places[1] + 1} are both named {field!r}. "
                "Name each after its asset, or keep one with `duplicates: first` or `duplicates: last`."
            )
        return places[-1 if self.options.duplicates == "last" else 0], field

    def _field(self, fields: list[str]) -> str:
        choices = list(dict.fromkeys(fields))
        if self.options.value_column:
            return choices[find_named(choices, self.options.value_column, self.file, "value_column")]
        found = best_match(choices, self.words)
        if found is None and (len(choices) != 1 or meaning(choices[0]) in BAR):
            raise InputError(
                f"{self.file}: which column holds the values? Set `value_column:` to one of: "
                f"{listing(choices, 20)}. If every column is an asset, set `layout: wide`."
            )
        return choices[found or 0]

    def _reading(self, field: str) -> str:
        if self.options.value_column or meaning(field) not in CLOSE:
            return f"Read {field!r}; `value_column:` chooses another."
        return (
            f"Read {field!r}, as there is no adjusted close: it may leave out dividends and splits. "
            "`value_column:` chooses another."
        )


def _fill_merged(cells: list[str]) -> list[str]:
    """A merged cell keeps its text in its first column only."""
    filled = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _split_name(name: str) -> tuple[str, str] | None:
    """The longest field at either end of the name, and the asset that is left."""
    name = re.sub(r"^\('|'\)$", "", name)
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"', '|[ ._:|-]+", name)]
    pairs = [
        pair for cut in cuts for pair in (cut, (cut[1], cut[0])) if meaning(pair[0]) in _FIELDS and pair[1]
    ]
    # US Value and Low Vol are names of assets.
    pairs = [pair for pair in pairs if meaning(pair[0]) not in MAYBE_CLOSE]
    return max(pairs, key=lambda pair: (meaning(pair[0]) not in BAR, len(pair[0])), default=None)
