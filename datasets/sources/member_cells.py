"""The cells of a table of members, and the tables that only look like one, such as a log of changes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ..cells.date_cells import read_date
from ..cells.number_cells import Notation, count_numbers, read_numbers
from ..cells.vocabulary import best_match, find_named, fold, meaning
from ..errors import InputError
from ..files.grid import CellGrid
from ..files.options import DatedOptions

END = (
    *("end", "enddate", "enddt", "mbrenddt", "ending", "to", "todate", "dateto", "validto", "thru", "until"),
    *("removed", "dateremoved", "removeddate", "removaldate", "deleted", "left", "exit", "exitdate"),
    *("through", "thrudate", "out", "outdate", "exclusiondate", "effectiveto"),
)
SEARCHED_ROWS = 50
_CHANGES = frozenset(("add", "added", "addition", "remove", "removed", "removal", "delete", "deleted"))
_LEAVING = frozenset(("out", "-", "-1", "leave", "leaver", "left", "exit", "drop", "dropped", "deletion"))
_JOINS = re.compile(r"\b(add(s|ed|itions?)?|inclu(de[ds]?|sions?)|join(s|ed|ers?)?)\b")
_LEAVES = re.compile(r"\b(remov(e[ds]?|als?)|exclu(de[ds]?|sions?)|delet(e[ds]?|ions?)|drop(s|ped)?)\b")
NO_DATE = re.compile(r"|na|nan|nat|null|none|present|current|now|today|9999.*|.*9999")
TRUTHS = {"true": "1", "yes": "1", "y": "1", "x": "1", "false": "0", "no": "0", "n": "0"}
_FLAG_OR_WEIGHT = re.compile(r"|[01]|\d*[.,]\d+%?|\d+%|true|false", re.IGNORECASE)
LAYOUTS = (
    "Members are spells (ticker,start,end), dated lists (date,ticker), or a table of dates by assets that "
    "holds 0 and 1 or weights. Name other columns with `asset_column:`, `start_column:`, `end_column:` or "
    "`date_column:`."
)


@dataclass(frozen=True)
class MemberCells:
    body: CellGrid
    names: list[str]

    def column(self, given: str | None, key: str, words: tuple[str, ...]) -> int | None:
        return find_named(self.names, given, self.body.name, key) if given else best_match(self.names, words)

    def others(self, *used: int | None) -> list[int]:
        return [place for place in range(len(self.names)) if place not in used]

    def holds_flags(self, place: int) -> bool:
        return all(map(_FLAG_OR_WEIGHT.fullmatch, self.body.distinct(place)[0]))

    def holds_dates(self, place: int) -> bool:
        cells = [cell for cell in self.body.distinct(place)[0] if not NO_DATE.fullmatch(fold(cell))]
        return bool(cells) and all(map(read_date, cells))


def is_split_within_lists(grid: CellGrid) -> bool:
    """Whether the sign that joins tickers, as in 2024-01-31,A|B, was taken for the file's separator."""
    if grid.separator not in ("|", ";"):
        return False
    cells = grid.row(min(len(grid), SEARCHED_ROWS) - 1)
    if any(map(_is_one_date, cells)):
        return False
    return any(read_date(part.strip(' "')) for cell in cells if "," in cell for part in cell.split(","))


def _is_one_date(cell: str) -> bool:
    """20240131,10107 would pass for a date with decimals."""
    reading = read_date(cell)
    return reading is not None and not (reading.could_be_number and "," in cell)


def member_flags(table: MemberCells, places: list[int]) -> np.ndarray:
    """Rows x places: whether the cell is true, or a number above zero."""
    columns = list(table.body.columns)
    for place in places:
        cells, codes = table.body.distinct(place)
        numbers = [TRUTHS.get(fold(cell), cell) for cell in cells]
        if any(numbers) and not count_numbers(numbers) and any(map(fold, numbers)):
            raise InputError(f"{table.body.name} has text in {table.names[place]!r}. {LAYOUTS}")
        if numbers != cells:
            columns[place] = pa.array([number or None for number in numbers], pa.string()).take(codes)
    named = {place: table.names[place] for place in places}
    try:
        values = read_numbers(
            replace(table.body, columns=columns), named, DatedOptions(), Notation("percent"), []
        )
    except InputError as error:
        # A table of members takes no `missing:`, as a blank would end a membership.
        raise InputError(str(error).split(", or list it under `missing:`")[0].rstrip(".") + ".") from None
    for row, column in np.argwhere(values < 0)[:1].tolist():
        raise InputError(
            f"{table.body.place(row)}: {table.names[places[column]]} is negative. Write 1 or a weight for a "
            "member, and 0 or nothing for any other asset."
        )
    return values > 0


def refuse_unnamed_end(table: MemberCells, others: list[int]) -> None:
    for place in others:
        # Eight digits that make a date are hardly a code.
        cells = [cell for cell in table.body.cells(place, SEARCHED_ROWS) if len(cell) != len("20200131")]
        distinct = table.body.distinct(place)[0]
        is_day_of_export = len(distinct) == 1 and distinct[0].isdecimal()
        if table.holds_dates(place) and not count_numbers(cells) and not is_day_of_export:
            raise InputError(
                f"{table.body.name} has no column of ends, but dates in {table.names[place]!r}. If members "
                f"leave on them, set `end_column: {table.names[place]}`. If they date the lists, set "
                f"`date_column: {table.names[place]}`. Otherwise delete that column."
            )


def refuse_changes(table: MemberCells, others: list[int]) -> None:
    """Additions and removals do not say who was there before."""
    for place in others:
        words = {fold(cell) for cell in table.body.cells(place, SEARCHED_ROWS)}
        if words & _CHANGES or (meaning(table.names[place]) in END and table.holds_dates(place)):
            raise _changes_in(table, place)


def refuse_log(table: MemberCells, others: list[int], asset: int, days: np.ndarray) -> None:
    """A column of two values tells of changes if one means leaving, or if every asset takes them in turn."""
    for place in others:
        cells, codes = table.body.distinct(place)
        if table.names[place] and _words_tell_of_changes(cells, codes):
            raise _changes_in(table, place)
        if len(cells) != 2 or not table.names[place]:
            continue
        rows = pd.DataFrame({"day": days, "asset": table.body.cells(asset), "kind": codes})
        steps = rows.sort_values("day").groupby("asset")[["day", "kind"]].diff().dropna()
        takes_turns = len(set(days.tolist())) > 2 and len(steps) and steps.to_numpy().all()
        if takes_turns or _LEAVING & {cell.casefold() for cell in cells}:
            raise _changes_in(table, place)


def _words_tell_of_changes(cells: list[str], codes: np.ndarray) -> bool:
    """Most rows must say so, since a list may have a remark on a member or two."""
    texts = [cell.casefold().replace("_", " ") for cell in cells]
    joins = np.array([bool(_JOINS.search(text)) for text in texts])
    leaves = np.array([bool(_LEAVES.search(text)) for text in texts])
    return set(texts) == {"a", "d"} or bool(leaves.any() and (joins | leaves)[codes].mean() > 0.5)


def _changes_in(table: MemberCells, place: int) -> InputError:
    return InputError(
        f"{table.body.name} tells in {table.names[place]!r} of changes, not of all members on a date. If each "
        "row is a spell, name its columns with `start_column:` and `end_column:`. If every "
        f"row is a member, delete that column. {LAYOUTS}"
    )


def refuse_partial_lists(table: MemberCells, lists: Mapping[float, set[str]]) -> None:
    if len(lists) > 2 and sum(map(len, lists.values())) == len(set().union(*lists.values())):
        raise InputError(
            f"{table.body.name} has each member on one date only, but a date must list all its members. If "
            "these are the dates of joining, name their column with `start_column:`."
        )


def refuse_switches(table: MemberCells, rows: pd.DataFrame, is_member: np.ndarray) -> None:
    """Where a 0 mostly comes some dates after the asset's last 1, the rows are changes."""
    rows = rows.assign(turn=rows["day"].rank(method="dense"), is_member=is_member).sort_values("day")
    before = rows.groupby("asset")[["turn", "is_member"]].shift()
    leaves = before["is_member"].eq(True) & ~rows["is_member"]
    is_late = leaves & (rows["turn"] > before["turn"] + 1)
    if 2 * np.count_nonzero(is_late) > np.count_nonzero(leaves):
        raise InputError(f"{table.body.name} seems to have a row only where a member changes. {LAYOUTS}")
