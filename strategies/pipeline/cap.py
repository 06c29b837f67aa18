"""A maximum weight for each asset."""

from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.units import POSITION
from ..compiled import Floats
from ..core.step import Step
from ..core.window import Window
from .bounds import SLACK, Ceilings, limits_of, named_in, require_known
from .dust import USUAL_DUST, Dust, without_feeding_dust

_SIGNS = {"long": 1, "short": -1}


class Cap(Step):
    """Limit each asset's weight, and share the excess among the other holdings in proportion.

    On each side, `|w_i| <- min(k |w_i|, max_weight_i)`, with the least k that keeps that side's total.

    Examples
    --------
    >>> from manybaskets.strategies import Cap, MinVar, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> MinVar(then=[Cap(max_weight=0.6)]).decide(window).round(2)
    array([0.6, 0.4])
    """

    key = "cap"

    max_weight: Annotated[Ceilings, POSITION] = Field(
        description="The largest position, long or short: a number, or one by asset."
    )
    excess: Literal["redistribute", "cash"] = Field(
        default="redistribute", description="Where the excess goes."
    )
    allow_absent: bool = Field(default=False, description="Allow limits for assets that are not in the data.")
    dust: Dust = USUAL_DUST

    def apply(self, weights: Floats, window: Window) -> Floats:
        caps = limits_of(self.max_weight, window.assets)
        if self.excess == "redistribute":
            _require_room(weights, caps)
        return without_feeding_dust(
            lambda given: self._capped(given, caps), weights, window, self.dust, self.key
        )

    def _capped(self, weights: Floats, caps: Floats) -> Floats:
        result = weights.copy()
        for sign in _SIGNS.values():
            held = np.flatnonzero(sign * weights[: len(caps)] > 0)
            sizes = sign * weights[held]
            limits = caps[held]
            if (sizes > limits).any():
                factor = 1.0 if self.excess == "cash" else _filling_factor(sizes, limits)
                result[held] = sign * np.minimum(sizes * factor, limits)
        return result

    def breach(self, weights: Floats, window: Window) -> str | None:
        caps = limits_of(self.max_weight, window.assets)
        worst = int(np.argmax(np.abs(weights[: len(caps)]) - caps))
        if abs(weights[worst]) <= caps[worst] + SLACK:
            return None
        return f"{window.assets[worst]!r} has {abs(weights[worst]):.2%}, above its {caps[worst]:.2%}."

    def check_names(self, assets: Collection[str]) -> None:
        require_known(named_in(self.max_weight), assets, "cap.max_weight", self.allow_absent)


def _require_room(weights: Floats, caps: Floats) -> None:
    for side, sign in _SIGNS.items():
        held = np.flatnonzero(sign * weights[: len(caps)] > 0)
        total = sign * weights[held].sum()
        room = caps[held].sum()
        if room < total * (1 - SLACK):
            raise InputError(
                f"cap: the {len(held)} {side} positions add up to {total:.2%}, but max_weight leaves room for "
                f"{room:.2%}. Raise max_weight, or set 'excess: cash' to leave the excess uninvested. To bring in "
                "assets that are not held, give an optimiser 'limits: {max_weight: ...}', or use the step project."
            )


def _filling_factor(sizes: Floats, limits: Floats) -> float:
    """The k at which the capped sizes add up to the same total as `sizes`, or else all reach their limits."""
    total = sizes.sum()
    factor = 1.0
    full = np.zeros(len(sizes), dtype=np.bool_)
    while (over := ~full & (sizes * factor > limits)).any():
        full |= over
        if not full.all():
            factor = max(factor, (total - limits[full].sum()) / sizes[~full].sum())
    return factor
