"""Says where the rows may have other dates than they are given: by another column, or by another count of days."""

import re
from collections.abc import Iterator

import numpy as np

from ..cells.date_cells import YEARS, DateStyle, read_date
from ..cells.vocabulary import DATE, meaning
from ..errors import listing
from ..files.grid import CellGrid
from .notes import Caution

_OF_AN_EVENT = re.compile("div|pay|expir|matur", re.IGNORECASE)
# These date what a figure is about, which may be long before it was known.
_OF_A_PERIOD = ("datadate", "period", "timeperiod", "month", "asof", "asofdate")


def dates_passed_over(
    body: CellGrid, names: list[str], date_column: int, days: np.ndarray, date_format: str | None
) -> Iterator[Caution]:
    yield from _quarters_passed_over(body, names, date_column, days)
    chosen = names[date_column]
    if not chosen or (meaning(chosen) in DATE and meaning(chosen) not in _OF_A_PERIOD):
        return
    others = [place for place, name in enumerate(names) if name and place != date_column]
    others = [place for place in others if not _OF_AN_EVENT.search(names[place])]
    if rivals := [names[place] for place in others if _holds_other_days(body, place, days, date_format)]:
        yield Caution(
            f"The rows are dated by {chosen!r}, although {listing(rivals, 3)} has other dates. A score or a report "
            "must be dated on the day when it was known, and a price on its own. Choose with `date_column:`."
        )


def counted_from_another_day(body: CellGrid, date_column: int, days: np.ndarray) -> Iterator[Caution]:
    """Stata and SAS count from 1960, and R from 1970."""
    if len(days) and days.max() < 0:
        found = read_date(body.cells(date_column, 1)[0])
        if found and found.style == DateStyle.EXCEL:
            yield Caution(
                f"The dates are read as Excel's serial numbers, and end on {np.datetime64(int(days.max()), 'D')}. If "
                "Stata, SAS or R counted them, they are 60 or 70 years early: export them as dates."
            )


def _holds_other_days(body: CellGrid, place: int, days: np.ndarray, date_format: str | None) -> bool:
    """One date on every row is the day of the export."""
    first = body.columns[place].drop_null()[:1].to_pylist()
    if any(is_filled(str(cell)) and not _as_days(str(cell), date_format) for cell in first):
        return False
    cells, codes = body.distinct(place)
    readings = {}
    for code, cell in enumerate(cells):
        if is_filled(cell):
            readings[code] = _as_days(cell, date_format)
            if not readings[code]:
                return False
    if len(readings) < 2:
        return False
    pairs = zip(codes.tolist(), days.tolist(), strict=True)
    return any(day not in readings[code] for code, day in pairs if code in readings)


def is_filled(cell: str) -> bool:
    """Some write NA or 0 for no date."""
    return re.search("[1-9]", cell) is not None


def _as_days(cell: str, date_format: str | None) -> tuple[int | None, ...]:
    """What the cell may mean, if it is a day and no plain number."""
    text = cell.strip().removesuffix(".0")
    found = read_date(text, date_format) or read_date(text)
    if found is None or found.style in (DateStyle.MONTHS, DateStyle.QUARTERS, YEARS):
        return ()
    if found.could_be_number and found.style != DateStyle.YYYYMMDD:
        return ()
    return found.day_first, found.month_first


def _quarters_passed_over(
    body: CellGrid, names: list[str], date_column: int, days: np.ndarray
) -> Iterator[Caution]:
    """The days may be those on which a quarter's figure came out, but also those of its start."""
    for place, cell in enumerate(body.row(0)[:date_column]):
        found = read_date(cell)
        if found and found.style == DateStyle.QUARTERS and _precede_their_quarters_ends(body, place, days):
            yield Caution(
                f"The rows are dated by {names[date_column]!r}, and not by the ends of the quarters in "
                f"{names[place]!r}. If their values were not known by then, choose another with `date_column:`."
            )


def _precede_their_quarters_ends(body: CellGrid, place: int, days: np.ndarray) -> bool:
    cells, codes = body.distinct(place)
    ends = np.array([(found and found.day_first) or 0 for found in map(read_date, cells)], "datetime64[D]")
    last_weekdays = np.busday_offset(ends, 0, roll="backward").astype(np.int64)
    return bool((days < last_weekdays[codes]).any())
