"""How far back a signal of prices looks."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field

from ...datasets.spec import mistake
from ...datasets.units import YEARLY_RETURN
from ..compiled import Floats
from ..core.signal import Signal
from ..core.window import Window

MOST_MONTHS = 1_200
MOST_BARS = 100_000
Months = Annotated[int, Field(ge=1, le=MOST_MONTHS)]
Bars = Annotated[int, Field(ge=1, le=MOST_BARS)]


class PriceSignal(Signal):
    """A signal over a span of calendar months or of bars."""

    months: Any = None
    bars: Any = None

    def model_post_init(self, context: Any, /) -> None:
        if (self.months is None) == (self.bars is None):
            raise mistake("Give either months, as in months: 12, or bars, as in bars: 200.")

    def check_level(self, level: float) -> None:
        YEARLY_RETURN.validate(level, "level")

    def _bars_back(self, window: Window, ago: int) -> int:
        return ago if self.months is None else window.context.day.bars_since(ago)

    def _prices(self, window: Window, ago: Iterable[int]) -> Floats:
        """One row for each number of months or bars ago. NaN where an asset had no price yet."""
        bars = [self._bars_back(window, each) for each in ago]
        return window.context.day.prices(bars, window.assets, window.note)


class OneSpan(PriceSignal):
    """A signal over a single span."""

    months: Months | None = Field(default=None, description="The span, in calendar months.")
    bars: Bars | None = Field(default=None, description="Or the span in bars.")

    @property
    def _span(self) -> int:
        return self.months or self.bars or 0
