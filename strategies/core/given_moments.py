"""Checks the returns or moments from which a user builds a window by hand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError
from ..compiled import Floats
from .moments import Moments, refuse


def of_returns(returns: ArrayLike | pd.DataFrame, assets: Sequence[str] | None) -> Moments:
    if assets is None and isinstance(returns, pd.DataFrame):
        assets = list(returns.columns)
    values = np.array(returns, dtype=np.float64, order="C")
    if values.ndim != 2 or values.shape[0] < 2 or values.shape[1] < 1:
        raise InputError(
            f"A window needs two or more rows of returns, a column an asset; got {values.shape}."
        )
    names = _names(assets, values.shape[1])
    refuse(~np.isfinite(values).all(axis=0), names, "has a missing or infinite return")
    refuse(np.ptp(values, axis=0) == 0, names, "has returns that are all equal")
    return Moments(values, names)


def of_moments(
    cov: ArrayLike | None,
    std: ArrayLike | None,
    corr: ArrayLike | None,
    mean: ArrayLike | None,
    assets: Sequence[str] | None,
) -> Moments:
    if (cov is None) == (corr is None) or (std is None) != (corr is None):
        raise InputError("Give either cov, or both std and corr.")
    matrix = corr if cov is None else cov
    if assets is None:
        labelled = [each.index for each in (matrix, std, mean) if isinstance(each, pd.Series | pd.DataFrame)]
        assets = list(labelled[0]) if labelled else None
    values = _aligned(matrix, assets, 2, "the matrix")
    names = _names(assets, len(values))
    if std is not None:
        scale = _aligned(std, assets, 1, "std", len(names))
        refuse(scale <= 0, names, "has a std that is not positive")
        refuse(np.abs(np.diag(values) - 1) > 1e-8, names, "has a correlation with itself other than 1")
        values = values * np.outer(scale, scale)
    moments = Moments(None, names)
    moments.adopt(values, None if mean is None else _aligned(mean, assets, 1, "mean", len(names)))
    return moments


def _names(assets: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if assets is None:
        # Padded, so that sorting by name keeps their order.
        return tuple(f"{i:0{len(str(count - 1))}}" for i in range(count))
    names = tuple(map(str, assets))
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"Give {count} different asset names; got {len(set(names))}.")
    return names


def _aligned(
    given: Any, assets: Sequence[str] | None, axes: int, what: str, count: int | None = None
) -> Floats:
    if assets is not None and isinstance(given, pd.Series | pd.DataFrame):
        for axis in given.axes:
            if missing := [name for name in assets if name not in axis]:
                raise InputError(f"Asset {missing[0]!r} is missing from {what}.")
        given = given.loc[list(assets), list(assets)] if given.ndim == 2 else given.loc[list(assets)]
    values = np.array(given, dtype=np.float64, order="C")
    if values.ndim != axes or values.shape != (count or len(values),) * axes or not np.isfinite(values).all():
        raise InputError(f"Give {what} one finite value per {'pair of assets' if axes == 2 else 'asset'}.")
    return values
