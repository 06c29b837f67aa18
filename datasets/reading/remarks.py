"""Rows that belong to no table: totals, averages, notices and trailer records."""

import re

from ..cells.date_cells import month_number
from ..cells.vocabulary import AVERAGE, TOTAL, fold, looks_like_ticker, meaning

_SPAN_OF_YEARS = re.compile(r"\b\d{4} ?(-|\u2013|to) ?(1[7-9]|2[01])\d\d\b")
_TRAILERS = ("eof", "trailer", "footer", "endoffile", "endofreport", "endofdata", "recordcount")
_FEWEST_SMALL_WORDS_OF_PROSE = 3


def is_remark(filled: list[str]) -> bool:
    return len(filled) == 1 and (" " in filled[0] or not fold(filled[0]))


def is_total(label: str) -> bool:
    """For a column of assets, where SUM and AVG, in capitals, are tickers, and Media is an industry."""
    if meaning(label).removeprefix("weighted") in AVERAGE:
        return not looks_like_ticker(label) and meaning(label) != "media"
    return meaning(label) in TOTAL and label != "SUM"


def is_trailer(label: str) -> bool:
    return fold(label) in _TRAILERS


def is_summary(label: str) -> bool:
    """For a column of dates: whether the row sums up others, as 'Average 2023' does."""
    words = map(fold, re.findall(r"[^\W\d]+", label))
    return any(word in (*TOTAL, *AVERAGE) for word in words)


def is_label(cell: str) -> bool:
    """Whether this is words or a span of years, rather than a mistyped date."""
    if _SPAN_OF_YEARS.search(cell):
        return True
    words = re.findall(r"[^\W\d]+", cell)
    if len(words) == 1 and month_number(words[0]) and re.search(r"\d", cell):
        return False  # a spreadsheet turns Jan-01 into 1-Jan
    return len(re.findall(r"[^\W\d]", cell)) > 2 * len(re.findall(r"\d", cell))


def is_prose(filled: list[str]) -> bool:
    """Whether the cells read as a sentence that its commas have split."""
    small_words = [sum(map(str.islower, cell.split())) for cell in filled]
    return sum(small_words) >= _FEWEST_SMALL_WORDS_OF_PROSE and small_words[0] > 0 and " " in filled[0]
