"""Hands a backtest's covariance estimator to a skfolio optimiser. Importing this imports skfolio."""

from typing import Any

from skfolio.moments import BaseCovariance, EquilibriumMu
from skfolio.optimization import MeanRisk
from skfolio.prior import BlackLitterman, EmpiricalPrior, OpinionPooling
from sklearn.base import clone

from ..core.covariance import CovarianceEstimator
from ..core.skfolio_objects import Parameter, estimators_in, parameters_of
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


def with_covariance(optimizer: Any, window: Window) -> Any:
    """A copy that uses the window's estimator wherever it has no `prior_estimator` of its own."""
    estimator: CovarianceEstimator = window.estimator
    copy: Any = clone(optimizer)
    copy.set_params(**{each.path: MeanRisk() for each in _unset(copy, _SUB_OPTIMIZERS)})
    # A pool's opinions must all start from the pool's own prior.
    pools = [each for each in estimators_in(copy) if isinstance(each, OpinionPooling)]
    opinions = [opinion for pool in pools for _, opinion in pool.estimators]
    unset = [each for each in _unset(copy, ("prior_estimator",)) if each.owner not in opinions]
    of_assets = [each for each in unset if each.sees_names and not each.sees_factors]
    if estimator.has_values_by_asset and len(of_assets) < len(unset):
        window.note(
            "covariance has values for each asset, so clusters, stacked estimators and factors are weighed by "
            "their sample covariance."
        )
        unset = of_assets
    priors = {each.path: _default_prior(each.owner, estimator) for each in unset}
    return copy.set_params(**priors)


def _default_prior(owner: Any, estimator: CovarianceEstimator) -> EmpiricalPrior:
    """The prior that skfolio would give the owner, on our covariance."""
    means = None
    if isinstance(owner, BlackLitterman):
        means = EquilibriumMu(covariance_estimator=_OurCovariance(estimator))
    return EmpiricalPrior(mu_estimator=means, covariance_estimator=_OurCovariance(estimator))


def _unset(optimizer: Any, names: tuple[str, ...]) -> list[Parameter]:
    return [each for each in parameters_of(optimizer) if each.value is None and each.name in names]
