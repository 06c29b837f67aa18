import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from manybaskets.datasets import InputError
from manybaskets.datasets.simulation import Margin, MetaGaussian
from manybaskets.strategies import Comoments, kurtosis_gradient, minimize_kurtosis
from manybaskets.strategies.kurtosis.langevin import project


@pytest.mark.parametrize(("count", "least"), [(5, 3.724755), (15, 3.205486)])
@pytest.mark.parametrize("seed", range(10))
def test_all_assets_but_one_are_held_equally(homogeneous, count, least, seed):
    result = minimize_kurtosis(homogeneous(count), seed=seed)
    assert np.sort(result.weights) == pytest.approx([0] + [1 / (count - 1)] * (count - 1), abs=1e-6)
    assert result.kurtosis == pytest.approx(least, abs=1e-5)
    assert (result.lower_bound, result.certified, result.nodes) == (1, False, 0)


def test_moves_on_the_held_set_finish_a_single_poor_path(homogeneous):
    assert np.count_nonzero(minimize_kurtosis(homogeneous(15), paths=1).weights) == 14


def test_the_toy_example_gives_half_to_the_third_asset_as_the_others_become_one():
    third = []
    for correlation in (0, 0.5, 0.9, 0.999, 1):
        cov = np.array([[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]])
        moments = Comoments(cov, MetaGaussian([Margin(0, 6)] * 3, cov).fourth_comoments())
        third.append(minimize_kurtosis(moments).weights[2])
    assert third == sorted(third)
    assert [third[0], *third[-2:]] == pytest.approx([1 / 3, 0.5, 0.5], abs=1e-3)


def test_the_answer_is_a_local_minimum_with_the_kurtosis_reported(sample_window):
    returns = sample_window("2015-06-30", 20)
    result = minimize_kurtosis(returns)
    gradient, held = kurtosis_gradient(result.weights, returns), result.weights > 0
    assert result.kurtosis == pytest.approx(stats.kurtosis(returns @ result.weights, fisher=False))
    assert gradient[held].abs().max() < 1e-7
    assert gradient[~held].min() > 0


def test_volatilities_that_differ_ten_thousandfold_change_only_the_units(sample_window):
    returns, scale = sample_window("2022-12-28", 10), np.logspace(-2, 2, 10)
    plain, scaled = minimize_kurtosis(returns), minimize_kurtosis(returns * scale)
    assert scaled.kurtosis == pytest.approx(2.18425, abs=1e-5)
    exposures = scaled.weights * scale
    assert (exposures / exposures.sum()).to_numpy() == pytest.approx(plain.weights.to_numpy(), abs=1e-6)


def test_only_the_seed_changes_the_result(make_returns):
    returns = make_returns(20, 40)
    first = minimize_kurtosis(returns, seed=1).weights
    assert np.array_equal(minimize_kurtosis(returns, seed=1, threads=3).weights, first)
    assert np.array_equal(minimize_kurtosis(returns[:, ::-1], seed=1).weights[::-1], first)
    assert not np.array_equal(minimize_kurtosis(returns, seed=2).weights, first)


def test_copies_of_an_asset_share_its_weight(make_returns):
    returns = make_returns(60, 4)
    alone, doubled = minimize_kurtosis(returns).weights, minimize_kurtosis(np.c_[returns, returns]).weights
    assert doubled == pytest.approx(np.r_[alone, alone] / 2)


@pytest.mark.parametrize(("bars", "assets"), [(2, 1), (2, 5), (3, 2), (60, 1), (60, 500), (5000, 4)])
@pytest.mark.parametrize("hedged", [False, True])
def test_any_shape_gives_a_portfolio(make_returns, bars, assets, hedged):
    returns = make_returns(bars, assets)
    returns = np.c_[returns, -returns] if hedged else returns
    result = minimize_kurtosis(returns)
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1)
    assert result.kurtosis == pytest.approx(stats.kurtosis(returns @ result.weights, fisher=False), rel=1e-8)
    assert result.kurtosis <= stats.kurtosis(returns, fisher=False).min() + 1e-9


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=12))
def test_projection_finds_the_nearest_point_of_the_simplex(values):
    point = np.array(values)
    project(point)
    assert point.min() >= 0
    assert point.sum() == pytest.approx(1)
    assert ((np.eye(len(point)) - point) @ (values - point)).max() < 1e-12


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "gdl"}, "Did you mean 'gld'"),
        ({"path": 3}, "Did you mean 'paths'"),
        ({"threads": 0}, "threads"),
        ({"bound": "lp2"}, "only with 'method: branch_and_bound'"),
    ],
)
def test_mistakes_are_named(make_returns, settings, message):
    with pytest.raises(InputError, match=message):
        minimize_kurtosis(make_returns(30, 3), **settings)
