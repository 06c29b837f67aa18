"""The different backtests that a grid tried, which its best result must be judged against."""

import hashlib
import math

import numpy as np

from ..results.benchmark import lacks_many_dates
from ..results.result import BacktestResult
from ..statistics import Trial, deflated_sharpe, overfitting_probability


class Trials:
    """A backtest that several cells repeat, such as a strategy that a key does not touch, is one trial."""

    def __init__(self) -> None:
        self._trials: dict[bytes, Trial] = {}
        self._cells: dict[int, list[bytes | None]] = {}

    def add(self, position: int, result: BacktestResult) -> None:
        columns = np.ascontiguousarray(result.excess_returns.to_numpy().T)
        keys = self._cells[position] = []
        for (name, run), column in zip(result.runs.items(), columns, strict=True):
            key = None if lacks_many_dates(name, run) else hashlib.sha256(column).digest()
            keys.append(key)
            if key is not None:
                # A Sharpe ratio means nothing after ruin, and a trial without one is never the best.
                self._trials[key] = Trial.of(column if run.ruined_on is None else np.zeros_like(column))

    def deflated_sharpe(self) -> list[float]:
        """One value for each strategy of each cell, in the cells' order. Trials compete over the same dates only."""
        values: dict[bytes | None, float] = {None: math.nan}
        for trials in self._by_span():
            values |= dict(zip(trials, deflated_sharpe(list(trials.values())), strict=True))
        return [values[key] for position in sorted(self._cells) for key in self._cells[position]]

    def overfitting_probability(self) -> float:
        """NaN where a grid over `measure_from` leaves the trials no common dates."""
        spans = self._by_span()
        return overfitting_probability(list(spans[0].values())) if len(spans) == 1 else math.nan

    def _by_span(self) -> list[dict[bytes, Trial]]:
        spans: dict[int, dict[bytes, Trial]] = {}
        for key, trial in self._trials.items():
            spans.setdefault(trial.bars, {})[key] = trial
        return list(spans.values())

    def __len__(self) -> int:
        return len(self._trials)
