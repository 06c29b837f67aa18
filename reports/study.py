"""An experiment's results as tables: what is stored, and what the reports are drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..datasets.errors import InputError, unknown_name

_OF_EVERY_CELL = ("summary", "ranks", "significance", "events", "notes", "walk_forward", "walk_forward_picks")


@dataclass(frozen=True)
class DatasetFacts:
    """One data set, and the assumptions under which its main cell ran."""

    assets: int
    first_price: str  # dates are ISO text
    first_return: str
    last_return: str
    periods_per_year: float
    settings: Mapping[str, Any]  # the fields of backtest.Settings, as JSON
    reference_asset: str
    notes: list[str]  # how the data was read
    sha256: str
    trials: int | None = None  # with a grid: how many different backtests were tried
    overfitting_probability: float | None = None
    start: str | None = None  # the bar before the first return; release 0.1.0 stored none
    # By strategy, where it differs from the settings'.
    own_lookback: Mapping[str, int] = field(default_factory=dict)
    own_rebalance: Mapping[str, str | int] = field(default_factory=dict)
    # Whether the benchmark lacks so many dates that its figures cannot stand beside those of the others.
    benchmark_has_own_dates: bool = False


@dataclass(frozen=True, eq=False)
class Study:
    """Every table but `ranks` starts with a column `dataset`, and one that was not asked for is absent.

    Those marked * hold every cell of a grid, with a column for each of its keys. The others hold the main cell.

    summary *       strategy, the metrics; with a grid also deflated_sharpe
    ranks *         strategy, sharpe_rank, diversification_efficiency: means across the data sets
    significance *  strategy, the columns of backtest.statistics.compare_sharpe
    returns         strategy, date, return
    cash            date, return
    weights         strategy, date, asset, weight; zeros are left out
    decisions       strategy, date, invested: each date with targets, and their longs plus shorts
    trades          strategy, date, traded, cost: see BacktestResult.trades
    drawdowns       strategy, depth, peak, trough, recovery, days: the five deepest of each
    contributions   strategy, kind, name, contribution: see BacktestResult.contributions
    risk_shares     strategy, asset, share
    events *        kind, strategy, asset, date, detail: see BacktestResult.events
    notes *         note: a sentence on a rule that changed the answer; release 0.1.0 stored none
    findings        kind, asset, date, end, detail: see datasets.find_suspects
    survivors       note: a sentence, if the assets look as if they were chosen with hindsight
    members         year, members, priced: see BacktestResult.members
    confidence_set  strategy, p_value, included
    timing_luck     strategy, offset, headline metrics, sharpe_rank
    resamples       draw, start, end, assets, strategy, headline metrics, held_dates, noted_dates, wait_dates,
                    sharpe_rank
    resample_summary  strategy, the columns of Resamples.summary
    resample_notes  note: see Resamples.notes
    walk_forward    record, strategy, the grid's keys, headline metrics, the test against the benchmark
    walk_forward_picks  date, strategy, the grid's keys, past_sharpe, the other columns of WalkForward.picks
    walk_forward_returns  date, record, return. These three draw on every cell: read them with `all_cells`
    factors         strategy, term, estimate, t_statistic, p_value
    factor_fit      strategy, r_squared, periods, frequency, first, last, lags, over, and the parts of alpha

    Parameters
    ----------
    name : str
        The report's title.
    strategies : tuple of str
        Those of the main cell, on any data set. `strategies_of` gives one data set's.
    datasets : dict
        The facts of each data set, by its name.
    grid : dict
        Each key's labels, in order. Empty without a grid.
    main_cell : dict
        The label of each key in the cell that is shown in detail.
    benchmark : str
        That of the first data set. `benchmark_of` gives any one's.
    level : float
        The significance level.
    seed : int
        The seed of everything random.
    tables : dict of DataFrame
        The tables above, by name.
    benchmarks : dict
        By data set. One that is missing has `benchmark`.
    """

    name: str
    strategies: tuple[str, ...]
    datasets: Mapping[str, DatasetFacts]
    grid: Mapping[str, list[Any]]
    main_cell: Mapping[str, Any]
    benchmark: str
    level: float
    seed: int
    tables: Mapping[str, pd.DataFrame]
    benchmarks: Mapping[str, str] = field(default_factory=dict)

    def strategies_of(self, dataset: str) -> tuple[str, ...]:
        """The main cell's strategies on one data set, in the order of its rows.

        Parameters
        ----------
        dataset : str
            One of `datasets`.
        """
        return tuple(self.main("summary", self._known(dataset))["strategy"])

    def benchmark_of(self, dataset: str) -> str:
        """The strategy that the main cell's tests on one data set are against.

        Parameters
        ----------
        dataset : str
            One of `datasets`.
        """
        return self.benchmarks.get(self._known(dataset), self.benchmark)

    def main(self, table: str, dataset: str | None = None) -> pd.DataFrame:
        """The main cell's rows of a table, for one data set or all, without the columns that select them.

        Parameters
        ----------
        table : str
            The table's name.
        dataset : str, optional
            One of `datasets`; all by default.
        """
        rows = self.tables[table]
        # Another table may have a column of its own that is called like a key of the grid.
        wanted = dict(self.main_cell) if table in _OF_EVERY_CELL else {}
        wanted |= {} if dataset is None else {"dataset": dataset}
        for key, label in wanted.items():
            if key in rows:
                rows = rows.loc[rows[key] == label].drop(columns=key)
        return rows.reset_index(drop=True)

    def notes(self, table: str, dataset: str) -> list[str]:
        """The main cell's sentences in a table of notes, or none if that table was not stored.

        Parameters
        ----------
        table : str
            The table's name.
        dataset : str
            One of `datasets`.
        """
        return self.main(table, dataset)["note"].tolist() if table in self.tables else []

    def all_cells(self, table: str, dataset: str) -> pd.DataFrame:
        """One data set's rows of a table marked *, for every cell of the grid.

        Parameters
        ----------
        table : str
            The table's name.
        dataset : str
            One of `datasets`.
        """
        return self.tables[table].loc[lambda rows: rows["dataset"] == dataset]

    def wide_returns(self, dataset: str) -> pd.DataFrame:
        """The main cell's returns on one data set, as dates x strategies.

        Parameters
        ----------
        dataset : str
            One of `datasets`.
        """
        rows = self.main("returns", dataset)
        wide = rows.pivot(index="date", columns="strategy", values="return")
        return wide.loc[:, list(self.strategies_of(dataset))]

    def _known(self, dataset: str) -> str:
        if dataset not in self.datasets:
            raise InputError(unknown_name("data set", dataset, self.datasets))
        return dataset
