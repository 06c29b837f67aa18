"""Weights from elsewhere: skfolio's optimisers, and a user's own."""

from .given_weights import DatedWeights, Fixed
from .skfolio_optimizer import Skfolio

__all__ = ["DatedWeights", "Fixed", "Skfolio"]
