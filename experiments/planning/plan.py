"""From an experiment file to checked data and the cells to run. Every mistake is found before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...backtest import Settings
from ...backtest.engine.cells import Cell
from ...backtest.market.prices import Market
from ...backtest.results.result import choose_benchmark
from ...backtest.robustness.grid import Labels, expand_grid
from ...datasets import LoadedPrices
from ...datasets.spec import Spec, plain_errors
from ...strategies.core.fingerprint import identity
from ...strategies.estimators.covariance import CovarianceEstimator
from .config import Experiment, file_readers
from .mistakes import at, check_dataset, check_names
from .yaml_file import read_yaml


@dataclass(frozen=True)
class DatasetPlan:
    data: LoadedPrices
    market: Market
    cells: list[tuple[Labels, Cell]]


@dataclass(frozen=True)
class Plan:
    """`main` is the position of the cell that the report shows in detail. Paths are relative to `base`."""

    experiment: Experiment
    base: Path
    datasets: Mapping[str, DatasetPlan]
    main: int

    @property
    def benchmark(self) -> str:
        names = [entry.name for entry in self.experiment.strategies]
        return choose_benchmark(names, self.experiment.robustness.benchmark)


def read_experiment(path: Path) -> Experiment:
    """The file's keys, without its prices."""
    file = read_yaml(path)
    with file.locating_mistakes():
        return _validate(file.content, path.parent)


def plan_file(path: Path) -> Plan:
    file = read_yaml(path)
    with file.locating_mistakes():
        return plan_experiment(file.content, path.parent)


def plan_experiment(content: Any, base: Path) -> Plan:
    experiment = _validate(content, base)
    bases, cells = {}, {}
    for name in experiment.datasets:
        with plain_errors("datasets", name):
            bases[name] = Cell(dict(experiment.strategies), experiment.settings_for(name), experiment.seed)
        cells[name] = expand_grid(bases[name], experiment.grid, file_readers(base))
    datasets: dict[str, DatasetPlan] = {}
    for name, source in experiment.datasets.items():
        with at("datasets", name):
            data = source.load(base)
            datasets[name] = DatasetPlan(data, Market.of(data.prices), cells[name])
    bare = {name: [cell for _, cell in own] for name, own in cells.items()}
    main = _main_cell(bare, bases, experiment.backtest)
    check_names({name: dataset.market for name, dataset in datasets.items()}, bare)
    for name, dataset in datasets.items():
        check_dataset(name, dataset.market, bare[name], bare[name][main], experiment.robustness)
    return Plan(experiment, base, datasets, main)


def _validate(content: Any, base: Path) -> Experiment:
    with plain_errors():
        return Experiment.model_validate(content, context=file_readers(base))


def _main_cell(cells: Mapping[str, list[Cell]], bases: Mapping[str, Cell], shared: Settings) -> int:
    """The cell that agrees most with the values outside the grid, over all data sets.

    A tie goes to the settings that the data sets share, and then to the first cell.
    """

    def agreement(position: int) -> tuple[int, int]:
        own = with_shared = 0
        for name, base in bases.items():
            cell = cells[name][position]
            own += _equal_keys(cell.settings, base.settings, None)
            for key, strategy in cell.strategies.items():
                own += _equal_keys(strategy, base.strategies[key], base.settings.covariance)
            with_shared += _equal_keys(cell.settings, shared, None)
        return own, with_shared

    count = len(next(iter(cells.values())))
    return 0 if count == 1 else max(range(count), key=agreement)


def _equal_keys(one: Spec, other: Spec, inherited: CovarianceEstimator | None) -> int:
    """How many keys have the same value in effect. A covariance that is not set is `inherited`, or the sample's."""

    if one is other:
        return len(type(one).model_fields)

    def in_effect(spec: Spec, key: str) -> Any:
        value = getattr(spec, key)
        if key != "covariance":
            return identity(value)
        estimator = value or inherited
        return None if estimator is None or estimator.is_sample else identity(estimator)

    return sum(in_effect(one, key) == in_effect(other, key) for key in type(one).model_fields)
