"""Weights and options as the standalone functions receive them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError
from ..compiled import Floats

AnyWeights = ArrayLike | pd.Series | Mapping[Any, float]


def read_weights(given: AnyWeights) -> tuple[Floats, pd.Index | None]:
    """A checked copy of the weights, and their labels if they have any."""
    if isinstance(given, Mapping):
        given = pd.Series(given)
    labels = given.index if isinstance(given, pd.Series) else None
    weights = read_numbers(given, "weights").copy()
    if weights.ndim != 1 or not len(weights):
        raise InputError(f"Give the weights as one number for each asset, not with shape {weights.shape}.")
    if labels is not None:
        refuse_duplicates(labels, "weights")
    if not (finite := np.isfinite(weights)).all():
        first = int(np.argmin(finite))
        raise InputError(
            f"The weight of {asset_name(first, labels)} is {weights[first]}. Use 0 for no position."
        )
    return weights, labels


def read_numbers(given: Any, what: str) -> Floats:
    """The values as floats. They may share memory with `given`."""
    try:
        if isinstance(given, pd.Series | pd.DataFrame):
            return given.to_numpy(dtype=np.float64)
        return np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}") from None


def refuse_duplicates(labels: pd.Index, what: str) -> None:
    if not labels.is_unique:
        raise InputError(f"Asset {labels[labels.duplicated()][0]!r} is in the {what} twice. Keep one.")


def asset_name(position: int, labels: pd.Index | None) -> str:
    return f"asset {position if labels is None else labels.tolist()[position]!r}"


def labelled(values: Floats, labels: pd.Index | None) -> Any:
    """A Series if the weights came with labels, or else the array."""
    return values if labels is None else pd.Series(values, index=labels, copy=False)


def by_iteration(rows: Any, columns: Any) -> pd.DataFrame:
    """One row for each iteration. As in the papers, the original weights are iteration 1."""
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="iteration"), columns=columns)
