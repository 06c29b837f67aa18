"""From an experiment file to checked data and the cells to run. Every mistake is found before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...backtest.engine.cells import Cell
from ...backtest.engine.plan import market_for, plan_backtests
from ...backtest.market.prices import Market
from ...backtest.robustness.checks import Robustness
from ...backtest.robustness.grid import GridPlan
from ...backtest.robustness.grid_cells import Expansion, expand_grid, main_position
from ...backtest.robustness.workload import announce, work_of_cells
from ...datasets import LoadedPrices
from ...datasets.errors import PlacedError
from ...datasets.spec import plain_errors
from ...reports.tabulation.studies import DatasetPlan, StudyPlan
from .config import Experiment, file_readers
from .mistakes import at, places_in_file
from .yaml_file import read_yaml

# Grid cells times data sets.
MOST_BACKTESTS = 50_000


@dataclass(frozen=True)
class ExperimentPlan:
    """`config` is the experiment as its manifest records it."""

    study: StudyPlan
    config: dict[str, Any]


def read_experiment(path: Path) -> Experiment:
    """The file's keys, without its prices."""
    file = read_yaml(path)
    with file.locating_mistakes():
        return _validate(file.content, path.parent)


def plan_file(path: Path) -> ExperimentPlan:
    file = read_yaml(path)
    with file.locating_mistakes():
        return plan_experiment(file.content, path.parent)


def plan_experiment(content: Any, base: Path) -> ExperimentPlan:
    experiment = _validate(content, base)
    expansions = _expand_all(experiment, base)
    main = main_position(list(expansions.values()), experiment.backtest)
    loaded: dict[str, LoadedPrices] = {}
    markets: dict[str, Market] = {}
    for name in experiment.datasets:
        with at("datasets", name):
            loaded[name] = experiment.source_of(name).load(base)
            markets[name] = market_for(loaded[name].prices, expansions[name].cells)
    # A strategy serves every data set, so the assets that it names need only be in one of them.
    assets = [asset for market in markets.values() for asset in market.assets]
    entries = [entry.name for entry in experiment.strategies]
    datasets: dict[str, DatasetPlan] = {}
    for name, expansion in expansions.items():
        plan = plan_backtests(markets[name], expansion.cells, assets, places_in_file(name, entries))
        grid = GridPlan(plan, expansion.labels, main)
        datasets[name] = DatasetPlan(grid, loaded[name].notes, loaded[name].cautions)
    _rehearse(experiment.robustness, {name: dataset.grid for name, dataset in datasets.items()})
    study = StudyPlan(experiment.name, datasets, experiment.robustness, experiment.seed)
    return ExperimentPlan(study, experiment.resolved_config(base))


def _rehearse(robustness: Robustness, grids: Mapping[str, GridPlan]) -> None:
    """The estimate comes first, as even a rehearsal of many draws is slow."""
    checks = list(robustness.checks())
    works = [work for grid in grids.values() for check in checks for work in check.work(grid)]
    with at():
        announce([*works, *(work_of_cells(grid.plan) for grid in grids.values())])
    for name, grid in grids.items():
        for check in checks:
            with at("robustness", check.key, dataset=name):
                check.rehearse(grid)


def _expand_all(experiment: Experiment, base: Path) -> dict[str, Expansion]:
    expansions = {}
    for name in experiment.datasets:
        expansions[name] = _expand(experiment, name, base)
        if (count := len(expansions[name].cells) * len(experiment.datasets)) > MOST_BACKTESTS:
            raise PlacedError(
                f"The grid on {len(experiment.datasets):,} data sets makes {count:,} backtests, and the limit is "
                f"{MOST_BACKTESTS:,}. Drop some values, or split the experiment.",
                "grid",
            )
    return expansions


def _expand(experiment: Experiment, dataset: str, base: Path) -> Expansion:
    with plain_errors("datasets", dataset):
        cell = Cell(dict(experiment.strategies), experiment.settings_for(dataset), experiment.seed)
    return expand_grid(cell, experiment.grid, file_readers(base))


def _validate(content: Any, base: Path) -> Experiment:
    with plain_errors():
        return Experiment.model_validate(content, context=file_readers(base))
