"""Warnings on tables of members that could be meant in another way than they are read."""

import re
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd

from ..cells.vocabulary import CURRENCY, DATE, NAME, bare_code, best_match, counted, fold, meaning
from ..days import LONG_WEEKEND
from ..errors import listing
from ..files.options import as_written
from ..reading.notes import cautions_among
from ..reading.row_order import direction
from .member_cells import TRUTHS, MemberCells
from .spells import Spell, joined_spells

WEIGHT = ("weight", "indexweight", "weights")
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments")
_NO_STATUS = (*CURRENCY, "exchange", "exchcd", "sector", "industry", "country", "year")
_NO_MEMBER = ("inactive", "nonmember", "notmember", "former", "falsch", "faux", "falso")
_MOST_STATES = 3
_INDEX = re.compile(r"gvkeyx|indno|(index|fund|etf|universe|benchmark)(code|id|name|type|ticker|symbol)?")
_MOST_MONTHS = 12


def warn_of_swapped_dates(days: np.ndarray, file: str) -> None:
    notes: list[str] = []
    direction(pd.unique(days.astype(np.int64)), notes)
    for caution in cautions_among(notes):
        warnings.warn(f"{file}: {caution}", stacklevel=2)


def warn_of_half_read_dates(cells: list[str], days: np.ndarray, file: str) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    is_stored = np.array([cell[:4].isdecimal() for cell in cells])
    could_be_month = pd.DatetimeIndex(days.astype("datetime64[D]")).day <= _MOST_MONTHS
    if could_be_month[is_stored].any() and not is_stored.all() and not could_be_month[~is_stored].any():
        warnings.warn(
            f"{file}: dates are left as text only where the day is over 12, so a spreadsheet may have swapped "
            "day and month in the others. Load the original text file instead.",
            stacklevel=2,
        )


def warn_of_doubtful_ends(spells: list[Spell], heading: str, file: str) -> None:
    """Ends that are last days leave a hole before the next spell, and dates of changes leave no spell at all."""
    if 2 * sum(spell.start == spell.end for spell in spells) > len(spells):
        warnings.warn(
            f"{file}: most ranges end on the day that they start, and so make no member. Is {heading!r} their end?",
            stacklevel=2,
        )
    for before, after in pairwise(joined_spells(spells)):
        if before.asset != after.asset:
            continue
        left, back = (np.datetime64(int(day), "D") for day in (before.end, after.start))
        if back - left <= np.timedelta64(LONG_WEEKEND, "D"):
            warnings.warn(
                f"{file}: {before.asset} is no member on {left}, and rejoins on {back}. If {heading!r} holds last "
                "days as a member, name that column thru.",
                stacklevel=2,
            )
            return


def warn_of_later_columns(table: MemberCells, later: list[int], is_whole: bool) -> None:
    """They may be the rest of a date's list, unless that is already there, in its rows or in one cell."""
    texts = [table.names[place] for place in later if not table.holds_flags(place)]
    unread = [name for name in texts if name and meaning(name) not in (*NAME, *_REMARKS)]
    if is_whole and "" in texts:
        doubt = "the cells without a heading count as members. If they are not, give their column a heading"
    elif not is_whole and unread:
        doubt = (
            f"the cells under {listing(unread, 3)} are not read. If they are members, clear those headings"
        )
    else:
        return
    warnings.warn(f"{table.body.name}: {doubt}.", stacklevel=2)


def marks_in(table: MemberCells, place: int) -> set[str]:
    """The column's different cells, with 1 for true and 0 for false."""
    return {TRUTHS.get(fold(cell), bare_code(cell)) for cell in table.body.distinct(place)[0]}


def warn_of_unused_flag(table: MemberCells, weight: int, flag: int) -> None:
    warnings.warn(
        f"{table.body.name}: every row with a {table.names[weight]!r} counts as a member, whatever "
        f"{table.names[flag]!r} says. Choose either with `value_column:`.",
        stacklevel=2,
    )


def warn_of_unused_marks(table: MemberCells, asset: int, others: list[int]) -> None:
    """A column without a name may hold the rest of a list, with a ticker such as X."""
    for place in others:
        name, marks = table.names[place], marks_in(table, place)
        if name and marks - {"0"} == {"1", ""}:
            advice = f"If only those marked in {name!r} do, set"
        elif name and _may_be_a_status(table, asset, place):
            advice = f"If {name!r} says who is one, write 1 or 0 in it, and set"
        else:
            continue
        warnings.warn(
            f"{table.body.name}: every row counts as a member. {advice} `value_column: {as_written(name)}`.",
            stacklevel=2,
        )


def _may_be_a_status(table: MemberCells, asset: int, place: int) -> bool:
    """By its words, or as a few values that change within an asset and are not known to say something else."""
    name = table.names[place]
    marks = marks_in(table, place)
    words = set(map(fold, marks)) - {""}
    if words == {"t", "f"} or words.intersection(_NO_MEMBER):
        return True
    if len(marks) < 2 or len(marks - {""}) > _MOST_STATES:
        return False
    is_other = meaning(name) in (*NAME, *_REMARKS) or meaning(name).endswith(_NO_STATUS)
    if is_other or _INDEX.fullmatch(fold(name)) or table.holds_dates(place):
        return False
    return _pairs(table, asset, place) > _pairs(table, asset, asset)


def _pairs(table: MemberCells, first: int, second: int) -> int:
    """How many different pairs of cells two columns have."""
    return len(set(zip(table.body.cells(first), table.body.cells(second), strict=True)))


def warn_of_no_weight(table: MemberCells, place: int, is_member: np.ndarray) -> None:
    """A member's weight may be unknown, or rounded to zero."""
    name = table.names[place]
    if fold(name) in WEIGHT or not marks_in(table, place) <= {"0", "1"}:
        warnings.warn(
            f"{table.body.place(int(is_member.argmin()))}: a row whose {name!r} is blank or 0 is no member, which "
            f"leaves out {counted(int(np.sum(~is_member)), 'row')}. Confirm that with `value_column: "
            f"{as_written(name)}`, or delete the column if every row is a member.",
            stacklevel=2,
        )


def warn_of_several_indexes(table: MemberCells, asset: int) -> None:
    for place in table.others(asset):
        if not _INDEX.fullmatch(fold(table.names[place])):
            continue
        indexes = [cell for cell in table.body.distinct(place)[0] if cell]
        is_own = len(indexes) == _pairs(table, asset, place) == _pairs(table, asset, asset) > _MOST_STATES
        if 1 < len(indexes) < len(table.body) and not is_own and not _numbers_each_list(table, place):
            warnings.warn(
                f"{table.body.name} has members of several indexes under {table.names[place]!r} ({listing(indexes)}), "
                "and all count. To follow one, keep only its rows.",
                stacklevel=2,
            )
            return


def _numbers_each_list(table: MemberCells, place: int) -> bool:
    """The column `index` of pandas has no number twice on a date."""
    date = best_match(table.names, DATE)
    cells, codes = table.body.distinct(place)
    if date is None or fold(table.names[place]) != "index" or not all(map(str.isdecimal, cells)):
        return False
    return len(set(zip(table.body.distinct(date)[1].tolist(), codes.tolist(), strict=True))) == len(codes)
