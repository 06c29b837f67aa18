"""Runs a planned experiment and stores its results."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..backtest import BacktestResult, GridResult
from ..backtest.parallel.runtime import Runtime
from ..reports import Study
from ..reports.exports.files import write_text
from ..reports.tabulation.results import plan_of
from ..reports.tabulation.studies import tabulate
from .planning.config import describe_plan
from .planning.plan import ExperimentPlan, plan_experiment, plan_file
from .plugins.loading import Plugin, load_plugin
from .stored.cache import DiskCache
from .stored.folder import locked, name_edited_files, staging
from .stored.ownership import refuse_overwriting
from .stored.pages import Pages
from .stored.storage import ResultsWriter, drop_clashing_copies, load_results, read_study, refuse_clashes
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

    @property
    def pages(self) -> Pages:
        return Pages(self.report, self.tearsheets, self.export)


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
    """`manybaskets run` from Python.

    Parameters
    ----------
    experiment : str, Path or dict
        A YAML file, or its content. In a dict, a data set may be a table of prices, and a strategy an
        object.
    out : str or Path
        The results folder. An earlier run's files in it are replaced, and any that were edited are kept.
    jobs : int, optional
        The most workers to use; every core by default. It changes no result.
    scheduler : str, optional
        The address of a Dask cluster to run on.
    cache : bool
        Reuse the decisions of earlier runs, and keep these.
    report : bool
        Also write report.html.
    plugins : list of str or Path
        Python files that define strategies or steps.

    Returns
    -------
    Study
        The stored tables.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> experiment = {"datasets": {"mine": prices}, "strategies": ["equal_weight", "mca"]}
    >>> run_experiment(experiment, "results", cache=False, report=False).strategies_of("mine")
    ('equal_weight', 'mca')
    """
    options = RunOptions(
        jobs, scheduler, cache, report, plugins=[load_plugin(Path(path)) for path in plugins]
    )
    plan = (
        plan_experiment(experiment, Path())
        if isinstance(experiment, Mapping)
        else plan_file(Path(experiment))
    )
    return run_plan(plan, Path(out), options, Watcher())


def save_results(result: BacktestResult | GridResult, folder: str | Path, *, report: bool = True) -> Study:
    """Store a result from Python, with its report, as `manybaskets run` would.

    Parameters
    ----------
    result : BacktestResult or GridResult
        What `run_backtest` or `run_grid` gave. A grid keeps only its summaries, so its cells are run again.
    folder : str or Path
        The results folder. An earlier run's files in it are replaced, and any that were edited are kept.
    report : bool
        Also write report.html.

    Returns
    -------
    Study
        The stored tables, of one data set called "prices".

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from manybaskets.backtest import run_backtest
    >>> from manybaskets.datasets import load_sample
    >>> result = run_backtest(load_sample().loc["2022":], ["equal_weight", "mca"])
    >>> with TemporaryDirectory() as folder:
    ...     save_results(result, folder, report=False).strategies
    ('equal_weight', 'mca')
    """
    study = plan_of(result)
    options = RunOptions(cache=False, report=report)
    return run_plan(ExperimentPlan(study, describe_plan(study)), Path(folder), options, Watcher())


def run_plan(plan: ExperimentPlan, out: Path, options: RunOptions, watcher: Watcher) -> Study:
    cache = DiskCache(options.plugins, watcher.notify) if options.cache else None
    runtime = Runtime(options.jobs, options.scheduler, cache, watcher.progress, watcher.notify)
    with locked(out, watcher.notify):
        refuse_clashes(out)
        refuse_overwriting(out, options.extra_files)
        options.pages.refuse_clashes(out)
        with runtime, staging(out, watcher.notify) as staged:
            with ResultsWriter(staged) as writer:
                outline = tabulate(plan.study, runtime, writer.add, watcher.stage)
                writer.finish(outline, _provenance(plan, options.plugins))
            for name, text in options.extra_files.items():
                write_text(staged / name, text)
            drop_clashing_copies(staged, out, watcher.notify)
            study = read_study(staged)
        # The results are safe by now, even if the run is killed while it draws.
        watcher.stage("report")
        options.pages.add(study, out, watcher.notify)
        name_edited_files(out, watcher.notify)
    if cache is not None:
        cache.drop_unused()
        watcher.reused(cache.loaded, cache.saved)
    return study


def draw_again(folder: Path, options: RunOptions, notify: Callable[[str], None]) -> Study:
    load_results(folder)  # refuses a wrong folder before anything is written into it
    with locked(folder, notify):
        options.pages.refuse_clashes(folder)
        study = read_study(folder)
        options.pages.add(study, folder, notify)
    return study


def _provenance(plan: ExperimentPlan, plugins: Sequence[Plugin]) -> dict[str, Any]:
    return {
        "config": plan.config,
        "packages": package_versions(),
        "code_sha256": code_digest(),
        "plugins": {str(plugin.path): plugin.digest for plugin in plugins},
    }
