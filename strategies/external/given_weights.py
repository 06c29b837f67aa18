"""Weights that the user brings: one set, or a table of them by date."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...datasets.errors import InputError, listing, unknown_name
from ...datasets.spec import mistake
from ...datasets.units import LEVERAGE
from ..compiled import Floats
from ..core.base import Strategy
from ..core.context import Day
from ..core.roles import GivesWeights
from ..core.tables import DatedTable
from ..core.window import Window

# Longs plus shorts beyond this are percentages that were meant as fractions.
_MOST_GROSS = 20


class _GivenWeights(Strategy, GivesWeights):
    if_ineligible: Literal["error", "cash", "rescale"] = Field(
        default="error", description="For a wanted asset without a window: error, cash or rescale."
    )

    def _place(self, wanted: Mapping[str, float], window: Window) -> Floats:
        weights = np.array([wanted.get(asset, 0.0) for asset in window.assets])
        absent = sorted(asset for asset in wanted.keys() - window.assets if wanted[asset])
        context = window.context
        # What a rule did not choose is no mistake: its share stays in cash.
        unpriced = [asset for asset in absent if not context.day.has_window(asset, context.lookback)]
        if unpriced and self.if_ineligible == "error":
            raise InputError(
                f"{unpriced[0]!r} has a weight, but no whole window of prices. Set if_ineligible to cash or rescale. "
                "If it lists late, you can also start the data later, or give a measure_from"
            )
        if unpriced:
            names = listing([repr(asset) for asset in unpriced], 5)
            window.note(
                f"if_ineligible decides on the weight of each asset without a whole window, such as {names}."
            )
        if self.if_ineligible == "rescale":
            # Most such assets are delisted, and waiting would leave their share idle.
            halted = (weights != 0) & np.array(
                [*map(window.context.day.is_halted, window.assets)], dtype=bool
            )
            for asset in compress(window.assets, halted) if weights[~halted].any() else ():
                window.note(f"{asset!r} has no recent quote, so rescale spreads its weight over the others.")
                weights[window.assets.index(asset)] = 0.0
                absent.append(asset)
        if not absent or self.if_ineligible != "rescale":
            return weights
        return _rescaled(weights, np.array(list(wanted.values())))

    def _require_known(self, named: Iterable[str], assets: Collection[str]) -> None:
        for asset in named:
            if asset not in assets:
                raise InputError(f"weights: {unknown_name('asset', asset, assets)}")

    def _require_fractions(self, gross: float) -> None:
        if gross > _MOST_GROSS:
            raise mistake(f"These weights add up to {gross:g}. Give fractions, as in 0.6 for 60%.", "weights")
        LEVERAGE.check(gross, "weights")


def _rescaled(weights: Floats, wanted: Floats) -> Floats:
    """Each side keeps its size. Where one side is missing, the other shrinks so that the net stays."""
    if not weights.any():
        raise InputError("None of the assets with a weight is eligible, so there is nothing to rescale")
    result = np.zeros(len(weights))
    for sign in (1, -1):
        side = sign * weights > 0
        if side.any():
            size = np.maximum(sign * wanted, 0).sum() if (sign * weights < 0).any() else sign * wanted.sum()
            result[side] = weights[side] * (max(size, 0) / np.abs(weights[side]).sum())
    if not result.any():
        raise InputError(
            "One side has no eligible asset, and the other cannot keep the net exposure alone. "
            "Start the data later, or set if_ineligible: cash"
        )
    return result


def _by_asset(given: Any) -> Any:
    if not isinstance(given, pd.Series):
        return given
    if given.index.has_duplicates:
        raise mistake(f"{given.index[given.index.duplicated()][0]!r} has two weights. Keep one.")
    return {str(asset): weight for asset, weight in given.dropna().items()}


class Fixed(_GivenWeights):
    """The same weights on every rebalance date, such as 60/40.

    Examples
    --------
    >>> Fixed(weights={"a": 0.6, "b": 0.4}).decide(Window.from_moments(cov=np.eye(2), assets=["a", "b"]))
    array([0.6, 0.4])
    """

    key = "fixed"

    weights: Annotated[dict[str, float], BeforeValidator(_by_asset)] = Field(
        min_length=1, description="By asset, as fractions, in a dict or a Series. The rest is cash."
    )

    def model_post_init(self, context: Any, /) -> None:
        self._require_fractions(sum(map(abs, self.weights.values())))

    def allocate(self, window: Window) -> Floats:
        return self._place(self.weights, window)

    def held_by_name(self) -> Collection[str]:
        return self._held

    @cached_property
    def _held(self) -> tuple[str, ...]:
        return tuple(asset for asset, weight in self.weights.items() if weight)

    def required_by_name(self) -> Collection[str]:
        return self.held_by_name() if self.if_ineligible == "error" else ()

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        self._require_known(self.weights, assets)


class DatedWeights(_GivenWeights):
    """The latest row of your own table, on or before each rebalance date.

    Examples
    --------
    >>> table = pd.DataFrame({"a": [1.0, 0.5]}, index=["2020-01-31", "2020-02-28"])
    >>> DatedWeights(weights=table).decide(Window.from_moments(cov=[[1]], assets=["a"], date="2020-03-02"))
    array([0.5])
    """

    key = "dated_weights"

    weights: DatedTable = Field(description="Dates x assets, as fractions. A blank is zero.")
    before_first_row: Literal["error", "cash"] = Field(default="error", description="Until the table starts.")

    def model_post_init(self, context: Any, /) -> None:
        self._require_fractions(float(np.nansum(np.abs(self.weights.values), axis=1).max()))

    def allocate(self, window: Window) -> Floats:
        row = self.weights.latest(window.as_of, self.weights.assets)
        if row is not None:
            if self._has_blank_rows and np.isnan(row).all():
                window.note(
                    "The table's row is wholly blank, which means all cash. Drop rows that mean no change or a "
                    "warm-up, and write 0 for cash."
                )
            return self._place(dict(zip(self.weights.assets, np.nan_to_num(row), strict=True)), window)
        if self.before_first_row == "cash":
            return np.zeros(len(window.assets))
        raise InputError(
            f"The table of weights starts on {self.weights.dates[0]:%Y-%m-%d}. Start the data one lookback before "
            "that date, or set before_first_row: cash"
        )

    def held_by_name(self) -> Collection[str]:
        return self._ever_held

    def held_on(self, day: Day) -> Collection[str]:
        row = self.weights.latest(day.as_of, self.weights.assets)
        return () if row is None else tuple(compress(self.weights.assets, np.nan_to_num(row)))

    @cached_property
    def _has_blank_rows(self) -> bool:
        """Other than the last, which ends the table on purpose."""
        return bool(np.isnan(self.weights.values[:-1]).all(axis=1).any())

    @cached_property
    def _ever_held(self) -> tuple[str, ...]:
        return tuple(compress(self.weights.assets, np.nansum(np.abs(self.weights.values), axis=0)))

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        self._require_known(self.weights.assets, assets)
