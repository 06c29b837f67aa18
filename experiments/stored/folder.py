"""Replaces the files of a results folder all at once, and loses nothing of the user's.

New files are written in a hidden folder. Renaming that folder is the one moment at which they become the results.
They are then moved into place, and if that is interrupted, whoever opens the folder next finishes it.
Only a file whose content is still as a run wrote it is ever deleted. Anything else in the way is set aside.
"""

import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...backtest.statistics.sentences import in_words
from ...datasets.errors import InputError
from ...reports.exports.files import WriteError, flush, naming
from .ownership import (
    RECORD,
    UNSTAMPED,
    edited_files,
    is_untouched,
    obstacle,
    owned_files,
    recorded_files,
    stamp,
)

_LOCK = ".manybaskets.lock"
_STAGED = ".manybaskets-staged"
_COMMITTED = ".manybaskets-committed"
_COMMITTED_BY_FIRST_RELEASE = ".committed"

Notify = Callable[[str], None]


@contextmanager
def replacing(folder: Path, notify: Notify) -> Iterator[Path]:
    """`staging` under the folder's lock."""
    with locked(folder, notify):
        with staging(folder, notify) as staged:
            yield staged
        name_edited_files(folder, notify)


@contextmanager
def locked(folder: Path, notify: Notify) -> Iterator[None]:
    """Have the folder alone, once what a killed run had left to move is in place."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            notify(f"Waiting for another run to finish with {folder}.")
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out."
        ) from error
    try:
        _finish(folder, notify)
        yield
    finally:
        lock.release()


@contextmanager
def staging(folder: Path, notify: Notify, *, keep_others: bool = False) -> Iterator[Path]:
    """Gives an empty folder to write into. If the block ends well, its files replace those of earlier runs."""
    staged = folder / _STAGED
    shutil.rmtree(staged, ignore_errors=True)
    try:
        with naming(folder):
            staged.mkdir()
        yield staged
        with naming(folder):
            _commit(folder, keep_others)
    except WriteError as error:
        # The user knows a file by the place that it was meant for.
        if (path := Path(error.filename)).is_relative_to(staged):
            error.filename = str(folder / path.relative_to(staged))
        raise
    finally:
        shutil.rmtree(staged, ignore_errors=True)
        _finish(folder, notify)


def settle(folder: Path, notify: Notify) -> None:
    """Finish what a killed run had left to move."""
    if _unfinished(folder):
        with locked(folder, notify):
            pass


def name_edited_files(folder: Path, notify: Notify) -> None:
    for name in edited_files(folder):
        notify(f"{folder / name} was edited, so it is left as it is. It belongs to earlier results.")


def _commit(folder: Path, keep_others: bool) -> None:
    staged = folder / _STAGED
    staying = owned_files(folder) if keep_others else edited_files(folder)
    stamps = staying | {name: stamp(staged / name) for name in _files_in(staged)}
    (staged / RECORD).write_text(json.dumps(stamps), encoding="utf-8")
    for path in (*staged.rglob("*"), staged):
        flush(path)
    staged.rename(folder / _COMMITTED)
    flush(folder)


def _unfinished(folder: Path) -> list[Path]:
    """The folders of results that wait to be moved, the older first."""
    old, new = folder / _COMMITTED_BY_FIRST_RELEASE, folder / _COMMITTED
    # The old name could be a user's, so the folder must hold that release's record and nothing beyond it.
    stamps = recorded_files(old)
    is_ours = UNSTAMPED in stamps.values() and set(_files_in(old)) <= stamps.keys()
    return [path for path, waits in ((old, is_ours), (new, new.is_dir())) if waits]


def _finish(folder: Path, notify: Notify) -> None:
    """Safe to repeat from any point, since the record moves last."""
    try:
        for committed in _unfinished(folder):
            if (committed / RECORD).exists():
                _clear_the_way(folder, committed, notify)
                _move_in(folder, committed)
            shutil.rmtree(committed)
    except OSError as error:
        raise InputError(
            f"The new results are saved, but cannot be moved into place: {error}. "
            f"Close that file or make room, and run: manybaskets report {folder}"
        ) from error


def _clear_the_way(folder: Path, committed: Path, notify: Notify) -> None:
    earlier = owned_files(folder)
    outdated = earlier.keys() - recorded_files(committed).keys()
    in_the_way = {found for name in (*_files_in(committed), *outdated) if (found := obstacle(folder, name))}
    if doubtful := sorted(name for name in in_the_way if not is_untouched(folder / name, earlier.get(name))):
        kept = _set_aside(folder, doubtful)
        if any(earlier.get(name) == UNSTAMPED for name in doubtful):
            notify(
                f"Release 0.1.0 kept no record of edits, so the files that are replaced are now in {kept}."
            )
        else:
            notify(f"Moved to {kept}, to keep your changes: {in_words(doubtful)}.")
    for name in outdated & in_the_way:
        (folder / name).unlink(missing_ok=True)
        if "/" in name:
            with suppress(OSError):  # it still has files
                (folder / name).parent.rmdir()


def _set_aside(folder: Path, names: Sequence[str]) -> Path:
    places = (folder / f"kept-{number}" for number in itertools.count(1))
    kept = next(place for place in places if not os.path.lexists(place))
    for name in names:
        (kept / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(kept / name)
    return kept


def _move_in(folder: Path, committed: Path) -> None:
    names = _files_in(committed)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (committed / name).replace(folder / name)
    for parent in {(folder / name).parent for name in names}:
        flush(parent)
    (committed / RECORD).replace(folder / RECORD)


def _files_in(folder: Path) -> list[str]:
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(name for name in names if name != RECORD)
