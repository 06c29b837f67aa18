"""One data set: where its prices come from, and how they are read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self, Unpack

import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from ..cells.dates import date_index
from ..cells.number_cells import Notation
from ..cells.vocabulary import PRICE_WORDS, RETURN
from ..days import BARS_CLOSE, BarsClose, as_day
from ..errors import InputError
from ..facts import MarketFacts, facts_of, with_facts
from ..files.options import (
    DatedKeywords,
    DatedOptions,
    FractionOrPercent,
    GivenNames,
    Names,
    absolute,
    as_list,
    as_words,
    validate_keywords,
)
from ..frames import HeldFrame, TableLike, is_table
from ..quality.calendars import common_calendar, one_bar_a_period, without_blank_dates
from ..quality.checks import (
    MISSING_CODES,
    Locate,
    as_frame,
    checked_values,
    is_dated_numbers,
    needs_no_reading,
    refuse_returns,
)
from ..quality.currencies import (
    currencies_of,
    denomination,
    in_major_units,
    mixed_currencies,
    one_currency_each,
)
from ..quality.repairs import Repair, drop_nonpositive, repair_findings
from ..quality.returns import (
    gross_returns,
    logarithmic,
    lost_returns,
    not_adjusted_by_differences,
    repeated_ruin,
    too_calm,
)
from ..quality.survivors import SurvivorsNote
from ..reading.notes import LoadedPrices, with_warnings
from ..reading.reader import Reader, Selection
from ..simulation import Simulation
from ..spec import Spec, keywords_from, mistake
from .compounding import prices_from_futures, prices_from_returns
from .conversion import Conversion, converted
from .download import download_prices
from .sample import load_sample

Paths = Annotated[
    tuple[Path, ...], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=list[str] | str)
]
Repairs = Annotated[
    tuple[Repair, ...], BeforeValidator(as_words, json_schema_input_type=list[Repair] | Repair)
]
_YAML_ORIGINS = ("sample", "path", "tickers", "futures", "simulate")
_ORIGINS = (*_YAML_ORIGINS, "frame")
_FUTURES_ARE_NOT_PAID = "`convert:` does not apply to `futures:`, whose value is never paid."


def _hold(given: object) -> HeldFrame | None:
    if given is None or isinstance(given, HeldFrame):
        return given
    if not is_table(given):
        raise mistake("`frame` takes a pandas, polars or Arrow table, in Python. Name a file with `path:`.")
    return HeldFrame(as_frame(given))


_Frame = Annotated[
    HeldFrame | TableLike | None,
    PlainValidator(_hold),
    PlainSerializer(lambda held: held and {"sha256": held.digest}),
]


class _PriceOptions(DatedOptions):
    """All that is done to a data set between reading and use."""

    start: date | None = Field(default=None, description="The first date, inclusive.")
    end: date | None = Field(default=None, description="The last date, inclusive.")
    assets: Names | None = Field(default=None, description="The assets to keep, in this order.")
    exclude: Names | None = Field(default=None, description="Assets to leave out.")
    kind: Literal["prices", "returns"] = Field(
        default="prices", description="What the numbers in the file are."
    )
    unit: FractionOrPercent | None = Field(
        default=None, description="Of returns: whether 1% is written 0.01 or 1."
    )
    calendar: Literal["union", "common"] = Field(
        default="union", description="Keep the dates on which any asset has a price, or all listed ones have."
    )
    bars_close: BarsClose | None = Field(default=None, description=BARS_CLOSE)
    repair: Repairs = Field(default=(), description="Faults to mend; by default none.")
    convert: Conversion | None = Field(
        default=None, description="One currency for all prices: the keys to, currencies, rates and per."
    )

    @field_validator("start", "end", mode="before", json_schema_input_type=date | str | int | None)
    @classmethod
    def _read_day(cls, given: Any, info: ValidationInfo) -> Any:
        return as_day(given, last=info.field_name == "end")

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise mistake(f"`start: {self.start}` is after `end: {self.end}`.", "start")
        if self.kind == "returns" and self.unit is None:
            raise mistake("Returns need `unit: fraction` (0.01 is 1%) or `unit: percent` (1 is 1%).", "kind")
        if self.kind == "prices" and self.unit is not None:
            raise mistake("`unit:` applies only to `kind: returns`.", "unit")
        return self

    def _reader(self, notes: list[str], codes: tuple[float, ...] = MISSING_CODES) -> Reader:
        words = RETURN if self.kind == "returns" else PRICE_WORDS
        selection = Selection(self.assets, self.exclude)
        return Reader(self, Notation(self.unit, codes), words, selection, notes, self.end, self.start)

    def _read(self, source: Sequence[Path] | pd.DataFrame, base: Path) -> LoadedPrices:
        reader = self._reader([])
        table = reader.read(source)
        quoted = one_currency_each(reader.currencies)
        if self.unit is not None:
            # First, as each asset starts on the bar before its first return.
            table = one_bar_a_period(table, reader.notes)
            reader.notes += [
                *too_calm(table, self.unit),
                *logarithmic(reader.headings),
                *repeated_ruin(table),
                *lost_returns(table, self.start, self.end),
            ]
            table = prices_from_returns(table, self.unit, reader.locate)
            reader.notes.append(f"Returns ({self.unit}) are compounded from 100 on the bar before the first.")
            quoted = {asset: denomination(code).currency for asset, code in quoted.items()}
        facts = facts_of(source) if isinstance(source, pd.DataFrame) else MarketFacts()
        facts = facts.with_delisted(reader.delisted)
        if self.unit is not None:
            facts = replace(facts, compounded=tuple(table.columns))
        loaded = self._finish(self._checked(table, reader.notes, reader.locate), reader.notes, facts)
        known = currencies_of(source) if isinstance(source, pd.DataFrame) else {}
        return self._in_one_currency(loaded, base, known, quoted)

    def _between(self, table: pd.DataFrame) -> pd.DataFrame:
        kept = table.loc[self.start and str(self.start) : self.end and str(self.end)]
        if kept.empty:
            given = " and ".join(f"`{key}: {day}`" for key in ("start", "end") if (day := getattr(self, key)))
            first, last = table.index[[0, -1]].astype(str)
            raise InputError(f"No date is left by {given}. The data run from {first} to {last}.")
        return kept

    def _checked(self, table: pd.DataFrame, notes: list[str], locate: Locate | None = None) -> pd.DataFrame:
        table = self._between(table)
        if "nonpositive" in self.repair and self.kind == "prices":
            refuse_returns(table, locate)
            table = drop_nonpositive(table, notes)
        if self.kind == "prices":
            notes += gross_returns(table)
        return checked_values(table, notes, locate)

    def _in_one_currency(
        self, loaded: LoadedPrices, base: Path, known: Mapping[str, str], quoted: Mapping[str, str]
    ) -> LoadedPrices:
        """`known` are the currencies of downloads, and `quoted` a table's. Without `convert`, a mix is only told."""
        notes = list(loaded.notes)
        if self.convert and facts_of(loaded.prices).futures:
            raise InputError(_FUTURES_ARE_NOT_PAID)
        if self.convert:
            selection = Selection(self.assets, self.exclude)
            currencies = {**quoted, **self.convert.currencies}
            conversion = self.convert.resolved(base).model_copy(update={"currencies": currencies})
            prices = converted(loaded.prices, conversion, known, selection, notes)
        else:
            prices = in_major_units(loaded.prices, {**known, **quoted}, notes)
        if caution := mixed_currencies(prices):
            notes.append(caution)
        return LoadedPrices(prices, tuple(notes))

    def _finish(self, prices: pd.DataFrame, notes: list[str], facts: MarketFacts) -> LoadedPrices:
        prices = repair_findings(prices, self.repair, notes)
        prices = one_bar_a_period(without_blank_dates(prices, notes), notes)
        if self.calendar == "common" and not prices.empty:
            every_day = prices.index
            prices = common_calendar(prices, notes)
            dropped = every_day.difference(prices.index).astype(str)
            facts = replace(facts, dropped_days=tuple(sorted({*facts.dropped_days, *dropped})))
        if prices.empty:
            raise InputError("No date has the prices that it needs. Check `futures:` and `calendar:`.")
        facts = replace(facts, bars_close=self.bars_close or facts.bars_close)
        return LoadedPrices(
            with_facts(prices.set_axis(date_index(prices.index.to_numpy())), facts), tuple(notes)
        )


class PriceKeywords(DatedKeywords, total=False):
    """The options of a data set, as `load_prices` takes them."""

    start: date | str | int | None
    end: date | str | int | None
    assets: GivenNames | None
    exclude: GivenNames | None
    kind: Literal["prices", "returns"]
    unit: FractionOrPercent | None
    calendar: Literal["union", "common"]
    bars_close: BarsClose | None
    repair: Repair | Sequence[Repair]
    convert: Mapping[str, Any] | None


class Futures(Spec):
    """Two tables of the same contracts."""

    backadjusted: Paths = Field(description="Prices shifted at each roll, so that differences are profits.")
    unadjusted: Paths = Field(description="Prices of the contract held on each date.")

    def resolved(self, base: Path) -> Self:
        return self.model_copy(update={key: _absolute(paths, base) for key, paths in self})


class DataSource(_PriceOptions):
    """One data set: where its prices come from, and how they are read.

    Give exactly one of `sample`, `path`, `tickers`, `futures`, `simulate` and `frame`.

    Examples
    --------
    >>> source = DataSource(sample="sp500", start=2022, assets=["KO", "PEP"])
    >>> source.load(Path()).prices.shape
    (249, 2)
    """

    sample: Literal["sp500"] | None = Field(default=None, description="The offline sample of 20 US stocks.")
    path: Paths | None = Field(default=None, description="Files, folders or patterns such as prices/*.csv.")
    tickers: Names | None = Field(default=None, description="Tickers to download from Yahoo Finance.")
    futures: Futures | None = Field(default=None, description="Back-adjusted and unadjusted futures prices.")
    simulate: Simulation | None = Field(default=None, description="Simulated prices.")
    frame: SkipJsonSchema[_Frame] = Field(
        default=None, description="In Python only: a pandas, polars or Arrow table, of which a copy is kept."
    )
    refresh: bool | None = Field(
        default=None, description="Download again: always, never, or by default when the copy is out of date."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_table(cls, given: Any) -> Any:
        return {"frame": given} if is_table(given) else given

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        given = [key for key in _ORIGINS if getattr(self, key) is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise mistake(f"A data set needs exactly one of: {', '.join(_YAML_ORIGINS)}{found}.", *given[1:2])
        applies = dict.fromkeys(DatedOptions.model_fields, ("path", "futures", "frame"))
        for key, origins in (applies | {"kind": ("path", "frame"), "refresh": ("tickers",)}).items():
            if given[0] not in origins and getattr(self, key) != DataSource.model_fields[key].default:
                raise mistake(f"`{key}:` applies to `{origins[0]}:`, not to `{given[0]}:`.", key)
        if self.convert and self.futures:
            raise mistake(_FUTURES_ARE_NOT_PAID, "convert")
        return self

    def resolved(self, base: Path) -> Self:
        """A copy whose paths are absolute.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        changes = {
            "path": self.path and _absolute(self.path, base),
            "futures": self.futures and self.futures.resolved(base),
            "convert": self.convert and self.convert.resolved(base),
        }
        return self.model_copy(update={key: value for key, value in changes.items() if value})

    def load(self, base: Path) -> LoadedPrices:
        """The checked prices, with notes on how they were read.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        if self.path:
            return self._read(_absolute(self.path, base), base)
        if isinstance(self.frame, HeldFrame):
            return self._read_frame(self.frame.table, base)
        notes: list[str] = []
        if self.futures:
            contracts = self._read_futures(self.futures.resolved(base), notes)
            return self._finish(contracts, notes, MarketFacts(futures=tuple(contracts.columns)))
        if self.tickers:
            closes, known = download_prices(self.tickers, self.end, self.refresh, notes)
        else:
            closes, known = self._fetch(notes), {}
        return self._in_one_currency(self._select(closes, notes), base, known, {})

    def _read_frame(self, frame: pd.DataFrame, base: Path) -> LoadedPrices:
        """Unless an option says otherwise, dated numbers are a column an asset, as in `check_prices`."""
        fields = DatedOptions.model_fields
        has_options = any(getattr(self, key) != field.default for key, field in fields.items())
        if self.kind == "prices" and not has_options and needs_no_reading(frame):
            return self._in_one_currency(self._select(frame, []), base, currencies_of(frame), {})
        names_columns = self.layout or self.value_column or self.asset_column or self.date_column
        if is_dated_numbers(frame) and not names_columns:
            return self.model_copy(update={"layout": "wide"})._read(frame, base)
        return self._read(frame, base)

    def _select(self, table: pd.DataFrame, notes: list[str]) -> LoadedPrices:
        chosen = table.loc[:, Selection(self.assets, self.exclude).among(table.columns)]
        return self._finish(self._checked(chosen, notes), notes, facts_of(table))

    def _fetch(self, notes: list[str]) -> pd.DataFrame:
        if self.simulate:
            notes.append("Simulated prices.")
            return self.simulate.prices()
        notes.append("The sample: adjusted closes of 20 US stocks, as they ship with skfolio.")
        notes.append(
            SurvivorsNote("The sample holds only survivors: stocks that were listed from 1990 to 2022.")
        )
        return load_sample()

    def _read_futures(self, futures: Futures, notes: list[str]) -> pd.DataFrame:
        # A back-adjusted price can be any number, so none is taken for a code.
        shifted = self._reader([], codes=())
        actual = self._reader([])
        backadjusted = shifted.read(futures.backadjusted)
        unadjusted = actual.read(futures.unadjusted)
        notes += dict.fromkeys(shifted.notes + actual.notes)
        backadjusted = self._between(backadjusted)
        unadjusted = self._checked(unadjusted, notes, actual.locate)
        prices = prices_from_futures(backadjusted, unadjusted)
        notes += not_adjusted_by_differences(backadjusted, unadjusted)
        notes.append(
            "Futures: each back-adjusted change over the last unadjusted price, compounded from 100."
        )
        return prices


def _absolute(paths: Sequence[Path], base: Path) -> tuple[Path, ...]:
    return tuple(absolute(path, base) for path in paths)


@keywords_from(_PriceOptions)
def load_prices(
    source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | TableLike,
    **options: Unpack[PriceKeywords],
) -> pd.DataFrame:
    """Read prices, or returns, in any usual layout.

    Parameters
    ----------
    source
        A file, a folder, a pattern such as prices/*.csv, or a list of them. Or a pandas, polars or Arrow table.

    Returns
    -------
    pandas.DataFrame
        Dates by assets, NaN where there is no price. `attrs` has what else was learnt, such as the currencies.

    Raises
    ------
    InputError
        Where the table is faulty, or can be read in two ways. The message names the place and the fix.

    Examples
    --------
    >>> _ = Path("prices.csv").write_text("Datum;SPY;TLT\\n02.01.2024;472,65;98,31\\n03.01.2024;468,79;98,72")
    >>> load_prices("prices.csv", day_first=True, assets="SPY")
                   SPY
    date
    2024-01-02  472.65
    2024-01-03  468.79
    """
    if is_table(source):
        loaded = validate_keywords(_PriceOptions, **options)._read(as_frame(source), Path())
    else:
        loaded = validate_keywords(DataSource, path=source, **options).load(Path())
    return with_warnings(loaded.prices, loaded.notes)
