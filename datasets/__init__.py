"""Files, downloads and simulations in; one clean price table out."""

from .errors import InputError
from .files.text import decode_text
from .quality.checks import check_prices, checked_prices
from .quality.suspects import find_suspects
from .reading.notes import LoadedPrices
from .sources.asset_lists import GroupSource, load_groups
from .sources.cache import cache_folder
from .sources.holdings import load_holdings
from .sources.members import MemberSource, load_members
from .sources.prices import DataSource, load_prices
from .sources.sample import load_sample
from .sources.series import RateSource, TableSource, load_dated_table, load_rate
from .units import UnitWarning

__all__ = [
    "DataSource",
    "GroupSource",
    "InputError",
    "LoadedPrices",
    "MemberSource",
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
    "load_members",
    "load_prices",
    "load_rate",
    "load_sample",
]
