"""Backtests on random sub-universes and sub-periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ..datasets.errors import InputError
from ..datasets.spec import Spec, plain_errors
from ..strategies import Strategy
from ..strategies.compiled import Floats, Ints
from .engine import Cell, prepare, run_cells
from .market import ELIGIBLE, Market
from .ranks import rank
from .result import choose_benchmark
from .runtime import Runtime
from .schedule import bars_per_year
from .settings import Settings
from .timing import HEADLINE

_DRAWS_PER_TASK = 10
_USUAL_YEARS = 5


class Resampling(Spec):
    """How many backtests to draw, and how large each is."""

    draws: int = Field(default=200, ge=1, le=100_000, description="Random backtests for each strategy.")
    assets: int | None = Field(default=None, ge=1, description="Assets in each. Half of them by default.")
    years: float | None = Field(
        default=None, gt=0, description="Years in each. Five by default, or half of a short history."
    )


@dataclass(frozen=True, eq=False)
class Resamples:
    """`draws` has one row a draw and strategy, with its dates, its assets, its metrics and `sharpe_rank`."""

    draws: pd.DataFrame
    benchmark: str

    def summary(self) -> pd.DataFrame:
        """One row a strategy. `win_rate` is the share of draws with a higher Sharpe ratio than the benchmark's."""
        ranks, sharpe = self._wide("sharpe_rank"), self._wide("sharpe")
        # Ranks know what a tie is, and a tie is half a win.
        wins = (1 - np.sign(ranks.sub(ranks[self.benchmark], axis=0))) / 2
        return pd.DataFrame(
            {
                "mean_rank": ranks.mean(),
                "first_rate": ranks.eq(ranks.min(axis=1), axis=0).mean(),
                "win_rate": pd.DataFrame(wins).mean(),
                "sharpe_low": sharpe.quantile(0.05),
                "sharpe_median": sharpe.median(),
                "sharpe_high": sharpe.quantile(0.95),
            }
        )

    def rank_distribution(self) -> pd.DataFrame:
        """Strategies x ranks: the share of draws that ended on each."""
        table = pd.crosstab(self.draws["strategy"], self.draws["sharpe_rank"], normalize="index")
        return table.reindex(self.draws["strategy"].unique())

    def _wide(self, metric: str) -> pd.DataFrame:
        return self.draws.pivot(index="draw", columns="strategy", values=metric).loc[
            :, self.draws["strategy"].unique()
        ]

    def _repr_html_(self) -> str:
        return self.summary().round(3).to_html(escape=True)


def resample(
    prices: pd.DataFrame,
    strategies: Any,
    *,
    draws: int = 200,
    assets: int | None = None,
    years: float | None = None,
    benchmark: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Resamples:
    """`run_backtest` on `draws` random stretches of `years` years, each with `assets` random assets."""
    market, cell = prepare(prices, strategies, settings, seed)
    with plain_errors():
        size = Resampling(draws=draws, assets=assets, years=years)
    with Runtime(jobs, scheduler) as runtime:
        return run_resamples(market, cell, size, benchmark, runtime)


def run_resamples(
    market: Market, cell: Cell, size: Resampling, benchmark: str | None, runtime: Runtime
) -> Resamples:
    benchmark = choose_benchmark(list(cell.strategies), benchmark)
    sampler = _sampler(market, cell, size)
    numbers = np.arange(size.draws)
    pieces = [numbers[first : first + _DRAWS_PER_TASK] for first in range(0, size.draws, _DRAWS_PER_TASK)]
    parts = runtime.compute(sampler, market, cell.strategies, pieces)
    figures = np.stack([np.concatenate(parts[name]) for name in cell.strategies], axis=1)
    plans = pd.DataFrame([sampler.describe(market, number) for number in range(size.draws)])
    table = plans.merge(pd.DataFrame({"strategy": list(cell.strategies)}), how="cross")
    table[[*HEADLINE, "held_dates"]] = figures.reshape(len(table), -1)
    ranks = rank(figures[:, :, HEADLINE.index("sharpe")]).ravel()
    return Resamples(table.astype({"held_dates": "int64"}).assign(sharpe_rank=ranks), benchmark)


@dataclass(frozen=True)
class _Sampler:
    settings: Settings
    seed: int
    assets: int
    bars: int
    starts: Ints

    @property
    def identity(self) -> str:
        return repr(("resample", self.settings.model_dump_json(), self.seed, self.assets, self.bars))

    def __call__(self, market: Market, strategies: Mapping[str, Strategy], draws: Ints) -> dict[str, Floats]:
        rows: dict[str, list[list[float]]] = {name: [] for name in strategies}
        cell, quiet = Cell(strategies, self.settings, self.seed), Runtime(jobs=1, notify=lambda _: None)
        for number in draws.tolist():
            start, positions = self._draw(market, number)
            part = market.part(start - self.settings.lookback, start + self.bars + 1, positions)
            ((_, result),) = run_cells(part, [cell], quiet)
            for name, run in result.runs.items():
                figures = result.figures(name)
                rows[name].append(
                    [*(figures[metric] for metric in HEADLINE), float(run.decisions.held.sum())]
                )
        return {name: np.array(values) for name, values in rows.items()}

    def describe(self, market: Market, number: int) -> dict[str, Any]:
        start, positions = self._draw(market, number)
        assets = ", ".join(market.assets[position] for position in positions)
        return {
            "draw": number,
            "start": market.dates[start],
            "end": market.dates[start + self.bars],
            "assets": assets,
        }

    def _draw(self, market: Market, number: int) -> tuple[int, Ints]:
        """Assets are drawn from those eligible at the start, without regard to whether they last."""
        rng = np.random.default_rng([self.seed, number])
        start = int(rng.choice(self.starts))
        eligible = np.flatnonzero(market.statuses(self.settings.lookback)[start] == ELIGIBLE)
        return start, np.sort(rng.choice(eligible, self.assets, replace=False))


def _sampler(market: Market, cell: Cell, size: Resampling) -> _Sampler:
    periods = bars_per_year(market.dates, cell.settings)
    eligible = (market.statuses(cell.settings.lookback) == ELIGIBLE).sum(axis=1)
    assets = size.assets or min(max(2, int(eligible.max()) // 2), len(market.assets))
    starts = np.flatnonzero(eligible >= assets)
    if not len(starts):
        raise InputError(
            f"Resampling asks for {assets} assets, but at most {eligible.max()} are ever eligible at once."
        )
    available = len(market.dates) - 1 - int(starts[0])
    bars = round(size.years * periods) if size.years else min(round(_USUAL_YEARS * periods), available // 2)
    if not 2 <= bars <= available:
        raise InputError(
            f"Resampling asks for {bars} bars; it needs 2 or more, and {available} follow the first date with "
            f"{assets} eligible assets. Change years or assets."
        )
    settings = cell.settings.replace({"periods_per_year": periods, "reference_asset": None})
    return _Sampler(settings, cell.seed, assets, bars, starts[starts + bars < len(market.dates)])
