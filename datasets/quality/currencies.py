"""The currencies that a table of prices is known to be in, and whether they differ."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from ..facts import facts_of, with_facts
from ..reading.notes import Caution

UNKNOWN = "unknown"


class CurrencyNote(str):
    """A note that says in which currency prices now are, which whoever counts money must see."""


class Denomination(NamedTuple):
    """A currency, and how many of the quoted units make one of it."""

    currency: str
    units: int = 1


_MINOR_UNITS = {
    **dict.fromkeys(("GBp", "GBX", "GBx"), Denomination("GBP", 100)),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX"), Denomination("ZAR", 100)),
    **dict.fromkeys(("ILA", "ILa", "ILs"), Denomination("ILS", 100)),
    **dict.fromkeys(("USX", "USd", "USc"), Denomination("USD", 100)),
    **dict.fromkeys(("EUX", "EUr"), Denomination("EUR", 100)),
    **dict.fromkeys(("KWF", "KWd"), Denomination("KWD", 1000)),
}


def denomination(code: str) -> Denomination:
    """Letter case matters: GBp is pence."""
    return _MINOR_UNITS.get(code, Denomination(code))


def one_currency_each(written: Mapping[str, Collection[str]]) -> dict[str, str]:
    """Each asset's code, from all that a column of currencies has for it."""
    quoted = {}
    for asset, cells in written.items():
        codes = sorted({cell if cell in _MINOR_UNITS else cell.upper() for cell in cells if cell})
        if len(set(map(denomination, codes))) > 1:
            raise InputError(
                f"The column of currencies has {asset} in {listing(codes)}. Bring its prices to one of them, or "
                "leave it out with `exclude:`. If they are in one already, correct or delete that column."
            )
        if codes:
            quoted[asset] = codes[0]
    return quoted


def in_major_units(prices: pd.DataFrame, quoted: Mapping[str, str], notes: list[str]) -> pd.DataFrame:
    """Pence become pounds, and the table learns its currencies."""
    facts = facts_of(prices)
    for code in sorted(_MINOR_UNITS.keys() & quoted.values()):
        currency, units = denomination(code)
        assets = [asset for asset in quoted if quoted[asset] == code]
        prices = prices / np.where(prices.columns.isin(assets), units, 1)
        notes.append(
            Caution(f"Quoted in {code}, and divided by {units} to give {currency}: {listing(assets)}.")
        )
    currencies = {asset: denomination(code).currency for asset, code in quoted.items()}
    return with_facts(prices, replace(facts, currencies={**facts.currencies, **currencies}))


def is_mixed(currencies: Mapping[str, str]) -> bool:
    found = set(currencies.values())
    return len(found) > 1 or UNKNOWN in found


def currencies_of(prices: pd.DataFrame) -> dict[str, str]:
    """Those of the table's assets, if it was read in several. In one, it may since have been converted by hand."""
    known = facts_of(prices).currencies
    return {asset: known[asset] for asset in prices.columns if asset in known} if is_mixed(known) else {}


def mixed_currencies(prices: pd.DataFrame) -> Caution | None:
    """What to tell the user, if the table is not known to be in one currency."""
    return describe_mix(currencies_of(prices))


def describe_mix(currencies: Mapping[str, str]) -> Caution | None:
    if not is_mixed(currencies):
        return None
    assets: dict[str, list[str]] = defaultdict(list)
    for asset, currency in sorted(currencies.items()):
        assets[currency].append(asset)
    found = "; ".join(f"{currency}: {listing(names, 4)}" for currency, names in assets.items())
    renew = " `refresh: true` fetches an unknown one, which may be pence." if UNKNOWN in assets else ""
    return Caution(
        f"The prices are not in one known currency ({found}), so returns leave out exchange rates and "
        f"shares cannot be counted. Set `convert:` on the data set.{renew}"
    )
