"""Hierarchical risk parity."""

from functools import lru_cache

import numpy as np

from ..compiled import Flags, Floats, Ints
from ..core.base import Strategy
from ..core.window import Window
from .bisection import weigh_subsets
from .linkages import SCHEMES
from .settings import HrpSettings


class Hrp(HrpSettings, Strategy):
    """Hierarchical risk parity: cluster the assets, then split capital down the tree's order.

    Tree clustering on `sqrt((1 - corr) / 2)`, quasi-diagonalisation and recursive bisection (López de
    Prado, 2016). The left half of each list gets `V_right / (V_left + V_right)`; with `split: utility`,
    `(R_left - R_right) / risk_aversion` is added to the numerator (Martínez López et al., 2018).
    """

    key = "hrp"

    def allocate(self, window: Window) -> Floats:
        order, everything, zeros = layout(window.assets)
        by_utility = self.split == "utility"
        corr, cov, mean = window.corr, window.cov, window.mean if by_utility else zeros
        if order is not None:
            corr, cov, mean = in_order(order, corr, cov, mean)
        weights, scheme = np.empty(len(zeros)), SCHEMES[self.linkage]
        weigh_subsets(
            corr, cov, mean, self.risk_aversion, by_utility, scheme, everything, np.empty(1), weights
        )
        return weights if order is None else weights[np.argsort(order)]


@lru_cache(maxsize=8)
def layout(assets: tuple[str, ...]) -> tuple[Ints | None, Flags, Floats]:
    """The order by name, or None if they are in it; the subset of all assets; and a mean of zero for each."""
    order, zeros = sorted(range(len(assets)), key=assets.__getitem__), np.zeros(len(assets))
    zeros.setflags(write=False)
    is_sorted = order == list(range(len(assets)))
    return None if is_sorted else np.array(order), np.ones((1, len(assets)), dtype=np.bool_), zeros


def in_order(order: Ints, *moments: Floats) -> list[Floats]:
    """Vectors and matrices with their assets reordered, read-only like a window's."""
    reordered = [np.ascontiguousarray(values[np.ix_(*[order] * values.ndim)]) for values in moments]
    for values in reordered:
        values.setflags(write=False)
    return reordered
