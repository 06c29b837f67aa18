"""Replaces the files of a results folder all at once, and leaves the user's own files alone.

New files are written in a hidden folder. Renaming that folder is the one moment at which they become the results.
They are then moved into place, and if that is interrupted, whoever opens the folder next finishes it.
"""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...datasets.errors import InputError

_LOCK = ".manybaskets.lock"
_STAGED = ".staged"
_COMMITTED = ".committed"
_OWNED = ".manybaskets-files.json"


@contextmanager
def replacing(folder: Path, notify: Callable[[str], None], *, keep_others: bool = False) -> Iterator[Path]:
    """Gives an empty folder to write into. If the block ends well, its files replace those of earlier runs."""
    with _locked(folder, notify):
        staged = folder / _STAGED
        _finish(folder)
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir()
        try:
            yield staged
            _commit(folder, keep_others)
        finally:
            shutil.rmtree(staged, ignore_errors=True)
            _finish(folder)


def settle(folder: Path, notify: Callable[[str], None]) -> None:
    """Finish what a killed run had left to move."""
    if (folder / _COMMITTED).is_dir():
        with _locked(folder, notify):
            _finish(folder)


def refuse_overwriting(folder: Path, names: list[str]) -> None:
    """Raise if one of these files is in the folder and no run wrote it."""
    owned = owned_files(folder)
    for name in names:
        if (folder / name).exists() and name not in owned:
            raise InputError(
                f"{folder / name} is not as an earlier run left it. Move it, or choose another folder with --out."
            )


@contextmanager
def _locked(folder: Path, notify: Callable[[str], None]) -> Iterator[None]:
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
        yield
    finally:
        lock.release()


def _commit(folder: Path, keep_others: bool) -> None:
    staged = folder / _STAGED
    names = _files_in(staged)
    refuse_overwriting(folder, names)
    owned = (owned_files(folder) if keep_others else {}) | {name: _stamp(staged / name) for name in names}
    (staged / _OWNED).write_text(json.dumps(owned), encoding="utf-8")
    staged.rename(folder / _COMMITTED)


def _finish(folder: Path) -> None:
    """Safe to repeat from any point, since the list of files moves last."""
    committed = folder / _COMMITTED
    if not committed.is_dir():
        return
    try:
        if (committed / _OWNED).exists():
            for name in owned_files(folder).keys() - owned_files(committed).keys():
                (folder / name).unlink(missing_ok=True)
                if "/" in name:
                    with suppress(OSError):  # it still has files
                        (folder / name).parent.rmdir()
            for name in (*_files_in(committed), _OWNED):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (committed / name).replace(folder / name)
        shutil.rmtree(committed)
    except OSError as error:
        raise InputError(
            f"The new results are saved, but cannot be moved into place: {error}. "
            f"Close that file, and run: manybaskets report {folder}"
        ) from error


def _files_in(folder: Path) -> list[str]:
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return sorted(name for name in names if name != _OWNED)


def owned_files(folder: Path) -> dict[str, str]:
    """The files that runs wrote, with their stamps. A name that leads out of the folder is never one."""
    try:
        stamps = json.loads((folder / _OWNED).read_text(encoding="utf-8"))
        inside = [name for name in stamps if (folder / name).resolve().is_relative_to(folder.resolve())]
        return {name: stamps[name] for name in inside if _stamp(folder / name) in ("", stamps[name])}
    except (OSError, ValueError, TypeError):
        return {}


def _stamp(file: Path) -> str:
    """A saved experiment is there to be edited, and from then on it is the user's."""
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.suffix == ".yaml" and file.exists() else ""
