import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfolio.optimization import MeanRisk

from manybaskets.backtest import run_backtest
from manybaskets.strategies import (
    Cap,
    Constrain,
    Diversify,
    Filter,
    LimitWarning,
    Scale,
    Skfolio,
    Window,
    as_strategy,
)


def decided(weights, steps, window):
    notes = []
    strategy = as_strategy(lambda _: np.array(weights)).replace({"then": steps})
    return strategy.decide(window, notes.append), notes


@pytest.mark.parametrize("sign", [1, -1])
def test_dust_is_no_room_under_a_cap(four, sign):
    weights = sign * np.array([0.7, 0.3, 3e-5, 1e-9])
    result, (note,) = decided(weights, [Cap(max_weight=0.4)], four)
    assert_array_equal(result, sign * np.array([0.4, 0.4, 0, 0]))
    assert "leaves 20.00% of the capital uninvested" in note
    result, notes = decided(weights, [Cap(max_weight=0.4, dust=0)], four)
    assert_allclose(result, sign * np.array([0.4, 0.4, 0.2, 0]), atol=1e-4)
    assert notes == []


def test_the_excess_goes_to_real_holdings_only(four):
    result, (note,) = decided([0.99975, 2e-4, 5e-5, 0], [Cap(max_weight=0.6)], four)
    assert_allclose(result, [0.6, 0.39995, 0, 0])
    assert "cap dropped 1 " in note


@pytest.mark.parametrize("scale", [Scale(), Scale(volatility=0.1)])
def test_dust_that_a_filter_leaves_is_not_scaled_up(four, scale):
    result, (note,) = decided([0.6, 0.4, 1e-7, 3e-6], [Filter(), scale], four)
    assert not result.any()
    assert "scale dropped 2 " in note


def test_dust_that_stays_dust_changes_nothing(four):
    weights = [0.3, 0.1, 0.1, 1e-7]
    result, notes = decided(weights, [Scale(), Cap(max_weight=0.5)], four)
    assert_array_equal(result, decided(weights, [Scale(dust=0), Cap(max_weight=0.5, dust=0)], four)[0])
    assert result[3] > 0
    assert notes == []


@pytest.mark.parametrize("step", [Filter(), Diversify(), Constrain(groups={"g": list("ABCD")}, max_long=0.5)])
def test_the_other_steps_never_grow_dust(four, step):
    weights = np.array([0.6, 1e-9, 1e-6, 0.4])
    assert (step.apply(weights, four) <= weights).all()


def test_tiny_weights_beside_a_bill_fund_are_holdings():
    window = Window.from_moments(cov=np.diag(np.array([1e-4, 0.02, 0.02]) ** 2), assets=["bills", "x", "y"])
    notes = []
    weights = as_strategy({"use": "hrp", "then": [Cap(max_weight=0.5)]}).decide(window, notes.append)
    assert_allclose(weights, [0.5, 0.25, 0.25])
    assert "cap put 50.00% of the capital" in notes[0]


def test_a_capped_optimiser_holds_only_what_it_chose(sample):
    strategies = {"raw": MeanRisk(), "capped": Skfolio(optimizer=MeanRisk(), then=[Cap(max_weight=0.125)])}
    prices = sample.loc["2019-06":"2020-06"]
    with pytest.warns(LimitWarning, match="dust"):
        result = run_backtest(prices, strategies, rebalance="monthly", jobs=1)
    raw, capped = result.weights["raw"], result.weights["capped"]
    assert capped.index.equals(raw.index)
    assert capped.where(raw < 5e-5, 0).sum(axis=1).max() <= 1e-3
