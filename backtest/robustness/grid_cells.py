"""From a grid's keys and values to its cells, their labels and its main cell."""

import itertools
import json
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from ...datasets.errors import PlacedError, unknown_name
from ...datasets.frames import is_table
from ...datasets.spec import Spec, explain
from ...strategies import Strategy
from ...strategies.core.covariance import CovarianceEstimator
from ...strategies.core.fingerprint import identity
from ...strategies.core.tables import DatedRows
from ..engine.cells import Cell
from ..settings import Settings

MOST_CELLS = 2_000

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
    owners = {key: _owner(key, base.strategies) for key in grid}
    variants: dict[Any, Any] = {}

    def variant(owner: str | None, original: Spec, choice: Mapping[str, int]) -> Any:
        own = {key: index for key, index in choice.items() if owners[key] == owner}
        if (memo := (owner, *own.values())) not in variants:
            variants[memo] = _changed(
                original, {key: list(grid[key])[index] for key, index in own.items()}, context
            )
        return variants[memo]

    expansion = Expansion(base, [], [])
    for indices in itertools.product(*(range(len(values)) for values in labels.values())):
        choice = dict(zip(grid, indices, strict=True))
        strategies = {name: variant(name, strategy, choice) for name, strategy in base.strategies.items()}
        expansion.cells.append(Cell(strategies, variant(None, base.settings, choice), base.seed))
        expansion.labels.append({key: labels[key][index] for key, index in choice.items()})
    return expansion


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
            own += _equal_keys(cell.settings, base.settings, None)
            for key, strategy in cell.strategies.items():
                own += _equal_keys(strategy, base.strategies[key], base.settings.covariance)
            with_shared += _equal_keys(cell.settings, shared, None)
        return own, with_shared

    count = len(expansions[0].cells)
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
