"""The experiment file's keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from ...backtest import Execution, Settings
from ...backtest.robustness.checks import Robustness
from ...datasets import DataSource, GroupSource, MemberSource, RateSource, TableSource
from ...datasets.errors import unknown_name
from ...datasets.spec import Spec, mistake
from ...reports.tabulation.studies import StudyPlan
from ...strategies import Strategy
from ...strategies.core.registry import describe, parse_strategy

# Under a data set, `futures` names its tables.
_INHERITED = [key for key in Settings.model_fields if key != "futures"]


class Dataset(DataSource, Settings):  # pyright: ignore[reportIncompatibleVariableOverride]
    """Where the prices come from, and any backtest keys that differ for them."""

    @model_validator(mode="before")
    @classmethod
    def _point_to_the_setting(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and isinstance(given.get("futures"), list | str):
            raise mistake(
                "Here it takes the two tables of prices. Name contracts under `backtest:`.", "futures"
            )
        return given

    @property
    def overrides(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _INHERITED if key in self.model_fields_set}


class Entry(NamedTuple):
    name: str
    strategy: Strategy


def _parse_entry(given: Any, info: ValidationInfo) -> Entry:
    name = None
    if isinstance(given, Mapping):
        name = given.get("name")
        given = {key: value for key, value in given.items() if key != "name"}
    if isinstance(name, Mapping | list) or name == "":
        raise mistake("A name is a piece of text.", "name")
    strategy = parse_strategy(given, info)
    return Entry(strategy.default_name() if name is None else str(name), strategy)


_NamedStrategy = Annotated[
    Entry,
    PlainValidator(_parse_entry),
    PlainSerializer(lambda entry: {"name": entry.name, **describe(entry.strategy)}),
    WithJsonSchema({}),
]


class Experiment(Spec):
    """A whole experiment file."""

    name: str = Field(default="experiment", min_length=1, description="The report's title.")
    datasets: dict[str, Dataset] = Field(min_length=1, description="The prices, by name.")
    backtest: Settings = Field(default_factory=Settings.model_construct, description="The assumptions.")
    strategies: list[_NamedStrategy] = Field(
        min_length=1, description="Keys, or entries with 'use' and 'name'."
    )
    execution: Execution | None = Field(default=None, description="The same as execution under backtest.")
    grid: dict[str, list[Any]] = Field(
        default={}, description="Values to try, by backtest key or strategy.parameter."
    )
    robustness: Robustness = Field(
        default_factory=Robustness.model_construct, description="Is the ranking luck?"
    )
    seed: int = Field(default=0, ge=0, description="The seed of everything random.")

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, given: Any) -> Any:
        """A section whose lines are all commented out reads as null."""
        if not isinstance(given, Mapping):
            raise mistake(
                "An experiment needs the keys datasets and strategies. 'manybaskets init' writes one."
            )
        optional = ("backtest", "grid", "robustness")
        return {key: value for key, value in given.items() if value is not None or key not in optional}

    @model_validator(mode="after")
    def _check_across_sections(self) -> Self:
        names = [entry.name for entry in self.strategies]
        for position, name in enumerate(names):
            if name in names[:position]:
                raise mistake(
                    f"Two strategies are called {name!r}. Give one a 'name'.", "strategies", position
                )
        if self.robustness.benchmark not in (None, *names, *self._benchmarks()):
            raise mistake(
                unknown_name("strategy", self.robustness.benchmark, names), "robustness", "benchmark"
            )
        if self.execution and self.backtest.execution:
            raise mistake("Give execution once: here, or under backtest.", "execution")
        return self

    def _benchmarks(self) -> list[str | None]:
        """Those that every data set has as a row."""
        named = {
            dataset.overrides.get("benchmark", self.backtest.benchmark) for dataset in self.datasets.values()
        }
        return list(named) if len(named) == 1 and "benchmark" not in self.grid else []

    def settings_for(self, dataset: str) -> Settings:
        shared = {"execution": self.execution} if self.execution else {}
        return self.backtest.replace(shared | self.datasets[dataset].overrides)

    def source_of(self, dataset: str) -> DataSource:
        """Its prices are converted by the `bars_close` of the backtest, unless it has its own."""
        return self.datasets[dataset].model_copy(update={"bars_close": self.settings_for(dataset).bars_close})

    def resolved_config(self, base: Path) -> dict[str, Any]:
        """As JSON, with every default filled in and absolute paths. A table stands as the hash of its content."""
        inherited = set(_INHERITED)
        datasets = {
            name: dataset.resolved(base).model_dump(mode="json", exclude=inherited - dataset.overrides.keys())
            for name, dataset in self.datasets.items()
        }
        return self.model_dump(mode="json", fallback=repr) | {"datasets": datasets}


def describe_plan(plan: StudyPlan) -> dict[str, Any]:
    """What is known of `resolved_config` where there was no experiment: the keys of the main cell."""
    cell = plan.first_grid.main_cell.cell
    experiment = Experiment.model_construct(
        name=plan.name,
        datasets={},
        backtest=cell.settings,
        strategies=[Entry(*pair) for pair in cell.strategies.items()],
        robustness=plan.robustness,
        seed=plan.seed,
    )
    return experiment.model_dump(mode="json", fallback=repr, exclude={"datasets", "grid"})


def file_readers(base: Path) -> dict[str, Any]:
    """The validation context through which strategies and settings get the tables that they name."""
    sources = {
        "read_groups": GroupSource,
        "read_dated_table": TableSource,
        "read_rate": RateSource,
        "read_members": MemberSource,
    }
    return {
        key: lambda given, source=source: source.model_validate(given).load(base)
        for key, source in sources.items()
    }
