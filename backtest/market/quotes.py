"""The market as an account meets it: what each holding returns, and when it can be traded."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Flags, Floats, Ints
from ..settings import Settings
from .calendars import accrued, years_per_bar
from .delistings import final_returns, worthless_from
from .gaps import UNQUOTED
from .members import former_members
from .prices import Market


class Quotes(NamedTuple):
    """The holdings are the market's assets, and then any at a fixed rate."""

    returns: Floats  # bars x holdings
    closed: Flags  # bars x holdings: no quote now, so a trade waits
    last_bar: Ints  # after which it is delisted
    dropped: Flags  # decisions x holdings: no longer a member, or long without a quote


def quotes_of(market: Market, settings: Settings, rows: Ints, fixed_rates: Mapping[str, float]) -> Quotes:
    closed = np.zeros(market.prices.shape, dtype=np.bool_)
    last_bar = worthless_from(market, settings.delisting_return) - 1
    if settings.on_missing_quote == "wait":
        closed, last_bar = market.closed, np.minimum(last_bar, market.last_tradable)
    dropped = (market.statuses(settings.lookback)[rows] == UNQUOTED) | former_members(market, settings, rows)
    if fixed_rates:
        extra = (0, len(fixed_rates))
        closed, dropped = (np.pad(flags, ((0, 0), extra)) for flags in (closed, dropped))
        last_bar = np.pad(last_bar, extra, constant_values=len(market.dates))
    return Quotes(holders_returns(market, settings, fixed_rates), closed, last_bar, dropped)


def holders_returns(market: Market, settings: Settings, fixed_rates: Mapping[str, float]) -> Floats:
    """The market's returns with those of delistings, and then those of the fixed rates."""
    if not settings.delisting_return and not fixed_rates:
        return market.returns
    years = years_per_bar(market.dates, settings.periods_per_year)[:, np.newaxis]
    returns = np.hstack([market.returns, accrued(np.array(list(fixed_rates.values())), years)])
    figures = final_returns(market, settings.delisting_return)
    ended = np.flatnonzero(figures)
    returns[market.last_quoted[ended] + 1, ended] = figures[ended]
    returns.setflags(write=False)
    return returns
