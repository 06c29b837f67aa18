"""What a strategy sees on one date: the past, read-only."""

from collections.abc import Collection, Sequence
from datetime import date as Date
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError, unknown_name
from ...datasets.frames import as_pandas, is_table
from ..compiled import Floats
from .context import Context, Estimator, GivenDay
from .given_moments import of_moments, of_returns
from .moments import Moments


class Window:
    """The returns of the eligible assets up to one date, with moments that are computed once.

    A backtest builds one for each decision. All arrays are read-only, per bar, and in the order of `assets`.
    Variances use `ddof=1`.

    Parameters
    ----------
    returns
        Simple returns, bars x assets, oldest first. A DataFrame brings its own asset names and last date.
    assets
        The name of each column.
    date
        The date of the last return.
    seed
        With the date, it sets `seed`.
    periods_per_year
        Bars a year.

    Examples
    --------
    >>> Window([[0.01, 0.02], [0.03, -0.02]], assets=["a", "b"]).mean
    array([0.02, 0.  ])
    """

    __slots__ = ("_context", "_moments")

    def __init__(
        self,
        returns: ArrayLike | pd.DataFrame,
        assets: Sequence[str] | None = None,
        date: Date | str | None = None,
        seed: int = 0,
        periods_per_year: float = 252,
    ) -> None:
        if is_table(returns) and not isinstance(returns, pd.DataFrame | pd.Series):
            returns = as_pandas(returns)
        self._moments = of_returns(returns, assets)
        if date is None and isinstance(returns, pd.DataFrame) and isinstance(returns.index, pd.DatetimeIndex):
            date = returns.index.tolist()[-1]
        self._context = _alone(self._moments, date, seed, periods_per_year)

    @classmethod
    def from_moments(
        cls,
        *,
        cov: ArrayLike | None = None,
        std: ArrayLike | None = None,
        corr: ArrayLike | None = None,
        mean: ArrayLike | None = None,
        assets: Sequence[str] | None = None,
        date: Date | str | None = None,
        seed: int = 0,
        periods_per_year: float = 252,
    ) -> Self:
        """A window that has moments but no `returns`. pandas inputs align by label.

        Parameters
        ----------
        cov
            The covariance matrix, per bar.
        std, corr
            Standard deviations and correlations, in place of `cov`.
        mean
            Mean returns per bar, for the strategies that use them.
        assets, date, seed, periods_per_year
            As in `Window`.
        """
        moments = of_moments(cov, std, corr, mean, assets)
        return cls.of(moments, _alone(moments, date, seed, periods_per_year))

    @classmethod
    def unchecked(
        cls,
        returns: Floats | None,
        assets: tuple[str, ...],
        date: pd.Timestamp | None,
        seed: int,
        periods_per_year: float,
    ) -> Self:
        """A window that takes over its returns without a check or a copy.

        Parameters
        ----------
        returns
            C-ordered, finite, and not all equal for any asset.
        assets, date, seed, periods_per_year
            As in `Window`.
        """
        moments = Moments(returns, assets)
        return cls.of(moments, _alone(moments, date, seed, periods_per_year))

    @classmethod
    def of(cls, moments: Moments, context: Context) -> Self:
        """The engine's constructor.

        Parameters
        ----------
        moments
            The numbers, which strategies share.
        context
            The day, and one strategy's terms on it.
        """
        window = cls.__new__(cls)
        window._moments = moments
        window._context = context
        return window

    @property
    def date(self) -> pd.Timestamp | None:
        """The date of the last return. In a backtest it is never None."""
        return self._context.day.date

    @property
    def as_of(self) -> pd.Timestamp | None:
        """The date up to which a dated table may be read: `date`, or the month's end if no market opens before."""
        return self._context.day.as_of

    @property
    def assets(self) -> tuple[str, ...]:
        """The eligible assets. A backtest sorts them by name."""
        return self._moments.assets

    @property
    def seed(self) -> int:
        """A 32-bit seed that depends on the experiment's seed and the date alone."""
        day = self._context.day
        moment = 0 if day.date is None else day.date.toordinal()
        return int(np.random.SeedSequence([day.seed, moment]).generate_state(1)[0])

    @property
    def periods_per_year(self) -> float:
        """Bars a year, to annualise with."""
        return self._context.day.periods_per_year

    @property
    def cash_rate(self) -> float:
        """The yearly rate on cash that is known on this date."""
        return self._context.day.cash_rate

    @property
    def holdings(self) -> Floats:
        """The portfolio's drifted weights in `assets` at this close, before any trade on this decision."""
        held = self._context.holdings
        if held is None:
            raise InputError(
                "To see window.holdings, set needs_holdings = True on the class or the function."
            )
        weights = np.array([held.get(asset, 0.0) for asset in self.assets], dtype=np.float64)
        weights.setflags(write=False)
        return weights

    @property
    def context(self) -> Context:
        """The terms on which the window was cut, from which a strategy's parts get theirs."""
        return self._context

    @property
    def estimator(self) -> Any:
        """What `std`, `cov` and `corr` come from, or None if they are the sample's or were given."""
        return self._context.covariance

    @property
    def has_sample_moments(self) -> bool:
        """Whether `std`, `cov` and `corr` are those of `returns`."""
        return self._moments.is_sample

    @property
    def returns(self) -> Floats:
        """Simple returns, bars x assets, oldest first."""
        return self._moments.returns

    @property
    def centred(self) -> Floats:
        """The returns less their means."""
        return self._moments.centred

    @property
    def mean(self) -> Floats:
        """Each asset's mean return."""
        return self._moments.mean

    @property
    def std(self) -> Floats:
        """Each asset's standard deviation."""
        return self._moments.std

    @property
    def cov(self) -> Floats:
        """The covariance matrix."""
        return self._moments.cov

    @property
    def corr(self) -> Floats:
        """The correlation matrix."""
        return self._moments.corr

    def prices(
        self, *, months: int | None = None, bars: int | None = None, assets: Sequence[str] | str | None = None
    ) -> pd.DataFrame:
        """Dates x assets: past prices up to `date`, however long the window is.

        A missing price is the last one before it. It is NaN before an asset's first, and before a gap of over five
        weeks. If the data start later than asked, so does the table, and the run says so.

        Parameters
        ----------
        months
            Start with the price of this many calendar months ago, as the signals count them.
        bars
            Or start this many bars ago, which gives one row more.
        assets
            Any assets of the data, watched ones too. By default those of the window.
        """
        span = bars if months is None else months
        if (months is None) == (bars is None) or not isinstance(span, int | np.integer) or span < 0:
            raise InputError("Give window.prices a whole number of either months or bars, 0 or more.")
        day = self._context.day
        names = self.assets if assets is None else (assets,) if isinstance(assets, str) else tuple(assets)
        for name in () if assets is None else names:
            if name not in day.assets:
                raise InputError(f"window.prices: {unknown_name('asset', name, day.assets)}")
        back = int(span) if months is None else day.bars_since(int(span))
        dates = day.dates(back)
        if len(dates) <= back:
            self.note("window.prices was asked for more history than there is, and gave what there is.")
        values = day.prices(range(len(dates) - 1, -1, -1), names, self.note)
        values.setflags(write=False)
        return pd.DataFrame(values, dates, pd.Index(names), copy=False)

    def note(self, text: str) -> None:
        """Say something about this date. A backtest lists it in its events.

        Parameters
        ----------
        text
            One sentence.
        """
        self._context.note("note", text)

    def select(self, positions: ArrayLike) -> "Window":
        """The window of some of the assets.

        Parameters
        ----------
        positions
            Their places in `assets`, or a mask.
        """
        part = self._moments.of(np.arange(len(self.assets))[np.asarray(positions)])
        return Window.of(part, self._context._replace(only=frozenset(part.assets)))

    def estimated_by(self, estimator: Estimator) -> "Window":
        """The same returns, with `std`, `cov` and `corr` from another estimator.

        Parameters
        ----------
        estimator
            A strategy's `covariance`.
        """
        moments = self._moments
        context = self._context._replace(covariance=None if estimator.is_sample else estimator)
        if not moments.assets or (estimator.is_sample and (moments.is_sample or not moments.bars)):
            return Window.of(moments, context)
        if estimator.identity not in moments.estimates:
            variant = Moments(moments.returns, moments.assets)
            if not estimator.is_sample:
                sample = moments if moments.is_sample else Moments(moments.returns, moments.assets)
                cov = estimator.estimate(Window.of(sample, context._replace(covariance=None)))
                variant.adopt(np.array(cov, dtype=np.float64, order="C"))
            moments.estimates[estimator.identity] = variant
        return Window.of(moments.estimates[estimator.identity], context)

    def under(self, context: Context) -> "Window":
        """The same numbers on other terms.

        Parameters
        ----------
        context
            A changed copy of `context`.
        """
        return Window.of(self._moments, context)

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy leaves the market behind.
        day, moments = self._context.day, self._moments
        alone = GivenDay(
            moments, day.date, day.as_of, day.seed, day.periods_per_year, day.cash_rate, day.futures
        )
        context = Context(alone, moments.bars, covariance=self.estimator, holdings=self._context.holdings)
        return Window.of, (moments, context)


def cut_window(context: Context, assets: tuple[str, ...]) -> Window:
    """The window of these assets, on these terms. It is empty if they are none."""
    window = Window.of(context.day.moments(context.lookback, assets), context)
    return window if context.covariance is None else window.estimated_by(context.covariance)


def funded_mean(window: Window) -> Floats:
    """The means, with the interest on the capital behind each futures contract, so that all assets compare."""
    if not (futures := window.context.day.futures):
        return window.mean
    return window.mean + per_bar(window.cash_rate, window) * np.isin(window.assets, list(futures))


def per_bar(yearly_rate: float, window: Window) -> float:
    """The return that compounds to it."""
    return (1 + yearly_rate) ** (1 / window.periods_per_year) - 1


def widened(window: Window, named: Collection[str]) -> Window:
    """With those of the named assets that have a whole window, although they are flat or not on offer."""
    context, present = window.context, set(window.assets)
    more = {name for name in named if name not in present and context.day.has_window(name, context.lookback)}
    return cut_window(context, context.in_order(present | more)) if more else window


def _alone(moments: Moments, date: Date | str | None, seed: int, periods_per_year: float) -> Context:
    stamp = None if date is None else pd.DatetimeIndex([date]).tolist()[0]
    return Context(GivenDay(moments, stamp, stamp, seed, periods_per_year), moments.bars, holdings={})
