"""Where programs import the base class of their own covariance estimators from."""

from .core.covariance import Covariance, CovarianceEstimator

__all__ = ["Covariance", "CovarianceEstimator"]
