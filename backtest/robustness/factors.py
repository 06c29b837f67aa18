"""How much of each strategy's return known factors explain."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets.days import DATED_THE_FIRST, are_dated_the_first, closing_dates
from ...datasets.errors import InputError, listing
from ...datasets.facts import OWN_PRICES
from ...datasets.frames import TableLike, is_table
from ...strategies.compiled import Floats
from ...strategies.core.tables import DatedRows
from ..market.prices import Market
from ..results.benchmark import MOST_UNQUOTED, AssetBenchmark, lacks_many_dates
from ..results.notices import BacktestWarning
from ..results.result import BacktestResult
from ..results.run import Run
from ..settings import Settings
from ..variation import NO_VARIATION
from .factor_columns import (
    RISK_FREE,
    check_factor_returns,
    check_riskless_returns,
    doubtful_riskless_unit,
    rates_among_factors,
    riskless_column,
)
from .factor_periods import whole_periods

ALPHA = "alpha"

_SPARE_PERIODS = 10  # beyond one for each factor
_LEAST_YEARLY_VOLATILITY = 0.005
# Residuals below this share of the returns' size are rounding error.
_EXACT_FIT = 1e-9


@dataclass(frozen=True, eq=False)
class FactorRegression:
    """Each strategy's excess returns, regressed on factors.

    Parameters
    ----------
    terms : DataFrame
        By strategy and term, the `estimate` with its Newey-West `t_statistic` and `p_value`. The terms are the
        yearly `alpha` and each factor's loading. A ruined strategy has none of the figures, nor has a benchmark
        that lacks many prices.
    fit : DataFrame
        By strategy: `r_squared`, the `periods` used with their `frequency` and their `first` and `last` return,
        the Newey-West `lags`, and what the returns are `over`: RF or cash. Alpha is split in two:
        `gap_alpha` comes of cash and loans bearing the backtest's rate and not RF, and `net_alpha` is the rest, with
        its `net_t_statistic` and `net_p_value`.
    notes : tuple of str
        A sentence for each rule that changed the answer.
    """

    terms: pd.DataFrame
    fit: pd.DataFrame
    notes: tuple[str, ...]

    def _repr_html_(self) -> str:
        return self.terms.round(3).to_html(escape=True)


def factor_regression(result: BacktestResult, factors: TableLike) -> FactorRegression:
    """Regress each strategy on factor returns, over the periods that both cover whole.

    Parameters
    ----------
    result : BacktestResult
        Its returns are compounded to the frequency of the factors.
    factors : DataFrame, or a polars or Arrow table
        Dates x factors of returns as fractions, such as `datasets.load_dated_table(path, unit="percent")` gives.
        A column RF, R_F or risk_free is no factor but the riskless return of each period. Without it, the
        backtest's cash is used.

    Returns
    -------
    FactorRegression
        Alphas and loadings, with Newey-West t-statistics.

    Examples
    --------
    >>> from manybaskets.backtest import run_backtest
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2019":]
    >>> market = prices.resample("ME").last().pct_change().mean(axis=1).to_frame("market")
    >>> terms = factor_regression(run_backtest(prices, "equal_weight"), market).terms
    >>> print(terms.loc[("equal_weight", "market"), "estimate"].round(1))
    1.0
    """
    if not isinstance(result, BacktestResult):
        raise InputError(f"Give the result of run_backtest, not a {type(result).__name__}.")
    if not is_table(factors):
        raise InputError(
            'Give the factors as a table, such as datasets.load_dated_table(path, unit="percent").'
        )
    regression = FactorModel(DatedRows(factors), result.market, result.settings, result.start).regress(result)
    for note in regression.notes:
        warnings.warn(note, BacktestWarning, stacklevel=2)
    return regression


class FactorModel:
    """The factors over the returns after the bar `start`. Making one raises InputError if it cannot be fitted."""

    def __init__(self, table: DatedRows, market: Market, settings: Settings, start: int) -> None:
        self._bars_close = settings.bars_close or market.facts.bars_close
        dates = closing_dates(market.dates, self._bars_close)
        self._rate_name = riskless_column(table.assets)
        is_rate = np.array([name == self._rate_name for name in table.assets])
        self._names = [name for name, rate in zip(table.assets, is_rate, strict=True) if not rate]
        if not self._names or ALPHA in self._names:
            raise InputError(
                f"The factors need a column besides {RISK_FREE}, and none may be called {ALPHA}."
            )
        periods = whole_periods(table.dates, dates, start)
        filled = ~np.isnan(table.values[periods.rows]).any(axis=1)
        self._periods = periods._replace(
            rows=periods.rows[filled], after=periods.after[filled], last=periods.last[filled]
        )
        values = table.values[self._periods.rows]
        if len(values) < (fewest := len(self._names) + _SPARE_PERIODS):
            raise InputError(
                f"The regression needs {fewest} whole {periods.frequency.name} periods with every factor, and there "
                f"are {len(values)}. The factors run from {_span(table.dates)}, and the returns from "
                f"{_span(dates[start + 1 :])}. Bring a longer history of both, or more frequent factors."
            )
        check_factor_returns(values[:, ~is_rate])
        self._rate = None
        if self._rate_name:
            self._rate = values[:, is_rate.argmax()]
            check_riskless_returns(self._rate_name, self._rate, periods.per_year)
        self._design = np.column_stack([np.ones(len(values)), values[:, ~is_rate]])
        if np.linalg.matrix_rank(self._design) < self._design.shape[1]:
            raise InputError(
                "A factor is constant or a mix of the others, so it has no loading. Drop it, or name it "
                f"{RISK_FREE} if it is the riskless return."
            )
        # Newey and West (1994).
        self._lags = int(4 * (len(values) / 100) ** (2 / 9))

    def regress(self, result: BacktestResult) -> FactorRegression:
        periods = self._periods
        cash = periods.compound(result.cash_returns.to_numpy(), result.start)
        terms: dict[str, pd.DataFrame] = {}
        riskless = cash if self._rate is None else self._rate
        rows = []
        for name, run in result.runs.items():
            is_blank = run.ruined_on is not None or self._lacks_many_prices(name, run)
            excess = periods.compound(run.returns, result.start) - riskless
            gap = self._cash_held(run, result.cash_returns.to_numpy()) * (cash - riskless)
            terms[name], r_squared = self._fit(excess, is_blank=is_blank)
            net = self._fit(excess - gap, is_blank=is_blank)[0].loc[ALPHA]
            rows.append(
                {
                    "r_squared": r_squared,
                    "gap_alpha": terms[name].loc[ALPHA, "estimate"] - net["estimate"],
                    "net_alpha": net["estimate"],
                    "net_t_statistic": net["t_statistic"],
                    "net_p_value": net["p_value"],
                }
            )
        fit = pd.DataFrame(rows, index=pd.Index(list(terms), name="strategy")).assign(
            periods=len(periods.rows),
            frequency=periods.frequency.name,
            first=result.market.dates[periods.after[0] + 1],
            last=result.market.dates[periods.last[-1]],
            lags=self._lags,
            over="cash" if self._rate is None else RISK_FREE,
        )
        return FactorRegression(pd.concat(terms, names=["strategy"]), fit, tuple(self._notes(result, cash)))

    def _share_unquoted(self, name: str, run: Run) -> float:
        """Of the periods, those that an asset as the benchmark begins or ends without a price."""
        if not isinstance(run.strategy, AssetBenchmark):
            return 0.0
        is_blank = run.market.is_blank[:, run.market.positions[name]]
        return float(np.mean(is_blank[self._periods.after] | is_blank[self._periods.last]))

    def _lacks_many_prices(self, name: str, run: Run) -> bool:
        """One holiday a year may fall on the ends of many periods."""
        return self._share_unquoted(name, run) > MOST_UNQUOTED and lacks_many_dates(name, run)

    def _cash_held(self, run: Run, cash: Floats) -> Floats:
        """In each period, the mean cash balance before its interest, as a share of the period's opening value."""
        shares = run.ledger.cash[run.start + 1 :]
        over_cash = (1 + run.returns) / (1 + cash)
        held = []
        for first, stop in zip(self._periods.after - run.start, self._periods.last - run.start, strict=True):
            value = np.cumprod(np.append(1.0, over_cash[first : stop - 1]))
            held.append(np.mean(shares[first:stop] * value))
        return np.array(held)

    def _fit(self, excess: Floats, *, is_blank: bool) -> tuple[pd.DataFrame, float]:
        from statsmodels.regression.linear_model import OLS

        index = pd.Index([ALPHA, *self._names], name="term")
        terms = pd.DataFrame(np.nan, index=index, columns=["estimate", "t_statistic", "p_value"])
        if is_blank:
            return terms, np.nan
        fitted = OLS(excess, self._design).fit(cov_type="HAC", cov_kwds={"maxlags": self._lags})
        terms["estimate"] = fitted.params * np.where(index == ALPHA, self._periods.per_year, 1)
        if excess.std() <= NO_VARIATION:
            return terms, np.nan
        if fitted.resid.std() > _EXACT_FIT * excess.std():
            terms["t_statistic"] = fitted.tvalues
            terms["p_value"] = fitted.pvalues
        return terms, float(fitted.rsquared)

    def _notes(self, result: BacktestResult, cash: Floats) -> Iterator[str]:
        periods = self._periods
        if self._rate_name and self._rate is not None:
            yield from doubtful_riskless_unit(self._rate_name, self._rate, cash, periods.per_year)
        for name, run in result.runs.items():
            if share := self._share_unquoted(name, run):
                is_blank = self._lacks_many_prices(name, run)
                fate = "is left out of the regression" if is_blank else "takes its last one there"
                yield f"The benchmark {name} lacks a price in {share:.1%} of the factors' periods, and {fate}."
        yield from rates_among_factors(self._names, self._design[:, 1:])
        if self._bars_close is None and are_dated_the_first(result.market.dates):
            yield DATED_THE_FIRST.format("the factors' periods end")
        facts = result.market.facts
        currencies = sorted(
            {facts.currencies[asset] for asset in result.market.assets if asset in facts.currencies}
        )
        if set(currencies) - {"USD"} or (currencies and OWN_PRICES in facts.tables):
            yield (
                f"The returns are in {listing(currencies)}, and the factors are taken to be in that currency too. "
                "If they are not, alpha holds the exchange rate's drift. Kenneth French's are in dollars."
            )
        lengths = periods.last - periods.after
        returns = len(result.market.dates) - 1 - result.start
        # A part of a period at each end is to be expected.
        if returns - lengths.sum() > 2 * lengths.max():
            yield (
                f"The factor regression uses {lengths.sum():,} of the {returns:,} returns: those in whole "
                f"{periods.frequency.name} periods that have every factor."
            )
        if self._design.std(axis=0).max() * np.sqrt(periods.per_year) < _LEAST_YEARLY_VOLATILITY:
            yield (
                f"No factor moves by {_LEAST_YEARLY_VOLATILITY:.1%} a year. If fractions were read as percent, "
                "the loadings are 100 times too large."
            )


def _span(dates: pd.Index) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
