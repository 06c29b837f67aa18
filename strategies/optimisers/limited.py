"""What the strategies that take `limits` have in common."""

from collections.abc import Collection, Iterator

from pydantic import Field

from ..compiled import Floats
from ..core.base import Strategy
from ..core.roles import SetsLimits
from ..core.window import Window
from .limits import Limits, allowed

_LONG_ONLY = Limits.model_construct()


class LimitedOptimiser(Strategy, SetsLimits):
    """An optimiser whose limits are part of its program."""

    limits: Limits | None = Field(
        default=None,
        description="Floors, caps, group ranges and more. By default long-only and fully invested.",
    )

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether its answer depends on what is held."""
        return limits_in_force(self).max_turnover is not None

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
            yield from allowed(limits_in_force(self), window).breaches(weights[: len(window.assets)])


def has_limits(strategy: LimitedOptimiser) -> bool:
    """A user's subclass may have a field of its own by that name."""
    return isinstance(strategy.limits, Limits)


def limits_in_force(strategy: LimitedOptimiser) -> Limits:
    return strategy.limits if isinstance(strategy.limits, Limits) else _LONG_ONLY
