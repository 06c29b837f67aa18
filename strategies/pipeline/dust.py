"""Keeps a step that grows weights from turning a solver's near-zeros into holdings."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from ..compiled import Floats
from ..core.window import Window

# skfolio's solvers leave weights of up to about this size where the optimum has none.
USUAL_DUST = 1e-4
# The share of the capital that may flow into dust before anything is done about it.
_HARMLESS = 1e-3

Dust = Annotated[
    float, Field(ge=0, le=0.01, description="Smaller weights are a solver's zeros, and are not built up.")
]


def without_feeding_dust(
    adjust: Callable[[Floats], Floats], weights: Floats, window: Window, dust: float, step: str
) -> Floats:
    """`adjust(weights)`. If that builds up dust, the dust is dropped first, and the run is told."""
    result = adjust(weights)
    count = len(window.assets)
    sizes = np.abs(weights[:count])
    gains = np.abs(result[:count]) - sizes
    tiny = (sizes > 0) & (sizes < dust)
    if gains[tiny].sum() <= _HARMLESS:
        return result
    # Beside a bill fund, a strategy that weighs risk gives tiny weights on purpose. Their risk is not tiny.
    is_dust = tiny & (sizes * window.std <= dust * np.average(window.std, weights=sizes))
    if gains[is_dust].sum() > _HARMLESS:
        cleaned = weights.copy()
        cleaned[:count][is_dust] = 0.0
        gross = np.abs(result).sum()
        result = adjust(cleaned)
        idle = gross - np.abs(result).sum()
        window.note(
            f"{step} dropped {is_dust.sum()} of the weights as a solver's dust, not to build it up. "
            + (f"That leaves {idle:.2%} of the capital uninvested. " if idle > _HARMLESS else "")
            + f"Set 'dust: 0' if weights below {dust:g} are meant."
        )
    if (built := np.abs(result[:count][tiny & ~is_dust]).sum()) > _HARMLESS:
        window.note(
            f"{step} put {built:.2%} of the capital into weights that were below {dust:g}. If they are a "
            "solver's dust, give the optimiser itself the limit, as with 'limits'. If they are meant, set 'dust: 0'."
        )
    return result
