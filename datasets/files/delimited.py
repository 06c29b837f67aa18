"""CSV and its relatives to a grid."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ..errors import InputError
from . import size_limits
from .archives import File
from .grid import CellGrid, grid_from_rows
from .options import FileOptions
from .text import decode

# A comma comes last, because it also splits the decimals of a file that is separated by another sign.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_LINE = re.compile(r"[^\r\n]+")
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2**18
_BLOCK_BYTES = 2**22  # small enough to stay in the processor's cache


def read_delimited(file: File, options: FileOptions, notes: list[str]) -> CellGrid:
    text, encoding = decode(file.data, file.name, options.encoding)
    data = file.data.removeprefix(codecs.BOM_UTF8) if encoding == "utf-8" else text.encode()
    if re.search("\r[^\n]", text[:_SAMPLE_CHARACTERS]):  # the line ends of old Macs
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        data = text.encode()
    separator = options.separator or _find_separator(text)
    spelt = {**_SEPARATORS, " ": "spaces"}.get(separator, repr(separator))
    is_known = options.encoding or encoding.startswith("utf")
    assumed = "" if is_known else " (assumed; `encoding:` sets another)"
    notes.append(f"Text in {encoding}{assumed}, separated by {spelt}.")
    grid = _read_rectangle(file, text, data, separator)
    if grid is None:
        grid = grid_from_rows(file.name, file.stem, _records(file.name, text, separator))
    return replace(grid, separator=separator)


def _find_separator(text: str) -> str:
    """The first sign that splits nearly as many lines as any other does."""
    if declared := re.match(r'"?sep=([^\r\n"])', text, re.IGNORECASE):
        return declared[1]
    # The quotes stay, or the tabs between quoted cells would pass for padding at the line's end.
    sample = re.sub(r'"[^"\n]*"', '""', text[:_SAMPLE_CHARACTERS])
    lines = _LINE.findall(sample)[:_SAMPLE_LINES]
    split = Counter(sign for line in lines for sign in _SEPARATORS if sign in line.rstrip("\t"))
    if not split:
        return "\t" if "\t" in sample else " "
    # Prose above the table has commas too, so only lines with digits count where there are any.
    with_digits = [line for line in lines if re.search(r"\d\W*\d", line[:40])]
    if len(with_digits) > len(lines) / 4:
        split = Counter(sign for line in with_digits for sign in split if sign in line.rstrip("\t")) or split
    return next(sign for sign in _SEPARATORS if split[sign] >= 0.7 * max(split.values()))


def _read_rectangle(file: File, text: str, data: bytes, separator: str) -> CellGrid | None:
    """The fast way, for a file with one row a line and the same number of cells in each."""
    if separator == " " or ('"' in text and f'{separator} "' in text):
        return None
    first = text[: text.find("\n")]
    count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + (not text.endswith("\n"))
    width = (re.sub(r'"[^"]*"', "", first)).count(separator) + 1
    size_limits.check_shape(file.name, count, width)
    try:
        table = _parse(data, width, separator)
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    return CellGrid(file.name, file.stem, columns, np.arange(1, count + 1))


def _parse(data: bytes, width: int, separator: str) -> pa.Table:
    names = [str(place) for place in range(width)]
    # Arrow's threads get a copy of their own: releasing Python's bytes can abort an exiting interpreter.
    copy = pa.BufferOutputStream()
    copy.write(data)
    return arrow_csv.read_csv(
        pa.BufferReader(copy.getvalue()),
        arrow_csv.ReadOptions(
            column_names=names, block_size=_BLOCK_BYTES, use_threads=len(data) > _BLOCK_BYTES
        ),
        arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )


def _records(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, text[:_SAMPLE_CHARACTERS], separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a quote is never closed, or a cell is far too long. Mend that line."
        ) from None


def _swallows_rows(cells: list[str], sample: str, separator: str) -> bool:
    """Whether a record of several lines holds rows of the table, rather than a long name or a notice."""
    if max(cell.count(separator) for cell in cells) < len(cells) - 1:
        return False
    table = _LINE.findall(re.sub(r'"[^"\n]*"', '""', sample))[:_SAMPLE_LINES]
    record = separator.join(cells).rstrip(separator)
    lines = _LINE.findall(re.sub(r"(?<=[a-z]),\n", "\n", record))
    # A space or a line's end follows the commas of prose. They count only if the table has no others.
    for sign in (re.escape(separator) + "(?! )", re.escape(separator)):
        counts = Counter(count for line in table if (count := len(re.findall(sign, line))))
        if counts.total() > 1:
            usual = counts.most_common(1)[0][0]
            return any(len(re.findall(sign, line)) >= usual for line in lines)
    return False
