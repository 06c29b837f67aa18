"""What happened in a backtest, as tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ...strategies.compiled import Floats
from ...strategies.core.checks import lookbacks_of, watched_assets
from ..accounting.costs import cash_returns
from ..market.dating import dating_notes
from ..market.prices import Market
from ..market.stale import constant_watch_notes, foreign_date_notes, gappy_reference_notes, stale_notes
from ..settings import Settings
from .benchmark import AssetBenchmark, ComparedDates
from .events import Event, events_table, list_events
from .left_out import left_out_events
from .notices import (
    changed_calendar,
    free_entries,
    late_bars_close,
    late_start,
    long_waits,
    notices,
    short_tables,
    skipped_steps,
    unlikely_year,
    warm_up_failures,
)
from .off_target import OffTarget, describe_spells, excess_turnover, off_target_spells, too_dear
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
        return {name: run.targets() for name, run in self.runs.items()}

    @cached_property
    def holdings(self) -> Mapping[str, pd.DataFrame]:
        """Each strategy's drifted weights at each close, after any trade, from the one before the first return."""
        return {name: run.holdings() for name, run in self.runs.items()}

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
        values = np.column_stack([run.contributions(holdings, self._cash) for run in self.runs.values()])
        return pd.DataFrame(values, pd.MultiIndex.from_tuples(labels, names=["kind", "name"]), self._names)

    @property
    def trades(self) -> pd.DataFrame:
        """One row a trade: `strategy`, `date`, and `traded` (bought plus sold) and `cost` as shares of the value."""
        tables = [run.trades().assign(strategy=name) for name, run in self.runs.items()]
        return pd.concat(tables, ignore_index=True).loc[:, ["strategy", "date", "traded", "cost"]]

    @property
    def events(self) -> pd.DataFrame:
        """One row an event: `kind`, `strategy`, `asset`, `date` and `detail`.

        The kinds are held, limit, note, ruin, off_target, wait, delisted, delisting_return, total_loss,
        unused_rows, flat, gap, long_gap and never_eligible.
        """
        return events_table(self.market, self._events)

    @property
    def members(self) -> pd.DataFrame | None:
        """By `year`, at its start: how many `members` there were, and how many were `priced`. None without any."""
        return members_by_year(self.market, self.settings, self.start)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each rule that changed the answer. `events` has the dates."""
        counted = None if self.settings.periods_per_year else self.periods_per_year
        of_settings = (
            *late_start(self.market, self.settings, self.runs),
            *free_entries(self.runs),
            *long_waits(self.market, self.settings, self.runs),
            *short_tables(self.market, self.settings, self.runs),
            *late_bars_close(self.market, self.settings),
            *skipped_steps(self.runs),
            *excess_turnover(self.runs),
            *too_dear(self.runs),
            *dating_notes(self.market, self.settings),
            *self._unmeasured(),
            *self._stale(),
            *unlikely_year(self.market, self.settings, self.start),
            *changed_calendar(self.market, self.start),
            *warm_up_failures(self.market, self.runs),
            *(note for name in self.runs for note in self._own_dates(name).notes(name, self.market.dates)),
            *members_notice(self.members),
            *lacking_members(self.market, self.settings, self.runs),
            *unused_delisting_returns(self.market, self.settings),
        )
        off_target = (
            f"Strategy {name!r}, first on {self.market.dates[spells[0].first]:%Y-%m-%d}: {describe_spells(spells)}"
            for name, spells in self._spells.items()
            if spells
        )
        return (*self.market.notes, *of_settings, *notices(self.market, counted, self._events), *off_target)

    @property
    def ruined(self) -> list[str]:
        """The strategies that lost everything."""
        return [name for name, run in self.runs.items() if run.ruined_on is not None]

    @cached_property
    def _events(self) -> list[Event]:
        return [
            *list_events(self.market, self.runs),
            *left_out_events(self.market, self.settings, self.runs),
            *final_events(self.market, self.settings, self.runs),
            *(
                Event("off_target", name, "", spell.first, describe_spells([spell]))
                for name, spells in self._spells.items()
                for spell in spells
            ),
        ]

    @cached_property
    def _spells(self) -> dict[str, list[OffTarget]]:
        return {name: list(off_target_spells(run)) for name, run in self.runs.items()}

    def _stale(self) -> Iterator[str]:
        count = len(self.market.assets)
        watched = np.zeros(count, dtype=np.bool_)
        held = {}
        for name, run in self.runs.items():
            flags = run.decisions.weights[run.first :, :count].any(axis=0)
            watched |= self.market.flags(watched_assets(run.strategy))
            if isinstance(run.strategy, AssetBenchmark):
                watched |= flags
            else:
                held[name] = flags
        lookbacks = [
            each for run in self.runs.values() for each in lookbacks_of(run.strategy, self.settings.lookback)
        ]
        by_any = np.logical_or.reduce([*held.values()])
        yield from stale_notes(self.market, self.start, lookbacks, by_any, watched)
        yield from constant_watch_notes(self.market, [run.strategy for run in self.runs.values()])
        yield from gappy_reference_notes(self.market, self.settings.reference_asset, self.start)
        yield from foreign_date_notes(self.market, self.start, held)

    def _unmeasured(self) -> Iterator[str]:
        for name, run in self.runs.items():
            if young := run.unmeasured_holdings():
                yield (
                    f"Strategy {name!r} held {listing(young)} with fewer returns than the backtest's lookback. On "
                    "those dates, the shares of the risk and the diversification figures leave that out."
                )

    def _own_dates(self, name: str) -> ComparedDates:
        strategy = self.runs[name].strategy
        return ComparedDates.of(self.market, self.settings, name, strategy, self.start, self.periods_per_year)

    @property
    def _names(self) -> pd.Index:
        return pd.Index(list(self.runs), name="strategy")

    @property
    def _dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.market.dates[self.start + 1 :])

    @cached_property
    def _cash(self) -> Floats:
        return cash_returns(self.market, self.settings)[self.start + 1 :]
