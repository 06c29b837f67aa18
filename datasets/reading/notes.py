"""What reading has to say about a table."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd


class Caution(str):
    """A note on a rule that moved or lost prices, which the user must see without asking."""


@dataclass(frozen=True)
class LoadedPrices:
    """A checked price table, and sentences on how it was read.

    Attributes
    ----------
    prices
        Dates by assets, NaN where there is no price.
    notes
        What reading chose, skipped or changed.
    """

    prices: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        """The notes on prices that were moved to another date, and on weeks or months that were lost."""
        return cautions_among(self.notes)


def cautions_among(notes: Iterable[str]) -> tuple[Caution, ...]:
    return tuple(note for note in notes if isinstance(note, Caution))


def with_warnings(table: pd.DataFrame, notes: Iterable[str]) -> pd.DataFrame:
    """The table, for a function that has no way to return its notes."""
    for caution in cautions_among(notes):
        warnings.warn(str(caution), stacklevel=3)
    return table
