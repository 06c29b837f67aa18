"""What a backtest gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, unknown_name
from ...strategies.compiled import Floats
from ..accounting.ledger import cash_returns
from ..accounting.orders import order_portfolio
from ..market.prices import Market
from ..settings import Settings
from ..statistics import compare_sharpe, model_confidence_set
from . import metrics
from .events import Event, events_table, list_events
from .notices import notices
from .plotting import growth_figure
from .ranks import cdi_ranks, sharpe_ranks
from .run import Run


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """Strategies backtested side by side, over the same dates and under the same `settings`."""

    market: Market
    runs: Mapping[str, Run]
    settings: Settings
    periods_per_year: float
    start: int  # the bar before the first return; in a grid it may be later than the first trade
    seed: int

    def summary(self) -> pd.DataFrame:
        """One row a strategy, one column a metric. Rates are fractions, and undefined figures are NaN."""
        position = self.market.assets.index(self.reference_asset)
        reference = metrics.quoted_returns(self.market, position, self.start)
        rows = [
            self.figures(name)
            | metrics.shape(run.returns, reference)
            | {"seconds": float(run.decisions.seconds.sum())}
            for name, run in self.runs.items()
        ]
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        columns["sharpe_rank"] = sharpe_ranks(columns["sharpe"], columns["max_drawdown"])
        columns["cdi_rank"] = cdi_ranks(columns["diversification"], columns["risk_dispersion"]).mean(axis=0)
        return pd.DataFrame(columns, index=self._names)

    def figures(self, name: str) -> dict[str, float]:
        """One strategy's metrics of performance, trading and diversification."""
        return self._run(name).figures(self._cash, self.periods_per_year)

    @property
    def returns(self) -> pd.DataFrame:
        """Dates x strategies, after costs. A ruined portfolio has -1 on that date and 0 afterwards."""
        values = np.column_stack([run.returns for run in self.runs.values()])
        return pd.DataFrame(values, index=self._dates, columns=self._names)

    @property
    def cash_returns(self) -> pd.Series:
        """What cash earned on each date of `returns`."""
        return pd.Series(self._cash, index=self._dates, name="cash", copy=True)

    @property
    def excess_returns(self) -> pd.DataFrame:
        """`returns` over those of cash."""
        return self.returns.sub(self.cash_returns, axis=0)

    @cached_property
    def weights(self) -> Mapping[str, pd.DataFrame]:
        """Each strategy's targets, decision dates x assets. A date on which it was held has no row."""
        return {name: run.targets(self.market) for name, run in self.runs.items()}

    @property
    def risk_shares(self) -> pd.DataFrame:
        """Assets x strategies: the mean share of the targets' variance, over the decisions that took a risk."""
        totals = np.column_stack(
            [run.decisions.risk_shares[run.first :].sum(axis=0) for run in self.runs.values()]
        )
        table = pd.DataFrame(totals, index=pd.Index(self.market.assets, name="asset"), columns=self._names)
        return (table / table.sum()).loc[list(self.market.columns)]

    @property
    def trades(self) -> pd.DataFrame:
        """One row a trade: `strategy`, `date`, and `traded` (bought plus sold) and `cost` as shares of the value."""
        tables = [run.trades(self.market).assign(strategy=name) for name, run in self.runs.items()]
        return pd.concat(tables, ignore_index=True).loc[:, ["strategy", "date", "traded", "cost"]]

    @property
    def events(self) -> pd.DataFrame:
        """One row an event: `kind`, `strategy`, `asset`, `date` and `detail`.

        The kinds are held, limit, note, ruin, wait, delisted, unused_rows, flat and never_eligible.
        """
        return events_table(self.market, self._events)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each rule that changed the answer. `events` has the dates."""
        counted = None if self.settings.periods_per_year else self.periods_per_year
        return (*self.market.notes, *notices(self.market, counted, self._events))

    @cached_property
    def reference_asset(self) -> str:
        """The asset that dimensionality is measured against."""
        return self.settings.reference_asset or metrics.typical_asset(self.market, self.start)

    def significance(
        self,
        benchmark: str | None = None,
        *,
        level: float = 0.05,
        draws: int = 1999,
        block: int | None = None,
    ) -> pd.DataFrame:
        """Bootstrap intervals for each Sharpe ratio, and tests of its difference from the benchmark's."""
        tests = compare_sharpe(
            self._testable,
            benchmark=choose_benchmark(list(self.runs), benchmark),
            periods_per_year=self.periods_per_year,
            level=level,
            draws=draws,
            block=block,
            seed=self.seed,
        )
        tests.loc[self._ruined, "verdict"] = "ruined"
        return tests

    def confidence_set(
        self, *, level: float = 0.05, draws: int = 1999, block: int | None = None
    ) -> pd.DataFrame:
        """The model confidence set: which strategies may be the best."""
        return model_confidence_set(self._testable, level=level, draws=draws, block=block, seed=self.seed)

    def plot(self) -> Any:
        """A Plotly figure of the growth of 1, on a log scale."""
        return growth_figure(self.returns)

    def to_vectorbt(self, name: str) -> Any:
        """One strategy's orders as a `vectorbt.Portfolio`."""
        run = self._run(name)
        return order_portfolio(name, self.market, run.decisions, self.settings, self.periods_per_year)

    def __repr__(self) -> str:
        return "\n".join([self._overview().to_string(), *self.notes])

    def _repr_html_(self) -> str:
        return self._overview().to_html(escape=True)

    def _overview(self) -> pd.DataFrame:
        shown = ["cagr", "volatility", "sharpe", "max_drawdown", "turnover", "cdi", "sharpe_rank", "cdi_rank"]
        return self.summary().loc[:, shown].sort_values("sharpe_rank", kind="stable").round(3)

    def _run(self, name: str) -> Run:
        if name not in self.runs:
            raise InputError(unknown_name("strategy", name, self.runs))
        return self.runs[name]

    @property
    def _ruined(self) -> list[str]:
        return [name for name, run in self.runs.items() if run.ledger.ruined_on is not None]

    @property
    def _testable(self) -> pd.DataFrame:
        """The excess returns, with none for the ruined: a Sharpe ratio means nothing after ruin."""
        excess = self.excess_returns
        excess.loc[:, self._ruined] = 0.0
        return excess

    @cached_property
    def _events(self) -> list[Event]:
        return list_events(self.market, self.settings.lookback, self.runs)

    @property
    def _names(self) -> pd.Index:
        return pd.Index(list(self.runs), name="strategy")

    @property
    def _dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.market.dates[self.start + 1 :])

    @cached_property
    def _cash(self) -> Floats:
        return cash_returns(self.market, self.settings, self.start)


def choose_benchmark(names: list[str], benchmark: str | None) -> str:
    """As given, or else equal_weight if it is there, or else the first strategy."""
    if benchmark is None:
        return "equal_weight" if "equal_weight" in names else names[0]
    if benchmark not in names:
        raise InputError(unknown_name("benchmark", benchmark, names))
    return benchmark
