"""Expected returns, for the optimisers that weigh them against risk."""

from collections.abc import Collection, Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from ...datasets.errors import InputError, listing, unknown_name
from ...datasets.frames import is_table
from ...datasets.spec import DEFAULT, is_carried_over, mistake, number_or_nan
from ...datasets.units import YEARLY_RETURN
from ..compiled import Floats
from ..core.tables import DatedRows, read_from_file
from ..core.window import Window
from ..pipeline.bounds import require_known
from .limited import LimitedOptimiser, limits_in_force

MeanRule = Literal["sample", "bayes_stein", "zero"]


def _parse(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str) and not PurePath(given).suffix:
        if given not in get_args(MeanRule):
            raise mistake(unknown_name("estimate", given, get_args(MeanRule)))
        return given
    if isinstance(given, pd.Series) and all(isinstance(asset, str) for asset in given.index):
        given = given.to_dict()
    if isinstance(given, Mapping) and "path" not in given:
        return _parse_constants(given)
    if isinstance(given, str | Mapping):
        given = read_from_file(
            "read_dated_table", given, info, "a DataFrame, such as datasets.load_dated_table(path)"
        )
    if is_table(given):
        given = DatedRows(given)
    if not isinstance(given, DatedRows):
        raise mistake(
            f"Expected {', '.join(get_args(MeanRule))}, a return for each asset or a dated table, not {given!r}."
        )
    sizes = np.abs(given.values[np.abs(given.values) > 0])
    if len(sizes) and not is_carried_over("means", given):
        YEARLY_RETURN.validate(float(np.median(sizes)))
    return given


def _parse_constants(given: Mapping[Any, Any]) -> dict[str, float]:
    if not given:
        raise mistake("Give each asset's yearly return, as in {KO: 0.05, default: 0.07}.")
    means = {str(asset): _parse_return(mean, str(asset)) for asset, mean in given.items()}
    if not is_carried_over("means", means):
        YEARLY_RETURN.validate(means)
    return means


def _parse_return(given: Any, asset: str) -> float:
    if np.isfinite(mean := number_or_nan(given)):
        return mean
    raise mistake(
        f"Expected a yearly return, such as 0.05 for 5%, not {given!r}. A file is given as {{path: ...}}.",
        asset,
    )


Means = Annotated[
    MeanRule | dict[str, float] | DatedRows,
    PlainValidator(_parse),
    PlainSerializer(lambda means: {"sha256": means.digest} if isinstance(means, DatedRows) else means),
    WithJsonSchema({"anyOf": [{"enum": list(get_args(MeanRule))}, {"type": "string"}, {"type": "object"}]}),
]


class ReturnSeeker(LimitedOptimiser):
    """An optimiser that needs expected returns. An asset that has none is not held."""

    means: Means = Field(
        default="sample",
        description="sample, bayes_stein, zero, or yearly returns by asset or as a table of dates x assets.",
    )

    def optimum(self, means: Floats, window: Window) -> Floats:
        """The best weights.

        Parameters
        ----------
        means
            Yearly expected returns over cash.
        window
            The assets that have one.
        """
        raise NotImplementedError

    def allocate(self, window: Window) -> Floats:
        means = _over_cash(self.means, window)
        known = np.isfinite(means)
        if known.all():
            return self.optimum(means, window)
        weights = np.zeros(len(means))
        if known.any():
            missing = [repr(asset) for asset, has in zip(window.assets, known, strict=True) if not has]
            window.note(f"Not held, for want of a value in the table of means: {listing(missing, 1)}.")
            weights[known] = self.optimum(means[known], window.select(known))
        else:
            window.note("The table of means has no value for this date, so all is in cash.")
        return weights

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        if not isinstance(self.means, str):
            named = self.means.assets if isinstance(self.means, DatedRows) else self.means
            try:
                require_known(
                    [name for name in named if name != DEFAULT],
                    assets,
                    "means",
                    limits_in_force(self).allow_absent,
                )
            except InputError as error:
                raise InputError(f"{error} That key goes under limits.") from None


def _over_cash(means: Means, window: Window) -> Floats:
    """Yearly, and NaN where none is given. The return of a futures contract is over cash already."""
    if means == "zero":
        return np.zeros(len(window.assets))
    cash = window.cash_rate
    if futures := window.context.day.futures:
        cash = np.where(np.isin(window.assets, list(futures)), 0.0, cash)
    if means == "bayes_stein":
        periods = window.periods_per_year
        return _bayes_stein(window.mean - cash / periods, window) * periods
    return _yearly(means, window) - cash


def _yearly(means: Means, window: Window) -> Floats:
    if isinstance(means, DatedRows):
        latest = means.latest(window.as_of, window.assets)
        return np.full(len(window.assets), np.nan) if latest is None else latest
    if isinstance(means, dict):
        default = means.get(DEFAULT, np.nan)
        return np.array([means.get(asset, default) for asset in window.assets])
    return window.mean * window.periods_per_year


def _bayes_stein(means: Floats, window: Window) -> Floats:
    """Jorion (1986): the means, shrunk towards that of the unconstrained minimum-variance portfolio."""
    bars, count = window.returns.shape
    if bars <= count + 2:
        raise InputError(
            f"means: bayes_stein needs at least {count + 3} returns for {count} assets, and the window has "
            f"{bars}. Use a longer lookback, or other means."
        )
    # The pseudo-inverse copes with duplicates.
    precision = np.linalg.pinv(window.cov * ((bars - 1) / (bars - count - 2)), rtol=1e-13, hermitian=True)
    safest = precision.sum(axis=1)
    gaps = means - safest @ means / safest.sum()
    shrinkage = (count + 2) / (count + 2 + bars * (gaps @ precision @ gaps))
    return means - shrinkage * gaps
