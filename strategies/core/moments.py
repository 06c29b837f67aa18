"""The returns of some assets, with moments that are computed once and shared by all strategies."""

from collections.abc import Hashable

import numpy as np

from ...datasets.errors import InputError
from ..compiled import Flags, Floats, Ints, kernel

# A price that grows at a constant rate has returns that differ by about this much through rounding.
SAME_RETURN = 1e-14
# One array holds the centred returns and, in these last rows, the means and deviations: each array costs time.
_MEAN, _STD = -2, -1


class Moments:
    """All arrays are read-only, per bar, and in the order of `assets`. Variances use `ddof=1`."""

    _mean: Floats | None = None
    _centred: Floats | None = None
    _table: Floats | None = None
    _std: Floats | None = None
    _cov: Floats | None = None
    _corr: Floats | None = None
    is_sample = True

    def __init__(self, returns: Floats | None, assets: tuple[str, ...]) -> None:
        """Takes over C-ordered returns that are known to be finite. Without them, `adopt` gives the moments."""
        self._returns = None if returns is None else _frozen(returns)
        self.assets = assets
        self.estimates: dict[Hashable, Moments] = {}

    @property
    def bars(self) -> int:
        return 0 if self._returns is None else len(self._returns)

    @property
    def returns(self) -> Floats:
        if self._returns is None:
            raise InputError(
                "This window was built from moments, so it has no returns and only the moments given."
            )
        return self._returns

    @property
    def centred(self) -> Floats:
        if self._centred is None:
            self._centred = self._sample_table()[:_MEAN]
        return self._centred

    @property
    def mean(self) -> Floats:
        if self._mean is None:
            self._mean = self._sample_table()[_MEAN, :]
        return self._mean

    @property
    def std(self) -> Floats:
        if self._std is None:
            self._std = self._sample_table()[_STD, :]
        return self._std

    @property
    def cov(self) -> Floats:
        if self._cov is None:
            products = self._products()
            products /= self.bars - 1
            self._cov = _frozen(products)
        return self._cov

    @property
    def corr(self) -> Floats:
        if self._corr is None:
            count = len(self.assets)
            corr = np.empty((count, count))
            if self._cov is None:
                cov = self._products()
                _divide_and_correlate(cov, self.bars - 1, corr)
                self._cov = _frozen(cov)
            else:
                _correlate(self._cov, corr)
            self._corr = _frozen(corr)
        return self._corr

    def of(self, positions: Ints) -> "Moments":
        """Those of some of the assets. An estimated covariance is cut down, not estimated again."""
        returns = None if self._returns is None else self._returns.take(positions, 1)
        part = Moments(returns, tuple(map(self.assets.__getitem__, positions.tolist())))
        if self._mean is not None:
            part._mean = _frozen(self._mean[positions])
        if not self.is_sample:
            part._set_cov(self.cov[np.ix_(positions, positions)])
        return part

    def adopt(self, cov: Floats, mean: Floats | None = None) -> None:
        """Take moments that do not come from the sample."""
        count = len(self.assets)
        if cov.shape != (count, count) or not np.isfinite(cov).all():
            raise InputError(f"The covariance must be a finite {count} x {count} matrix.")
        variances = np.diag(cov)
        if (variances <= 0).any():
            # An asset that is held by name may accrue evenly.
            moves = True if self._returns is None else np.ptp(self._returns, axis=0) > SAME_RETURN
            refuse((variances <= 0) & moves, self.assets, "has a variance that is not positive")
        std = np.sqrt(np.abs(variances))
        scale = np.outer(std, std)
        refuse((np.abs(cov - cov.T) > 1e-8 * scale).any(axis=0), self.assets, "makes the matrix asymmetric")
        refuse(
            (np.abs(cov) > (1 + 1e-8) * scale).any(axis=0), self.assets, "has a correlation beyond 1 or -1"
        )
        self._set_cov((cov + cov.T) / 2)
        if mean is not None:
            self._mean = _frozen(mean)

    def _set_cov(self, cov: Floats) -> None:
        self._cov = _frozen(cov)
        self._std = _frozen(np.sqrt(np.abs(np.diag(cov))))
        self.is_sample = False

    def _sample_table(self) -> Floats:
        table = self._table
        if table is None:
            returns = self.returns
            table = np.empty((len(returns) + 2, len(self.assets)))
            _centre(returns, table)
            self._table = _frozen(table)
        return table

    def _products(self) -> Floats:
        centred = self._sample_table()[:_MEAN]
        return centred.T.dot(centred)


def refuse(faulty: Flags | np.bool_, assets: tuple[str, ...], problem: str) -> None:
    """Raise InputError for the first asset that is marked."""
    if faulty.any():
        raise InputError(f"Asset {assets[int(np.argmax(faulty))]!r} {problem}.")


def _frozen(array: Floats) -> Floats:
    # By position, `write` takes a third of the time, and this is called six times a date.
    array.setflags(False)  # pyright: ignore[reportCallIssue]
    return array


@kernel
def _centre(returns: Floats, table: Floats) -> None:
    bars, count = returns.shape
    mean = table[_MEAN]
    squares = table[_STD]
    for i in range(count):
        mean[i] = squares[i] = 0.0
    for t in range(bars):
        for i in range(count):
            mean[i] += returns[t, i]
    for i in range(count):
        mean[i] /= bars
    for t in range(bars):
        for i in range(count):
            deviation = returns[t, i] - mean[i]
            table[t, i] = deviation
            squares[i] += deviation * deviation
    for i in range(count):
        squares[i] = np.sqrt(squares[i] / (bars - 1))


@kernel
def _divide_and_correlate(products: Floats, divisor: int, corr: Floats) -> None:
    for i in range(len(products)):
        for j in range(len(products)):
            products[i, j] /= divisor
    _correlate(products, corr)


@kernel
def _correlate(cov: Floats, corr: Floats) -> None:
    count = len(cov)
    inverse_std = np.empty(count)
    for i in range(count):
        inverse_std[i] = 1 / np.sqrt(cov[i, i]) if cov[i, i] > 0 else 0.0
    for i in range(count):
        for j in range(count):
            corr[i, j] = min(max(cov[i, j] * (inverse_std[i] * inverse_std[j]), -1.0), 1.0)
        corr[i, i] = 1.0
