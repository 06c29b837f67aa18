"""Draws random assets and years from a market, and backtests them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.spec import Spec
from ...strategies import Strategy
from ...strategies.compiled import Floats, Ints
from ...strategies.core.checks import named_assets
from ...strategies.core.fingerprint import fingerprint
from ...strategies.core.roles import MayBeInfeasible, within
from ..decisions.days import DecisionSettings
from ..decisions.decider import StrategyError
from ..engine.cells import Cell
from ..engine.plan import Plan, PlannedCell, plan_dates
from ..engine.running import run_cells
from ..engine.timeline import Timeline
from ..market.calendars import DAYS_A_YEAR, USUAL_BARS_A_YEAR
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..parallel.runtime import Runtime
from ..results.benchmark import AssetBenchmark
from ..results.result import BacktestResult
from ..settings import Settings
from ..statistics.sentences import in_words
from .timing import HEADLINE

_USUAL_YEARS = 5
_MOST_NAMED_IN_A_NOTE = 10
_LARGER = "If the draws are too small for it, raise the resampling's assets or years."


class Resampling(Spec):
    """How many backtests to draw, and how large each is."""

    draws: int = Field(default=200, ge=1, le=100_000, description="Random backtests for each strategy.")
    assets: int | None = Field(
        default=None,
        ge=1,
        description="Assets in each, with those held by name. Half of the rest by default.",
    )
    years: float | None = Field(
        default=None,
        gt=0,
        le=1_000,
        description="Years in each. Five by default, or half of a short history.",
    )


class DrawFigures(NamedTuple):
    """What is kept of one strategy in one draw."""

    headline: Mapping[str, float]
    held_dates: int
    noted_dates: int
    wait_dates: int

    @staticmethod
    def of(result: BacktestResult, name: str) -> "DrawFigures":
        run = result.runs[name]
        figures = result.figures(name)
        return DrawFigures(
            headline={metric: float(figures[metric]) for metric in HEADLINE},
            held_dates=int(run.decisions.held.sum()),
            noted_dates=len({note.row for note in run.decisions.notes if note.kind != "held"}),
            wait_dates=int(run.ledger.waited.any(axis=1).sum()),
        )

    def columns(self) -> dict[str, Any]:
        counts = self._asdict()
        return {**counts.pop("headline"), **counts}


@dataclass(frozen=True)
class Sampler:
    settings: Settings
    seed: int
    named: Ints  # the positions of the assets that are in every draw
    others: int  # how many are drawn beside them
    floors: tuple[tuple[Ints, int], ...]  # sets of assets that a strategy must hold, with how many it needs
    starts: Ints
    ends: Ints  # for each start
    chances: Floats | None  # of each start, where bars differ in length
    benchmark: str | None  # if it is an asset

    @property
    def assets(self) -> int:
        return len(self.named) + self.others

    @property
    def identity(self) -> str | None:
        return fingerprint(self)

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], draws: Ints
    ) -> dict[str, list[DrawFigures]]:
        """`draws` pairs each number with the start of `check`, as a task may get only some of the strategies."""
        figures: dict[str, list[DrawFigures]] = {name: [] for name in strategies}
        quiet = Runtime(jobs=1, notify=lambda _: None)
        for number, measured_after in draws.tolist():
            with self._naming(market, number):
                ((_, result),) = run_cells(self._plan(market, strategies, number, measured_after), quiet)
            for name in strategies:
                figures[name].append(DrawFigures.of(result, name))
        return figures

    def check(self, market: Market, strategies: Mapping[str, Strategy], number: int) -> int:
        """The bar after which all strategies are measured in this draw."""
        with self._naming(market, number):
            return self._plan(market, strategies, number, 0).start

    def _plan(
        self, market: Market, strategies: Mapping[str, Strategy], number: int, measured_after: int
    ) -> Plan:
        """A draw keeps all earlier history, for any strategy to warm up on."""
        start, end, positions = self._draw(market, number)
        part = market.part(end + 1, positions)
        return plan_dates(part, [Cell(strategies, self.settings, self.seed)], start, measured_after)

    @contextmanager
    def _naming(self, market: Market, number: int) -> Iterator[None]:
        """Say in which draw an error arose."""
        try:
            yield
        except StrategyError as error:
            raise StrategyError(
                f"{self._place(market, number)}: {error.problem}", f"{_LARGER} {error.advice}"
            ) from error
        except InputError as error:
            raise InputError(f"{self._place(market, number)}: {error} {_LARGER}") from error

    def describe(self, market: Market, number: int) -> dict[str, Any]:
        start, end, positions = self._draw(market, number)
        assets = ", ".join(market.assets[position] for position in positions)
        return {
            "draw": number,
            "start": market.dates[start],
            "end": market.dates[end],
            "assets": assets,
        }

    def notes(self, market: Market) -> Iterator[str]:
        if self.settings.members:
            yield "A draw takes its assets from the members at its start. Those that leave are sold, and none joins."
        if self.floors:
            yield "A draw that lacks the assets to fill a group's floor gets as many more of them as that takes."
        if self.benchmark and market.is_blank[self.starts[0] :, market.positions[self.benchmark]].any():
            yield (
                f"The benchmark {self.benchmark} lacks some dates. No draw ends after its last price, and its figures "
                "are of the returns between its quotes, while those of the others are of every date."
            )
        if not len(self.named):
            return
        names = [market.assets[position] for position in self.named[:_MOST_NAMED_IN_A_NOTE]]
        if more := len(self.named) - len(names):
            names.append(f"{more:,} more")
        rest = (
            f"and {self.others:,} more at random" if self.others else "and no other, so only the dates vary"
        )
        yield f"Every draw has the assets that are watched, or that a strategy names ({in_words(names)}), {rest}."

    def _place(self, market: Market, number: int) -> str:
        place = "In draw {draw} of the resampling ({start:%Y-%m-%d} to {end:%Y-%m-%d}, with {assets})"
        return place.format(**self.describe(market, number))

    def _draw(self, market: Market, number: int) -> tuple[int, int, Ints]:
        """Assets are drawn from those eligible at the start, without regard to whether they last."""
        rng = np.random.default_rng([self.seed, number])
        drawn = rng.choice(len(self.starts), p=self.chances)
        settings = DecisionSettings.of(self.settings, self.seed)
        eligible = np.flatnonzero(settings.eligible(market, self.starts[[drawn]], settings.lookback))
        others = rng.choice(np.setdiff1d(eligible, self.named), self.others, replace=False)
        assets = np.union1d(others, self.named)
        for members, fewest in self.floors:
            spare = rng.permutation(np.setdiff1d(np.intersect1d(members, eligible), assets))
            lacking = fewest - len(np.intersect1d(np.intersect1d(members, eligible), assets))
            assets = np.union1d(assets, spare[: max(lacking, 0)])
        return int(self.starts[drawn]), int(self.ends[drawn]), assets


def sampler_for(market: Market, planned: PlannedCell, size: Resampling) -> Sampler:
    cell = planned.cell
    held = {asset for strategy in cell.strategies.values() for asset in named_assets(strategy)}
    held.update(cell.settings.watch_only)
    is_named = market.flags(held)
    named = np.flatnonzero(is_named)
    bars = np.arange(_first_common_bar(market, cell), len(market.dates))
    eligible = DecisionSettings.of(cell.settings, cell.seed).eligible(market, bars, cell.settings.lookback)
    choices = eligible[:, ~is_named].sum(axis=1)
    most = int(choices.max())
    others = max(size.assets - len(named), 0) if size.assets else min(max(2, most // 2), most)
    assets = len(named) + others
    starts = bars[(choices >= others) & eligible.any(axis=1)]
    if not len(starts):
        raise InputError(
            f"Resampling asks for {max(assets, 1)} assets, but at most {len(named) + most} are ever eligible at once."
        )
    benchmark = next(
        (name for name, each in cell.strategies.items() if isinstance(each, AssetBenchmark)), None
    )
    last = int(market.last_quoted[market.positions[benchmark]]) if benchmark else len(market.dates) - 1
    ends, chances = _ends(market, cell.settings, starts, size.years, last)
    fits = (ends <= last) & (ends - starts >= 2)
    if not fits.any():
        raise InputError(
            f"Resampling asks for {'' if chances is None else 'at least '}{ends[0] - starts[0]} bars; "
            f"it needs 2 or more, and {last - starts[0]} follow the first date with {assets} "
            "eligible assets. Change years or assets."
        )
    chances = None if chances is None else chances[fits] / chances[fits].sum()
    settings = cell.settings.replace(dict.fromkeys(("reference_asset", "measure_from", "benchmark")))
    floors = tuple(
        (np.flatnonzero(market.flags(members)), fewest)
        for limits in within(cell.strategies, MayBeInfeasible)
        for members, fewest in limits.required_groups()
    )
    return Sampler(settings, cell.seed, named, others, floors, starts[fits], ends[fits], chances, benchmark)


def _first_common_bar(market: Market, cell: Cell) -> int:
    """The first bar on which every strategy could decide with all that it names, whatever its schedule."""
    timeline, bars = Timeline(market, cell), np.arange(len(market.dates))
    firsts = [
        timeline.first_ready(each, bars, waits_for_named=True) or 0 for each in cell.strategies.values()
    ]
    return max(timeline.measured_after(), *firsts)


def _ends(
    market: Market, settings: Settings, starts: Ints, years: float | None, last: int
) -> tuple[Ints, Floats | None]:
    """Each start's last bar and, on a calendar that changes, the days that the start stands for."""
    periods = bars_per_year(market.dates, settings)
    is_even = settings.periods_per_year or periods in USUAL_BARS_A_YEAR
    clock = np.arange(len(market.dates)) if is_even else market.days
    year = periods if is_even else DAYS_A_YEAR
    available = int(clock[last] - clock[starts[0]])
    length = round(years * year) if years else min(round(_USUAL_YEARS * year), available // 2)
    ends = starts + length if is_even else np.searchsorted(clock, clock[starts] + length)
    return ends, None if is_even else np.diff(clock, append=clock[-1] + 1)[starts].astype(np.float64)
