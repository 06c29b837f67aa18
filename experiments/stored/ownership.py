"""Which files of a results folder runs wrote, and whether they are still as they were written."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from ...datasets.errors import InputError

RECORD = ".manybaskets-files.json"
# Release 0.1.0 stamped only YAML files, so any other file of its may have been edited.
UNSTAMPED = ""


def stamp(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def is_untouched(file: Path, recorded: str | None) -> bool:
    try:
        return bool(recorded) and file.is_file() and not file.is_symlink() and stamp(file) == recorded
    except OSError:
        return False


def recorded_files(folder: Path) -> dict[str, str]:
    """The files that runs wrote, with their stamps of that time. A name that leads out of the folder is none."""
    try:
        stamps = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        return {
            name: recorded
            for name, recorded in stamps.items()
            if (folder / name).resolve().is_relative_to(folder.resolve())
        }
    except (OSError, ValueError, AttributeError):
        return {}


def owned_files(folder: Path) -> dict[str, str]:
    """Those that are still results. A saved experiment is there to be edited, and from then on it is the user's."""
    return {
        name: recorded
        for name, recorded in recorded_files(folder).items()
        if not name.endswith(".yaml") or is_untouched(folder / name, recorded)
    }


def edited_files(folder: Path) -> dict[str, str]:
    """Those that are known to have changed since."""
    return {
        name: recorded
        for name, recorded in owned_files(folder).items()
        if recorded != UNSTAMPED and (folder / name).exists() and not is_untouched(folder / name, recorded)
    }


def obstacle(folder: Path, name: str) -> str | None:
    """What stands where this file would go: something of its name, or a file in the place of its folder."""
    for parent in PurePosixPath(name).parents[:-1]:
        if os.path.lexists(folder / parent) and not (folder / parent).is_dir():
            return str(parent)
    return name if os.path.lexists(folder / name) else None


def users_obstacles(folder: Path, names: Iterable[str]) -> list[str]:
    """What stands in the way of these files, and was written by no run."""
    owned = owned_files(folder)
    return [found for name in names if (found := obstacle(folder, name)) and found not in owned]


def refuse_overwriting(folder: Path, names: Iterable[str]) -> None:
    if found := users_obstacles(folder, names):
        raise InputError(
            f"{folder / found[0]} is not as an earlier run left it. Move it, or choose another folder with --out."
        )
