"""What a holder gets when an asset's prices end. Only the ledgers see it, never a window."""

import numpy as np

from ...datasets.spec import DEFAULT
from ...datasets.tickers import match_tickers
from ...strategies.compiled import Floats, Ints
from ..universe_keys import DelistingReturn
from .prices import Market


def named_returns(market: Market, setting: DelistingReturn) -> dict[str, float]:
    """The figures that are given for single assets of this market."""
    if not isinstance(setting, dict):
        return {}
    found = match_tickers((name for name in setting if name != DEFAULT), market.assets)
    return {asset: setting[name] for name, asset in found.items()}


def given_returns(market: Market, setting: DelistingReturn) -> Floats:
    """By asset: its own figure or the default, whether or not its prices end."""
    named = named_returns(market, setting)
    default = setting.get(DEFAULT, 0.0) if isinstance(setting, dict) else setting
    return np.array([named.get(asset, default) for asset in market.assets])


def final_returns(market: Market, setting: DelistingReturn) -> Floats:
    """By asset: the return on the bar after its last quote, or 0 if it goes on, is worthless, or has had its own."""
    is_due = market.has_ended & ~market.ends_at_zero & ~market.ends_delisted
    return np.where(is_due, given_returns(market, setting), 0.0)


def holders_prices(market: Market, setting: DelistingReturn) -> Floats:
    """What a share is worth on each bar: its last quote, after its final return."""
    figures = final_returns(market, setting)
    bars = np.arange(len(market.dates))[:, np.newaxis]
    prices = market.last_quotes * np.where(bars > market.last_quoted, 1 + figures, 1.0)
    prices[bars >= worthless_from(market, setting)] = 0.0
    return prices


def worthless_from(market: Market, setting: DelistingReturn) -> Ints:
    """By asset: the bar of its total loss, or a bar beyond the last."""
    never = len(market.dates) + 1
    bars = np.where(market.ends_at_zero, market.last_quoted, never)
    return np.where(final_returns(market, setting) == -1, market.last_quoted + 1, bars) if setting else bars
