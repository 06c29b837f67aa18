"""Hierarchical risk parity."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..compiled import Flags, Floats, Ints
from ..core.base import Strategy
from ..core.window import Window, funded_mean
from .bisection import weigh_subsets
from .linkages import SCHEMES
from .settings import HrpSettings


class Hrp(HrpSettings, Strategy):
    """Hierarchical risk parity: cluster the assets, then split capital down the tree's order.

    Tree clustering on `sqrt((1 - corr) / 2)`, quasi-diagonalisation and recursive bisection (López de
    Prado, 2016). The left half of each list gets `V_right / (V_left + V_right)`; with `split: utility`,
    `(R_left - R_right) / risk_aversion` is added to the numerator (Martínez López et al., 2018).

    Examples
    --------
    >>> from manybaskets.strategies import Hrp, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> Hrp().decide(window).round(2)
    array([0.8, 0.2])
    """

    key = "hrp"

    def allocate(self, window: Window) -> Floats:
        order, everything, zeros = layout(window.assets)
        by_utility = self.split == "utility"
        corr = window.corr
        cov = window.cov
        mean = _means_to_compare(window) if by_utility else zeros
        if order is not None:
            corr, cov, mean = in_order(order, corr, cov, mean)
        weights = np.empty(len(zeros))
        scheme = SCHEMES[self.linkage]
        weigh_subsets(
            corr, cov, mean, self.risk_aversion, by_utility, scheme, everything, np.empty(1), weights
        )
        return weights if order is None else weights[np.argsort(order)]


def _means_to_compare(window: Window) -> Floats:
    """Interest that every asset earns cancels in a split, so it is left out, and so is its rounding."""
    futures = window.context.day.futures
    return window.mean if all(asset in futures for asset in window.assets) else funded_mean(window)


class NameOrder(NamedTuple):
    order: Ints | None  # None if the assets are in it already
    everything: Flags  # the subset of all assets
    zeros: Floats  # a mean of zero for each


@lru_cache(maxsize=8)
def layout(assets: tuple[str, ...]) -> NameOrder:
    """The order by name, and the constant arrays that HRP needs for so many assets."""
    order = sorted(range(len(assets)), key=assets.__getitem__)
    zeros = np.zeros(len(assets))
    zeros.setflags(write=False)
    is_sorted = order == list(range(len(assets)))
    everything = np.ones((1, len(assets)), dtype=np.bool_)
    return NameOrder(None if is_sorted else np.array(order), everything, zeros)


def in_order(order: Ints, *moments: Floats) -> list[Floats]:
    """Vectors and matrices with their assets reordered, read-only like a window's."""
    reordered = [np.ascontiguousarray(values[np.ix_(*[order] * values.ndim)]) for values in moments]
    for values in reordered:
        values.setflags(write=False)
    return reordered
