"""The codes that are known to name a currency, unlike LOC, Net or Yen."""

import re

_IN_USE = (
    "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD "
    "CDF CHF CLF CLP CNH CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD "
    "GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KRW KWD KYD KZT LAK LBP "
    "LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB "
    "PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SLE SOS SRD SYP SZL THB TJS TMT TND "
    "TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XDR XOF XPF YER ZAR ZMW ZWG"
)
_REPLACED = "ATS BEF CYP DEM EEK ESP FIM FRF GRD HRK IEP ITL LTL LUF LVL MTL NLG PTE SIT SKK"
_MINOR_UNITS = "EUX GBX ILA KWF USC USX ZAC ZAX"
_METALS_AND_COINS = "XAG XAU XPD XPT BTC ETH"
_MAJOR = "AUD|BRL|CAD|CHF|CNY|DKK|EUR|GBP|GBX|GBp|HKD|INR|JPY|KRW|MXN|NOK|NZD|PLN|SEK|SGD|TWD|USD|ZAR"
_CODES = frozenset(f"{_IN_USE} {_REPLACED} {_MINOR_UNITS} {_METALS_AND_COINS}".split())


def is_currency_code(cell: str) -> bool:
    """All and Top are words."""
    return cell.upper() in _CODES and not cell.istitle()


def currency_in_heading(name: str) -> str | None:
    """As in NAV (USD). A rarer code in brackets is more often a ticker."""
    found = re.search(rf"[(\[](?:in )?({_MAJOR})[)\]]", name)
    return found[1] if found else None
