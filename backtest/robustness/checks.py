"""The checks on whether a ranking is luck. A new one is a field of `Robustness` and a `Check` that it lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

import pandas as pd
from pydantic import BeforeValidator, Field

from ...datasets.errors import InputError
from ...datasets.spec import Spec
from ...strategies.core.tables import DatedRows, DatedTable
from ..engine.plan import Plan, PlannedCell
from ..parallel.runtime import Runtime
from ..results.notices import notes_table
from ..results.result import BacktestResult
from ..statistics.inputs import FEWEST_BLOCKS, FEWEST_RETURNS, Bootstrap, block_length
from .draws import Resampling
from .factors import FactorModel
from .grid import GridPlan
from .resampling import check_draws, run_resamples
from .timing import plan_offsets, run_offsets, work_of_offsets
from .walk_forward import Picking, Walk, WalkTerms
from .workload import Workload, work_of_draws, work_of_tests

NamedTables = Iterator[tuple[str, pd.DataFrame]]


class Finished(NamedTuple):
    """A cell that has run."""

    planned: PlannedCell
    result: BacktestResult


class Gatherer(Protocol):
    """Sees every cell once, in any order, and keeps what little it needs."""

    def add(self, position: int, result: BacktestResult) -> None: ...

    def tables(self) -> NamedTables: ...


class Check:
    """`key` is its field of `Robustness`. It is given the main cell, unless it is for `every_cell` of a grid.

    One that sets cells against each other has a gatherer instead. Any may add to the table `notes`.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    every_cell: ClassVar[bool] = False

    def rehearse(self, grid: GridPlan) -> None:
        """Raise InputError, before any work, if it cannot run."""
        raise NotImplementedError

    def work(self, grid: GridPlan) -> Iterator[Workload]:
        """Its share of the study's time, where keys multiply."""
        yield from ()

    def tables(self, finished: Finished, runtime: Runtime) -> NamedTables:
        yield from ()

    def across_cells(self, grid: GridPlan) -> Gatherer | None:
        return None


@dataclass(frozen=True)
class _Significance(Check):
    key = "significance"
    title = "significance"
    every_cell = True

    test: Bootstrap
    level: float
    benchmark: str | None

    def rehearse(self, grid: GridPlan) -> None:
        _block(self.test, grid.plan, self.level)

    def work(self, grid: GridPlan) -> Iterator[Workload]:
        yield work_of_tests(grid.plan, self.test.draws, self.test.block)

    def tables(self, finished: Finished, runtime: Runtime) -> NamedTables:
        tests = finished.result.significance(self.benchmark, level=self.level, **self.test.model_dump())
        yield "significance", tests.reset_index()


@dataclass(frozen=True)
class _ConfidenceSet(Check):
    key = "confidence_set"
    title = "confidence set"

    test: Bootstrap
    level: float

    def rehearse(self, grid: GridPlan) -> None:
        if _block(self.test, grid.plan, self.level) is None:
            raise InputError(
                f"It needs {FEWEST_RETURNS} returns and {FEWEST_BLOCKS} blocks or more, and there are "
                f"{grid.plan.returns} returns. Bring a longer history, shorten the block or turn confidence_set off."
            )

    def tables(self, finished: Finished, runtime: Runtime) -> NamedTables:
        members = finished.result.confidence_set(level=self.level, **self.test.model_dump())
        yield "confidence_set", members.reset_index()


class _TimingLuck(Check):
    key = "timing_luck"
    title = "timing luck"

    def rehearse(self, grid: GridPlan) -> None:
        plan_offsets(grid.plan.market, grid.main_cell.cell)

    def work(self, grid: GridPlan) -> Iterator[Workload]:
        yield work_of_offsets(grid.plan.market, grid.main_cell.cell)

    def tables(self, finished: Finished, runtime: Runtime) -> NamedTables:
        yield "timing_luck", run_offsets(plan_offsets(finished.result.market, finished.planned.cell), runtime)


@dataclass(frozen=True)
class _Resample(Check):
    key = "resample"
    title = "resampling"

    size: Resampling
    benchmark: str | None

    def rehearse(self, grid: GridPlan) -> None:
        check_draws(grid.plan.market, grid.main_cell, self.size)

    def work(self, grid: GridPlan) -> Iterator[Workload]:
        yield work_of_draws(
            grid.plan.market, len(grid.main_cell.cell.strategies), self.size.draws, self.size.assets
        )

    def tables(self, finished: Finished, runtime: Runtime) -> NamedTables:
        planned, result = finished
        resamples = run_resamples(result.market, planned, self.size, self.benchmark, runtime)
        yield "resamples", resamples.draws
        yield "resample_summary", resamples.summary().reset_index()
        yield "resample_notes", notes_table(resamples.notes)


@dataclass(frozen=True)
class _WalkForward(Check):
    key = "walk_forward"
    title = "walk-forward"

    terms: WalkTerms

    def rehearse(self, grid: GridPlan) -> None:
        self.across_cells(grid)

    def across_cells(self, grid: GridPlan) -> Gatherer:
        return Walk.over(grid, self.terms)


@dataclass(frozen=True)
class _Factors(Check):
    key = "factors"
    title = "factors"

    table: DatedRows

    def rehearse(self, grid: GridPlan) -> None:
        FactorModel(self.table, grid.plan.market, grid.main_cell.cell.settings, grid.main_cell.start)

    def tables(self, finished: Finished, runtime: Runtime) -> NamedTables:
        result = finished.result
        regression = FactorModel(self.table, result.market, result.settings, result.start).regress(result)
        yield "factors", regression.terms.reset_index()
        yield "factor_fit", regression.fit.reset_index()
        yield "notes", notes_table(regression.notes)


def _block(test: Bootstrap, plan: Plan, level: float) -> int | None:
    return block_length(plan.returns, level, test.draws, test.block, seed=0)


def _switch(given: Any) -> Any:
    """`true` asks for a check with its defaults, and `false` turns it off."""
    if isinstance(given, bool | str):
        word = str(given).lower()
        return {} if word in ("true", "yes", "on") else None if word in ("false", "no", "off") else given
    return given


_BootstrapSwitch = Annotated[
    Bootstrap | None, BeforeValidator(_switch, json_schema_input_type=Bootstrap | bool)
]
_ResampleSwitch = Annotated[
    Resampling | None, BeforeValidator(_switch, json_schema_input_type=Resampling | bool)
]
_PickingSwitch = Annotated[Picking | None, BeforeValidator(_switch, json_schema_input_type=Picking | bool)]


class Robustness(Spec):
    """The checks on whether the ranking is luck."""

    benchmark: str | None = Field(
        default=None,
        description="A strategy's name: the backtest's benchmark, equal_weight, or else the first.",
    )
    level: float = Field(default=0.05, gt=0, lt=0.5, description="The significance level of all tests.")
    significance: _BootstrapSwitch = Field(
        default_factory=Bootstrap.model_construct,
        description="Intervals and tests for Sharpe ratios and volatility. On by default.",
    )
    confidence_set: _BootstrapSwitch = Field(default=None, description="The model confidence set.")
    timing_luck: bool = Field(
        default=False, description="Repeat the backtest from every offset in the rebalancing period."
    )
    resample: _ResampleSwitch = Field(
        default=None, description="Repeat it on random sub-universes and sub-periods."
    )
    walk_forward: _PickingSwitch = Field(
        default=None, description="Each year, hold the strategy or cell that did best in the years before."
    )
    factors: DatedTable | None = Field(
        default=None,
        description="Factor returns to regress each strategy on, as {path: FILE, unit: percent}.",
    )

    def checks(self) -> Iterator[Check]:
        """Those that are asked for, in the order in which they run."""
        if self.significance:
            yield _Significance(self.significance, self.level, self.benchmark)
        if self.confidence_set:
            yield _ConfidenceSet(self.confidence_set, self.level)
        if self.timing_luck:
            yield _TimingLuck()
        if self.resample:
            yield _Resample(self.resample, self.benchmark)
        if self.walk_forward:
            test = self.significance or Bootstrap()
            yield _WalkForward(WalkTerms(self.walk_forward, test, self.level, self.benchmark))
        if self.factors:
            yield _Factors(self.factors)
