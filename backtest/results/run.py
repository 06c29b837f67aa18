"""One strategy's part of a result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...strategies import Strategy
from ...strategies.compiled import Floats
from ..accounting.ledger import Ledger
from ..decisions.decider import Decisions
from ..market.prices import Market
from . import metrics


@dataclass(frozen=True, eq=False)
class Run:
    """A strategy's own decision dates and their ledger, measured after the bar `start`."""

    strategy: Strategy
    decisions: Decisions
    ledger: Ledger
    lag: int
    start: int

    @cached_property
    def first(self) -> int:
        """The position of the decision that is held over the first return."""
        return int(np.searchsorted(self.decisions.rows + self.lag, self.start, side="right")) - 1

    @cached_property
    def returns(self) -> Floats:
        return self.ledger.returns_after(self.start)

    def figures(self, cash: Floats, periods: float) -> dict[str, float]:
        return (
            metrics.performance(self.returns, cash, periods)
            | metrics.trading(self.ledger, self.first, self.start, len(cash) / periods)
            | metrics.diversification(self.decisions, self.first)
        )

    def targets(self, market: Market) -> pd.DataFrame:
        kept = self.first + np.flatnonzero(~self.decisions.held[self.first :])
        rates = list(self.strategy.fixed_rates())
        dates = market.dates[self.decisions.rows[kept]]
        table = pd.DataFrame(self.decisions.weights[kept], index=dates, columns=[*market.assets, *rates])
        return table.loc[:, [*market.columns, *rates]]

    def trades(self, market: Market) -> pd.DataFrame:
        ledger = self.ledger
        # A trade on the bar before the first return is paid for within these returns only if it is the first.
        counted = (ledger.traded > 0) & ((ledger.bars > self.start) | (ledger.bars[0] == self.start))
        dates = market.dates[ledger.bars[counted]]
        return pd.DataFrame({"date": dates, "traded": ledger.traded[counted], "cost": ledger.costs[counted]})
