"""What each part of a strategy last held. The ledger nets their trades, and so cannot tell."""

from collections import defaultdict

import numpy as np

from .context import Day
from .targets import Targets


class Memory:
    """One part's last targets, and the memories of its own parts by position. It lasts for one run in date order."""

    def __init__(self) -> None:
        self.parts: defaultdict[int, Memory] = defaultdict(Memory)
        self._weights: dict[str, float] = {}
        self._prices: dict[str, float] = {}

    def remember(self, targets: Targets, day: Day) -> None:
        self._weights = {name: weight for name, weight in targets.by_name().items() if weight}
        self._prices = _prices(day, set(self._weights))

    def drifted(self, day: Day) -> dict[str, float]:
        """The weights that those targets would have by now, as a portfolio of their own."""
        now = _prices(day, set(self._prices))
        values = {
            name: weight * (now[name] / self._prices[name] if name in now else 1.0)
            for name, weight in self._weights.items()
        }
        total = sum(values.values()) + 1 - sum(self._weights.values())
        return {name: value / total for name, value in values.items()} if total > 0 else {}


def _prices(day: Day, names: set[str]) -> dict[str, float]:
    assets = tuple(asset for asset in day.assets if asset in names)
    return dict(zip(assets, np.ravel(day.prices([0], assets)).tolist(), strict=True))
