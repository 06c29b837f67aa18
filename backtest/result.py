"""What a backtest gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..datasets.errors import InputError, unknown_name
from ..strategies.compiled import Floats
from . import metrics
from .decisions import Decisions
from .events import list_events
from .ledger import Ledger, cash_returns
from .market import Market
from .plotting import growth_figure
from .ranks import cdi_ranks, rank
from .settings import Settings
from .statistics import compare_sharpe, model_confidence_set


@dataclass(frozen=True)
class Run:
    """One strategy's part of a result."""

    decisions: Decisions
    ledger: Ledger
    fixed_rates: tuple[str, ...]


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
            | metrics.shape(self._returns_of(name), reference)
            | {"seconds": float(run.decisions.seconds.sum())}
            for name, run in self.runs.items()
        ]
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        columns["sharpe_rank"] = rank(columns["sharpe"])
        columns["cdi_rank"] = cdi_ranks(columns["diversification"], columns["risk_dispersion"]).mean(axis=0)
        return pd.DataFrame(columns, index=self._names)

    def figures(self, name: str) -> dict[str, float]:
        """One strategy's metrics of performance, trading and diversification."""
        run, returns = self._run(name), self._returns_of(name)
        return (
            metrics.performance(returns, self._cash, self.periods_per_year)
            | metrics.trading(run.ledger, self._first, len(returns) / self.periods_per_year)
            | metrics.diversification(run.decisions, self._first)
        )

    @property
    def returns(self) -> pd.DataFrame:
        """Dates x strategies, after costs. A ruined portfolio has -1 on that date and 0 afterwards."""
        values = np.column_stack([self._returns_of(name) for name in self.runs])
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
        return {name: self._targets(run) for name, run in self.runs.items()}

    @property
    def risk_shares(self) -> pd.DataFrame:
        """Assets x strategies: the mean share of the targets' variance, over the decisions that took a risk."""
        totals = np.column_stack(
            [run.decisions.risk_shares[self._first :].sum(axis=0) for run in self.runs.values()]
        )
        table = pd.DataFrame(totals, index=pd.Index(self.market.assets, name="asset"), columns=self._names)
        return (table / table.sum()).loc[list(self.market.columns)]

    @property
    def trades(self) -> pd.DataFrame:
        """One row a trade: `strategy`, `date`, and `traded` (bought plus sold) and `cost` as shares of the value."""
        rows = self._decisions.rows + self.settings.lag
        # A trade on the bar before the first return is paid for within these returns only if it is the first.
        counted = (rows > self.start) | (rows[0] == self.start)
        dates = self.market.dates[rows[counted]]
        table = pd.concat(
            pd.DataFrame(
                {
                    "strategy": name,
                    "date": dates,
                    "traded": run.ledger.traded[counted],
                    "cost": run.ledger.costs[counted],
                }
            )
            for name, run in self.runs.items()
        )
        return table.loc[table["traded"] > 0].reset_index(drop=True)

    @property
    def events(self) -> pd.DataFrame:
        """One row an event: `kind` (held, limit, ruin or flat), `strategy`, `asset`, `date` and `detail`."""
        notes = {name: (run.decisions.notes, run.ledger.ruined_on) for name, run in self.runs.items()}
        return list_events(self.market, self.settings.lookback, self._decisions.rows[self._first :], notes)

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
        return compare_sharpe(
            self.excess_returns,
            benchmark=choose_benchmark(list(self.runs), benchmark),
            periods_per_year=self.periods_per_year,
            level=level,
            draws=draws,
            block=block,
            seed=self.seed,
        )

    def confidence_set(
        self, *, level: float = 0.05, draws: int = 1999, block: int | None = None
    ) -> pd.DataFrame:
        """The model confidence set: which strategies may be the best."""
        return model_confidence_set(
            self.excess_returns, level=level, draws=draws, block=block, seed=self.seed
        )

    def plot(self) -> Any:
        """A Plotly figure of the growth of 1, on a log scale."""
        return growth_figure(self.returns)

    def to_vectorbt(self, name: str) -> Any:
        """One strategy's orders as a `vectorbt.Portfolio`."""
        from .trading.orders import order_portfolio

        return order_portfolio(
            name, self.market, self._run(name).decisions, self.settings, self.periods_per_year
        )

    def __repr__(self) -> str:
        return self._overview().to_string()

    def _repr_html_(self) -> str:
        return self._overview().to_html(escape=True)

    def _overview(self) -> pd.DataFrame:
        shown = ["cagr", "volatility", "sharpe", "max_drawdown", "turnover", "cdi", "sharpe_rank", "cdi_rank"]
        return self.summary().loc[:, shown].sort_values("sharpe_rank", kind="stable").round(3)

    def _run(self, name: str) -> Run:
        if name not in self.runs:
            raise InputError(unknown_name("strategy", name, self.runs))
        return self.runs[name]

    def _returns_of(self, name: str) -> Floats:
        return self.runs[name].ledger.returns[-len(self._cash) :]

    def _targets(self, run: Run) -> pd.DataFrame:
        kept = self._first + np.flatnonzero(~run.decisions.held[self._first :])
        dates, names = self.market.dates[run.decisions.rows[kept]], [*self.market.assets, *run.fixed_rates]
        return pd.DataFrame(run.decisions.weights[kept], index=dates, columns=names).loc[
            :, [*self.market.columns, *run.fixed_rates]
        ]

    @property
    def _names(self) -> pd.Index:
        return pd.Index(list(self.runs), name="strategy")

    @property
    def _dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.market.dates[self.start + 1 :])

    @property
    def _decisions(self) -> Decisions:
        return next(iter(self.runs.values())).decisions

    @cached_property
    def _first(self) -> int:
        """The position of the decision that is held over the first return."""
        return int(np.searchsorted(self._decisions.rows + self.settings.lag, self.start, side="right")) - 1

    @cached_property
    def _cash(self) -> Floats:
        return cash_returns(self.market, self.settings, self.periods_per_year, self.start)


def choose_benchmark(names: list[str], benchmark: str | None) -> str:
    """As given, or else equal_weight if it is there, or else the first strategy."""
    if benchmark is None:
        return "equal_weight" if "equal_weight" in names else names[0]
    if benchmark not in names:
        raise InputError(unknown_name("benchmark", benchmark, names))
    return benchmark
