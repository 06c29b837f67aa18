"""Asks strategies for their targets, date by date."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..strategies import Strategy, Window
from ..strategies.base import require_finite
from ..strategies.compiled import Flags, Floats, Ints, kernel
from ..strategies.covariance import CovarianceEstimator
from ..strategies.risk import measure_risk, sample_covariance_times
from .market import ELIGIBLE, Market


class StrategyError(RuntimeError):
    """A strategy raised, or returned weights that cannot be traded."""


class Note(NamedTuple):
    row: int
    kind: Literal["held", "limit"]
    text: str


@dataclass(frozen=True)
class Decisions:
    """One strategy's targets. Every array has one entry for each of `rows`, the bars decided on."""

    rows: Ints
    weights: Floats  # the market's assets, then the strategy's fixed-rate holdings
    risk_shares: Floats
    figures: Floats  # D, the diversification ratio and RD; NaN where undefined
    seconds: Floats
    held: Flags
    notes: list[Note]

    @staticmethod
    def blank(rows: Ints, assets: int, fixed_rates: int) -> "Decisions":
        count = len(rows)
        weights, shares = np.zeros((count, assets + fixed_rates)), np.zeros((count, assets))
        return Decisions(
            rows, weights, shares, np.full((count, 3), np.nan), np.zeros(count), np.zeros(count, bool), []
        )

    @staticmethod
    def joined(parts: Sequence["Decisions"]) -> "Decisions":
        arrays: list[Any] = [
            np.concatenate(same) for same in zip(*(part._arrays() for part in parts), strict=True)
        ]
        return Decisions(*arrays, notes=[note for part in parts for note in part.notes])

    def on(self, rows: Ints) -> "Decisions":
        """The decisions on some of the rows."""
        if len(rows) == len(self.rows):
            return self
        positions, wanted = np.searchsorted(self.rows, rows), set(rows.tolist())
        arrays = [array[positions] for array in self._arrays()]
        return Decisions(*arrays, notes=[note for note in self.notes if note.row in wanted])

    def _arrays(self) -> tuple[Any, ...]:
        return self.rows, self.weights, self.risk_shares, self.figures, self.seconds, self.held


@dataclass(frozen=True)
class Decider:
    """Everything besides the prices and the strategy on which a decision depends."""

    lookback: int
    covariance: CovarianceEstimator | None
    hold_on_error: bool
    periods_per_year: float
    seed: int

    @property
    def identity(self) -> str:
        estimator = None if self.covariance is None or self.covariance.is_sample else self.covariance.identity
        return repr(
            ("decide", self.lookback, estimator, self.hold_on_error, float(self.periods_per_year), self.seed)
        )

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], rows: Ints
    ) -> dict[str, Decisions]:
        """Each window is built once, shown to every strategy, and dropped before the next."""
        decided = {
            name: Decisions.blank(rows, len(market.assets), len(strategy.fixed_rates()))
            for name, strategy in strategies.items()
        }
        for position, columns, window in self.windows(market, rows):
            for name, strategy in strategies.items():
                self._ask(name, strategy, window, columns, decided[name], position)
        return decided

    def windows(self, market: Market, rows: Ints) -> Iterator[tuple[int, Ints, Window]]:
        """For each of `rows` that has an eligible asset: its position, the eligible columns and their window."""
        eligible = market.statuses(self.lookback)[rows] == ELIGIBLE
        changes = [True, *(eligible[1:] != eligible[:-1]).any(axis=1).tolist()]
        dates: list[pd.Timestamp] = pd.DatetimeIndex(market.dates[rows]).tolist()
        columns, assets = np.empty(0, np.int64), ()
        for position, row in enumerate(rows.tolist()):
            if changes[position]:
                columns = np.flatnonzero(eligible[position])
                assets = tuple(market.assets[column] for column in columns.tolist())
            if assets:
                past = market.returns[row + 1 - self.lookback : row + 1]
                # Always a copy: a view would lead back to the future.
                returns = past.copy() if len(assets) == len(market.assets) else past.take(columns, axis=1)
                window = Window.unchecked(returns, assets, dates[position], self.seed, self.periods_per_year)
                yield position, columns, window

    def _ask(
        self, name: str, strategy: Strategy, window: Window, columns: Ints, out: Decisions, at: int
    ) -> None:
        def warn(text: str) -> None:
            out.notes.append(Note(int(out.rows[at]), "limit", text))

        started = perf_counter()
        try:
            shared = self.covariance if strategy.covariance is None else None
            weights = strategy.decide(window if shared is None else window.estimated_by(shared), warn)
            if not _record(
                weights, columns, window.centred, window.std, at, out.weights, out.risk_shares, out.figures
            ):
                require_finite(weights, (*window.assets, *strategy.fixed_rates()))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            if not self.hold_on_error:
                raise StrategyError(
                    f"Strategy {name!r} failed on {window.date:%Y-%m-%d}: {cause.rstrip('.')}{_users_line(error)}. "
                    "To keep the holdings on such dates instead, set on_error: hold."
                ) from error
            out.held[at] = True
            out.notes.append(Note(int(out.rows[at]), "held", cause))
        out.seconds[at] = perf_counter() - started


def _users_line(error: Exception) -> str:
    """Where the user's own code raised, since the command line shows no traceback."""
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("manybaskets.")
        and "site-packages" not in frame.f_code.co_filename
    ]
    return places[-1] if places else ""


@kernel
def _record(
    weights: Floats,
    columns: Ints,
    centred: Floats,
    std: Floats,
    at: int,
    all_weights: Floats,
    all_shares: Floats,
    all_figures: Floats,
) -> bool:
    """Store one decision with its risk figures, unless a weight is not finite."""
    for weight in weights:
        if not np.isfinite(weight):
            return False
    count = len(columns)
    shares = sample_covariance_times(centred, weights[:count])
    measure_risk(weights[:count], std, shares, all_figures[at])
    for i in range(count):
        all_weights[at, columns[i]] = weights[i]
        all_shares[at, columns[i]] = shares[i]
    for i in range(count, len(weights)):
        all_weights[at, all_shares.shape[1] + i - count] = weights[i]
    return True
