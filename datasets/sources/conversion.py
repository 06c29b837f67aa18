"""Prices in several currencies to one, at the latest exchange rate on or before each date."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from ..cells.number_cells import Notation
from ..cells.vocabulary import PRICE_WORDS
from ..days import DATED_THE_FIRST, closing_dates, early_dating
from ..errors import InputError, listing, unknown_name
from ..facts import OWN_PRICES, facts_of, with_facts
from ..files.options import DatedOptions, Name, OneFile
from ..frames import HeldFrame, is_table
from ..quality.checks import as_frame
from ..quality.currencies import UNKNOWN, CurrencyNote, Denomination, denomination
from ..reading.notes import Caution, cautions_among
from ..reading.reader import Reader, Selection
from ..spec import DEFAULT, Spec
from ..tickers import match_tickers
from .exchange_rates import ExchangeRates


def _check_code(code: str) -> str:
    if not re.fullmatch("[A-Z]{3,4}", denomination(code).currency):
        raise ValueError(f"Expected a currency in capitals, such as USD, or GBp for pence, not {code!r}.")
    return code


Currency = Annotated[str, AfterValidator(_check_code)]


class ExchangeRateFile(DatedOptions, OneFile):
    """A table of exchange rates by date and currency."""


def _parse_rates(given: Any) -> ExchangeRateFile | HeldFrame | None:
    if given is None or isinstance(given, HeldFrame):
        return given
    if is_table(given):
        return HeldFrame(as_frame(given))
    return ExchangeRateFile.model_validate({"path": given} if isinstance(given, str | os.PathLike) else given)


def _describe_rates(rates: ExchangeRateFile | HeldFrame | None) -> dict[str, Any] | None:
    if isinstance(rates, HeldFrame):
        return {"sha256": rates.digest}
    return rates and rates.model_dump(mode="json")


_Rates = Annotated[
    ExchangeRateFile | HeldFrame | None,
    PlainValidator(_parse_rates, json_schema_input_type=str | ExchangeRateFile | None),
    PlainSerializer(_describe_rates),
]
_Currencies = Annotated[
    dict[Name, Currency],
    BeforeValidator(
        lambda given: {DEFAULT: given} if isinstance(given, str) else given,
        json_schema_input_type=dict[str, str] | str,
    ),
]


class Conversion(Spec):
    """How the prices of a data set are brought to one currency."""

    to: Currency = Field(description="The currency of the result, such as EUR.")
    currencies: _Currencies = Field(
        default={}, description="Each asset's currency, with a `default`. Downloads know their own."
    )
    rates: _Rates = Field(default=None, description="A file, or in Python a table, of dates by currencies.")
    per: Currency | None = Field(
        default=None, description="Columns such as USD are units per one of this: EUR at the ECB."
    )
    max_age_days: int = Field(default=7, ge=0, description="The most days by which a rate may be older.")

    def resolved(self, base: Path) -> Self:
        """A copy whose path is absolute.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        if isinstance(self.rates, ExchangeRateFile):
            return self.model_copy(update={"rates": self.rates.resolved(base)})
        return self


def converted(
    prices: pd.DataFrame,
    conversion: Conversion,
    known: Mapping[str, str],
    selection: Selection,
    notes: list[str],
) -> pd.DataFrame:
    """`known` are the currencies of downloads, and `selection` is what left other assets out."""
    assets: list[str] = prices.columns.tolist()
    stated = _stated(conversion, assets, selection, notes)
    sources = [_denomination_of(asset, stated, known, conversion) for asset in assets]
    notes += _contradictions(facts_of(prices).currencies, dict(zip(assets, sources, strict=True)))
    target = denomination(conversion.to)
    is_foreign = any(source.currency != target.currency for source in sources)
    facts = replace(facts_of(prices), currencies=dict.fromkeys(assets, target.currency))
    closes, table = pd.DatetimeIndex(prices.index), pd.DataFrame()
    if is_foreign:
        closes, table = _at_the_closes(prices, _read_rates(conversion, notes), notes)
        facts = facts if OWN_PRICES in facts.tables else facts.with_table(OWN_PRICES, prices)
    currencies = {source.currency for source in sources}
    rates = ExchangeRates(table, target.currency, conversion.per, currencies, conversion.max_age_days)
    values = prices.to_numpy(copy=True)
    for source in dict.fromkeys(sources):
        columns = [place for place, each in enumerate(sources) if each == source]
        values[:, columns] /= source.units / target.units
        if source.currency != target.currency:
            rows = np.flatnonzero(~np.isnan(values[:, columns]).all(axis=1))
            factors = rates.factors(source.currency, pd.DatetimeIndex(closes[rows]))
            values[np.ix_(rows, np.array(columns))] *= factors[:, np.newaxis]
        if source != target:
            unit = source.currency if source.units == 1 else f"1/{source.units} {source.currency}"
            names = listing([assets[place] for place in columns])
            notes.append(CurrencyNote(f"Converted from {unit} to {conversion.to}: {names}."))
    notes += rates.doubts()
    if readings := rates.readings():
        notes.append(CurrencyNote(f"The last exchange rates used are read as {', '.join(readings)}."))
    return with_facts(pd.DataFrame(values, prices.index, prices.columns, copy=False), facts)


def _contradictions(carried: Mapping[str, str], sources: Mapping[str, Denomination]) -> Iterator[Caution]:
    """The table may have been converted before, by us or, without a change of its facts, by hand."""
    known = {asset: carried[asset] for asset in sources if carried.get(asset, UNKNOWN) != UNKNOWN}
    if others := [asset for asset, currency in known.items() if denomination(currency) != sources[asset]]:
        yield Caution(
            f"The table says that {listing(others)} is in {known[others[0]]} already, but `convert:` starts from "
            "another unit, and may convert twice. Correct `currencies:`, or delete attrs['currencies'] if it is old."
        )


def _at_the_closes(
    prices: pd.DataFrame, rates: pd.DataFrame, notes: list[str]
) -> tuple[pd.DatetimeIndex, pd.DataFrame]:
    """The day of each bar's close, and the rates by the days of theirs."""
    dates = pd.DatetimeIndex(prices.index)
    bars_close = facts_of(prices).bars_close
    closes = closing_dates(dates, bars_close)
    if bars_close is None and closes.equals(dates):
        notes += _doubtful_dating(dates, pd.DatetimeIndex(rates.index))
    if closes.equals(dates):
        return dates, rates
    if bars_close is None:
        notes.append(Caution(DATED_THE_FIRST.format("exchange rates are taken")))
    rates = rates.set_axis(closing_dates(pd.DatetimeIndex(rates.index), bars_close))
    # The last period may be unfinished.
    last = min(closes[-1], max(rates.index[-1], dates[-1]))
    return pd.DatetimeIndex([*closes[:-1], last]), rates


def _doubtful_dating(prices: pd.DatetimeIndex, rates: pd.DatetimeIndex) -> Iterator[Caution]:
    if dating := early_dating(prices):
        yield Caution(
            f"The bars are dated {dating}, and each takes that day's exchange rate. If the prices are their "
            "periods' last closes, as Yahoo's are, set `bars_close: at_period_end`; but move bars of a Sunday to the "
            "next Friday."
        )
    elif dating := early_dating(rates):
        yield Caution(
            f"The exchange rates are dated {dating}. If the rates are their periods' last, as Yahoo's are, they are "
            "used too early. Bring daily rates, or set `bars_close: on_their_dates`."
        )


def _stated(
    conversion: Conversion, assets: list[str], selection: Selection, notes: list[str]
) -> dict[str, str]:
    """A misspelt name would give its asset the default."""
    names = [name for name in conversion.currencies if name != DEFAULT]
    found = match_tickers(names, [*assets, *(selection.exclude or ())])
    if strangers := [name for name in names if name not in found]:
        if selection.assets is None:
            raise InputError(f"`convert: currencies:` {unknown_name('asset', strangers[0], assets)}")
        notes.append(Caution(f"`convert: currencies:` names {listing(strangers)}, which `assets:` does not."))
    return {asset: conversion.currencies[name] for name, asset in found.items()}


def _denomination_of(
    asset: str, stated: Mapping[str, str], known: Mapping[str, str], conversion: Conversion
) -> Denomination:
    currency = known.get(asset)
    if currency not in (None, UNKNOWN):
        # A download's pence are pounds already, so they may still be stated as pence.
        own, said = denomination(currency), denomination(stated.get(asset, currency))
        if own not in (said, Denomination(said.currency)):
            raise InputError(
                f"`convert: currencies:` has {asset} in {stated[asset]}, but it was downloaded in {currency}. "
                "Remove that entry."
            )
        return own
    code = stated.get(asset) or (None if currency == UNKNOWN else conversion.currencies.get(DEFAULT))
    if code is None:
        other = "fetch it with `refresh: true`" if currency == UNKNOWN else "give a `default`"
        raise InputError(f"`convert:` needs the currency of {asset}. Add it under `currencies:`, or {other}.")
    return denomination(code)


def _read_rates(conversion: Conversion, notes: list[str]) -> pd.DataFrame:
    rates = conversion.rates
    if rates is None:
        raise InputError(
            f"`convert:` needs `rates:`, as not every asset is in {conversion.to}. The ECB's "
            "eurofxref-hist.csv serves, with `per: EUR`."
        )
    is_file = isinstance(rates, ExchangeRateFile)
    reader = Reader(rates if is_file else DatedOptions(), Notation(None), ("rate", *PRICE_WORDS))
    table = reader.read([rates.path] if is_file else rates.table)
    notes += cautions_among(reader.notes)
    return table
