"""Who had the best Sharpe ratio at each year's end, among all strategies and cells."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Floats
from ..results.benchmark import MOST_UNQUOTED, AssetBenchmark, ComparedDates
from ..results.result import BacktestResult
from ..results.run import Run
from ..settings import Settings
from ..variation import NO_VARIATION

# Sharpe ratios per bar that agree to this many decimals are tied.
_DECIMALS = 10


@dataclass(frozen=True, eq=False)
class Candidate:
    """One strategy in one cell. `cash` has the same dates as the run's returns."""

    name: str
    cell: int
    place: int  # among the cell's strategies
    run: Run
    settings: Settings
    cash: Floats

    def is_ruined_by(self, bar: int) -> bool:
        ruined_on = self.run.ruined_on
        return ruined_on is not None and ruined_on <= bar

    def can_be_bought(self, bar: int) -> bool:
        """An asset that is the benchmark cannot, once its prices have ended."""
        market = self.run.market
        column = market.positions[self.name] if isinstance(self.run.strategy, AssetBenchmark) else None
        has_ended = column is not None and not market.listings.goes_on[bar, column]
        return not has_ended and not self.is_ruined_by(bar)


class Stretch(NamedTuple):
    """The returns after one bar, up to another."""

    after: int
    last: int

    def of(self, values: Floats, start: int) -> Floats:
        """Its part of values that begin after the bar `start`."""
        return values[self.after - start : self.last - start]


class BestSharpe:
    """Keeps only the best candidate over a stretch. A tie goes to the first cell, then to the first strategy."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.winner: Candidate | None = None
        self.sharpe = np.nan  # per bar

    def enter(self, candidate: Candidate, excess: Floats) -> None:
        seen = self.stretch.of(excess, candidate.run.start)
        periods_a_bar = 1.0
        if isinstance(candidate.run.strategy, AssetBenchmark):
            seen, periods_a_bar = self._between_quotes(candidate) or (seen, 1.0)
        deviation = float(seen.std(ddof=1)) if len(seen) > 1 else 0.0
        if deviation <= NO_VARIATION:
            return
        sharpe = float(seen.mean()) / deviation * periods_a_bar**0.5
        is_ahead = self.winner is None or _standing(candidate, sharpe) > _standing(self.winner, self.sharpe)
        if is_ahead and candidate.can_be_bought(self.stretch.last):
            self.winner = candidate
            self.sharpe = sharpe

    def _between_quotes(self, candidate: Candidate) -> tuple[Floats, float] | None:
        """Of a benchmark that lacks many of these dates: its excess returns, and how many of them come to a bar."""
        run, (after, last) = candidate.run, self.stretch
        is_blank = run.market.is_blank[: last + 1, run.market.positions[candidate.name]]
        bars = run.start + np.flatnonzero(~is_blank[run.start :])
        # From the last quote before the stretch, or the move up to the first one in it would be lost.
        bars = bars[max(int(np.searchsorted(bars, after, side="right")) - 1, 0) :]
        if is_blank[after:].mean() <= MOST_UNQUOTED or len(bars) < 2:
            return None
        dates = ComparedDates(run.start, bars, np.nan)
        excess = dates.compound(run.returns) - dates.compound(candidate.cash)
        return excess, len(excess) / float(bars[-1] - bars[0])


def _standing(candidate: Candidate, sharpe: float) -> tuple[float, int, int]:
    return round(sharpe, _DECIMALS), -candidate.cell, -candidate.place


class Picks:
    """The best at each year's end, and the best in hindsight over the dates of the record. Cells come in any order."""

    def __init__(self, dates: pd.DatetimeIndex, start: int, years: int, longest_lag: int) -> None:
        self.yearly = [BestSharpe(each) for each in _windows(dates, start, years, longest_lag)]
        self.record = Stretch(self.yearly[0].stretch.last + longest_lag, len(dates) - 1)
        self.hindsight = BestSharpe(self.record)
        self.distinct: set[bytes] = set()

    def add(self, cell: int, result: BacktestResult) -> None:
        for candidate in candidates_of(cell, result).values():
            excess = candidate.run.returns - candidate.cash
            self.distinct.add(hashlib.sha256(excess.data).digest())
            for best in (*self.yearly, self.hindsight):
                best.enter(candidate, excess)


def candidates_of(cell: int, result: BacktestResult) -> dict[str, Candidate]:
    cash = result.cash_returns.to_numpy()
    return {
        name: Candidate(name, cell, place, run, result.settings, cash)
        for place, (name, run) in enumerate(result.runs.items())
    }


def _windows(dates: pd.DatetimeIndex, start: int, years: int, longest_lag: int) -> list[Stretch]:
    """Each run of whole calendar years after the bar `start` that leaves a return to hold its pick for."""
    calendar = np.array([date.year for date in dates.tolist()])
    ends = np.flatnonzero(np.diff(calendar))
    ends = ends[(calendar[ends] - years >= calendar[start]) & (ends + longest_lag < len(dates) - 1)]
    if not len(ends):
        raise InputError(
            f"The first pick needs {years} whole calendar year{'s' * (years > 1)} of returns, and a return after its "
            f"trade. They run from {dates[start + 1]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. "
            "Lower years, or bring a longer history."
        )
    before = np.searchsorted(calendar, calendar[ends] - years, side="right") - 1
    return list(map(Stretch, before.tolist(), ends.tolist()))
