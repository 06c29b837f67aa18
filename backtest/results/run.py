"""One strategy's part of a result: its whole history, of which the bars after `start` are measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from ...strategies import Strategy
from ...strategies.compiled import Floats, Ints
from ...strategies.core.targets import SMALLEST_HOLDING
from ..accounting.costs import after_cost
from ..accounting.ledger import Ledger
from ..decisions.decider import Decisions, Note
from ..market.prices import Market
from ..market.quotes import holders_returns
from ..settings import Settings


@dataclass(frozen=True, eq=False)
class Run:
    strategy: Strategy
    market: Market
    settings: Settings
    decisions: Decisions
    ledger: Ledger
    start: int
    enters_invested: bool  # then a first purchase on the bar `start` was part of the warm-up
    earliest_trade: int  # the bar on which it could have bought, had it run alone

    @cached_property
    def names(self) -> list[str]:
        """Of the ledger's holdings."""
        return [*self.market.assets, *self.strategy.fixed_rates()]

    @cached_property
    def trade_bars(self) -> Ints:
        return self.decisions.rows + self.settings.lag

    @cached_property
    def first(self) -> int:
        """The position of the decision that is held over the first return."""
        return int(np.searchsorted(self.trade_bars, self.start, side="right")) - 1

    @property
    def notes(self) -> list[Note]:
        return [note for note in self.decisions.notes if note.row >= self.decisions.rows[self.first]]

    @cached_property
    def ruined_on(self) -> int | None:
        """The bar on which the value reached zero."""
        lost = np.flatnonzero(self.ledger.returns <= -1)
        return int(max(lost[0], self.trade_bars[0] + 1)) if len(lost) else None

    @cached_property
    def returns(self) -> Floats:
        """The first bears the cost of a first purchase just before it, and any earlier ruin."""
        returns = self.ledger.returns[self.start + 1 :].copy()
        was_ruined = (self.ledger.returns[: self.start + 1] <= -1).any()
        returns[0] = -1.0 if was_ruined else after_cost(returns[0], self._opening_cost)
        return returns

    @property
    def _first_paid(self) -> int:
        """The first bar whose trade is measured."""
        return self.start + (self.enters_invested or self.trade_bars[0] < self.start)

    @property
    def _opening_cost(self) -> float:
        return float(self.ledger.costs[self._first_paid : self.start + 1].sum())

    def trading(self, years: float) -> dict[str, float]:
        """Turnover and cash over the measured bars, and the holdings after each measured decision's trades."""
        end = self.ruined_on or len(self.market.dates)
        settled = self.ledger.last_trades[self.first :]
        sizes = np.abs(self.ledger.holdings[settled[settled < end]])
        cash = self.ledger.cash[self.start + 1 : end + 1]
        return {
            "turnover": float(self.ledger.rebalanced[self.start + 1 :].sum() / 2 / years),
            "holdings": np.count_nonzero(sizes > SMALLEST_HOLDING) / len(sizes) if len(sizes) else np.nan,
            "invested": float(sizes.sum() / len(sizes)) if len(sizes) else np.nan,
            "cash": float(cash.mean()) if len(cash) else np.nan,
        }

    def ever_wants(self, asset: str) -> bool:
        return bool(self.decisions.weights[self.first :, self.market.positions[asset]].any())

    def unmeasured_holdings(self) -> list[str]:
        """Those that some decision's figures of risk leave out, as they were listed within its window."""
        decisions, measured = self.decisions, slice(self.first, None)
        shares = decisions.risk_shares[measured]
        is_left_out = (decisions.weights[measured, : shares.shape[1]] != 0) & (shares == 0)
        is_left_out &= shares.any(axis=1, keepdims=True)
        if is_left_out.any():
            rows = decisions.rows[measured]
            is_left_out &= (
                self.market.listings.first_bars[rows] > (rows - self.settings.lookback)[:, np.newaxis]
            )
        return list(compress(self.market.assets, is_left_out.any(axis=0).tolist()))

    def targets(self) -> pd.DataFrame:
        kept = self.first + np.flatnonzero(~self.decisions.held[self.first :])
        return self._by_date(self.decisions.weights[kept], self.decisions.rows[kept])

    def holdings(self) -> pd.DataFrame:
        bars = np.arange(self.start, len(self.market.dates))
        return self._by_date(self.ledger.holdings[bars], bars)

    def _by_date(self, weights: Floats, bars: Ints) -> pd.DataFrame:
        table = pd.DataFrame(weights, index=self.market.dates[bars], columns=self.names)
        return table.loc[:, [*self.market.columns, *self.strategy.fixed_rates()]]

    def trades(self) -> pd.DataFrame:
        ledger = self.ledger
        bars = self._first_paid + np.flatnonzero(ledger.traded[self._first_paid :])
        return pd.DataFrame(
            {"date": self.market.dates[bars], "traded": ledger.traded[bars], "cost": ledger.costs[bars]}
        )

    def contributions(self, holdings: Sequence[str], cash: Floats) -> Floats:
        """Those of the holdings, then of cash, which has these returns, then of the costs."""
        if self.ruined_on is not None and self.ruined_on <= self.start:
            return np.full(len(holdings) + 2, np.nan)
        ledger, later = self.ledger, slice(self.start + 1, None)
        returns = holders_returns(self.market, self.settings, self.strategy.fixed_rates())
        gains = ledger.holdings[self.start : -1] * returns[later]
        interest = ledger.cash[later] * cash
        growth = 1 + gains.sum(axis=1) + interest - ledger.fees[later]
        values = np.cumprod(np.append(max(1 - self._opening_cost, 0), 1 + ledger.returns[later][:-1]))
        # A portfolio loses no more than it has.
        stakes = values / np.maximum(1 - growth, 1)
        charges = stakes @ ledger.fees[later] + values @ (growth.clip(0) * ledger.costs[later].clip(max=1))
        by_name = dict(zip(self.names, (stakes @ gains).tolist(), strict=True))
        return np.array(
            [*(by_name.get(name, 0.0) for name in holdings), stakes @ interest, values[0] - 1 - charges]
        )
