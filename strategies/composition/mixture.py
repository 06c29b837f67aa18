"""What strategies that split their capital between parts have in common."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

from ...datasets.spec import mistake
from ..core.base import Composite, Strategy, parts_of
from ..core.checks import check_size, cost_notice, why_not_ready
from ..core.parts import targets_of_parts
from ..core.roles import LimitsSize, NeedsHistory
from ..core.targets import Targets, mixed
from ..core.window import Window


class Mixture(Composite, NeedsHistory, LimitsSize):
    """A sum of its parts' targets, each times a share."""

    def shares(self, window: Window) -> Iterable[tuple[float, Strategy]]:
        """Each part with its share of the capital on this date.

        Parameters
        ----------
        window
            The whole's own window.
        """
        raise NotImplementedError

    def combine(self, window: Window) -> Targets:
        return mixed(targets_of_parts(list(self.shares(window)), window))

    def model_post_init(self, context: Any, /) -> None:
        for part in parts_of(self):
            for name, rate in part.fixed_rates().items():
                if rate != self._fixed_rates[name]:
                    raise mistake(f"Two parts hold {name!r} at different rates. Give each its own name.")

    def fixed_rates(self) -> Mapping[str, float]:
        return self._fixed_rates

    def lacks(self, window: Window) -> str | None:
        return next(filter(None, (why_not_ready(part, window) for part in parts_of(self))), None)

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        for part in parts_of(self):
            part.check_names(assets)

    def check_size(self, assets: int) -> None:
        for part in parts_of(self):
            check_size(part, assets)

    def cost_notice(self, assets: int, dates: int, lookback: int) -> str | None:
        return next(
            filter(None, (cost_notice(part, assets, dates, lookback) for part in parts_of(self))), None
        )

    @cached_property
    def _fixed_rates(self) -> dict[str, float]:
        return {name: rate for part in parts_of(self) for name, rate in part.fixed_rates().items()}
