"""The assets that a strategy could not choose, for want of a whole window of prices that move."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...datasets.errors import listing
from ...strategies import Strategy
from ...strategies.compiled import Flags, Ints
from ...strategies.core.base import parts_of
from ...strategies.core.roles import GivesWeights, HoldsByName, within
from ...strategies.core.universe import Universe
from ..market.gaps import ELIGIBLE, FLAT, MOST_BARS_CARRIED
from ..market.members import current_members
from ..market.prices import Market
from ..settings import Settings
from .events import Event
from .run import Run


class _Offer(NamedTuple):
    """What a strategy or one of its parts chooses from."""

    assets: frozenset[str]
    lookback: int
    cash: frozenset[str]  # those that are no news if they are always flat


def left_out_events(market: Market, settings: Settings, runs: Mapping[str, Run]) -> list[Event]:
    """Each strategy is judged on its own dates, assets and lookback. Those that share them share their events."""
    universe = Universe(market.assets, 0, settings.watch_only)
    sharing: dict[tuple[_Offer, bytes], list[str]] = defaultdict(list)
    named = _held_by_name([run.strategy for run in runs.values()])
    for name, run in runs.items():
        for offered, lookback in dict.fromkeys(_offers(run.strategy, universe, settings.lookback)):
            # A strategy that lists an asset wants it, whoever else holds it as cash.
            cash = named if offered.listed is None else _held_by_name([run.strategy])
            offer = _Offer(frozenset(offered.offered), lookback, cash)
            sharing[offer, run.decisions.rows[run.first :].tobytes()].append(name)
    events: list[Event] = []
    never: dict[str, dict[str, Event]] = defaultdict(dict)  # by asset and strategy
    for (offer, _), names in sharing.items():
        run = runs[names[0]]
        rows = run.decisions.rows[run.first :]
        statuses = market.statuses(offer.lookback)[rows]
        if (statuses == ELIGIBLE).all():
            continue
        windows = _Windows(market, settings, offer, rows)
        events += windows.flat()
        if (statuses > FLAT).any():
            events += windows.gaps()
        for event in windows.never_eligible():
            never[event.asset] = dict.fromkeys(names, event) | never[event.asset]
    choosers = set().union(*sharing.values())
    return [*dict.fromkeys(events), *(_for_all(by_name, choosers, runs) for by_name in never.values())]


def _held_by_name(strategies: list[Strategy]) -> frozenset[str]:
    return frozenset(asset for holder in within(strategies, HoldsByName) for asset in holder.held_by_name())


def _for_all(by_name: Mapping[str, Event], choosers: set[str], runs: Mapping[str, Run]) -> Event:
    """One event for an asset, which says whom it concerns unless that is everybody."""
    names = sorted(by_name)
    event = by_name[names[0]]
    holders = [name for name in names if runs[name].ever_wants(event.asset)]
    if choosers == set(names) and not holders:
        return event
    whom = [f"a part of {name!r}" if name in holders else repr(name) for name in names]
    return event._replace(detail=f"That is so for {listing(whom, 3)}. {event.detail}")


def _offers(strategy: Strategy, universe: Universe, inherited: int) -> Iterator[tuple[Universe, int]]:
    """Given weights choose nothing, and say themselves what they cannot hold."""
    universe = universe.narrowed(strategy)
    lookback = strategy.own_lookback or inherited
    parts = parts_of(strategy)
    if not isinstance(strategy, GivesWeights) and (strategy.own_select or not parts):
        yield universe, lookback
    for part in parts:
        yield from _offers(part, universe, lookback)


class _Windows:
    """The state of each asset's window on some rows."""

    def __init__(self, market: Market, settings: Settings, offer: _Offer, rows: Ints) -> None:
        self._market = market
        self._lookback = offer.lookback
        self._rows = rows
        self._statuses = market.statuses(offer.lookback)[rows]
        is_offered = market.flags(offer.assets)
        is_always_flat = (self._statuses == FLAT).any(axis=0) & (self._statuses != ELIGIBLE).all(axis=0)
        is_cash = market.flags(offer.cash) & is_always_flat
        self._is_offered = is_offered
        is_wanted = is_offered & current_members(market, settings.members, rows)
        self._is_out = is_wanted & (self._statuses != ELIGIBLE) & ~is_cash
        self._is_never = is_wanted.any(axis=0) & ((self._statuses != ELIGIBLE) & ~is_cash).all(axis=0)

    @cached_property
    def _on_holiday(self) -> Flags:
        return self._market.open_on_holiday(self._is_offered)

    def flat(self) -> Iterator[Event]:
        for position, column in np.argwhere(self._is_out & (self._statuses == FLAT)).tolist():
            asset, row = self._market.assets[column], int(self._rows[position])
            yield Event("flat", "", asset, row, "Left out: its returns are all equal.")

    def gaps(self) -> Iterator[Event]:
        """Each spell of decisions that an asset misses for want of a whole window, though it was listed in time."""
        market, rows = self._market, self._rows[:, np.newaxis]
        listed = np.where(self._on_holiday, 0, market.first_quoted)
        is_due = (listed <= rows - self._lookback) & (rows <= market.last_tradable) & ~self._is_never
        is_missed = is_due & self._is_out & (self._statuses != FLAT)
        for position, column in np.argwhere(np.diff(is_missed, axis=0, prepend=False) & is_missed).tolist():
            row = int(self._rows[position])
            if (market.prices[row : market.last_tradable[column] + 1, column] > 0).any():
                missed = int(np.argmin(np.append(is_missed[position:, column], False)))
                detail = (
                    f"A gap in its prices leaves it out of {missed:,} decision{'s' * (missed > 1)} on "
                    f"{self._lookback:,} returns.{self._holiday_advice(column, row)}"
                )
                yield Event("gap", "", market.assets[column], row, detail)

    def never_eligible(self) -> Iterator[Event]:
        market, first, last = self._market, int(self._rows[0]), int(self._rows[-1])
        for column in np.flatnonzero(self._is_never).tolist():
            if not 0 <= market.last_quoted[column] < first - self._lookback:
                detail = self._why_never(column) + self._holiday_advice(column, first)
                yield Event("never_eligible", "", market.assets[column], last, detail)

    def _holiday_advice(self, column: int, row: int) -> str:
        first = self._market.first_quoted[column]
        if self._on_holiday[column] and row - self._lookback < first:
            return f" It has no price before {self._market.dates[first]:%Y-%m-%d}: start the data there."
        return ""

    def _why_never(self, column: int) -> str:
        quoted = np.flatnonzero(~self._market.is_blank[:, column])
        if (self._statuses[:, column] == FLAT).any():
            return "Its returns are all equal. It can still be held by name, as by fixed or park."
        if not len(quoted):
            return "It has no price."
        if quoted[-1] - quoted[0] < self._lookback or np.median(np.diff(quoted)) == 1:
            return (
                f"It has no {self._lookback + 1} prices in a row by a decision date. Lower lookback, "
                "bring a longer history, or start later."
            )
        return (
            f"It has {len(quoted):,} prices in {quoted[-1] - quoted[0] + 1:,} bars, and one is carried for "
            f"{MOST_BARS_CARRIED} bars at most (none if they are monthly). Bring all assets at one frequency."
        )
