"""CSV files in which users' names stay text."""

from pathlib import Path
from typing import Any

import pandas as pd

from .files import writing_whole

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Numbers are unrounded. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = {name: column.map(_defused) for name, column in table.items() if column.dtype.kind == "O"}
    safe = pd.DataFrame({_defused(name): text.get(name, column) for name, column in table.items()})
    with writing_whole(path) as draft:
        safe.to_csv(draft, index=False, encoding="utf-8", lineterminator="\n")


def _defused(value: Any) -> Any:
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_STARTS_A_FORMULA) else value
    )
