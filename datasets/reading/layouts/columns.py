"""What every layout is given, and what it gives back."""

import re
from collections.abc import Container
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...cells.number_cells import holds_words
from ...cells.vocabulary import BAR, PRICE_WORDS, TIME, meaning
from ...files.grid import is_text
from ...files.options import DatedOptions
from ..crsp import CrspColumns
from ..date_parts import restates_dates
from ..notes import Caution
from ..table import DatedCells

_SAMPLED_CELLS = 50
ROW_NUMBER_NAMES = ("", "unnamed0", "index", "id", "no", "nr", "x")
_CLOCK = re.compile(r"0|([01]?\d|2[0-3])[0-5]\d([0-5]\d)?")


@dataclass(frozen=True)
class Layout:
    """The value columns by place, each with its asset. In a long table `asset_column` names them instead."""

    columns: dict[int, str]
    note: str
    asset_column: int | None = None
    text_columns: tuple[str, ...] = ()
    """Columns that would be assets if they held numbers."""
    crsp: CrspColumns | None = None
    cautions: tuple[Caution, ...] = ()
    field: str = ""
    """The one that is read, where an asset has several."""


@dataclass(frozen=True)
class InUse:
    """The assets and dates that will be kept. Doubts about the others are not told."""

    assets: Container[str]
    start: date | None
    end: date | None

    def covers(self, days: np.ndarray) -> np.ndarray:
        dates = days.astype("datetime64[D]")
        return (dates >= np.datetime64(self.start or date.min)) & (
            dates <= np.datetime64(self.end or date.max)
        )


class Columns:
    """A table's columns beside its dates. `words` are the names of the wanted field, best first."""

    def __init__(
        self,
        table: DatedCells,
        options: DatedOptions,
        words: tuple[str, ...],
        asked_for: tuple[str, ...],
        in_use: InUse,
    ) -> None:
        self.in_use = in_use
        self.asked_for = asked_for
        self.wants_prices = words == PRICE_WORDS
        self.wants_rates = "rate" in words
        self.table = table
        self.options = options
        self.words = words
        self.file = table.body.name
        self.names = {
            place: name
            for place, name in enumerate(table.names)
            if place != table.date_column and (name or self.sample(place)) and not self._labels_rows(place)
        }

    def sample(self, place: int) -> list[str]:
        """Some filled cells, from all over the column."""
        filled = self.table.body.columns[place].drop_null()
        step = max(1, len(filled) // _SAMPLED_CELLS)
        cells = filled.take(np.arange(0, len(filled), step)).to_pylist()
        return [text for cell in cells if (text := str(cell).strip().removesuffix(".0"))]

    def holds_words(self, place: int) -> bool:
        filled = self.table.body.columns[place].drop_null()
        if not len(filled) or not is_text(filled) or str(filled[0].as_py()).replace(".", "", 1).isdecimal():
            return False  # the usual case, settled without a sample
        return holds_words([cell for cell in self.sample(place) if cell not in self.options.missing])

    def holds_clock(self, place: int) -> bool:
        """Whether these are times of day written as numbers, such as 160000."""
        return meaning(self.table.names[place]) in TIME and all(map(_CLOCK.fullmatch, self.sample(place)))

    def text_beside(self, layout: Layout) -> dict[int, str]:
        """The columns of text that the layout does not read."""
        used = {*layout.columns, layout.asset_column}
        if layout.crsp:
            used |= {*layout.crsp.returns, *layout.crsp.delisting}
        return {
            place: name or f"column {place + 1}"
            for place, name in self.names.items()
            if place not in used and self.holds_words(place)
        }

    def has_bars(self) -> bool:
        """LOW and OPEN are tickers too, so a few such names among many others do not count."""
        bars = sum(meaning(name) in BAR for name in self.names.values())
        return bars >= 3 and 8 * bars >= len(self.names)

    def _labels_rows(self, place: int) -> bool:
        if self._counts_rows(place):
            return True
        table = self.table
        name = table.names[place]
        if self.options.layout == "wide" or not restates_dates(table.body, place, name, table.days):
            return False
        return name not in (*self.asked_for, self.options.value_column)

    def _counts_rows(self, place: int) -> bool:
        """Whether this is the column of row numbers that pandas and R write."""
        name = self.table.names[place]
        if place > 0 or meaning(name) not in ROW_NUMBER_NAMES:
            return False
        cells = self.table.body.cells(place, _SAMPLED_CELLS)
        return all(map(str.isdecimal, cells)) and (not name or cells[:2] in (["0", "1"], ["1", "2"]))
