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
    early = [part for part in quotes if id(part.days) in with_sundays and _lacks_fridays(part)]
    moved = [part for part in early if rule == "shift" or _is_stamped_in_the_evening(part)]
    later = {id(part): replace(part, days=part.days + 1).without_blanks() for part in moved}
    kept = [part for part in early if id(part) not in later and _is_in_doubt(part)]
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
    return [later.get(id(part), part) for part in quotes]


def _count(days: np.ndarray, weekdays: str) -> int:
    return int(np.is_busday(days.astype("datetime64[D]"), weekmask=weekdays).sum())


def _lacks_fridays(part: AssetValues) -> bool:
    """Weekly and monthly bars may fall on any day."""
    days = part.days[~np.isnan(part.values)]
    if _count(days, "Fri Sat") or not _count(days, "Sun"):
        return False
    steps = np.diff(np.unique(days))
    return len(steps) > 1 and bool(np.median(steps) == 1)


def _is_stamped_in_the_evening(part: AssetValues) -> bool:
    if part.clocks is None:
        return False
    clocks = part.clocks[~np.isnan(part.values)]
    return bool((np.maximum(clocks["seconds"], clocks["seconds"] - clocks["offset"]) >= _EVENING).all())


def _is_in_doubt(part: AssetValues) -> bool:
    """Daytime in a known zone is a true Sunday, and one Sunday alone shows no pattern."""
    has_zone = part.clocks is not None and part.clocks["has_zone"].all()
    return not has_zone and _count(part.without_blanks().days, "Sun") > 1


def _names(parts: list[AssetValues]) -> str:
    return listing(list(dict.fromkeys(part.asset for part in parts)))
