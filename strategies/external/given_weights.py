"""Weights that the user brings: one set, or a table of them by date."""

from collections.abc import Collection, Iterable, Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import mistake
from ..base import Strategy
from ..compiled import Floats
from ..tables import DatedTable
from ..window import Window

# Longs plus shorts beyond this are percentages that were meant as fractions.
_MOST_GROSS = 20


class _GivenWeights(Strategy):
    if_ineligible: Literal["error", "cash", "rescale"] = Field(
        default="error", description="For a wanted asset without a window: error, cash or rescale."
    )

    def _place(self, wanted: Mapping[str, float], window: Window) -> Floats:
        weights = np.array([wanted.get(asset, 0.0) for asset in window.assets])
        absent = sorted({asset for asset, weight in wanted.items() if weight} - set(window.assets))
        if not absent or self.if_ineligible == "cash":
            return weights
        if self.if_ineligible == "error":
            raise InputError(
                f"{absent[0]!r} has a weight, but no whole window of prices that move. Start the data later, "
                "or set if_ineligible to cash or rescale"
            )
        if not weights.any():
            raise InputError("None of the assets with a weight is eligible, so there is nothing to rescale")
        return weights * (sum(map(abs, wanted.values())) / np.abs(weights).sum())

    def _require_known(self, named: Iterable[str], assets: Collection[str]) -> None:
        for asset in named:
            if asset not in assets:
                raise InputError(f"weights: {unknown_name('asset', asset, assets)}")

    def _require_fractions(self, gross: float) -> Self:
        if gross > _MOST_GROSS:
            raise mistake(f"These weights add up to {gross:g}. Give fractions, as in 0.6 for 60%.", "weights")
        return self


class Fixed(_GivenWeights):
    """The same weights on every rebalance date, such as 60/40."""

    key = "fixed"

    weights: dict[str, float] = Field(min_length=1, description="By asset, as fractions. The rest is cash.")

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        return self._require_fractions(sum(map(abs, self.weights.values())))

    def allocate(self, window: Window) -> Floats:
        return self._place(self.weights, window)

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        self._require_known(self.weights, assets)


class DatedWeights(_GivenWeights):
    """The latest row of your own table, on or before each rebalance date."""

    key = "dated_weights"

    weights: DatedTable = Field(description="Dates x assets, as fractions. A blank is zero.")
    before_first_row: Literal["error", "cash"] = Field(default="error", description="Until the table starts.")

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        return self._require_fractions(float(np.nansum(np.abs(self.weights.values), axis=1).max()))

    def allocate(self, window: Window) -> Floats:
        row = self.weights.latest(window.date, self.weights.assets)
        if row is not None:
            return self._place(dict(zip(self.weights.assets, np.nan_to_num(row), strict=True)), window)
        if self.before_first_row == "cash":
            return np.zeros(len(window.assets))
        raise InputError(
            f"The table of weights starts on {self.weights.dates[0]:%Y-%m-%d}. Start the data one lookback before "
            "that date, or set before_first_row: cash"
        )

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        self._require_known(self.weights.assets, assets)
