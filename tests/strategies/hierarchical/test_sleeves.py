import pickle

import numpy as np
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.datasets.spec import plain_errors
from manybaskets.strategies import Sleeves, Step, Window, as_strategy
from manybaskets.strategies.core.registry import describe

PENSION = {
    "risky": "equal_weight",
    "preset": "sb2_2018",
    "sleeves": {"udibonos": {"rate": 0.06}, "foreign": {"column": "SPY"}, "cetes": {"rate": 0.05}},
}


class Halve(Step):
    def apply(self, weights, window):
        return weights / 2


def monthly(**means):
    cov = np.eye(len(means)) / 100
    return Window.from_moments(cov=cov, mean=list(means.values()), assets=list(means), periods_per_year=12)


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        (monthly(A=0.02, SPY=0.01, Z=0.0), [0.15, 0.20, 0.15, 0.25, 0.25]),
        # 5% a year is 0.4074% a month.
        (monthly(A=0.0041, SPY=0.00405, Z=0.0041), [0.15, 0, 0.15, 0.25, 0.45]),
        (monthly(A=-0.01, SPY=0.01), [0, 0.20, 0.25, 0.55]),
        (monthly(A=0.01), [0.30, 0.25, 0.45]),
        (monthly(SPY=0.01), [0.20, 0.25, 0.55]),
    ],
)
def test_weights_by_hand_with_the_fixed_rates_last(window, expected):
    strategy = Sleeves(**PENSION)
    assert list(strategy.fixed_rates()) == ["udibonos", "cetes"]
    np.testing.assert_allclose(strategy.decide(window), expected, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(strategy.allocate(window), strategy.decide(window))


def test_with_no_sleeves_it_is_the_risky_strategy(sample_window):
    window = sample_window()
    np.testing.assert_array_equal(Sleeves().decide(window), as_strategy("hrp_utility").decide(window))


def test_steps_and_warnings_pass_through():
    strategy = Sleeves(
        risky={"use": "hrp_utility", "min_assets": 2},
        sleeves={"bonds": {"column": "TLT"}},
        limits={"risky": 0.6},
        then=[Halve()],
    )
    warnings = []
    np.testing.assert_allclose(strategy.decide(monthly(A=0.02, TLT=0.01), warnings.append), [0.3, 0.2])
    assert len(warnings) == 1
    assert "min_assets" in warnings[0]
    assert "499 assets" in strategy.cost_notice(500, 300, 60)


def test_a_date_that_cannot_meet_the_limits_names_the_missing_sleeve():
    strategy = Sleeves(sleeves={"bonds": {"column": "TLT"}}, limits={"risky": 0.6})
    with pytest.raises(InputError, match=r"Nothing is eligible for bonds.*shortfall of 40%"):
        strategy.decide(monthly(A=0.01))


def test_it_survives_its_description_and_a_pickle():
    strategy = Sleeves(**PENSION, limits={"cetes": {"min": 0.1}, "foreign": 0.1})
    assert as_strategy(describe(strategy)) == strategy == pickle.loads(pickle.dumps(strategy))


def test_a_backtest_earns_the_fixed_rate_and_keeps_the_limits(make_prices):
    prices = make_prices(bars=260, seed=1).rename(columns={"A02": "SPY"})
    result = run_backtest(prices, {"pension": Sleeves(**PENSION)}, rebalance="daily", jobs=1)
    weights, returns = result.weights["pension"], result.returns["pension"]
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert set(weights["SPY"].round(12)) == {0, 0.2}
    assert weights.filter(like="A0").sum(axis=1).max() == pytest.approx(0.3)
    earned = prices.pct_change().assign(udibonos=1.06 ** (1 / 252) - 1, cetes=1.05 ** (1 / 252) - 1)
    expected = (weights * earned.shift(-1).loc[weights.index]).sum(axis=1)
    np.testing.assert_allclose(returns, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sleeves": {"bonds": {}}}, "either a column or a rate"),
        ({"sleeves": {"bonds": {"rate": 4}}}, "sleeves.bonds.rate"),
        ({"sleeves": {"risky": {"rate": 0.04}}}, "name of the risky portfolio"),
        ({"sleeves": {"a": {"column": "A00"}, "b": {"column": "A00"}}}, "same column"),
        ({"sleeves": {"bonds": {"rate": 0.04}}, "then": [Halve()]}, "under risky"),
        ({"risky": {"use": "sleeves", "sleeves": {"bonds": {"rate": 0.04}}}}, "cannot hold fixed rates"),
        ({"limits": {"riskey": 0.5}}, "Did you mean 'risky'"),
        ({"sleeves": {"bonds": {"column": "A0"}}}, "sleeves.bonds: Unknown column 'A0'"),
        ({"preset": "sb1_2018"}, "shortfall of 90%"),
        ({"sleeves": {"a": {"column": "A00"}}, "risky": {"use": "hrp_utility", "min_assets": 5}}, "only 4"),
    ],
)
def test_mistakes_are_refused_before_the_run(make_prices, settings, message):
    with pytest.raises(InputError, match=message), plain_errors():
        run_backtest(make_prices(), [Sleeves(**settings)])


def test_a_run_says_when_a_fixed_rate_sleeve_is_sold_for_want_of_assets(make_prices):
    prices = make_prices(120, 2)
    prices.iloc[70:90, 0] = np.nan
    sleeves = {"use": "sleeves", "risky": "equal_weight", "sleeves": {"bank": {"rate": 0.04}}}
    with pytest.warns(UserWarning, match="even the fixed-rate sleeves"):
        run_backtest(prices, sleeves, lookback=20, watch_only=["A01"])
