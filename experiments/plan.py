"""From an experiment file to checked data and the cells to run. Every mistake is found before any work starts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..backtest.engine import Cell, check_setting_names, check_strategy_names
from ..backtest.grid import Labels, expand_grid
from ..backtest.market import Market
from ..backtest.result import choose_benchmark
from ..backtest.schedule import bars_per_year, decision_rows
from ..datasets import LoadedPrices
from ..datasets.errors import InputError, PlacedError
from ..datasets.spec import plain_errors
from .config import Experiment, file_readers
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
        with _at("datasets", name):
            data = source.load(base)
            datasets[name] = DatasetPlan(data, Market.of(data.prices), cells[name])
            _check_calendar(datasets[name])
    _check_names(datasets)
    first = next(iter(datasets))
    return Plan(experiment, base, datasets, _main_cell(cells[first], bases[first]))


def _validate(content: Any, base: Path) -> Experiment:
    with plain_errors():
        return Experiment.model_validate(content, context=file_readers(base))


def _check_calendar(dataset: DatasetPlan) -> None:
    for settings in {id(cell.settings): cell.settings for _, cell in dataset.cells}.values():
        decision_rows(dataset.market, settings)
        bars_per_year(dataset.market.dates, settings)


def _check_names(datasets: Mapping[str, DatasetPlan]) -> None:
    """A strategy serves every data set, so the assets that it names need only be in one of them."""
    assets = dict.fromkeys(asset for dataset in datasets.values() for asset in dataset.market.assets)
    checked: set[int] = set()
    for dataset in datasets.values():
        for _, cell in dataset.cells:
            with _at():
                check_setting_names(cell, assets)
            for position, (name, strategy) in enumerate(cell.strategies.items()):
                if id(strategy) not in checked:
                    checked.add(id(strategy))
                    with _at("strategies", position):
                        check_strategy_names(name, strategy, assets)


def _main_cell(cells: list[tuple[Labels, Cell]], base: Cell) -> int:
    """The first of the cells that agree most with the values outside the grid."""

    def agreement(cell: Cell) -> int:
        pairs = [
            (cell.settings, base.settings),
            *zip(cell.strategies.values(), base.strategies.values(), strict=True),
        ]
        return sum(
            getattr(one, key) == getattr(other, key) for one, other in pairs for key in type(one).model_fields
        )

    return (
        0 if len(cells) == 1 else max(range(len(cells)), key=lambda position: agreement(cells[position][1]))
    )


@contextmanager
def _at(*place: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise PlacedError(str(error), *place) from error
