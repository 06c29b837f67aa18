"""Which way a column of exchange rates is quoted, by its name, and the columns that link two currencies."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ..cells.vocabulary import fold

_DOLLAR = "USD"
# DEXJPUS is yen per dollar, and DEXUSEU dollars per euro.
_FRED_COUNTRIES = {
    **{"AL": "AUD", "BZ": "BRL", "CA": "CAD", "CH": "CNY", "DN": "DKK", "EU": "EUR", "HK": "HKD"},
    **{"IN": "INR", "JP": "JPY", "KO": "KRW", "MA": "MYR", "MX": "MXN", "NO": "NOK", "NZ": "NZD"},
    **{"SD": "SEK", "SF": "ZAR", "SI": "SGD", "SL": "LKR", "SZ": "CHF", "TA": "TWD", "TH": "THB"},
    **{"UK": "GBP", "US": _DOLLAR, "VZ": "VES"},
}
_COUNTRY = f"({'|'.join(_FRED_COUNTRIES)})"
_FRED = re.compile(f"DEX{_COUNTRY}{_COUNTRY}")
# Of a month or a year, at FRED, the Bank of Canada and the ECB. They are dated before they are known.
_AVERAGE = re.compile(rf"A?EX{_COUNTRY}{_COUNTRY}|FX[MA][A-Z]{{3}}CAD|.*EXR\.[MQHA]\..*\.A\)?")
_YAHOO = re.compile(r"([A-Z]{3})=X")
# Refinitiv's EUR= and Bloomberg's EUR Curncy follow the dealers, who quote a few currencies in dollars.
_DEALERS = re.compile(r"([A-Z]{3})(?:=|(?: [A-Z]{3,4})? CURNCY)")
_QUOTED_IN_DOLLARS = ("EUR", "GBP", "AUD", "NZD", "XAU", "XAG", "XPT", "XPD")
_QUOTED_EITHER_WAY = ("BWP", "FJD", "PGK", "SBD", "TOP", "WST", "XDR", "BTC", "XBT", "ETH")
_QUOTE_FIRST = (
    re.compile(r"([A-Z]{3,4})[ _]PER[ _]([A-Z]{3,4})"),
    re.compile(r".*EXR\.D\.([A-Z]{3})\.([A-Z]{3})\.SP00\.A\)?"),  # the ECB's series keys
)
_MINOR_UNIT = re.compile(r"GBp|ZAc|ILa|USc")
_AROUND_A_PAIR = re.compile(r"^(FX_?|C:)(?=[A-Z]{6}$)|(=[XR]?|\.FOREX|( [A-Z]{3,4})? CURNCY)$")


class Pair(NamedTuple):
    """The column holds units of `quote` for one of `base`."""

    column: str
    base: str
    quote: str


class Link(NamedTuple):
    """A step from a pair's base to its quote, or back if `is_inverse`."""

    pair: Pair
    is_inverse: bool


def is_average(column: str) -> bool:
    return _AVERAGE.fullmatch(column.upper()) is not None


def names_minor_unit(column: str) -> bool:
    return _MINOR_UNIT.search(column) is not None


def named_pair(column: str, currencies: Collection[str]) -> Pair | None:
    """The pair that the name alone shows. Its halves are among `currencies` or the major ones, unlike USD Mid's."""
    name = column.upper()
    if is_average(name) or names_minor_unit(column):
        return None
    if found := _FRED.fullmatch(name):
        return Pair(column, _FRED_COUNTRIES[found[2]], _FRED_COUNTRIES[found[1]])
    if found := _YAHOO.fullmatch(name):
        return Pair(column, _DOLLAR, found[1])
    if found := _DEALERS.fullmatch(name):
        return _dealers_pair(column, found[1])
    for pattern in _QUOTE_FIRST:
        if found := pattern.fullmatch(name):
            return Pair(column, found[2], found[1])
    letters = fold(_AROUND_A_PAIR.sub("", name)).upper()
    known = {*currencies, *_FRED_COUNTRIES.values()}
    for split in (3, 4):
        if letters[:split] in known and letters[split:] in known:
            return Pair(column, letters[:split], letters[split:])
    return None


def may_be_inverse(pair: Pair) -> bool:
    """Under EUR or USD/EUR, many give dollars per euro, as dealers do. Under JPY/USD, many give yen per dollar."""
    if "/" not in pair.column and bare_currency(pair.column) is None:
        return False
    ranks = {code: rank for rank, code in enumerate((*_QUOTED_IN_DOLLARS, _DOLLAR))}
    is_against_dealers = ranks.get(pair.quote, len(ranks)) < ranks.get(pair.base, len(ranks))
    return is_against_dealers and pair.base not in _QUOTED_EITHER_WAY and not pair.base.startswith("X")


def _dealers_pair(column: str, currency: str) -> Pair | None:
    if currency in _QUOTED_EITHER_WAY:
        return None
    if currency in _QUOTED_IN_DOLLARS:
        return Pair(column, currency, _DOLLAR)
    return Pair(column, _DOLLAR, currency)


def bare_currency(column: str) -> str | None:
    """The currency of a column such as USD, which does not say against what it is quoted."""
    letters = fold(column).upper()
    if "=" in column or names_minor_unit(column) or not re.fullmatch("[A-Z]{3,4}", letters):
        return None
    return letters


def pairs_among(columns: Iterable[str], per: str | None, currencies: Collection[str]) -> list[Pair]:
    """Those that are quoted against `per` come first."""
    against_per = []
    named = []
    for column in columns:
        if per and (currency := bare_currency(column)):
            against_per.append(Pair(column, per, currency))
        elif pair := named_pair(column, currencies):
            named.append(pair)
    return against_per + named


def routes_from(start: str, pairs: Sequence[Pair]) -> dict[str, tuple[Link, ...]]:
    """For each currency that the pairs reach, the fewest links that lead to it."""
    routes: dict[str, tuple[Link, ...]] = {start: ()}
    reached = [start]
    for currency in reached:
        onward = [(pair.quote, Link(pair, False)) for pair in pairs if pair.base == currency]
        back = [(pair.base, Link(pair, True)) for pair in pairs if pair.quote == currency]
        for other, link in onward + back:
            if other not in routes:
                routes[other] = (*routes[currency], link)
                reached.append(other)
    return routes
