"""Dated tables other than prices: forecasts, weights and cash rates."""

import os
import re
import warnings
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ..cells.number_cells import Notation
from ..cells.vocabulary import PRICE_WORDS, fold, meaning
from ..errors import InputError, listing
from ..files.options import (
    DatedKeywords,
    DatedOptions,
    FractionOrPercent,
    OneFile,
    absolute,
    validate_keywords,
)
from ..frames import TableLike, as_pandas, is_table
from ..quality.checks import is_clean
from ..quality.rates import check_rates
from ..reading.notes import with_warnings
from ..reading.reader import Reader
from ..spec import keywords_from, mistake

_VALUE_WORDS = ("weight", "forecast", "score", "signal", "value")
_RATE_WORDS = ("rate", "yield", *PRICE_WORDS)
_RISKLESS = re.compile(
    r"(rf|rfree|riskfree)((rate)?(1?(m|mo|month|d|w)|monthly|weekly|daily))?|daily(rf|riskfree|rate)(rate)?"
)
_RETURN = re.compile(r"return|ret$|(monthly|weekly)(rf|riskfree)")
# SONIA is an Overnight Index Average, which is a yearly rate.
_OTHER_UNIT = re.compile(r"\bbps?\b|basis points|index(?!ed| average| swap)")
_PER_PERIOD = re.compile(r"(per|/) ?(day|week|month)|\ba\.[dm]\b")
_AQR_HEADING = "Risk Free Rate"  # over monthly returns, alone on their sheet
_YEARLY = re.compile(r"annu[am]|yearly|peryear")
_LARGEST_MONTHLY_RATE = 0.015
_LARGEST_DAILY_RATE = 0.0005
_RATE_CODES = (-99.99,)
# The key, in a Series' attrs, of the highest rate whose unit has been stated.
_STATED_UP_TO = "manybaskets_unit_stated_up_to"

_Pandas = pd.DataFrame | pd.Series


class _TableOptions(DatedOptions):
    unit: FractionOrPercent = Field(
        default="fraction", description="percent divides every number by 100. 5% is always 0.05."
    )

    def _read(self, source: Path | _Pandas) -> pd.DataFrame:
        table = _read(source, Reader(self, Notation(self.unit), _VALUE_WORDS))
        totals = table.dropna(how="all").sum(axis=1)
        totals = totals[totals != 0]
        if (
            self.unit == "percent"
            and table.shape[1] > 1
            and len(totals)
            and np.allclose(totals, 0.01, rtol=1e-3)
        ):
            raise InputError(
                f"{_name(source)}: every row adds up to 1, so with `unit: percent` it would add up to 1%. "
                "Set `unit: fraction`."
            )
        return table


class TableKeywords(DatedKeywords, total=False):
    """The options of `TableSource`, as `load_dated_table` takes them."""

    unit: FractionOrPercent


class TableSource(_TableOptions, OneFile):
    """A table of any finite numbers by date and asset, wide or long."""

    def load(self, base: Path) -> pd.DataFrame:
        """Dates by assets, NaN where a cell is empty.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        return self._read(absolute(self.path, base))


class _RateOptions(DatedOptions):
    unit: FractionOrPercent = Field(description="Whether 5% a year is written 0.05 or 5.")

    @model_validator(mode="before")
    @classmethod
    def _require_unit(cls, given: Any) -> Any:
        if isinstance(given, dict) and "unit" not in given and set(given) <= set(cls.model_fields):
            raise mistake(
                "A rate needs `unit: percent` (5 is 5% a year, as at FRED) or `unit: fraction` (0.05)."
            )
        return given

    def _read(self, source: Path | _Pandas) -> pd.Series:
        rates = _read_rates(source, self, self.unit)
        check_rates(rates, self.unit, _name(source))
        rates.attrs[_STATED_UP_TO] = float(rates.abs().max())
        return rates


class RateSource(_RateOptions, OneFile):
    """A series of yearly interest rates."""

    def load(self, base: Path) -> pd.Series:
        """Yearly rates as fractions, on the dates that have one.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        return self._read(absolute(self.path, base))


def _name(source: Path | _Pandas) -> str:
    return source.name if isinstance(source, Path) else f"The {type(source).__name__}"


def _read(source: Path | _Pandas, reader: Reader) -> pd.DataFrame:
    options = reader.options
    if isinstance(source, Path):
        return with_warnings(reader.read([source]), reader.notes)
    frame = source.to_frame(source.name or reader.words[0]) if isinstance(source, pd.Series) else source
    if any(dtype.kind == "b" for dtype in frame.dtypes):
        frame = frame.astype({name: "Float64" for name, dtype in frame.dtypes.items() if dtype.kind == "b"})
    is_wide = (
        frame.index.nlevels == frame.columns.nlevels == 1
        and frame.index.dtype.kind not in "iu"
        and frame.index.is_unique
        and not (options.layout or options.value_column or options.asset_column or options.date_column)
        and all(dtype.kind in "iuf" for dtype in frame.dtypes)
    )
    if is_wide:
        reader.options = options.model_copy(update={"layout": "wide"})
    table = with_warnings(reader.read_every_column(frame), reader.notes)
    # Reading tidies names, but these must match those of a DataFrame of prices.
    keeps_names = is_wide and table.shape[1] == frame.shape[1]
    return table.set_axis(list(map(str, frame.columns)), axis=1) if keeps_names else table


def _read_rates(source: Path | _Pandas, options: DatedOptions, unit: FractionOrPercent) -> pd.Series:
    reader = Reader(options, Notation(unit, _RATE_CODES), _RATE_WORDS)
    table = _read(source, reader)
    if table.shape[1] > 1:
        names = listing(list(table.columns))
        raise InputError(f"{_name(source)} holds several series. Set `value_column:` to one of: {names}.")
    rates = table.iloc[:, 0].dropna()
    # The series may be named in a column of a long table, but its file's name says nothing.
    series = {str(table.columns[0])} - {_name(source).partition(".")[0]}
    headings = {*reader.headings, *series}
    if len(rates) > 1 and any(
        _may_be_no_yearly_rate(name, rates, bool(options.value_column)) for name in headings
    ):
        warnings.warn(
            f"{_name(source)}: its rates are read as yearly. A column of such a name often holds each period's return, "
            "basis points or an index: turn that into a yearly rate first. If the rates are yearly and in `unit`, "
            "name the column `rate`.",
            stacklevel=2,
        )
    if rates.empty:
        raise InputError(f"{_name(source)} holds no rate: every cell is empty.")
    return rates.rename("rate")


def _may_be_no_yearly_rate(name: str, rates: pd.Series, is_among_others: bool) -> bool:
    """By its name. RF is doubted only if it stays low, and so is a risk-free rate beside factors."""
    text = name.casefold().replace("_", " ")
    if _OTHER_UNIT.search(text):
        return True
    if _YEARLY.search(fold(name)) or "p.a." in text:
        return False
    if _PER_PERIOD.search(text):
        return True
    word = meaning(name)
    is_of_factors = name == _AQR_HEADING or (is_among_others and word == "riskfreerate")
    if word in ("riskfreerate", "rfrate") and 0 < rates.abs().max() < _LARGEST_DAILY_RATE:
        return True
    is_riskless = is_of_factors or bool(_RISKLESS.fullmatch(word))
    return bool(_RETURN.search(word)) or (is_riskless and rates.abs().max() < _LARGEST_MONTHLY_RATE)


def checked_table(given: TableLike) -> pd.DataFrame:
    """A caller's weights or forecasts as float64 by plain ascending dates, read as a file would be."""
    table = as_pandas(given)
    if isinstance(table, pd.DataFrame) and is_clean(table) and not np.isinf(table.to_numpy()).any():
        return table
    return _TableOptions()._read(table)


def checked_rates(table: TableLike) -> pd.Series:
    """A caller's yearly rates, read as a file would be. They must pass for fractions."""
    given = as_pandas(table)
    rates = _read_rates(given, DatedOptions(), "fraction")
    # pandas hands attrs on through arithmetic, so the mark counts only for rates that have not grown.
    if rates.abs().max() > given.attrs.get(_STATED_UP_TO, -1):
        check_rates(rates, None, _name(given))
    return rates


@keywords_from(_TableOptions)
def load_dated_table(
    path: str | os.PathLike[str] | TableLike, **options: Unpack[TableKeywords]
) -> pd.DataFrame:
    """Read any finite numbers by date and asset, such as forecasts or weights.

    Parameters
    ----------
    path
        A file, or a pandas, polars or Arrow table.

    Returns
    -------
    pandas.DataFrame
        Dates by assets, NaN where a cell is empty.

    Examples
    --------
    >>> weights = pd.DataFrame({"date": ["2024-01"], "SPY": [60], "TLT": [40]})
    >>> load_dated_table(weights, unit="percent")
                SPY  TLT
    date
    2024-01-31  0.6  0.4
    """
    if is_table(path):
        return validate_keywords(_TableOptions, **options)._read(as_pandas(path))
    return validate_keywords(TableSource, path=path, **options).load(Path())


@keywords_from(_RateOptions)
def load_rate(
    path: str | os.PathLike[str] | TableLike,
    *,
    unit: FractionOrPercent | None = None,
    **options: Unpack[DatedKeywords],
) -> pd.Series:
    """Read yearly interest rates, which `cash_rate` then takes however high they are.

    Parameters
    ----------
    path
        A file, or a pandas, polars or Arrow table.
    unit
        Must be given: 'fraction' if 5% a year is written 0.05, or 'percent' if it is written 5.

    Returns
    -------
    pandas.Series
        Yearly fractions, on the dates that have one.

    Examples
    --------
    >>> bills = pd.DataFrame({"DATE": ["2024-01-02", "2024-01-03"], "DTB3": [5.25, 5.5]})
    >>> load_rate(bills, unit="percent").tolist()
    [0.0525, 0.055]
    """
    keywords = {**options} if unit is None else {**options, "unit": unit}
    if is_table(path):
        return validate_keywords(_RateOptions, **keywords)._read(as_pandas(path))
    return validate_keywords(RateSource, path=path, **keywords).load(Path())
