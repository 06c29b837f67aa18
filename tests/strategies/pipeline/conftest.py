import numpy as np
import pytest

from manybaskets.strategies import Window


@pytest.fixture(scope="session")
def make_problem():
    """Long, short and zero weights, and symmetric correlations that need not be positive definite."""

    def make(count, seed=0, density=1.0):
        rng = np.random.default_rng(seed)
        upper = np.triu(rng.uniform(-1, 1, (count, count)) * (rng.random((count, count)) < density), 1)
        return rng.normal(0, 0.05, count) * (rng.random(count) < 0.9), upper + upper.T + np.eye(count)

    return make


@pytest.fixture(scope="session")
def window(sample):
    return Window(sample.loc[:"2008-10-31"].pct_change().iloc[-60:])


@pytest.fixture(scope="session")
def four():
    """Independent assets whose yearly returns are -20%, -5%, 5% and 20%, with 10% volatility a bar."""
    mean = np.array([-0.2, -0.05, 0.05, 0.2]) / 12
    return Window.from_moments(
        cov=np.eye(4) / 100, mean=mean, assets=list("ABCD"), date="2020-06-30", periods_per_year=12
    )
