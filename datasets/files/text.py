"""Bytes to text."""

import codecs
import re

from ..errors import OptionError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western text has its accented letters one or two at a time, and few symbols. Anything else is another
# code page, or UTF-8 with a damaged byte.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{3}|[\xc2-\xdf][\x80-\x9f\xa1-\xbf]|\xc2\xa0|[\xe0-\xef][\x80-\xbf]{2}"
    rb"|[\x81-\x83\x86-\x89\x8d\x8f\x90\x98\x9d\xa1\xa6\xa8\xac\xaf\xb6\xb8]"
)
_SAMPLE_BYTES = 4096
# The usual names of columns, whose bytes tell these code pages apart.
_TELLING_WORDS = {
    "gbk": ("日期", "收盘", "代码", "名称"),
    "cp950": ("日期", "收盤", "代號", "名稱"),
    "cp932": ("日付", "終値", "銘柄", "コード", "基準価額"),
    "cp949": ("날짜", "일자", "종가", "종목"),
}


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file: by its byte-order mark, else `encoding`, else UTF-8, else Windows-1252.

    Parameters
    ----------
    data
        The file's content.
    name
        What an error calls the file.
    encoding
        A code page such as cp1251, for a file without a byte-order mark.

    Examples
    --------
    >>> decode_text("Nestlé".encode("cp1252"), "names.csv")
    'Nestlé'
    """
    text, _ = decode(data, name, encoding)
    return text


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    stated = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding)
    chosen = stated or _unmarked_utf16(data) or "utf-8"
    try:
        return data.decode(chosen).removeprefix("\ufeff"), chosen
    except UnicodeDecodeError as error:
        if not stated and chosen == "utf-8":
            if told := _told_by_its_words(data):
                return decode(data, name, told)
            if not _NOT_WESTERN.search(data):
                return data.decode("cp1252"), "cp1252"
        line = data.count(b"\n", 0, error.start) + 1
        raise OptionError(
            f"{name}, line {line}: the byte 0x{data[error.start]:02x} is not {chosen} text. Save the file as "
            "UTF-8, or name a table's code page, such as `encoding: cp1252` (Western), cp1250 (Central "
            "European), cp1251 (Cyrillic), cp932 (Japanese), gbk (Chinese) or cp949 (Korean)."
        ) from None


def _told_by_its_words(data: bytes) -> str | None:
    start = data[:_SAMPLE_BYTES]
    found = [
        page for page, words in _TELLING_WORDS.items() if any(word.encode(page) in start for word in words)
    ]
    return found[0] if len(found) == 1 else None


def _unmarked_utf16(data: bytes) -> str | None:
    for encoding, start in (("utf-16-le", 1), ("utf-16-be", 0)):
        high_bytes = data[start:_SAMPLE_BYTES:2]
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None
