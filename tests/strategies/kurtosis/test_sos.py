import sys
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import MinKurtosis, Window, minimize_kurtosis
from manybaskets.strategies.kurtosis.problem import Problem
from manybaskets.strategies.kurtosis.proof import Proof
from manybaskets.strategies.kurtosis.sos import SquaresProgram, search_with_squares
from manybaskets.strategies.kurtosis.squares import Decomposition, Quartics

SOS = {"method": "branch_and_bound", "bound": "sos"}


def least_known(returns):
    """By SciPy, at the search's answer and at random points, many of them near a face."""
    points = np.random.default_rng(0).dirichlet(np.full(returns.shape[1], 0.4), 300) / returns.std(axis=0)
    points = np.vstack([points, minimize_kurtosis(returns).weights])
    return stats.kurtosis(returns @ points.T, fisher=False).min()


def squares_alone(returns, **start):
    """Without the Bernstein search, which would hide a failure."""
    problem = Problem.of(returns)
    found = minimize_kurtosis(returns, **start)
    shares = np.bincount(problem.variable, found.weights) * problem.std
    proof = Proof(problem.objective, shares / shares.sum(), found.kurtosis, 1e-3)
    search_with_squares(proof, 2000)
    return proof


@settings(max_examples=60)
@given(
    assets=st.integers(2, 6),
    seed=st.integers(0, 9999),
    iterations=st.sampled_from([1, 2, 5, 20, 300]),
    ceiling=st.sampled_from([0.9, 1, 1.001, 2]),
    twin=st.sampled_from([0, 1, -1]),
    apart=st.sampled_from([1e-1, 1e-3, 1e-7]),
)
def test_the_bound_is_below_every_point_however_early_the_solver_stops(
    make_returns, assets, seed, iterations, ceiling, twin, apart
):
    returns = make_returns(30, assets, seed)
    if twin:
        returns[:, 0] = twin * returns[:, 1] + apart * returns[:, 0]
    least = least_known(returns)
    quartics = Quartics(Problem.of(returns).objective)
    estimate = SquaresProgram(quartics, mass=100).advance(least * ceiling, iterations)
    assert quartics.lower_bound(estimate.decomposition) <= least


@pytest.mark.parametrize("part", ["level", "remainder", "gram", "pair_grams"])
def test_an_exact_identity_with_a_part_outside_its_cone_proves_nothing_false(make_returns, part):
    returns = make_returns(40, 4)
    least = least_known(returns)
    quartics = Quartics(Problem.of(returns).objective)
    honest = SquaresProgram(quartics, mass=100).advance(least, 1000).decomposition
    assert least * 0.999 < quartics.lower_bound(honest) <= least
    # Raise the level, and take what that costs out of one part.
    cost = 0.1 * quartics.squared_variance
    forged = honest._replace(level=honest.level + 0.1)
    if part == "remainder":
        forged = forged._replace(remainder=honest.remainder - cost)
    elif part == "gram":
        forged = forged._replace(gram=honest.gram - quartics.to_gram @ cost)
    elif part == "pair_grams":
        spread = np.linalg.lstsq(quartics.to_pair_grams.T.toarray(), cost)[0]
        forged = forged._replace(pair_grams=honest.pair_grams - spread.reshape(honest.pair_grams.shape))
    assert quartics.lower_bound(forged) <= least


@pytest.mark.parametrize("rubbish", [np.nan, np.inf, 1e15, -1e15, 1e200])
def test_a_failed_solve_proves_nothing_false(make_returns, rubbish):
    returns = make_returns(40, 3)
    quartics = Quartics(Problem.of(returns).objective)
    guess = Decomposition(rubbish, np.full(15, rubbish), np.full(21, rubbish), np.full((3, 6), rubbish))
    assert quartics.lower_bound(guess) <= least_known(returns)


@settings(max_examples=20)
@given(assets=st.integers(2, 7), last=st.dates(date(2000, 1, 1), date(2022, 12, 28)))
def test_it_agrees_with_bernsteins_certificates(sample_window, assets, last):
    returns = sample_window(str(last), assets).to_numpy()
    bernstein = minimize_kurtosis(returns, "branch_and_bound", tol=1e-6)
    squares = squares_alone(returns)
    assert bernstein.certified
    assert squares.certified
    assert squares.lower_bound <= bernstein.kurtosis
    assert bernstein.lower_bound <= squares.kurtosis <= bernstein.kurtosis * 1.001


def test_the_papers_large_problem_is_certified(homogeneous):
    result = minimize_kurtosis(homogeneous(15), **SOS)
    assert (result.certified, result.nodes, np.count_nonzero(result.weights)) == (True, 1, 14)
    assert result.kurtosis == pytest.approx(3.20549, abs=1e-5)
    assert 0 < result.gap <= 1e-3
    assert tuple(result.history.iloc[-1]) == (1, result.lower_bound, result.kurtosis)


def test_the_moments_lead_from_a_poor_start_to_the_optimum(make_returns):
    for seed in range(500):
        returns = make_returns(20, 6, seed)
        least = minimize_kurtosis(returns).kurtosis
        if minimize_kurtosis(returns, paths=1, steps=0).kurtosis > least * 1.1:
            break
    proof = squares_alone(returns, paths=1, steps=0)
    assert proof.history[0][-1] > least * 1.1
    assert proof.certified
    assert proof.kurtosis == pytest.approx(least)


def test_the_bernstein_search_closes_a_gap_that_the_squares_leave(homogeneous):
    alone = minimize_kurtosis(homogeneous(6), **SOS, max_nodes=1)
    assert not alone.certified
    assert 0.005 < alone.gap < 0.02
    together = minimize_kurtosis(homogeneous(6), **SOS)
    assert together.certified
    assert together.nodes > 1


def test_a_long_only_hedge_weakens_the_bound_and_bernstein_goes_on(make_returns):
    returns = make_returns(40, 7, seed=1)
    assert np.linalg.eigvalsh(np.corrcoef(returns.T))[0] < 0.02
    alone = minimize_kurtosis(returns, **SOS, max_iterations=500, max_nodes=1)
    together = minimize_kurtosis(returns, **SOS, max_iterations=500)
    assert (alone.certified, together.certified) == (False, True)
    assert alone.lower_bound < together.lower_bound < least_known(returns)


def test_a_gap_that_remains_is_reported(sample_window):
    returns = sample_window("2022-12-28", 16)
    result = minimize_kurtosis(returns, **SOS, max_iterations=3)
    assert (result.certified, result.nodes) == (False, 1)
    assert 1 <= result.lower_bound < result.kurtosis * 0.999
    with pytest.raises(InputError, match=r"proved only .* Raise tol or max_iterations"):
        MinKurtosis(**SOS, max_iterations=3).decide(Window(returns))


def test_a_near_copy_of_an_asset_is_no_obstacle(make_returns):
    returns = make_returns(60, 5)
    returns[:, 0] = returns[:, 1] + 1e-3 * returns[:, 0]
    proof = squares_alone(returns)
    assert proof.certified
    assert proof.lower_bound < least_known(returns)


@pytest.mark.parametrize("moments", ["sample", "copula"])
def test_the_strategy_holds_what_bernstein_proves(sample_window, moments):
    window = Window(sample_window("2008-10-31", 5))
    expected = MinKurtosis(method="branch_and_bound", moments=moments).decide(window)
    assert MinKurtosis(**SOS, moments=moments).decide(window) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((60, 33), SOS, "at most 32 assets, not 33"),
        ((20, 20), SOS, "singular covariance"),
        ((60, 16), {"method": "branch_and_bound"}, "'bound: sos', which takes 32"),
        ((60, 3), {"method": "branch_and_bound", "max_iterations": 9}, "only with 'bound: sos'"),
        ((60, 3), {**SOS, "cuts": 2}, "only with 'bound: lp2"),
        ((60, 3), {"bound": "sos"}, "only with 'method: branch_and_bound'"),
    ],
)
def test_mistakes_are_refused(make_returns, shape, options, message):
    with pytest.raises(InputError, match=message):
        minimize_kurtosis(make_returns(*shape), **options)


def test_a_backtest_that_would_outgrow_the_bound_is_refused_before_any_date(make_prices, monkeypatch):
    prices = make_prices(assets=33)
    prices.iloc[:100, 0] = np.nan
    monkeypatch.setattr(MinKurtosis, "allocate", lambda self, window: pytest.fail("It started."))
    with pytest.raises(InputError, match="at most 32 assets, not 33"):
        run_backtest(prices, [MinKurtosis(**SOS)], jobs=1)


def test_without_scs_the_error_names_the_extra(make_returns, monkeypatch):
    monkeypatch.setitem(sys.modules, "scs", None)
    with pytest.raises(InputError, match=r"\.\[sos\]"):
        minimize_kurtosis(make_returns(30, 3), **SOS)


def test_a_slow_run_is_announced():
    assert MinKurtosis(**SOS).cost_notice(8, 300, 60) is None
    assert "'gld'" in MinKurtosis(**SOS).cost_notice(20, 300, 60)
    assert "'bound: sos'" in MinKurtosis(method="branch_and_bound").cost_notice(14, 1700, 60)
