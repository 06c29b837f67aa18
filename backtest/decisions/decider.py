"""Asks strategies for their targets, date by date."""

import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from math import isfinite
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np

from ...strategies import Strategy
from ...strategies.compiled import Flags, Floats, Ints
from ...strategies.core.base import targets_function
from ...strategies.core.context import Context, NoteKind, OwnAccount
from ...strategies.core.fingerprint import fingerprint
from ...strategies.core.scope import narrows
from ...strategies.core.targets import require_finite
from ...strategies.core.window import cut_window
from ..market.prices import Market
from .days import Days, DecisionSettings, MarketDay
from .risk_figures import measure_targets


class StrategyError(RuntimeError):
    """A strategy raised, or returned weights that cannot be traded.

    Parameters
    ----------
    problem
        Which strategy failed, when and why.
    advice
        What to do about it.
    """

    def __init__(self, problem: str = "", advice: str = "") -> None:
        super().__init__(problem, advice)
        self.problem = problem
        self.advice = advice

    def __str__(self) -> str:
        return f"{self.problem} {self.advice}".strip()


class Note(NamedTuple):
    row: int
    kind: NoteKind | Literal["held"]
    text: str


@dataclass(frozen=True)
class Decisions:
    """One strategy's targets. Every array has one entry for each of `rows`, the bars decided on."""

    rows: Ints
    weights: Floats  # the market's assets, then the strategy's fixed-rate holdings
    risk_shares: Floats
    diversification: Floats  # this and the next two are NaN where undefined
    diversification_ratio: Floats
    risk_dispersion: Floats
    seconds: Floats
    held: Flags
    notes: list[Note]

    @staticmethod
    def blank(rows: Ints, assets: int, holdings: int) -> "Decisions":
        count = len(rows)
        return Decisions(
            rows,
            weights=np.zeros((count, holdings)),
            risk_shares=np.zeros((count, assets)),
            diversification=np.full(count, np.nan),
            diversification_ratio=np.full(count, np.nan),
            risk_dispersion=np.full(count, np.nan),
            seconds=np.zeros(count),
            held=np.zeros(count, dtype=np.bool_),
            notes=[],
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
        positions = np.searchsorted(self.rows, rows)
        wanted = set(rows.tolist())
        arrays = [array[positions] for array in self._arrays()]
        return Decisions(*arrays, notes=[note for note in self.notes if note.row in wanted])

    def repeated(self, stop: int) -> "Decisions":
        """The first decision on every bar from its own up to `stop`."""
        rows = np.arange(self.rows[0], stop)
        arrays = [array[np.zeros_like(rows)] for array in self._arrays()]
        return replace(Decisions(*arrays, notes=self.notes), rows=rows, seconds=np.zeros(len(rows)))

    def _arrays(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.name != "notes"]


@dataclass(frozen=True)
class Decider:
    """The work of deciding on dates that do not depend on one another."""

    settings: DecisionSettings
    stops_from: int  # a failure on this bar or a later one stops the run

    @property
    def identity(self) -> str | None:
        return fingerprint(self)

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], rows: Ints
    ) -> dict[str, Decisions]:
        days = Days(market, rows, self.settings)
        logs = {
            name: DecisionLog(name, strategy, days, self.stops_from) for name, strategy in strategies.items()
        }
        for day in days:
            for log in logs.values():
                log.ask(day)
        return {name: log.finish() for name, log in logs.items()}


class DecisionLog:
    """Fills in one strategy's `decisions` on some days. A failure before the bar `stops_from` is a held date."""

    def __init__(self, name: str, strategy: Strategy, days: Days, stops_from: int = 0) -> None:
        self._name = name
        self._strategy = strategy
        self._days = days
        self._stops_from = stops_from
        self._lookback = days.settings.lookback
        # One that narrows its window cuts it for itself.
        self._offered = [()] * len(days.rows) if narrows(strategy) else days.eligible(self._lookback)
        # A strategy with an estimator of its own must not pay for the backtest's, or fail with it.
        self._covariance = days.settings.covariance if strategy.covariance is None else None
        self._targets_of = targets_function(strategy)
        self._row = 0
        assets = days.market.assets
        self._positions = {name: position for position, name in enumerate((*assets, *strategy.fixed_rates()))}
        self._columns: dict[tuple[str, ...], Ints | slice] = {assets: slice(len(assets))}
        self.decisions = Decisions.blank(days.rows, len(assets), len(self._positions))

    def ask(
        self, day: MarketDay, holdings: Mapping[str, float] | None = None, account: OwnAccount | None = None
    ) -> None:
        self._row = day.row
        started = perf_counter()
        try:
            context = Context(day, self._lookback, self.note, self._covariance, holdings, account)
            names, weights = self._targets_of(
                self._strategy, cut_window(context, self._offered[day.position])
            )
            if not isfinite(weights.dot(weights)):
                require_finite(weights, names)
            self.decisions.weights[day.position, self._columns_of(names)] = weights
        except Exception as error:
            self._fail(day, error)
        self.decisions.seconds[day.position] = perf_counter() - started

    def finish(self) -> Decisions:
        """With the figures of risk."""
        made = self.decisions
        figures = made.risk_shares, made.diversification, made.diversification_ratio, made.risk_dispersion
        measure_targets(self._days, made.weights, *figures)
        return made

    def note(self, kind: NoteKind, text: str) -> None:
        """About the day that was last asked."""
        self.decisions.notes.append(Note(self._row, kind, str(text)))

    def _columns_of(self, names: tuple[str, ...]) -> Ints | slice:
        found = self._columns.get(names)
        if found is None:
            found = self._columns[names] = np.array([self._positions[name] for name in names], dtype=np.int64)
        return found

    def _fail(self, day: MarketDay, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}"
        if day.row >= self._stops_from:
            raise StrategyError(
                f"Strategy {self._name!r} failed on {day.date:%Y-%m-%d}: {cause.rstrip('.')}{_users_line(error)}.",
                "To keep the holdings on such dates instead, set on_error: hold.",
            ) from error
        self.decisions.held[day.position] = True
        self.decisions.notes.append(Note(day.row, "held", cause))


def _users_line(error: Exception) -> str:
    """Where the user's own code raised, since the command line shows no traceback."""
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("manybaskets.")
        and "site-packages" not in frame.f_code.co_filename
    ]
    return places[-1] if places else ""
