"""A synthetic data set with fat tails."""

from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from ..errors import InputError
from ..files.size_limits import MOST_CELLS, MOST_COLUMNS
from ..spec import Spec, mistake
from ..units import VOLATILITY, YEARLY_RETURN
from .copula import MetaGaussian
from .margin import Margin

_BARS_A_YEAR = 252
# The copula then works on several matrices of assets x assets.
MOST_UNLIKE_ASSETS = 5_000


def _expecting(what: str) -> WrapValidator:
    """One message for a field with several forms, in place of one a form."""

    def validate(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            if not isinstance(given, bool):
                return handler(given.tolist() if isinstance(given, np.ndarray) else given)
        except ValidationError:
            pass
        raise mistake(f"Expected {what}.")

    return WrapValidator(validate)


_Assets = Annotated[int | tuple[str, ...], _expecting("a number of assets, or a list of their names")]
_PerAsset = Annotated[float | tuple[float, ...], _expecting("a number, or a list with one for each asset")]
_PerPair = Annotated[
    float | tuple[tuple[float, ...], ...], _expecting("a number, or a matrix as a list of rows")
]


class Simulation(Spec):
    """Daily prices from NIG returns joined by a Gaussian copula, independent from bar to bar.

    Examples
    --------
    >>> Simulation(assets=["A", "B"], bars=500, volatility=[0.1, 0.3], seed=1).prices().shape
    (500, 2)
    """

    assets: _Assets = Field(default=10, description="How many assets, or their names.")
    bars: int = Field(
        default=2520, ge=2, le=60_000, description="Rows of prices, on business days from 2000-01-03."
    )
    seed: int = Field(default=0, ge=0, description="The same seed gives the same prices.")
    mean: Annotated[_PerAsset, YEARLY_RETURN] = Field(
        default=0.07, description="Mean simple return a year; one number, or one an asset."
    )
    volatility: Annotated[_PerAsset, VOLATILITY] = Field(
        default=0.2, description="Volatility a year; one number, or one an asset."
    )
    skewness: _PerAsset = Field(
        default=0.0, description="Skewness of daily returns; one number, or one an asset."
    )
    kurtosis: _PerAsset = Field(
        default=6.0, description="Kurtosis of daily returns (normal: 3); one, or one an asset."
    )
    correlation: _PerPair = Field(
        default=0.3, description="Linear correlation: one for all pairs, or a matrix."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_size()
        names = self._names()
        if not names or len(set(names)) < len(names):
            raise mistake("Give at least one asset, and no name twice.", "assets")
        for key in ("mean", "volatility", "skewness", "kurtosis"):
            if isinstance(values := getattr(self, key), tuple) and len(values) != len(names):
                raise mistake(f"Give one number, or {len(names)}, one an asset; got {len(values)}.", key)
        if np.min(self.volatility) <= 0:
            raise mistake("A volatility must be positive.", "volatility")
        try:
            self._margins()
        except InputError as error:
            raise mistake(str(error), "kurtosis") from error
        _check_correlation(self.correlation, len(names))
        return self

    def _check_size(self) -> None:
        count = len(self.assets) if isinstance(self.assets, tuple) else self.assets
        if count > MOST_COLUMNS or count * self.bars > MOST_CELLS:
            raise mistake(
                f"{count:,} assets over {self.bars:,} bars are over the limit of {MOST_COLUMNS:,} assets or "
                f"{MOST_CELLS:,} prices. Simulate fewer.",
                "assets",
            )
        one_shape = all(len(np.unique(values)) <= 1 for values in (self.skewness, self.kurtosis))
        one_factor = isinstance(self.correlation, float) and self.correlation >= 0
        if count > MOST_UNLIKE_ASSETS and not (one_shape and one_factor):
            raise mistake(
                f"Above the limit of {MOST_UNLIKE_ASSETS:,} assets, all must share one skewness, one kurtosis "
                "and one correlation of 0 or more.",
                "assets",
            )

    def prices(self) -> pd.DataFrame:
        """Dates x assets, each starting at 100."""
        names = self._names()
        growth = MetaGaussian(self._margins(), self.correlation).simulate(self.bars, self.seed)
        growth *= self._each(self.volatility) / np.sqrt(_BARS_A_YEAR)
        growth += 1 + self._each(self.mean) / _BARS_A_YEAR
        growth[0] = 100
        with np.errstate(over="ignore", invalid="ignore"):
            np.cumprod(growth, axis=0, out=growth)
        if not (usable := (growth.min(axis=0) > 0) & np.isfinite(growth[-1])).all():
            raise InputError(
                f"The simulated price of {names[int(usable.argmin())]!r} falls to zero or overflows. "
                "Give mean and volatility as fractions a year, such as 0.2 for 20%, or lower the kurtosis."
            )
        dates = pd.bdate_range("2000-01-03", periods=self.bars, name="date")
        return pd.DataFrame(growth, index=dates, columns=pd.Index(names), copy=False)

    def _names(self) -> tuple[str, ...]:
        if isinstance(self.assets, tuple):
            return self.assets
        return tuple(f"S{number:0{len(str(self.assets))}}" for number in range(1, self.assets + 1))

    def _each(self, values: float | tuple[float, ...]) -> NDArray[np.float64]:
        return np.broadcast_to(np.asarray(values, dtype=np.float64), len(self._names()))

    def _margins(self) -> list[Margin]:
        return list(map(Margin, self._each(self.skewness).tolist(), self._each(self.kurtosis).tolist()))


def _check_correlation(correlation: float | tuple[tuple[float, ...], ...], count: int) -> None:
    if isinstance(correlation, tuple):
        if len(correlation) != count or any(len(row) != count for row in correlation):
            raise mistake(f"Give one number, or {count} rows of {count}.", "correlation")
        matrix = np.array(correlation)
        if max(np.abs(matrix - matrix.T).max(), np.abs(np.diag(matrix) - 1).max()) > 1e-8:
            raise mistake("The matrix must be symmetric, with ones on its diagonal.", "correlation")
    if np.abs(correlation).max() > 1 + 1e-8:
        raise mistake("A correlation lies between -1 and 1.", "correlation")
