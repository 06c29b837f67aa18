"""Hands a backtest's covariance estimator to a skfolio optimiser. Importing this imports skfolio."""

from typing import Any

from skfolio.moments import BaseCovariance
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.base import clone

from ..core.covariance import CovarianceEstimator
from ..core.window import Window

# Where these are not given, skfolio makes a MeanRisk() of its own during the fit, out of our reach.
_SUB_OPTIMIZERS = ("inner_estimator", "outer_estimator", "final_estimator")


class _OurCovariance(BaseCovariance):
    def __init__(self, ours: CovarianceEstimator) -> None:
        super().__init__()
        self.ours = ours

    def fit(self, X: Any, y: Any = None, **_: Any) -> Any:
        self._set_covariance(self.ours.estimate(Window(X)).copy())
        return self


def with_covariance(optimizer: Any, estimator: CovarianceEstimator) -> Any:
    """A copy that uses the estimator wherever it has no `prior_estimator` of its own."""
    copy: Any = clone(optimizer)
    copy.set_params(**{name: MeanRisk() for name in _unset(copy, _SUB_OPTIMIZERS)})
    prior = EmpiricalPrior(covariance_estimator=_OurCovariance(estimator))
    return copy.set_params(**dict.fromkeys(_unset(copy, ("prior_estimator",)), prior))


def _unset(optimizer: Any, names: tuple[str, ...]) -> list[str]:
    parameters = optimizer.get_params()
    return [path for path, value in parameters.items() if value is None and path.rpartition("__")[2] in names]
