"""Simulated returns with fat tails: NIG margins joined by a Gaussian copula."""

from .copula import MetaGaussian
from .margin import Margin
from .prices import Simulation

__all__ = ["Margin", "MetaGaussian", "Simulation"]
