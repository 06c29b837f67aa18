"""Tables for other documents."""

from collections.abc import Collection
from pathlib import Path

from .study import Study


def export_tables(study: Study, folder: Path, formats: Collection[str]) -> None:
    raise NotImplementedError(formats)
