"""One strategy's part of a result."""

from collections.abc import Sequence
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
    enters_invested: bool = False  # then a first purchase on that bar was part of the warm-up

    @cached_property
    def first(self) -> int:
        """The position of the decision that is held over the first return."""
        return int(np.searchsorted(self.decisions.rows + self.lag, self.start, side="right")) - 1

    @cached_property
    def returns(self) -> Floats:
        return self.ledger.returns_after(self.start, self.opening_cost)

    @property
    def opening_cost(self) -> float:
        """That of a first purchase on the bar before the first return, which that return bears."""
        return float(self.ledger.costs[0]) if self._opens_at_the_start else 0.0

    @property
    def _opens_at_the_start(self) -> bool:
        return bool(self.ledger.bars[0] == self.start) and not self.enters_invested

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
        counted = (ledger.traded > 0) & ((ledger.bars > self.start) | self._opens_at_the_start)
        dates = market.dates[ledger.bars[counted]]
        return pd.DataFrame({"date": dates, "traded": ledger.traded[counted], "cost": ledger.costs[counted]})

    def contributions(self, market: Market, holdings: Sequence[str]) -> Floats:
        """Those of the holdings, then of cash, then of the costs."""
        ledger = self.ledger
        if ledger.ruined_on is not None and ledger.ruined_on <= self.start:
            return np.full(len(holdings) + 2, np.nan)
        gains = dict(zip((*market.assets, *self.strategy.fixed_rates()), ledger.gains.tolist(), strict=True))
        kept = 1 - self.opening_cost
        earned = [*(gains.get(name, 0.0) for name in holdings), ledger.interest.item()]
        return np.append(kept * np.array(earned), kept * ledger.charges.item() - self.opening_cost)
