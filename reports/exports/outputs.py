"""Checks, before a run, that what was asked for can be written after it."""

from collections.abc import Collection
from importlib.util import find_spec

from ...datasets.errors import InputError

FORMATS = ("md", "tex", "xlsx")


def check_outputs(*, tearsheets: bool, formats: Collection[str]) -> None:
    """Check, before a long run, that what is asked for can be written after it.

    Parameters
    ----------
    tearsheets : bool
        Whether tear sheets are wanted, which need quantstats.
    formats : collection of str
        The export formats that are wanted, among "md", "tex" and "xlsx".

    Raises
    ------
    InputError
        For an unknown format, or for tear sheets without quantstats.

    Examples
    --------
    >>> check_outputs(tearsheets=False, formats=["md", "xlsx"])
    """
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"Unknown export format {name!r}. Choose from: {', '.join(FORMATS)}.")
    if tearsheets and find_spec("quantstats") is None:
        raise InputError('Tear sheets need quantstats. Install it with: pip install ".[tearsheets]"')
