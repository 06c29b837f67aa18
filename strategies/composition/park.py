"""Puts idle cash into one asset."""

from collections.abc import Collection

from pydantic import Field

from ..compiled import Floats
from ..core.roles import HoldsByName, NeedsHistory
from ..core.rules import require_in_data
from ..core.step import Step
from ..core.window import Window

# Weights that add up to 1 miss it by about this much.
_ROUNDING = 1e-12


class Park(Step, HoldsByName, NeedsHistory):
    """Put what is in cash into one asset, such as a bond fund.

    `w_asset <- w_asset + max(1 - sum(w), 0)`. The asset need not be among the strategy's own.

    Examples
    --------
    >>> from manybaskets.strategies import Window
    >>> import numpy as np
    >>> Park(asset="b").apply(np.array([0.25, 0]), Window.from_moments(cov=np.eye(2), assets=["a", "b"]))
    array([0.25, 0.75])
    """

    key = "park"

    asset: str = Field(description="The asset to hold in place of cash.")

    def apply(self, weights: Floats, window: Window) -> Floats:
        parked = weights.copy()
        if (cash := 1 - weights.sum()) > _ROUNDING:
            if self.asset in window.assets:
                parked[window.assets.index(self.asset)] += cash
            else:
                window.note(f"park: {self.asset} has no whole window of prices, so the cash stays cash.")
        return parked

    def held_by_name(self) -> Collection[str]:
        return (self.asset,)

    def lacks(self, window: Window) -> str | None:
        context = window.context
        if context.day.has_window(self.asset, context.lookback):
            return None
        return f"{self.asset}, in which it parks cash, has no {context.lookback + 1} prices"

    def check_names(self, assets: Collection[str]) -> None:
        require_in_data("park", [self.asset], assets)
