"""Dates stamped at local midnight, and then written in another time zone.

pandas joins series of two zones in UTC, where Monday in Berlin starts on Sunday at 23:00. Read as
written, one market would lead the other by a day.
"""

import re
from dataclasses import replace
from datetime import datetime, time
from functools import cache, cached_property, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ..cells.date_cells import DateStyle, read_date
from ..errors import InputError, listing
from ..files.grid import CellGrid
from .merge import AssetValues
from .notes import Caution

_HOUR = 3600
_DAY = 86400
# No market's midnight is further ahead of UTC's than this, or more than the rest of a day behind.
_FURTHEST_EAST = 13 * _HOUR + 1800
_MOST_TIMES_OF_A_ZONE = 4
# In UTC. Yahoo stamps bars with these, which are midnight only in central Australia, where no exchange is.
_NEW_YORK_OPENS = frozenset((13 * _HOUR + 1800, 14 * _HOUR + 1800))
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

    def __init__(self, part: AssetValues, clocks: np.ndarray, may_be_utc: bool) -> None:
        self.part = part
        quoted = ~np.isnan(part.values)
        instants = part.days * _DAY + clocks["seconds"] - clocks["offset"]
        later = np.maximum(part.days, (instants + _FURTHEST_EAST) // _DAY)
        # A stamp of 00:00 is the midnight of the date that it shows.
        later = np.where(clocks["seconds"] == 0, part.days, later)
        if _ends_with_a_live_quote(instants[quoted]):
            is_live = instants >= instants[quoted].max()
            quoted &= ~is_live
            midnight = np.flatnonzero(quoted)[instants[quoted].argmax()]
            later[is_live] = later[midnight] + (instants[is_live] - instants[midnight]) // _DAY
        self.moved = replace(part, days=later, clocks=None)
        clocks = clocks[quoted]
        self.instants = instants[quoted]
        self.written = part.days[quoted]
        self.local = self.moved.days[quoted]
        self.times = frozenset(np.unique(clocks["seconds"]).tolist())
        self.has_zone = bool(clocks["has_zone"].all())
        self.may_have_slipped = bool((self.local > self.written).any()) and _are_midnights(self.instants)
        if may_be_utc and self.may_have_slipped and not self.has_zone:
            # pandas' tz_convert(None) leaves UTC without its mark, which the changes of the clock give away.
            self.has_zone = _follow_daylight_saving(self.instants)
        self.is_utc = self.has_zone and not clocks["offset"].any()

    @property
    def may_be_months_starts(self) -> bool:
        dates = self.local.astype("datetime64[D]")
        is_closed = ~np.is_busday(self.written.astype("datetime64[D]"))
        return bool((dates == dates.astype("datetime64[M]")).all() and is_closed.any())

    @cached_property
    def evidence(self) -> int:
        """Positive if the later days look more like a market's than the written ones, negative if less."""
        evidence = _oddness(self.written) - _oddness(self.local)
        if evidence == 0 and self.is_utc and self.times <= _NEW_YORK_OPENS:
            return 1 if _follow_daylight_saving(self.instants) else -1
        # A week may be dated on any day, so there the clock counts for more than the weekday.
        is_weekly = not (np.diff(self.local) % 7).any()
        if evidence < 0 and is_weekly and self.is_utc and _follow_daylight_saving(self.instants):
            return 1
        return evidence


def _ends_with_a_live_quote(instants: np.ndarray) -> bool:
    """Yahoo adds the last trade to bars that are stamped at midnight."""
    earlier = instants[instants < instants.max()]
    return len(earlier) > 2 and not _are_midnights(instants) and _are_midnights(earlier)


def _oddness(days: np.ndarray) -> int:
    """0 for weekdays only, month ends only or month starts only. Otherwise 1."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    are_month_ends = ((dates + np.timedelta64(1, "D")).astype("datetime64[M]") > months).all()
    return int(not (are_month_ends or (dates == months).all() or np.is_busday(dates).all()))


def _follow_daylight_saving(instants: np.ndarray) -> bool:
    """Whether the time of day changes, and one zone has midnight on both sides of every change."""
    instants = np.sort(instants)
    changes = np.flatnonzero(np.diff(instants % _DAY))
    sides = instants[np.union1d(changes, changes + 1)].tolist()
    return bool(sides and frozenset.intersection(*map(_zones_at_midnight, sides)))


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


def on_local_days(quotes: list[AssetValues], may_be_utc: bool, notes: list[str]) -> list[AssetValues]:
    """The quotes, with midnights of another zone put back on their days. Stamps without a zone `may_be_utc`."""
    stamps = [
        _Stamps(part, part.clocks, may_be_utc)
        for part in quotes
        if part.clocks is not None and not np.isnan(part.values).all()
    ]
    suspects = [each for each in stamps if each.may_have_slipped]
    if not suspects:
        return quotes
    some_lack_times = len(stamps) < sum(not np.isnan(part.values).all() for part in quotes)
    is_joined = some_lack_times or any(each.times.isdisjoint(suspects[0].times) for each in stamps)
    if months := [each for each in suspects if not each.has_zone and each.may_be_months_starts]:
        notes.append(
            Caution(
                f"The stamps of {_assets(months)} are on months' last days, weekends included, and are read so. If "
                "they are the next months' first midnights in UTC, each price is a month early: bring local dates."
            )
        )
    if not (is_joined or suspects[0].is_utc):
        return quotes
    evidence = {each.evidence for each in suspects}
    if max(evidence) > 0 and min(evidence) >= 0:
        return _with_later_days(quotes, suspects, is_joined, notes)
    if not suspects[0].has_zone:
        return quotes
    if max(evidence) > 0 or (is_joined and evidence == {0}):
        raise InputError(
            f"{suspects[0].part.file}: the stamps of {_assets(suspects)} could be times of day, or the next day's "
            "midnight in another time zone, as when pandas joins two zones in UTC. Give each series plain local "
            "dates before joining them, as in series.tz_localize(None).rename(pd.Timestamp.normalize)."
        )
    # Where nothing speaks against it the later day is taken, since it cannot look ahead.
    closing_times = {seconds for each in suspects if each.evidence < 0 for seconds in each.times}
    unsettled = [each for each in suspects if each.is_utc and each.times.isdisjoint(closing_times)]
    return _with_later_days(quotes, unsettled, is_joined, notes) if unsettled else quotes


def _with_later_days(
    quotes: list[AssetValues], slipped: list[_Stamps], is_joined: bool, notes: list[str]
) -> list[AssetValues]:
    notes.append(
        Caution(
            f"The stamps of {_assets(slipped)} are midnights of a time zone further east, written as the day "
            "before. They are read as the local dates. If they are times of day, remove them from the dates."
        )
    )
    # On one clock a blank row is the table's own, and moves with the rest.
    moved = {id(each.part): each.moved.without_blanks() if is_joined else each.moved for each in slipped}
    return [moved.get(id(part)) or part.without_blanks() for part in quotes]


def _assets(stamps: list[_Stamps]) -> str:
    return listing(list(dict.fromkeys(each.part.asset for each in stamps)))
