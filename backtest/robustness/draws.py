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
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import fingerprint
from ...strategies.core.roles import named_assets
from ..decisions.decider import StrategyError
from ..engine.cells import Cell
from ..engine.plan import Plan, PlannedCell, plan_dates
from ..engine.running import run_cells
from ..market.prices import ELIGIBLE, Market
from ..market.schedule import bars_per_year
from ..parallel.runtime import Runtime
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
        default=None, gt=0, description="Years in each. Five by default, or half of a short history."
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
    warm_up: int
    named: Ints  # the positions of the assets that are in every draw
    others: int  # how many are drawn beside them
    bars: int
    starts: Ints

    @property
    def assets(self) -> int:
        return len(self.named) + self.others

    @property
    def identity(self) -> str | None:
        return fingerprint(self)

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], draws: Ints
    ) -> dict[str, list[DrawFigures]]:
        figures: dict[str, list[DrawFigures]] = {name: [] for name in strategies}
        quiet = Runtime(jobs=1, notify=lambda _: None)
        for number in draws.tolist():
            with self._naming(market, number):
                ((_, result),) = run_cells(self._plan(market, strategies, number), quiet)
            for name in strategies:
                figures[name].append(DrawFigures.of(result, name))
        return figures

    def check(self, market: Market, strategies: Mapping[str, Strategy], number: int) -> None:
        with self._naming(market, number):
            self._plan(market, strategies, number)

    def _plan(self, market: Market, strategies: Mapping[str, Strategy], number: int) -> Plan:
        """A draw keeps all earlier history, for any strategy to warm up on."""
        start, positions = self._draw(market, number)
        part = market.part(0, start + self.bars + 1, positions)
        return plan_dates(part, [Cell(strategies, self.settings, self.seed)], earliest=start)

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
        start, positions = self._draw(market, number)
        assets = ", ".join(market.assets[position] for position in positions)
        return {
            "draw": number,
            "start": market.dates[start],
            "end": market.dates[start + self.bars],
            "assets": assets,
        }

    def notes(self, market: Market) -> Iterator[str]:
        if not len(self.named):
            return
        names = [market.assets[position] for position in self.named[:_MOST_NAMED_IN_A_NOTE]]
        if more := len(self.named) - len(names):
            names.append(f"{more:,} more")
        rest = (
            f"and {self.others:,} more at random" if self.others else "and no other, so only the dates vary"
        )
        yield f"Every draw has the assets that a strategy holds by name ({in_words(names)}), {rest}."

    def _place(self, market: Market, number: int) -> str:
        place = "In draw {draw} of the resampling ({start:%Y-%m-%d} to {end:%Y-%m-%d}, with {assets})"
        return place.format(**self.describe(market, number))

    def _draw(self, market: Market, number: int) -> tuple[int, Ints]:
        """Assets are drawn from those eligible at the start, without regard to whether they last."""
        rng = np.random.default_rng([self.seed, number])
        start = int(rng.choice(self.starts))
        eligible = np.flatnonzero(market.statuses(self.warm_up)[start] == ELIGIBLE)
        others = rng.choice(np.setdiff1d(eligible, self.named), self.others, replace=False)
        return start, np.union1d(others, self.named)


def sampler_for(market: Market, planned: PlannedCell, size: Resampling) -> Sampler:
    cell = planned.cell
    periods = bars_per_year(market.dates, cell.settings)
    held = {asset for strategy in cell.strategies.values() for asset in named_assets(strategy)}
    is_named = np.array([asset in held for asset in market.assets])
    named = np.flatnonzero(is_named)
    eligible = market.statuses(planned.warm_up) == ELIGIBLE
    choices = eligible[:, ~is_named].sum(axis=1)
    most = int(choices.max())
    others = max(size.assets - len(named), 0) if size.assets else min(max(2, most // 2), most)
    assets = len(named) + others
    starts = np.flatnonzero((choices >= others) & eligible.any(axis=1))
    if not len(starts):
        raise InputError(
            f"Resampling asks for {max(assets, 1)} assets, but at most {len(named) + most} are ever eligible at once."
        )
    available = len(market.dates) - 1 - int(starts[0])
    bars = round(size.years * periods) if size.years else min(round(_USUAL_YEARS * periods), available // 2)
    if not 2 <= bars <= available:
        raise InputError(
            f"Resampling asks for {bars} bars; it needs 2 or more, and {available} follow the first date with "
            f"{assets} eligible assets. Change years or assets."
        )
    settings = cell.settings.replace({"reference_asset": None})
    starts = starts[starts + bars < len(market.dates)]
    return Sampler(settings, cell.seed, planned.warm_up, named, others, bars, starts)
