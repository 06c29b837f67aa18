"""Runs a planned experiment and stores its results."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..backtest import BacktestResult, rank_across
from ..backtest.engine.cells import Cell
from ..backtest.market.prices import Market
from ..backtest.parallel.runtime import Runtime
from ..backtest.robustness.grid import GridResult, Labels, collect_grid, with_labels
from ..backtest.robustness.resampling import run_resamples
from ..backtest.robustness.timing import run_offsets
from ..backtest.statistics.sentences import in_words
from ..datasets import find_suspects
from ..reports.study import DatasetFacts, Study
from ..strategies.core.roles import named_assets
from .planning.plan import Plan, plan_experiment, plan_file
from .plugins.loading import Plugin, load_plugin
from .stored.cache import DiskCache
from .stored.folder import refuse_overwriting, replacing
from .stored.long_tables import long_tables, notes_table, with_first
from .stored.storage import MANIFEST, ResultsWriter, read_study
from .stored.versions import code_digest, package_versions


class Watcher:
    """Is told how a run is going. This one passes messages on as warnings."""

    def stage(self, name: str) -> None:
        """A new part of the work begins."""

    def progress(self, done: int, total: int) -> None:
        """How far the current stage is."""

    def notify(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)

    def reused(self, loaded: int, computed: int) -> None:
        """How many parts came from the cache, and how many were added to it."""


@dataclass(frozen=True)
class RunOptions:
    """`extra_files` are texts to store with the results, by file name."""

    jobs: int | None = None
    scheduler: str | None = None
    cache: bool = True
    report: bool = True
    tearsheets: bool = False
    export: Collection[str] = ()
    plugins: Sequence[Plugin] = ()
    extra_files: Mapping[str, str] = field(default_factory=dict)


def run_experiment(
    experiment: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    report: bool = True,
    plugins: Sequence[str | Path] = (),
) -> Study:
    """`manybaskets run` from Python. `experiment` is a YAML file, or its content as a dict."""
    options = RunOptions(
        jobs, scheduler, cache, report, plugins=[load_plugin(Path(path)) for path in plugins]
    )
    plan = (
        plan_experiment(experiment, Path())
        if isinstance(experiment, Mapping)
        else plan_file(Path(experiment))
    )
    return run_plan(plan, Path(out), options, Watcher())


def run_plan(plan: Plan, out: Path, options: RunOptions, watcher: Watcher) -> Study:
    cache = DiskCache(options.plugins, watcher.notify) if options.cache else None
    runtime = Runtime(options.jobs, options.scheduler, cache, watcher.progress, watcher.notify)
    with runtime, replacing(out, watcher.notify) as staged:
        refuse_overwriting(out, [MANIFEST, "summary.csv", "ranks.csv", "report.html", *options.extra_files])
        with ResultsWriter(staged) as writer:
            _store_results(plan, runtime, writer, watcher, options.plugins)
        for name, text in options.extra_files.items():
            (staged / name).write_text(text, encoding="utf-8")
        study = read_study(staged)
        watcher.stage("report")
        write_pages(study, staged, options)
    if cache is not None:
        cache.drop_unused()
        watcher.reused(cache.loaded, cache.saved)
    return study


def write_pages(study: Study, folder: Path, options: RunOptions) -> None:
    from ..reports import export_tables, write_report

    if options.report:
        write_report(study, folder, tearsheets=options.tearsheets)
    if options.export:
        export_tables(study, folder, options.export)


def _store_results(
    plan: Plan, runtime: Runtime, writer: ResultsWriter, watcher: Watcher, plugins: Sequence[Plugin]
) -> None:
    facts, summaries = {}, {}
    for name in plan.datasets:
        facts[name], summaries[name] = _DatasetRun(plan, name, runtime, writer.add, watcher).run()
    experiment, labels = plan.experiment, [labels for labels, _ in next(iter(plan.datasets.values())).cells]
    count = len(experiment.strategies)
    for position, cell in enumerate(labels):
        own = {
            name: table.iloc[position * count :][:count].set_index("strategy")
            for name, table in summaries.items()
        }
        writer.add("ranks", with_labels(rank_across(own).reset_index(), cell))
    study = Study(
        name=experiment.name,
        strategies=tuple(entry.name for entry in experiment.strategies),
        datasets=facts,
        grid={key: list(dict.fromkeys(cell[key] for cell in labels)) for key in experiment.grid},
        main_cell=labels[plan.main],
        benchmark=plan.benchmark,
        level=experiment.robustness.level,
        seed=experiment.seed,
        tables={},
    )
    provenance = {
        "config": experiment.resolved_config(plan.base),
        "packages": package_versions(),
        "code_sha256": code_digest(),
        "plugins": {str(plugin.path): plugin.digest for plugin in plugins},
    }
    writer.finish(study, provenance)


@dataclass
class _DatasetRun:
    plan: Plan
    name: str
    runtime: Runtime
    store: Callable[[str, pd.DataFrame], None]
    watcher: Watcher
    main: BacktestResult = field(init=False)

    def run(self) -> tuple[DatasetFacts, pd.DataFrame]:
        dataset = self.plan.datasets[self.name]
        self.watcher.stage(self.name)
        grid = collect_grid(dataset.market, dataset.cells, self.runtime, self._store_cell)
        summary = grid.summary() if grid.keys else grid.table
        self._add("summary", summary)
        self._add("findings", find_suspects(dataset.data.prices))
        self._check_robustness()
        return self._facts(grid), summary

    def _store_cell(self, labels: Labels, result: BacktestResult) -> None:
        checks = self.plan.experiment.robustness
        dataset = self.plan.datasets[self.name]
        cell = next(cell for own, cell in dataset.cells if own == labels)
        if labels == dataset.cells[self.plan.main][0]:
            self.main = result
        for table, rows in long_tables(result):
            self._add(table, with_labels(rows, labels))
        on_the_data = [*dataset.data.cautions, *_absent_assets(cell, result.market)]
        self._add("notes", with_labels(notes_table(on_the_data), labels))
        if checks.significance:
            tests = result.significance(
                self.plan.benchmark, level=checks.level, **checks.significance.model_dump()
            )
            self._add("significance", with_labels(tests.reset_index(), labels))

    def _check_robustness(self) -> None:
        checks, dataset = self.plan.experiment.robustness, self.plan.datasets[self.name]
        _, cell = dataset.cells[self.plan.main]
        if checks.confidence_set:
            self.watcher.stage(f"{self.name}: confidence set")
            members = self.main.confidence_set(level=checks.level, **checks.confidence_set.model_dump())
            self._add("confidence_set", members.reset_index())
        if checks.timing_luck:
            self.watcher.stage(f"{self.name}: timing luck")
            self._add("timing_luck", run_offsets(dataset.market, cell, self.runtime))
        if checks.resample:
            self.watcher.stage(f"{self.name}: resampling")
            resamples = run_resamples(
                dataset.market, cell, checks.resample, self.plan.benchmark, self.runtime
            )
            self._add("resamples", resamples.draws)
            self._add("resample_summary", resamples.summary().reset_index())
            self._add("resample_notes", notes_table(resamples.notes))

    def _facts(self, grid: GridResult) -> DatasetFacts:
        market = self.main.market
        return DatasetFacts(
            assets=len(market.assets),
            first_price=f"{market.dates[0]:%Y-%m-%d}",
            first_return=f"{market.dates[self.main.start + 1]:%Y-%m-%d}",
            last_return=f"{market.dates[-1]:%Y-%m-%d}",
            periods_per_year=self.main.periods_per_year,
            settings=self.main.settings.model_dump(mode="json"),
            reference_asset=self.main.reference_asset,
            notes=list(self.plan.datasets[self.name].data.notes),
            sha256=market.digest,
            trials=len(grid.trials) if grid.keys else None,
            overfitting_probability=_or_none(grid.overfitting_probability()) if grid.keys else None,
        )

    def _add(self, table: str, rows: pd.DataFrame) -> None:
        self.store(table, with_first(rows, dataset=self.name))


def _absent_assets(cell: Cell, market: Market) -> Iterator[str]:
    """An asset that a strategy holds by name may be in another data set only."""
    for name, strategy in cell.strategies.items():
        if absent := sorted(named_assets(strategy).difference(market.assets)):
            yield f"{name} ran without {in_words(absent)}, which this data set lacks."


def _or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return None if pd.isna(value) else value
