"""A result from Python as the study that an experiment on the same prices would give."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...backtest import BacktestResult, GridResult
from ...backtest.engine.cells import Cell
from ...backtest.engine.plan import Plan, PlannedCell
from ...backtest.engine.running import run_cells
from ...backtest.parallel.runtime import Runtime
from ...backtest.robustness.checks import Robustness
from ...backtest.robustness.grid import GridPlan, rows_of_cell
from ...datasets.errors import InputError
from ..study import Study
from .long_tables import BY_DATE, to_arrow
from .studies import DatasetPlan, StudyPlan, tabulate

_TITLE = "backtest"
_DATASET = "prices"


def plan_of(result: BacktestResult | GridResult) -> StudyPlan:
    """With the default checks. A grid kept only its summaries, so its cells will run again."""
    if isinstance(result, BacktestResult):
        cell = Cell({name: run.strategy for name, run in result.runs.items()}, result.settings, result.seed)
        rows = {name: run.decisions.rows for name, run in result.runs.items()}
        grid = GridPlan(Plan(result.market, [PlannedCell(cell, rows)], result.start), [{}], main=0)
        results = [(0, result)]
    elif not isinstance(result, GridResult):
        raise InputError(f"Give the result of run_backtest or run_grid, not a {type(result).__name__}.")
    elif result.origin is None:
        raise InputError("This grid result has only its summaries, as after pickling. Call run_grid again.")
    else:
        grid = result.origin.grid
        results = _repeated(result, grid, Runtime(result.origin.jobs))
    dataset = DatasetPlan(grid, grid.plan.market.notes, results=results)
    return StudyPlan(_TITLE, {_DATASET: dataset}, Robustness(), grid.main_cell.cell.seed)


def study_of(result: BacktestResult | GridResult) -> Study:
    """What `load_results` would read, without the files."""
    plan = plan_of(result)
    main_cell = plan.first_grid.labels[plan.first_grid.main]
    parts: dict[str, list[pd.DataFrame]] = {}

    def add(table: str, rows: pd.DataFrame) -> None:
        if table in BY_DATE:
            if any((rows[key].iloc[:1] != label).any() for key, label in main_cell.items()):
                return
            rows = rows.drop(columns=list(main_cell))
        parts.setdefault(table, []).append(rows)

    study = tabulate(plan, Runtime(), add)
    tables = {name: to_arrow(pd.concat(rows, ignore_index=True)).to_pandas() for name, rows in parts.items()}
    return replace(study, tables=tables)


def _repeated(first: GridResult, grid: GridPlan, runtime: Runtime) -> Iterator[tuple[int, BacktestResult]]:
    for position, result in run_cells(grid.plan, runtime):
        earlier = rows_of_cell(first.table, grid.labels[position])
        for name, cagr in zip(earlier["strategy"], earlier["cagr"], strict=True):
            if not np.isclose(result.figures(name)["cagr"], cagr, rtol=1e-9, atol=1e-12, equal_nan=True):
                raise InputError(
                    f"The grid's cells are run again for the report, and {name!r} now gives other returns. "
                    "Give it a seed and no state, or use run_experiment, which runs each cell once."
                )
        yield position, result
