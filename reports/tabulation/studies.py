"""Runs planned data sets into the tables of a Study. Every way to a report or a results folder comes through here."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ...backtest import BacktestResult, GridResult, rank_across
from ...backtest.engine.running import run_cells
from ...backtest.market.prices import Market
from ...backtest.parallel.runtime import Runtime
from ...backtest.results.benchmark import lacks_many_dates
from ...backtest.results.notices import notes_table
from ...backtest.results.universe import lists_survivors
from ...backtest.robustness.checks import Finished, Gatherer, NamedTables, Robustness
from ...backtest.robustness.grid import GridPlan, collect_grid, rows_of_cell, with_labels
from ...backtest.statistics.sentences import in_words
from ...datasets.quality.currencies import CurrencyNote
from ...datasets.quality.survivors import SurvivorsNote, survivors_remark
from ...datasets.quality.suspects import find_suspects
from ...strategies.core.checks import named_assets
from ..study import DatasetFacts, Study
from .drawdowns import growth_of_one, worst_drawdowns
from .long_tables import contributions_table, long_tables, with_first

# Takes a table's name and some more of its rows.
AddRows = Callable[[str, pd.DataFrame], None]


@dataclass(frozen=True)
class DatasetPlan:
    """One data set's cells. They are run, unless their `results` are given, each with its position."""

    grid: GridPlan
    notes: Sequence[str] = ()  # how the data was read
    cautions: Sequence[str] = ()  # those of the notes that changed the answer
    results: Iterable[tuple[int, BacktestResult]] | None = None


@dataclass(frozen=True)
class StudyPlan:
    """All data sets have the same grid and the same main cell, but each cell has its own strategies."""

    name: str
    datasets: Mapping[str, DatasetPlan]
    robustness: Robustness
    seed: int

    @property
    def first_grid(self) -> GridPlan:
        return next(iter(self.datasets.values())).grid


def tabulate(
    plan: StudyPlan, runtime: Runtime, add: AddRows, stage: Callable[[str], None] = lambda _: None
) -> Study:
    """Hand each table's rows to `add` as they arise. The Study has everything but those tables."""
    runs = {name: _DatasetRun(name, plan, runtime, add, stage) for name in plan.datasets}
    grids = {name: run.run() for name, run in runs.items()}
    labels = plan.first_grid.labels
    for cell in labels:
        summaries = {
            name: rows_of_cell(grid.table, cell).set_index("strategy") for name, grid in grids.items()
        }
        add("ranks", with_labels(rank_across(summaries).reset_index(), cell))
    mains = {name: run.main.result for name, run in runs.items()}
    benchmarks = {name: plan.robustness.benchmark or result.benchmark for name, result in mains.items()}
    return Study(
        name=plan.name,
        strategies=tuple(dict.fromkeys(name for result in mains.values() for name in result.runs)),
        datasets={
            name: _facts(plan.datasets[name], mains[name], grids[name], benchmarks[name]) for name in runs
        },
        grid={key: list(dict.fromkeys(cell[key] for cell in labels)) for key in labels[0]},
        main_cell=labels[plan.first_grid.main],
        benchmark=next(iter(benchmarks.values())),
        level=plan.robustness.level,
        seed=plan.seed,
        tables={},
        benchmarks=benchmarks,
    )


@dataclass
class _DatasetRun:
    name: str
    plan: StudyPlan
    runtime: Runtime
    add: AddRows
    stage: Callable[[str], None]
    main: Finished = field(init=False)

    def run(self) -> GridResult:
        dataset = self.plan.datasets[self.name]
        self.stage(self.name)
        results = run_cells(dataset.grid.plan, self.runtime) if dataset.results is None else dataset.results
        checks = list(self.plan.robustness.checks())
        gatherers = [each for check in checks if (each := check.across_cells(dataset.grid))]
        grid = collect_grid(dataset.grid, self._adding(dataset, results, gatherers))
        self._add("summary", grid.summary() if grid.keys else grid.table)
        self._add("findings", find_suspects(_prices(dataset.grid.plan.market)))
        self._add_once(dataset.grid, _main_tables(self.main.result, dataset.notes))
        for check in checks:
            if not check.every_cell:
                self.stage(f"{self.name}: {check.title}")
                self._add_once(dataset.grid, check.tables(self.main, self.runtime))
        for gatherer in gatherers:
            self._add_once(dataset.grid, gatherer.tables())
        return grid

    def _add_once(self, grid: GridPlan, tables: NamedTables) -> None:
        """Tables of the whole data set. Every note belongs to a cell, so theirs go to the main one."""
        for table, rows in tables:
            if table != "notes":
                self._add(table, rows)
            elif len(rows):
                self._add(table, with_labels(rows, grid.labels[grid.main]))

    def _adding(
        self,
        dataset: DatasetPlan,
        results: Iterable[tuple[int, BacktestResult]],
        gatherers: Sequence[Gatherer],
    ) -> Iterator[tuple[int, BacktestResult]]:
        for position, result in results:
            finished = Finished(dataset.grid.plan.cells[position], result)
            if position == dataset.grid.main:
                self.main = finished
            for table, rows in self._tables_of(dataset, finished):
                self._add(table, with_labels(rows, dataset.grid.labels[position]))
            for gatherer in gatherers:
                gatherer.add(position, result)
            yield position, result

    def _tables_of(self, dataset: DatasetPlan, finished: Finished) -> Iterator[tuple[str, pd.DataFrame]]:
        yield from long_tables(finished.result)
        cautions = [note for note in dataset.cautions if note not in finished.result.market.notes]
        conversions = [note for note in dataset.notes if isinstance(note, CurrencyNote)]
        yield "notes", notes_table([*cautions, *conversions, *_absent_assets(finished.result)])
        for check in self.plan.robustness.checks():
            if check.every_cell:
                yield from check.tables(finished, self.runtime)

    def _add(self, table: str, rows: pd.DataFrame) -> None:
        self.add(table, with_first(rows, dataset=self.name))


def _main_tables(result: BacktestResult, notes: Sequence[str]) -> NamedTables:
    """Those that only the main cell has."""
    yield "drawdowns", worst_drawdowns(growth_of_one(result.returns, result.market.dates[result.start]))
    yield "contributions", contributions_table(result)
    if result.members is None or lists_survivors(result.market, result.settings):
        known = [note for note in notes if isinstance(note, SurvivorsNote)]
        yield "survivors", notes_table(known or filter(None, [survivors_remark(_prices(result.market))]))
    if result.members is not None:
        yield "members", result.members.reset_index()


def _prices(market: Market) -> pd.DataFrame:
    return pd.DataFrame(market.prices, market.dates, pd.Index(market.assets)).loc[:, list(market.columns)]


def _facts(dataset: DatasetPlan, main: BacktestResult, grid: GridResult, benchmark: str) -> DatasetFacts:
    market = main.market
    return DatasetFacts(
        assets=len(market.assets),
        first_price=f"{market.dates[0]:%Y-%m-%d}",
        first_return=f"{market.dates[main.start + 1]:%Y-%m-%d}",
        last_return=f"{market.dates[-1]:%Y-%m-%d}",
        periods_per_year=main.periods_per_year,
        settings=main.settings.model_dump(mode="json"),
        reference_asset=main.reference_asset,
        notes=list(dataset.notes),
        sha256=market.digest,
        trials=len(grid.trials) if grid.keys else None,
        overfitting_probability=_or_none(grid.overfitting_probability()) if grid.keys else None,
        start=f"{market.dates[main.start]:%Y-%m-%dT%H:%M:%S}",
        own_lookback={
            name: own
            for name, run in main.runs.items()
            if (own := run.strategy.own_lookback) and own != main.settings.lookback
        },
        own_rebalance={
            name: own
            for name, run in main.runs.items()
            if (own := run.strategy.own_rebalance) and own != main.settings.rebalance
        },
        benchmark_has_own_dates=lacks_many_dates(benchmark, main.runs[benchmark]),
    )


def _absent_assets(result: BacktestResult) -> Iterator[str]:
    """An asset that a strategy holds by name may be in another data set only."""
    for name, run in result.runs.items():
        if absent := sorted(named_assets(run.strategy).difference(result.market.assets)):
            yield f"{name} ran without {in_words(absent)}, which this data set lacks."


def _or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return None if pd.isna(value) else value
