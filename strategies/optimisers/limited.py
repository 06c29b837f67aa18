"""What the strategies that take `limits` have in common."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from pydantic import Field, model_validator

from ..compiled import Floats
from ..core.base import Strategy, note_idle_choices
from ..core.roles import SetsLimits
from ..core.window import Window
from .limits import Limits, allowed, refuse_stray_limits, region_on
from .region import Region
from .turnover import Answer, breaches_of, within_reach

_LONG_ONLY = Limits.model_construct()


class LimitedOptimiser(Strategy, SetsLimits):
    """An optimiser whose limits are part of its program."""

    limits: Limits | None = Field(
        default=None,
        description="Floors, caps, group ranges and more. By default long-only and fully invested.",
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_limits(cls, given: Any) -> Any:
        refuse_stray_limits(given, [field.alias or name for name, field in cls.model_fields.items()])
        return given

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether its answer depends on what is held."""
        return starts_from_holdings(self)

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        if has_limits(self):
            limits_in_force(self).check_names(assets)

    def breaches(self, weights: Floats, window: Window) -> Iterator[str]:
        """How the final weights break the limits. Staying in cash breaks none.

        Parameters
        ----------
        weights, window
            As the last step left them.
        """
        if has_limits(self) and weights.any():
            limits = limits_in_force(self)
            final = weights[: len(window.assets)]
            region = region_on(limits, window, starts_from_holdings(self))
            yield from breaches_of(final, region, window, limits.max_turnover)


def best_allowed(solve: Callable[[Region], Answer], strategy: LimitedOptimiser, window: Window) -> Answer:
    """`solve` on the portfolios that the strategy's limits allow on the window's date."""
    return within_reach(solve, region_of(strategy, window), window, limits_in_force(strategy).max_turnover)


def region_of(strategy: LimitedOptimiser, window: Window) -> Region:
    """What its limits but that on turnover allow on the window's date."""
    region = allowed(limits_in_force(strategy), window, starts_from_holdings(strategy))
    if strategy.own_select:
        note_idle_choices(strategy, (region.floors == 0) & (region.caps == 0), window)
    return region


def starts_from_holdings(strategy: LimitedOptimiser) -> bool:
    """Whether it has a limit or a penalty on turnover."""
    return limits_in_force(strategy).max_turnover is not None or bool(vars(strategy).get("turnover_penalty"))


def has_limits(strategy: LimitedOptimiser) -> bool:
    """A user's subclass may have a field of its own by that name."""
    return strategy.limits is not None and isinstance(strategy.limits, Limits)


def limits_in_force(strategy: LimitedOptimiser) -> Limits:
    return strategy.limits if isinstance(strategy.limits, Limits) else _LONG_ONLY
