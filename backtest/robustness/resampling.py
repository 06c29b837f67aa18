"""Backtests on random sub-universes and sub-periods."""

import html
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...datasets.frames import TableLike
from ...datasets.spec import keywords_from, plain_errors
from ...strategies.core.checks import check_size
from ..engine.cells import Strategies, cell_of
from ..engine.plan import PlannedCell, market_for, plan_template
from ..market.prices import Market
from ..parallel.runtime import Runtime
from ..results.notices import BacktestWarning
from ..results.ranks import is_ruined, sharpe_ranks
from ..results.result import choose_benchmark
from ..settings import Settings, SettingsBesidesBenchmark
from .draws import Resampling, sampler_for
from .workload import announce, work_of_draws

_DRAWS_PER_TASK = 10


@dataclass(frozen=True, eq=False)
class Resamples:
    """Backtests on random assets and years.

    Parameters
    ----------
    draws : DataFrame
        One row a draw and strategy, with its dates, its assets, its metrics and `sharpe_rank`.
    benchmark : str
        The strategy that win rates are against.
    notes : tuple of str
        Sentences on the rules that shaped the draws and their summary.
    """

    draws: pd.DataFrame
    benchmark: str
    notes: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """One row a strategy. `win_rate` is the share of draws in which it ranks above the benchmark.

        It is taken over the `compared` draws, in which both have a Sharpe ratio.
        """
        ranks = self._wide("sharpe_rank")
        sharpe = self._wide("sharpe")
        rated = ranks.where(sharpe.notna())
        # Ranks know what a tie is, and a tie is half a win.
        wins = pd.DataFrame((1 - np.sign(rated.sub(rated[self.benchmark], axis=0))) / 2)
        return pd.DataFrame(
            {
                "mean_rank": ranks.mean(),
                "first_rate": ranks.eq(ranks.min(axis=1), axis=0).mean(),
                "win_rate": wins.mean(),
                "sharpe_low": sharpe.quantile(0.05),
                "sharpe_median": sharpe.median(),
                "sharpe_high": sharpe.quantile(0.95),
                "compared": wins.count(),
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
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return self.summary().round(3).to_html(escape=True) + notes


@keywords_from(Settings)
def resample(
    prices: TableLike,
    strategies: Strategies,
    *,
    draws: int = 200,
    assets: int | None = None,
    years: float | None = None,
    benchmark: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Unpack[SettingsBesidesBenchmark],
) -> Resamples:
    """`run_backtest` on random stretches of the history, each with random assets.

    Parameters
    ----------
    prices : DataFrame, or a polars or Arrow table
        Dates x assets, adjusted for dividends and splits. A blank is a date without a quote.
    strategies : strategy, list or dict by name
        Each is a key such as "mca", a mapping as in an experiment file, a Strategy, a skfolio optimiser or
        a function of a Window.
    draws : int
        How many backtests to draw. All strategies get the same ones.
    assets : int, optional
        Assets in each draw. Those that a strategy names are in every draw, and count towards this.
        By default half of the others join them.
    years : float, optional
        Years in each draw. Five by default, or half of a short history.
    benchmark : str, optional
        The strategy that win rates are against: equal_weight if it is there, or else the first. An asset gets a
        bought-and-held row.
    seed : int
        The seed of everything random.
    jobs : int, optional
        The most workers to use; every core by default. It changes no result.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Resamples
        Every draw, with win rates and the distribution of ranks.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> len(resample(prices, ["equal_weight", "mca"], draws=5, years=1).draws)
    10
    """
    cell = cell_of(strategies, {**settings, "benchmark": benchmark}, seed)
    market = market_for(prices, [cell])
    planned = plan_template(market, cell)
    with plain_errors():
        size = Resampling(draws=draws, assets=assets, years=years)
    announce([work_of_draws(market, len(planned.cell.strategies), size.draws, size.assets)])
    with Runtime(jobs, scheduler) as runtime:
        resamples = run_resamples(market, planned, size, benchmark, runtime)
    for note in (*market.notes, *resamples.notes):
        warnings.warn(note, BacktestWarning, stacklevel=2)
    return resamples


def check_draws(market: Market, planned: PlannedCell, size: Resampling) -> list[int]:
    """Each draw's measured start. Raises InputError if the draws cannot be made, or if one cannot be backtested."""
    sampler = sampler_for(market, planned, size)
    for name, strategy in planned.cell.strategies.items():
        try:
            check_size(strategy, sampler.assets)
        except InputError as error:
            raise InputError(f"Strategy {name!r}, in draws of {sampler.assets} assets: {error}") from error
    return [sampler.check(market, planned.cell.strategies, number) for number in range(size.draws)]


def run_resamples(
    market: Market, planned: PlannedCell, size: Resampling, benchmark: str | None, runtime: Runtime
) -> Resamples:
    benchmark = choose_benchmark(list(planned.cell.strategies), benchmark or planned.cell.settings.benchmark)
    sampler = sampler_for(market, planned, size)
    numbers = np.array(list(enumerate(check_draws(market, planned, size))))
    pieces = [numbers[first : first + _DRAWS_PER_TASK] for first in range(0, size.draws, _DRAWS_PER_TASK)]
    parts = runtime.compute(sampler, market, planned.cell.strategies, pieces)
    figures = {name: [draw for part in own for draw in part] for name, own in parts.items()}
    places = [sampler.describe(market, number) for number in range(size.draws)]
    table = pd.DataFrame(
        place | {"strategy": name} | own[number].columns()
        for number, place in enumerate(places)
        for name, own in figures.items()
    )
    table["sharpe_rank"] = sharpe_ranks(
        table["sharpe"].to_numpy().reshape(size.draws, -1),
        table["max_drawdown"].to_numpy().reshape(size.draws, -1),
    ).ravel()
    return Resamples(table, benchmark, (*sampler.notes(market), *_describe_draws(table, benchmark)))


def _describe_draws(draws: pd.DataFrame, benchmark: str) -> Iterator[str]:
    """Sentences on the draws in which a strategy did not simply trade its targets."""
    for name, own in draws.groupby("strategy", sort=False):
        whose = "every win rate" if name == benchmark else "its win rate"
        idle = f" These are left out of {whose}, and it ranks below any that has a Sharpe ratio."
        cases = (
            (own["sharpe"].isna(), "never traded, or took no risk,", idle),
            (is_ruined(own["max_drawdown"]), "lost everything", " It ranks last in those."),
            (own["held_dates"] > 0, "failed, and kept its holdings, on some dates", ""),
            (own["noted_dates"] > 0, "broke a limit, or left a note, on some dates", ""),
            (own["wait_dates"] > 0, "waited for a quote on some dates", ""),
        )
        for applies, what, outcome in cases:
            if count := np.count_nonzero(applies):
                yield f"{name} {what} in {count:,} of {len(own):,} draws.{outcome}"
