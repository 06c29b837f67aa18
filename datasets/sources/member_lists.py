"""The rows of a table of members as one list for each date."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import compress

import numpy as np

from ..errors import listing

Rows = Sequence[Collection[str]]


def lists_by_date(days: np.ndarray, rows: Rows, file: str) -> dict[float, set[str]]:
    """Oldest first. The rows of a date are parts of its list, unless the table has a whole list in each row."""
    by_day: dict[float, list[Collection[str]]] = defaultdict(list)
    for day, names in zip(days.tolist(), rows, strict=True):
        by_day[day].append(names)
    by_day = dict(sorted(by_day.items()))
    if _has_whole_lists(rows, by_day.values()):
        is_newest_first = days[0] > days[-1]
        return _latest_lists(by_day, file, is_newest_first)
    if mixed := [day for day, parts in by_day.items() if _overlap_in_part(parts)]:
        warnings.warn(
            f"{file} names some members more than once on {_dates(mixed)}, as if it had two lists there. All "
            "who are named count as members. If one list replaces the other, delete the earlier.",
            stacklevel=2,
        )
    return {day: set[str]().union(*parts) for day, parts in by_day.items()}


def warn_of_short_lists(lists: Mapping[float, Collection[str]], file: str) -> None:
    """A date's changes, or a list that was cut off, would be taken for all of its members."""
    sizes = np.array([len(names) for names in lists.values()])
    around = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
    # A file that is cut off ends with a short list.
    around[1:][-1:] = sizes[-2:-1]
    if short := list(compress(lists, 2 * sizes < around)):
        warnings.warn(
            f"{file} has fewer than half as many members on {_dates(short)} as on the dates around. Each date counts "
            "as a whole list: if these rows are only changes, or are incomplete, delete them.",
            stacklevel=2,
        )


def _has_whole_lists(rows: Rows, by_day: Collection[Rows]) -> bool:
    """Most rows name several members, and the usual date has one row."""
    several = sum(len(names) > 1 for names in rows)
    single = sum(len(parts) == 1 for parts in by_day)
    return 2 * several > len(rows) and 2 * single >= len(by_day)


def _latest_lists(
    by_day: dict[float, list[Collection[str]]], file: str, is_newest_first: bool
) -> dict[float, set[str]]:
    position, which = -1, "last"
    if is_newest_first:
        position, which = 0, "first"
    if differing := [day for day, lists in by_day.items() if len(set(map(frozenset, lists))) > 1]:
        warnings.warn(
            f"{file} has different lists on {_dates(differing)}. The {which} of each date is taken as the "
            "latest, and holds. If they are parts of one list, join them in one row.",
            stacklevel=2,
        )
    return {day: set(lists[position]) for day, lists in by_day.items()}


def _overlap_in_part(parts: Rows) -> bool:
    """A list that is only repeated names everyone equally often."""
    counts = Counter(name for names in parts for name in names)
    return len(set(counts.values())) > 1


def _dates(days: list[float]) -> str:
    return listing([str(np.datetime64(int(day), "D")) for day in days], 3)
