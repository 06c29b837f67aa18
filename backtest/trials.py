"""The different backtests that a grid tried, which its best result must be judged against."""

import hashlib

import numpy as np
import pandas as pd

from ..strategies.compiled import Floats


class Trials:
    """A backtest that several cells repeat, such as a strategy that a key does not touch, is one trial."""

    def __init__(self) -> None:
        self._series: dict[bytes, Floats] = {}
        self._cells: dict[int, list[bytes]] = {}

    def add(self, position: int, excess: pd.DataFrame) -> None:
        columns = np.ascontiguousarray(excess.to_numpy().T)
        self._cells[position] = [hashlib.sha256(column).digest() for column in columns]
        self._series.update(zip(self._cells[position], columns, strict=True))

    def __len__(self) -> int:
        return len(self._series)
