"""What members, delisting returns and total losses did to a backtest."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ...datasets.tickers import match_tickers
from ...strategies import Strategy
from ...strategies.core.roles import within
from ..market.calendars import DAYS_A_YEAR
from ..market.delistings import final_returns, given_returns, named_returns
from ..market.gaps import MOST_BARS_CARRIED
from ..market.members import coverage, current_members, no_members
from ..market.prices import Market
from ..settings import Settings
from .events import Event
from .run import Run

# Even a list of today's members has a few whose prices stop, as after a change of ticker.
_FEW_ENDED = 0.05


def members_by_year(market: Market, settings: Settings, start: int) -> pd.DataFrame | None:
    """Counted on the first bar of each year's returns."""
    if settings.members is None:
        return None
    calendar_years = market.dates.to_numpy()[start + 1 :].astype("datetime64[Y]").astype(str).astype(int)
    years, firsts = np.unique(calendar_years, return_index=True)
    counts = coverage(market, settings.members, start + 1 + firsts, settings.lookback)
    return counts.set_axis(pd.Index(years, name="year"))


def members_notice(by_year: pd.DataFrame | None) -> Iterator[str]:
    if by_year is None:
        return
    rule = "An asset is eligible only while it is a member."
    lacking = by_year.loc[by_year["priced"] < by_year["members"]]
    if lacking.empty:
        return
    year = (lacking["priced"] / lacking["members"]).idxmin()
    yield (
        f"{rule} At worst, in {year}, {lacking.at[year, 'priced']:,} of {lacking.at[year, 'members']:,} members "
        "have prices. Those without are never held, which is the bias that remains."
    )


def lists_survivors(market: Market, settings: Settings) -> bool:
    """Whether no member ever leaves, either by the list or, as in a list of all listings, by its prices ending."""
    members = settings.members
    if members is None or members.has_leavers or np.ptp(market.days) < DAYS_A_YEAR:
        return False
    is_listed = market.flags(set(match_tickers(members.names.tolist(), market.assets).values()))
    has_ended = market.has_ended | market.ends_at_zero
    return bool(np.count_nonzero(has_ended & is_listed) < _FEW_ENDED * np.count_nonzero(is_listed))


def lacking_members(market: Market, settings: Settings, runs: Mapping[str, Run]) -> Iterator[str]:
    """A list without leavers, decisions without any member, and assets that a strategy lists in vain."""
    if settings.members is None:
        return
    if lists_survivors(market, settings):
        yield (
            "Nobody ever leaves members, so it looks like a list of survivors, such as today's members with the "
            "dates on which they joined. That flatters every return. Add those that left, and their prices."
        )
    rows = np.unique(np.concatenate([run.decisions.rows[run.first :] for run in runs.values()]))
    if sentence := no_members(market, settings.members, rows):
        yield sentence
    was_member = current_members(market, settings.members, rows).any(axis=0)
    for name, run in runs.items():
        was_held = run.decisions.weights[run.first :, : len(market.assets)].any(axis=0)
        outsiders = set(np.array(market.assets)[~was_member & ~was_held].tolist()) - set(settings.watch_only)
        listed = {asset for part in within(run.strategy, Strategy) for asset in part.own_assets or ()}
        if barred := sorted(listed & outsiders):
            yield (
                f"Strategy {name!r} lists {', '.join(barred)} under assets, but only members are eligible. "
                "watch_only admits others."
            )


def final_events(market: Market, settings: Settings, runs: Mapping[str, Run]) -> Iterator[Event]:
    """The measured total losses and delisting returns of assets that a strategy had a stake in."""
    figures = final_returns(market, settings.delisting_return)
    start = next(iter(runs.values())).start
    for column in np.flatnonzero(market.ends_at_zero | (figures != 0)).tolist():
        asset = market.assets[column]
        last = int(market.last_quoted[column])
        holders = [
            run for run in runs.values() if run.ledger.holdings[last - market.ends_at_zero[column], column]
        ]
        if market.ends_at_zero[column] and last > start and holders:
            yield Event("total_loss", "", asset, last, "Its price fell to 0, so any holding was lost.")
        elif figures[column] and last >= start and any(run.settings.delisting_return for run in holders):
            detail = f"Its prices ended, and any holding returned {figures[column]:+.1%}."
            yield Event("delisting_return", "", asset, last + 1, detail)


def unused_delisting_returns(market: Market, settings: Settings) -> Iterator[str]:
    setting = settings.delisting_return
    if not setting:
        return
    is_spared = market.ends_delisted & (given_returns(market, setting) != 0)
    if spared := np.array(market.assets)[is_spared].tolist():
        yield f"delisting_return is not applied to {listing(spared)}, whose prices hold their own already."
    goes_on = market.last_quoted == len(market.dates) - 1
    is_recent = (market.last_quoted >= 0) & ~(goes_on | market.has_ended | market.ends_at_zero)
    if exempt := np.array(market.assets)[is_recent & (given_returns(market, setting) != 0)].tolist():
        yield (
            f"delisting_return is not applied to {', '.join(exempt)}, whose prices end at most {MOST_BARS_CARRIED} "
            "bars before the last, as they may over a holiday."
        )
    elif not market.has_ended.any():
        yield "delisting_return changes nothing, as no asset's prices end."
    going = [name for name in named_returns(market, setting) if goes_on[market.positions[name]]]
    if going and market.has_ended.any():
        yield f"delisting_return is not applied to {', '.join(going)}, whose prices do not end."
