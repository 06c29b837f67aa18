"""Weights together with the names of what they hold."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..compiled import Floats

# Solvers leave dust; a smaller weight is traded like any other but not counted as a holding.
SMALLEST_HOLDING = 1e-6


class Targets(NamedTuple):
    """`names` are assets, then any fixed-rate holdings. Whatever is not named has no weight."""

    names: tuple[str, ...]
    weights: Floats

    def over(self, names: tuple[str, ...]) -> Floats:
        """The weights in the order of other names, which must include all that is held."""
        return self.weights if names == self.names else as_weights(self.by_name(), names)

    def by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.weights.tolist(), strict=True))


def mixed(parts: Iterable[tuple[float, Targets]]) -> Targets:
    """The sum of several portfolios, each times its share."""
    total: dict[str, float] = {}
    for share, part in parts:
        require_finite(part.weights, part.names)
        for name, weight in part.by_name().items():
            total[name] = total.get(name, 0.0) + share * weight
    return Targets(tuple(total), np.array(list(total.values()), dtype=np.float64))


def as_weights(given: Any, names: tuple[str, ...]) -> Floats:
    """What a strategy or a step returned, as one weight a name. A dict or a Series may leave out zeros."""
    if type(given) is not np.ndarray or given.dtype != np.float64:
        if given is None:
            raise ValueError("it returned None instead of weights")
        given = _by_label(given, names) if hasattr(given, "items") else np.asarray(given, dtype=np.float64)
    if given.shape != (len(names),):
        raise ValueError(f"it returned weights of shape {given.shape}, not ({len(names)},)")
    return given


def require_finite(weights: Floats, names: tuple[str, ...]) -> None:
    """Raise ValueError, naming the asset, unless every weight is a number."""
    if not (finite := np.isfinite(weights)).all():
        first = int(np.argmin(finite))
        raise ValueError(f"it returned {weights[first]} as the weight of {names[first]!r}")


def _by_label(given: Any, names: tuple[str, ...]) -> Floats:
    by_name = {str(name): weight for name, weight in given.items()}
    if len(by_name) != len(given):
        raise ValueError("it returned two weights for one asset")
    if strangers := sorted(name for name in by_name.keys() - set(names) if by_name[name] != 0):
        raise ValueError(f"it returned a weight for {strangers[0]!r}, which is not an asset of this window")
    return np.array([by_name.get(name, 0.0) for name in names], dtype=np.float64)
