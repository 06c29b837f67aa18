"""Dates stamped at local midnight, and then written in another time zone.

pandas joins series of two zones in UTC, where Monday in Berlin starts on Sunday at 23:00. Read as
written, one market would lead the other by a day.
"""

import re
from dataclasses import replace
from datetime import datetime, time
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ..cells.date_cells import DateStyle, read_date
from ..cells.vocabulary import listing
from ..errors import InputError
from ..files.grid import CellGrid
from .merge import AssetValues
from .notes import Caution

_HOUR = 3600
_DAY = 86400
# No market's midnight is further ahead of UTC's than this, or more than the rest of a day behind.
_FURTHEST_EAST = 13 * _HOUR + 1800
_MOST_TIMES_OF_A_ZONE = 4
_CLOCK = np.dtype([("seconds", np.int64), ("offset", np.int64), ("has_zone", bool)])
_TIME = re.compile(
    r"[T ](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)[.\d]*)? ?"
    r"(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)


def read_clocks(grid: CellGrid, column: int) -> np.ndarray | None:
    """Each row's time of day and offset from UTC. None unless all rows have a time, and not all midnight."""
    if not len(grid) or _read_clock(grid.cells(column, 1)[0]) is None:
        return None
    cells, codes = grid.distinct(column)
    found = [_read_clock(cell) for cell in cells]
    if None in found:
        return None
    clocks = np.array(found, dtype=_CLOCK)
    return clocks[codes] if clocks["seconds"].any() else None


def _read_clock(cell: str) -> tuple[int, int, bool] | None:
    if cell.isdecimal() and (reading := read_date(cell)) and reading.style == DateStyle.UNIX:
        return int(cell if len(cell) <= 10 else cell[:-3]) % _DAY, 0, True
    if not (match := _TIME.search(cell)):
        return None
    seconds = int(match["hour"]) * _HOUR + int(match["minute"]) * 60 + int(match["second"] or 0)
    offset = int(match["hours"] or 0) * _HOUR + int(match["minutes"] or 0) * 60
    return seconds, -offset if match["sign"] == "-" else offset, bool(match["zone"])


class _Stamps:
    """One asset's days as written, and as they would be if each stamp is a midnight elsewhere."""

    def __init__(self, part: AssetValues, clocks: np.ndarray) -> None:
        self.part = part
        quoted = ~np.isnan(part.values)
        clocks = clocks[quoted]
        self.written = part.days[quoted]
        instants = self.written * _DAY + clocks["seconds"] - clocks["offset"]
        self.times = frozenset(np.unique(clocks["seconds"]).tolist())
        self.has_zone = bool(clocks["has_zone"].all())
        self.is_utc = self.has_zone and not clocks["offset"].any()
        self.local = np.maximum(self.written, (instants + _FURTHEST_EAST) // _DAY)
        # A stamp of 00:00 is the midnight of the date that it shows.
        self.local[clocks["seconds"] == 0] = self.written[clocks["seconds"] == 0]
        self.may_have_slipped = bool((self.local > self.written).any()) and _are_midnights(instants)

    def evidence(self) -> int:
        """Positive if the later days look more like a market's than the written ones, negative if less."""
        return _oddness(self.written) - _oddness(self.local)

    def on_local_days(self) -> AssetValues:
        return replace(_without_blanks(self.part), days=self.local if self.may_have_slipped else self.written)


def _oddness(days: np.ndarray) -> int:
    """0 for weekdays only, or for month ends only. Otherwise 1."""
    dates = days.astype("datetime64[D]")
    are_month_ends = ((dates + 1).astype("datetime64[M]") > dates.astype("datetime64[M]")).all()
    return int(not (are_month_ends or np.is_busday(dates).all()))


def _are_midnights(instants: np.ndarray) -> bool:
    """Whether one zone has midnight at the first and the last stamp of each time of day."""
    times = instants % _DAY
    groups = [instants[times == each] for each in np.unique(times)[: _MOST_TIMES_OF_A_ZONE + 1]]
    if len(groups) > _MOST_TIMES_OF_A_ZONE:
        return False
    ends = [int(end) for group in groups for end in (group.min(), group.max())]
    return bool(frozenset.intersection(*map(_zones_at_midnight, ends)))


@lru_cache(maxsize=1024)
def _zones_at_midnight(instant: int) -> frozenset[ZoneInfo]:
    utc = datetime.fromisoformat(f"{np.datetime64(instant, 's')}+00:00")
    return frozenset(zone for zone in _zones() if utc.astimezone(zone).time() == time.min)


@cache
def _zones() -> tuple[ZoneInfo, ...]:
    return tuple(map(ZoneInfo, available_timezones()))


def on_local_days(quotes: list[AssetValues], notes: list[str]) -> list[AssetValues]:
    """The quotes, with midnights that were written in another zone put back on their own days."""
    stamps = {
        place: _Stamps(part, part.clocks)
        for place, part in enumerate(quotes)
        if part.clocks is not None and not np.isnan(part.values).all()
    }
    suspects = [each for each in stamps.values() if each.may_have_slipped]
    if not suspects:
        return quotes
    some_lack_times = len(stamps) < sum(not np.isnan(part.values).all() for part in quotes)
    is_joined = some_lack_times or any(each.times.isdisjoint(suspects[0].times) for each in stamps.values())
    if not is_joined and not suspects[0].is_utc:
        return quotes
    evidence = {each.evidence() for each in suspects}
    assets = listing(list(dict.fromkeys(each.part.asset for each in suspects)))
    if max(evidence) > 0 and min(evidence) >= 0:
        notes.append(
            Caution(
                f"The stamps of {assets} are midnights of a time zone further east, written as the day before. "
                "They are read as the local dates. If they are times of day, remove them from the dates."
            )
        )
        return [
            stamps[at].on_local_days() if at in stamps else _without_blanks(part)
            for at, part in enumerate(quotes)
        ]
    if is_joined and suspects[0].has_zone and (max(evidence) > 0 or evidence == {0}):
        raise InputError(
            f"{suspects[0].part.file}: the stamps of {assets} could be times of day, or the next day's midnight "
            "in another time zone, as when pandas joins two zones in UTC. Give each series plain local dates "
            "before joining them, as in series.tz_localize(None).rename(pd.Timestamp.normalize)."
        )
    return quotes


def _without_blanks(part: AssetValues) -> AssetValues:
    """The blanks beside another asset's stamps must not bring their days into the calendar."""
    quoted = ~np.isnan(part.values)
    return replace(
        part, days=part.days[quoted], values=part.values[quoted], lines=part.lines[quoted], clocks=None
    )
