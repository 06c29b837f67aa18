"""From a user's correlation matrix, in any form, to a function that sums correlated exposures."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError, unknown_name
from ..compiled import Floats
from .dense import ROUNDING, block_edges, count_faults, dense_sums, spread_over_blocks
from .inputs import asset_name, read_numbers, refuse_duplicates
from .sparse import Pairs, is_symmetric, pairs_of_dense, pairs_of_sparse, sparse_sums, survey

# Weights in; rows out whose totals, by column, are each asset's exposure through the other assets.
Summer = Callable[[Floats], Floats]


class SparseMatrix(Protocol):
    """Any of scipy.sparse's, named without importing SciPy."""

    def tocsr(self) -> Any: ...


AnyCorrelations = ArrayLike | pd.DataFrame | SparseMatrix


@contextmanager
def summer_for(
    corr: Any, count: int, labels: pd.Index | None, threshold: float, threads: int
) -> Iterator[Summer]:
    """Checks the matrix and picks the paper's form for it: dense, dense on threads, or sparse."""
    # Whoever holds a sparse matrix has imported SciPy, so nobody else has to wait for that.
    if (scipy_sparse := sys.modules.get("scipy.sparse")) and scipy_sparse.issparse(corr):
        yield sparse_summer(_read_sparse(corr, count, labels, threshold))
        return
    matrix = _read_dense(corr, count, labels)
    edges = block_edges(count)
    # The transpose of a matrix in column order is the same correlations in row order, without a copy.
    rows = np.ascontiguousarray(matrix.T if matrix.flags.f_contiguous else matrix).view()
    rows.setflags(write=False)
    sums = np.empty((len(edges) - 1, count))
    with spread_over_blocks(len(sums), threads) as spread:
        if any(spread(count_faults, rows, edges)):
            _refuse(matrix, corr.index if labels is None and isinstance(corr, pd.DataFrame) else labels)

        def dense_summer(weights: Floats) -> Floats:
            spread(dense_sums, weights, rows, edges, sums)
            return sums

        yield sparse_summer(pairs_of_dense(rows, threshold)) if threshold else dense_summer


def sparse_summer(pairs: Pairs) -> Summer:
    starts, columns, values = pairs
    sums = np.empty((1, len(starts) - 1))

    def summer(weights: Floats) -> Floats:
        sparse_sums(weights, starts, columns, values, sums)
        return sums

    return summer


def _read_dense(corr: Any, count: int, labels: pd.Index | None) -> Floats:
    matrix = read_numbers(corr, "correlations")
    if isinstance(corr, pd.DataFrame):
        order = corr.index if labels is None else labels
        if not (corr.index.equals(order) and corr.columns.equals(order)):
            matrix = matrix[np.ix_(_positions(order, corr.index), _positions(order, corr.columns))]
    _require_shape(matrix.shape, count)
    return matrix


def _positions(labels: pd.Index, axis: pd.Index) -> Any:
    refuse_duplicates(axis, "correlations")
    positions = axis.get_indexer(labels)
    if (positions < 0).any():
        missing = labels.tolist()[int(np.argmin(positions))]
        raise InputError(f"The correlations lack an asset. {unknown_name('asset', missing, map(str, axis))}")
    return positions


def _read_sparse(corr: Any, count: int, labels: pd.Index | None, threshold: float) -> Pairs:
    _require_shape(corr.shape, count)
    # Columns serve as rows, since the matrix is symmetric.
    matrix = corr if corr.format == "csc" else corr.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    entries = (
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.uint32),
        np.require(read_numbers(matrix.data, "correlations"), requirements=["C", "W"]),
    )
    above, below, faults = survey(*entries)
    if faults or (above and below and not is_symmetric(*entries)):
        _refuse_sparse(matrix.tocoo(), labels)
    return pairs_of_sparse(*entries, not above, threshold)


def _require_shape(shape: tuple[int, ...], count: int) -> None:
    if shape != (count, count):
        raise InputError(f"{count} weights need a {count} x {count} correlation matrix, not one of {shape}.")


def _refuse_sparse(matrix: Any, labels: pd.Index | None) -> NoReturn:
    """Explains the fault on the few assets that show it, as the whole matrix may not fit in memory."""
    on_diagonal = (matrix.row == matrix.col) & (matrix.data != 0)
    faulty = ~(np.abs(matrix.data) <= 1 + ROUNDING) | (on_diagonal & (matrix.data < 1 - ROUNDING))
    suspects = matrix
    if not faulty.any():
        suspects = (matrix.astype(np.float64) - matrix.T).tocoo()
        faulty = np.abs(suspects.data) > ROUNDING
    first = int(np.argmax(faulty))
    assets = np.unique([suspects.row[first], suspects.col[first]])
    part = matrix.tocsr()[assets][:, assets].toarray().astype(np.float64)
    np.fill_diagonal(part, np.where(np.diag(part) == 0, 1, np.diag(part)))
    _refuse(part, pd.Index(assets) if labels is None else labels[assets])


def _refuse(corr: Floats, labels: pd.Index | None) -> NoReturn:
    with np.errstate(invalid="ignore"):
        rules = {
            "Give a number, or 0 if it is unknown.": ~np.isfinite(corr),
            "It must be 1. Is this a covariance matrix?": np.diag(np.abs(np.diag(corr) - 1) > ROUNDING),
            "It must be between -1 and 1.": np.abs(corr) > 1 + ROUNDING,
            "The reverse pair differs. Give a symmetric matrix.": np.abs(corr - corr.T) > ROUNDING,
        }
    fix, faulty = next((fix, faulty) for fix, faulty in rules.items() if faulty.any())
    i, j = np.argwhere(faulty)[0].tolist()
    other = "itself" if i == j else asset_name(j, labels)
    raise InputError(f"The correlation of {asset_name(i, labels)} with {other} is {corr[i, j]:g}. {fix}")
