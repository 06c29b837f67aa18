"""Backtests on random sub-universes and sub-periods."""

import html
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.spec import Spec, plain_errors
from ...strategies import Strategy
from ...strategies.compiled import Flags, Floats, Ints
from ...strategies.core.fingerprint import fingerprint
from ...strategies.core.roles import check_size, named_assets
from ..decisions.decider import StrategyError
from ..engine.cells import Cell, prepare, run_cells
from ..engine.preflight import check_settings
from ..market.prices import ELIGIBLE, FLAT, Market
from ..market.schedule import bars_per_year
from ..parallel.runtime import Runtime
from ..results.notices import BacktestWarning
from ..results.ranks import is_ruined, sharpe_ranks
from ..results.result import choose_benchmark
from ..settings import Settings
from ..statistics.sentences import in_words
from .timing import HEADLINE

_DRAWS_PER_TASK = 10
_USUAL_YEARS = 5
_MOST_NAMED_IN_A_NOTE = 10
_LARGER = "If the draws are too small for it, raise the resampling's assets or years."
_COUNTS = ("held_dates", "noted_dates", "wait_dates")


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
        ranks, sharpe = self._wide("sharpe_rank"), self._wide("sharpe")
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
    """`run_backtest` on random stretches of the history, each with random assets.

    Parameters
    ----------
    prices, strategies, seed, jobs, scheduler, **settings
        As for `run_backtest`.
    draws : int
        How many backtests to draw. All strategies get the same ones.
    assets : int, optional
        Assets in each draw. Those that a strategy holds by name are in every draw, and count towards this.
        By default half of the others join them.
    years : float, optional
        Years in each draw. Five by default, or half of a short history.
    benchmark : str, optional
        The strategy that win rates are against: equal_weight if it is there, or else the first.
    """
    market, cell = prepare(prices, strategies, settings, seed)
    with plain_errors():
        size = Resampling(draws=draws, assets=assets, years=years)
    check_draws(market, cell, size)
    with Runtime(jobs, scheduler) as runtime:
        resamples = run_resamples(market, cell, size, benchmark, runtime)
    for note in (*market.notes, *resamples.notes):
        warnings.warn(note, BacktestWarning, stacklevel=2)
    return resamples


def check_draws(market: Market, cell: Cell, size: Resampling) -> None:
    """Raise InputError if the draws cannot be made, or if one of them cannot be backtested."""
    sampler = _sampler(market, cell, size)
    for name, strategy in cell.strategies.items():
        try:
            check_size(strategy, sampler.assets)
        except InputError as error:
            raise InputError(f"Strategy {name!r}, in draws of {sampler.assets} assets: {error}") from error
    for number in range(size.draws):
        with sampler.drawn(market, number) as part:
            check_settings(part, sampler.settings)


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
    table[[*HEADLINE, *_COUNTS]] = figures.reshape(len(table), -1)
    ranks = sharpe_ranks(*(figures[:, :, HEADLINE.index(key)] for key in ("sharpe", "max_drawdown")))
    table = table.astype(dict.fromkeys(_COUNTS, "int64")).assign(sharpe_rank=ranks.ravel())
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


@dataclass(frozen=True)
class _Sampler:
    settings: Settings
    seed: int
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

    def __call__(self, market: Market, strategies: Mapping[str, Strategy], draws: Ints) -> dict[str, Floats]:
        rows: dict[str, list[list[float]]] = {name: [] for name in strategies}
        cell, quiet = Cell(strategies, self.settings, self.seed), Runtime(jobs=1, notify=lambda _: None)
        for number in draws.tolist():
            with self.drawn(market, number) as part:
                ((_, result),) = run_cells(part, [cell], quiet)
            for name, run in result.runs.items():
                figures = result.figures(name)
                noted = {note.row for note in run.decisions.notes if note.kind != "held"}
                counts = run.decisions.held.sum(), len(noted), run.ledger.waited.any(axis=1).sum()
                rows[name].append([*(figures[metric] for metric in HEADLINE), *map(float, counts)])
        return {name: np.array(values) for name, values in rows.items()}

    @contextmanager
    def drawn(self, market: Market, number: int) -> Iterator[Market]:
        """One draw's market. An error that arises while it is in use says which draw it is."""
        start, positions = self._draw(market, number)
        try:
            yield market.part(start - self.settings.lookback, start + self.bars + 1, positions)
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
        eligible = np.flatnonzero(market.statuses(self.settings.lookback)[start] == ELIGIBLE)
        others = rng.choice(np.setdiff1d(eligible, self.named), self.others, replace=False)
        return start, np.union1d(others, self.named)


def _cuts_a_window(market: Market, starts: Ints, named: Ints, lookback: int) -> Flags:
    """A draw whose first bar is a named asset's holiday has no price to carry, and could not hold it at once."""
    has_window = np.isin(market.statuses(lookback)[np.ix_(starts, named)], (ELIGIBLE, FLAT))
    unquoted = np.isnan(market.prices[np.ix_(starts - lookback, named)])
    return np.asarray((has_window & unquoted).any(axis=1))


def _sampler(market: Market, cell: Cell, size: Resampling) -> _Sampler:
    periods = bars_per_year(market.dates, cell.settings)
    held = {asset for strategy in cell.strategies.values() for asset in named_assets(strategy)}
    is_named = np.array([asset in held for asset in market.assets])
    named = np.flatnonzero(is_named)
    eligible = market.statuses(cell.settings.lookback) == ELIGIBLE
    choices = eligible[:, ~is_named].sum(axis=1)
    most = int(choices.max())
    others = max(size.assets - len(named), 0) if size.assets else min(max(2, most // 2), most)
    assets = len(named) + others
    starts = np.flatnonzero((choices >= others) & eligible.any(axis=1))
    starts = starts[~_cuts_a_window(market, starts, named, cell.settings.lookback)]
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
    return _Sampler(settings, cell.seed, named, others, bars, starts[starts + bars < len(market.dates)])
