"""Which of the rows above a table's dates is its header, and whether the rows below fit it."""

import re
from typing import NamedTuple

import numpy as np

from ..cells.date_cells import YEARS, month_number, read_date
from ..cells.vocabulary import ASSET, CURRENCY, DATE, NAME, YEAR, meaning
from ..errors import InputError, OptionError, listing
from ..files.grid import CellGrid
from ..files.options import DatedOptions
from ..files.workbook import STORED_NUMBER
from .notes import Caution

_FRACTION = re.compile(rf"-?\d+[.,]\d+({STORED_NUMBER})?")
_STORED_FRACTION = re.compile(rf"\d+\.\d+{STORED_NUMBER}")
_NUMBERED_PERIOD = re.compile(r"M?(\d\d?)")
_MOST_TICKERS_LIKE_MONTHS = 9
# Labels of rows that say something of each asset.
_DETAILS = (*ASSET, *NAME, *CURRENCY, "price")
_ENDS_IN_DATE = re.compile(r"([\W_](?i:date)|Date)\W*$")


class _HeaderScore(NamedTuple):
    """How much a row looks like the header. Earlier fields count for more."""

    could_be_header: bool
    names_the_dates: bool
    distinct_names: int
    has_letters: bool
    names_the_assets: bool
    row: int


def header_row(
    head: list[list[str]], dated: CellGrid, date_column: int, options: DatedOptions
) -> tuple[int, list[Caution]]:
    """The place in `head` of the header of the `dated` rows, and any doubt about it."""
    places = [place for place in range(len(dated.columns)) if place != date_column]
    # Commas split a line of prose into more cells than the table has columns.
    used = [place for place in places if dated.columns[place].null_count < len(dated)]
    widest = max((sum(bool(cells[place]) for place in used) for cells in head), default=0)
    date_names = {*DATE, meaning(options.date_column or "date")}
    if options.date_format == YEARS:
        date_names.update(YEAR)

    # A last row of details is no header. Any other may be one, whatever a line of tickers above it says.
    labels = [meaning(cells[date_column]) for cells in head]
    names = [[cells[place] for place in used if cells[place]] for cells in head]
    is_detail = [
        label in _DETAILS or any(map(read_date, row)) for label, row in zip(labels, names, strict=True)
    ]
    asset_names = set(ASSET) if any(is_detail[-1:]) else set()
    if head and labels[-1] in CURRENCY:
        asset_names.add("name")  # as Datastream has them

    def likelihood(row: int) -> _HeaderScore:
        label = labels[row]
        others = [head[row][place] for place in places if head[row][place]]
        # Above the header, Time Period is a detail such as Daily.
        is_dates = label in date_names and (label != "timeperiod" or row == len(head) - 1)
        is_named = is_dates and len(names[row]) >= widest / 2
        is_data = not is_named and any(map(_FRACTION.fullmatch, others))
        has_letters = any(map(str.isalpha, "".join(names[row])))
        return _HeaderScore(
            bool(others) and not is_data,
            is_named,
            len(set(names[row])),
            has_letters,
            label in asset_names,
            row,
        )

    scores = list(map(likelihood, range(len(head))))
    best = max(scores, default=None)
    has_own_header = dated.header and any(cells[place] for cells in head for place in places)
    if best is None or not (best.could_be_header or has_own_header):
        raise _no_header(head, dated)
    if best.names_the_dates or best.distinct_names < 2 or _ENDS_IN_DATE.search(head[best.row][date_column]):
        return best.row, []
    for row in (score.row for score in scores if _is_as_likely(score, best)):
        one_lists_assets = labels[row] in ASSET or labels[best.row] in ASSET
        if (
            one_lists_assets
            and names[row] != names[best.row]
            and not (is_detail[row] and is_detail[best.row])
        ):
            return best.row, [_two_headers(names[best.row], names[row])]
    return best.row, []


def _is_as_likely(score: _HeaderScore, best: _HeaderScore) -> bool:
    """But for its label and its place."""
    return score._replace(names_the_assets=best.names_the_assets, row=best.row) == best


def _two_headers(chosen: list[str], other: list[str]) -> Caution:
    return Caution(
        f"Two rows could be the header. The columns are named {listing(chosen, 3)}, and not {listing(other, 3)}. "
        "Write Date over the dates in the row that names them."
    )


def _no_header(head: list[list[str]], dated: CellGrid) -> InputError:
    problem = f"{dated.place(0)}: no header of two or more columns is above these dates."
    for number in filter(_FRACTION.fullmatch, head[-1] if head else ()):
        return InputError(
            f"{problem} The row above is taken for data, since it holds {number.removesuffix(STORED_NUMBER)!r}. "
            "If that is an asset's name, write Date over the dates. Otherwise correct that row's date."
        )
    return OptionError(
        f"{problem} The line holds {listing(dated.row(0))[:200]}. Give a name for each column, as in "
        "`column_names: [date, SPY, TLT]` or `column_names: [date, open, high, low, close, volume]`, "
        "or set `separator:`."
    )


def as_names(header: list[str]) -> list[str]:
    """A workbook may store a name such as 0.25 as a number."""
    return [name.removesuffix(STORED_NUMBER) if _STORED_FRACTION.fullmatch(name) else name for name in header]


def refuse_dates_across(file: str, names: list[str], over_dates: list[str]) -> None:
    """Rows that are years, or funds with a date of launch, would make assets of the months."""
    months = {month_number(name) for name in names} - {None}
    if len(months) > _MOST_TICKERS_LIKE_MONTHS:
        raise dates_across(file)
    # Under a plain Date, the names may be the months in which contracts expire.
    if any(over_dates) and not any(meaning(cell) in DATE for cell in over_dates):
        dates = [found for name in names if (found := read_date(name)) and not found.could_be_number]
        if 2 * len(dates) > len(names):
            raise dates_across(file)


def refuse_periods_across(file: str, names: list[str]) -> None:
    """For rows that are years."""
    numbers = [int(found[1]) for name in names if (found := _NUMBERED_PERIOD.fullmatch(name))]
    quarters = [name for name in names if name.startswith("Q")]
    if numbers == list(range(1, 13)) or quarters == ["Q1", "Q2", "Q3", "Q4"]:
        raise OptionError(
            f"{file} seems to have a column for each month or quarter. Give it a row for each date, or if the "
            "columns are assets, set `layout: wide`."
        )


def dates_across(file: str) -> InputError:
    return InputError(f"{file} seems to have its dates across the top. Transpose it, to a row for each date.")


def fit_header(
    body: CellGrid, names: list[str], width: int | None, date_column: int, notes: list[str]
) -> list[str]:
    """The names by column, once it is clear that no row of a text file is shifted or cut off."""
    if body.widths is None or width is None or not body.separator:
        return names
    overflows = [column.is_valid().to_numpy(False) for column in body.columns[width:]]
    one_more = len(overflows) == 1 and (body.widths > width).all() and overflows[0].any()
    if one_more and date_column == 0 and meaning(names[0]) not in ("", *DATE):
        names = ["", *names[:-1]]  # R leaves out the name of the row labels
        _refuse_blanks_among_spaces(body, names)
        return names
    for row in np.flatnonzero(np.any(overflows, axis=0))[:1]:
        raise InputError(
            f"{body.place(row)} has {body.widths[row]} cells, but the header has {width}. Put numbers that "
            f"contain {body.separator!r} in quotes, or name every column."
        )
    _refuse_blanks_among_spaces(body, names)
    short = np.flatnonzero(body.widths < np.flatnonzero(names)[-1] + 1)
    if list(short) == [len(body) - 1] and len(body) > 2:
        raise InputError(
            f"{body.place(-1)} has too few cells: the file looks cut off. Complete or delete it."
        )
    if len(short):
        note = "Some rows have fewer cells than the header; their last columns are read as missing."
        # Among full rows, a cell may have been lost anywhere.
        if short[0] > 0 and 10 * len(short) < len(body) and not np.isin(short + 1, short).any():
            note = Caution(
                f"{body.place(short[0])} is short. {note} If another cell is lost, put its separator back."
            )
        notes.append(note)
    return names


def _refuse_blanks_among_spaces(body: CellGrid, names: list[str]) -> None:
    """A run of spaces is one separator, so a blank cell moves the rest of its row to the left."""
    if body.separator != " ":
        return
    filled = np.sum([column.is_valid().to_numpy(False) for column in body.columns], axis=0)
    needed = np.flatnonzero(names)[-1] + 1
    is_short = (filled > 1) & ~body.columns[needed - 1].is_valid().to_numpy(False)
    for row in np.flatnonzero(is_short)[:1]:
        raise InputError(
            f"{body.place(row)} fills {filled[row]} of {needed} columns, and spaces do not show which. Write NA "
            "in each blank cell and put names with spaces in quotes, or save the table as CSV."
        )
