"""What reading has to say about a table."""

import warnings
from dataclasses import dataclass

import pandas as pd


class Caution(str):
    """A note on a rule that moved or lost prices, which the user must see without asking."""


@dataclass(frozen=True)
class LoadedPrices:
    """A checked price table, and sentences on how it was read."""

    prices: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        """The notes on prices that were moved to another date, and on weeks or months that were lost."""
        return tuple(str(note) for note in self.notes if isinstance(note, Caution))


def with_warnings(loaded: LoadedPrices) -> pd.DataFrame:
    """The prices, for a public function that has no way to return their notes."""
    for caution in loaded.cautions:
        warnings.warn(caution, stacklevel=3)
    return loaded.prices
