"""What column names mean, in English and the common European languages."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ..errors import OptionError, unknown_name


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATE = _words(
    "date dates datum fecha data dato paivamaara paiva pvm tarih дата datetime timestamp time tradedate "
    "tradingdate pricedate observationdate asof asofdate effectivedate caldt datadate day month period tag "
    "jour dia giorno handelstag zeit seance 日付 日期"
)
ASSET = _words(
    "ticker tickers symbol symbols asset tic sym simbolo symbole simbol symbool kurzel тикер ric code codigo "
    "codice instrument security stock activo actif ativo titolo titre wertpapier aktie accion walor permno "
    "securityid assetid isin cusip sedol wkn fund etf"
)
NAME = _words("name nombre nom nome naam nazwa namn navn company companyname description securityname")
ADJUSTED = _words(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice adjclosingprice "
    "adjustedclosingprice adjcloseprice adjustedcloseprice totalreturnindex totreturnindexgrossdvds "
    "totreturnindexnetdvds adjschluss adjschlusskurs bereinigterschlusskurs schlusskursbereinigt "
    "angepassterschlusskurs cierreajustado cierreajus clotureajustee coursdeclotureajuste coursajuste "
    "chiusuraaggiustata chiusurarettificata chiusuraagg fechamentoajustado fechoajustado aangepasteslotkoers"
)
CLOSE = _words(
    "close closelast closeprice closingprice closing pxlast lastprice settle settlement schluss schlusskurs "
    "zuletzt letzter cierre preciodecierre ultimo cloture coursdecloture dernier fermeture chiusura "
    "fechamento fecho slotkoers laatste zamkniecie ostatnio slutkurs stangningskurs senaste sluttkurs "
    "lukkekurs закрытие 終値 收盘 price prices preis precio prix prezzo preco prijs cena цена"
)
# These may be tickers, so they count only where the table's shape agrees.
MAYBE_CLOSE = _words("last prc nav kurs cours koers slot value valor valeur valore wert level indexlevel")
RETURN = _words("return returns ret totalreturn rendite rendement rendimiento rendimento retorno")
BAR = _words(
    "open high low volume vol pxopen pxhigh pxlow pxvolume eroffnung erster eroffnungskurs hoch tief volumen "
    "umsatz apertura maximo minimo ouverture ouv haut bas plushaut plusbas massimo minimo volumi abertura "
    "maxima minima hoog laag otwarcie najwyzszy najnizszy wolumen dividends stocksplits capitalgains"
)
GROUP = _words(
    "group groups sector industry class assetclass category country region gicssector sektor branche gruppe "
    "secteur groupe settore gruppo grupo setor"
)
SHARES = _words(
    "shares quantity qty units position holding holdings count anzahl stuck stuckzahl menge cantidad "
    "acciones quantite quantita quantidade aantal antal ilosc"
)
TOTAL = _words("total totals sum subtotal grandtotal summe gesamt totale totaal suma")

_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]\s*$|\s+(in\s+)?(USD|EUR|GBP|CHF|JPY)$|^\d\.\s")


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """Letters and digits only, without case or accents: 'Adj. Close*' is 'adjclose'."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


@lru_cache(maxsize=2**14)
def meaning(name: str) -> str:
    """The folded name without a unit or a number: 'Close (USD)' and '4. close' are 'close'."""
    whole = fold(name)
    return whole if whole in ADJUSTED or name.endswith("%)") else fold(_UNIT.sub("", name)) or whole


def best_match(names: Sequence[str], words: Sequence[str]) -> int | None:
    """The place of the name that means the earliest of the words."""
    meanings = [meaning(name) for name in names]
    return next((meanings.index(word) for word in words if word in meanings), None)


def find_named(names: Sequence[str], wanted: str, file: str, key: str) -> int:
    """The place of the column that the option `key` names, in any spelling."""
    if wanted in names:
        return names.index(wanted)
    folded = [fold(name) for name in names]
    if fold(wanted) and fold(wanted) in folded:
        return folded.index(fold(wanted))
    choices = dict.fromkeys(filter(None, names))
    raise OptionError(f"{file}, `{key}: {wanted}`: {unknown_name('column', wanted, choices)}")


def listing(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
