"""Grids over settings and strategy parameters, compared over common dates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Unpack

import pandas as pd

from ...datasets.frames import TableLike
from ...datasets.spec import keywords_from
from ..engine.cells import Strategies, cell_of
from ..engine.plan import Plan, PlannedCell, market_for, plan_backtests
from ..engine.running import run_cells
from ..parallel.runtime import Runtime
from ..results.result import BacktestResult
from ..results.warning import warn_of_notes
from ..settings import Settings, SettingsKeywords
from .grid_cells import Labels, expand_grid, main_position
from .trials import Trials
from .workload import announce, work_of_cells


@dataclass(frozen=True, eq=False)
class GridPlan:
    """A plan with each cell's labels. `main` is the position of the cell that a report shows in detail."""

    plan: Plan
    labels: Sequence[Labels]
    main: int

    @property
    def main_cell(self) -> PlannedCell:
        return self.plan.cells[self.main]


class GridOrigin(NamedTuple):
    """What it takes to run a grid again."""

    grid: GridPlan
    jobs: int | None


@dataclass(frozen=True, eq=False)
class GridResult:
    """The summaries of all cells, and how much of the best one may be luck.

    Parameters
    ----------
    keys : tuple of str
        The grid's keys.
    table : DataFrame
        `summary` without the deflated Sharpe ratio.
    trials : Trials
        The different backtests that were tried. A ruined one has no Sharpe ratio, and is never the best.
    origin : GridOrigin, optional
        The plan, from which a report runs the cells again. It is not pickled.
    """

    keys: tuple[str, ...]
    table: pd.DataFrame
    trials: Trials
    origin: GridOrigin | None = field(default=None, repr=False)

    def summary(self) -> pd.DataFrame:
        """One row a strategy and cell: `strategy`, the grid's keys, the metrics and `deflated_sharpe`."""
        return self.table.assign(deflated_sharpe=self.trials.deflated_sharpe())

    def overfitting_probability(self) -> float:
        """How often the best trial on half of the dates is below the median on the other half."""
        return self.trials.overfitting_probability()

    def __getstate__(self) -> dict[str, Any]:
        # The plan holds the prices, and strategies that may not pickle.
        return vars(self) | {"origin": None}

    def _repr_html_(self) -> str:
        return self.summary().round(3).to_html(escape=True)


@keywords_from(Settings)
def run_grid(
    prices: TableLike,
    strategies: Strategies,
    grid: Mapping[str, Sequence[Any]],
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Unpack[SettingsKeywords],
) -> GridResult:
    """`run_backtest` for every combination of some values, over common dates.

    Parameters
    ----------
    prices : DataFrame, or a polars or Arrow table
        Dates x assets, adjusted for dividends and splits. A blank is a date without a quote.
    strategies : strategy, list or dict by name
        Each is a key such as "mca", a mapping as in an experiment file, a Strategy, a skfolio optimiser or
        a function of a Window.
    grid : dict of lists
        The values to try, by setting or by `strategy.parameter`.
    seed : int
        The seed of everything random.
    jobs : int, optional
        The most workers to use; every core by default. It changes no result.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    GridResult
        Each cell's summary, and how much of the best may be luck.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> run_grid(prices, "mca", {"lookback": [20, 60]}).summary()["lookback"].tolist()
    [20, 60]
    """
    expansion = expand_grid(cell_of(strategies, settings, seed), grid)
    plan = plan_backtests(market_for(prices, expansion.cells), expansion.cells)
    announce([work_of_cells(plan)])
    planned = GridPlan(plan, expansion.labels, main_position([expansion], expansion.base.settings))
    with Runtime(jobs, scheduler) as runtime:
        result = collect_grid(planned, _with_warnings(run_cells(plan, runtime)))
    return replace(result, origin=GridOrigin(planned, jobs))


def _with_warnings(results: Iterable[tuple[int, BacktestResult]]) -> Iterator[tuple[int, BacktestResult]]:
    for position, result in results:
        warn_of_notes(result, stacklevel=5)
        yield position, result


def collect_grid(grid: GridPlan, results: Iterable[tuple[int, BacktestResult]]) -> GridResult:
    """From each cell's position and result. Only summaries are kept, so memory stays flat."""
    tables: dict[int, pd.DataFrame] = {}
    trials = Trials()
    for position, result in results:
        tables[position] = with_labels(result.summary().reset_index(), grid.labels[position])
        trials.add(position, result)
    table = pd.concat([tables[position] for position in sorted(tables)], ignore_index=True)
    return GridResult(tuple(grid.labels[0]), table, trials)


def rows_of_cell(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    for key, label in labels.items():
        table = table.loc[table[key] == label]
    return table


def with_labels(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """The table with one column for each key of the grid, after `strategy` or else first."""
    position = list(table.columns).index("strategy") + 1 if "strategy" in table else 0
    return table.assign(**labels).loc[:, [*table.columns[:position], *labels, *table.columns[position:]]]
