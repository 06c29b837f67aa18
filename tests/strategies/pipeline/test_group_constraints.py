import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError, load_groups, load_prices
from manybaskets.strategies import Constrain, FilterDiversifyConstrain, as_strategy, constrain

GROUPS = {"A": [0, 1], "B": [1, 2], "C": [2, 3]}
LIMITS = {"A": 0.05, "B": 0.1, "C": 0.2}
PAPER = Constrain(groups=GROUPS, max_long=LIMITS, max_short=LIMITS)


def random_problem(count, groups, seed):
    rng = np.random.default_rng(seed)
    names = [f"asset {i}" for i in range(count)]
    weights = pd.Series(rng.normal(0, 0.05, count) * (rng.random(count) < 0.9), names)
    members = pd.DataFrame(rng.random((count, groups)) < 0.3, names).add_prefix("group ")
    members.iloc[0] = True
    long, short = (
        pd.Series(np.where(rng.random(groups) < 0.1, inf, rng.uniform(0.02, 0.2, groups)), members.columns)
        for _ in range(2)
    )
    groups = {group: members.index[members[group]] for group in members}
    return weights, members, long, short, Constrain(groups=groups, max_long=long, max_short=short)


def test_the_papers_first_table():
    history = PAPER.history([0.05, 0.1, 0.15, 0.2])
    last = [1.67, 3.33, 6.58, 13.42, 5, 9.91, 20, 1, 1.01, 1]
    table = [
        [5, 10, 15, 20, 15, 25, 35, 0.33, 0.4, 0.57],  # The paper prints 20 for 25.
        [1.67, 3.33, 6, 11.43, 5, 9.33, 17.43, 1, 1.07, 1.15],
        [1.67, 3.33, 6.43, 13.11, 5, 9.76, 19.54, 1, 1.02, 1.02],
        last,
        last,
    ]
    ours = np.hstack([history.weights * 100, history.long_sums * 100, history.long_ratios])
    assert_allclose(ours, table, rtol=0, atol=0.005)


def test_the_papers_second_table():
    history = PAPER.history([-0.05, -0.1, 0.15, 0.2])
    last = [-1.67, -3.33, 8.57, 11.43, inf, 1.17, 1, 1, 3, inf]
    table = [[-5, -10, 15, 20, inf, 0.67, 0.57, 0.33, 1, inf], last, last]
    ours = np.hstack([history.weights * 100, history.long_ratios, history.short_ratios])
    assert_allclose(ours, table, rtol=0, atol=0.005)


def test_agrees_with_investops():
    theirs = pytest.importorskip("investops.group_constraints")
    for seed, (count, groups, tol) in enumerate(
        [(5, 3, 1e-6), (60, 8, 1e-9), (400, 30, 1e-6), (90, 90, 1e-4)]
    ):
        weights, members, long, short, step = random_problem(count, groups, seed)
        by_asset = {asset: list(members.columns[row]) for asset, row in members.iterrows()}
        solver = theirs.GroupConstraints(list(weights.index), list(members), by_asset, long, -short)
        expected = solver.constrain_weights(weights, fix_input=False, tol=tol, max_iter=100)
        ours = step.model_copy(update={"tol": tol, "max_iter": 100}).adjust(weights)
        assert_allclose(ours, expected, rtol=0, atol=1e-12)


@given(st.integers(1, 80), st.integers(1, 12), st.integers(0, 10**6))
def test_every_iteration_is_within_the_limits_and_the_last_wastes_no_room(count, groups, seed):
    weights, members, long, short, step = random_problem(count, groups, seed)
    history, before = step.history(weights), weights.copy()
    rows, result = history.weights.iloc[1:], step.adjust(weights)
    assert_array_equal(rows.iloc[-1], result)
    assert (rows.abs() <= weights.abs()).all(axis=None)
    assert (np.sign(rows) == np.sign(weights)).all(axis=None)
    for sign, limits in ((1, long), (-1, short)):
        sums = (sign * rows).clip(lower=0) @ members.astype(float)
        assert (sums <= limits + 1e-14).all(axis=None)
        was_cut = sign * result < sign * weights - 1e-7
        was_cut &= sign * weights > 0
        assert members.loc[was_cut, sums.iloc[-1] > 0.99 * limits].any(axis=1).all()
    assert_allclose(step.adjust(weights[::-1])[::-1], result, rtol=0, atol=1e-12)
    assert weights.equals(before)


def test_defaults_unlimited_groups_zero_limits_and_assets_in_no_group():
    weights = {"a": 0.4, "b": 0.4, "c": 0.4, "d": -0.4, "e": 0.9}
    groups = {"x": ["a"], "y": ["b"], "z": ["c", "d"]}
    result = constrain(weights, groups, max_long={"default": 0.1, "y": 0.2, "z": None}, max_short=0)
    assert result.to_dict() == pytest.approx({"a": 0.1, "b": 0.2, "c": 0.4, "d": 0, "e": 0.9})
    assert constrain(weights, groups, max_long={"x": 0.1}).tolist() == pytest.approx(
        [0.1, 0.4, 0.4, -0.4, 0.9]
    )


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ({"tech": ["APPL"]}, {"max_long": 0.1}, "Did you mean 'AAPL'.*allow_absent: true"),
        ({"tech": ["IBM"]}, {"max_long": 0.1, "allow_absent": True}, "None of the names"),
        ({"tech": ["AAPL"]}, {"max_long": {"teck": 0.1}}, "max_long.teck: .*Did you mean 'tech'"),
        ({"tech": ["AAPL"]}, {"max_short": -0.1}, "max_short: A limit is a size"),
        ({"tech": ["AAPL"]}, {"max_long": {"tech": True}}, "max_long.tech: A limit is a size"),
        ({"tech": ["AAPL"]}, {"max_long": np.nan}, "A limit is a size"),
        ({"tech": ["AAPL"]}, {"max_long": "30%"}, "such as 0.25"),
        ({"tech": ["AAPL"]}, {}, "Give a limit"),
        ({}, {"max_long": 0.1}, "at least one group"),
    ],
)
def test_mistakes(groups, options, message):
    with pytest.raises(InputError, match=message):
        constrain({"AAPL": 0.5, "KO": 0.5}, groups, **options)


def test_members_that_are_not_eligible_are_absent(four):
    step, weights = Constrain(groups={"g": ["A", "B"]}, max_long=0.2), np.full(4, 0.25)
    assert_allclose(step.apply(weights, four), [0.1, 0.1, 0.25, 0.25])
    assert_allclose(step.apply(weights[1:], four.select([1, 2, 3])), [0.2, 0.25, 0.25])
    assert_allclose(step.apply(weights[2:], four.select([2, 3])), [0.25, 0.25])
    assert constrain({"A": 0.5}, step.groups, max_long=0.2, allow_absent=True).tolist() == [0.2]


def test_use_leaves_the_value_unchanged(four):
    used, fresh = (Constrain(groups={"g": ["A", "B"]}, max_long=0.2) for _ in range(2))
    used.apply(np.full(4, 0.25), four)
    assert used == fresh == pickle.loads(pickle.dumps(used))
    assert (used.model_dump(), repr(used)) == (fresh.model_dump(), repr(fresh))
    assert used.model_copy(update={"max_long": 0.4}).apply(np.full(4, 0.25), four)[0] == pytest.approx(0.2)


def test_sector_and_industry_limits_together_on_498_stocks(shared):
    prices = load_prices(shared / "data/sp498.csv.gz").loc["2015":]
    sectors, industries = (
        load_groups(shared / "data/sp498_sectors.csv", columns=[column]) for column in ("sector", "industry")
    )
    limits = dict.fromkeys(sectors, 0.12) | dict.fromkeys(industries, 0.03)
    together = Constrain(groups=sectors | industries, max_long=limits)
    chained = [Constrain(groups=industries, max_long=0.03), Constrain(groups=sectors, max_long=0.12)]
    strategies = {
        "pipeline": FilterDiversifyConstrain(constrain=together, max_weight=0.03),
        "together": as_strategy({"use": "inverse_vol", "then": [together]}),
        "chained": as_strategy({"use": "inverse_vol", "then": chained}),
    }
    for weights in run_backtest(prices, strategies, rebalance="quarterly", jobs=1).weights.values():
        for groups, limit in ((sectors, 0.12), (industries, 0.03)):
            largest = max(weights[list(members)].sum(axis=1).max() for members in groups.values())
            assert largest == pytest.approx(limit, abs=1e-12)
