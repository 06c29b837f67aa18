"""What a strategy sees on one date: the past, read-only."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..datasets.errors import InputError
from .compiled import Floats, kernel

if TYPE_CHECKING:
    from .covariance import CovarianceEstimator


class Window:
    """The returns of the eligible assets up to one date, with moments that are computed once.

    All arrays are read-only, per bar, and in the order of `assets`. Variances use `ddof=1`.
    """

    __slots__ = (
        "_assets",
        "_centred",
        "_corr",
        "_cov",
        "_date",
        "_estimator",
        "_is_estimate",
        "_mean",
        "_periods_per_year",
        "_returns",
        "_seed",
        "_std",
        "_variants",
    )

    def __init__(
        self,
        returns: ArrayLike | pd.DataFrame,
        assets: Sequence[str] | None = None,
        date: Any = None,
        seed: int = 0,
        periods_per_year: float = 252,
    ) -> None:
        """From a bars x assets table. A DataFrame brings its own asset names and last date."""
        if isinstance(returns, pd.DataFrame):
            assets = list(returns.columns) if assets is None else assets
            if date is None and isinstance(returns.index, pd.DatetimeIndex) and len(returns):
                date = returns.index[-1]
        values = np.array(returns, dtype=np.float64, order="C")
        if values.ndim != 2 or values.shape[0] < 2 or values.shape[1] < 1:
            raise InputError(
                f"A window needs two or more rows of returns, a column an asset; got {values.shape}."
            )
        names = _names(assets, values.shape[1])
        _refuse(~np.isfinite(values).all(axis=0), names, "has a missing or infinite return")
        _refuse(np.ptp(values, axis=0) == 0, names, "has returns that are all equal")
        self._start(_frozen(values), names, _timestamp(date), seed, periods_per_year)

    @classmethod
    def from_moments(
        cls,
        *,
        cov: ArrayLike | None = None,
        std: ArrayLike | None = None,
        corr: ArrayLike | None = None,
        mean: ArrayLike | None = None,
        assets: Sequence[str] | None = None,
        date: Any = None,
        seed: int = 0,
        periods_per_year: float = 252,
    ) -> Self:
        """From `cov`, or from `std` and `corr`. pandas inputs align by label. It has no `returns`."""
        if (cov is None) == (corr is None) or (std is None) != (corr is None):
            raise InputError("Give either cov, or both std and corr.")
        matrix = corr if cov is None else cov
        if assets is None:
            labelled = [
                given.index for given in (matrix, std, mean) if isinstance(given, pd.Series | pd.DataFrame)
            ]
            assets = list(labelled[0]) if labelled else None
        values = _aligned(matrix, assets, 2, "the matrix")
        names = _names(assets, len(values))
        if std is not None:
            scale = _aligned(std, assets, 1, "std", len(names))
            _refuse(scale <= 0, names, "has a std that is not positive")
            _refuse(np.abs(np.diag(values) - 1) > 1e-8, names, "has a correlation with itself other than 1")
            values = values * np.outer(scale, scale)
        window = cls.unchecked(None, names, _timestamp(date), seed, periods_per_year)
        window._adopt(values)
        if mean is not None:
            window._mean = _frozen(_aligned(mean, assets, 1, "mean", len(names)))
        return window

    @classmethod
    def unchecked(
        cls,
        returns: Floats | None,
        assets: tuple[str, ...],
        date: pd.Timestamp | None,
        seed: int,
        periods_per_year: float,
    ) -> Self:
        """The engine's constructor: takes over C-ordered returns that are known to be finite and to vary."""
        window = cls.__new__(cls)
        window._start(None if returns is None else _frozen(returns), assets, date, seed, periods_per_year)
        return window

    def _start(
        self,
        returns: Floats | None,
        assets: tuple[str, ...],
        date: pd.Timestamp | None,
        seed: int,
        periods_per_year: float,
    ) -> None:
        self._returns, self._assets, self._date, self._seed = returns, assets, date, seed
        self._periods_per_year, self._is_estimate = periods_per_year, False
        self._estimator: CovarianceEstimator | None = None
        self._mean: Floats | None = None
        self._centred: Floats | None = None
        self._std: Floats | None = None
        self._cov: Floats | None = None
        self._corr: Floats | None = None
        self._variants: dict[str, Window] = {}

    @property
    def date(self) -> pd.Timestamp | None:
        """The date of the last return. In a backtest it is never None."""
        return self._date

    @property
    def assets(self) -> tuple[str, ...]:
        """The eligible assets. A backtest sorts them by name."""
        return self._assets

    @property
    def seed(self) -> int:
        """A 32-bit seed that depends on the experiment's seed and the date alone."""
        moment = 0 if self._date is None else self._date.toordinal()
        return int(np.random.SeedSequence([self._seed, moment]).generate_state(1)[0])

    @property
    def periods_per_year(self) -> float:
        """Bars a year, to annualise with."""
        return self._periods_per_year

    @property
    def estimator(self) -> "CovarianceEstimator | None":
        """What `std`, `cov` and `corr` come from, unless they are the sample's or were given."""
        return self._estimator

    @property
    def has_sample_moments(self) -> bool:
        """Whether `std`, `cov` and `corr` are those of `returns`."""
        return not self._is_estimate

    @property
    def returns(self) -> Floats:
        """Simple returns, bars x assets, oldest first."""
        if self._returns is None:
            raise InputError(
                "This window was built from moments, so it has no returns and only the moments given."
            )
        return self._returns

    @property
    def centred(self) -> Floats:
        """The returns less their means."""
        return self._centre()[1] if self._centred is None else self._centred

    @property
    def mean(self) -> Floats:
        return self._centre()[0] if self._mean is None else self._mean

    @property
    def std(self) -> Floats:
        return self._centre()[2] if self._std is None else self._std

    @property
    def cov(self) -> Floats:
        if self._cov is None:
            centred = self.centred
            products = centred.T @ centred
            products /= len(centred) - 1
            self._cov = _frozen(products)
        return self._cov

    @property
    def corr(self) -> Floats:
        if self._corr is None:
            self._corr = _frozen(_correlation(self.cov))
        return self._corr

    def select(self, positions: ArrayLike) -> "Window":
        """The window of some of the assets, given by position or as a mask."""
        keep = np.arange(len(self._assets))[np.asarray(positions)]
        part = self._copy(
            None if self._returns is None else np.ascontiguousarray(self._returns[:, keep]),
            tuple(self._assets[i] for i in keep),
        )
        if self._mean is not None:
            part._mean = _frozen(self._mean[keep])
        if self._is_estimate:
            part._adopt(self.cov[np.ix_(keep, keep)])
            part._estimator = self._estimator
        return part

    def estimated_by(self, estimator: "CovarianceEstimator") -> "Window":
        """The same returns, with `std`, `cov` and `corr` from another estimator."""
        if estimator.is_sample and not (self._is_estimate and self._returns is not None):
            return self
        if estimator.identity not in self._variants:
            variant = self._copy(self.returns, self._assets)
            if not estimator.is_sample:
                sample = self._copy(self.returns, self._assets) if self._is_estimate else self
                variant._adopt(np.array(estimator.estimate(sample), dtype=np.float64, order="C"))
                variant._estimator = estimator
            self._variants[estimator.identity] = variant
        return self._variants[estimator.identity]

    def _copy(self, returns: Floats | None, assets: tuple[str, ...]) -> "Window":
        return Window.unchecked(returns, assets, self._date, self._seed, self._periods_per_year)

    def _centre(self) -> tuple[Floats, Floats, Floats]:
        mean, centred, std = _moments(self.returns)
        self._mean, self._centred = _frozen(mean), _frozen(centred)
        if self._std is None:
            self._std = _frozen(std)
        return mean, centred, std

    def _adopt(self, cov: Floats) -> None:
        """Take a covariance that does not come from the sample."""
        count = len(self._assets)
        if cov.shape != (count, count) or not np.isfinite(cov).all():
            raise InputError(f"The covariance must be a finite {count} x {count} matrix.")
        _refuse(np.diag(cov) <= 0, self._assets, "has a variance that is not positive")
        std = np.sqrt(np.diag(cov))
        scale = np.outer(std, std)
        _refuse((np.abs(cov - cov.T) > 1e-8 * scale).any(axis=0), self._assets, "makes the matrix asymmetric")
        _refuse(
            (np.abs(cov) > (1 + 1e-8) * scale).any(axis=0), self._assets, "has a correlation beyond 1 or -1"
        )
        self._cov, self._std, self._is_estimate = _frozen((cov + cov.T) / 2), _frozen(std), True


def _frozen(array: Floats) -> Floats:
    array.setflags(write=False)
    return array


def _timestamp(date: Any) -> pd.Timestamp | None:
    return None if date is None else pd.DatetimeIndex([date]).tolist()[0]


def _names(assets: Sequence[str] | None, count: int) -> tuple[str, ...]:
    # Default names are padded, so that sorting by name keeps their order.
    names = (
        tuple(map(str, assets))
        if assets is not None
        else tuple(f"{i:0{len(str(count - 1))}}" for i in range(count))
    )
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"Give {count} different asset names; got {len(set(names))}.")
    return names


def _refuse(faulty: Any, names: tuple[str, ...], problem: str) -> None:
    if faulty.any():
        raise InputError(f"Asset {names[int(np.argmax(faulty))]!r} {problem}.")


def _aligned(
    given: Any, assets: Sequence[str] | None, axes: int, what: str, count: int | None = None
) -> Floats:
    if assets is not None and isinstance(given, pd.Series | pd.DataFrame):
        for axis in given.axes:
            if missing := [name for name in assets if name not in axis]:
                raise InputError(f"Asset {missing[0]!r} is missing from {what}.")
        given = given.loc[list(assets), list(assets)] if given.ndim == 2 else given.loc[list(assets)]
    values = np.array(given, dtype=np.float64, order="C")
    if values.ndim != axes or values.shape != (count or len(values),) * axes or not np.isfinite(values).all():
        raise InputError(f"Give {what} one finite value per {'pair of assets' if axes == 2 else 'asset'}.")
    return values


@kernel
def _moments(returns: Floats) -> tuple[Floats, Floats, Floats]:
    bars, count = returns.shape
    mean, squares, centred = np.zeros(count), np.zeros(count), np.empty((bars, count))
    for t in range(bars):
        for i in range(count):
            mean[i] += returns[t, i]
    for i in range(count):
        mean[i] /= bars
    for t in range(bars):
        for i in range(count):
            deviation = returns[t, i] - mean[i]
            centred[t, i] = deviation
            squares[i] += deviation * deviation
    for i in range(count):
        squares[i] = np.sqrt(squares[i] / (bars - 1))
    return mean, centred, squares


@kernel
def _correlation(cov: Floats) -> Floats:
    count = len(cov)
    inverse_std, corr = np.empty(count), np.empty((count, count))
    for i in range(count):
        inverse_std[i] = 1 / np.sqrt(cov[i, i])
    for i in range(count):
        for j in range(count):
            corr[i, j] = min(max(cov[i, j] * (inverse_std[i] * inverse_std[j]), -1.0), 1.0)
        corr[i, i] = 1.0
    return corr
