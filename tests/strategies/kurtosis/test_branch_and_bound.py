import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from manybaskets.datasets import InputError
from manybaskets.strategies import minimize_kurtosis
from manybaskets.strategies.kurtosis.bernstein import BernsteinBound
from manybaskets.strategies.kurtosis.linear_bounds import LinearBound
from manybaskets.strategies.kurtosis.problem import Problem

BOUNDS = ["bernstein", "lp1", "lp2", "milp"]


def certify(returns, **options):
    return minimize_kurtosis(returns, "branch_and_bound", **options)


def least_sampled(returns, seed, vertices=None):
    """Over points of a simplex of risk shares, with many near its faces."""
    points = np.random.default_rng(seed).dirichlet(np.full(returns.shape[1], 0.4), 2000)
    points = points if vertices is None else points @ vertices
    return stats.kurtosis(returns / returns.std(axis=0) @ points.T, fisher=False).min()


@pytest.mark.parametrize(("count", "least"), [(5, 3.724755), (6, 3.681836), (7, 3.538115)])
def test_the_test_problems_are_certified(homogeneous, count, least):
    result = certify(homogeneous(count))
    assert result.certified
    assert 0 < result.gap <= 1e-3
    assert result.kurtosis == pytest.approx(least, abs=1e-5)
    assert np.count_nonzero(result.weights) == count - 1


@pytest.mark.parametrize(
    ("last", "assets", "least"),
    [("2001-11-16", 8, 2.43857), ("2008-10-31", 8, 2.59258), ("2022-12-28", 10, 2.18425)],
)
def test_windows_of_the_sample_are_certified(sample_window, last, assets, least):
    result = certify(sample_window(last, assets))
    assert result.certified
    assert result.kurtosis == pytest.approx(least, abs=1e-5)
    assert least * 0.999 <= result.lower_bound <= least


@pytest.mark.parametrize("bound", BOUNDS)
def test_every_bound_certifies_the_three_asset_problem(homogeneous, bound):
    result = certify(homogeneous(3), bound=bound, tol=0.03)
    assert result.certified
    assert 3.908194 * 0.97 <= result.lower_bound <= 3.908194
    assert result.history["lower_bound"].is_monotonic_increasing
    assert tuple(result.history.iloc[-1]) == (result.nodes, result.lower_bound, result.kurtosis)


@settings(max_examples=15)
@given(assets=st.integers(2, 4), seed=st.integers(0, 9999), size=st.sampled_from([1, 0.3, 0.02]))
def test_the_papers_bounds_lie_below_every_point_and_tighten_in_order(make_returns, assets, seed, size):
    returns = make_returns(40, assets, seed)
    problem, rng = Problem.of(returns), np.random.default_rng(seed)
    vertices = size * rng.dirichlet(np.full(assets, 0.3), assets) + (1 - size) * rng.dirichlet(
        np.ones(assets)
    )
    lp1, lp2, milp = (
        LinearBound(problem.objective, cuts, piecewise)(vertices)[0]
        for cuts, piecewise in [(0, False), (2, False), (2, True)]
    )
    assert max(lp1, lp2, milp) <= least_sampled(returns, seed, vertices[:, problem.variable])
    assert 0 < lp1 <= lp2 * (1 + 1e-6) <= milp * (1 + 2e-6)


@given(assets=st.integers(2, 6), seed=st.integers(0, 9999))
def test_the_bernstein_bound_refutes_a_level_above_any_point(make_returns, assets, seed):
    returns = make_returns(40, assets, seed)
    problem, level = Problem.of(returns), least_sampled(returns, seed) * (1 + 1e-6)
    proven, _, shares = BernsteinBound(problem.objective).prove(level, 10**6)
    assert not proven
    assert stats.kurtosis(returns @ problem.weights(shares), fisher=False) < level


@given(assets=st.integers(2, 7), seed=st.integers(0, 9999))
def test_the_certificate_does_not_rely_on_a_good_start(make_returns, assets, seed):
    returns = make_returns(30, assets, seed)
    result = certify(returns, paths=1, steps=0)
    assert result.certified
    assert result.lower_bound <= min(least_sampled(returns, seed), minimize_kurtosis(returns).kurtosis)


@pytest.mark.parametrize("bound", ["bernstein", "lp2"])
def test_a_poor_start_is_improved(make_returns, bound):
    for seed in range(500):
        returns = make_returns(20, 3, seed)
        least = minimize_kurtosis(returns).kurtosis
        if minimize_kurtosis(returns, paths=1, steps=0).kurtosis > least * 1.1:
            break
    result = certify(returns, bound=bound, paths=1, steps=0, tol=0.05)
    assert result.history["kurtosis"].iloc[0] > least * 1.1
    assert result.kurtosis == pytest.approx(least)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("max_nodes", [1, 4])
def test_running_out_of_nodes_gives_no_certificate(homogeneous, bound, max_nodes):
    result = certify(homogeneous(4), bound=bound, max_nodes=max_nodes)
    assert not result.certified
    assert result.nodes <= max_nodes
    assert result.gap > 1e-3
    assert 1 <= result.lower_bound < result.kurtosis == pytest.approx(3.724755, abs=1e-5)


def test_an_unfinished_search_still_proves_a_useful_bound(sample_window):
    result = certify(sample_window("2022-12-28", 15), max_nodes=20_000)
    assert not result.certified
    assert 1.5 < result.lower_bound < result.kurtosis * 0.999


@pytest.mark.parametrize("bound", BOUNDS)
def test_one_asset_is_its_own_minimum(make_returns, bound):
    result = certify(make_returns(30, 1), bound=bound)
    assert (result.certified, result.gap, list(result.weights)) == (True, 0, [1])


def test_a_singular_covariance_and_a_large_problem_are_refused(make_returns):
    returns = make_returns(60, 3)
    for singular in (np.c_[returns, returns[:, 0]], np.c_[returns, returns.sum(axis=1)], returns[:3]):
        with pytest.raises(InputError, match="singular covariance"):
            certify(singular)
    with pytest.raises(InputError, match="at most 15 assets, not 16"):
        certify(make_returns(60, 16))
