"""Paths, folders, patterns and archives to the bytes of each table in them."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice, takewhile
from pathlib import Path, PurePath, PurePosixPath
from urllib.parse import unquote

from ..errors import InputError
from . import size_limits

XLS_MARK = b"\xd0\xcf\x11\xe0"
_SUFFIXES = re.compile(r"(\.(csv|tsv|tab|txt|parquet|pq|xlsx|xlsm|xls|gz|zip))+$", re.IGNORECASE)
_NOT_DATA = re.compile(r"\.|~\$|(readme|licen[cs]e)\b", re.IGNORECASE)
_CHUNK_BYTES = 2**24
_PARTITION = re.compile(r"\w+=.+")


@dataclass(frozen=True)
class File:
    """An unpacked file. `name` is for messages, and `stem` names the asset of a file that has only one."""

    name: str
    stem: str
    data: bytes
    is_workbook: bool = False

    @property
    def partitions(self) -> dict[str, str]:
        """The keys and values of the folders around it, such as ticker=SPY, outermost first."""
        pairs = (folder.split("=", 1) for folder in _partition_folders(PurePosixPath(self.name)))
        return {key: unquote(value) for key, value in pairs}


def _partition_folders(path: PurePath) -> list[str]:
    return list(takewhile(_PARTITION.fullmatch, reversed(path.parent.parts)))[::-1]


def _entries(folder: Path) -> Iterator[Path]:
    """What lies in a folder, or else in its partitions."""
    entries = list(islice(folder.iterdir(), 2 * size_limits.MOST_FILES))
    yield from entries
    if not any(_is_table(entry.name) and entry.is_file() for entry in entries):
        for entry in entries:
            if _PARTITION.fullmatch(entry.name) and entry.is_dir():
                yield from _entries(entry)


def find_files(path: Path) -> list[Path]:
    """The file itself, the tables in a folder, or the matches of a pattern, in the order of their names."""
    try:
        if path.exists() and not path.is_dir():
            return [path]
        matches = _entries(path) if path.is_dir() else _matches(path)
        found = list(islice((match for match in matches if match.is_file()), size_limits.MOST_FILES + 1))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    size_limits.check_file_count(str(path), len(found))
    tables = [file for file in found if _is_table(file.name, any_suffix=path.suffix not in ("", ".*"))]
    if not tables:
        raise InputError(_nothing_found(path))
    return sorted(tables)


def _matches(pattern: Path) -> Iterator[Path]:
    # Only the part that does not exist is a pattern: a real folder may have brackets in its name.
    root = next(parent for parent in pattern.parents if parent.is_dir())
    return root.glob(str(pattern.relative_to(root)))


def _is_table(name: str, *, any_suffix: bool = False) -> bool:
    return not _NOT_DATA.match(name) and (any_suffix or _SUFFIXES.search(name) is not None)


def _nothing_found(path: Path) -> str:
    if path.is_dir():
        return f"The folder {path} holds no CSV, TSV, Parquet, Excel, gzip or zip file."
    if any(sign in str(path) for sign in "*?"):
        return f"No file matches {path}."
    neighbours = [entry.name for entry in islice(path.parent.glob("*"), 2000)]
    nearest = get_close_matches(path.name, neighbours, n=1, cutoff=0.7)
    return f"There is no file {path}." + (f" Did you mean {nearest[0]!r}?" if nearest else "")


def unpack(path: Path) -> Iterator[File]:
    """The file, or each table in it if it is an archive. The content decides, not the suffix."""
    try:
        size_limits.check_bytes(path.name, path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        name = "/".join([*_partition_folders(path), path.name])
        yield from _Unpacker(path.name).open(name, data, depth=0)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"Cannot unpack {path.name}: {error}. Download or export it again.") from None


@dataclass
class _Unpacker:
    """Counts the bytes of one archive and of all the archives inside it against the limit."""

    archive: str
    unpacked: int = 0

    def open(self, name: str, data: bytes, depth: int) -> Iterator[File]:
        if depth > size_limits.DEEPEST_ARCHIVE:
            raise InputError(
                f"{name} nests archives more than {size_limits.DEEPEST_ARCHIVE} deep. Unpack it."
            )
        if data.startswith(b"\x1f\x8b"):
            yield from self.open(name, self._gunzip(data), depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._unzip(name, data, depth)
        else:
            yield File(name, _stem(name), data, is_workbook=data.startswith(XLS_MARK))

    def _count(self, size: int) -> None:
        self.unpacked += size
        size_limits.check_bytes(self.archive, self.unpacked)

    def _gunzip(self, data: bytes) -> bytes:
        # Large contents are measured before they are kept, so a refusal costs no memory.
        with gzip.open(io.BytesIO(data)) as stream:
            first = stream.read(4 * _CHUNK_BYTES)
            self._count(len(first))
            while chunk := stream.read(_CHUNK_BYTES):
                self._count(len(chunk))
            return first if stream.tell() == len(first) else gzip.decompress(data)

    def _unzip(self, name: str, data: bytes, depth: int) -> Iterator[File]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            size_limits.check_file_count(name, len(entries))
            self._count(sum(entry.file_size for entry in entries))
            if "[Content_Types].xml" in archive.namelist():
                yield File(name, _stem(name), data, is_workbook=True)
                return
            tables = [entry for entry in entries if _is_table(PurePosixPath(entry.filename).name)]
            if not tables:
                raise InputError(f"{name} holds no CSV, TSV, Parquet or Excel file.")
            for entry in sorted(tables, key=lambda entry: entry.filename):
                with archive.open(entry) as member:
                    content = member.read(entry.file_size)
                yield from self.open(f"{name}/{entry.filename}", content, depth + 1)


def _stem(name: str) -> str:
    return _SUFFIXES.sub("", PurePosixPath(name).name)
