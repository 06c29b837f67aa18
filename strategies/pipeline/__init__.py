"""Pedersen's filter, diversification and group constraints, and the other steps that adjust weights."""

from .cap import Cap
from .filter_diversify_constrain import FilterDiversifyConstrain
from .forecast_filter import Filter
from .group_constraints import Constrain, ConstrainHistory, constrain
from .hvass import Diversify, DiversifyHistory, Hvass, diversify, diversify_history, full_exposure
from .scale import Scale

__all__ = [
    "Cap",
    "Constrain",
    "ConstrainHistory",
    "Diversify",
    "DiversifyHistory",
    "Filter",
    "FilterDiversifyConstrain",
    "Hvass",
    "Scale",
    "constrain",
    "diversify",
    "diversify_history",
    "full_exposure",
]
