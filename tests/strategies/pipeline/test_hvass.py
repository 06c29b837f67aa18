import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import Diversify, Hvass, Window, diversify, diversify_history, full_exposure

PAIR = [[1, 0.5], [0.5, 1]]


def test_the_papers_example_by_iteration():
    history = diversify_history([0.09, 0.12], PAIR)
    assert_allclose(history.weights.loc[1:3] * 100, [[9, 12], [7.8, 11.0], [7.7, 11.1]], atol=0.05)
    assert_allclose(history.exposures.loc[1:2] * 100, [[10.4, 13.1], [9.1, 11.9]], atol=0.05)
    assert_allclose(history.weights.iloc[-1] * 100, [7.72, 11.07], atol=0.005)
    assert_array_equal(history.weights.iloc[-1], diversify([0.09, 0.12], PAIR))


@pytest.mark.parametrize("count", [1, 2, 33, 200])
def test_full_exposure_is_equation_5(make_problem, count):
    weights, corr = make_problem(count)
    products = np.outer(weights, weights) * corr
    expected = np.sign(weights) * np.sqrt((np.abs(products * corr) * (products > 0)).sum(axis=1))
    assert_allclose(full_exposure(weights, corr), expected, rtol=1e-13)
    assert_allclose(full_exposure(weights, sparse.csr_array(corr)), expected, rtol=1e-13)


@pytest.mark.parametrize(("count", "tol"), [(2, 1e-3), (17, 1e-6), (60, 1e-3), (300, 1e-10)])
def test_agrees_with_investops(make_problem, count, tol):
    theirs = pytest.importorskip("investops.diversify")
    weights, corr = make_problem(count, seed=count)
    log = []
    expected = theirs.diversify_weights(weights, corr, fix_input=False, tol=tol, log=log)
    assert_allclose(diversify(weights, corr, tol=tol), expected, rtol=0, atol=1e-12)
    assert_allclose(diversify_history(weights, corr, tol=tol).weights, log, rtol=0, atol=1e-12)


@given(st.integers(1, 60), st.integers(0, 10**6), st.sampled_from([0.05, 0.5, 1.0]))
def test_weights_shrink_keep_their_sign_and_meet_their_targets(make_problem, count, seed, density):
    weights, corr = make_problem(count, seed, density)
    result = diversify(weights, corr, tol=1e-11)
    assert (np.abs(result) <= np.abs(weights)).all()
    assert_array_equal(np.sign(result), np.sign(weights))
    assert_allclose(full_exposure(result, corr), weights, rtol=0, atol=1e-11)


@pytest.mark.parametrize("threads", [2, 3, 50])
def test_threads_do_not_change_a_bit(make_problem, threads):
    weights, corr = make_problem(500)
    assert_array_equal(diversify(weights, corr, threads=threads), diversify(weights, corr))


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array, sparse.lil_matrix])
@pytest.mark.parametrize("part", [np.array, np.triu, np.tril, lambda corr: np.triu(corr, 1)])
def test_sparse_agrees_with_dense(make_problem, form, part):
    weights, corr = make_problem(80, density=0.1)
    assert_allclose(diversify(weights, form(part(corr))), diversify(weights, corr), rtol=0, atol=1e-15)


def test_sparse_duplicates_add_up_and_stay_in_the_input():
    corr = sparse.csr_array(([0.25, 1, 0.25, 0.5], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    assert_allclose(diversify([0.09, 0.12], corr), diversify([0.09, 0.12], PAIR), rtol=1e-14)
    assert corr.indices.tolist() == [1, 0, 1, 0]
    assert diversify([0.09, 0.12], sparse.csr_array((2, 2))).tolist() == [0.09, 0.12]


def test_a_threshold_drops_small_correlations(window):
    weights = np.linspace(-0.1, 0.1, 20)
    expected = diversify(weights, np.where(np.abs(window.corr) < 0.7, 0, window.corr), tol=1e-10)
    assert np.abs(expected - diversify(weights, window.corr)).max() > 1e-3
    for corr in (window.corr, sparse.csr_array(window.corr)):
        assert_allclose(diversify(weights, corr, tol=1e-10, threshold=0.7), expected, rtol=1e-13)
    assert_allclose(Diversify(threshold=0.7).apply(weights, window), expected, rtol=1e-13)


def test_pandas_aligns_by_label_and_nothing_is_modified(make_problem):
    values, matrix = make_problem(6)
    weights = pd.Series(values, index=list("abcdef"))
    corr = pd.DataFrame(matrix, index=weights.index, columns=weights.index)
    result = diversify(weights[list("eca")], corr.loc[list("fedcba"), list("badcfe")])
    assert list(result.index) == list("eca")
    assert_allclose(result, diversify(values[[4, 2, 0]], matrix[np.ix_([4, 2, 0], [4, 2, 0])]), rtol=1e-14)
    assert_allclose(diversify(values, corr[list("badcfe")]), diversify(weights, corr), rtol=1e-14)
    diversify(values, matrix)
    for now in ((values, matrix), (weights, corr)):
        for given_now, before in zip(now, make_problem(6), strict=True):
            assert_array_equal(given_now, before)


def test_failure_to_converge_says_how_far_it_got(window):
    with pytest.raises(InputError, match=r"max_iter=1 .* still 0\.0139 from its target"):
        diversify([0.09, 0.12], PAIR, max_iter=1)
    with pytest.raises(InputError, match="did not converge"):
        Hvass(max_iter=2).decide(window)


def test_extreme_weights():
    assert_allclose(diversify([1e-200, 0.1], PAIR), [0, 0.1], atol=1e-199)
    with pytest.raises(InputError, match="too large"):
        diversify([1e200, 0.1], PAIR)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (3, 250, np.nan, "asset 3 with asset 250 is nan"),
        (250, 3, np.inf, "asset 250 with asset 3 is inf"),
        (299, 299, 0.04, "asset 299 with itself is 0.04.*covariance"),
        (7, 8, -1.5, "between -1 and 1"),
        (298, 0, 0.123, "asset 0 with asset 298.*symmetric"),
        (0, 298, 0.123, "asset 0 with asset 298.*symmetric"),
    ],
)
def test_a_faulty_correlation_is_named(make_problem, form, row, column, value, message):
    weights, corr = make_problem(300, density=0.05)
    corr[row, column] = value
    with pytest.raises(InputError, match=message):
        diversify(weights, form(corr), threads=2)


@given(st.integers(0, 10**6))
def test_any_asymmetry_of_a_sparse_matrix_is_found(make_problem, seed):
    weights, corr = make_problem(12, seed, density=0.5)
    for row, column in np.argwhere(~np.eye(12, dtype=bool))[seed % 11 :: 11]:
        faulty = corr.copy()
        faulty[row, column] = 0 if corr[row, column] else 0.5
        with pytest.raises(InputError, match="symmetric"):
            diversify(weights, sparse.csr_array(faulty))


@pytest.mark.parametrize(
    ("weights", "corr", "options", "message"),
    [
        ([0.1, np.nan], PAIR, {}, "weight of asset 1 is nan"),
        ([0.1, "x"], PAIR, {}, "must be numbers"),
        ([], [], {}, "one number for each asset"),
        ([0.1] * 3, PAIR, {}, "3 x 3"),
        (pd.Series(0.1, ["A", "A"]), PAIR, {}, "'A' is in the weights twice"),
        ({"AAPl": 0.1}, pd.DataFrame(PAIR, ["AAPL", "KO"], ["AAPL", "KO"]), {}, "Did you mean 'AAPL'"),
        ([0.1, 0.1], PAIR, {"tol": 0}, "tol: "),
        ([0.1, 0.1], PAIR, {"threads": 0}, "threads: "),
    ],
)
def test_bad_input(weights, corr, options, message):
    with pytest.raises(InputError, match=message):
        diversify(weights, corr, **options)


def test_the_strategy_on_one_asset_and_on_copies():
    returns = np.random.default_rng(0).normal(size=(5, 1))
    assert Hvass().decide(Window(returns)).tolist() == [1]
    assert_allclose(Hvass().decide(Window(np.tile(returns, 400))), 400**-1.5, rtol=1e-9)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            {"rebalance": "weekly", "lag": 0, "cost_bps": 0},
            [0.1104490666, 0.1038367403, 1.061062787, -0.2462199696, 0.8535465125, 0.4791057505, 0.664816217],
        ),
        (
            {"rebalance": "monthly", "lag": 1, "cost_bps": 10},
            [0.1093985344, 0.1047724129, 1.043490473, -0.2375005744, 0.4599429707, 0.479604076, 0.665246674],
        ),
    ],
)
def test_the_strategy_on_the_sample(sample, settings, expected):
    columns = [
        "cagr",
        "volatility",
        "sharpe",
        "max_drawdown",
        "turnover",
        "diversification",
        "risk_dispersion",
    ]
    summary = run_backtest(sample, ["hvass"], lookback=60, jobs=1, **settings).summary()
    assert_allclose(summary.loc["hvass", columns].astype(float), expected, rtol=0, atol=1e-6)


def test_the_reference_weights(sample, shared):
    table = pd.read_csv(shared / "reference/sample_weights.csv", index_col=[1, 0]).loc["hvass"]
    weights = run_backtest(sample, ["hvass"], lookback=60, rebalance="weekly", jobs=1).weights["hvass"]
    assert_allclose(weights.loc[pd.to_datetime(table.index), table.columns], table, rtol=0, atol=1e-7)
