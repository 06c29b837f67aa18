"""Who is in the universe on each bar."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...datasets.tickers import match_tickers
from ...strategies.compiled import Flags, Ints
from ..settings import Settings
from ..universe_keys import Membership
from .calendars import day_numbers
from .gaps import UNQUOTED
from .prices import Market


def current_members(market: Market, members: Membership | None, rows: Ints) -> Flags:
    """Rows x assets: a member on that bar, as all are where none are given."""
    if members is None:
        return np.ones((len(rows), len(market.assets)), dtype=np.bool_)
    spells = _priced_spells(members, market.assets)
    days = _days(market, members, rows)
    return spells.by_asset((spells.starts <= days) & (days < spells.ends))


def former_members(market: Market, settings: Settings, rows: Ints) -> Flags:
    """Rows x assets: a member once, but not on that bar. A watched asset need not be one."""
    if settings.members is None:
        return np.zeros((len(rows), len(market.assets)), dtype=np.bool_)
    spells = _priced_spells(settings.members, market.assets)
    has_left = spells.by_asset(spells.ends <= _days(market, settings.members, rows))
    is_watched = np.isin(market.assets, settings.watch_only)
    return has_left & ~current_members(market, settings.members, rows) & ~is_watched


def coverage(market: Market, members: Membership, rows: Ints, lookback: int) -> pd.DataFrame:
    """For each row, how many members there are, and how many of them have a recent price."""
    is_member = current_members(market, members, rows)
    days = _days(market, members, rows)
    is_absent = ~np.isin(members.names, list(match_tickers(members.names.tolist(), market.assets)))
    absent = ((members.starts <= days) & (days < members.ends) & is_absent).sum(axis=1)
    priced = (is_member & (market.statuses(lookback)[rows] != UNQUOTED)).sum(axis=1)
    return pd.DataFrame({"members": is_member.sum(axis=1) + absent, "priced": priced})


def no_members(market: Market, members: Membership | None, rows: Ints) -> str | None:
    """A sentence, if on one of these bars all the market's members have left."""
    if members is None:
        return None
    spells = _priced_spells(members, market.assets)
    days = _days(market, members, rows).ravel()
    is_empty = ~current_members(market, members, rows).any(axis=1) & (
        days >= spells.ends.min(initial=days[-1] + 1)
    )
    if not is_empty.any():
        return None
    day = days[is_empty.argmax()]
    since = np.datetime64(int(spells.ends[spells.ends <= day].max()), "D")
    later = spells.starts[spells.starts > day]
    until = f" until {np.datetime64(int(later.min()), 'D')}" if len(later) else ""
    return (
        f"There are no members from {since}{until} among these assets, so only what is held by name can be held. "
        "Bring members for those dates, leave the ends of current members blank, or end the prices earlier."
    )


def _days(market: Market, members: Membership, rows: Ints) -> Ints:
    """A column. A list of a month's end counts on the month's last bar, as a row of any dated table does."""
    days = day_numbers(market.as_of(rows)) if members.from_lists else market.days[rows]
    return days[:, np.newaxis]


class _PricedSpells(NamedTuple):
    """The spells of a market's assets."""

    columns: Ints
    starts: Ints
    ends: Ints
    assets: int

    def by_asset(self, by_spell: Flags) -> Flags:
        flags = np.zeros((len(by_spell), self.assets), dtype=np.bool_)
        rows, spells = np.nonzero(by_spell)
        flags[rows, self.columns[spells]] = True
        return flags


@lru_cache(maxsize=8)
def _priced_spells(members: Membership, assets: tuple[str, ...]) -> _PricedSpells:
    names: list[str] = members.names.tolist()
    positions = {asset: position for position, asset in enumerate(assets)}
    found = match_tickers(names, assets)
    kept = np.array([name in found for name in names])
    columns = np.array([positions[found[name]] for name in names if name in found], dtype=np.int64)
    return _PricedSpells(columns, members.starts[kept], members.ends[kept], len(assets))
