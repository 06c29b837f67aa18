"""Files or a DataFrame to numbers by date and asset, with notes on how they were read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ..cells.currency_codes import currency_in_heading
from ..cells.number_cells import Notation, currency_signs, read_numbers
from ..cells.vocabulary import ADJUSTED, CURRENCY, PRICE_WORDS, bare_code, counted, meaning
from ..errors import InputError, OptionError, listing, unknown_name
from ..files.formats import grid_from_frame, read_grids, with_column_names
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from .crsp import CrspRows, adjusted_by_returns, missing_rows, read_crsp
from .layouts import Columns, Layout, find_layout, unused_adjustments
from .layouts.columns import InUse
from .merge import AssetValues, merge
from .notes import Caution
from .partitions import with_partitions
from .row_order import direction
from .side_by_side import side_by_side
from .stated_currencies import differing_signs, row_of_currencies
from .sundays import on_weekdays
from .table import DatedCells, find_table, rank_as_table
from .zones import on_local_days, read_clocks


@dataclass(frozen=True)
class Selection:
    """The assets to read. The others are not parsed, so their faults do not matter."""

    assets: tuple[str, ...] | None = None
    exclude: tuple[str, ...] | None = None

    def __contains__(self, asset: str) -> bool:
        return (self.assets is None or asset in self.assets) and asset not in (self.exclude or ())

    def among(self, available: Iterable[str]) -> list[str]:
        """The chosen assets in their order, once every name is known to exist."""
        names = dict.fromkeys(available)
        for key, given in (("assets", self.assets), ("exclude", self.exclude)):
            for name in given or ():
                if name not in names:
                    raise OptionError(f"`{key}:` {unknown_name('asset', name, names)}")
        chosen = [name for name in dict.fromkeys(self.assets or names) if name in self]
        if not chosen:
            raise OptionError("`exclude:` leaves no asset.")
        return chosen


@dataclass
class Reader:
    """Reads one data set. `words` name the wanted field of a table that has several, best first."""

    options: DatedOptions
    notation: Notation
    words: tuple[str, ...] = PRICE_WORDS
    selection: Selection = field(default_factory=Selection)
    notes: list[str] = field(default_factory=list)
    end: date | None = None
    """The last date that will be used, whose price CRSP's returns are to end at."""
    start: date | None = None
    """The first date that will be used."""
    currencies: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """Once read: what a column or a row of currencies says of each asset."""
    delisted: dict[str, str] = field(default_factory=dict)
    """Once read: by asset, the day whose value takes in its delisting return."""
    headings: list[str] = field(default_factory=list)
    """Once read: the names over the columns of values."""
    _signs: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    _are_adjusted: dict[str, set[bool]] = field(default_factory=lambda: defaultdict(set))
    _crsp_assets: set[str] = field(default_factory=set)
    _quotes: list[AssetValues] = field(default_factory=list)
    _available: list[str] = field(default_factory=list)
    _text_columns: list[str] = field(default_factory=list)

    def read(self, source: Iterable[Path] | pd.DataFrame) -> pd.DataFrame:
        files_by_note: dict[str, list[str]] = defaultdict(list)
        for grid, notes in self._grids(source):
            notes += _sheets_passed_over(grid)
            for block in side_by_side(with_partitions(grid, self.options), self.options):
                self._read_table(find_table(block, self.options, notes), notes)
            for note in dict.fromkeys(notes):
                files_by_note[note].append(grid.name)
        self._summarise(files_by_note)
        if self.words == PRICE_WORDS:
            self.notes += [*differing_signs(self._signs), *_spliced(self._are_adjusted)]
        chosen = self.selection.among(self._available)
        self.notes += missing_rows([part for part in self._quotes if part.asset in self._crsp_assets])
        self._quotes = adjusted_by_returns(self._quotes, self.options.duplicates, self.end, self.notes)
        self._quotes = on_local_days(self._quotes, not self.options.sunday_to_thursday, self.notes)
        self._quotes = on_weekdays(self._quotes, self.options.sunday_to_thursday, self.notes)
        frame = merge(self._quotes, self.options.duplicates, self.notes)
        return frame if chosen == list(frame.columns) else frame.loc[:, chosen]

    def read_every_column(self, frame: pd.DataFrame) -> pd.DataFrame:
        """For callers that show few notes or none, so that a column of text cannot be left out quietly."""
        table = self.read(frame)
        if self._text_columns:
            names = listing(self._text_columns)
            raise InputError(f"The DataFrame has columns of text: {names}. Drop them, or make them numbers.")
        return table

    def locate(self, asset: str, dated: pd.Timestamp) -> str:
        """The file and row that a value came from."""
        day = dated.to_datetime64().astype("datetime64[D]").astype(np.int64)
        for part in self._quotes:
            if part.asset != asset:
                continue
            rows = np.flatnonzero((part.days == day) & ~np.isnan(part.values))
            if len(rows):
                return f"{part.file}, row {part.lines[rows[0]]}: "
        return ""

    def _grids(self, source: Iterable[Path] | pd.DataFrame) -> Iterable[tuple[CellGrid, list[str]]]:
        if not isinstance(source, pd.DataFrame):
            return read_grids(source, self.options, lambda grid: rank_as_table(grid, self.options))
        if source.empty:
            raise InputError("The DataFrame is empty.")
        return [(with_column_names(grid_from_frame(source, "The DataFrame", "asset"), self.options), [])]

    def _summarise(self, files_by_note: dict[str, list[str]]) -> None:
        count = len({file for files in files_by_note.values() for file in files})
        if count > 1:
            self.notes.append(f"Merged {counted(count, 'file')} on the union of their dates.")
        for note, files in files_by_note.items():
            placed = note if len(files) == count else f"{listing(files, 3)}: {note}"
            self.notes.append(Caution(placed) if isinstance(note, Caution) else placed)

    def _read_table(self, table: DatedCells, notes: list[str]) -> None:
        in_use = InUse(self.selection, self.start, self.end)
        columns = Columns(table, self.options, self.words, self.selection.assets or (), in_use)
        layout = find_layout(columns)
        self._text_columns += layout.text_columns
        text = columns.text_beside(layout)
        currency = next((place for place, name in text.items() if meaning(name) in CURRENCY), None)
        if skipped := layout.text_columns or [name for place, name in text.items() if place != currency]:
            notes.append(f"Left out columns of text: {listing(skipped)}.")
        notes.append(layout.note)
        notes += layout.cautions
        notes += unused_adjustments(columns, layout)
        self.headings += [table.names[place] for place in layout.columns]
        read_before = len(self._quotes)
        if layout.asset_column is None:
            self._read_columns(table, layout, notes)
            self._note_currencies(table, layout)
            if currency is not None and not layout.text_columns:
                for asset in filter(self.selection.__contains__, layout.columns.values()):
                    self.currencies[asset].update(table.body.distinct(currency)[0])
        else:
            self._read_long(table, layout, layout.asset_column, currency, notes)
        for part in self._quotes[read_before:] if layout.field else ():
            self._are_adjusted[part.asset].add(meaning(layout.field) in ADJUSTED)

    def _read_columns(self, table: DatedCells, layout: Layout, notes: list[str]) -> None:
        self._available += layout.columns.values()
        chosen = {place: asset for place, asset in layout.columns.items() if asset in self.selection}
        columns = self._without_repeats(chosen, table.body.name, notes)
        values = read_numbers(table.body, columns, self.options, self.notation, notes)
        step = direction(table.days, notes)
        days = table.days[::step]
        lines = table.body.lines[::step]
        clocks = read_clocks(table.body, table.date_column)
        clocks = None if clocks is None else clocks[::step]
        for place, asset in enumerate(columns.values()):
            self._quotes.append(
                AssetValues(asset, days, values[::step, place], table.body.name, lines, clocks)
            )

    def _note_currencies(self, table: DatedCells, layout: Layout) -> None:
        cells, is_of_codes = row_of_currencies(table, layout.columns)
        stated = self.currencies if is_of_codes else self._signs
        for asset in filter(self.selection.__contains__, cells):
            stated[asset].add(cells[asset])
        for place, asset in layout.columns.items():
            if asset not in self.selection:
                continue
            if signs := currency_signs(table.body.columns[place]):
                self._signs[asset].update(signs[0])
            elif code := currency_in_heading(table.names[place]):
                self._signs[asset].add(code)

    def _without_repeats(self, columns: dict[int, str], file: str, notes: list[str]) -> dict[int, str]:
        kept: dict[str, int] = {}
        for place, asset in columns.items():
            if asset in kept and self.options.duplicates == "error":
                raise OptionError(
                    f"{file}: columns {kept[asset] + 1} and {place + 1} are both named {asset!r}. Rename or "
                    "delete one, or keep one with `duplicates: first` or `duplicates: last`."
                )
            if asset in kept:
                notes.append(f"Kept the {self.options.duplicates} of the columns named {asset!r}.")
            if asset not in kept or self.options.duplicates == "last":
                kept[asset] = place
        return {place: asset for asset, place in kept.items()}

    def _read_long(
        self, table: DatedCells, layout: Layout, asset_column: int, currency: int | None, notes: list[str]
    ) -> None:
        cells, codes = table.body.distinct(asset_column)
        if "" in cells:
            row = int(np.argmax(codes == cells.index("")))
            raise InputError(f"{table.body.place(row)} names no asset. Fill it in or delete the row.")
        cells = _one_spelling([bare_code(cell) for cell in cells], codes, table.days, notes)
        self._available += cells
        merged, assets = pd.factorize(np.array(cells, dtype=object))
        chosen = np.flatnonzero(np.array([cell in self.selection for cell in cells])[codes])
        body = table.body.take(chosen)
        days = table.days[chosen]
        codes = merged[codes[chosen]]
        if layout.crsp:
            dated = CrspRows(body, table.names, assets[codes], days)
            values, returns, delisted = read_crsp(dated, layout.crsp, self.options, self.notation, notes)
            self.delisted |= delisted
            self._crsp_assets.update(assets if layout.crsp.returns else ())
        else:
            values = read_numbers(body, layout.columns, self.options, self.notation, notes)[:, 0]
            returns = None
        column = None if currency is None else body.distinct(currency)
        signs = currency_signs(body.columns[next(iter(layout.columns))])
        for stated, found in ((self.currencies, column), (self._signs, signs)):
            if found is None:
                continue
            written, kinds = found
            for pair in np.unique((codes * len(written) + kinds)[~np.isnan(values)]).tolist():
                code, kind = divmod(pair, len(written))
                stated[str(assets[code])].add(written[kind])
        clocks = read_clocks(body, table.date_column)
        order = np.argsort(codes, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
            rows = rows[:: direction(days[rows], notes)]
            asset = str(assets[codes[rows[0]]])
            times = None if clocks is None else clocks[rows]
            earned = None if returns is None else returns[rows]
            self._quotes.append(
                AssetValues(asset, days[rows], values[rows], body.name, body.lines[rows], times, earned)
            )


def _spliced(are_adjusted: dict[str, set[bool]]) -> Iterator[Caution]:
    if assets := [asset for asset, kinds in are_adjusted.items() if len(kinds) > 1]:
        yield Caution(
            f"The prices of {listing(assets)} are an adjusted close in one file and a plain close in another, so the "
            "return between them may be false. Download the whole history at once."
        )


def _sheets_passed_over(grid: CellGrid) -> Iterator[Caution]:
    if grid.rival_sheets:
        yield Caution(
            f"{grid.name} is read, although there are dated numbers in {listing(grid.rival_sheets)} too. "
            "Confirm or change that with `sheet:`."
        )


def _one_spelling(cells: list[str], codes: np.ndarray, days: np.ndarray, notes: list[str]) -> list[str]:
    """Names that differ only in case or a final point are one asset, unless they share a date."""
    alike: dict[str, list[int]] = defaultdict(list)
    for code, cell in enumerate(cells):
        alike[cell.casefold().rstrip(".")].append(code)
    spelt = cells.copy()
    for group in (group for group in alike.values() if len({cells[code] for code in group}) > 1):
        rows = np.isin(codes, group)
        if len(np.unique(days[rows])) == rows.sum():
            usual = cells[np.bincount(codes[rows]).argmax()]
            notes.append(f"Read {listing([cells[code] for code in group])} as the one asset {usual}.")
            for code in group:
                spelt[code] = usual
    return spelt
