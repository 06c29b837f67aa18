"""The interface of every allocation strategy."""

import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from ..datasets.spec import Spec
from .compiled import Floats
from .covariance import Covariance
from .step import AnyStep, LimitWarning
from .window import Window

STRATEGIES: dict[str, type["Strategy"]] = {}


def _warn(message: str) -> None:
    warnings.warn(message, LimitWarning, stacklevel=3)


class Strategy(Spec):
    """A window in, weights out. It has no state, so dates can run in any order.

    A new strategy defines `allocate`; its fields are its parameters. One that sets `key` can be named in YAML.
    """

    key: ClassVar[str] = ""

    then: tuple[AnyStep, ...] = Field(default=(), description="Steps that adjust the weights, in order.")
    covariance: Covariance | None = Field(
        default=None, description="An estimator in place of the backtest's."
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if vars(cls).get("key"):
            STRATEGIES.setdefault(cls.key, cls)

    def allocate(self, window: Window) -> Floats:
        """One weight for each of `window.assets`. Negative is short, and `1 - sum` is cash."""
        raise NotImplementedError(f"{type(self).__name__} must define allocate(self, window).")

    def decide(self, window: Window, warn: Callable[[str], None] = _warn) -> Floats:
        """The target weights: `allocate` on this strategy's covariance, then each step."""
        if self.covariance is not None:
            window = window.estimated_by(self.covariance)
        weights = self._as_vector(self.allocate(window), window)
        if not self.then:
            return weights
        for step in self.then:
            require_finite(weights, window.assets)
            weights = self._as_vector(step.apply(weights, window), window)
        for step in self.then[:-1]:
            if breach := step.breach(weights, window):
                warn(f"A later step breaks the limit of {step.key or type(step).__name__!r}: {breach}")
        return weights

    def default_name(self) -> str:
        """The name in tables, where none is given."""
        return vars(type(self)).get("key") or type(self).__name__

    def fixed_rates(self) -> Mapping[str, float]:
        """Holdings without a price column, as name: yearly rate. Their weights follow those of the assets."""
        return {}

    def check_names(self, assets: Collection[str]) -> None:
        """Raise InputError if a parameter names an asset that is not among those of the data."""
        for step in self.then:
            step.check_names(assets)

    def cost_notice(self, assets: int, dates: int, lookback: int) -> str | None:
        """For a run that will be slow: its expected cost and the setting that lowers it."""
        return None

    def _as_vector(self, weights: Any, window: Window) -> Floats:
        if type(weights) is not np.ndarray or weights.dtype != np.float64:
            weights = _to_array(weights, (*window.assets, *self.fixed_rates()))
        expected = len(window.assets) + len(self.fixed_rates())
        if weights.shape != (expected,):
            raise ValueError(f"it returned weights of shape {weights.shape}, not ({expected},)")
        return weights


def require_finite(weights: Floats, assets: tuple[str, ...]) -> None:
    """Raise ValueError, naming the asset, unless every weight is a number."""
    if not (finite := np.isfinite(weights)).all():
        first = int(np.argmin(finite))
        raise ValueError(f"it returned {weights[first]} as the weight of {assets[first]!r}")


def _to_array(weights: Any, assets: tuple[str, ...]) -> Floats:
    """Weights by label (a dict or a Series) align with the assets; those left out are zero."""
    if weights is None:
        raise ValueError("it returned None instead of weights")
    if not hasattr(weights, "items"):
        return np.asarray(weights, dtype=np.float64)
    by_name = {str(name): weight for name, weight in weights.items()}
    if len(by_name) != len(weights):
        raise ValueError("it returned two weights for one asset")
    if strangers := sorted(name for name in by_name.keys() - set(assets) if by_name[name] != 0):
        raise ValueError(f"it returned a weight for {strangers[0]!r}, which is not an asset of this window")
    return np.array([by_name.get(name, 0.0) for name in assets], dtype=np.float64)
