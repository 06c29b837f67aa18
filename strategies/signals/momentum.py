"""Momentum."""

from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ...datasets.spec import mistake
from ..compiled import Floats
from ..core.window import Window
from .horizon import Bars, Months, PriceSignal


def _as_list(given: Any) -> Any:
    if isinstance(given, bool):
        raise mistake(f"Expected a number, not {given}.")
    return given if isinstance(given, list | tuple) else [given]


_ONE_OR_MORE = BeforeValidator(_as_list, json_schema_input_type=list[int] | int)


class Momentum(PriceSignal):
    """The return over a span, or the mean of those over several.

    `price / price k months ago - 1` (Jegadeesh and Titman, 1993). With `skip`, the span ends that much early.

    Examples
    --------
    >>> Momentum(months=[1, 3, 6, 12], weights=[12, 4, 2, 1]).months
    (1, 3, 6, 12)
    """

    key = "momentum"

    months: Annotated[tuple[Months, ...], Field(min_length=1), _ONE_OR_MORE] | None = Field(
        default=None, description="The span in calendar months, or a list of spans."
    )
    bars: Annotated[tuple[Bars, ...], Field(min_length=1), _ONE_OR_MORE] | None = Field(
        default=None, description="Or the spans in bars."
    )
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        default=None, description="The weight of each span in their mean. Equal by default."
    )
    skip: int = Field(default=0, ge=0, description="End this many months, or bars, before the date.")

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        if self.weights is not None and (len(self.weights) != len(self._spans) or not any(self.weights)):
            raise mistake(
                f"Give one weight for each of the {len(self._spans)} spans, not all zero.", "weights"
            )
        if self.skip >= min(self._spans):
            raise mistake(f"It leaves nothing of the span of {min(self._spans)}.", "skip")

    def score(self, window: Window) -> Floats:
        if self.skip and self.months:
            end, start = (self._bars_back(window, ago) for ago in (self.skip, max(self.months)))
            # Before the first bar, all spans end alike.
            if start == end < len(window.context.day.dates(end)):
                window.note("On these bars, momentum's skip leaves nothing of its span, so every score is 0.")
        prices = self._prices(window, (self.skip, *self._spans))
        return ((prices[0] / prices[1:] - 1) * self._shares).sum(axis=0)

    @property
    def _spans(self) -> tuple[int, ...]:
        return self.months or self.bars or ()

    @cached_property
    def _shares(self) -> Floats:
        weights = np.array(self.weights or [1.0] * len(self._spans))
        return (weights / weights.sum())[:, np.newaxis]
