"""What a backtest gives back."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, unknown_name
from ...strategies.compiled import Floats
from ..accounting.orders import OrderAccount, refuse_what_cannot_be_honoured
from ..statistics import compare_sharpe, model_confidence_set
from ..statistics.verdicts import SharpeVerdict
from . import metrics
from .benchmark import ComparedDates, lacks_many_dates
from .plotting import growth_figure
from .ranks import cdi_ranks, sharpe_ranks
from .run import Run
from .tables import ResultTables

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(ResultTables):
    """Strategies backtested side by side, over the same dates and under the same `settings`.

    Parameters
    ----------
    market : Market
        The checked prices.
    runs : dict
        Each strategy's decisions and ledger, by name.
    settings : Settings
        The assumptions.
    periods_per_year : float
        Bars a year, as set or inferred.
    start : int
        The bar before the first return.
    seed : int
        The seed of everything random.
    """

    def summary(self) -> pd.DataFrame:
        """One row a strategy, one column a metric. Rates are fractions, and undefined figures are NaN."""
        position = self.market.assets.index(self.reference_asset)
        reference = metrics.quoted_returns(self.market, position, self.start)
        rows = [
            self.figures(name)
            | self._shape(name, reference)
            | self._relative(run)
            | {"seconds": float(run.decisions.seconds.sum())}
            for name, run in self.runs.items()
        ]
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        columns["sharpe_rank"] = sharpe_ranks(columns["sharpe"], columns["max_drawdown"])
        columns["cdi_rank"] = cdi_ranks(columns["diversification"], columns["risk_dispersion"]).mean(axis=0)
        return pd.DataFrame(columns, index=pd.Index(list(self.runs), name="strategy"))

    def figures(self, name: str) -> dict[str, float]:
        """One strategy's metrics of performance, trading and diversification.

        Parameters
        ----------
        name : str
            The strategy's name.
        """
        run, dates = self._run(name), self._own_dates(name)
        return (
            metrics.performance(dates.compound(run.returns), dates.compound(self._cash), dates.per_year)
            | run.trading(len(run.returns) / self.periods_per_year)
            | metrics.diversification(run.decisions, run.first)
        )

    @cached_property
    def reference_asset(self) -> str:
        """The asset that dimensionality is measured against."""
        return self.settings.reference_asset or metrics.typical_asset(self.market, self.start)

    @property
    def benchmark(self) -> str:
        """The row that tests compare with: as set, or else equal_weight if it is there, or else the first."""
        return choose_benchmark(list(self.runs), self.settings.benchmark)

    def significance(
        self,
        benchmark: str | None = None,
        *,
        level: float = 0.05,
        draws: int = 1999,
        block: int | None = None,
    ) -> pd.DataFrame:
        """Bootstrap intervals for each Sharpe ratio, and tests of it and of volatility against the benchmark's.

        Parameters
        ----------
        benchmark : str, optional
            A strategy's name: by default `benchmark`.
        level : float
            The significance level.
        draws : int
            Resamples of the returns.
        block : int, optional
            Bars in each resampled block. By default it follows from the number of returns.
        """
        benchmark = choose_benchmark(list(self.runs), benchmark or self.settings.benchmark)
        dates = self._own_dates(benchmark)
        tests = compare_sharpe(
            self._testable(dates),
            benchmark=benchmark,
            periods_per_year=dates.per_year,
            level=level,
            draws=draws,
            block=block,
            seed=self.seed,
        )
        tests.loc[self.ruined, ["verdict", "volatility_verdict"]] = SharpeVerdict.RUINED.value
        return tests

    def confidence_set(
        self, *, level: float = 0.05, draws: int = 1999, block: int | None = None
    ) -> pd.DataFrame:
        """The model confidence set: which strategies may be the best.

        Parameters
        ----------
        level : float
            The significance level.
        draws : int
            Resamples of the returns.
        block : int, optional
            Bars in each resampled block. By default it follows from the number of returns.
        """
        every_bar = ComparedDates(
            self.start, np.arange(self.start, len(self.market.dates)), self.periods_per_year
        )
        excess = self._testable(every_bar)
        excess.loc[:, [name for name, run in self.runs.items() if lacks_many_dates(name, run)]] = 0.0
        return model_confidence_set(excess, level=level, draws=draws, block=block, seed=self.seed)

    def plot(self) -> "Figure":
        """A Plotly figure of the growth of 1, on a log scale."""
        return growth_figure(self.returns)

    def to_vectorbt(self, name: str) -> Any:
        """One strategy's orders as a `vectorbt.Portfolio`.

        Parameters
        ----------
        name : str
            The strategy's name.
        """
        run = self._run(name)
        decisions = run.decisions
        if self.settings.measure_from and not self.settings.execution:
            # From cash, it can reach the holdings only on a date when nothing waited.
            is_whole = ~run.ledger.waited[: run.first + 1].any(axis=1) & run.ledger.ordered[: run.first + 1]
            decisions = decisions.on(decisions.rows[np.flatnonzero(is_whole).max(initial=0) :])
        refuse_what_cannot_be_honoured(name, self.market, decisions, run.settings)
        return OrderAccount(self.market, run.settings, decisions, {}).portfolio(self.periods_per_year)

    def __repr__(self) -> str:
        return "\n".join([self._overview().to_string(), *self.notes])

    def _repr_html_(self) -> str:
        return self._overview().to_html(escape=True)

    def _overview(self) -> pd.DataFrame:
        shown = ["cagr", "volatility", "sharpe", "max_drawdown", "turnover", "cdi", "sharpe_rank", "cdi_rank"]
        return self.summary().loc[:, shown].sort_values("sharpe_rank", kind="stable").round(3)

    def _relative(self, run: Run) -> dict[str, float]:
        if self.settings.benchmark is None:
            return {}
        benchmark, dates = self.runs[self.benchmark], self._own_dates(self.benchmark)
        own, theirs, cash = map(dates.compound, (run.returns, benchmark.returns, self._cash))
        figures = metrics.relative(own, theirs, cash, dates.per_year)
        # After its ruin a benchmark has only zeros to compare with.
        return figures if benchmark.ruined_on is None else dict.fromkeys(figures, np.nan)

    def _shape(self, name: str, reference: Floats) -> dict[str, float]:
        """A benchmark with dates of its own is held against the reference's returns between those."""
        dates, returns = self._own_dates(name), self.runs[name].returns
        if len(dates.bars) <= len(returns):
            column = self.market.positions[self.reference_asset]
            is_listed = dates.bars[:-1] >= self.market.first_quoted[column]
            is_listed &= dates.bars[1:] <= self.market.last_quoted[column]
            reference = dates.compound(self.market.returns[self.start + 1 :, column])[is_listed]
        return metrics.shape(dates.compound(returns), reference)

    def _run(self, name: str) -> Run:
        if name not in self.runs:
            raise InputError(unknown_name("strategy", name, self.runs))
        return self.runs[name]

    def _testable(self, dates: ComparedDates) -> pd.DataFrame:
        """The excess returns, with none for the ruined: a Sharpe ratio means nothing after ruin."""
        values = dates.compound(self.returns.to_numpy()) - dates.compound(self._cash)[:, np.newaxis]
        excess = pd.DataFrame(values, self.market.dates[dates.bars[1:]], self._names)
        excess.loc[:, self.ruined] = 0.0
        return excess


def choose_benchmark(names: list[str], benchmark: str | None) -> str:
    """As given, or else equal_weight if it is there, or else the first strategy."""
    if benchmark is None:
        return "equal_weight" if "equal_weight" in names else names[0]
    if benchmark not in names:
        raise InputError(unknown_name("benchmark", benchmark, names))
    return benchmark
