"""A plain statement of the method, on SciPy's trees, to hold the kernels against."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from manybaskets.strategies import Window


def _side(cov, mean):
    precision = 1 / np.diag(cov)
    weights = precision * ((1 - precision @ mean) / precision.sum() + mean)
    if (weights <= 0).any():
        weights = precision / precision.sum()
    return weights @ mean, weights @ cov @ weights


def _plain_hrp(window, linkage_name="single", split="variance", risk_aversion=1.0, held=None):
    held = np.arange(len(window.assets)) if held is None else np.asarray(held)
    mean = window.mean / risk_aversion * (split == "utility")
    weights = np.zeros(len(mean))
    weights[held] = 1
    if len(held) == 1:
        return weights
    distance = squareform(np.sqrt((1 - window.corr[np.ix_(held, held)]) / 2))
    lists = [held[leaves_list(linkage(distance, linkage_name))]]
    while lists:
        whole = lists.pop()
        left, right = whole[: len(whole) // 2], whole[len(whole) // 2 :]
        (r_left, v_left), (r_right, v_right) = (
            _side(window.cov[np.ix_(s, s)], mean[s]) for s in (left, right)
        )
        share = (v_right + r_left - r_right) / (v_left + v_right)
        if not 0 < share < 1:
            share = v_right / (v_left + v_right)
        weights[left] *= share
        weights[right] *= 1 - share
        lists += [side for side in (left, right) if len(side) > 1]
    return weights


@pytest.fixture(scope="session")
def plain_hrp():
    return _plain_hrp


@pytest.fixture(scope="session")
def sample_window(sample):
    returns = sample.pct_change()

    def make(date="2017-12-29", bars=60, assets=20, seed=0):
        return Window(returns.loc[:date].iloc[-bars:, :assets], seed=seed)

    return make
