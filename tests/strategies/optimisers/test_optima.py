"""Optima on single windows, against skfolio, closed forms and plain loops."""

import numpy as np
import pandas as pd
import pytest
from skfolio.optimization import MeanRisk, ObjectiveFunction

from manybaskets.datasets import load_sample
from manybaskets.strategies import Limits, MaxDiv, MaxSharpe, MeanVariance, MinVar, Project, Window
from manybaskets.strategies.optimisers import solver


def random_returns(seed, count, bars):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(bars, count)) + rng.normal(size=(bars, 1)) * rng.uniform(0, 1.5, count)
    returns = (shocks - shocks.mean()) * rng.uniform(0.005, 0.03, count) + 0.002
    if seed % 2:
        returns[:, 1] = returns[:, 0]
    return pd.DataFrame(returns, columns=[f"a{i}" for i in range(count)])


def random_limits(seed, names):
    """Ours, and the same for skfolio."""
    count = len(names)
    floor = [0, 0.3 / count, -0.1][seed % 3]
    cap = np.random.default_rng(seed).uniform(2, 5) / count
    groups = {"x": names[: count // 2], "y": names[count // 3 :]}
    limits = Limits(
        min_weight=floor,
        max_weight=min(cap, 1),
        groups=groups,
        group_min={"x": 0.4},
        group_max={"x": 0.55, "y": 0.7},
        max_gross=1.4 if floor < 0 else None,
    )
    x, y = (np.isin(names, members).astype(float) for members in groups.values())
    theirs = {"min_weights": floor, "max_weights": limits.max_weight, "max_short": 0.2}
    return limits, theirs | {"left_inequality": [-x, x, y], "right_inequality": [-0.4, 0.55, 0.7]}


def assert_within(weights, theirs):
    assert weights.sum() == pytest.approx(1, abs=1e-9)
    assert theirs["min_weights"] <= weights.min() <= weights.max() <= theirs["max_weights"]
    assert (theirs["left_inequality"] @ weights <= np.array(theirs["right_inequality"]) + 1e-9).all()
    assert np.abs(weights).sum() <= 1.4 + 1e-9
    assert not ((weights != 0) & (np.abs(weights) < 1e-8)).any()


SIZES = [(6, 60), (12, 40), (20, 60), (25, 10), (30, 20), (40, 30), (100, 60), (100, 150), (90, 30)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("seed", "size"), list(enumerate(SIZES)))
def test_random_problems_keep_their_limits_and_are_no_worse_than_skfolio(seed, size):
    returns = random_returns(seed, *size)
    window = Window(returns)
    limits, theirs = random_limits(seed, list(returns))
    cov, mean, std = returns.cov().to_numpy(), returns.mean().to_numpy(), returns.std().to_numpy()
    ratio = {"objective_function": ObjectiveFunction.MAXIMIZE_RATIO}
    cases = [
        (MinVar(limits=limits), {}, lambda w: w @ cov @ w),
        (
            MeanVariance(limits=limits, risk_aversion=8),
            {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY, "risk_aversion": 4},
            lambda w: 4 * w @ cov @ w - w @ mean,
        ),
        (MaxSharpe(limits=limits), ratio, lambda w: w @ cov @ w / (w @ mean) ** 2),
        (
            MaxDiv(limits=limits),
            ratio | {"overwrite_expected_return": lambda w: std @ w},
            lambda w: w @ cov @ w / (w @ std) ** 2,
        ),
    ]
    for strategy, parameters, loss in cases:
        weights = strategy.decide(window)
        assert_within(weights, theirs)
        rival = loss(MeanRisk(**theirs, **parameters).fit(returns).weights_)
        # skfolio keeps its limits less strictly, which may gain it this much.
        assert loss(weights) <= rival + 1e-6 * abs(rival) + 1e-14


@pytest.mark.parametrize("kind", [MinVar, MaxDiv, MaxSharpe, MeanVariance])
@pytest.mark.parametrize(("seed", "size"), [(0, (15, 60)), (2, (15, 60)), (4, (120, 250))])
def test_both_solvers_give_the_same_weights_and_zeros(monkeypatch, kind, seed, size):
    returns = random_returns(seed, *size)
    strategy = kind(limits=random_limits(seed, list(returns))[0])
    usual = strategy.decide(Window(returns))
    monkeypatch.setattr(solver, "_MOST_FOR_DAQP", 0)
    interior = strategy.decide(Window(returns))
    np.testing.assert_allclose(interior, usual, atol=1e-7)
    np.testing.assert_array_equal(interior == 0, usual == 0)


def test_a_wrong_answer_of_a_solver_is_not_passed_on(monkeypatch):
    window = Window(random_returns(0, 5, 60))
    strategy = MinVar(limits={"max_weight": 0.3})
    right = strategy.decide(window)
    monkeypatch.setattr("daqp.solve", lambda *_, **__: (np.full(5, 0.2), 0, 1, {"lam": np.zeros(6)}))
    np.testing.assert_allclose(strategy.decide(window), right, atol=1e-8)
    monkeypatch.setattr(solver, "_by_interior_point", lambda *_: None)
    with pytest.raises(ArithmeticError, match="no solver reached an optimum"):
        strategy.decide(window)


@pytest.mark.parametrize("kind", [MinVar, MaxDiv])
def test_idle_limits_give_the_weights_without_limits_also_beside_a_bill_fund(kind):
    returns = random_returns(0, 10, 60)
    for bills in (1, 1e-3):
        window = Window(returns.assign(a9=returns["a9"] * bills))
        np.testing.assert_allclose(kind(limits={}).decide(window), kind().decide(window), atol=1e-9)


def test_without_bounds_the_closed_forms_hold():
    window = Window(random_returns(2, 6, 200))
    free = {"min_weight": None}
    safest = np.linalg.solve(window.cov, np.ones(6))
    tangent = np.linalg.solve(window.cov, window.mean)
    merton = MeanVariance(risk_aversion=7, limits=free | {"invested": {"min": None, "max": None}})
    np.testing.assert_allclose(MinVar(limits=free).decide(window), safest / safest.sum(), atol=1e-10)
    np.testing.assert_allclose(MaxSharpe(limits=free).decide(window), tangent / tangent.sum(), atol=1e-9)
    np.testing.assert_allclose(merton.decide(window), tangent / 7, atol=1e-9)


def test_a_ratio_takes_the_largest_multiple_that_the_limits_allow():
    window = Window.from_moments(std=[0.01, 0.02], corr=np.eye(2), mean=[0.0003, 0.0004])
    some = {"invested": {"min": 0, "max": 1}}
    np.testing.assert_allclose(MaxSharpe(limits=some).decide(window), [0.75, 0.25], atol=1e-10)
    np.testing.assert_allclose(
        MaxSharpe(limits=some | {"max_weight": 0.3}).decide(window), [0.3, 0.1], atol=1e-10
    )
    neutral = {"invested": 0, "min_weight": None, "max_gross": 2}
    np.testing.assert_allclose(MaxSharpe(limits=neutral).decide(window), [-1, 1], atol=1e-10)


@pytest.mark.parametrize(("mean", "limits"), [([-1e-4, -2e-4], {}), ([1e-4, -2e-4], {"max_weight": 0.6})])
def test_max_sharpe_holds_cash_and_says_so_where_nothing_beats_it(mean, limits):
    notes = []
    window = Window.from_moments(std=[0.01, 0.02], corr=np.eye(2), mean=mean)
    assert not MaxSharpe(limits=limits, then=["scale"]).decide(window, notes.append).any()
    assert len(notes) == 1
    assert "holds cash" in notes[0]


def test_min_var_says_so_where_it_may_hold_nothing():
    notes = []
    strategy = MinVar(limits={"invested": {"max": 1}, "min_weight": -0.2})
    assert not strategy.decide(Window(random_returns(0, 20, 10)), notes.append).any()
    assert "holding nothing" in notes[0]


def test_project_shifts_all_free_weights_alike_and_leaves_allowed_ones_alone():
    window = Window(random_returns(0, 4, 30))
    step = Project(limits={"max_weight": 0.4, "min_weight": 0.1})
    np.testing.assert_allclose(step.apply(np.array([0.7, 0.3, 0, 0]), window), [0.4, 0.4, 0.1, 0.1])
    np.testing.assert_allclose(step.apply(np.array([0.55, 0.25, 0.1, 0.1]), window), [0.4, 0.3, 0.15, 0.15])
    assert step.apply(np.array([0.3, 0.3, 0.2, 0.2]), window).tolist() == [0.3, 0.3, 0.2, 0.2]
    with_fixed_rate = step.apply(np.array([0.5, 0.1, 0.1, 0.1, 0.2]), window)
    np.testing.assert_allclose(with_fixed_rate, [0.4, *[0.4 / 3] * 3, 0.2])


def test_bayes_stein_means_follow_jorion():
    returns = random_returns(0, 5, 40)
    mean = returns.mean().to_numpy()
    inverse = np.linalg.inv(returns.cov() * 39 / 33)
    grand = np.ones(5) @ inverse @ mean / inverse.sum()
    share = 7 / (7 + 40 * (mean - grand) @ inverse @ (mean - grand))
    shrunk = Window.from_moments(cov=returns.cov().to_numpy(), mean=(1 - share) * mean + share * grand)
    terms = {"risk_aversion": 10, "limits": {"min_weight": None}}
    ours = MeanVariance(means="bayes_stein", **terms).decide(Window(returns))
    np.testing.assert_allclose(ours, MeanVariance(**terms).decide(shrunk), atol=1e-9)


def test_zero_means_give_minimum_variance():
    window = Window(random_returns(0, 8, 60))
    np.testing.assert_allclose(MeanVariance(means="zero").decide(window), MinVar().decide(window), atol=1e-10)


def test_a_table_of_means_is_read_up_to_the_date_and_blanks_are_not_held():
    table = pd.DataFrame(
        {"a": [0.03, 0.5], "b": [0.04, 0.0], "c": [np.nan, 0.5]}, pd.to_datetime(["2020-01-31", "2020-03-31"])
    )

    def on(date):
        notes = []
        window = Window.from_moments(std=[0.01, 0.02, 0.01], corr=np.eye(3), assets=list("abc"), date=date)
        return MaxSharpe(means=table).decide(window, notes.append), " ".join(notes)

    weights, said = on("2020-03-30")
    np.testing.assert_allclose(weights, [0.75, 0.25, 0], atol=1e-10)
    assert "'c'" in said
    weights, said = on("2020-01-30")
    assert not weights.any()
    assert "all is in cash" in said


@pytest.mark.parametrize("seed", range(3))
def test_max_div_beside_a_bill_fund_has_its_closed_form_where_only_the_size_is_limited(seed):
    returns = load_sample().pct_change().dropna().to_numpy()[250 * seed : 250 * (seed + 1)].copy()
    returns[:, 0] = np.random.default_rng(seed).normal(1e-4, 1e-6, 250)
    limits = {"min_weight": -0.3, "max_weight": 0.15, "invested": {"min": -0.1, "max": 0.1}}
    direction = np.linalg.solve(np.corrcoef(returns.T), np.ones(20)) / returns.std(axis=0)
    weights = MaxDiv(limits=limits).decide(Window(returns))
    np.testing.assert_allclose(weights, 0.1 * direction / direction.sum(), atol=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_max_div_beside_coins_and_a_cash_index_is_that_without_limits(seed):
    random = np.random.default_rng(seed)
    coins = random.normal(0, 0.03, (60, 1)) + random.normal(0, 0.05, (60, 3))
    others = random.normal(0, [0.01, 0.01, 0.01, 1e-4, 2e-7], (60, 5))
    window = Window(pd.DataFrame(np.hstack([coins, others]), columns=list("ABCDEFGH")))
    risks = [MaxDiv(limits=limits).decide(window) * window.std for limits in (None, {"max_weight": 1})]
    np.testing.assert_allclose(*(risk / risk.sum() for risk in risks), atol=1e-5)
