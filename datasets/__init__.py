"""Files, downloads and simulations in; one clean price table out."""

from .cache import cache_folder
from .errors import InputError
from .sample import load_sample
from .source import (
    DataSource,
    GroupSource,
    LoadedPrices,
    RateSource,
    TableSource,
    check_prices,
    decode_text,
    find_suspects,
    load_dated_table,
    load_groups,
    load_holdings,
    load_prices,
    load_rate,
)

__all__ = [
    "DataSource",
    "GroupSource",
    "InputError",
    "LoadedPrices",
    "RateSource",
    "TableSource",
    "cache_folder",
    "check_prices",
    "decode_text",
    "find_suspects",
    "load_dated_table",
    "load_groups",
    "load_holdings",
    "load_prices",
    "load_rate",
    "load_sample",
]
