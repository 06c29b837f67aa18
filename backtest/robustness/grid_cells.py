"""From a grid's keys and values to its cells, their labels and its main cell."""

import itertools
import json
import math
import numbers
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ...datasets.errors import PlacedError
from ...datasets.frames import is_table
from ...datasets.spec import Spec
from ...strategies.core.covariance import CovarianceEstimator
from ...strategies.core.fingerprint import identity
from ...strategies.core.tables import DatedRows
from ..engine.cells import Cell
from ..results.notices import BacktestWarning
from ..settings import Settings
from .grid_keys import changed, key_path

MOST_CELLS = 2_000
_DEFAULTS = Settings.model_construct()
_INHERITED = {"covariance": "covariance", "own_lookback": "lookback", "own_rebalance": "rebalance"}

Labels = dict[str, Any]


class Expansion(NamedTuple):
    """`base` has the values outside the grid."""

    base: Cell
    labels: list[Labels]
    cells: list[Cell]


def expand_grid(
    base: Cell, grid: Mapping[str, Sequence[Any]], context: Mapping[str, Any] | None = None
) -> Expansion:
    """Every cell with its labels. A strategy is the same object in all cells that leave it equal."""
    labels = {key: _labels(key, values) for key, values in grid.items()}
    if (count := math.prod(map(len, labels.values()))) > MOST_CELLS:
        raise PlacedError(
            f"The grid has {count:,} cells, and the limit is {MOST_CELLS:,}. Drop some values.", "grid"
        )
    paths = {key: key_path(key, base) for key in grid}
    _warn_of_overridden_keys(base, grid)
    variants: dict[Any, Any] = {}

    def variant(owner: str | None, original: Spec, choice: Mapping[str, int]) -> Any:
        own = {key: index for key, index in choice.items() if paths[key].owner == owner}
        if (memo := (owner, *own.values())) not in variants:
            values = {paths[key]: list(grid[key])[index] for key, index in own.items()}
            variants[memo] = changed(original, values, context)
        return variants[memo]

    expansion = Expansion(base, [], [])
    for indices in itertools.product(*(range(len(values)) for values in labels.values())):
        choice = dict(zip(grid, indices, strict=True))
        strategies = {name: variant(name, strategy, choice) for name, strategy in base.strategies.items()}
        expansion.cells.append(Cell(strategies, variant(None, base.settings, choice), base.seed))
        expansion.labels.append({key: labels[key][index] for key, index in choice.items()})
    return expansion


def _warn_of_overridden_keys(base: Cell, grid: Mapping[str, Any]) -> None:
    for own, key in _INHERITED.items():
        if key in grid and all(getattr(strategy, own) for strategy in base.strategies.values()):
            example = f"{next(iter(base.strategies))}.{key}"
            message = (
                f"The grid's {key} changes no weight, as each strategy has its own. Try the key {example!r}."
            )
            warnings.warn(message, BacktestWarning, stacklevel=4)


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
    if is_table(value) or isinstance(value, DatedRows):
        return _object_text(value)
    return json.dumps(value, default=_object_text, ensure_ascii=False)


def _object_text(value: Any) -> str:
    """One line, without an address that would differ from run to run."""
    if isinstance(value, pd.Series) and value.name is not None:
        return str(value.name)
    if is_table(value) or isinstance(value, DatedRows):
        return "table"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(str(value).split()))


def main_position(expansions: Sequence[Expansion], shared: Settings) -> int:
    """The cell that agrees most with the values outside the grid, over all data sets.

    A tie goes to the settings that the data sets share, and then to the first cell.
    """

    def agreement(position: int) -> tuple[int, int]:
        own = with_shared = 0
        for base, _, cells in expansions:
            cell = cells[position]
            own += _equal_keys(cell.settings, base.settings, _DEFAULTS)
            for key, strategy in cell.strategies.items():
                own += _equal_keys(strategy, base.strategies[key], base.settings)
            with_shared += _equal_keys(cell.settings, shared, _DEFAULTS)
        return own, with_shared

    count = len(expansions[0].cells)
    return 0 if count == 1 else max(range(count), key=agreement)


def _equal_keys(one: Any, other: Any, inherited: Settings) -> int:
    """How many keys, at any depth, have the same value in effect. What is not set may be `inherited`."""
    if isinstance(one, Spec) and type(one) is type(other) and not isinstance(one, CovarianceEstimator):
        pairs = (
            (_in_effect(each, key, inherited) for each in (one, other)) for key in type(one).model_fields
        )
        return sum(_equal_keys(first, second, inherited) for first, second in pairs)
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return 1 + sum(_equal_keys(*pair, inherited) for pair in zip(one, other, strict=True))
    return one is other or identity(one) == identity(other)


def _in_effect(spec: Spec, key: str, inherited: Settings) -> Any:
    value = getattr(spec, key)
    if value is None and key in _INHERITED:
        value = getattr(inherited, _INHERITED[key])
    return None if isinstance(value, CovarianceEstimator) and value.is_sample else value
