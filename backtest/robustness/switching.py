"""The returns of holding one candidate after another, with each switch traded as the ledger would."""

from collections.abc import Sequence
from itertools import compress, pairwise, starmap
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..accounting.costs import after_cost, before_cost, costs_of, trading_cost
from ..market.prices import Market
from ..market.quotes import holders_returns
from .picks import Candidate, Stretch


class Pick(NamedTuple):
    bar: int
    candidate: Candidate | None  # None is cash


class Changeover(NamedTuple):
    """The trade from one pick to the next. `traded` and `cost` are shares of the value."""

    bar: int | None  # None if it was never made
    traded: float = 0.0
    cost: float = 0.0
    waited: bool = False
    skipped_delisted: bool = False


class HoldingPeriod(NamedTuple):
    """The bars over which a pick was held, and its return after the cost of the switch to it."""

    stretch: Stretch
    gain: float


class Chain:
    """Starts already invested in the first pick. `returns` and `cash` are over the stretch `record`.

    There is one of `changeovers` for each pick up to any ruin. `idle` lends its cash rate while nothing is held.
    """

    def __init__(self, market: Market, picks: Sequence[Pick], record: Stretch, idle: Candidate) -> None:
        self._market = market
        self._record = record
        self._idle = idle
        self._held: Candidate | None = None
        self._nothing = pd.Series(0.0, list(market.assets))
        self.returns = np.zeros(record.last - record.after)
        self.cash = np.zeros(record.last - record.after)
        self.changeovers = [Changeover(None)]
        self._taken_up = {0: record.after}  # by the pick's position, the bar from which it is held
        self._before_cost: dict[int, float] = {}  # by the position of a return that pays for a switch
        self._hold(picks[0].candidate, record.after)
        for pick, following in zip(picks[1:], [*picks[2:], None], strict=False):
            if self.is_ruined_by(pick.bar):
                break
            self.changeovers.append(self._switch(pick, following.bar if following else record.last))

    def is_ruined_by(self, bar: int) -> bool:
        return bool((self.returns[: max(bar - self._record.after, 0)] <= -1).any())

    def holding_periods(self) -> list[HoldingPeriod | None]:
        """For each of `changeovers`, up to the next or to ruin. None if its pick was never held."""
        after = self._record.after
        growth = 1 + self.returns
        for at, earned in self._before_cost.items():
            growth[at] = max(1 + earned, 0.0)
        ruin = np.flatnonzero(self.returns <= -1)
        last = after + 1 + int(ruin[0]) if len(ruin) else self._record.last
        starts = {position: bar for position, bar in self._taken_up.items() if growth[: bar - after].all()}
        periods: list[HoldingPeriod | None] = [None] * len(self.changeovers)
        for position, stretch in zip(
            starts, starmap(Stretch, pairwise([*starts.values(), last])), strict=True
        ):
            kept = max(1 - self.changeovers[position].cost, 0.0)
            periods[position] = HoldingPeriod(stretch, kept * float(stretch.of(growth, after).prod()) - 1)
        return periods

    def _hold(self, candidate: Candidate | None, bar: int) -> None:
        """Fill in every return after `bar`. One that was ruined since it was picked cannot be bought."""
        self._held = None if candidate is None or candidate.is_ruined_by(bar) else candidate
        rest = Stretch(bar, self._record.last)
        cash = rest.of((self._held or self._idle).cash, self._idle.run.start)
        returns = rest.of(self._held.run.returns, self._held.run.start) if self._held else cash
        self.cash[bar - self._record.after :] = cash
        self.returns[bar - self._record.after :] = returns

    def _switch(self, pick: Pick, deadline: int) -> Changeover:
        """On the first bar after the lag on which all that must be traded is quoted, unless the next pick is due."""
        old, new = self._held, pick.candidate
        settings = (new or old or self._idle).settings
        position = len(self.changeovers)
        if new is old:
            self._taken_up[position] = max(min(pick.bar + settings.lag, deadline), self._record.after)
            return Changeover(None)
        due = max(pick.bar + settings.lag, self._record.after + 1)
        for bar in range(due, deadline):
            if self.is_ruined_by(bar - 1):
                break
            at = bar - self._record.after - 1
            leaving, earned = _before_trading(old, bar) if old else (self._nothing, self.returns[at])
            joining = pd.Series(new.run.ledger.holdings[bar], new.run.names) if new else self._nothing
            bought = (
                self._unless_delisted(joining, leaving, bar)
                if settings.on_missing_quote == "wait"
                else joining
            )
            changes = bought.sub(leaving, fill_value=0).abs()
            closed = [self._market.assets[each] for each in np.flatnonzero(self._market.closed[bar])]
            if settings.on_missing_quote == "wait" and changes.loc[closed].to_numpy().any():
                continue
            costs = costs_of(self._market, settings, tuple(changes.index))
            cost = trading_cost(costs, changes.to_numpy(copy=True))
            self._hold(new, bar)
            self._taken_up[position] = bar
            self._before_cost[at] = earned
            self.returns[at] = after_cost(earned, cost)
            if self.returns[at] <= -1:
                self.returns[at + 1 :] = 0.0
            return Changeover(bar, float(changes.sum()), cost, bar > due, not bought.equals(joining))
        return Changeover(None, waited=due < deadline and not self.is_ruined_by(deadline))

    def _unless_delisted(self, joining: pd.Series, leaving: pd.Series, bar: int) -> pd.Series:
        """A position in a delisted asset can shrink, but not grow."""
        bought = joining.copy()
        for asset in compress(self._market.assets, bar > self._market.last_tradable):
            bought[asset] = np.clip(joining[asset], min(leaving[asset], 0), max(leaving[asset], 0))
        return bought


def _before_trading(candidate: Candidate, bar: int) -> tuple[pd.Series, float]:
    """Its weights and its return at a close, as a portfolio that is being left does not rebalance first."""
    run = candidate.run
    earned = before_cost(run.ledger.returns[bar], run.ledger.costs[bar]).item()
    growth = 1 + holders_returns(run.market, run.settings, run.strategy.fixed_rates())[bar]
    weights = run.ledger.holdings[bar - 1] * growth / (1 + earned if earned > -1 else np.inf)
    return pd.Series(weights, run.names), earned
