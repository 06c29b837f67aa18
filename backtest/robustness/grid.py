"""Grids over settings and strategy parameters, compared over common dates."""

import itertools
import json
import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pydantic import ValidationError

from ...datasets.errors import PlacedError, unknown_name
from ...datasets.spec import Spec, explain
from ...strategies import Strategy
from ...strategies.core.fingerprint import identity
from ...strategies.core.tables import DatedRows
from ..engine.cells import Cell, check_names, prepare, run_cells, warn_of_broken_limits
from ..market.prices import Market
from ..parallel.runtime import Runtime
from ..results.result import BacktestResult
from ..settings import Settings
from .trials import Trials

MOST_CELLS = 2_000
_TABLES = pd.DataFrame | pd.Series | DatedRows

Labels = dict[str, Any]


@dataclass(frozen=True, eq=False)
class GridResult:
    """The summaries of all cells, and how much of the best one may be luck."""

    keys: tuple[str, ...]
    table: pd.DataFrame
    trials: Trials

    def summary(self) -> pd.DataFrame:
        """One row a strategy and cell: `strategy`, the grid's keys, the metrics and `deflated_sharpe`."""
        return self.table.assign(deflated_sharpe=self.trials.deflated_sharpe())

    def overfitting_probability(self) -> float:
        """How often the best trial on half of the dates is below the median on the other half."""
        return self.trials.overfitting_probability()

    def _repr_html_(self) -> str:
        return self.summary().round(3).to_html(escape=True)


def run_grid(
    prices: pd.DataFrame,
    strategies: Any,
    grid: Mapping[str, Sequence[Any]],
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> GridResult:
    """`run_backtest` for every combination of values. A key of `grid` is a setting, or `strategy.parameter`."""
    market, base = prepare(prices, strategies, settings, seed)
    cells = expand_grid(base, grid)
    for _, cell in cells:
        check_names(cell, market.assets)
    with Runtime(jobs, scheduler) as runtime:
        return collect_grid(market, cells, runtime, lambda _, result: warn_of_broken_limits(result))


def collect_grid(
    market: Market,
    cells: Sequence[tuple[Labels, Cell]],
    runtime: Runtime,
    visit: Callable[[Labels, BacktestResult], None],
) -> GridResult:
    """Run the cells and show each result to `visit`. Only summaries are kept, so memory stays flat."""
    tables: dict[int, pd.DataFrame] = {}
    trials = Trials()
    for position, result in run_cells(market, [cell for _, cell in cells], runtime):
        labels = cells[position][0]
        tables[position] = with_labels(result.summary().reset_index(), labels)
        trials.add(position, result.excess_returns)
        visit(labels, result)
    table = pd.concat([tables[position] for position in sorted(tables)], ignore_index=True)
    return GridResult(tuple(cells[0][0]), table, trials)


def with_labels(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """The table with one column for each key of the grid, after `strategy` or else first."""
    position = list(table.columns).index("strategy") + 1 if "strategy" in table else 0
    return table.assign(**labels).loc[:, [*table.columns[:position], *labels, *table.columns[position:]]]


def expand_grid(
    base: Cell, grid: Mapping[str, Sequence[Any]], context: Mapping[str, Any] | None = None
) -> list[tuple[Labels, Cell]]:
    """Every cell with its labels. A strategy is the same object in all cells that leave it equal."""
    labels = {key: _labels(key, values) for key, values in grid.items()}
    if (count := math.prod(map(len, labels.values()))) > MOST_CELLS:
        raise PlacedError(
            f"The grid has {count:,} cells, and the limit is {MOST_CELLS:,}. Drop some values.", "grid"
        )
    owners = {key: _owner(key, base.strategies) for key in grid}
    variants: dict[Any, Any] = {}

    def variant(owner: str | None, original: Spec, choice: Mapping[str, int]) -> Any:
        own = {key: index for key, index in choice.items() if owners[key] == owner}
        if (memo := (owner, *own.values())) not in variants:
            variants[memo] = _changed(
                original, {key: list(grid[key])[index] for key, index in own.items()}, context
            )
        return variants[memo]

    cells = []
    for indices in itertools.product(*(range(len(values)) for values in labels.values())):
        choice = dict(zip(grid, indices, strict=True))
        strategies = {name: variant(name, strategy, choice) for name, strategy in base.strategies.items()}
        cell = Cell(strategies, variant(None, base.settings, choice), base.seed)
        cells.append(({key: labels[key][index] for key, index in choice.items()}, cell))
    return cells


def _owner(key: str, strategies: Mapping[str, Strategy]) -> str | None:
    """The name of the strategy whose parameter `key` is, or None for a setting."""
    owners: dict[str, str | None] = dict.fromkeys(Settings.model_fields)
    for name, strategy in strategies.items():
        fields = type(strategy).model_fields
        owners |= {f"{name}.{field.alias or parameter}": name for parameter, field in fields.items()}
    if key not in owners:
        raise PlacedError(unknown_name("key", key, owners), "grid", key)
    return owners[key]


def _changed(original: Spec, values: Mapping[str, Any], context: Mapping[str, Any] | None) -> Spec:
    if not values:
        return original
    keys = {key.rpartition(".")[2]: key for key in values}
    try:
        return original.replace({parameter: values[key] for parameter, key in keys.items()}, context)
    except ValidationError as error:
        place, message = explain(error)
        raise PlacedError(
            message, "grid", keys.get(str(place[0]) if place else "", next(iter(values)))
        ) from None


def _labels(key: str, values: Sequence[Any]) -> list[Any]:
    """The values as they appear in tables: all whole numbers, all numbers or all text, and no two alike."""
    if not pd.api.types.is_list_like(values) or isinstance(values, Mapping | pd.DataFrame) or not len(values):
        raise PlacedError("Give a list of one or more values.", "grid", key)
    numeric = all(isinstance(value, numbers.Real) and not isinstance(value, bool) for value in values)
    if numeric:
        whole = all(isinstance(value, numbers.Integral) for value in values)
        values = list(map(int if whole else float, values))
    if len(set(values if numeric else map(identity, values))) < len(values):
        raise PlacedError("A value is there twice.", "grid", key)
    if numeric:
        return list(values)
    texts = [_text(value) for value in values]
    if len(set(texts)) == len(texts):
        return texts
    return [f"{text} {position}" for position, text in enumerate(texts, start=1)]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, _TABLES):
        return _object_text(value)
    return json.dumps(value, default=_object_text, ensure_ascii=False)


def _object_text(value: Any) -> str:
    """One line, without an address that would differ from run to run."""
    if isinstance(value, pd.Series) and value.name is not None:
        return str(value.name)
    if isinstance(value, _TABLES):
        return "table"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(str(value).split()))
