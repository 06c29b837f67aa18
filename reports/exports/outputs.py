"""Checks, before a run, that what was asked for can be written after it."""

from collections.abc import Collection
from importlib.util import find_spec

from ...datasets.errors import InputError

FORMATS = ("md", "tex", "xlsx")


def check_outputs(*, tearsheets: bool, formats: Collection[str]) -> None:
    """Raise InputError for an unknown export format, or for tear sheets without quantstats."""
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"Unknown export format {name!r}. Choose from: {', '.join(FORMATS)}.")
    if tearsheets and find_spec("quantstats") is None:
        raise InputError('Tear sheets need quantstats. Install it with: pip install ".[tearsheets]"')
