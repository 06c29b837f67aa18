"""One backtest's result as the long tables that are stored."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...backtest import BacktestResult


def long_tables(result: BacktestResult) -> Iterator[tuple[str, pd.DataFrame]]:
    """Pairs of a table's name and some of its rows."""
    returns, cash = result.returns, result.cash_returns
    yield "returns", _stack(returns.T, "strategy", "date", "return")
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


def notes_table(notes: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame({"note": list(notes)}, dtype="str")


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
