"""Tables in memory. Those of polars and Arrow become pandas here, and nowhere else."""

import hashlib
from functools import cached_property
from typing import Any, Protocol, TypeAlias, runtime_checkable

import pandas as pd
import pyarrow as pa
from typing_extensions import TypeIs

from .errors import InputError


@runtime_checkable
class ArrowStream(Protocol):
    """A table that hands its columns to Arrow, as those of polars and pyarrow do."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


@runtime_checkable
class LazyQuery(Protocol):
    """A polars LazyFrame."""

    def collect(self) -> Any: ...

    def collect_schema(self) -> Any: ...


TableLike: TypeAlias = pd.DataFrame | pd.Series | ArrowStream | LazyQuery
"""A pandas DataFrame or Series, a polars DataFrame or LazyFrame, or an Arrow table."""


def is_table(given: object) -> TypeIs[TableLike]:
    """Whether `as_pandas` takes this."""
    return isinstance(given, TableLike)


def as_pandas(table: TableLike) -> pd.DataFrame | pd.Series:
    """The table in pandas. One that already is comes back untouched."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return table
    columns = _as_arrow(table if isinstance(table, ArrowStream) else table.collect())
    for place, field in enumerate(columns.schema):
        if pa.types.is_decimal(field.type) or pa.types.is_null(field.type):
            # By way of text, which gives the nearest float, as a file would.
            numbers = columns.column(place).cast(pa.string()).cast(pa.float64())
            columns = columns.set_column(place, field.name, numbers)
    return _indexed_by_date(columns.to_pandas(date_as_object=False))


def _as_arrow(table: Any) -> pa.Table:
    # polars' own export avoids the string views that older versions of Arrow cannot convert.
    exported = table.to_arrow() if hasattr(table, "to_arrow") else table
    if isinstance(exported, pa.Array | pa.ChunkedArray):
        raise InputError(
            f"This {type(table).__name__} is one column, without dates or assets. Pass the whole table."
        )
    return pa.table(exported)


def _indexed_by_date(frame: pd.DataFrame) -> pd.DataFrame:
    """These tables have no index. Distinct dates beside numbers alone are what pandas would keep in one."""
    others = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "iuf"]
    if len(others) != 1 or not isinstance(frame.index, pd.RangeIndex) or not frame.columns.is_unique:
        return frame
    dates = frame.loc[:, others[0]]
    return frame.set_index(others[0]) if dates.dtype.kind == "M" and dates.is_unique else frame


class HeldFrame:
    """A copy of a caller's table, which is compared and stored by a hash of its content."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table.copy()

    @cached_property
    def digest(self) -> str:
        table = self.table
        levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
        labels = (
            table.columns.tolist(),
            [str(dtype) for dtype in table.dtypes],
            [(level.name, str(level.dtype)) for level in levels],
            *table.attrs.items(),
        )
        rows = pd.util.hash_pandas_object(table).to_numpy()  # pyright: ignore[reportAttributeAccessIssue]
        return hashlib.sha256(repr(labels).encode() + rows.tobytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeldFrame) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self.table)} rows x {self.table.shape[1]} columns>"
