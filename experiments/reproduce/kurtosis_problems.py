"""The test problems of Barkhagen et al.: symmetric NIG margins of kurtosis 6, joined by a Gaussian copula."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...datasets.simulation import Margin, MetaGaussian
from ...strategies import Comoments
from ...strategies.compiled import Floats

LARGE = 15
# Only the large problem's correlation is known to be the paper's. We chose the others.
CORRELATIONS = {3: -0.2, 4: -0.2, 5: -0.2, 6: -0.18, 7: -0.14, LARGE: -0.05}


@cache
def homogeneous(count: int) -> Comoments:
    """One correlation for all pairs."""
    return _exact(CORRELATIONS[count] + (1 - CORRELATIONS[count]) * np.eye(count))


def holds_equally(weights: ArrayLike, held: int) -> bool:
    """Whether `held` assets have equal weights, and the others none."""
    ordered = np.sort(weights)[::-1]
    return np.allclose(ordered, (np.arange(len(ordered)) < held) / held, rtol=0, atol=1e-3)


@cache
def toy(correlation: float) -> Comoments:
    """Two correlated assets and an independent third."""
    return _exact(np.array([[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]]))


def _exact(corr: Floats) -> Comoments:
    return Comoments(corr, MetaGaussian([Margin(0, 6)] * len(corr), corr).fourth_comoments())
