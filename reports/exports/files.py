"""Writes a file whole or not at all, and names it if that fails."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class WriteError(OSError):
    """A failed write. The system's own error for a full disk names no path."""

    def __str__(self) -> str:
        return f"Cannot write {self.filename}: {self.strerror}. Make room there, or choose another place."


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Any failure of the system in this block is one of writing `path`."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise WriteError(error.errno, reason, str(path)) from error


@contextmanager
def writing_whole(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which takes the place of `path` if the block ends well."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        with naming(path):
            yield draft
            flush(draft)
            with suppress(OSError):  # usually there is no earlier file
                shutil.copymode(target, draft)
            os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with writing_whole(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def flush(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk, so that a power cut cannot empty it."""
    if not path.is_dir():
        _sync(path, os.O_RDWR)
        return
    with suppress(OSError):  # Windows and some network drives cannot flush a folder
        _sync(path, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
