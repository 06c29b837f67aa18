"""Whether picking the winner works: hold each year what had the best Sharpe ratio in the years before."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.spec import Spec, plain_errors
from ..engine.running import run_cells
from ..market.calendars import bars_per_year_after
from ..market.gaps import MOST_BARS_CARRIED
from ..market.prices import Market
from ..parallel.runtime import Runtime
from ..results.benchmark import AssetBenchmark, ComparedDates
from ..results.metrics import performance
from ..results.notices import BacktestWarning, notes_table
from ..results.result import BacktestResult, choose_benchmark
from ..settings import Settings
from ..statistics import compare_sharpe
from ..statistics.inputs import Bootstrap, block_length
from ..statistics.verdicts import SharpeVerdict
from .grid import GridPlan, GridResult
from .grid_cells import Labels
from .picks import Candidate, Picks, Stretch, candidates_of
from .switching import Chain, Pick

_FIGURES = ["cagr", "volatility", "sharpe", "max_drawdown"]
_TESTS = ["difference", "difference_low", "difference_high", "p_value", "verdict"]


class Picking(Spec):
    """How a walk-forward test picks."""

    years: int = Field(
        default=5, ge=1, le=1000, description="The calendar years that each pick is judged on."
    )


class Record(StrEnum):
    """The values of the column `record`, which holds them as plain text."""

    WALK_FORWARD = "walk_forward"
    HINDSIGHT = "hindsight"
    BENCHMARK = "benchmark"


@dataclass(frozen=True, eq=False)
class WalkForward:
    """What came of picking the winner at each year's end.

    Parameters
    ----------
    summary : DataFrame
        A row each for the picks' record, the winner in hindsight and the benchmark, over the same dates. The first
        is tested against the last.
    picks : DataFrame
        One row a year: the pick, its Sharpe ratio until then, the switch to it, and the returns from that switch
        to the next.
    returns : DataFrame
        Dates x those three records, after costs.
    notes : tuple of str
        A sentence for each rule that changed the answer.
    """

    summary: pd.DataFrame
    picks: pd.DataFrame
    returns: pd.DataFrame
    notes: tuple[str, ...]

    def _repr_html_(self) -> str:
        return self.summary.round(3).to_html(escape=True)


def walk_forward(
    result: BacktestResult | GridResult,
    years: int = 5,
    *,
    benchmark: str | None = None,
    level: float = 0.05,
    draws: int = 1999,
    block: int | None = None,
) -> WalkForward:
    """At each year's end pick the best Sharpe ratio of the last years, hold it for a year, and pay for each switch.

    Parameters
    ----------
    result : BacktestResult or GridResult
        Each strategy of each cell is a candidate. A grid keeps only its summaries, so its cells are run again.
    years : int
        The whole calendar years that each pick is judged on.
    benchmark : str, optional
        A strategy's name, in a grid's main cell. By default it is that of `significance`.
    level : float
        The significance level.
    draws : int
        Resamples of the returns.
    block : int, optional
        Bars in each resampled block. By default it follows from the number of returns.

    Returns
    -------
    WalkForward
        The picks, and their record beside the benchmark and the winner in hindsight.

    Examples
    --------
    >>> from manybaskets.backtest import run_backtest
    >>> from manybaskets.datasets import load_sample
    >>> result = run_backtest(load_sample().loc["2017":], ["equal_weight", "mca"], cost_bps=10)
    >>> walk_forward(result, years=3).picks["date"].dt.year.tolist()
    [2020, 2021]
    """
    with plain_errors():
        terms = WalkTerms(Picking(years=years), Bootstrap(draws=draws, block=block), level, benchmark)
    if isinstance(result, BacktestResult):
        walk = Walk(result.market, result.start, [result.settings], [{}], 0, terms)
        walk.add(0, result)
    elif not isinstance(result, GridResult):
        raise InputError(f"Give the result of run_backtest or run_grid, not a {type(result).__name__}.")
    elif result.origin is None:
        raise InputError("This grid result has only its summaries, as after pickling. Call run_grid again.")
    else:
        walk = Walk.over(result.origin.grid, terms)
        with Runtime(result.origin.jobs) as runtime:
            for position, cell in run_cells(result.origin.grid.plan, runtime):
                walk.add(position, cell)
    outcome = walk.finish()
    for note in outcome.notes:
        warnings.warn(note, BacktestWarning, stacklevel=2)
    return outcome


@dataclass(frozen=True)
class WalkTerms:
    picking: Picking
    test: Bootstrap
    level: float
    benchmark: str | None


class Walk:
    """Is given each cell, and keeps one candidate a year. Making one raises InputError if it cannot run."""

    def __init__(
        self,
        market: Market,
        start: int,
        settings: Sequence[Settings],
        labels: Sequence[Labels],
        main: int,
        terms: WalkTerms,
    ) -> None:
        if any(each.execution for each in settings):
            raise InputError(
                "A walk-forward test trades its switches in the ledger of weights. Run it without execution."
            )
        block_length(len(market.dates), terms.level, terms.test.draws, terms.test.block, seed=0)
        self._market = market
        self._labels = labels
        self._main = main
        self._terms = terms
        self._costs_differ = any(_charges(each) != _charges(settings[main]) for each in settings)
        self._picks = Picks(market.dates, start, terms.picking.years, max(each.lag for each in settings))
        self._record = self._picks.record
        self._periods = settings[main].periods_per_year or bars_per_year_after(market.dates, start)

    @classmethod
    def over(cls, grid: GridPlan, terms: WalkTerms) -> Self:
        choose_benchmark(list(grid.main_cell.cell.strategies), terms.benchmark)
        settings = [planned.cell.settings for planned in grid.plan.cells]
        if len({planned.start for planned in grid.plan.cells}) > 1:
            raise InputError("It picks among cells over common dates. Take measure_from out of the grid.")
        return cls(grid.plan.market, grid.plan.start, settings, grid.labels, grid.main, terms)

    def add(self, position: int, result: BacktestResult) -> None:
        if position == self._main:
            name = choose_benchmark(list(result.runs), self._terms.benchmark or result.benchmark)
            self._benchmark = candidates_of(position, result)[name]
            self._seed = result.seed
            self._compared = ComparedDates.of(
                self._market,
                result.settings,
                name,
                result.runs[name].strategy,
                self._record.after,
                self._periods,
            )
            if len(self._compared.bars) < 2:
                raise InputError(
                    f"The benchmark {name} has no two prices after the first pick. Choose another."
                )
        self._picks.add(position, result)

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        outcome = self.finish()
        yield "walk_forward", outcome.summary.reset_index()
        yield "walk_forward_picks", outcome.picks
        yield "walk_forward_returns", outcome.returns.reset_index().melt("date", value_name="return")
        yield "notes", notes_table(outcome.notes)

    def finish(self) -> WalkForward:
        picks = [Pick(best.stretch.last, best.winner) for best in self._picks.yearly]
        chain = Chain(self._market, picks, self._record, self._benchmark)
        returns = {Record.WALK_FORWARD.value: chain.returns}
        cash = {Record.WALK_FORWARD.value: chain.cash}
        held: list[Candidate | None] = [None]
        for record, candidate in [
            (Record.HINDSIGHT, self._picks.hindsight.winner),
            (Record.BENCHMARK, self._benchmark),
        ]:
            if candidate:
                returns[record.value] = self._record.of(candidate.run.returns, candidate.run.start)
                cash[record.value] = self._record.of(candidate.cash, candidate.run.start)
                held.append(candidate)
        dates = self._market.dates[self._record.after + 1 :]
        table = pd.DataFrame(returns, index=dates).rename_axis(index="date", columns="record")
        summary = self._summary(table, pd.DataFrame(cash, index=dates), held, chain)
        return WalkForward(summary, self._picks_table(table, chain), table, tuple(self._notes(chain)))

    def _summary(
        self, returns: pd.DataFrame, cash: pd.DataFrame, held: Sequence[Candidate | None], chain: Chain
    ) -> pd.DataFrame:
        own, riskless = (self._compared.compound(each.to_numpy()) for each in (returns, cash))
        rows = [performance(*pair, self._compared.per_year) for pair in zip(own.T, riskless.T, strict=True)]
        compared = pd.DataFrame(rows, index=returns.columns)
        rows = [
            performance(returns[each].to_numpy(), cash[each].to_numpy(), self._periods) for each in returns
        ]
        figures = pd.DataFrame(rows, index=returns.columns)
        figures.loc[Record.BENCHMARK.value] = compared.loc[Record.BENCHMARK.value]
        ruined = [Record.WALK_FORWARD.value] if chain.is_ruined_by(self._record.last) else []
        ruined += [Record.BENCHMARK.value] if self._benchmark.is_ruined_by(self._record.last) else []
        # After its ruin a benchmark has no figures, only zeros.
        if self._benchmark.is_ruined_by(self._record.after):
            figures.loc[Record.BENCHMARK.value] = np.nan
        excess = pd.DataFrame(own - riskless, columns=returns.columns).drop(
            columns=Record.HINDSIGHT.value, errors="ignore"
        )
        excess.loc[:, ruined] = 0.0
        tests = compare_sharpe(
            excess,
            benchmark=Record.BENCHMARK.value,
            periods_per_year=self._compared.per_year,
            level=self._terms.level,
            seed=self._seed,
            **self._terms.test.model_dump(),
        )
        tests.loc[ruined, "verdict"] = SharpeVerdict.RUINED.value
        table = (
            self._naming(held)
            .set_axis(returns.columns)
            .join([figures.loc[:, _FIGURES], tests.loc[:, _TESTS]])
        )
        # It was chosen for this very difference, which no test of one pair allows for.
        if (hindsight := Record.HINDSIGHT.value) in table.index:
            edge = compared.loc[hindsight, "sharpe"] - tests.loc[Record.BENCHMARK.value, "sharpe"]
            table.loc[hindsight, "difference"] = edge
        return table.rename_axis("record").assign(
            years=self._terms.picking.years,
            candidates=len(self._picks.distinct),
            switches=sum(each.bar is not None for each in chain.changeovers),
        )

    def _picks_table(self, returns: pd.DataFrame, chain: Chain) -> pd.DataFrame:
        winners = self._picks.yearly[: len(chain.changeovers)]
        periods = chain.holding_periods()
        growth = 1 + returns[Record.BENCHMARK.value].to_numpy()

        def benchmark_over(stretch: Stretch) -> float:
            has_ended = stretch.last > self._compared.bars[-1] + MOST_BARS_CARRIED
            if has_ended or self._benchmark.is_ruined_by(stretch.after):
                return np.nan
            return float(stretch.of(growth, self._record.after).prod()) - 1

        dates = self._market.dates
        table = self._naming([best.winner for best in winners])
        table.insert(0, "date", dates[[best.stretch.last for best in winners]])
        return table.assign(
            past_sharpe=[best.sharpe * math.sqrt(self._periods) for best in winners],
            held_return=[each.gain if each else np.nan for each in periods],
            benchmark_return=[benchmark_over(each.stretch) if each else np.nan for each in periods],
            held_until=pd.DatetimeIndex([each and dates[each.stretch.last] for each in periods]),
            switched=pd.DatetimeIndex([each.bar and dates[each.bar] for each in chain.changeovers]),
            traded=[each.traded for each in chain.changeovers],
            cost=[each.cost for each in chain.changeovers],
        )

    def _naming(self, candidates: Sequence[Candidate | None]) -> pd.DataFrame:
        """`strategy` and the grid's keys, blank for None."""
        cells = [each.cell if each else -1 for each in candidates]
        keys = {
            key: pd.array([labels[key] for labels in self._labels]).take(cells, allow_fill=True)
            for key in self._labels[0]
        }
        names = pd.array([each.name if each else None for each in candidates], dtype="string")
        return pd.DataFrame({"strategy": names, **keys})

    def _is_held_past_its_end(self, chain: Chain) -> bool:
        """Of the benchmark, whose file may stop while the asset goes on."""
        return any(
            best.winner is not None
            and isinstance(best.winner.run.strategy, AssetBenchmark)
            and period is not None
            and period.stretch.last - MOST_BARS_CARRIED
            > self._market.last_quoted[self._market.positions[best.winner.name]]
            for best, period in zip(self._picks.yearly, chain.holding_periods(), strict=False)
        )

    def _notes(self, chain: Chain) -> Iterator[str]:
        made = list(zip(self._picks.yearly, chain.changeovers, strict=False))
        if empty := [best.stretch.last for best, _ in made if best.winner is None]:
            yield f"The walk-forward test chose cash {self._when(empty)}: every candidate was ruined or took no risk."
        if waits := [best.stretch.last for best, changeover in made if changeover.waited]:
            yield f"The walk-forward test's switch waited for a quote {self._when(waits)}."
        if skips := [best.stretch.last for best, changeover in made if changeover.skipped_delisted]:
            yield (
                f"The walk-forward test's switch left out delisted assets {self._when(skips)}. It takes the pick's "
                "returns all the same, so their share earns no interest, and bears the cost of the pick's sale."
            )
        if len(bars := self._compared.bars) <= self._record.last - self._record.after:
            yield (
                f"In the walk-forward test, the benchmark's figures and the differences from it are of the returns "
                f"between its {len(bars):,} quotes, up to {self._market.dates[bars[-1]]:%Y-%m-%d}."
            )
        if self._is_held_past_its_end(chain):
            yield (
                "The walk-forward test picked the benchmark, and still held it after its last price. The record "
                "earns nothing from then to the next switch."
            )
        if self._costs_differ:
            yield "The cells differ in their costs, so the walk-forward test favours the cheapest."

    def _when(self, bars: Sequence[int]) -> str:
        return "at the end of " + ", ".join(f"{self._market.dates[bar]:%Y}" for bar in bars)


def _charges(settings: Settings) -> tuple[Any, ...]:
    return settings.cost_bps, settings.asset_cost_bps, settings.borrow_bps
