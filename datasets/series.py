"""Dated tables other than prices: forecasts, weights and cash rates."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, model_validator

from .errors import InputError
from .number_cells import Scale
from .options import DatedOptions, OneFile, Unit, absolute, from_keywords
from .reading import PRICE_WORDS, Reader
from .spec import mistake
from .vocabulary import listing

_VALUE_WORDS = ("weight", "forecast", "score", "signal", "value")
_RATE_WORDS = ("rate", "yield", *PRICE_WORDS)


class TableSource(DatedOptions, OneFile):
    """A table of any finite numbers by date and asset, wide or long."""

    unit: Unit = Field(
        default="fraction", description="percent divides every number by 100. 5% is always 0.05."
    )

    def load(self, base: Path) -> pd.DataFrame:
        """Dates by assets, NaN where a cell is empty."""
        return Reader(self, Scale(self.unit), _VALUE_WORDS).read([absolute(self.path, base)])


class RateSource(DatedOptions, OneFile):
    """A series of yearly interest rates."""

    unit: Unit = Field(description="Whether 5% a year is written 0.05 or 5.")

    @model_validator(mode="before")
    @classmethod
    def _require_unit(cls, given: Any) -> Any:
        if isinstance(given, dict) and "unit" not in given and set(given) <= set(cls.model_fields):
            raise mistake(
                "A rate needs `unit: percent` (5 is 5% a year, as at FRED) or `unit: fraction` (0.05)."
            )
        return given

    def load(self, base: Path) -> pd.Series:
        """Yearly rates as fractions, on the dates that have one."""
        table = Reader(self, Scale(self.unit, (-99.99,)), _RATE_WORDS).read([absolute(self.path, base)])
        if table.shape[1] > 1:
            names = listing(list(table.columns))
            raise InputError(
                f"{self.path.name} holds several series. Set `value_column:` to one of: {names}."
            )
        rates = table.iloc[:, 0].dropna()
        if rates.empty:
            raise InputError(f"{self.path.name} holds no rate: every cell is empty.")
        if (typical := rates.abs().median()) > 0.75 and self.unit == "fraction":
            raise InputError(
                f"{self.path.name}: with `unit: fraction` the typical rate would be {typical:.0%} a year. "
                "Set `unit: percent`."
            )
        return rates.rename("rate")


def load_dated_table(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Any finite numbers by date and asset. The options are those of `TableSource`."""
    return from_keywords(TableSource, path=path, **options).load(Path())


def load_rate(path: str | os.PathLike[str], **options: Any) -> pd.Series:
    """Yearly rates as fractions. `unit` is required; the options are those of `RateSource`."""
    return from_keywords(RateSource, path=path, **options).load(Path())
