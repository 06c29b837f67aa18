"""Weeks from Sunday to Thursday: bars dated on the evening that they open, or a market such as Riyadh's."""

from dataclasses import replace

import numpy as np

from ..errors import listing
from .merge import AssetValues
from .notes import Caution

# No exchange that trades on Sundays is open this late, on its own clock or in UTC.
_EVENING = 20 * 3600


def on_weekdays(quotes: list[AssetValues], rule: str | None, notes: list[str]) -> list[AssetValues]:
    """Without a rule, evening stamps move to the next day, which cannot look ahead. Bare dates only warn."""
    if rule == "keep":
        return quotes
    # The columns of a wide file share one array of days, which is looked at once.
    calendars = {id(part.days): part.days for part in quotes}
    with_sundays = {key for key, days in calendars.items() if _count(days, "Sun")}
    moved, kept, mixed = [], [], []
    later = {}
    for part in quotes:
        if id(part.days) not in with_sundays or not _has_weeks_from_sunday(part):
            continue
        lacks_fridays = not _count(part.without_blanks().days, "Fri Sat")
        shift = True if rule == "shift" and lacks_fridays else _stamped_in_the_evening(part)
        shifted = replace(part, days=part.days + shift).without_blanks()
        if not _count(shifted.days, "Sat Sun"):
            later[id(part)] = shifted
            moved.append(part)
        elif _is_in_doubt(part):
            (kept if lacks_fridays else mixed).append(part)
    if moved:
        note = f"The bars of {_names(moved)} run from Sunday to Thursday, and are dated a day later."
        advice = "They are stamped on the evening before; `sunday_to_thursday: keep` reads them as written."
        notes.append(note if rule else Caution(f"{note} {advice}"))
    if kept:
        notes.append(
            Caution(
                f"The dates of {_names(kept)} have Sundays but no Fridays, so they may be a day early. Set "
                "`sunday_to_thursday: shift` to move them, or `sunday_to_thursday: keep` if that is their "
                "market's week."
            )
        )
    if mixed:
        notes.append(
            Caution(
                f"Some weeks of {_names(mixed)} run from Sunday to Thursday, so they may be a day early, as Sydney's "
                "summer is in UTC. Bring local dates, or set `sunday_to_thursday: keep` if the market's week changed."
            )
        )
    return [later.get(id(part), part) for part in quotes]


def _count(days: np.ndarray, weekdays: str) -> int:
    return int(np.is_busday(days.astype("datetime64[D]"), weekmask=weekdays).sum())


def _has_weeks_from_sunday(part: AssetValues) -> bool:
    """Whether it has Sundays, and no Friday or Saturday in their weeks. Slower bars may fall on any day."""
    days = np.unique(part.without_blanks().days)
    sundays = days[np.is_busday(days.astype("datetime64[D]"), weekmask="Sun")]
    # Yahoo stamps its latest bar at the last trade, and the others at the open.
    if not len(sundays) or np.isin([sundays + 5, sundays + 6], days[:-1]).any():
        return False
    if _count(days, "Fri Sat") and not np.isin(sundays + 4, days).any():
        return False  # stray dates, in no week of their own
    return len(days) > 2 and bool(np.median(np.diff(days)) == 1)


def _stamped_in_the_evening(part: AssetValues) -> np.ndarray | bool:
    """By row. Sydney opens on the evening before in UTC, but only in its summer."""
    if (clocks := part.clocks) is None:
        return False
    return np.maximum(clocks["seconds"], clocks["seconds"] - clocks["offset"]) >= _EVENING


def _is_in_doubt(part: AssetValues) -> bool:
    """Daytime in a known zone is a true Sunday, and one Sunday alone shows no pattern."""
    has_zone = part.clocks is not None and part.clocks["has_zone"].all()
    return not has_zone and _count(part.without_blanks().days, "Sun") > 1


def _names(parts: list[AssetValues]) -> str:
    return listing(list(dict.fromkeys(part.asset for part in parts)))
