"""What happened in a backtest, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...strategies.compiled import Floats
from ..accounting.ledger import cash_returns
from ..market.prices import Market
from ..settings import Settings
from .events import Event, events_table, list_events
from .notices import ended_rates, late_start, long_waits, notices
from .run import Run
from .universe import final_events, lacking_members, members_by_year, members_notice, unused_delisting_returns


@dataclass(frozen=True, eq=False, repr=False)
class ResultTables:
    """The record of a backtest. `BacktestResult` adds its measures and its tests."""

    market: Market
    runs: Mapping[str, Run]
    settings: Settings
    periods_per_year: float
    start: int  # the bar before the first return; in a grid it may be later than the first trade
    seed: int

    @property
    def returns(self) -> pd.DataFrame:
        """Dates x strategies, after costs. A ruined portfolio has -1 on that date and 0 afterwards."""
        values = np.column_stack([run.returns for run in self.runs.values()])
        return pd.DataFrame(values, index=self._dates, columns=self._names)

    @property
    def cash_returns(self) -> pd.Series:
        """What cash earned on each date of `returns`."""
        return pd.Series(self._cash, index=self._dates, name="cash", copy=True)

    @property
    def excess_returns(self) -> pd.DataFrame:
        """`returns` over those of cash."""
        return self.returns.sub(self.cash_returns, axis=0)

    @cached_property
    def weights(self) -> Mapping[str, pd.DataFrame]:
        """Each strategy's targets, decision dates x assets. A date on which it was held has no row."""
        return {name: run.targets(self.market) for name, run in self.runs.items()}

    @property
    def risk_shares(self) -> pd.DataFrame:
        """Assets x strategies: the mean share of the targets' variance, over the decisions that took a risk."""
        totals = np.column_stack(
            [run.decisions.risk_shares[run.first :].sum(axis=0) for run in self.runs.values()]
        )
        table = pd.DataFrame(totals, index=pd.Index(self.market.assets, name="asset"), columns=self._names)
        return (table / table.sum()).loc[list(self.market.columns)]

    @property
    def contributions(self) -> pd.DataFrame:
        """What each asset, the cash and the costs added to each strategy's total return, to which they sum.

        The index has the levels `kind` (asset, cash or costs) and `name`. A strategy that was ruined before the
        first return has none.
        """
        rates = [name for run in self.runs.values() for name in run.strategy.fixed_rates()]
        holdings = list(dict.fromkeys([*self.market.columns, *rates]))
        labels = [*(("asset", name) for name in holdings), ("cash", "cash"), ("costs", "costs")]
        values = np.column_stack([run.contributions(self.market, holdings) for run in self.runs.values()])
        return pd.DataFrame(values, pd.MultiIndex.from_tuples(labels, names=["kind", "name"]), self._names)

    @property
    def trades(self) -> pd.DataFrame:
        """One row a trade: `strategy`, `date`, and `traded` (bought plus sold) and `cost` as shares of the value."""
        tables = [run.trades(self.market).assign(strategy=name) for name, run in self.runs.items()]
        return pd.concat(tables, ignore_index=True).loc[:, ["strategy", "date", "traded", "cost"]]

    @property
    def events(self) -> pd.DataFrame:
        """One row an event: `kind`, `strategy`, `asset`, `date` and `detail`.

        The kinds are held, limit, note, ruin, wait, delisted, delisting_return, total_loss, unused_rows, flat,
        gap and never_eligible.
        """
        return events_table(self.market, self._events)

    @property
    def members(self) -> pd.DataFrame | None:
        """By `year`, at its start: how many `members` there were, and how many were `priced`. None without any."""
        return members_by_year(self.market, self.settings, self.start)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each rule that changed the answer. `events` has the dates."""
        counted = None if self.settings.periods_per_year else self.periods_per_year
        of_settings = (
            *late_start(self.market, self.settings, self.runs),
            *long_waits(self.market, self.settings, self.runs),
            *ended_rates(self.market, self.settings),
            *members_notice(self.members),
            *lacking_members(self.market, self.settings, self.runs),
            *unused_delisting_returns(self.market, self.settings),
        )
        return (*self.market.notes, *of_settings, *notices(self.market, counted, self._events))

    @property
    def ruined(self) -> list[str]:
        """The strategies that lost everything."""
        return [name for name, run in self.runs.items() if run.ledger.ruined_on is not None]

    @cached_property
    def _events(self) -> list[Event]:
        return [
            *list_events(self.market, self.settings, self.runs),
            *final_events(self.market, self.settings, self.runs),
        ]

    @property
    def _names(self) -> pd.Index:
        return pd.Index(list(self.runs), name="strategy")

    @property
    def _dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.market.dates[self.start + 1 :])

    @cached_property
    def _cash(self) -> Floats:
        return cash_returns(self.market, self.settings, self.start)
