"""Which securities of a CRSP file are delisted, and whether the file has the return of that."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..cells.vocabulary import counted, meaning
from ..errors import listing
from ..files.grid import CellGrid
from .notes import Caution

# By column, the cells that mark a delisting. A code of 1xx is a security that still trades.
_MARKS = {
    "dlstcd": re.compile(r"[2-9]\d\d(\.0*)?"),
    # A, or -88, is left out: it marks a security that is still listed.
    "dlret": re.compile(r"\.?[STP]|-(55|66|99)(\.0*)?", re.IGNORECASE),
    "dlydelflg": re.compile("Y", re.IGNORECASE),
    "mthdelflg": re.compile("[APVMG]", re.IGNORECASE),
}
_MARKS["dlretx"] = _MARKS["dlret"]
# In CIZ, the rows whose return takes in the delisting. A month marked M or G leaves it out.
_INCLUDED = {"dlydelflg": _MARKS["dlydelflg"], "mthdelflg": re.compile("[APV]", re.IGNORECASE)}


def marked_as_delisted(body: CellGrid, names: Sequence[str]) -> np.ndarray:
    return _rows_with(body, names, _MARKS)


def includes_delisting(body: CellGrid, names: Sequence[str]) -> np.ndarray:
    return _rows_with(body, names, _INCLUDED)


def _rows_with(body: CellGrid, names: Sequence[str], patterns: dict[str, re.Pattern[str]]) -> np.ndarray:
    found = np.zeros(len(body), dtype=bool)
    for place, name in enumerate(names):
        if pattern := patterns.get(meaning(name)):
            cells, codes = body.distinct(place)
            found |= np.array([bool(pattern.fullmatch(cell)) for cell in cells], dtype=bool)[codes]
    return found


def counted_once(assets: Sequence[str]) -> Iterator[Caution]:
    """For returns of CIZ under the legacy name, beside DLRET."""
    if assets:
        yield Caution(
            f"The delisting flag says that the returns of {listing(assets)} include the delisting, so DLRET is "
            "not added to them. If they leave it out, delete the column of that flag."
        )


def maybe_counted_twice(assets: Sequence[str]) -> Iterator[Caution]:
    """For a RET that equals the DLRET beside it."""
    if assets:
        yield Caution(
            f"RET equals DLRET at the delisting of {listing(assets)}, and both are compounded. If RET already "
            "includes the delisting, it counts twice: blank RET on those rows, or delete the column DLRET."
        )


def unknown_delistings(assets: Sequence[str]) -> Iterator[Caution]:
    if assets:
        yield Caution(
            f"The delisting return of {counted(len(assets), 'asset')} ({listing(assets)}) is coded as unknown, "
            f"blank or left out, and counts as 0. `delisting_return:` sets another figure."
        )


def unexplained_ends(assets: np.ndarray, days: np.ndarray) -> Iterator[Caution]:
    """For a legacy file without DLRET, in which only the end of its rows shows a delisting."""
    if not len(days):
        return
    going = set(assets[days == days.max()])
    if ended := [asset for asset in dict.fromkeys(assets) if asset not in going]:
        yield Caution(
            f"The rows of {counted(len(ended), 'asset')} ({listing(ended)}) end early, and RET leaves out the "
            "return of a delisting. Export DLRET and DLSTCD too, or set `delisting_return:`."
        )
