import itertools

import numpy as np
import pytest
from scipy import stats

from manybaskets.datasets import InputError
from manybaskets.strategies import dimensionality, sample_kurtosis, sample_skewness

SKEWED = np.array([-9.0, 0, 0, 1, 1, 1, 1, 2])


def test_moments_agree_with_scipy():
    returns = np.random.default_rng(0).standard_t(5, 500) / 100 + 0.01
    assert sample_skewness(returns) == pytest.approx(stats.skew(returns))
    assert sample_kurtosis(returns) == pytest.approx(stats.kurtosis(returns, fisher=False))


@pytest.mark.parametrize("by", ["kurtosis", "skewness"])
@pytest.mark.parametrize("copies", [1, 2, 4])
def test_independent_copies_of_the_reference_are_counted(by, copies):
    every_outcome = np.array(list(itertools.product(SKEWED, repeat=copies))).mean(axis=1)
    assert dimensionality(every_outcome, SKEWED, by=by) == pytest.approx(copies)


@pytest.mark.parametrize("returns", [[], [0.1], [0.0] * 9, [0.1] * 7, [0.1, np.nan, 0.2]])
def test_a_series_without_a_shape_gives_nan(returns):
    assert np.isnan(
        [sample_skewness(returns), sample_kurtosis(returns), dimensionality(returns, SKEWED)]
    ).all()


@pytest.mark.parametrize("by", ["kurtosis", "skewness"])
def test_thin_symmetric_tails_have_no_dimensionality(by):
    even = np.linspace(-1, 1, 11)
    assert np.isnan([dimensionality(even, SKEWED, by=by), dimensionality(SKEWED, even, by=by)]).all()


def test_mistakes_are_named():
    with pytest.raises(InputError, match="Did you mean 'skewness'"):
        dimensionality(SKEWED, SKEWED, by="skew")
    with pytest.raises(InputError, match="one series"):
        sample_kurtosis(np.ones((3, 2)))
