"""Columns of cells to numbers, with one decimal mark for the whole table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa

from ..errors import InputError, OptionError
from ..files.grid import CellGrid, compute, is_text, tidy
from ..files.options import FractionOrPercent, NumberOptions
from ..files.workbook import PERCENT_AS_TEXT, STORED_NUMBER

_MISSING = (
    r"(?i)^([-.?\x{2013}\x{2014}]*|null|none|nan|nat|<na>|n[./]? ?[adv]\.?|k\. ?a\.|(#[a-z/]|\$\$er).*)$"
)
_CURRENCY = (
    r"(?:[A-Z]{0,3}\p{Sc}|USD|EUR|GB[PpX]|CHF|JPY|CNY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|MXN|BRL|INR"
    r"|ZAR|TRY|RUB|KRW|kr\.?|Fr\.|zł|Kč|Ft|円)"
)
_GROUP_SPACE = (r"(\d)[ '\x{2019}](\d{3})\b", r"\1\2")
_REWRITES = (
    (r"^[\x{2212}\x{2013}](.)", r"-\1"),
    (rf"^([-+(]?) ?{_CURRENCY} ?| ?{_CURRENCY}$", r"\1"),
    (r"^\((.*)\)$|^(\d.*)-$", r"-\1\2"),
    _GROUP_SPACE,
    _GROUP_SPACE,  # matches cannot overlap, so one pass leaves every other group
    (r"^\+", ""),
)
_EXPONENT = r"([eE][-+]?\d+)?$"
_STORED = rf"^-?\d+\.\d+({STORED_NUMBER}|e-\d+)$"
_GRAMMAR = {
    "point": rf"^-?((\d+|[1-9]\d{{0,2}}(,\d{{2,3}})*,\d{{3}})(\.\d*)?|\.\d+){_EXPONENT}",
    "comma": rf"^-?((\d+|[1-9]\d{{0,2}}(\.\d{{3}})+)(,\d*)?|,\d+){_EXPONENT}|{_STORED}",
}
_CHANGE_OR_VOLUME = r"^[-+]?[\d.,]+ ?[%KMB]$|^\d{1,3}([.,]\d{3}){2,}$"
_FIRST_CELLS = 200
_PLAIN = re.compile(r"[-\d.,e]*")


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return compute.match_substring_regex(cells, pattern).fill_null(False).to_numpy(zero_copy_only=False)


def _bare(cells: pa.Array, markers: list[str]) -> tuple[pa.Array, np.ndarray]:
    """The cells without spaces and signs of units, null where missing, and which had a percent sign."""
    if not compute.all(compute.string_is_ascii(cells)).as_py():
        cells = compute.utf8_normalize(cells, "NFKC")
    cells = compute.utf8_trim(cells, " \t\n\x00\u200b")
    absent = _matches(cells, _MISSING) | compute.is_in(cells, pa.array(markers, cells.type)).to_numpy(False)
    cells = compute.if_else(absent, None, cells)
    if not _matches(cells, r"[^-0-9.,]|.-$").any():
        return cells, np.zeros(len(cells), dtype=bool)
    percent = _matches(cells, r".%\)?$")
    for pattern, replacement in ((r"(.) ?%(\)?)$", r"\1\2"), *_REWRITES):
        cells = compute.replace_substring_regex(cells, pattern, replacement)
    return compute.utf8_trim(cells, " "), percent


def count_numbers(cells: list[str]) -> int:
    """How many of the cells are numbers, with either decimal mark."""
    bare, _ = _bare(pa.array(cells, pa.string()), [])
    return int(_matches(bare, "|".join(_GRAMMAR.values())).sum())


def has_digits(cells: pa.Array) -> np.ndarray:
    """By cell: whether it could be a number, unlike a blank or N/A."""
    if not is_text(cells):
        return cells.is_valid().to_numpy(zero_copy_only=False)
    # Most cells start with a digit, which is far quicker to see than a pattern.
    starts = compute.and_(compute.greater_equal(cells, "0"), compute.less(cells, ":"))
    found = starts.fill_null(False).to_numpy(zero_copy_only=False, writable=True)
    found[~found] = _matches(cells.filter(~found), r"\d")
    return found


def currency_signs(cells: pa.Array) -> tuple[list[str], np.ndarray] | None:
    """The different signs or codes beside the numbers, and each row's place among them. None if both ends are bare."""
    filled = cells.drop_null()
    if not is_text(cells) or not len(filled) or _PLAIN.fullmatch(filled[0].as_py() + filled[-1].as_py()):
        return None
    numbers = compute.if_else(has_digits(cells), cells, None)
    signs = compute.struct_field(compute.extract_regex(numbers, f"(?P<sign>{_CURRENCY})"), "sign")
    encoded = signs.fill_null("").dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def holds_words(cells: list[str]) -> bool:
    """Whether the cells have text other than the marks of a missing value, and no number."""
    bare, _ = _bare(pa.array(cells, pa.string()), [])
    return bare.null_count < len(bare) and not count_numbers(cells)


@dataclass(frozen=True)
class Notation:
    """What the numbers are: `unit` applies to cells without a percent sign, and None forbids that sign."""

    unit: FractionOrPercent | None
    codes: tuple[float, ...] = ()
    """Numbers that stand for a missing value."""
    letters: tuple[str, ...] = ()
    """Text that does."""


def read_numbers(
    grid: CellGrid, columns: Mapping[int, str], options: NumberOptions, notation: Notation, notes: list[str]
) -> np.ndarray:
    """Rows by the given columns (place to name), NaN where missing."""
    reader = _NumberReader(grid, columns, options, notation)
    mark = options.decimal or reader.find_mark()
    values = np.empty((len(grid), len(columns)), order="F")
    for place, column in enumerate(columns):
        values[:, place] = reader.read(column, mark)
    if mark == "comma":
        notes.append("Numbers have a decimal comma.")
    if reader.markers_seen:
        notes.append(f"Read as missing: {', '.join(map(repr, sorted(reader.markers_seen)))}.")
    return values


def decimal_mark(columns: Iterable[pa.Array], markers: list[str]) -> Literal["point", "comma"] | None:
    """The mark of the first column with a number that can be read in only one way."""
    texts = [cells for cells in columns if is_text(cells)]
    for most in (_FIRST_CELLS, None):
        for cells in texts:
            bare, _ = _bare(cells[:most], markers)
            point, comma = (_matches(bare, grammar).sum() for grammar in _GRAMMAR.values())
            if point != comma:
                return "point" if point > comma else "comma"
    return None


class _NumberReader:
    def __init__(
        self, grid: CellGrid, names: Mapping[int, str], options: NumberOptions, notation: Notation
    ) -> None:
        self.grid = grid
        self.names = names
        self.unit = notation.unit
        self.markers = [*notation.letters, *(marker for marker in options.missing if isinstance(marker, str))]
        self.codes = [*notation.codes, *(float(code) for code in options.missing if _is_float(code))]
        self.markers_seen: set[str] = set()
        self.plain_so_far = False

    def refuse_any(
        self, wrong: np.ndarray, column: int, problem: str, error: type[InputError] = OptionError
    ) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cell = tidy(self.grid.columns[column][row].as_py())[:60].replace(f"{STORED_NUMBER}%", "%")
            raise error(f"{self.grid.place(row)}, column {self.names[column]}: {cell!r} {problem}")

    def find_mark(self) -> str:
        texts = {column: self.grid.columns[column] for column in self.names}
        texts = {column: cells for column, cells in texts.items() if is_text(cells)}
        if mark := decimal_mark(texts.values(), self.markers):
            return mark
        bare = {column: _bare(cells, self.markers)[0] for column, cells in texts.items()}
        if not any(_matches(cells, r"^-?\d+[.,]\d{3}$").any() for cells in bare.values()):
            return "point"
        beside = self._marks_beside(_CHANGE_OR_VOLUME)
        if beside == {"comma"}:
            return "comma"
        # Where commas are free for decimals, a point elsewhere may belong to a date or a time.
        if beside == {"point"} and self.grid.separator == ",":
            return "point"
        # A bare number could be a time or a code, so it only casts doubt.
        has_decimal_commas = "comma" in beside | self._marks_beside(r"^[-+]?[\d.,]+$")
        for column, cells in bare.items():
            self._refuse_doubt(column, cells, has_decimal_commas)
        return "point"

    def _marks_beside(self, pattern: str) -> set[str]:
        """The decimal marks of such cells, in the columns that are not read."""
        marks = set()
        for column, cells in enumerate(self.grid.columns):
            if column not in self.names and is_text(cells):
                sample = cells.drop_null()[:_FIRST_CELLS]
                sample = sample.filter(_matches(sample, pattern))
                marks.add(decimal_mark([compute.utf8_rtrim(sample, " KMB")], self.markers))
        return marks - {None}

    def _refuse_doubt(self, column: int, bare: pa.Array, has_decimal_commas: bool) -> None:
        """Every mark left has three digits after it. A point is decimal unless the file casts doubt."""
        doubtful = _matches(bare, r"^-?\d+,\d{3}$")
        separator = self.grid.separator
        has_whole_hundreds = separator not in (",", "") and _matches(bare, r"^\d{3}$").any()
        if separator == ";" or has_decimal_commas or has_whole_hundreds:
            doubtful = doubtful | _matches(bare, r"^-?\d+\.\d{3}$")
        fix = "Set `decimal: point` or `decimal: comma`."
        self.refuse_any(doubtful, column, f"could have a decimal mark or a thousands mark. {fix}")

    def read(self, column: int, mark: str) -> np.ndarray:
        cells = self.grid.columns[column]
        values = _cast(cells, self.plain_so_far) if mark == "point" or not is_text(cells) else None
        self.plain_so_far = values is not None
        percent = None
        if values is None:
            values, percent = self._parse(column, mark)
        self.refuse_any(
            np.isinf(values), column, "is not a finite number. Correct it, or empty the cell.", InputError
        )
        for code in self.codes:
            if (coded := values == code).any():
                self.markers_seen.add(f"{code:g}")
                values = np.where(coded, np.nan, values)
        if self.unit == "percent":
            return values / 100
        return values if percent is None else np.where(percent, values / 100, values)

    def _parse(self, column: int, mark: str) -> tuple[np.ndarray, np.ndarray]:
        cells = self.grid.columns[column]
        bare, percent = _bare(cells, self.markers)
        present = bare.is_valid().to_numpy(zero_copy_only=False)
        self.markers_seen |= {tidy(cell) for cell in cells.filter(~present).unique().to_pylist()} - {""}
        self.refuse_any(
            present & ~_matches(bare, _GRAMMAR[mark]),
            column,
            f"is not a number with a decimal {mark}. Correct it, or list it under `missing:` if it means "
            "no value.",
        )
        if self.unit is None:
            hint = "If the table holds returns, set `kind: returns` and `unit: percent`."
            percent = percent & ~_matches(cells, PERCENT_AS_TEXT)
            self.refuse_any(percent, column, f"is a percentage. {hint}")
        plain = compute.replace_substring(bare, "," if mark == "point" else ".", "")
        if mark == "comma":
            plain = compute.if_else(_matches(bare, _STORED), bare, compute.replace_substring(plain, ",", "."))
        return plain.cast(pa.float64()).to_numpy(zero_copy_only=False), percent


def _cast(cells: pa.Array, likely: bool) -> np.ndarray | None:
    """The fast way, for plain numbers. In doubt a few cells go first, as Arrow is slow to fail on many."""
    try:
        if not likely:
            cells[:16].cast(pa.float64())
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _is_float(marker: str | float) -> bool:
    try:
        float(marker)
    except ValueError:
        return False
    return True
