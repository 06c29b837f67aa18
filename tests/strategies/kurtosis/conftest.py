import numpy as np
import pytest

from manybaskets.experiments.reproduce import kurtosis_problems


@pytest.fixture(scope="session")
def homogeneous():
    """The paper's test problems, by their number of assets."""

    return kurtosis_problems.homogeneous


@pytest.fixture(scope="session")
def sample_window(sample):
    returns = sample.pct_change()
    return lambda last, assets: returns.loc[:last].iloc[-60:, :assets]


@pytest.fixture(scope="session")
def make_returns():
    """Fat tails, correlations of both signs and unequal volatilities."""

    def make(bars, assets, seed=0):
        rng = np.random.default_rng(seed)
        mixing = np.eye(assets) + 0.4 * rng.normal(size=(assets, assets))
        return rng.standard_t(5, (bars, assets)) @ mixing * rng.uniform(0.002, 0.02, assets) + 0.001

    return make
