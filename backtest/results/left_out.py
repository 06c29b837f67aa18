"""The assets that a strategy could not choose, for want of a whole window of prices that move."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...strategies import Strategy
from ...strategies.compiled import Flags
from ...strategies.core.base import parts_of
from ...strategies.core.roles import GivesWeights
from ...strategies.core.universe import Universe
from ..market.gaps import ELIGIBLE, FLAT, MOST_BARS_CARRIED
from ..market.members import current_members
from ..market.prices import Market
from ..settings import Settings
from .benchmark import AssetBenchmark
from .events import Event
from .run import Run


class _Offer(NamedTuple):
    """What a strategy or one of its parts chooses from."""

    assets: frozenset[str]
    lookback: int


def left_out_events(market: Market, settings: Settings, runs: Mapping[str, Run]) -> list[Event]:
    """Each strategy is judged on its own dates, assets and lookback. Those that share them share their events."""
    universe = Universe(market.assets, 0, settings.watch_only)
    sharing: dict[tuple[_Offer, bytes], list[str]] = defaultdict(list)
    for name, run in runs.items():
        if not isinstance(run.strategy, AssetBenchmark):
            for offer in dict.fromkeys(_offers(run.strategy, universe, settings.lookback)):
                sharing[offer, run.decisions.rows[run.first :].tobytes()].append(name)
    events: list[Event] = []
    for (offer, _), names in sharing.items():
        windows = _Windows(market, settings, offer, [runs[name] for name in names])
        whose = names[0] if len(sharing) > 1 else ""
        events += [*windows.flat(), *windows.gaps(), *windows.never_eligible(whose)]
    return list(dict.fromkeys(events))


def _offers(strategy: Strategy, universe: Universe, inherited: int) -> Iterator[_Offer]:
    universe = universe.narrowed(strategy)
    lookback = strategy.own_lookback or inherited
    parts = parts_of(strategy)
    if isinstance(strategy, GivesWeights):
        yield _Offer(frozenset(strategy.held_by_name()), lookback)
    elif strategy.own_select or not parts:
        yield _Offer(frozenset(universe.offered), lookback)
    for part in parts:
        yield from _offers(part, universe, lookback)


class _Windows:
    """The state of each asset's window, on the decisions of some runs."""

    def __init__(self, market: Market, settings: Settings, offer: _Offer, runs: list[Run]) -> None:
        self._market = market
        self._lookback = offer.lookback
        self._rows = runs[0].decisions.rows[runs[0].first :]
        self._statuses = market.statuses(offer.lookback)[self._rows]
        is_offered = np.array([asset in offer.assets for asset in market.assets])
        self._on_holiday = market.open_on_holiday(is_offered)
        is_wanted = is_offered & current_members(market, settings.members, self._rows)
        self._is_out = is_wanted & (self._statuses != ELIGIBLE)
        self._is_never = self._is_out.any(axis=0) & (self._statuses != ELIGIBLE).all(axis=0)
        if self._is_out.any():
            is_held = _held_by_all(runs, len(market.assets))
            self._is_out &= ~is_held
            self._is_never &= ~is_held.any(axis=0)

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

    def never_eligible(self, strategy: str) -> Iterator[Event]:
        market, first, last = self._market, int(self._rows[0]), int(self._rows[-1])
        for column in np.flatnonzero(self._is_never).tolist():
            if not 0 <= market.last_quoted[column] < first - self._lookback:
                detail = self._why_never(column) + self._holiday_advice(column, first)
                yield Event("never_eligible", strategy, market.assets[column], last, detail)

    def _holiday_advice(self, column: int, row: int) -> str:
        first = self._market.first_quoted[column]
        if self._on_holiday[column] and row - self._lookback < first:
            return f" It has no price before {self._market.dates[first]:%Y-%m-%d}: start the data there."
        return ""

    def _why_never(self, column: int) -> str:
        quoted = np.flatnonzero(~np.isnan(self._market.prices[:, column]))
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


def _held_by_all(runs: list[Run], assets: int) -> Flags:
    """An asset that is named needs no whole window."""
    return np.logical_and.reduce([run.decisions.weights[run.first :, :assets] != 0 for run in runs])
