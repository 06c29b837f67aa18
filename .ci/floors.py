"""Prints pyproject.toml's dependencies, and those of the extras named as arguments, each pinned to its floor."""

import re
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def requirements(extras: Iterable[str]) -> Iterator[str]:
    """Those of the extras, and of the extras that they include."""
    for extra in extras:
        for requirement in PROJECT["optional-dependencies"][extra]:
            included = re.fullmatch(rf"{PROJECT['name']}\[(.+)\]", requirement)
            yield from requirements(included[1].split(",")) if included else [requirement]


def floors(extras: Iterable[str]) -> list[str]:
    """Where an extra raises a floor, the higher one holds."""
    found: dict[str, list[str]] = {}
    for requirement in (*PROJECT["dependencies"], *requirements(extras)):
        parts = re.fullmatch(r"(?P<name>[\w.-]+)>=(?P<floor>[\d.]+)(,<[\d.]+)?", requirement)
        if parts is None:
            raise SystemExit(f"pyproject.toml: write {requirement!r} as NAME>=FLOOR or NAME>=FLOOR,<CEILING.")
        found.setdefault(parts["name"], []).append(parts["floor"])
    return [f"{name}=={max(versions, key=_numbers)}" for name, versions in found.items()]


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


if __name__ == "__main__":
    print(*floors(sys.argv[1:]), sep="\n")
