"""One backtest's result as the long tables that are stored."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...backtest import BacktestResult
from ...backtest.results.notices import notes_table

# These grow with the dates, so a Study holds them for the main cell only.
BY_DATE = ("returns", "weights", "cash", "decisions", "trades", "risk_shares")


def long_tables(result: BacktestResult) -> Iterator[tuple[str, pd.DataFrame]]:
    """Pairs of a table's name and some of its rows."""
    cash = result.cash_returns
    yield "returns", _stack(result.returns.T, "strategy", "date", "return")
    yield "cash", pd.DataFrame({"date": cash.index, "return": cash.to_numpy()})
    for name, targets in result.weights.items():
        weights = _stack(targets, "date", "asset", "weight", skip_zeros=True)
        yield "weights", with_first(weights, strategy=name)
        invested = pd.DataFrame({"date": targets.index, "invested": np.abs(targets.to_numpy()).sum(axis=1)})
        yield "decisions", with_first(invested, strategy=name)
    yield "trades", result.trades
    yield "risk_shares", _stack(result.risk_shares.T, "strategy", "asset", "share", skip_zeros=True)
    yield "events", result.events
    yield "notes", notes_table(result.notes)


def contributions_table(result: BacktestResult) -> pd.DataFrame:
    wide = result.contributions
    parts = pd.concat({name: wide[name] for name in wide.columns}, names=["strategy"])
    return pd.Series(parts, name="contribution").reset_index()


def to_arrow(rows: pd.DataFrame) -> pa.Table:
    """With plain text and microseconds, whichever types pandas chose, so that all parts of a table agree."""

    def plain(kind: pa.DataType) -> pa.DataType:
        if pa.types.is_timestamp(kind):
            return pa.timestamp("us")
        return kind if pa.types.is_primitive(kind) and not pa.types.is_null(kind) else pa.string()

    columns = {str(name): pa.array(column, from_pandas=True) for name, column in rows.items()}
    return pa.table({name: column.cast(plain(column.type), safe=False) for name, column in columns.items()})


def with_first(rows: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """The rows with constant text columns in front."""
    codes = np.zeros(len(rows), np.int8)
    front = {name: pd.Categorical.from_codes(codes, pd.Index([value])) for name, value in columns.items()}
    return pd.DataFrame({**front, **{name: column.array for name, column in rows.items()}}, copy=False)


def _stack(
    table: pd.DataFrame, index: str, column: str, value: str, *, skip_zeros: bool = False
) -> pd.DataFrame:
    values = table.to_numpy()
    rows, columns = np.nonzero(np.abs(values) > 0 if skip_zeros else np.ones(values.shape, bool))
    return pd.DataFrame(
        {index: _pick(table.index, rows), column: _pick(table.columns, columns), value: values[rows, columns]}
    )


def _pick(labels: pd.Index, positions: Any) -> Any:
    if isinstance(labels, pd.DatetimeIndex):
        return labels.to_numpy()[positions]
    return pd.Categorical.from_codes(positions, labels)
