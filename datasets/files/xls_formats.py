"""The number formats and the date system of an xls workbook, which calamine does not hand on.

The file is a compound file ([MS-CFB]), and one of its streams holds the records of [MS-XLS].
"""

import struct
from collections.abc import Iterator

import numpy as np

_HEADER_BYTES = 512
_DIRECTORY_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64
_SMALLEST_LARGE_STREAM = 4096

_BOF = 0x0809
_EOF = 0x000A
_DATE_1904 = 0x0022
_SHEET = 0x0085
_FORMAT = 0x041E
_STYLE = 0x00E0
_ONE_NUMBER = (0x0203, 0x027E, 0x0006)  # a float, a packed number and a formula
_RUN_OF_NUMBERS = 0x00BD
_EXCEL_97 = 0x0600
_BUILT_IN_PERCENT = {9: "0%", 10: "0.00%"}


class XlsFormats:
    """What the workbook says of how its numbers are shown."""

    def __init__(self, data: bytes) -> None:
        self._stream = _workbook_stream(data)
        self._sheet_starts: list[int] = []
        self.counts_from_1904 = False
        formats = dict(_BUILT_IN_PERCENT)
        format_of_style = []
        for kind, body in _records(self._stream, 0):
            if kind == _DATE_1904:
                self.counts_from_1904 = bool(_integer(body, 0))
            elif kind == _SHEET:
                self._sheet_starts.append(_integer(body, 0, size=4))
            elif kind == _FORMAT:
                formats[_integer(body, 0)] = _format_text(body, version=_integer(self._stream, 4))
            elif kind == _STYLE:
                format_of_style.append(_integer(body, 2))
        self._percent_styles = {
            style: formats[key] for style, key in enumerate(format_of_style) if "%" in formats.get(key, "")
        }

    def with_percent_sign(self, sheet: int) -> dict[tuple[int, int], str]:
        """The formats that have a percent sign, by row and column from 0."""
        if not self._percent_styles:
            return {}
        found = {}
        for kind, body in _records(self._stream, self._sheet_starts[sheet]):
            if kind in _ONE_NUMBER:
                styles = [_integer(body, 4)]
            elif kind == _RUN_OF_NUMBERS:
                styles = [_integer(body, start) for start in range(4, len(body) - 2, 6)]
            else:
                continue
            for column, style in enumerate(styles, start=_integer(body, 2)):
                if style in self._percent_styles:
                    found[_integer(body, 0), column] = self._percent_styles[style]
        return found


def _integer(data: bytes, start: int, size: int = 2) -> int:
    return int.from_bytes(data[start : start + size], "little")


def _format_text(body: bytes, version: int) -> str:
    if version < _EXCEL_97:
        return body[3:].decode("latin-1")
    if body[4] & 1:
        return body[5:].decode("utf-16-le", "replace")
    return body[5:].decode("latin-1")


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record of the part that begins here, without the charts inside it."""
    depth = 0
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    size = 1 << _integer(data, 30)
    sectors = data[size:]
    links = _links(data, sectors, size)
    directory = _chain(sectors, size, links, _integer(data, 48, size=4))
    streams = {}
    for start in range(0, len(directory), _DIRECTORY_ENTRY_BYTES):
        entry = directory[start : start + _DIRECTORY_ENTRY_BYTES]
        name = entry[:64].decode("utf-16-le", "replace").partition("\0")[0].casefold()
        streams.setdefault(name, struct.unpack_from("<II", entry, 116))
    first, length = streams.get("workbook") or streams["book"]
    if length >= _SMALLEST_LARGE_STREAM:
        return _chain(sectors, size, links, first)[:length]
    # Small streams share the stream of the directory's first entry.
    small_sectors = _chain(sectors, size, links, _integer(directory, 116, size=4))
    small_links = _numbers(_chain(sectors, size, links, _integer(data, 60, size=4)))
    return _chain(small_sectors, _SMALL_SECTOR_BYTES, small_links, first)[:length]


def _links(data: bytes, sectors: bytes, size: int) -> list[int]:
    """For each sector, the next one of its stream."""
    places = _numbers(data[76:_HEADER_BYTES])
    following = _integer(data, 68, size=4)
    while following * size < len(sectors) and len(places) * size < len(sectors):
        *more, following = _numbers(sectors[following * size : (following + 1) * size])
        places += more
    places = places[: min(_integer(data, 44, size=4), len(sectors) // size)]
    return _numbers(b"".join(sectors[place * size : (place + 1) * size] for place in places))


def _numbers(data: bytes) -> list[int]:
    return np.frombuffer(data, "<u4", count=len(data) // 4).tolist()


def _chain(sectors: bytes, size: int, links: list[int], place: int) -> bytes:
    pieces = {}
    while place < len(links) and place not in pieces:
        pieces[place] = sectors[place * size : (place + 1) * size]
        place = links[place]
    return b"".join(pieces.values())
