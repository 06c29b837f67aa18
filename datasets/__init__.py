"""Files, downloads and simulations in; one clean price table out."""

from .asset_lists import GroupSource, load_groups, load_holdings
from .cache import cache_folder
from .checks import check_prices, checked_prices
from .errors import InputError
from .notes import LoadedPrices
from .sample import load_sample
from .series import RateSource, TableSource, load_dated_table, load_rate
from .source import DataSource, load_prices
from .suspects import find_suspects
from .text import decode_text
from .units import UnitWarning

__all__ = [
    "DataSource",
    "GroupSource",
    "InputError",
    "LoadedPrices",
    "RateSource",
    "TableSource",
    "UnitWarning",
    "cache_folder",
    "check_prices",
    "checked_prices",
    "decode_text",
    "find_suspects",
    "load_dated_table",
    "load_groups",
    "load_holdings",
    "load_prices",
    "load_rate",
    "load_sample",
]
