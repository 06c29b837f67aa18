"""Covariance estimators, for a whole backtest or for one strategy."""

from functools import cached_property

from ..datasets.spec import Spec
from .compiled import Floats
from .window import Window


class CovarianceEstimator(Spec):
    """Turns a window's returns into a covariance matrix."""

    @property
    def is_sample(self) -> bool:
        return True

    @cached_property
    def identity(self) -> str:
        """Equal for estimators that give the same matrix, so that strategies share it."""
        return self.model_dump_json()

    def estimate(self, window: Window) -> Floats:
        return window.cov


Covariance = CovarianceEstimator
