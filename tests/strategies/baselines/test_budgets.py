import numpy as np
import pytest

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import RiskParity, Window, risk_profile
from manybaskets.strategies.baselines import risk_parity

GROUPS = {"x": ["A00", "A01", "A02"], "y": ["A02", "A03"]}


def shares(strategy, window, warn=None):
    return risk_profile(strategy.decide(window, warn), window).risk_shares.to_numpy()


@pytest.mark.parametrize(("bars", "count"), [(61, 5), (21, 45)])
def test_each_asset_gets_its_budget(make_prices, bars, count):
    window = Window(make_prices(bars, count).pct_change().iloc[1:])
    budgets = np.random.default_rng(0).uniform(0.01, 5, count)
    strategy = RiskParity(budgets=dict(zip(window.assets, budgets, strict=True)))
    np.testing.assert_allclose(shares(strategy, window), budgets / budgets.sum(), atol=1e-10)


def test_newtons_steps_reach_the_budgets_too(make_prices):
    corr = Window(make_prices().pct_change().iloc[1:]).corr
    budgets = np.array([1.0, 2, 5, 40, 300])
    found = risk_parity._newton(corr, np.ones(5), budgets)
    np.testing.assert_allclose(found * (corr @ found), budgets, rtol=1e-9)


def test_a_group_splits_its_budget_among_its_members_on_offer(make_prices):
    window = Window(make_prices().pct_change().iloc[1:])
    strategy = RiskParity(groups=GROUPS, budgets={"x": 0.6, "y": 0.4, "default": 0})
    np.testing.assert_allclose(shares(strategy, window), [0.2, 0.2, 0.4, 0.2, 0], atol=1e-10)
    np.testing.assert_allclose(shares(strategy, window.select([0, 1, 3])), [0.3, 0.3, 0.4], atol=1e-10)
    notes = []
    np.testing.assert_allclose(shares(strategy, window.select([0, 1]), notes.append), [0.5, 0.5], atol=1e-10)
    assert "'y'" in notes[0]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"budgets": {"A0O": 1, "default": 1}}, "Unknown asset 'A0O'"),
        ({"budgets": {"A00": -1}}, "budgets.A00: .*greater than or equal to 0"),
        ({"budgets": {"default": 0}}, "at least one budget above 0"),
        ({"budgets": {"A00": 1}}, "'A01' has no budget"),
        ({"groups": GROUPS}, "No group has a budget"),
    ],
)
def test_a_mistake_is_named(make_prices, terms, message):
    with pytest.raises((InputError, StrategyError), match=message):
        run_backtest(make_prices(), {"use": "risk_parity", **terms})
