"""Says where another column has as good a claim to date the rows."""

from collections.abc import Iterator

import numpy as np

from ..cells.date_cells import DateStyle, Reading, read_date
from ..cells.vocabulary import DATE, meaning
from ..errors import listing
from ..files.grid import CellGrid
from .notes import Caution

_SEARCHED_ROWS = 200
# These date what a figure is about, which may be long before it was known.
_OF_A_PERIOD = ("datadate", "period", "timeperiod", "month", "asof", "asofdate")


def dates_passed_over(
    body: CellGrid, names: list[str], date_column: int, days: np.ndarray
) -> Iterator[Caution]:
    yield from _quarters_passed_over(body, names, date_column, days)
    chosen = names[date_column]
    if not chosen or (meaning(chosen) in DATE and meaning(chosen) not in _OF_A_PERIOD):
        return
    others = [place for place, name in enumerate(names) if name and place != date_column]
    if rivals := [names[place] for place in others if _holds_other_days(body, place, days)]:
        yield Caution(
            f"The rows are dated by {chosen!r}, although {listing(rivals, 3)} has other dates. A score or a report "
            "must be dated on the day when it was known, and a price on its own. Choose with `date_column:`."
        )


def _holds_other_days(body: CellGrid, place: int, days: np.ndarray) -> bool:
    """One date on every row is the day of the export."""
    readings: dict[int, Reading] = {}
    for row, cell in enumerate(body.cells(place, _SEARCHED_ROWS)):
        if (found := read_date(cell)) and _is_a_day(found):
            readings[row] = found
        elif cell:
            return False
    differs = any(days[row] not in (found.day_first, found.month_first) for row, found in readings.items())
    return differs and len(set(readings.values())) > 1


def _is_a_day(found: Reading) -> bool:
    if found.could_be_number:
        return found.style == DateStyle.YYYYMMDD
    return found.style not in (DateStyle.MONTHS, DateStyle.QUARTERS)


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
