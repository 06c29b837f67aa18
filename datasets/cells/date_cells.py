"""The dates that one cell could mean. The column decides among them (see dates.py)."""

import re
from calendar import monthrange
from datetime import date, datetime
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from .vocabulary import fold

YEARS = "%Y"
"""The `date_format` of yearly rows."""
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_BY_PREFIX = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d.*$|(?<=\d{8})[T ]\d{6}Z?$|(?<=\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)$"
)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|\bde\b|(?<=\d)(st|nd|rd|th)\b", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_YEAR_AND_MONTH = re.compile(r"(?P<year>\d{4})[-/M](?P<month>\d\d?)|(?P<month2>\d\d?)[-/](?P<year2>\d{4})")
_QUARTER = re.compile(
    r"(?P<year>\d{4})[- ]?[Qq](?P<quarter>[1-4])|[Qq](?P<quarter2>[1-4])[- /](?P<year2>\d{4})"
)
_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]\d+(?:e0)?)?")


class DateStyle(StrEnum):
    """The ways to write a date that need no `date_format`, as the notes call them."""

    YEAR_FIRST = "year-month-day"
    DAY_AND_MONTH = "day and month"
    NAMED_MONTH = "days with month names"
    MONTHS = "months"
    QUARTERS = "quarters"
    YYYYMMDD = "yyyymmdd"
    YYYYMM = "yyyymm"
    EXCEL = "Excel serial numbers"
    UNIX = "Unix times"


class Reading(NamedTuple):
    """A cell's style, and its day since 1970 in each order: None if there is no such day."""

    style: DateStyle | str
    """Or the user's own `date_format`."""
    month_first: int | None
    day_first: int | None
    year_first: int | None = None
    short_year: bool = False

    @property
    def could_be_number(self) -> bool:
        return self.style in (DateStyle.EXCEL, DateStyle.YYYYMMDD, DateStyle.YYYYMM, DateStyle.UNIX)


@lru_cache(maxsize=2**16)
def read_date(cell: str, date_format: str | None = None) -> Reading | None:
    """None if the cell is not shaped like a date. Times and offsets are dropped: the local date stays."""
    if date_format:
        return _formatted(cell, date_format)
    if len(cell) == 10 and cell[4] == cell[7] == "-" and cell.replace("-", "", 2).isdecimal():
        return _only(DateStyle.YEAR_FIRST, _days(int(cell[:4]), int(cell[5:7]), int(cell[8:])))
    text = _TIME.sub("", cell).strip("' ")
    if "年" in text or "년" in text:
        text = re.sub("[年月년월] ?", "-", text).rstrip("日일-")
    if match := _NUMERIC.fullmatch(text):
        return _three_numbers(match[1], match[3], match[4])
    if match := _YEAR_AND_MONTH.fullmatch(text):
        year = match["year"] or match["year2"]
        month = match["month"] or match["month2"]
        return _only(DateStyle.MONTHS, _days(int(year), int(month)))
    if match := _WHOLE_NUMBER.fullmatch(text):
        return _one_number(match[1], has_fraction=match[1] != text)
    if match := _QUARTER.fullmatch(text):
        year = match["year"] or match["year2"]
        quarter = match["quarter"] or match["quarter2"]
        return _only(DateStyle.QUARTERS, _days(int(year), 3 * int(quarter)))
    return _with_month_name(text)


def month_number(name: str) -> int | None:
    """Of a month's name, or its first three or more letters."""
    return _MONTH_BY_PREFIX.get(fold(name))


def _only(style: str, days: int | None, short_year: bool = False) -> Reading:
    return Reading(style, days, days, short_year=short_year)


def _days(year: int, month: int, day: int | None = None) -> int | None:
    """Without a day, the month's last."""
    try:
        found = date(year, month, monthrange(year, month)[1] if day is None else day)
    except (ValueError, OverflowError):
        return None
    return found.toordinal() - _EPOCH if 1678 <= year <= 2261 else None  # what every pandas can hold


def _year(digits: str) -> int:
    """Prices are of the past, so two digits mean the latest such year up to next year."""
    if len(digits) != 2:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _formatted(cell: str, date_format: str) -> Reading | None:
    if stored := re.fullmatch(r"(\d{4}\.\d\d?)e0", cell):
        cell = stored[1].ljust(len("1871.10"), "0")  # a workbook keeps October 1871 as the number 1871.1
    for text in (cell, _TIME.sub("", cell), cell.removesuffix(".0")):
        try:
            found = datetime.strptime(text, date_format)
        except (ValueError, re.error):
            continue
        has_day = "%d" in date_format or "%j" in date_format
        month = 12 if date_format == YEARS else found.month
        return _only(date_format, _days(found.year, month, found.day if has_day else None))
    return None


def _three_numbers(first: str, second: str, third: str) -> Reading | None:
    if len(first) == 4:
        return _only(DateStyle.YEAR_FIRST, _days(int(first), int(second), int(third)))
    if len(first) > 2 or len(third) not in (2, 4):
        return None
    year = _year(third)
    short = len(third) == 2
    year_first = _days(_year(first), int(second), int(third)) if short and len(first) == 2 else None
    month_first = _days(year, int(first), int(second))
    day_first = _days(year, int(second), int(first))
    return Reading(DateStyle.DAY_AND_MONTH, month_first, day_first, year_first, short)


def _one_number(digits: str, has_fraction: bool) -> Reading | None:
    if len(digits) > 13:
        return None
    number = int(digits)
    if len(digits) in (4, 5) and 3000 <= number <= 80000:
        return _only(DateStyle.EXCEL, number + _EXCEL_EPOCH - _EPOCH)
    if len(digits) in (6, 8) and not has_fraction and 1678 <= int(digits[:4]) <= 2261:
        day = int(digits[6:]) if digits[6:] else None
        return _only(
            DateStyle.YYYYMM if day is None else DateStyle.YYYYMMDD,
            _days(int(digits[:4]), int(digits[4:6]), day),
        )
    if len(digits) in (9, 10, 12, 13):
        seconds = number // 1000 if len(digits) > 10 else number
        return _only(DateStyle.UNIX, seconds // 86400) if seconds < 2**32 else None
    return None


def _with_month_name(text: str) -> Reading | None:
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub(" ", text)) if len(text) < 50 else []
    numbers = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    month = month_number(words[0]) if len(words) == 1 else None
    if month is None or len(numbers) not in (1, 2):
        return None
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if len(year) not in (2, 4):
        return None
    days = _days(_year(year), month, int(day[0]) if day else None)
    return _only(DateStyle.NAMED_MONTH if day else DateStyle.MONTHS, days, short_year=len(year) == 2)
